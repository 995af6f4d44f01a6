"""Writing and listing sales. Many rows are staged in bulk and then merged by the database."""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta, tzinfo
from functools import cache
from itertools import chain, islice
from typing import Any, Literal

from sqlalchemy import (
    Boolean,
    Column,
    ColumnElement,
    Connection,
    Double,
    Integer,
    MetaData,
    Row,
    Table,
    delete,
    exists,
    func,
    insert,
    literal,
    select,
    true,
    tuple_,
    update,
)

from domain.errors import InvalidInput
from domain.limits import LONGEST_HISTORY, MOST_PRODUCTS
from domain.schema import Notice
from models.changes import Changes
from models.few_sales import Sums, merge_few
from models.products import ensure_products, ids_at, product_ids
from models.sites import Site
from models.sql import bulk_load, in_batches, insert_into, upsert, upsert_tuples
from models.tables import products, sales, sales_days

Mode = Literal["set", "add", "replace"]
SaleLine = tuple[str, str, float, bool]
"""Product, ISO date, quantity, in stock. A plain tuple, because millions go by."""

EPOCH = date(1970, 1, 1)
EARLIEST_SALE = date(1901, 1, 1)
FURTHEST_AHEAD = timedelta(366)
FEW_LINES = 200
MOST_NAMED = 20

_scratch = MetaData()


def _staging(name: str, *columns: Column) -> Table:
    return Table(name, _scratch, *columns, prefixes=["TEMPORARY"])


_lines = _staging(
    "staged_lines",
    Column("slot", Integer),
    Column("day", Integer),
    Column("quantity", Double),
    Column("out", Integer),
)
_slots = _staging("staged_slots", Column("slot", Integer, primary_key=True), Column("product_id", Integer))
_sums = _staging(
    "staged_sums",
    Column("product_id", Integer),
    Column("day", Integer),
    Column("quantity", Double),
    Column("in_stock", Boolean),
)


@dataclass(frozen=True)
class Span:
    """Days from `first` to `last`, both included. An open end has no limit."""

    first: date | None = None
    last: date | None = None

    def __post_init__(self) -> None:
        if self.first and self.last and self.first > self.last:
            raise InvalidInput(
                f"`from` ({self.first}) is after `to` ({self.last}). Swap them.", "/query/from"
            )

    def holds(self, day: date) -> bool:
        return (self.first or date.min) <= day <= (self.last or date.max)

    def day_numbers(self) -> range:
        return range(day_number(self.first or date.min), day_number(self.last or date.max) + 1)

    def covering(self, column: ColumnElement[int]) -> ColumnElement[bool]:
        return column.between(self.day_numbers()[0], self.day_numbers()[-1])


def day_number(day: date) -> int:
    return (day - EPOCH).days


def date_of(number: int) -> date:
    return EPOCH + timedelta(int(number))


def local_date(moment: datetime, zone: tzinfo | None) -> date:
    """A timestamp with no offset is the site's own time; with no zone, any is taken as written."""
    return moment.astimezone(zone).date() if zone and moment.tzinfo else moment.date()


def check_sale_date(day: date, today: date, span: Span) -> None:
    if not EARLIEST_SALE <= day <= today + FURTHEST_AHEAD:
        raise InvalidInput(f"A sale cannot be dated {day}: today is {today}. Check the year.")
    if not span.holds(day):
        raise InvalidInput(f"{day} is outside the range being replaced, {span.first} to {span.last}.")


def check_mode(mode: Mode, span: Span, today: date) -> None:
    if mode != "replace":
        if span != Span():
            raise InvalidInput(
                "`from` and `to` go with `mode=replace`. Add that, or drop them.", "/query/mode"
            )
    elif span.first is None or span.last is None:
        raise InvalidInput("`mode=replace` needs `from` and `to`: the days to replace.", "/query/from")
    elif (span.last - span.first).days >= LONGEST_HISTORY or span.last > today + FURTHEST_AHEAD:
        raise InvalidInput(f"Replace at most {LONGEST_HISTORY:,} days, up to a year from now.", "/query/to")


