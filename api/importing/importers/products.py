"""A file with a row for each product: its terms, its stock, or both."""

from collections.abc import Callable
from datetime import tzinfo
from typing import Any

from api.importing.column_names import PRODUCT_SHEETS, PRODUCTS
from api.importing.faults import BadCell, quoted
from api.importing.formats.table import Row, Table
from api.importing.importers.records import Records, find_header, preview_of, validated
from api.importing.options import ProductFileOptions
from api.importing.parsing.cells import Ambiguous, code_of, tidy
from api.importing.parsing.dates import DateReader
from api.importing.parsing.header import Header
from api.importing.parsing.numbers import NumberReader
from api.importing.parsing.reading import Reading
from api.importing.parsing.terms import lead_time_in_periods, share_of, time_unit, weekdays_of
from api.importing.source import choose_table
from domain.demand.periods import Frequency
from domain.errors import TooLarge
from domain.inventory.terms import SCHEDULED_TERMS
from domain.limits import MOST_PRODUCTS
from domain.schema import Notice
from models.products import StoredProduct

_MONEY = (*SCHEDULED_TERMS, "stock_value")
_TERMS = [field for field in PRODUCTS if field not in ("product", "location")]


class _Cells:
    """Turns a row into the fields of a product."""

    def __init__(self, reading: Reading, frequency: Frequency, zone: tzinfo | None) -> None:
        self._names, self._product_at = reading.header.names, reading.require("product")
        self._columns = {field: c for field in _TERMS if (c := reading.use(field)) is not None}
        counted = [self._columns["on_hand_date"]] if "on_hand_date" in self._columns else []
        self.dates = DateReader(reading.options.date_order, zone, lambda: reading.cells(counted))
        self.numbers = NumberReader(reading.options.decimal, lambda: reading.cells(numeric))
        unit = (
            time_unit(self._names[self._columns.get("lead_time", 0)])
            if "lead_time" in self._columns
            else None
        )
        self._readers: dict[str, Callable[[str], Any]] = {
            "on_hand_date": self.dates.read,
            "lead_time": lambda text: lead_time_in_periods(text, unit or frequency, frequency, self.numbers),
            "fill_rate": lambda text: share_of(text, self.numbers),
            "order_days": weekdays_of,
            "delivery_days": weekdays_of,
            "unmet": lambda text: tidy(text).lower(),
            "supplier": tidy,
            "category": lambda text: {"category": tidy(text)},
        }
        numeric = [
            c for field, c in self._columns.items() if field == "fill_rate" or field not in self._readers
        ]
        if "lead_time" in self._columns and frequency != "day":
            detail = (
                f"Lead times were rounded up to whole {frequency}s, the site's period."
                if unit
                else f"Lead times with no unit were read as {frequency}s, the site's period. If they are "
                "days, name the column `Lead time (days)`."
            )
            reading.warnings.append(Notice(code="lead_time_unit", detail=detail))

    def values(self, row: Row) -> dict[str, Any]:
        values: dict[str, Any] = {"product": code_of(row[self._product_at])}
        for field, column in self._columns.items():
            if text := tidy(row[column]).strip("-–"):
                read = self._readers.get(
                    field, self.numbers.read_money if field in _MONEY else self.numbers.read
                )
                try:
                    value = None if text.lower() == "null" else read(row[column])
                except BadCell as fault:
                    raise BadCell(f"under {quoted(self._names[column])}, {fault}") from None
                values["groups" if field == "category" else field] = value
        if "on_hand" not in values:
            values.pop("on_hand_date", None)
        return values


def read_products(
    tables: list[Table], options: ProductFileOptions, frequency: Frequency = "day", zone: tzinfo | None = None
) -> Records[StoredProduct]:
    """An empty cell leaves the stored term as it is, and `null` clears it."""

    def header_in(top: dict[int, Row]) -> Header:
        return find_header(top, PRODUCTS, options, [["product"], ["on_hand", *_TERMS]])

    reading = choose_table(tables, options, header_in, PRODUCT_SHEETS)
    cells = _Cells(reading, frequency, zone)
    reading.warn_of_several_locations()
    items: dict[str, StoredProduct] = {}
    lines: dict[str, int] = {}
    for line, row in reading.rows():
        try:
            values = cells.values(row)
            if len(values) == 1:
                reading.skip("no_terms", line)
                continue
            item = validated(StoredProduct, values)
            if item.product in items:
                item = _combined(items[item.product], item, lines[item.product], options)
        except (BadCell, Ambiguous) as fault:
            reading.set_aside(line, row, fault)
            continue
        items[item.product] = item
        lines.setdefault(item.product, line)
        if len(items) > MOST_PRODUCTS:
            raise TooLarge(f"The file has over {MOST_PRODUCTS:,} products, the limit for a site.")
    reading.require_rows()
    found = list(items.values())
    summary = reading.summary(
        decimal=cells.numbers.convention.style,
        date_order=cells.dates.convention.style,
        products=len(found),
        preview=preview_of(found),
    )
    return Records(found, list(lines.values()), summary, reading.notices())


def _combined(
    first: StoredProduct, again: StoredProduct, line: int, options: ProductFileOptions
) -> StoredProduct:
    repeat = f"{quoted(first.product)} is also on line {line}"
    if options.repeated_products == "refuse":
        raise BadCell(f"{repeat}; list it once, or set `repeated_products=add_stock` to add up its stock")
    old, new = (item.model_dump(mode="json", exclude_unset=True) for item in (first, again))
    for field in old.keys() & new.keys() - {"on_hand"}:
        if old[field] != new[field]:
            raise BadCell(f"{repeat}, with another `{field}`")
    counts = [item.on_hand for item in (first, again) if item.on_hand is not None]
    return validated(StoredProduct, old | new | ({"on_hand": round(sum(counts), 9)} if counts else {}))
