"""The names under which each field appears in English, Spanish, Portuguese, German and French exports.

A field's names come in ranks. A column of a better rank wins, so that a code is preferred to a
description; two columns of the same rank are a question for the user.
"""

from api.importing.vocabulary import keys

Names = dict[str, list[frozenset[str]]]


def _ranked(*ranks: str) -> list[frozenset[str]]:
    return [keys(rank) for rank in ranks]


_PRODUCT = _ranked(
    "sku, lineitem sku, variant sku, product sku, item sku, product code, item code, article code,"
    "stock code, item no, item number, article no, article number, product no, product number, part no,"
    "part number, material no, material number, matnr, internal reference, default code, código de artículo,"
    "cod artículo, código de producto, cod producto, nº producto, nº artículo, referencia interna,"
    "código do produto, cod produto, código do artigo, código do item, artikelnummer, artikelnr, art nr,"
    "materialnummer, produktnummer, code article, code produit, référence article, référence produit,"
    "réf article, nº article, référence interne, ugs",
    "product id, item id, article id, id producto, id produto, id produit, unique id",
    "product, products, item, article, material, part, artículo, producto, produto, artigo, artikel, produkt,"
    "produit",
    "code, código, cod, ean, gtin, upc, barcode, plu",
    "product name, item name, lineitem name, product title, nombre del producto, nome do produto,"
    "artikelname, artikelbezeichnung, produktname, nom du produit",
    "referencia, référence, ref",
    "description, descripción, descrição, bezeichnung, désignation, libellé",
)
_QUANTITY = (
    "quantity, qty, lineitem quantity, item quantity, product qty, product uom qty, cantidad, cant,"
    "quantidade, qtd, qtde, menge, quantité, qté"
)
_UNITS = "units, pieces, pcs, unidades, uds, piezas, anzahl, stück, stückzahl, unités"
_DATE = "date, fecha, data, datum"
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
_STATUS = _ranked(
    "status, state, order status, estado, situação, statut, état",
    "financial status, payment status",
)
_LOCATION = _ranked(
    "store, store id, shop, site, branch, warehouse, location, location code, plant, werks, tienda, almacén,"
    "sucursal, bodega, loja, armazém, filial, filiale, lager, lagerort, werk, magasin, entrepôt, dépôt"
)
_PRICE = _ranked(
    "price, unit price, sales price, sale price, selling price, lineitem price, variant price, precio,"
    "precio de venta, precio unitario, pvp, preço, preço de venda, preço unitário, preis, verkaufspreis, vk,"
    "vk-preis, einzelpreis, prix, prix de vente, prix unitaire",
    "list price, retail price, listenpreis",
)

SALES: Names = {
    "product": _PRODUCT,
    "date": _ranked(
        f"{_DATE}, sale date, sales date, date sold, transaction date, fecha de venta, data da venda,"
        "verkaufsdatum, date de vente",
        f"{_ORDER_DATE}, posting date, invoice date, billing date, fkdat, budat, fecha de factura,"
        "fecha de registro, fecha contable, data de emissão, data da fatura, buchungsdatum, rechnungsdatum,"
        "fakturadatum, date de facture, date de comptabilisation",
        "created at, created on, timestamp, datetime, ds, document date, belegdatum, fecha y hora,"
        "data e hora",
        "day, día, tag, jour",
        "week, week start, week starting, semana, woche, semaine",
        "month, period, mes, periodo, monat, periode, mois",
        f"{_DELIVERY_DATE}, ship date, shipment date",
    ),
    "quantity": _ranked(
        "quantity sold, qty sold, sold quantity, units sold, sales quantity, sales qty, net quantity,"
        "net items sold, unit sales, cantidad vendida, unidades vendidas, quantidade vendida, qtd vendida,"
        "verkaufsmenge, verkaufte menge, absatz, absatzmenge, quantité vendue, qté vendue",
        _QUANTITY,
        "fkimg, kwmeng, billed quantity, invoiced quantity, quantity invoiced, order quantity, qty ordered,"
        "ordered quantity, quantity ordered, delivered quantity, shipped quantity, fakturierte menge",
        f"{_UNITS}, demand, demanda, nachfrage, bedarf, demande, sold, vendido, verkauft, vendu",
        "sales, ventas, vendas, verkäufe, ventes, y",
    ),
    "in_stock": _ranked("in stock, en stock, em estoque, auf lager, vorrätig"),
    "out_of_stock": _ranked("out of stock, stockout, agotado, sin stock, esgotado, ausverkauft, rupture"),
    "order": _ranked(_ORDER, "invoice no, document no"),
    "web_order": _ranked("name"),
    "status": _STATUS,
    "cancelled": _ranked(
        "cancelled at, canceled at, cancelled, canceled, voided, fksto, anulado, cancelado, storniert, annulé"
    ),
    "movement": _ranked(
        "entry type, movement type, transaction type, tipo movimiento, tipo mov, tipo de movimento,"
        "postenart, bewegungsart, type écriture, type de mouvement",
        "document type, tipo documento, belegart, type de document",
        "type, tipo, typ",
    ),
    "location": _LOCATION,
    "price": _PRICE,
}

