"""The names under which each field appears in English, Spanish, Portuguese, German and French exports.

A field's names come in ranks. A column of a better rank wins, so that a code is preferred to a
description; two columns of the same rank are a question for the user. The names of product terms are in
`importers/products/terms.py`.
"""

from dataclasses import dataclass

from api.importing.vocabulary import key, keys, words


@dataclass(frozen=True)
class Phrase:
    """Any name made of at least one `core` word and otherwise only of `others`, in any order."""

    core: frozenset[str]
    others: frozenset[str]

    def matches(self, own: set[str]) -> bool:
        return not own.isdisjoint(self.core) and own - self.core <= self.others


Ranks = list[frozenset[str] | Phrase]
Names = dict[str, Ranks]


def ranked(*ranks: str | Phrase) -> Ranks:
    return [keys(rank) if isinstance(rank, str) else rank for rank in ranks]


PRODUCT = ranked(
    "sku, lineitem sku, variant sku, product sku, item sku, product code, item code, article code,"
    "stock code, item no, item number, article no, article number, product no, product number, part no,"
    "part number, material no, material number, matnr, internal reference, default code, código de artículo,"
    "cod artículo, código de producto, cod producto, nº producto, nº artículo, referencia interna,"
    "código do produto, cod produto, código do artigo, código do item, artikelnummer, artikelnr, art nr,"
    "materialnummer, produktnummer, code article, code produit, référence article, référence produit,"
    "réf article, nº article, référence interne, ugs, artikelcode, codice articolo",
    "product id, item id, article id, id producto, id produto, id produit, unique id",
    "product, products, item, article, material, part, artículo, producto, produto, artigo, artikel, produkt,"
    "produit, prodotto, articolo",
    "code, código, cod, ean, gtin, upc, barcode, plu",
    "product name, item name, lineitem name, product title, nombre del producto, nome do produto,"
    "artikelname, artikelbezeichnung, produktname, nom du produit",
    "referencia, référence, ref",
    "description, descripción, descrição, bezeichnung, désignation, libellé",
)
QUANTITY = (
    "quantity, qty, lineitem quantity, item quantity, product qty, product uom qty, cantidad, cant,"
    "quantidade, qtd, qtde, menge, quantité, qté"
)
UNITS = "units, pieces, pcs, unidades, uds, piezas, anzahl, stück, stückzahl, unités"
QUANTITY_WORDS = keys(f"{QUANTITY}, {UNITS}, aantal, antal, quantità")
DATE = "date, fecha, data, datum"
_ORDER_DATE = (
    "order date, date order, ordered, ordered on, fecha de pedido, fecha de orden, data do pedido,"
    "data da encomenda, bestelldatum, auftragsdatum, date de commande"
)
_DELIVERY_DATE = "delivery date, fecha de entrega, data de entrega, lieferdatum, date de livraison"
_ORDER = (
    "order reference, order, order no, order number, order id, pedido, nº pedido, número de pedido,"
    "referencia del pedido, referência do pedido, encomenda, auftrag, auftragsnummer, auftragsreferenz,"
    "bestellung, bestellnummer, bestellnr, commande, nº commande, numéro de commande, référence commande"
)
_STATUS = ranked(
    "status, state, order status, estado, situação, statut, état",
    "financial status, payment status",
)
_PLACES = (
    "store, shop, site, branch, warehouse, location, plant, werks, tienda, almacén, sucursal, bodega, loja,"
    "armazém, filial, filiale, lager, lagerort, werk, magasin, entrepôt, dépôt"
)
LOCATION = ranked(
    f"{_PLACES}, store id, location code",
    Phrase(keys(f"{_PLACES}, outlet"), keys("id, no, nr, nbr, number, code, name, storage")),
)
PRICE = ranked(
    "price, unit price, sales price, sale price, selling price, lineitem price, variant price, precio,"
    "precio de venta, precio unitario, pvp, preço, preço de venda, preço unitário, preis, verkaufspreis, vk,"
    "vk-preis, einzelpreis, prix, prix de vente, prix unitaire",
    "list price, retail price, listenpreis",
)

_FLAG = keys("is, ist, es, est, was, flag, indicator, kennzeichen, line, item, order, at, on, date, y, n")
VOID_WORDS = keys(
    "void, voided, cancelled, canceled, cancel, deleted, deletion, anulado, anulada, cancelado,"
    "cancelada, storno, storniert, gelöscht, löschkennzeichen, loekz, annulé, annulée, supprimé"
)
_CANCELLED = Phrase(VOID_WORDS, _FLAG)
_TO_DELIVER = QUANTITY_WORDS | keys(
    "to, be, zu, a, por, order, goods, total, already, bereits, so, far, date"
)
DELIVERED_WORDS = keys(
    "received, delivered, recibido, recibida, entregado, entregada, recebido, recebida, entregue, geliefert,"
    "gelieferte, reçu, reçue, livré, livrée"
)
_STILL_TO_COME = keys(
    "still, open, remaining, outstanding, pending, receive, deliver, noch, offen, liefern, pendiente,"
    "recibir, entregar, restante, reste, livrer"
)

