"""Orders that have been placed, and the receipts that close them."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import date
from typing import Any, Literal, Self

from pydantic import model_validator
from sqlalchemy import Connection, Row, Select, func, insert, literal, select, tuple_

from domain.errors import InvalidInput
from domain.schema import Amount, Code, Day, Frozen, Positive
from models.changes import Changes
from models.products import ensure_products, mark_stock_changed, product_ids
from models.purchase_orders import summarise_orders
from models.sites import Site
from models.sql import in_batches, upsert
from models.tables import open_orders, products, receipts

OrdersMode = Literal["set", "replace"]
Key = tuple[int, str]
ITS_ORDER = (open_orders.c.product_id == receipts.c.product_id) & (
    open_orders.c.reference == receipts.c.reference
)


class OpenOrder(Frozen):
    """One line of a purchase order. Posting the same reference and product again replaces it."""

    reference: Code
    """The order's number in the ERP."""
    product: Code
    """The product's code."""
    order_date: Day | None = None
    """When it was placed. It uses up that period's budget."""
    arrival_date: Day
    """When it is due."""
    quantity: Amount
    """Units still to come; 0 closes it. The quantity first ordered, sent again, does not undo receipts."""
    supplier: Code | None = None
    """Whom it was ordered from. By default the one posted before, else the product's `supplier`."""
    promised_date: Day | None = None
    """The date against which it counts as late, if that is not `arrival_date`. An order that is put off keeps
    its earlier date here. Post the new date here too if you asked for the postponement."""


class Receipt(Frozen):
    """A delivery against an open order, whole or in part."""

    reference: Code
    """The open order's reference."""
    product: Code | None = None
    """The product's code. Without it, all that is outstanding on the reference is received."""
    date: Day | None = None
    """The day on which it came in. By default today."""
    quantity: Positive | None = None
    """Units received. By default all that is outstanding."""

    @model_validator(mode="after")
    def _quantity_of_one_product(self) -> Self:
        if self.product is None and self.quantity is not None:
            raise InvalidInput("Name the product, or leave `quantity` out for the whole order.", "/product")
        return self


def _at(site: Site) -> Select[Any]:
    return select(open_orders, products.c.code).join(products).where(products.c.site_id == site.id)


def _by_key(connection: Connection, query: Select[Any]) -> dict[Key, dict[str, Any]]:
    return {
        (row.product_id, row.reference): {column.name: row._mapping[column] for column in open_orders.c}
        for row in connection.execute(query)
    }


def _referenced(connection: Connection, site: Site, references: set[str]) -> dict[Key, dict[str, Any]]:
    found: dict[Key, dict[str, Any]] = {}
    for batch in in_batches(references):
        found |= _by_key(connection, _at(site).where(open_orders.c.reference.in_(batch)))
    return found


def _received(connection: Connection, keys: set[Key]) -> list[Row[Any]]:
    query = select(receipts.c.product_id, receipts.c.reference, receipts.c.date, receipts.c.quantity)
    return [
        row
        for batch in in_batches(keys, 400)
        for row in connection.execute(
            query.where(
                receipts.c.product_id.in_({number for number, _ in batch}),
                tuple_(receipts.c.product_id, receipts.c.reference).in_(batch),
            )
        )
    ]


def _save(connection: Connection, site: Site, rows: list[dict[str, Any]]) -> None:
    upsert(connection, open_orders, rows)
    summarise_orders(connection, site, {row["reference"] for row in rows})
    mark_stock_changed(connection, site, {row["product_id"] for row in rows})


def store_open_orders(
    connection: Connection, site: Site, items: Sequence[OpenOrder], mode: OrdersMode = "set"
) -> Changes:
    ids = ensure_products(connection, site, (item.product for item in items))
    before = _referenced(connection, site, {item.reference for item in items})
    delivered: defaultdict[Key, float] = defaultdict(float)
    for receipt in _received(connection, set(before)):
        delivered[receipt.product_id, receipt.reference] += receipt.quantity
    after: dict[Key, dict[str, Any]] = {}
    for index, item in enumerate(items):
        key = (ids[item.product], item.reference)
        if key in after:
            detail = (
                f"Order {item.reference!r} lists {item.product!r} twice. Give each line its own reference."
            )
            raise InvalidInput(detail, f"/items/{index}/reference")
        if item.order_date and item.arrival_date < item.order_date:
            raise InvalidInput(
                "It is due before it was ordered. Check the dates.", f"/items/{index}/arrival_date"
            )
        row = dict(before.get(key) or {"product_id": key[0], "reference": key[1], "as_planned": False})
        row.update(promised_date=_promised(row, item), supplier=item.supplier or row.get("supplier"))
        row.update(order_date=item.order_date or row.get("order_date"), arrival_date=item.arrival_date)
        # Some ERPs list what is still to come, and others what was ordered, which is the most ever seen.
        as_ordered = item.quantity == row.get("ordered")
        row["outstanding"] = max(round(item.quantity - delivered[key] * as_ordered, 9), 0)
        row["ordered"] = max(row.get("ordered", 0), item.quantity)
        after[key] = row
    if mode == "replace":
        still_open = _by_key(connection, _at(site).where(open_orders.c.outstanding > 0))
        before |= still_open
        after |= {key: {**row, "outstanding": 0} for key, row in still_open.items() if key not in after}
    closed = {
        key for key, row in before.items() if row["outstanding"] and not after.get(key, row)["outstanding"]
    }
    begun, today = {receipt[:2] for receipt in _received(connection, closed)}, site.today()
    for key, row in after.items():
        # A line that is closed before it is due, with nothing received, was cancelled and is not short.
        if key in closed and (key in begun or row["arrival_date"] <= today):
            row["undelivered"] = before[key]["outstanding"]
        elif row["outstanding"] or key not in before:
            row["undelivered"] = 0
    different = {key: row for key, row in after.items() if row != before.get(key)}
    _save(connection, site, list(different.values()))
    moves = [
        (key in before and before[key]["outstanding"] > 0, row["outstanding"] > 0)
        for key, row in different.items()
    ]
    return Changes(
        added=moves.count((False, True)),
        changed=moves.count((True, True)),
        removed=moves.count((True, False)),
    )


