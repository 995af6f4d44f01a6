"""Sales with a column for each product, or for each date.

An empty cell is zero from the product's first figure on, and nothing before it.
"""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from api.importing.faults import BadCell, quoted
from api.importing.formats.sheets_to_text import UNSAVED_FORMULA
from api.importing.formats.table import Row
from api.importing.importers.product_column import product_column, remedy_for_empty_products
from api.importing.importers.sales.cells import SalesCells, SalesLine
from api.importing.importers.sales.dates import dates_in_header, period_columns
from api.importing.importers.sales.products import left_out_as_totals
from api.importing.importers.sales.row_kinds import question_sales
from api.importing.importers.sales.wide_columns import is_dated, product_columns
from api.importing.importers.unused_columns import tally_for, unanswered, which_count
from api.importing.options import SalesFileOptions
from api.importing.parsing.cells import Remembered, tidy
from api.importing.parsing.dates import date_readings
from api.importing.parsing.orders_in_rows import counted_once
from api.importing.parsing.periods import year_of
from api.importing.parsing.profile import BLANK
from api.importing.parsing.reading import Reading
from api.importing.parsing.tally import Breakdown
from api.importing.parsing.totals import RunningTotal, totals_among
from api.importing.questions import choice, question
from api.importing.vocabulary import mentions_total
from domain.errors import InvalidInput
from domain.limits import MOST_PRODUCTS

SalesReading = Reading[SalesFileOptions]

_COLUMNS_COMPARED = 16


def _headings(
    reading: SalesReading, columns: list[int], texts: Sequence[str], read: Remembered[str]
) -> dict[int, str]:
    """The product or the date that heads each column."""
    line = reading.header.line
    try:
        headings = {column: read[text] for column, text in zip(columns, texts, strict=True)}
    except BadCell as fault:
        reading.finish()
        raise InvalidInput(f"Line {line}: {str(fault).removesuffix('.')}.", f"/lines/{line}") from None
    seen: set[str] = set()
    for heading in headings.values():
        if heading in seen:
            raise InvalidInput(
                f"Line {line}: {quoted(heading)} heads two columns. Add them up, or remove one.",
                f"/lines/{line}",
            )
        seen.add(heading)
    if not headings:
        raise InvalidInput(f"Line {line} names no column of quantities.", f"/lines/{line}")
    return headings


def _figures(cells: SalesCells) -> Remembered[float | None]:
    return Remembered(lambda text: None if tidy(text) in BLANK else cells.number_reader.read(text))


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


def lines_down(reading: SalesReading, cells: SalesCells) -> Iterator[SalesLine]:
    options, date_at = reading.options, reading.require("date")
    columns = cells.quantity_columns = product_columns(reading, cells)
    products = _headings(reading, columns, [reading.header.names[c] for c in columns], cells.products)
    figures, first_days = _figures(cells), _first_days(reading, cells, products)
    sign = -1.0 if options.sales_sign == "negative" else 1.0
    tally = tally_for(reading, {*columns, *reading.used.values()})
    lines_by_day: dict[str, int] = {}
    repeat, running, rows, total = None, RunningTotal(), 0, 0.0
    for line, row in counted_once(reading, reading.rows(), columns, [date_at]):
        try:
            day, values = cells.dates[row[date_at]], _read_figures(row, products, figures)
        except BadCell as fault:
            figure = sum(reading.profile.number[row[column]] or 0 for column in columns)
            if not reading.holds_no_data(line, row) and running.matches(figure, rows, total):
                reading.skip_as_sum(line)
            else:
                reading.set_aside(line, row, fault)
            running.mark(rows, total)
            continue
        if lines_by_day.setdefault(day, line) != line and not repeat:
            repeat = f"Lines {lines_by_day[day]} and {line} have the same date."
        figure = sum(filter(None, values))
        rows, total = rows + 1, total + figure
        tally.add(row, day, figure)
        for product, value in zip(products.values(), values, strict=True):
            if value is not None or day > first_days.get(product, day):
                yield product, day, sign * (value or 0.0) + 0.0, True
    splitting = {column: each for column, each in unanswered(reading, tally).items() if each.varies}
    if repeat and options.layout is None:
        _question_repeated_dates(reading, repeat, splitting, columns)


def _question_repeated_dates(
    reading: SalesReading, repeat: str, splitting: dict[int, Breakdown], columns: list[int]
) -> None:
    header, add_up = reading.header, choice("add the rows up", layout="dates_down")
    if splitting:
        column, breakdown = next(iter(splitting.items()))
        asked = which_count(reading, column, breakdown, repeat, "repeated_dates", everything=add_up)
    else:
        doubt = (
            f"{repeat} So this may not be a table with a column for each product. If it is, set "
            "`layout=dates_down` to add them up; if not, name its columns with `column=product:NAME` and "
            "`column=quantity:NAME`."
        )
        named = [
            header.read_as(field, column) for field in ("product", "quantity") for column in columns[:20]
        ]
        asked = question("repeated_dates", doubt, [add_up, *named], in_words=())
    reading.ask(asked)


