"""The columns of a product file. To import a further term, add one entry to `TERMS`."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from api.importing.column_names import (
    DATE,
    LOCATION,
    PRICE,
    PRODUCT,
    QUANTITY,
    QUANTITY_WORDS,
    UNITS,
    Names,
    Phrase,
    Ranks,
    ranked,
)
from api.importing.faults import BadCell, quoted
from api.importing.formats.sheets_to_text import UNSAVED_FORMULA
from api.importing.parsing.cells import check_saved, tidy
from api.importing.parsing.dates import DateReader
from api.importing.parsing.numbers import NumberReader
from api.importing.parsing.terms import (
    lead_time_of,
    pairs_of,
    share_of,
    shelf_life_of,
    time_unit,
    weekdays_of,
)
from api.importing.vocabulary import keys
from domain.demand.periods import Frequency
from models.term_layers import ALTERNATIVE

SECOND = "second_"
BREAK_NUMBERS = ("", "_2", "_3", "_4")
# What ERPs write for a date that is not set.
_NO_DATE = re.compile(r"(?<!\d)(0000|0001|1753|1899|1900|2999|4712|9999)(?!\d)|^\s*(0+|99991231|2958465)\s*$")


@dataclass(frozen=True)
class Readers:
    """What a cell is read with. `column` is the name of its column, and `frequency` is the site's."""

    numbers: NumberReader
    dates: DateReader
    frequency: Frequency
    column: str


class Stated(dict[str, Any]):
    """From a reader whose cell decides which of the product's fields it fills."""


def _units(text: str, readers: Readers) -> float:
    return readers.numbers.read(text)


def _money(text: str, readers: Readers) -> float:
    return readers.numbers.read_money(text)


def _share(text: str, readers: Readers) -> float:
    is_percent = "%" in readers.column and "%" not in text and readers.numbers.read(text) > 1
    return share_of(f"{tidy(text)}%" if is_percent else text, readers.numbers)


def _date(text: str, readers: Readers) -> str:
    return readers.dates.read(text)


def _date_or_never(text: str, readers: Readers) -> str | None:
    return None if _NO_DATE.search(text[:40]) else _date(text, readers)


def _lead_time(text: str, readers: Readers) -> Stated:
    unit = time_unit(readers.column) or readers.frequency
    return Stated(lead_time_of(text, unit, readers.frequency, readers.numbers))


def _lead_time_in_days(text: str, readers: Readers) -> Stated:
    return Stated(lead_time_of(text, "day", readers.frequency, readers.numbers))


def _second_lead_time(text: str, readers: Readers) -> Stated:
    return Stated({SECOND + name: value for name, value in _lead_time(text, readers).items()})


def _shelf_life(text: str, readers: Readers) -> int | None:
    """ERPs write 0 for goods that keep."""
    return shelf_life_of(text, readers.column, readers.frequency, readers.numbers) or None


def _price_breaks(text: str, readers: Readers) -> list[dict[str, float]]:
    return [
        {"from_quantity": _units(quantity, readers), "unit_cost": _money(cost, readers)}
        for quantity, cost in pairs_of(text, "100: 2.50; 500: 2.20")
    ]


def _delays(text: str, readers: Readers) -> list[dict[str, float]]:
    return [
        {"periods": _units(periods, readers), "probability": share_of(chance, readers.numbers)}
        for periods, chance in pairs_of(text, "2: 20%; 5: 10%")
    ]


def _short_deliveries(text: str, readers: Readers) -> list[dict[str, float]]:
    return [
        {"share": share_of(share, readers.numbers), "probability": share_of(chance, readers.numbers)}
        for share, chance in pairs_of(text, "80%: 10%; 0%: 2%")
    ]


def _holding(text: str, readers: Readers) -> Stated:
    if "%" in text or "%" in readers.column:
        return Stated(holding_rate=_share(text, readers))
    return Stated(holding_cost=_money(text, readers))


def _weekdays(text: str, readers: Readers) -> list[str]:
    return weekdays_of(text)


def _text(text: str, readers: Readers) -> str:
    check_saved(text)
    return tidy(text)


@dataclass(frozen=True)
class Term:
    read: Callable[[str, Readers], Any]
    names: Ranks
    """Besides the term's own name."""
    stored_as: str | None = None
    """The product's field, if it is not the term's name."""
    look_alike: tuple[frozenset[str], str] | None = None
    """Names that usually mean something else, and what they mean. Reading one draws a warning."""

    @property
    def is_number(self) -> bool:
        return self.read in (_units, _money, _holding, _share, _price_breaks)

    @property
    def is_money(self) -> bool:
        return self.read in (_money, _holding)

    @property
    def is_date(self) -> bool:
        return self.read in (_date, _date_or_never)


