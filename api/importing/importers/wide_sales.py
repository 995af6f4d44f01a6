"""Sales with a column for each product, or for each date.

An empty cell is zero from the product's first figure on, and nothing before it.
"""

from collections.abc import Iterator
from contextlib import suppress

from api.importing.column_names import REMARKS
from api.importing.faults import BadCell, quoted
from api.importing.formats.table import Row
from api.importing.importers.sales_cells import SalesCells, SalesLine
from api.importing.options import SalesFileOptions
from api.importing.parsing.cells import Ambiguous, Remembered, tidy
from api.importing.parsing.dates import date_readings
from api.importing.parsing.header import Header
from api.importing.parsing.numbers import number_readings
from api.importing.parsing.reading import Reading
from api.importing.vocabulary import is_total, key
from domain.errors import InvalidInput

_EMPTY = {"", "-", "–", "—"}


def data_columns(reading: Reading) -> list[int]:
    """The columns that hold quantities."""
    header = reading.header
    label = header.column("date" if header.layout == "dates_down" else "product")
    columns = [
        column
        for column, name in enumerate(header.names)
        if name and column != label and column not in header.ignored and not reading.is_filtered(column)
    ]
    if header.layout == "dates_down":
        named = [c for c in columns if not is_total(header.names[c]) and key(header.names[c]) not in REMARKS]
        remarks = _columns_of_words(reading, named)
        return [column for column in named if column not in remarks]
    # Between two dates, a name with a digit in it is a mistyped date, which must not pass as a remark.
    dated = {column for column in columns if date_readings(header.names[column])}
    span = range(min(dated, default=0), max(dated, default=0))
    return [c for c in columns if c in dated or (c in span and header.names[c][0].isdigit())]


def _columns_of_words(reading: Reading, columns: list[int]) -> set[int]:
    """Columns with words and not one figure from top to bottom, such as remarks."""
    date_at, undecided, worded = reading.require("date"), set(columns), set[int]()
    is_date = Remembered(lambda text: bool(date_readings(text)))
    for row in reading.admitted():
        if is_date[row[date_at]]:
            filled = [column for column in undecided if row[column]]
            undecided.difference_update(column for column in filled if number_readings(row[column]))
            worded.update(column for column in filled if any(map(str.isalpha, row[column])))
        if not undecided:
            break
    return undecided & worded


def _headings(header: Header, columns: list[int], read: Remembered[str]) -> dict[int, str]:
    """The product or the date that heads each column."""
    try:
        headings = {column: read[header.names[column]] for column in columns}
    except (BadCell, Ambiguous) as fault:
        pointer = f"/query/{fault.option}" if isinstance(fault, Ambiguous) else f"/lines/{header.line}"
        raise InvalidInput(f"Line {header.line}: {str(fault).removesuffix('.')}.", pointer) from None
    seen: set[str] = set()
    for heading in headings.values():
        if heading in seen:
            raise InvalidInput(
                f"Line {header.line}: {quoted(heading)} heads two columns. Add them up, or remove one.",
                f"/lines/{header.line}",
            )
        seen.add(heading)
    if not headings:
        raise InvalidInput(f"Line {header.line} names no column of quantities.", f"/lines/{header.line}")
    return headings


def _figures(cells: SalesCells) -> Remembered[float | None]:
    return Remembered(lambda text: None if tidy(text) in _EMPTY else cells.number_reader.read(text))


def _read_figures(
    row: Row, headings: dict[int, str], figures: Remembered[float | None]
) -> list[float | None]:
    values = []
    for column, heading in headings.items():
        try:
            values.append(figures[row[column]])
        except BadCell as fault:
            raise BadCell(f"under {quoted(heading)}, {fault}") from None
    return values


def lines_down(reading: Reading, options: SalesFileOptions, cells: SalesCells) -> Iterator[SalesLine]:
    date_at = reading.require("date")
    products = _headings(reading.header, cells.quantity_columns, cells.products)
    figures = _figures(cells)
    first_days = _first_days(reading, cells, products)
    sign = -1.0 if options.sales_sign == "negative" else 1.0
    lines_by_day: dict[str, int] = {}
    for line, row in reading.rows():
        try:
            day, values = cells.dates[row[date_at]], _read_figures(row, products, figures)
        except (BadCell, Ambiguous) as fault:
            reading.set_aside(line, row, fault)
            continue
        if lines_by_day.setdefault(day, line) != line and options.layout is None:
            raise InvalidInput(
                f"Lines {lines_by_day[day]} and {line} have the same date, so this may not be a table with a "
                "column for each product. If it is, set `layout=dates_down` to add them up; if not, name its "
                "columns with `column=product:NAME` and `column=quantity:NAME`.",
                "/query/layout",
            )
        for product, value in zip(products.values(), values, strict=True):
            if value is not None or day > first_days.get(product, day):
                yield product, day, sign * (value or 0.0) + 0.0, True


def _first_days(reading: Reading, cells: SalesCells, products: dict[int, str]) -> dict[str, str]:
    """The date of each product's first figure. It takes a pass of its own: dates come in any order."""
    date_at, first_days = reading.used["date"], dict[str, str]()
    is_empty = Remembered(lambda text: tidy(text) in _EMPTY)
    latest = ""
    for row in reading.admitted():
        with suppress(BadCell, Ambiguous):  # The main pass reports these.
            day = cells.dates[row[date_at]]
            if len(first_days) < len(products) or day < latest:
                for column, product in products.items():
                    if day < first_days.get(product, "9") and not is_empty[row[column]]:
                        first_days[product], latest = day, max(latest, day)
    return first_days


def lines_across(reading: Reading, options: SalesFileOptions, cells: SalesCells) -> Iterator[SalesLine]:
    product_at = reading.require("product")
    days = _headings(reading.header, cells.quantity_columns, cells.dates)
    days = dict(sorted(days.items(), key=lambda entry: entry[1]))
    reading.warn_of_several_locations()
    figures = _figures(cells)
    sign = -1.0 if options.sales_sign == "negative" else 1.0
    for line, row in reading.rows():
        try:
            product, values = cells.products[row[product_at]], _read_figures(row, days, figures)
        except (BadCell, Ambiguous) as fault:
            reading.set_aside(line, row, fault)
            continue
        first = next((index for index, value in enumerate(values) if value is not None), None)
        if first is None:
            reading.skip("empty", line)
            continue
        for day, value in zip(list(days.values())[first:], values[first:], strict=True):
            yield product, day, sign * (value or 0.0) + 0.0, True