def _promised(stored: dict[str, Any], item: OpenOrder) -> date | None:
    """The earliest date that the same order has had, or None if that is its date now."""
    is_same = stored.get("outstanding") or not item.quantity or item.quantity == stored.get("ordered")
    if item.order_date and stored.get("order_date") not in (None, item.order_date):
        is_same = False
    earlier = is_same and (stored.get("promised_date") or stored.get("arrival_date"))
    promised = item.promised_date or min(earlier or item.arrival_date, item.arrival_date)
    return None if promised == item.arrival_date else promised


def receive(connection: Connection, site: Site, items: Sequence[Receipt]) -> Changes:
    """A receipt sent again for an order that it has already closed changes nothing."""
    ids, today = product_ids(connection, site), site.today()
    orders = _referenced(connection, site, {item.reference for item in items})
    earlier = {tuple(row) for row in _received(connection, set(orders))}
    delivered = {receipt[:2] for receipt in earlier}
    lines: defaultdict[str, list[Key]] = defaultdict(list)
    for key in orders:
        lines[key[1]].append(key)
    touched, new = {}, []
    for index, item in enumerate(items):
        day, pointer = item.date or today, f"/items/{index}/reference"
        named = (
            lines[item.reference] if item.product is None else [(ids.get(item.product, 0), item.reference)]
        )
        line = repr(item.reference) + (f" for {item.product!r}" if item.product else "")
        if not any(key in orders for key in named):
            raise InvalidInput(f"There is no order {line}. Post it first.", pointer)
        due = [key for key in named if orders[key]["outstanding"] > 0]
        if not due and not any(
            key in delivered if item.quantity is None else (*key, day, item.quantity) in earlier
            for key in named
        ):
            raise InvalidInput(f"Nothing is outstanding on {line}. Post what is due first.", pointer)
        for key in due:
            order = touched[key] = orders[key]
            quantity = item.quantity or order["outstanding"]
            order["outstanding"] = max(round(order["outstanding"] - quantity, 9), 0)
            new.append({"product_id": key[0], "reference": key[1], "date": day, "quantity": quantity})
    if new:
        connection.execute(insert(receipts), new)
    _save(connection, site, list(touched.values()))
    closed = sum(order["outstanding"] == 0 for order in touched.values())
    return Changes(changed=len(touched) - closed, removed=closed)


def list_open_orders(
    connection: Connection, site: Site, product: str | None, after: tuple[str, str], limit: int | None
) -> list[OpenOrder]:
    order = (open_orders.c.reference, products.c.code)
    query = _at(site).where(open_orders.c.outstanding > 0, tuple_(*order) > tuple_(*map(literal, after)))
    if product is not None:
        query = query.where(products.c.code == product)
    return [
        OpenOrder(
            reference=row.reference,
            product=row.code,
            order_date=row.order_date,
            arrival_date=row.arrival_date,
            quantity=row.outstanding,
            supplier=row.supplier,
            promised_date=row.promised_date,
        )
        for row in connection.execute(query.order_by(*order).limit(limit))
    ]


def received_by_day(
    connection: Connection, ids: Collection[int], first: date
) -> dict[int, dict[date, float]]:
    """Units by product id and date."""
    keys = (receipts.c.product_id, receipts.c.date)
    query = select(*keys, func.sum(receipts.c.quantity)).where(receipts.c.date >= first).group_by(*keys)
    found: defaultdict[int, dict[date, float]] = defaultdict(dict)
    for batch in in_batches(ids):
        for number, day, quantity in connection.execute(query.where(receipts.c.product_id.in_(batch))):
            found[number][day] = quantity
    return dict(found)


def receipts_since(connection: Connection, site: Site, first: date) -> list[Row[*tuple[Any, ...]]]:
    """Rows of `code`, `date` and `quantity`, and the order's `order_date`, `reference`, `supplier` and
    `arrival_date`."""
    line = open_orders.c
    query = (
        select(products.c.code, receipts.c.date, receipts.c.quantity)
        .add_columns(line.order_date, line.reference, line.supplier, line.arrival_date)
        .select_from(receipts.join(products).join(open_orders, ITS_ORDER))
        .where(products.c.site_id == site.id, receipts.c.date >= first)
    )
    return list(connection.execute(query.order_by(receipts.c.id)))


def ordered_as_planned(connection: Connection, site: Site, period: date) -> frozenset[str]:
    query = _at(site).where(open_orders.c.as_planned, open_orders.c.order_date == period)
    return frozenset(row.code for row in connection.execute(query))
