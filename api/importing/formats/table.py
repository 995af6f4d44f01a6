"""A file as rows of text that can be read any number of times."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Literal

from api.importing.formats.encoding import encoding_of
from api.importing.limits import ROWS_SEARCHED_FOR_HEADER
from api.importing.options import SEPARATORS, FileOptions
from domain.errors import InvalidInput
from worker.questions import Question

FileFormat = Literal["csv", "xlsx", "xls", "ods"]
Row = list[str]

_SIZE_OF_TOP = 100_000
_OTHER_FORMATS = {
    rb"%PDF": "a PDF",
    rb"\x1f\x8b|7z\xbc\xaf|Rar!|BZh\d": "compressed",
    rb"\x89PNG|\xff\xd8\xff|GIF8": "a picture",
    rb"PAR1": "a Parquet file",
    rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table|head|meta)": "a web page or XML",
    rb'\s*(\[\s*)?\{\s*"': "JSON",
}


@dataclass(frozen=True)
class Table:
    """A text file with one separator, or one sheet of a workbook written out as text."""

    path: Path
    format: FileFormat = "csv"
    encoding: str = "utf-8"
    separator: str = "comma"
    sheet: str | None = None
    sheets: tuple[str, ...] = ()
    """All the workbook's visible sheets."""
    merged: tuple[tuple[int, range], ...] = ()
    """The column and the lines of each cell with digits that is merged over several rows."""
    encoding_doubt: Question | None = None
    """Set if the encoding is a guess."""

    def rows(self, after: int = 0) -> Iterator[tuple[int, Row]]:
        """Each row below line `after`, with the line on which it begins."""
        encoding = "utf-8-sig" if self.encoding == "utf-8" else self.encoding
        with self.path.open(encoding=encoding, newline="") as file:
            # Unless it is strict, the reader lets one stray quote swallow the rows that follow.
            reader = csv.reader(
                islice(file, after, None),
                delimiter=SEPARATORS[self.separator],
                skipinitialspace=True,
                strict=True,
            )
            line = first = after + 1
            try:
                for row in reader:
                    yield line, row
                    line = first + reader.line_num
            except csv.Error:
                raise InvalidInput(
                    f'Line {line} has a quotation mark (") that is not closed where its cell ends, or a '
                    f"cell of over {csv.field_size_limit():,} characters. Correct it.",
                    f"/lines/{line}",
                ) from None

    def top(self, after: int = 0) -> dict[int, Row]:
        """The first rows that are not empty, by line. A broken row is passed over, for it may be a title."""
        found: dict[int, Row] = {}
        size = 0
        for _ in range(10):
            try:
                for line, row in islice(self.rows(after), 10 * ROWS_SEARCHED_FOR_HEADER):
                    if any(cell.strip() for cell in row):
                        found[line] = row
                        size += len(row) + sum(map(len, row))
                    if len(found) >= ROWS_SEARCHED_FOR_HEADER or (size > _SIZE_OF_TOP and len(found) > 5):
                        break
                break
            except InvalidInput as error:
                after = int(error.pointer.rpartition("/")[2])
        return found


def text_tables(path: Path, options: FileOptions) -> list[Table]:
    """The ways to split a text file into cells, the likeliest first."""
    with path.open("rb") as file:
        start = file.read(4096)
    for signature, kind in _OTHER_FORMATS.items():
        if re.match(signature, start):
            raise InvalidInput(f"The file is {kind}. Send a CSV, xlsx, xls or ods file.")
    encoding, doubt = encoding_of(path, options.encoding)
    names = [options.separator] if options.separator else list(SEPARATORS)
    tables = [Table(path, "csv", encoding, name, encoding_doubt=doubt) for name in names]
    return sorted(tables, key=lambda table: -sum(len(row) > 1 for row in table.top().values()))
