"""Sales that customers have booked ahead."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from typing import Any

from sqlalchemy import Connection, Select, bindparam, delete, func, literal, select, tuple_

from domain.demand.totals import applicable
from domain.errors import InvalidInput
from domain.schema import Amount, Code, Day, Frozen
from models.changes import Changes
from models.open_orders import OrdersMode
from models.products import ensure_products, mark_stock_changed
from models.sites import Site
from models.sql import in_batches, upsert
from models.tables import customer_orders, products

Key = tuple[int, str]
_ONE_LINE = (customer_orders.c.product_id == bindparam("number")) & (
    customer_orders.c.reference == bindparam("order")
)


class CustomerOrderLine(Frozen):
    """One line of a customer's order. Posting the same reference and product again replaces it."""

    reference: Code | None = None
    """The order's number in the ERP. Without it, the line is known by its date."""
    product: Code
    """The product's code, as in the sales."""
    date: Day
    """The day on which it is to leave the stock."""
    quantity: Amount
    """Units still to deliver; 0 closes it."""


def _at(site: Site) -> Select[Any]:
    return select(customer_orders, products.c.code).join(products).where(products.c.site_id == site.id)


def _stored(connection: Connection, site: Site, references: set[str] | None) -> dict[Key, tuple[date, float]]:
    queries = [_at(site)]
    if references is not None:
        queries = [_at(site).where(customer_orders.c.reference.in_(each)) for each in in_batches(references)]
    rows = (row for query in queries for row in connection.execute(query))
    return {(row.product_id, row.reference): (row.date, row.quantity) for row in rows}


def store_customer_orders(
    connection: Connection, site: Site, items: Sequence[CustomerOrderLine], mode: OrdersMode = "set"
) -> Changes:
    ids = ensure_products(connection, site, (item.product for item in items))
    posted: dict[Key, tuple[date, float]] = {}
    for index, item in enumerate(items):
        key = (ids[item.product], item.reference or f"due {item.date}")
        if key in posted:
            detail = f"Order {key[1]!r} lists {item.product!r} twice. Give each line its own reference."
            raise InvalidInput(detail, f"/items/{index}/reference")
        posted[key] = (item.date, item.quantity)
    before = _stored(connection, site, None if mode == "replace" else {reference for _, reference in posted})
    live = {key: line for key, line in posted.items() if line[1] > 0}
    closed = [key for key in before if key not in live and (mode == "replace" or key in posted)]
    different = {key: line for key, line in live.items() if line != before.get(key)}
    if closed:
        lines = [{"number": number, "order": reference} for number, reference in closed]
        connection.execute(delete(customer_orders).where(_ONE_LINE), lines)
    rows = [
        {"product_id": number, "reference": reference, "date": day, "quantity": quantity}
        for (number, reference), (day, quantity) in different.items()
    ]
    upsert(connection, customer_orders, rows)
    touched = {number for number, _ in (*closed, *different)}
    sold = [code for code, number in ids.items() if number in touched]
    stocked = {each.stocked_as for each in applicable(site.settings.conversions, sold)}
    mark_stock_changed(connection, site, touched | {ids[code] for code in stocked if code in ids})
    added = sum(key not in before for key in different)
    return Changes(added=added, changed=len(different) - added, removed=len(closed))


def list_customer_orders(
    connection: Connection, site: Site, product: str | None, after: tuple[str, str], limit: int
) -> list[CustomerOrderLine]:
    order = (customer_orders.c.reference, products.c.code)
    query = _at(site).where(tuple_(*order) > tuple_(*map(literal, after)))
    if product is not None:
        query = query.where(products.c.code == product)
    return [
        CustomerOrderLine(reference=row.reference, product=row.code, date=row.date, quantity=row.quantity)
        for row in connection.execute(query.order_by(*order).limit(limit))
    ]


def booked_by_date(connection: Connection, site: Site) -> dict[str, dict[date, float]]:
    """Units by product and date."""
    line = (products.c.code, customer_orders.c.date)
    query = _at(site).with_only_columns(*line, func.sum(customer_orders.c.quantity))
    booked: defaultdict[str, dict[date, float]] = defaultdict(dict)
    for code, day, quantity in connection.execute(query.group_by(*line).order_by(*line)):
        booked[code][day] = quantity
    return dict(booked)