SALES: Names = {
    "product": PRODUCT,
    "date": ranked(
        f"{DATE}, sale date, sales date, date sold, transaction date, fecha de venta, data da venda,"
        "verkaufsdatum, date de vente",
        f"{_ORDER_DATE}, posting date, invoice date, billing date, fkdat, budat, fecha de factura,"
        "fecha de registro, fecha contable, data de emissão, data da fatura, buchungsdatum, rechnungsdatum,"
        "fakturadatum, date de facture, date de comptabilisation",
        "created at, created on, timestamp, datetime, ds, document date, belegdatum, fecha y hora,"
        "data e hora",
        "day, día, tag, jour",
        "week, week start, week starting, semana, woche, semaine, wk, week no, week number, year week, kw,"
        "kalenderwoche",
        "month, period, mes, periodo, monat, periode, mois, year month, yyyymm, month no",
        f"{_DELIVERY_DATE}, ship date, shipment date",
    ),
    "year": ranked("year, yr, año, jahr, année"),
    "quantity": ranked(
        "quantity sold, qty sold, sold quantity, units sold, sales quantity, sales qty, net quantity,"
        "net items sold, unit sales, cantidad vendida, unidades vendidas, quantidade vendida, qtd vendida,"
        "verkaufsmenge, verkaufte menge, absatz, absatzmenge, quantité vendue, qté vendue",
        QUANTITY,
        "fkimg, kwmeng, billed quantity, invoiced quantity, quantity invoiced, order quantity, qty ordered,"
        "ordered quantity, quantity ordered, delivered quantity, shipped quantity, fakturierte menge",
        f"{UNITS}, demand, demanda, nachfrage, bedarf, demande, sold, vendido, verkauft, vendu",
        "sales, ventas, vendas, verkäufe, ventes, y",
        Phrase(
            QUANTITY_WORDS | keys("sales, sold, demand"),
            keys("daily, weekly, monthly, sum, summe, von, net, items"),
        ),
    ),
    "in_stock": ranked("in stock, en stock, em estoque, auf lager, vorrätig"),
    "out_of_stock": ranked("out of stock, stockout, agotado, sin stock, esgotado, ausverkauft, rupture"),
    "order": ranked(_ORDER, "invoice no, document no"),
    "web_order": ranked("name"),
    "status": _STATUS,
    "cancelled": ranked(
        "cancelled at, canceled at, cancelled, canceled, voided, fksto, anulado, cancelado, storniert,annulé",
        _CANCELLED,
    ),
    "movement": ranked(
        "entry type, movement type, transaction type, tipo movimiento, tipo mov, tipo de movimento,"
        "postenart, bewegungsart, type écriture, type de mouvement",
        "document type, tipo documento, belegart, type de document",
        "type, tipo, typ",
    ),
    "location": LOCATION,
    "price": PRICE,
}

OPEN_ORDERS: Names = {
    "reference": ranked(
        f"{_ORDER}, purchase order, po, po number, po no, ebeln, orden de compra, ordem de compra,"
        "bon de commande, purchasing document, einkaufsbeleg",
        "reference, ref, referencia, referenz, document no, belegnummer",
    ),
    "product": [rank for rank in PRODUCT if rank != keys("referencia, référence, ref")],
    "order_date": ranked(f"{_ORDER_DATE}, po date, bedat", "document date, belegdatum, confirmation date"),
    "arrival_date": ranked(
        f"{_DELIVERY_DATE}, arrival date, arrival, expected arrival, expected date, expected receipt date,"
        "due date, due, eta, eindt, fecha de llegada, fecha prevista, llegada, data de chegada,"
        "data prevista, previsão de entrega, liefertermin, ankunft, date d'arrivée, date prévue,"
        "date de réception",
        "scheduled date, planned receipt date, promised receipt date",
    ),
    "outstanding": ranked(
        "outstanding quantity, open quantity, open qty, remaining quantity, outstanding, cantidad pendiente,"
        "pendiente, quantidade pendente, offene menge, restmenge, quantité restante, reste à livrer",
        Phrase(_STILL_TO_COME, _TO_DELIVER | DELIVERED_WORDS),
    ),
    "quantity": ranked(
        f"{QUANTITY}, order quantity, ordered quantity, quantity ordered, qty ordered, cantidad pedida,"
        "quantidade pedida, bestellmenge, quantité commandée",
        UNITS,
        Phrase(QUANTITY_WORDS | keys("ordered, bestellt"), keys("order, purchase, po")),
    ),
    "received": ranked(
        "received, received quantity, quantity received, received qty, qty received, cantidad recibida,"
        "quantidade recebida, gelieferte menge, quantité reçue",
        Phrase(DELIVERED_WORDS, _TO_DELIVER),
    ),
    "status": _STATUS,
    "cancelled": ranked(
        _CANCELLED, Phrase(keys("closed, completed, elikz, erledigt, cerrado"), _FLAG | keys("delivery"))
    ),
    "location": LOCATION,
}

