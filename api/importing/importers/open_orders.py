"""A file with a row for each line of a purchase order."""

from collections.abc import Iterable
from datetime import tzinfo
from typing import Any

from api.importing.column_names import OPEN_ORDER_SHEETS, OPEN_ORDERS
from api.importing.faults import BadCell, quoted
from api.importing.formats.table import Row, Table
from api.importing.importers.records import Records, find_header, preview_of, validated
from api.importing.limits import MOST_OPEN_ORDERS
from api.importing.options import FileOptions
from api.importing.parsing.cells import Ambiguous, code_of, tidy
from api.importing.parsing.dates import DateReader
from api.importing.parsing.header import Header
from api.importing.parsing.numbers import NumberReader
from api.importing.parsing.orders_in_rows import with_order_fields
from api.importing.parsing.reading import Reading
from api.importing.source import choose_table
from api.importing.vocabulary import CANCELLED, FINISHED, key
from domain.errors import TooLarge
from domain.schema import Notice
from models.open_orders import OpenOrder

_CLOSED = CANCELLED | FINISHED


class _Cells:
    """Turns a row into the fields of an open order."""

    def __init__(self, reading: Reading, zone: tzinfo | None) -> None:
        has_outstanding = "outstanding" in reading.header.candidates
        quantities = ["outstanding"] if has_outstanding else ["quantity", "received"]
        fields = ["reference", "product", "order_date", "arrival_date", *quantities]
        self.at = {field: column for field in fields if (column := reading.use(field)) is not None}
        self.states = [c for c in reading.header.candidates.get("status", []) if not reading.is_filtered(c)]
        if self.states:
            reading.used["status"] = self.states[0]
        self.dated = [self.at[field] for field in ("order_date", "arrival_date") if field in self.at]
        self._quantities = [self.at[field] for field in quantities if field in self.at]
        self.dates = DateReader(reading.options.date_order, zone, lambda: reading.cells(self.dated))
        self.numbers = NumberReader(reading.options.decimal, lambda: reading.cells(self._quantities))

    def values(self, row: Row) -> dict[str, Any]:
        at = self.at
        values: dict[str, Any] = {"product": code_of(row[at["product"]])}
        values["arrival_date"] = self.dates.read(row[at["arrival_date"]])
        values["reference"] = (
            tidy(row[at["reference"]]) if "reference" in at else f"due {values['arrival_date']}"
        )
        if "order_date" in at and tidy(row[at["order_date"]]):
            values["order_date"] = self.dates.read(row[at["order_date"]])
        ordered = self.numbers.read(row[self._quantities[0]])
        received = sum(self.numbers.read(row[c]) for c in self._quantities[1:] if tidy(row[c]))
        # A line that is over stays in, with nothing to come, so that it closes the stored order.
        is_over = any(key(row[column]) in _CLOSED for column in self.states) or 0 <= ordered <= received
        return values | {"quantity": 0 if is_over else round(ordered - received, 9)}


def read_open_orders(
    tables: list[Table], options: FileOptions, zone: tzinfo | None = None
) -> Records[OpenOrder]:
    def header_in(top: dict[int, Row]) -> Header:
        return find_header(
            top, OPEN_ORDERS, options, [["product"], ["arrival_date"], ["quantity", "outstanding"]]
        )

    reading = choose_table(tables, options, header_in, OPEN_ORDER_SHEETS)
    cells = _Cells(reading, zone)
    reading.warn_of_several_locations()
    rows: Iterable[tuple[int, Row]] = reading.rows()
    if "reference" in cells.at:
        *placed, due = cells.dated
        rows = with_order_fields(
            rows, cells.at["reference"], cells.at["product"], placed + cells.states, [due]
        )
    else:
        detail = (
            "The file has no order references, so each order is known by its due date. When dates move, "
            "import the whole list with `mode=replace`, or the order will count twice."
        )
        reading.warnings.append(Notice(code="no_references", detail=detail))
    items: list[OpenOrder] = []
    lines: list[int] = []
    repeats: dict[tuple[str, str], int] = {}
    for line, row in rows:
        try:
            values = cells.values(row)
            identity = (values["reference"], values["product"])
            if identity in repeats:
                values["reference"] += f" ({repeats[identity] + 1})"
            items.append(validated(OpenOrder, values))
        except (BadCell, Ambiguous) as fault:
            reading.set_aside(line, row, fault)
            continue
        lines.append(line)
        repeats[identity] = repeats.get(identity, 0) + 1
        if len(items) > MOST_OPEN_ORDERS:
            raise TooLarge(f"The file has over {MOST_OPEN_ORDERS:,} order lines, the limit. Split it.")
    if options.where or options.bad_rows == "skip":
        reading.require_rows()  # Otherwise a header alone says that nothing is on order.
    reading.warnings += _split_orders(repeats)
    summary = reading.summary(
        decimal=cells.numbers.convention.style,
        date_order=cells.dates.convention.style,
        products=len({item.product for item in items}),
        total_quantity=round(sum(item.quantity for item in items), 6),
        preview=preview_of(items),
    )
    return Records(items, lines, summary, reading.notices())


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