def stated_in(cell: str, field: str, term: Term, readers: Readers, values: dict[str, Any]) -> dict[str, Any]:
    """`values` with what the cell states. An empty cell states nothing, and `null` clears the term."""
    if not (text := tidy(cell).strip("-–")) or (field == "name" and text == UNSAVED_FORMULA):
        return values
    try:
        value = None if text.lower() == "null" else term.read(cell, readers)
    except BadCell as fault:
        raise BadCell(f"under {quoted(readers.column)}, {fault}") from None
    if value is None and field in ALTERNATIVE:
        return {ALTERNATIVE[field]: None, field: None} | values
    return values | (value if isinstance(value, Stated) else {term.stored_as or field: value})


def _of_a_break(names: str, number: str) -> Ranks:
    """`Break qty 2` or `Break 2 qty`. The first may go without its number."""
    digit, stems = number.lstrip("_") or "1", ("break", "price break", "tier", "discount", "staffel")
    forms = ["{0} {1} {2}", "{0} {2} {1}", *([] if number else ["{0} {1}"])]
    return ranked(
        ",".join(form.format(stem, name, digit) for form in forms for stem in stems for name in names.split())
    )


def _of_the_second(names: str) -> Ranks:
    forms = ("second {}", "second supplier {}", "alternative {}", "alternate {}", "alt {}", "backup {}")
    return ranked(
        ",".join(form.format(name) for form in (*forms, "supplier 2 {}") for name in names.split(","))
    )


_SERVICE_LEVEL = (
    "service level, nivel de servicio, nível de serviço, servicegrad, lieferbereitschaft, taux de service"
)
_MAX_STOCK = (
    "max stock, maximum stock, maximum inventory, stock máximo, estoque máximo, höchstbestand,"
    "maximalbestand, stock maximum"
)
_MIN_STOCK = (
    "min stock, minimum stock, minimum inventory, stock mínimo, estoque mínimo, mindestbestand, stock minimum"
)
_BACKORDERS = "backorder, backorders, backordered, backorder quantity, backorder qty, rückstand, reliquat"
_STOCK = Phrase(
    keys("stock, inventory, hand, soh, qoh, existencias, estoque, bestand, lagerbestand"),
    QUANTITY_WORDS
    | keys(
        "in, on, en, em, im, current, actual, total, level, physical, available, aktuell, aktueller, atual"
    ),
)