_SHIPPED = keys("shipped, dispatched, fulfilled, picked, enviado, enviada, versendet, expédié, expédiée")
CUSTOMER_ORDERS: Names = {
    **{field: names for field, names in OPEN_ORDERS.items() if field not in ("order_date", "arrival_date")},
    "reference": ranked(
        f"{_ORDER}, sales order, customer order, so, so number, so no, vbeln, sales document, kundenauftrag,"
        "verkaufsbeleg, pedido de venta, pedido de cliente, pedido de venda, commande client",
        "reference, ref, referencia, referenz, document no, belegnummer",
    ),
    "date": ranked(
        "ship date, shipment date, shipping date, planned shipment date, dispatch date, fecha de envío,"
        "data de envio, versanddatum, warenausgangsdatum, date d'expédition",
        f"{_DELIVERY_DATE}, due date, due, liefertermin, promised date, promised delivery date,"
        "commitment date, fecha prevista, data prevista, date prévue",
        "requested date, requested delivery date, required date, wunschlieferdatum, scheduled date",
        DATE,
    ),
    "order_date": OPEN_ORDERS["order_date"],
    "received": [*OPEN_ORDERS["received"], Phrase(_SHIPPED, _TO_DELIVER)],
}

# Columns of a wide file that are neither a product nor a date.
REMARKS = keys(
    "weekday, day of week, day, week, month, year, notes, note, comment, comments, average, día de la semana,"
    "día, semana, mes, año, ano, notas, comentarios, observaciones, observações, promedio, wochentag, tag,"
    "kw, woche, monat, jahr, bemerkung, kommentar, durchschnitt, jour, semaine, mois, année, commentaire,"
    "moyenne"
)
# The same, but a product could bear the name, so leaving one out draws a warning.
MEASURES = keys(
    "hour, time, quarter, hora, stunde, uhrzeit, heure, trimestre, quartal, temperature, temperatura,"
    "temperatur, temp, weather, rain, rainfall, precipitation, humidity, holiday, is holiday, holiday flag,"
    "festivo, feriado, feiertag, férié, weekend, promo, promotion, price, fuel price, cpi, unemployment,"
    "customers, visitors, footfall, transactions, revenue"
)
_MEASURE = Phrase(
    MEASURES | REMARKS, keys("is, flag, avg, mean, min, max, c, f, mm, no, nr, number, name, daily")
)


def is_measure(name: str) -> bool:
    """Such as `Avg temp (°C)` or `Week no`, but not `Holiday cake`."""
    return key(name) in MEASURES or _MEASURE.matches(set(words(name)))


# Words in the name of a column that no field claims. They raise or lower a doubt that its data gave.
STATUS_WORDS = keys("status, state, stage, estado, situação, statut, état, stato")
MOVEMENT_WORDS = keys("movement, mvt, bwart, bwa, bewegungsart, movimiento, movimento, mouvement, direction")
TYPE_WORDS = MOVEMENT_WORDS | keys("type, kind, tipo, typ, art, transaction, trans")
DESCRIPTIVE_WORDS = keys(
    "customer, client, cliente, kunde, product, producto, produto, produit, category, categoría, kategorie,"
    "catégorie, warengruppe, brand, marca, marke, supplier, vendor, proveedor, lieferant, fournisseur, buyer,"
    "cashier, employee, salesperson, user, currency, moneda, währung, devise, tax, taxable, vat, iva, mwst,"
    "tva, note, notes, memo, comment, remarks, description, gender, email, shipping, billing"
)
PAYMENT_WORDS = keys("payment, tender, pago, pagamento, zahlung, zahlart, zahlungsart, paiement")
MONEY_WORDS = keys(
    "amount, value, price, cost, revenue, turnover, total, discount, tax, margin, profit, balance, importe,"
    "valor, precio, preço, descuento, desconto, betrag, wert, preis, umsatz, rabatt, montant, valeur, prix,"
    "remise"
)
SALES_WORDS = keys("sales, ventas, vendas, verkäufe, ventes")
NUMBERING_WORDS = keys(
    "id, no, nr, num, number, nummer, número, code, line, pos, position, línea, ligne, nbr,"
    " transaction, ticket, invoice, receipt"
)

# Names of sheets, which decide between several that could be read.
SALES_SHEETS = keys("sales, sales history, demand, ventas, vendas, verkäufe, absatz, ventes")
PRODUCT_SHEETS = keys(
    "products, items, terms, stock, inventory, productos, artículos, existencias, produtos, estoque, artikel,"
    "produkte, bestand, produits, articles"
)
OPEN_ORDER_SHEETS = keys(
    "open orders, orders, purchase orders, pedidos, pedidos pendientes, encomendas, bestellungen, commandes"
)
CUSTOMER_ORDER_SHEETS = keys(
    "customer orders, sales orders, orders, pedidos, pedidos de clientes, encomendas, aufträge,"
    "kundenaufträge, commandes, commandes clients"
)