def store_sales(
    connection: Connection,
    site: Site,
    lines: Iterable[SaleLine],
    mode: Mode = "set",
    span: Span | None = None,
) -> Changes:
    """Sum the lines by product and date, and let each sum replace or add to the stored one."""
    span = span or Span()
    check_mode(mode, span, site.today())
    today, days, lines = site.today(), set(), iter(lines)

    @cache
    def number_of(text: str) -> int:
        day = date.fromisoformat(text)
        check_sale_date(day, today, span)
        days.add(day_number(day))
        return day_number(day)

    first = list(islice(lines, FEW_LINES + 1))
    if len(first) <= FEW_LINES and mode != "replace":
        changes = merge_few(connection, site, _summed(first, number_of), adding=mode == "add")
    else:
        _scratch.create_all(connection, checkfirst=False)
        _stage(connection, site, chain(first, lines), number_of)
        changes = _merge_staged(connection, site, mode, span)
        _scratch.drop_all(connection, checkfirst=False)
    upsert_tuples(
        connection, sales_days, [(site.id, day, True, False) for day in days], overwrite=["has_rows"]
    )
    if max(days, default=0) > day_number(today):
        return changes.model_copy(update={"warnings": future_sales_notices(connection, site, today)})
    return changes


def future_sales_notices(
    connection: Connection, site: Site, today: date, codes: Collection[str] | None = None
) -> list[Notice]:
    """A warning for each product, of `codes` if given, with sales dated after today."""
    query = (
        select(products.c.code, func.min(sales.c.day), func.sum(sales.c.quantity))
        .join_from(products, sales, sales.c.product_id == products.c.id)
        .where(products.c.site_id == site.id, sales.c.day > day_number(today), sales.c.quantity != 0)
        .group_by(products.c.code)
    )
    found = sorted(tuple(row) for row in connection.execute(query) if codes is None or row.code in codes)
    advice = (
        f"Plans ignore a sale until its day has passed. Correct the date, or post what is booked ahead to "
        f"/v1/sites/{site.name}/customer-orders and delete it from the sales."
    )
    notices = [
        Notice(
            code="future_sales",
            product=code,
            detail=f"Sales of {units:g} are dated {date_of(first)} or later, and today is {today}. {advice}",
        )
        for code, first, units in found[:MOST_NAMED]
    ]
    if more := len(found) - len(notices):
        detail = f"Other products with sales dated after {today}: {more:,}."
        notices.append(Notice(code="future_sales", detail=detail))
    return notices


def _summed(lines: Iterable[SaleLine], number_of: Callable[[str], int]) -> Sums:
    sums: dict[tuple[str, int], tuple[float, bool]] = {}
    for product, day, quantity, in_stock in lines:
        key = product, number_of(day)
        so_far, stocked = sums.get(key, (0.0, True))
        sums[key] = so_far + float(quantity), stocked and bool(in_stock)
    return sums


def _merge_staged(connection: Connection, site: Site, mode: Mode, span: Span) -> Changes:
    same = (sales.c.product_id == _sums.c.product_id) & (sales.c.day == _sums.c.day)
    if mode == "add":
        differs = (_sums.c.quantity != 0) | (sales.c.in_stock & ~_sums.c.in_stock)
    else:
        differs = (sales.c.quantity != _sums.c.quantity) | (sales.c.in_stock != _sums.c.in_stock)
    counts = select(func.count(), func.count(sales.c.day), func.count(sales.c.day).filter(differs))
    staged, matched, changed = connection.execute(counts.select_from(_sums.outerjoin(sales, same))).one()
    removed = _clear_for_replacement(connection, site, span) if mode == "replace" else 0
    _merge(connection, mode)
    return Changes(added=staged - matched, changed=changed, removed=removed - matched if removed else 0)


