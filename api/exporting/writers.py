"""Writes tables as CSV or xlsx, so that a user's text stays text."""

import csv
import io
import re
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from itertools import islice
from typing import Any

from api.exporting.sheet import Sheet
from domain.errors import TooLarge

MOST_ROWS_IN_A_SHEET = 1_048_575
MOST_ROWS_IN_A_FURTHER_SHEET = 100_000
# Where a cell can begin with a formula, by decimal mark: at the text's start, and after whatever a
# spreadsheet with another separator than the file's takes for the end of a cell or a row.
_FORMULA_STARTS = {
    mark: re.compile(rf"""^(?= *[=+\-@\t\r])|(?<=[{other}\t\r\n])(?=[ "]*[=+\-@])""")
    for mark, other in {".": ";", ",": ","}.items()
}


def _as_text(value: Any, decimal_mark: str) -> Any:
    if isinstance(value, str):
        # A spreadsheet runs such a cell as a formula unless an apostrophe leads it. Import takes that off.
        return _FORMULA_STARTS[decimal_mark].sub("'", value)
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        text = repr(value + 0.0)
        return (
            (format(Decimal(text), "f") if "e" in text else text)
            .removesuffix(".0")
            .replace(".", decimal_mark)
        )
    return value


def as_csv(sheet: Sheet, decimal_mark: str = ".") -> bytes:
    """Where the comma is the decimal mark, spreadsheets expect semicolons between the cells."""
    file = io.StringIO()
    writer = csv.writer(file, delimiter=";" if decimal_mark == "," else ",")
    writer.writerow([_as_text(column, decimal_mark) for column in sheet.columns])
    writer.writerows([_as_text(value, decimal_mark) for value in row] for row in sheet.rows())
    text = file.getvalue()
    # Excel reads accents rightly only after a byte-order mark, which other programs trip over.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def as_xlsx(sheets: Sequence[Sheet]) -> bytes:
    """The first sheet whole, and those of the others that have rows."""
    import xlsxwriter

    first = list(islice(sheets[0].rows(), MOST_ROWS_IN_A_SHEET + 1))
    if len(first) > MOST_ROWS_IN_A_SHEET:
        raise TooLarge(f"An Excel sheet holds at most {MOST_ROWS_IN_A_SHEET:,} rows. Export it as CSV.")
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"constant_memory": True}) as workbook:
        _write_sheet(workbook, sheets[0], first)
        for sheet in sheets[1:]:
            rows = list(islice(sheet.rows(), MOST_ROWS_IN_A_FURTHER_SHEET + 1))
            if len(rows) > MOST_ROWS_IN_A_FURTHER_SHEET:
                rows = [[f"Too long for this workbook. Export it alone, with table={sheet.name}."]]
            if rows:
                _write_sheet(workbook, sheet, rows)
    return file.getvalue()


def _write_sheet(workbook: Any, sheet: Sheet, rows: Sequence[Sequence[Any]]) -> None:
    page = workbook.add_worksheet(sheet.name.capitalize())
    shapes = {"text": "@", "date": "yyyy-mm-dd", "whole": "#,##0", "number": "#,##0.00#", "small": "General"}
    plain = {kind: workbook.add_format({"num_format": shape}) for kind, shape in shapes.items()}
    ruled = {kind: workbook.add_format({"num_format": shape, "top": 1}) for kind, shape in shapes.items()}
    heading = workbook.add_format({"bold": True, "bg_color": "#E8ECF1"})
    for column, name in enumerate(sheet.columns):
        shown = [row[column] for row in rows[:500] if column < len(row)]
        longest = max((12 if isinstance(value, float) else len(str(value)) for value in shown), default=0)
        page.set_column(column, column, min(max(longest, len(name) + 2) + 2, 70))
        page.write_string(0, column, name, heading)
    group = None
    for index, row in enumerate(rows, 1):
        formats = ruled if sheet.grouped_by and row[: sheet.grouped_by] != group else plain
        group = row[: sheet.grouped_by]
        for column, value in enumerate(row):
            _write_cell(page, index, column, value, formats)
    page.freeze_panes(1, 0)
    page.autofilter(0, 0, len(rows), len(sheet.columns) - 1)
    page.repeat_rows(0)
    page.set_landscape()
    page.fit_to_pages(1, 0)


def _write_cell(page: Any, row: int, column: int, value: Any, formats: dict[str, Any]) -> None:
    if isinstance(value, str) and value.startswith("<r>") and value.endswith("</r>"):
        # The library would pass such text into the file as its own markup.
        page.write_rich_string(row, column, value[:1], value[1:2], value[2:], formats["text"])
    elif isinstance(value, str):
        page.write_string(row, column, value, formats["text"])
    elif value is None:
        page.write_blank(row, column, None, formats["text"])
    elif isinstance(value, bool):
        page.write_boolean(row, column, value, formats["small"])
    elif isinstance(value, date):
        page.write_datetime(row, column, value, formats["date"])
    else:
        kind = "whole" if value == int(value) else "small" if abs(value) < 0.01 else "number"
        page.write_number(row, column, value, formats[kind])
