"""A file with a row for each line of a purchase order, or of a customer's order."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo
from typing import Any, Generic

from api.importing.column_names import (
    CUSTOMER_ORDER_SHEETS,
    CUSTOMER_ORDERS,
    OPEN_ORDER_SHEETS,
    OPEN_ORDERS,
    Names,
)
from api.importing.faults import BadCell, quoted
from api.importing.formats.table import Row, Table
from api.importing.importers.orders.doubts import (
    CLOSED,
    OrderReading,
    question_dates_of_arrival,
    question_second_quantity,
    question_statuses,
    unnamed_statuses,
)
from api.importing.importers.product_column import product_column
from api.importing.importers.products.terms import TERMS
from api.importing.importers.records import Record, Records, find_header, preview_of, validated
from api.importing.importers.statuses import is_marked, mark_columns, status_columns
from api.importing.importers.unused_columns import tally_for, unanswered
from api.importing.limits import MOST_OPEN_ORDERS
from api.importing.memory import answers_after, recall
from api.importing.options import OrderFileOptions
from api.importing.parsing.cells import code_of, tidy
from api.importing.parsing.dates import DateReader
from api.importing.parsing.guessing import likeliest_header, profile_below, with_guesses
from api.importing.parsing.header import Header, columns_by_rank, possible_headers
from api.importing.parsing.numbers import NumberReader
from api.importing.parsing.orders_in_rows import counted_once, with_order_fields
from api.importing.parsing.reading import Rows
from api.importing.source import choose_table
from api.importing.vocabulary import NO, YES, key, keys
from domain.errors import TooLarge
from domain.schema import Notice
from models.customer_orders import CustomerOrderLine
from models.import_answers import Answers
from models.open_orders import OpenOrder

# Columns of an exported plan that explain an order, and would be taken for a second quantity or date.
_OF_A_PLAN = ("planned_quantity", "purchase_quantity", "top_up", "arithmetic_")


@dataclass(frozen=True)
class OrderFile(Generic[Record]):
    """What differs between the two kinds of file."""

    record: type[Record]
    names: Names
    sheets: frozenset[str]
    due: str
    """The field of the due date."""
    closed: frozenset[str]
    """The statuses of lines that are over."""

    def header_by_names(self, top: dict[int, Row], options: OrderFileOptions) -> Header:
        header = find_header(top, self.names, options, [["product"], [self.due], ["quantity", "outstanding"]])
        candidates, profile = dict(header.candidates), profile_below(header, top, options)
        # Ordered may be a date or a quantity, and Received a quantity or a flag.
        if candidates.get("order_date") == candidates.get("quantity"):
            candidates.pop("order_date", None)
        received = candidates.get("received", [])
        if (
            len(received) == 1
            and profile[received[0]].kind == "text"
            and profile[received[0]].keys <= YES | NO
        ):
            candidates["cancelled"] = candidates.get("cancelled", []) + candidates.pop("received")
        explaining = {column for column, name in enumerate(header.names) if name.startswith(_OF_A_PLAN)}
        return replace(header, candidates=candidates, ignored=header.ignored | explaining)

    def header_by_data(self, top: dict[int, Row], options: OrderFileOptions) -> Header:
        if header := likeliest_header(possible_headers(top, self.names, options), self.names):
            required = [self.due, "product", *(() if "outstanding" in header.candidates else ["quantity"])]
            header = with_guesses(header, profile_below(header, top, options), required)
            if all(field in header.candidates for field in required):
                return header
        return self.header_by_names(top, options)


_SENT = keys("shipped, dispatched, fulfilled, invoiced, enviado, facturado, versendet, expédié, facturé")
PURCHASES = OrderFile(OpenOrder, OPEN_ORDERS, OPEN_ORDER_SHEETS, "arrival_date", CLOSED)
BOOKINGS = OrderFile(CustomerOrderLine, CUSTOMER_ORDERS, CUSTOMER_ORDER_SHEETS, "date", CLOSED | _SENT)


def _supplier_column(reading: OrderReading) -> int | None:
    """By name only: an order filed under a supplier's number would not teach that supplier's delays."""
    found = [
        c
        for c in columns_by_rank(reading.header, TERMS["supplier"].names[:2])
        if c not in reading.used.values()
    ]
    if not found or reading.profile[found[0]].kind != "text":
        return None
    return reading.used.setdefault("supplier", found[0])


class _Cells:
    """Turns a row into the fields of an order line."""

    def __init__(self, kind: OrderFile[Any], reading: OrderReading, zone: tzinfo | None) -> None:
        self.kind = kind
        dates = [field for field in ("order_date", kind.due) if field in kind.record.model_fields]
        has_outstanding = "outstanding" in reading.header.candidates
        quantities = ["outstanding"] if has_outstanding else ["quantity", "received"]
        product_column(reading)
        fields = ["reference", "product", *dates, *quantities]
        self.at = {field: column for field in fields if (column := reading.use(field)) is not None}
        self._supplier_at = _supplier_column(reading) if "supplier" in kind.record.model_fields else None
        self._suppliers: dict[str, str] = {}
        # In an accepted plan, the later orders have none.
        self._may_lack_reference = "reference" not in self.at or "planned_quantity" in reading.header.names
        self.states, self.marks = status_columns(reading), mark_columns(reading)
        if unnamed := [column for column in unnamed_statuses(reading) if column not in self.states]:
            self.states += unnamed
            reading.used.setdefault("status", unnamed[0])
        self.closed, self._folded = reading.values_of("closed"), reading.folded
        self.dated = [self.at[field] for field in dates if field in self.at]
        self.quantities = [self.at[field] for field in quantities if field in self.at]
        options = reading.options
        self.dates = DateReader(options.date_order, zone, lambda: reading.cells(self.dated), reading.settle)
        self.numbers = NumberReader(options.decimal, lambda: reading.cells(self.quantities), reading.settle)

    def _is_closed(self, row: Row) -> bool:
        return (
            any(key(row[column]) in self.kind.closed for column in self.states)
            or any(is_marked(row[column]) for column in self.marks)
            or any(self._folded[row[column]] in values for column, values in self.closed.items())
        )

    def values(self, row: Row) -> dict[str, Any]:
        at, due = self.at, self.kind.due
        values: dict[str, Any] = {"product": code_of(row[at["product"]])}
        values[due] = self.dates.read(row[at[due]])
        reference = tidy(row[at["reference"]]) if "reference" in at else ""
        values["reference"] = reference or (f"due {values[due]}" if self._may_lack_reference else "")
        if "order_date" in at and tidy(row[at["order_date"]]):
            values["order_date"] = self.dates.read(row[at["order_date"]])
        named = "" if self._supplier_at is None else tidy(row[self._supplier_at])[:200]
        # An order's supplier may stand on its first line only.
        if supplier := named or self._suppliers.get(reference):
            values["supplier"] = supplier
            self._suppliers |= {reference: supplier} if reference else {}
        ordered = self.numbers.read(row[self.quantities[0]])
        received = sum(self.numbers.read(row[c]) for c in self.quantities[1:] if tidy(row[c]))
        # A line that is over stays in, with nothing to come, so that it closes the stored order.
        is_over = self._is_closed(row) or 0 <= ordered <= received
        return values | {"quantity": 0 if is_over else round(ordered - received, 9)}


def read_open_orders(
    tables: list[Table], options: OrderFileOptions, zone: tzinfo | None = None, known: Sequence[Answers] = ()
) -> Records[OpenOrder]:
    return read_orders(PURCHASES, tables, options, zone, known)


def read_orders(
    kind: OrderFile[Record],
    tables: list[Table],
    options: OrderFileOptions,
    zone: tzinfo | None,
    known: Sequence[Answers],
) -> Records[Record]:
    recalled = recall(tables, options, known)
    reading = choose_table(recalled, [kind.header_by_names, kind.header_by_data], kind.sheets)
    cells = _Cells(kind, reading, zone)
    read = {*cells.at.values(), *cells.marks, *reading.header.candidates.get("quantity", ())}
    question_dates_of_arrival(reading)
    tally = tally_for(reading, read | question_second_quantity(reading))
    rows: Rows = counted_once(reading, reading.rows(), cells.quantities[:1], [cells.at["product"]])
    if "reference" in cells.at:
        *placed, due = cells.dated
        own = [*placed, *cells.states, *(c for c in cells.closed if _is_on_first_lines(reading, c))]
        rows = with_order_fields(rows, cells.at["reference"], cells.at["product"], own, [due])
    else:
        detail = (
            "The file has no order references, so each order is known by its due date. When dates move, "
            "import the whole list with `mode=replace`, or the order will count twice."
        )
        reading.warnings.append(Notice(code="no_references", detail=detail))
    items: list[Any] = []
    lines: list[int] = []
    repeats: dict[tuple[str, str], int] = {}
    for line, row in rows:
        try:
            values = cells.values(row)
            identity = (values["reference"], values["product"])
            if identity in repeats:
                values["reference"] += f" ({repeats[identity] + 1})"
            items.append(validated(kind.record, values))
        except BadCell as fault:
            reading.set_aside(line, row, fault)
            continue
        lines.append(line)
        if items[-1].quantity:
            tally.add(row, items[-1].product, items[-1].quantity)
        repeats[identity] = repeats.get(identity, 0) + 1
        if len(items) > MOST_OPEN_ORDERS:
            raise TooLarge(f"The file has over {MOST_OPEN_ORDERS:,} order lines, the limit. Split it.")
    question_statuses(reading, unanswered(reading, tally), cells.states)
    answers = answers_after(reading, recalled)
    reading.finish()
    if options.where or options.exclude or options.bad_rows == "skip" or reading.skipped("filtered"):
        reading.require_rows()  # Otherwise a header alone says that nothing is on order.
    reading.warnings += _split_orders(repeats)
    summary = reading.summary(
        decimal=cells.numbers.convention.style,
        date_order=cells.dates.convention.style,
        products=len({item.product for item in items}),
        total_quantity=round(sum(item.quantity for item in items), 6),
        preview=preview_of(items),
    )
    return Records(items, lines, summary, reading.notices(), answers)


def _is_on_first_lines(reading: OrderReading, column: int) -> bool:
    """Whether the column belongs to the order and not to its lines: it is filled where the reference is."""
    references = reading.profile[reading.used["reference"]].cells
    return list(map(bool, reading.profile[column].cells)) == list(map(bool, references))


def _split_orders(repeats: dict[tuple[str, str], int]) -> list[Notice]:
    return [
        Notice(
            code="repeated_order_line",
            product=product,
            detail=f"Order {quoted(reference)} lists it {count} times. The later lines are stored with "
            "(2), (3) and so on after the reference.",
        )
        for (reference, product), count in repeats.items()
        if count > 1
    ][:20]
