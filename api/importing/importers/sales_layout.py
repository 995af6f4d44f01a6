"""Tells a long table of sales from a wide one, and finds its header."""

from dataclasses import replace

from api.importing import column_names
from api.importing.faults import NoTable
from api.importing.formats.table import Row
from api.importing.options import SalesFileOptions
from api.importing.parsing.dates import date_readings, is_written_as_date
from api.importing.parsing.header import Header, missing_columns, possible_headers
from api.importing.parsing.numbers import number_readings
from api.importing.vocabulary import is_total, key


def find_sales_header(top: dict[int, Row], options: SalesFileOptions) -> Header:
    required = ("date", "quantity") if options.product else ("product", "date", "quantity")
    headers = []
    for header in possible_headers(top, column_names.SALES, options):
        if options.layout in (None, "long") and all(field in header.candidates for field in required):
            return header
        headers.append(header)
    wide = []
    for header in headers:
        below = [row for line, row in top.items() if line > header.line][:5]
        if options.layout in (None, "dates_down") and (down := _dates_down(header, below, options)):
            wide.append(down)
        elif options.layout in (None, "dates_across") and (across := _dates_across(header, options)):
            wide.append(across)
    if wide:
        # A title such as `Period;2024-03-01;2024-03-31` passes too, but the real header names its columns.
        return max(wide, key=lambda header: (_is_named(header), len(header.names)))
    if options.layout in ("dates_down", "dates_across"):
        where = "a column of dates" if options.layout == "dates_down" else "a row of dates"
        raise NoTable(
            f"No header with {where} was found. Check `layout`, or set `header_row`.", "/query/layout"
        )
    refusal = missing_columns(headers, required)
    if not any("product" in header.candidates for header in headers):
        hint = (
            " For a file of one product, set `product`; for a column for each product, `layout=dates_down`."
        )
        raise NoTable(refusal.detail + hint, refusal.pointer)
    raise refusal


def _is_named(header: Header) -> bool:
    field = "date" if header.layout == "dates_down" else "product"
    name = key(header.names[header.candidates[field][0]])
    return any(name in rank for rank in column_names.SALES[field])


def _dates_down(header: Header, below: list[Row], options: SalesFileOptions) -> Header | None:
    if options.layout is None and ("product" in header.candidates or "quantity" in header.candidates):
        return None
    is_date = date_readings if "date" in header.candidates else is_written_as_date
    columns = header.candidates.get("date", [0])
    if len(header.names) < 2 or date_readings(header.names[columns[0]]):
        return None
    if not below and "date" in header.candidates:
        return replace(header, candidates={"date": columns}, layout="dates_down")
    dated = [row for row in below if columns[0] < len(row) and is_date(row[columns[0]])]
    if not dated or ("date" not in header.candidates and dated[0] is not below[0]):
        return None
    if options.layout is None and not any(
        number_readings(cell) for row in dated for column, cell in enumerate(row) if column != columns[0]
    ):
        return None
    return replace(header, candidates={"date": columns}, layout="dates_down")


def _dates_across(header: Header, options: SalesFileOptions) -> Header | None:
    is_date = date_readings if options.layout else is_written_as_date
    if is_date(header.names[0]):
        return None
    dated = [bool(is_date(name)) for name in header.names]
    if not any(dated):
        return None
    if "product" not in header.candidates:
        rest = zip(header.names[1:], dated[1:], strict=True)
        if sum(dated) < 2 or not all(is_dated or is_total(name) for name, is_dated in rest):
            return None
    candidates = {"product": [0]} | header.candidates
    return replace(header, candidates=candidates, layout="dates_across")
