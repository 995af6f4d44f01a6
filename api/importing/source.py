"""Opens a file of any format and finds the one table in it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from api.importing.faults import NoTable, listed, quoted
from api.importing.formats.table import Row, Table, text_tables
from api.importing.formats.workbook import is_workbook, sheet_tables
from api.importing.memory import Options, Recalled
from api.importing.options import FileOptions
from api.importing.parsing.header import Header, check_named_columns
from api.importing.parsing.reading import Reading
from api.importing.questions import choice, question, refusal
from api.importing.vocabulary import key
from domain.errors import InvalidInput
from worker.questions import Unclear

HeaderFinder = Callable[[dict[int, Row], Options], Header]


@contextmanager
def tables_in(path: Path, options: FileOptions) -> Iterator[list[Table]]:
    """The tables that a file may hold. Unpacking a workbook is slow, so do this before a transaction."""
    if not is_workbook(path):
        yield text_tables(path, options)
        return
    with TemporaryDirectory(prefix="restock-sheets-") as folder:
        yield sheet_tables(path, options.sheet, Path(folder))


def choose_table(
    file: Recalled[Options], finders: Sequence[HeaderFinder[Options]], sheet_names: frozenset[str]
) -> Reading[Options]:
    """Each of the `finders` picks a header among the first rows; the next is tried if no table has one.

    Of several sheets, `sheet_names` are preferred.
    """
    found = _with_headers(file.tables, file.options, finders)
    found = [each for each in found if key(each[0].sheet or "") in sheet_names] or found
    if len(found) > 1:
        names = [table.sheet or "" for table, _ in found]
        doubt = f"More than one sheet could be meant. Set `sheet` to one of {listed(names)}."
        raise refusal([question("sheet", doubt, [choice(n, sheet=n) for n in names], in_words=())])
    table, header = found[0]
    reading = Reading(table, header, file.options, file.remembered)
    if doubt_of_encoding := table.encoding_doubt:
        if doubt_of_encoding.required:
            reading.doubts.insert(0, doubt_of_encoding)
        # A known column name with an accent proves the encoding.
        elif doubt_of_encoding.choices and all(header.names[c].isascii() for c in header.claimed):
            reading.warn(doubt_of_encoding)
    check_named_columns(header, file.options)
    return reading


def _with_headers(
    tables: list[Table], options: Options, finders: Sequence[HeaderFinder[Options]]
) -> list[tuple[Table, Header]]:
    """The sheets that have a header, or the first way to split a text file that gives one."""
    refusals: list[tuple[Table, NoTable]] = []
    for find_header in finders:
        found, refusals = [], []
        for table in tables:
            try:
                if top := table.top(after=(options.header_row or 1) - 1):
                    found.append((table, find_header(top, options)))
                    if table.sheet is None:
                        break
            except NoTable as error:
                refusals.append((table, error))
        if found:
            return found
    if refusals:
        raise _no_table(*refusals[0])
    for table in tables[:1]:
        for _ in table.rows():  # A broken quote, if that is the cause, is named here.
            pass
    below = " from `header_row` on" if options.header_row else ""
    raise InvalidInput(f"The file is empty{below}. Export it again, with a row of column names.")


def _no_table(table: Table, error: NoTable) -> InvalidInput:
    if table.encoding_doubt and table.encoding_doubt.required:
        return refusal([table.encoding_doubt])
    detail = (f"Sheet {quoted(table.sheet)}: " if table.sheet else "") + error.detail
    questions = [each.model_copy(update={"required": True}) for each in error.questions]
    return Unclear(detail, questions, [(error.pointer, detail)])
