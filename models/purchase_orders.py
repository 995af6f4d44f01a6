"""Open orders as purchase orders: the lines that share a reference."""

import datetime
from collections.abc import Collection, Iterator, Sequence
from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, delete, exists, func, insert, select

from domain.buying.prices import bought_from, unit_cost_of
from domain.errors import NotFound
from domain.schema import Frozen
from models.sites import Site
from models.sql import in_batches
from models.tables import open_orders, products, purchase_orders, receipts
from models.term_layers import DefaultTerms

_LINE = open_orders.c


class PurchaseOrder(Frozen):
    """The open orders that share a reference."""

    reference: str
    """Their reference."""
    supplier: str | None
    """Whom it was ordered from, as far as that is known."""
    order_date: datetime.date | None
    """When it was placed."""
    arrival_date: datetime.date
    """When the first of the lines that are still to come is due."""
    days_late: int
    """How long ago that was; 0 if it is not overdue."""
    lines: int
    """How many lines are still to come."""


class PurchaseLine(Frozen):
    """One product in a purchase order."""

    product: str
    """The product's code."""
    name: str | None
    """The product's name."""
    arrival_date: datetime.date
    """When it is due."""
    quantity: float
    """Units received and still to come."""
    outstanding: float
    """Units still to come."""
    purchase_unit: str | None
    """What it is bought in, such as `case`."""
    purchase_quantity: float | None
    """`quantity` in that unit."""
    unit_cost: float | None
    """Money, by the product's present terms for the order's date and size."""
    value: float | None
    """Money for `quantity`."""


class WholePurchaseOrder(PurchaseOrder):
    """A purchase order with its lines, those that have come in included."""

    items: list[PurchaseLine]
    """By code."""
    value: float
    """Money for the lines that have a `unit_cost`."""


def _at(site: Site) -> ColumnElement[bool]:
    # Adding 0 makes the database start from the reference, and not from all of a site's products.
    return products.c.site_id + 0 == site.id


def summarise_orders(connection: Connection, site: Site, references: Collection[str]) -> None:
    """Call it after any change to the lines with these references."""
    own = purchase_orders.c
    firsts = (func.min(each) for each in (_LINE.product_id, _LINE.order_date, _LINE.arrival_date))
    sums = (
        select(products.c.site_id, _LINE.reference, *firsts, func.count())
        .join_from(open_orders, products)
        .where(_at(site), _LINE.outstanding > 0)
        .group_by(products.c.site_id, _LINE.reference)
    )
    for batch in in_batches(references):
        connection.execute(delete(purchase_orders).where(own.site_id == site.id, own.reference.in_(batch)))
        connection.execute(
            insert(purchase_orders).from_select(list(own), sums.where(_LINE.reference.in_(batch)))
        )


def _defaults(site: Site) -> DefaultTerms:
    return DefaultTerms(site.settings.product_defaults, ())


def _supplier(row: Row[Any], defaults: DefaultTerms) -> str | None:
    supplier: str | None = row.supplier or defaults.under(row.terms or {}).get("supplier")
    return supplier


def count_purchase_orders(connection: Connection, site: Site) -> tuple[int, int]:
    """How many are open, and how many of those are late."""
    late = func.count().filter(purchase_orders.c.arrival_date < site.today())
    total, overdue = connection.execute(
        select(func.count(), late).where(purchase_orders.c.site_id == site.id)
    ).one()
    return total, overdue


def list_purchase_orders(connection: Connection, site: Site, first: int, limit: int) -> list[PurchaseOrder]:
    """Those that are due first come first."""
    own, today, defaults = purchase_orders.c, site.today(), _defaults(site)
    page = select(purchase_orders).where(own.site_id == site.id).order_by(own.arrival_date, own.reference)
    heads = page.offset(first).limit(limit).subquery()
    its_line = (_LINE.product_id == heads.c.product_id) & (_LINE.reference == heads.c.reference)
    query = (
        select(heads, products.c.terms, _LINE.supplier)
        .select_from(heads.join(open_orders, its_line).join(products, products.c.id == heads.c.product_id))
        .order_by(heads.c.arrival_date, heads.c.reference)
    )
    return [
        PurchaseOrder(
            reference=row.reference,
            supplier=_supplier(row, defaults),
            order_date=row.order_date,
            arrival_date=row.arrival_date,
            days_late=max((today - row.arrival_date).days, 0),
            lines=row.lines,
        )
        for row in connection.execute(query)
    ]


def read_purchase_order(
    connection: Connection, site: Site, reference: str, first: int = 0, limit: int | None = None
) -> tuple[PurchaseOrder, list[PurchaseLine], int]:
    """Its head, some of its lines by code, and how many it has. Lines that were closed with nothing received
    are left out."""
    its_receipts = (receipts.c.product_id == _LINE.product_id) & (receipts.c.reference == _LINE.reference)
    is_due = _LINE.outstanding > 0
    wanted = (_at(site), _LINE.reference == reference, is_due | exists().where(its_receipts))
    earliest = func.coalesce(func.min(_LINE.arrival_date).filter(is_due), func.min(_LINE.arrival_date))
    sums = select(func.count(), func.count().filter(is_due), func.min(_LINE.order_date), earliest)
    total, due, ordered, arrival = connection.execute(
        sums.join_from(open_orders, products).where(*wanted)
    ).one()
    if not total:
        raise NotFound(f"There is no order {reference!r}. It may have been cancelled.")
    received = select(func.coalesce(func.sum(receipts.c.quantity), 0)).where(its_receipts).scalar_subquery()
    page = select(products.c.id).join(open_orders).where(*wanted).order_by(products.c.code)
    page = page.offset(first if first < total else 0).limit(limit).correlate(None)
    query = select(open_orders, products.c.code, products.c.terms, received.label("received")).join(products)
    query = query.where(_LINE.reference == reference, _LINE.product_id.in_(page)).order_by(products.c.code)
    rows = connection.execute(query).all()
    head = PurchaseOrder(
        reference=reference,
        supplier=_supplier(rows[0], _defaults(site)),
        order_date=ordered,
        arrival_date=arrival,
        days_late=max((site.today() - arrival).days, 0) if due else 0,
        lines=due,
    )
    return head, list(_lines(site, rows)), total


def get_purchase_order(connection: Connection, site: Site, reference: str) -> WholePurchaseOrder:
    head, lines, _ = read_purchase_order(connection, site, reference)
    return WholePurchaseOrder(**dict(head), items=lines, value=round(sum(e.value or 0 for e in lines), 6))


def _lines(site: Site, rows: Sequence[Row[Any]]) -> Iterator[PurchaseLine]:
    defaults, today = _defaults(site), site.today()
    for row in rows:
        terms = bought_from(defaults.under(row.terms or {}), _supplier(row, defaults))
        quantity, unit = round(row.outstanding + row.received, 9), terms.get("purchase_unit")
        unit_cost = unit_cost_of(terms, quantity, row.order_date or today)
        yield PurchaseLine(
            product=row.code,
            name=terms.get("name"),
            arrival_date=row.arrival_date,
            quantity=quantity,
            outstanding=row.outstanding,
            purchase_unit=unit and unit["name"],
            purchase_quantity=unit and round(quantity / unit["size"], 6),
            unit_cost=unit_cost,
            value=None if unit_cost is None else round(unit_cost * quantity, 6),
        )
