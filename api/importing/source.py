"""Opens a file of any format and finds the one table in it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from api.importing.faults import NoTable, listed, quoted
from api.importing.formats.table import Row, Table, text_tables
from api.importing.formats.workbook import is_workbook, sheet_tables
from api.importing.options import FileOptions
from api.importing.parsing.header import Header, check_named_columns
from api.importing.parsing.reading import Reading
from api.importing.vocabulary import key
from domain.errors import InvalidInput

HeaderFinder = Callable[[dict[int, Row]], Header]


@contextmanager
def tables_in(path: Path, options: FileOptions) -> Iterator[list[Table]]:
    """The tables that a file may hold. Unpacking a workbook is slow, so do this before a transaction."""
    if not is_workbook(path):
        yield text_tables(path, options)
        return
    with TemporaryDirectory(prefix="restock-sheets-") as folder:
        yield sheet_tables(path, options.sheet, Path(folder))


def choose_table(
    tables: list[Table], options: FileOptions, find_header: HeaderFinder, sheet_names: frozenset[str]
) -> Reading:
    """`find_header` picks the header among the first rows. Of several sheets, `sheet_names` are preferred."""
    readings = _with_headers(tables, options, find_header)
    found = [next(readings)]
    if found[0].table.sheet is not None:
        found += readings
        found = [each for each in found if key(each.table.sheet or "") in sheet_names] or found
    if len(found) > 1:
        names = listed([each.table.sheet or "" for each in found])
        raise InvalidInput(
            f"More than one sheet could be meant. Set `sheet` to one of {names}.", "/query/sheet"
        )
    check_named_columns(found[0].header, options)
    return found[0]


def _with_headers(tables: list[Table], options: FileOptions, find_header: HeaderFinder) -> Iterator[Reading]:
    """The tables that have a header. If none has, the first one's refusal is raised."""
    refusals, found = [], False
    for table in tables:
        top = table.top(after=(options.header_row or 1) - 1)
        try:
            if top:
                yield Reading(table, find_header(top), options)
                found = True
        except NoTable as refusal:
            sheet = f"Sheet {quoted(table.sheet)}: " if table.sheet else ""
            refusals.append(InvalidInput(sheet + refusal.detail, refusal.pointer))
    if refusals and not found:
        raise refusals[0]
    if not found:
        for table in tables[:1]:
            for _ in table.rows():  # A broken quote, if that is the cause, is named here.
                pass
        below = " from `header_row` on" if options.header_row else ""
        raise InvalidInput(f"The file is empty{below}. Export it again, with a row of column names.")