TERMS = {
    "name": Term(
        lambda text, readers: " ".join(tidy(text).split())[:200],
        ranked(
            "product name, item name, product title, title, nombre del producto, nome do produto,"
            "artikelname, artikelbezeichnung, produktname, nom du produit, name, nombre, nome, nom",
            "description, item description, product description, material description, maktx, descripción,"
            "descrição, bezeichnung, materialkurztext, beschreibung, désignation, libellé",
            "product, item, article, artículo, producto, produto, artigo, artikel, produkt, produit",
        ),
    ),
    "like": Term(_text, ranked("like product, like item, similar to, reference product")),
    "replaces": Term(
        _text, ranked("predecessor, supersedes, vorgänger, ersetzt, sustituye a, substitui, remplace")
    ),
    "price": Term(_money, PRICE),
    "unit_cost": Term(
        _money,
        ranked(
            "unit cost, cost, cost price, purchase price, cost per item, coste, costo, coste unitario,"
            "costo unitario, precio de compra, precio de coste, custo, custo unitário, preço de compra,"
            "preço de custo, einkaufspreis, ek, ek-preis, einstandspreis, stückkosten, kosten, coût,"
            "coût unitaire, prix d'achat",
            "standard cost, average cost, last direct cost",
        ),
    ),
    "holding_cost": Term(
        _holding,
        ranked(
            "holding cost, carrying cost, storage cost, coste de almacenamiento, costo de almacenamiento,"
            "costo de mantenimiento, custo de armazenagem, custo de armazenamento, lagerkosten,"
            "lagerhaltungskosten, coût de stockage, coût de possession"
        ),
    ),
    "holding_rate": Term(
        _share,
        ranked(
            "holding rate, holding cost rate, carrying rate, carrying cost rate, annual holding rate,"
            "yearly holding rate, tasa de almacenamiento, tasa de mantenimiento, taxa de armazenagem,"
            "lagerkostensatz, lagerhaltungskostensatz, taux de possession"
        ),
    ),
    "shortage_cost": Term(
        _money,
        ranked(
            "shortage cost, stockout cost, coste de rotura, costo de faltante, costo de escasez,"
            "custo de falta, custo de ruptura, fehlmengenkosten, coût de rupture"
        ),
    ),
    "order_cost": Term(
        _money,
        ranked(
            "order cost, ordering cost, setup cost, coste de pedido, costo de pedido, custo do pedido,"
            "bestellkosten, coût de commande, coût de passation"
        ),
    ),
    # In exports this name is the worth of all the stock, so only `stock_value` itself is read.
    "stock_value": Term(_money, []),
    "on_hand": Term(
        _units,
        ranked(
            "on hand, quantity on hand, qty on hand, on hand quantity, stock on hand, stock,"
            "current stock, in stock, inventory, inventory quantity, variant inventory qty, labst,"
            "existencias, existencia, inventario, stock actual, cantidad a mano, estoque, estoque atual,"
            "bestand, lagerbestand, stock actuel, quantité en stock, en stock",
            f"{QUANTITY}, {UNITS}, available, disponible, disponível, saldo, verfügbar",
            _STOCK,
        ),
    ),
    "on_hand_date": Term(
        _date,
        ranked(
            "on hand date, stock date, count date, as of, fecha de inventario, fecha de stock,"
            "data do estoque, bestandsdatum, stichtag, inventurdatum, date d'inventaire, date du stock",
            DATE,
        ),
    ),
    "backlog": Term(
        _units,
        ranked(
            "backlog, owed, owed to customers, customer backlog, customer backorders, pendiente de servir,"
            f"lieferrückstand, auftragsrückstand, reliquat client, {_BACKORDERS}"
        ),
        look_alike=(
            keys(_BACKORDERS),
            "either what customers are owed or what suppliers owe. `backlog` is only the former",
        ),
    ),
    "lead_time": Term(
        _lead_time,
        ranked(
            "lead time, delivery time, delivery lead time, plazo, plazo de entrega, tiempo de entrega,"
            "prazo, prazo de entrega, lieferzeit, wiederbeschaffungszeit, délai, délai de livraison"
        ),
    ),
    "lead_time_days": Term(_lead_time_in_days, []),
    "order_days": Term(_weekdays, ranked("order days, días de pedido, bestelltage, jours de commande")),
    "delivery_days": Term(
        _weekdays, ranked("delivery days, días de entrega, liefertage, jours de livraison")
    ),
    "capacity": Term(
        _units,
        ranked(f"capacity, capacidad, capacidade, kapazität, capacité, {_MAX_STOCK}"),
        look_alike=(
            keys(_MAX_STOCK),
            "the level that is ordered up to. `capacity` is a hard limit, past which deliveries are "
            "turned away",
        ),
    ),
    "min_order": Term(
        _units,
        ranked(
            "min order, minimum order, moq, minimum order quantity, min order qty, pedido mínimo,"
            "compra mínima, mindestbestellmenge, mindestmenge, commande minimum, minimum de commande"
        ),
    ),
    "max_order": Term(
        _units,
        ranked(
            "max order, maximum order, maximum order quantity, max order qty, pedido máximo,"
            "höchstbestellmenge, maximale bestellmenge, commande maximum"
        ),
    ),
    "pack_size": Term(
        _units,
        ranked(
            "pack size, pack, case size, case pack, order multiple, units per case, unidades por caja,"
            "múltiplo, unidades por caixa, embalagem, verpackungseinheit, vpe, gebindegröße,"
            "packungsgröße, colisage, conditionnement"
        ),
    ),
    "final_stock": Term(_units, ranked("final stock, stock final, estoque final, endbestand")),
    "min_stock": Term(
        _units,
        ranked(f"presentation stock, display stock, {_MIN_STOCK}"),
        look_alike=(
            keys(_MIN_STOCK),
            "the reorder point. `min_stock` is what should still be left when a delivery comes",
        ),
    ),
    "launch_date": Term(
        _date_or_never,
        ranked(
            "launch date, launch, release date, on sale from, sell start date, sales start date,"
            "fecha de lanzamiento, data de lançamento, verkaufsstart, einführungsdatum, date de lancement"
        ),
    ),
    "end_date": Term(
        _date_or_never,
        ranked(
            "end of sale, on sale until, sell end date, sales end date, delisting date, discontinue date,"
            "discontinued date, fin de venta, fim de venda, verkaufsende, auslaufdatum, fin de vente",
            "end date",
        ),
        look_alike=(
            keys("end date"),
            "the end of a price's validity. `end_date` is the last day on sale: nothing is bought for later",
        ),
    ),
    "fill_rate": Term(
        _share,
        ranked(f"fill rate, {_SERVICE_LEVEL}"),
        look_alike=(
            keys(_SERVICE_LEVEL),
            "the chance of no stockout in an order cycle. `fill_rate` is the share of demand served, "
            "which reaches the same figure with less stock",
        ),
    ),
    "unmet": Term(lambda text, readers: tidy(text).lower(), ranked("unmet")),
    "supplier": Term(
        _text,
        ranked(
            "supplier, vendor, proveedor, fornecedor, lieferant, fournisseur",
            "supplier name, vendor name",
            "supplier code, supplier no, vendor no, lieferantennummer",
        ),
    ),
    "shelf_life": Term(
        _shelf_life,
        ranked(
            "shelf life, shelf life years, storage life, vida útil, haltbarkeit, mindesthaltbarkeit,"
            "durée de vie, durée de conservation"
        ),
    ),
    "last_date": Term(
        _date_or_never,
        ranked(
            "last date, expiry, expiry date, expiration, expiration date, expires, best before,"
            "best before date, use by, use by date, sell by, bbd, caducidad, fecha de caducidad, validade,"
            "data de validade, mhd, mindesthaltbarkeitsdatum, verfallsdatum, dlc, date de péremption"
        ),
    ),
    "waste_cost": Term(_money, ranked("waste cost, disposal cost, coste de eliminación, entsorgungskosten")),
    "oldest_first": Term(_share, ranked("oldest first, fifo share")),
    "price_breaks": Term(
        _price_breaks,
        ranked("price breaks, quantity discounts, precios por volumen, staffelpreise, prix dégressifs"),
    ),
    **{
        f"break_{part}{number}": Term(read, _of_a_break(names, number))
        for number in BREAK_NUMBERS
        for part, read, names in (
            ("quantity", _units, "quantity qty menge"),
            ("cost", _money, "cost price preis"),
        )
    },
    "purchase_unit": Term(
        _text,
        ranked(
            "purchase unit, purchase uom, purchase unit of measure, purch unit of measure, order unit,"
            "unidad de compra, unidade de compra, bestelleinheit, einkaufseinheit, unité d'achat"
        ),
    ),
    "purchase_unit_size": Term(
        _units,
        ranked("purchase unit size, units per purchase unit, qty per purchase unit, order unit size"),
    ),
    "weight": Term(
        _units,
        ranked(
            "gross weight, peso bruto, bruttogewicht, poids brut",
            "weight, unit weight, peso, gewicht, poids",
        ),
    ),
    "volume": Term(_units, ranked("unit volume, cbm", "volume, volumen")),
    "delays": Term(_delays, ranked("delays")),
    "short_deliveries": Term(_short_deliveries, ranked("short deliveries")),
    "second_supplier": Term(
        _text,
        _of_the_second("supplier,vendor")
        + ranked("supplier 2, vendor 2, segundo proveedor, zweitlieferant, second fournisseur"),
    ),
    "second_unit_cost": Term(_money, _of_the_second("cost,unit cost")),
    "second_lead_time": Term(_second_lead_time, _of_the_second("lead time")),
    "second_min_order": Term(_units, _of_the_second("min order,minimum order,moq")),
    "second_pack_size": Term(_units, _of_the_second("pack size")),
    "category": Term(
        lambda text, readers: {"category": _text(text, readers)},
        ranked(
            "category, product category, product group, item group, categoría, familia, warengruppe,"
            "kategorie, catégorie, famille"
        ),
        stored_as="groups",
    ),
}

STRICT = frozenset(
    {
        *("name", "price", "unit_cost", "holding_cost", "shortage_cost", "order_cost", "stock_value"),
        *(
            "on_hand",
            "on_hand_date",
            "lead_time",
            "lead_time_days",
            "order_days",
            "delivery_days",
            "capacity",
        ),
        *("min_order", "max_order", "pack_size", "final_stock", "fill_rate", "unmet", "supplier"),
        *("category", "groups", "product"),
    }
)
"""A bad cell of one of these refuses its row. One of any other term is left out with a warning, so that a
file which release 1.0.0 read without that column is still read."""

FIELDS: Names = {
    "product": [*PRODUCT, keys("no, nº, nr, name, nombre, nome, nom")],
    **{field: term.names for field, term in TERMS.items()},
    "location": LOCATION,
}
