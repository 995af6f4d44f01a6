"""Finds the products of a long file: in a column, in a fuller one, or in the headings of groups of rows."""

from collections.abc import Iterable
from itertools import islice

import numpy as np

from api.importing.column_names import PRODUCT
from api.importing.faults import listed, quoted
from api.importing.formats.table import Row
from api.importing.importers.product_column import product_column
from api.importing.options import SalesFileOptions
from api.importing.parsing.cells import tidy
from api.importing.parsing.dates import date_readings
from api.importing.parsing.guessing import fitting
from api.importing.parsing.header import columns_by_rank, is_chosen
from api.importing.parsing.reading import Reading, Rows
from api.importing.parsing.totals import totals_among
from api.importing.questions import choice, question
from api.importing.vocabulary import is_total, mentions_total

_HEADING = "(group heading)"
_ROWS_FOR_HEADINGS = 200
_DATES_COMPARED = 16


def _heading_of(row: Row) -> str | None:
    filled = [cell for cell in row if cell.strip()]
    is_label = len(filled) == 1 and any(map(str.isalnum, filled[0])) and not date_readings(filled[0])
    return filled[0] if is_label and not mentions_total(filled[0]) else None


def has_group_headings(rows: Iterable[Row], date_at: int) -> bool:
    """Whether a row with one cell stands above the first dated row."""
    heading = None
    for row in islice(rows, _ROWS_FOR_HEADINGS):
        if date_at < len(row) and date_readings(row[date_at]):
            return heading is not None
        heading = _heading_of(row) or heading
    return False


def choose_products(reading: Reading[SalesFileOptions]) -> None:
    """Sets the column that the reading uses as the product. A file of one product has none."""
    header, date_at = reading.header, reading.require("date")
    if reading.options.product or any(doubt.code == "missing_product" for doubt in header.doubts):
        return
    named = header.candidates.get("product")
    if named and (not has_group_headings(reading.admitted(), date_at) or _names_products(reading, named[0])):
        product_column(reading)
        return
    others = [header.read_as("product", c) for c in fitting("product", header, reading.profile)]
    first = next(filter(None, map(_heading_of, reading.admitted())), "")
    doubt = f"The products were taken from the headings above their rows, such as {quoted(first)}."
    reading.warn(question("group_headings", doubt, others, option="column", in_words=others[:1]))
    width = len(header.names)
    reading.reshape(lambda rows: _under_headings(rows, width, date_at), _HEADING)
    reading.used["product"] = width


def _names_products(reading: Reading[SalesFileOptions], column: int) -> bool:
    """Under headings, a column does not if it is empty, or if it is a description with gaps."""
    days = reading.profile[reading.used["date"]].cells
    cells = [cell for cell, day in zip(reading.profile[column].cells, days, strict=True) if day]
    filled = sum(map(bool, cells)) / max(len(cells), 1)
    is_description = column in columns_by_rank(reading.header, PRODUCT[-1:])
    return filled > (0.9 if is_description and not is_chosen("product", reading.options) else 0)


def _under_headings(rows: Rows, width: int, date_at: int) -> Rows:
    """Adds a column with the heading above each dated row. A row that names the heading again ends it."""
    heading = ""
    for line, row in rows:
        row += [""] * (width - len(row))
        label = next((cell for cell in row if cell.strip()), "")
        if found := _heading_of(row):
            heading, own = found, ""
        elif heading and heading in label and not date_readings(row[date_at]):
            heading, own = "", "Total"
        else:
            own = heading if row[date_at].strip() and not mentions_total(label) else ""
        yield line, [*row[:width], own, *row[width:]]


def totals_as_products(reading: Reading[SalesFileOptions], product_at: int) -> set[str]:
    """The products whose quantities, date by date, are the sums of their neighbours'."""
    profile = reading.profile
    days, products = profile[reading.used["date"]], profile[product_at]
    # The sample may end within its last date.
    compared = days.values[:-1] if len(days.values) > _DATES_COMPARED else days.values
    at_day = {day: index for index, day in enumerate(compared[:_DATES_COMPARED])}
    at_product = {product: index for index, product in enumerate(products.values)}
    if len(at_product) < 3 or len(at_day) < 2:
        return set()
    series = np.zeros((len(at_product), len(at_day)))
    quantities = profile[reading.used["quantity"]].numbers
    for product, day, quantity in zip(products.cells, days.cells, quantities, strict=True):
        if product in at_product and day in at_day:
            series[at_product[product], at_day[day]] += quantity or 0
    found = [products.values[index] for index in sorted(totals_among(products.values, series))]
    return set(left_out_as_totals(reading, found))


def left_out_as_totals(reading: Reading[SalesFileOptions], names: list[str]) -> list[str]:
    """Those of the `names` that `keep` does not claim, with a warning unless they are called totals."""
    kept = {reading.folded[name] for name in reading.options.keep}
    names = [name for name in names if reading.folded[name] not in kept]
    if unnamed := [tidy(name)[:200] for name in names if not is_total(name) and not mentions_total(name)]:
        doubt = f"Left out as totals, since they are the sums of their neighbours: {listed(unnamed)}."
        choices = [choice("it is a product", keep=name) for name in unnamed]
        reading.warn(question("total_left_out", doubt, choices, in_words=choices[:1], several=True))
    return names