def _stage(
    connection: Connection, site: Site, lines: Iterable[SaleLine], number_of: Callable[[str], int]
) -> None:
    """Fill the table of sums."""
    slots: dict[str, int] = {}

    def numbered() -> Iterator[tuple[int, int, float, int]]:
        # Postgres runs nothing else on the connection during a load, so new products get ids after it.
        for product, day, quantity, in_stock in lines:
            if (slot := slots.get(product)) is None:
                slot = slots[product] = len(slots)
                if slot >= MOST_PRODUCTS:
                    raise InvalidInput(
                        f"A site holds at most {MOST_PRODUCTS:,} products. Split it.", "/items"
                    )
            yield slot, number_of(day), quantity, 0 if in_stock else 1

    bulk_load(connection, _lines, numbered())
    ids = ensure_products(connection, site, slots)
    bulk_load(connection, _slots, ((slot, ids[code]) for code, slot in slots.items()))
    sums = (
        select(_slots.c.product_id, _lines.c.day, func.sum(_lines.c.quantity), func.max(_lines.c.out) == 0)
        .join_from(_lines, _slots, _lines.c.slot == _slots.c.slot)
        .group_by(_slots.c.product_id, _lines.c.day)
        .order_by(_slots.c.product_id, _lines.c.day)
    )
    connection.execute(insert(_sums).from_select(list(_sums.c), sums))
    if connection.dialect.name == "postgresql":
        # With no statistics it would guess the size, and scan all sales for a handful of rows.
        connection.exec_driver_sql(f"ANALYZE {_sums.name} (product_id)")


def _clear_for_replacement(connection: Connection, site: Site, span: Span) -> int:
    within = sales.c.product_id.in_(ids_at(site)) & span.covering(sales.c.day)
    cleared = connection.execute(delete(sales).where(within)).rowcount
    days = span.day_numbers()
    upsert(
        connection,
        sales_days,
        [{"site_id": site.id, "day": d, "has_rows": False, "complete": True} for d in days],
    )
    return cleared


def _merge(connection: Connection, mode: Mode) -> None:
    # SQLite needs a WHERE to tell ON CONFLICT from a join's ON.
    statement = insert_into(connection, sales).from_select(list(sales.c), select(_sums).where(true()))
    new = statement.excluded
    values: dict[str, ColumnElement[Any]] = {"quantity": new.quantity, "in_stock": new.in_stock}
    if mode == "add":
        values = {"quantity": sales.c.quantity + new.quantity, "in_stock": sales.c.in_stock & new.in_stock}
    connection.execute(statement.on_conflict_do_update(index_elements=sales.primary_key, set_=values))


def delete_sales(connection: Connection, site: Site, codes: Collection[str] | None, span: Span) -> Changes:
    """Days that are left with no rows count as never reported."""
    ids = [number for code, number in product_ids(connection, site).items() if codes is None or code in codes]
    removed = sum(
        connection.execute(
            delete(sales).where(sales.c.product_id.in_(batch), span.covering(sales.c.day))
        ).rowcount
        for batch in in_batches(ids)
    )
    days = (sales_days.c.site_id == site.id) & span.covering(sales_days.c.day)
    if codes is not None:
        sold = exists().where(sales.c.product_id.in_(ids_at(site)), sales.c.day == sales_days.c.day)
        connection.execute(update(sales_days).where(days).values(has_rows=sold))
        days &= ~sales_days.c.has_rows & ~sales_days.c.complete
    connection.execute(delete(sales_days).where(days))
    return Changes(removed=removed)


def list_sales(
    connection: Connection, site: Site, product: str | None, span: Span, after: tuple[str, int], limit: int
) -> list[Row[str, int, float, bool]]:
    """Rows of `code`, `day`, `quantity` and `in_stock`, by product and date."""
    query = (
        select(products.c.code, sales.c.day, sales.c.quantity, sales.c.in_stock)
        .join_from(products, sales, sales.c.product_id == products.c.id)
        .where(products.c.site_id == site.id, span.covering(sales.c.day), products.c.code >= after[0])
        .where(tuple_(products.c.code, sales.c.day) > tuple_(*map(literal, after)))
    )
    if product is not None:
        query = query.where(products.c.code == product)
    return list(connection.execute(query.order_by(products.c.code, sales.c.day).limit(limit)))