PRODUCTS: Names = {
    "product": [*_PRODUCT, keys("no, nº, nr, name, nombre, nome, nom")],
    "price": _PRICE,
    "unit_cost": _ranked(
        "unit cost, cost, cost price, purchase price, cost per item, coste, costo, coste unitario,"
        "costo unitario, precio de compra, precio de coste, custo, custo unitário, preço de compra,"
        "preço de custo, einkaufspreis, ek, ek-preis, einstandspreis, stückkosten, kosten, coût,"
        "coût unitaire, prix d'achat",
        "standard cost, average cost, last direct cost",
    ),
    "holding_cost": _ranked(
        "holding cost, carrying cost, storage cost, coste de almacenamiento, costo de almacenamiento,"
        "costo de mantenimiento, custo de armazenagem, custo de armazenamento, lagerkosten,"
        "lagerhaltungskosten, coût de stockage, coût de possession"
    ),
    "shortage_cost": _ranked(
        "shortage cost, stockout cost, coste de rotura, costo de faltante, costo de escasez, custo de falta,"
        "custo de ruptura, fehlmengenkosten, coût de rupture"
    ),
    "order_cost": _ranked(
        "order cost, ordering cost, setup cost, coste de pedido, costo de pedido, custo do pedido,"
        "bestellkosten, coût de commande, coût de passation"
    ),
    "stock_value": [],  # In exports this name is the worth of all the stock, not of one unit.
    "on_hand": _ranked(
        "on hand, quantity on hand, qty on hand, on hand quantity, stock on hand, stock, current stock,"
        "in stock, inventory, inventory quantity, variant inventory qty, labst, existencias, existencia,"
        "inventario, stock actual, cantidad a mano, estoque, estoque atual, bestand, lagerbestand,"
        "stock actuel, quantité en stock, en stock",
        f"{_QUANTITY}, {_UNITS}, available, disponible, disponível, saldo, verfügbar",
    ),
    "on_hand_date": _ranked(
        "on hand date, stock date, count date, as of, fecha de inventario, fecha de stock, data do estoque,"
        "bestandsdatum, stichtag, inventurdatum, date d'inventaire, date du stock",
        _DATE,
    ),
    "lead_time": _ranked(
        "lead time, delivery time, delivery lead time, plazo, plazo de entrega, tiempo de entrega, prazo,"
        "prazo de entrega, lieferzeit, wiederbeschaffungszeit, délai, délai de livraison"
    ),
    "order_days": _ranked("order days, días de pedido, bestelltage, jours de commande"),
    "delivery_days": _ranked("delivery days, días de entrega, liefertage, jours de livraison"),
    "capacity": _ranked(
        "capacity, max stock, maximum stock, maximum inventory, capacidad, stock máximo, capacidade,"
        "estoque máximo, kapazität, höchstbestand, maximalbestand, capacité, stock maximum"
    ),
    "min_order": _ranked(
        "min order, minimum order, moq, minimum order quantity, min order qty, pedido mínimo, compra mínima,"
        "mindestbestellmenge, mindestmenge, commande minimum, minimum de commande"
    ),
    "max_order": _ranked(
        "max order, maximum order, maximum order quantity, max order qty, pedido máximo, höchstbestellmenge,"
        "maximale bestellmenge, commande maximum"
    ),
    "pack_size": _ranked(
        "pack size, pack, case size, case pack, order multiple, units per case, unidades por caja, múltiplo,"
        "unidades por caixa, embalagem, verpackungseinheit, vpe, gebindegröße, packungsgröße, colisage,"
        "conditionnement"
    ),
    "final_stock": _ranked("final stock, stock final, estoque final, endbestand"),
    "fill_rate": _ranked(
        "fill rate, service level, nivel de servicio, nível de serviço, servicegrad, lieferbereitschaft,"
        "taux de service"
    ),
    "unmet": _ranked("unmet"),
    "supplier": _ranked(
        "supplier, vendor, proveedor, fornecedor, lieferant, fournisseur",
        "supplier name, vendor name",
        "supplier code, supplier no, vendor no, lieferantennummer",
    ),
    "category": _ranked(
        "category, product category, product group, item group, categoría, familia, warengruppe, kategorie,"
        "catégorie, famille"
    ),
    "location": _LOCATION,
}

OPEN_ORDERS: Names = {
    "reference": _ranked(
        f"{_ORDER}, purchase order, po, po number, po no, ebeln, orden de compra, ordem de compra,"
        "bon de commande",
        "reference, ref, referencia, referenz, document no, belegnummer",
    ),
    "product": [rank for rank in _PRODUCT if "ref" not in rank],
    "order_date": _ranked(f"{_ORDER_DATE}, po date, bedat", "document date, belegdatum, confirmation date"),
    "arrival_date": _ranked(
        f"{_DELIVERY_DATE}, arrival date, arrival, expected arrival, expected date, expected receipt date,"
        "due date, due, eta, eindt, fecha de llegada, fecha prevista, llegada, data de chegada,"
        "data prevista, previsão de entrega, liefertermin, ankunft, date d'arrivée, date prévue,"
        "date de réception",
        "scheduled date, planned receipt date, promised receipt date",
    ),
    "outstanding": _ranked(
        "outstanding quantity, open quantity, open qty, remaining quantity, outstanding, cantidad pendiente,"
        "pendiente, quantidade pendente, offene menge, restmenge, quantité restante, reste à livrer"
    ),
    "quantity": _ranked(
        f"{_QUANTITY}, order quantity, ordered quantity, quantity ordered, qty ordered, cantidad pedida,"
        "quantidade pedida, bestellmenge, quantité commandée",
        _UNITS,
    ),
    "received": _ranked(
        "received, received quantity, quantity received, received qty, qty received, cantidad recibida,"
        "quantidade recebida, gelieferte menge, quantité reçue"
    ),
    "status": _STATUS,
    "location": _LOCATION,
}

# Columns of a wide file that are neither a product nor a date.
REMARKS = keys(
    "weekday, day of week, day, week, month, year, notes, note, comment, comments, average, día de la semana,"
    "día, semana, mes, año, ano, notas, comentarios, observaciones, observações, promedio, wochentag, tag,"
    "kw, woche, monat, jahr, bemerkung, kommentar, durchschnitt, jour, semaine, mois, année, commentaire,"
    "moyenne"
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