def _first_days(reading: SalesReading, cells: SalesCells, products: dict[int, str]) -> dict[str, str]:
    """The date of each product's first figure. It takes a pass of its own: dates come in any order."""
    date_at, first_days = reading.used["date"], dict[str, str]()
    is_empty, dates = Remembered(lambda text: tidy(text) in BLANK), is_dated(cells)
    latest = ""
    for row in reading.admitted():
        if (day := dates[row[date_at]]) and (len(first_days) < len(products) or day < latest):
            for column, product in products.items():
                if day < first_days.get(product, "9") and not is_empty[row[column]]:
                    first_days[product], latest = day, max(latest, day)
    return first_days


def _date_columns(reading: SalesReading) -> list[int]:
    header = reading.header
    labels = {*header.candidates.get("product", ()), *header.candidates.get("year", ())}
    columns = [
        c for c, name in enumerate(header.names) if name and c not in labels and not reading.is_answered(c)
    ]
    if "month" in header.candidates:
        return [column for column in columns if year_of(header.names[column])]
    dated = {column for column in columns if date_readings(header.names[column])}
    periods = set(period_columns(header.names)).intersection(columns)
    dated = max(dated, periods, key=len)
    # Between two dates, a name with a digit in it is a mistyped date, which must not pass as a remark.
    span = range(min(dated, default=0), max(dated, default=0))
    return [
        c
        for c in columns
        if c in dated or (c in span and header.names[c][0].isdigit() and not mentions_total(header.names[c]))
    ]


def _total_rows(reading: SalesReading, product_at: int, columns: list[int]) -> set[str]:
    """The labels of the rows that add up their neighbours. It takes a pass of its own."""
    compared, number = columns[:: -(-len(columns) // _COLUMNS_COMPARED)], reading.profile.number
    labels: list[str] = []
    series = np.empty((MOST_PRODUCTS, len(compared)))
    unsaved = []
    for row in islice(reading.admitted(), MOST_PRODUCTS):
        series[len(labels)] = [number[row[column]] for column in compared]
        labels.append(row[product_at][:300])
        if row[columns[0]] == UNSAVED_FORMULA and mentions_total(labels[-1]):
            unsaved.append(labels[-1])
    found = totals_among(labels, series[: len(labels)])
    # A label that also heads a row of its own is a product, as with one row for each store.
    others = {label for index, label in enumerate(labels) if index not in found}
    names = dict.fromkeys(
        labels[index] for index in sorted(found) if labels[index] not in others and tidy(labels[index])
    )
    return set(left_out_as_totals(reading, [*names, *unsaved]))


def lines_across(reading: SalesReading, cells: SalesCells) -> Iterator[SalesLine]:
    options = reading.options
    has_products = "product" in reading.header.candidates and not (
        options.product and "year" in reading.header.candidates
    )
    product_at = product_column(reading) if has_products else None
    columns = cells.quantity_columns = _date_columns(reading)
    dates_of, figures = dates_in_header(reading, columns, cells.frequency), _figures(cells)
    by_year, dated = bool(reading.used.keys() & {"year", "month"}), set(columns)

    def days_of(row: Row) -> dict[int, str]:
        days = _headings(reading, columns, dates_of(row), cells.dates)
        return dict(sorted(days.items(), key=lambda entry: entry[1]))

    days = {} if by_year else days_of([])
    totals = set() if product_at is None else _total_rows(reading, product_at, columns)
    sums = [
        c
        for c in range(columns[0], len(reading.header.names))
        if c not in dated and reading.profile[c].kind == "number"
    ]
    tally = tally_for(reading, {*columns, *sums, *reading.used.values()})
    sign, remedy = -1.0 if options.sales_sign == "negative" else 1.0, remedy_for_empty_products(reading)
    labels = [column for field, column in reading.used.items() if field in ("product", "year", "month")]
    for line, row in counted_once(reading, reading.rows(), columns, labels):
        if product_at is not None and row[product_at][:300] in totals:
            reading.skip("total", line)
            continue
        try:
            product = options.product or "?" if product_at is None else cells.products[row[product_at]]
            if by_year:
                days = _days_of_row(row, dict(zip(columns, dates_of(row), strict=True)), cells)
            values = _read_figures(row, days, figures)
        except BadCell as fault:
            is_empty = product_at is not None and not tidy(row[product_at])
            reading.set_aside(line, row, fault, remedy if is_empty else None)
            continue
        first = next((index for index, value in enumerate(values) if value is not None), None)
        if first is None:
            reading.skip("empty", line)
            continue
        tally.add(row, product, sum(filter(None, values)))
        for day, value in zip(list(days.values())[first:], values[first:], strict=True):
            yield product, day, sign * (value or 0.0) + 0.0, True
    question_sales(reading, unanswered(reading, tally), sign)


def _days_of_row(row: Row, texts: dict[int, str], cells: SalesCells) -> dict[int, str]:
    """The dates in the row of a year or a month. Empty cells at its end are periods still to come."""
    filled = [column for column in texts if tidy(row[column]) not in BLANK]
    return {column: cells.dates[text] for column, text in texts.items() if filled and column <= filled[-1]}
