"""What a site has thrown away."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from typing import Any

from sqlalchemy import Connection, Select, bindparam, delete, func, select, tuple_

from domain.errors import InvalidInput
from domain.schema import Amount, Code, Day, Frozen
from models.changes import Changes
from models.products import mark_stock_changed, product_ids
from models.sales import Span
from models.sites import Site
from models.sql import upsert
from models.tables import products, waste

Key = tuple[int, date, str]
_ONE_ENTRY = (
    (waste.c.product_id == bindparam("number"))
    & (waste.c.date == bindparam("day"))
    & (waste.c.reason == bindparam("why"))
)


class WasteEntry(Frozen):
    """Stock that was thrown away. Posting the same product, date and reason again replaces it."""

    product: Code
    """The product's code."""
    date: Day | None = None
    """The day on which it left the stock. By default today."""
    quantity: Amount
    """Units; 0 removes the entry."""
    reason: Code | None = None
    """Why, such as `expired` or `broken`."""


def _at(site: Site, span: Span) -> Select[Any]:
    within = waste.c.date.between(span.first or date.min, span.last or date.max)
    return select(waste, products.c.code).join(products).where(products.c.site_id == site.id, within)


def store_waste(connection: Connection, site: Site, items: Sequence[WasteEntry]) -> Changes:
    ids, today = product_ids(connection, site), site.today()
    posted: dict[Key, float] = {}
    for index, item in enumerate(items):
        if item.product not in ids:
            raise InvalidInput(
                f"There is no product {item.product!r}. Check the code.", f"/items/{index}/product"
            )
        if (day := item.date or today) > today:
            raise InvalidInput(f"{day} is in the future. Check the date.", f"/items/{index}/date")
        if (key := (ids[item.product], day, item.reason or "")) in posted:
            detail = (
                f"{item.product!r} is listed twice for {day}. Add them up, or give each its own `reason`."
            )
            raise InvalidInput(detail, f"/items/{index}/product")
        posted[key] = item.quantity
    days = [day for _, day, _ in posted] or [today]
    rows = connection.execute(_at(site, Span(min(days), max(days))))
    before = {(row.product_id, row.date, row.reason): row.quantity for row in rows}
    different = {key: quantity for key, quantity in posted.items() if quantity != before.get(key, 0)}
    kept = [key for key, quantity in different.items() if quantity]
    if removed := [{"number": n, "day": day, "why": why} for n, day, why in different.keys() - set(kept)]:
        connection.execute(delete(waste).where(_ONE_ENTRY), removed)
    columns = waste.c.keys()
    upsert(connection, waste, [dict(zip(columns, (*key, different[key]), strict=True)) for key in kept])
    mark_stock_changed(connection, site, {number for number, _, _ in different})
    added = sum(key not in before for key in kept)
    return Changes(added=added, changed=len(kept) - added, removed=len(removed))


def list_waste(
    connection: Connection,
    site: Site,
    product: str | None,
    span: Span,
    after: tuple[date, str, str],
    limit: int,
) -> list[WasteEntry]:
    order = (waste.c.date, products.c.code, waste.c.reason)
    query = _at(site, span).where(tuple_(*order) > after).order_by(*order).limit(limit)
    if product is not None:
        query = query.where(products.c.code == product)
    return [
        WasteEntry(product=row.code, date=row.date, quantity=row.quantity, reason=row.reason or None)
        for row in connection.execute(query)
    ]


def waste_since(connection: Connection, site: Site, first: date) -> dict[str, dict[date, float]]:
    """Units by product and date."""
    keys = (products.c.code, waste.c.date)
    query = _at(site, Span(first)).with_only_columns(*keys, func.sum(waste.c.quantity)).group_by(*keys)
    found: defaultdict[str, dict[date, float]] = defaultdict(dict)
    for code, day, quantity in connection.execute(query):
        found[code][day] = quantity
    return dict(found)
