"""Opens a file of any format and finds the one table in it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from api.importing.faults import NoTable, listed, quoted
from api.importing.header import Header, check_named_columns
from api.importing.options import FileOptions
from api.importing.reading import Reading
from api.importing.table import Row, Table, text_tables
from api.importing.vocabulary import key
from api.importing.workbook import is_workbook, sheet_tables
from domain.errors import InvalidInput

HeaderFinder = Callable[[dict[int, Row]], Header]


@contextmanager
def open_table(
    path: Path, options: FileOptions, find_header: HeaderFinder, sheet_names: frozenset[str]
) -> Iterator[Reading]:
    """`find_header` picks the header among the first rows. Of several sheets, `sheet_names` are preferred."""
    with TemporaryDirectory(prefix="restock-sheets-") as folder:
        if is_workbook(path):
            found = list(_with_headers(sheet_tables(path, options.sheet, Path(folder)), options, find_header))
            found = [each for each in found if key(each.table.sheet or "") in sheet_names] or found
            if len(found) > 1:
                names = listed([each.table.sheet or "" for each in found])
                raise InvalidInput(
                    f"More than one sheet could be meant. Set `sheet` to one of {names}.", "/query/sheet"
                )
            reading = found[0]
        else:
            reading = next(_with_headers(text_tables(path, options), options, find_header))
        check_named_columns(reading.header, options)
        yield reading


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
