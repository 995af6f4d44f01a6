"""The columns of a product file. To import a further term, add one entry to `TERMS`."""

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
from api.importing.parsing.cells import check_saved, tidy
from api.importing.parsing.dates import DateReader
from api.importing.parsing.numbers import NumberReader
from api.importing.parsing.terms import lead_time_in_periods, share_of, time_unit, weekdays_of
from api.importing.vocabulary import keys
from domain.demand.periods import Frequency


@dataclass(frozen=True)
class Readers:
    """What a cell is read with. `column` is the name of its column, and `frequency` is the site's."""

    numbers: NumberReader
    dates: DateReader
    frequency: Frequency
    column: str


def _units(text: str, readers: Readers) -> float:
    return readers.numbers.read(text)


def _money(text: str, readers: Readers) -> float:
    return readers.numbers.read_money(text)


def _share(text: str, readers: Readers) -> float:
    is_percent = "%" in readers.column and "%" not in text and readers.numbers.read(text) > 1
    return share_of(f"{tidy(text)}%" if is_percent else text, readers.numbers)


def _date(text: str, readers: Readers) -> str:
    return readers.dates.read(text)


def _periods(text: str, readers: Readers) -> int:
    unit = time_unit(readers.column) or readers.frequency
    return lead_time_in_periods(text, unit, readers.frequency, readers.numbers)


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
        return self.read in (_units, _money, _share)

    @property
    def is_money(self) -> bool:
        return self.read is _money

    @property
    def is_date(self) -> bool:
        return self.read is _date


_SERVICE_LEVEL = (
    "service level, nivel de servicio, nível de serviço, servicegrad, lieferbereitschaft, taux de service"
)
_MAX_STOCK = (
    "max stock, maximum stock, maximum inventory, stock máximo, estoque máximo, höchstbestand,"
    "maximalbestand, stock maximum"
)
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
        _money,
        ranked(
            "holding cost, carrying cost, storage cost, coste de almacenamiento, costo de almacenamiento,"
            "costo de mantenimiento, custo de armazenagem, custo de armazenamento, lagerkosten,"
            "lagerhaltungskosten, coût de stockage, coût de possession"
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
    "lead_time": Term(
        _periods,
        ranked(
            "lead time, delivery time, delivery lead time, plazo, plazo de entrega, tiempo de entrega,"
            "prazo, prazo de entrega, lieferzeit, wiederbeschaffungszeit, délai, délai de livraison"
        ),
    ),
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
    "category": Term(
        lambda text, readers: {"category": _text(text, readers)},
        ranked(
            "category, product category, product group, item group, categoría, familia, warengruppe,"
            "kategorie, catégorie, famille"
        ),
        stored_as="groups",
    ),
}

FIELDS: Names = {
    "product": [*PRODUCT, keys("no, nº, nr, name, nombre, nome, nom")],
    **{field: term.names for field, term in TERMS.items()},
    "location": LOCATION,
}
