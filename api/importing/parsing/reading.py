"""One pass over a table's rows, with the record of what was read, skipped and refused."""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from itertools import chain, islice
from typing import Any

from api.importing.faults import BadCell, BadRows, listed
from api.importing.formats.table import Row, Table
from api.importing.limits import BAD_ROWS_LISTED, MOST_CELLS
from api.importing.options import FileOptions
from api.importing.parsing.cells import Ambiguous, Remembered, tidy
from api.importing.parsing.header import Header
from api.importing.summary import FileSummary, SkippedRows
from api.importing.vocabulary import is_total, mentions_total
from domain.errors import InvalidInput, TooLarge
from domain.schema import Notice

_SAMPLE_CELLS = 200_000
_DATA_IN_ONE_CELL = re.compile(r"[;\t|,].*[;\t|,]\s*\"?[-\d]|^[^\s,;]+[;\t|,]\"?[-\d]")


class Reading:
    def __init__(self, table: Table, header: Header, options: FileOptions) -> None:
        self.table, self.header, self.options = table, header, options
        self.warnings: list[Notice] = []
        self.used: dict[str, int] = {}
        self._skipped: Counter[str] = Counter()
        self._skipped_lines: dict[str, list[int]] = {}
        self._bad_rows: dict[int, str] = {}
        self._rows_seen = 0
        self._folded = Remembered(lambda text: tidy(text).casefold())
        self._wanted: dict[int, set[str]] = {}
        for name, _, value in (pair.partition(":") for pair in options.where):
            for column in header.named(name):
                self._wanted.setdefault(column, set()).add(tidy(value).casefold())

    def use(self, field: str) -> int | None:
        """The field's column, which the summary will name."""
        column = self.header.column(field)
        if column is not None:
            self.used[field] = column
        return column

    def require(self, field: str) -> int:
        """The column of a field without which the header would not have been chosen."""
        self.use(field)
        return self.used[field]

    def is_filtered(self, column: int) -> bool:
        return column in self._wanted

    def _below_header(self) -> Iterator[tuple[int, Row]]:
        """Short rows cost as much as the header is wide, so a small file could otherwise take hours."""
        rows = self.table.rows(after=self.header.line)

        def past_the_limit() -> Iterator[tuple[int, Row]]:
            if next(rows, None):
                raise TooLarge(f"The file has over {MOST_CELLS:,} cells, the limit. Split it.")
            yield from ()

        return chain(islice(rows, MOST_CELLS // len(self.header.names)), past_the_limit())

    def cells(self, columns: Collection[int]) -> Iterator[str]:
        """These columns from top to bottom, in a pass of their own."""
        for _, row in self._below_header():
            yield from (row[column] for column in columns if column < len(row))

    def admitted(self) -> Iterator[Row]:
        """The rows that `where` admits, in a pass of their own."""
        width = len(self.header.names)
        for _, row in self._below_header():
            if row and self._admits(row := row + [""] * (width - len(row))):
                yield row

    def sample(self) -> Iterator[Row]:
        return islice(self.admitted(), 1 + _SAMPLE_CELLS // len(self.header.names))

    def _admits(self, row: Row) -> bool:
        return all(self._folded[row[column]] in values for column, values in self._wanted.items())

    def rows(self) -> Iterator[tuple[int, Row]]:
        """The rows below the header that `where` admits, each at least as wide as the header."""
        width = len(self.header.names)
        for line in range(1, self.header.line):
            self.skip("title", line)
        for line, row in self._below_header():
            self._rows_seen += 1
            if len(row) != width:
                if not row:
                    self.skip("empty", line)
                    continue
                if len(row) < width:
                    row += [""] * (width - len(row))
                elif self.table.format == "csv" and tidy("".join(row[width:])):
                    # The cells may have shifted, as when 1,5 stands unquoted between commas.
                    cause = f"it has more cells than the {width} column names; quote a cell with a separator"
                    self.refuse(line, cause)
                    continue
            if self._wanted and not self._admits(row):
                self.skip("filtered", line)
                continue
            yield line, row
        if self._bad_rows and self.options.bad_rows == "refuse":
            raise BadRows(self._bad_rows)

    @property
    def rows_read(self) -> int:
        return self._rows_seen - self._skipped.total() + self._skipped["title"]

    def skip(self, reason: str, line: int) -> None:
        self._skipped[reason] += 1
        if self._skipped[reason] <= 10:
            self._skipped_lines.setdefault(reason, []).append(line)

    def refuse(self, line: int, cause: str) -> None:
        self.skip("bad_row", line)
        if len(self._bad_rows) < BAD_ROWS_LISTED:
            self._bad_rows[line] = f"Line {line}: {cause.removesuffix('.')}."
        elif self.options.bad_rows == "refuse":
            raise BadRows(self._bad_rows)

    def set_aside(self, line: int, row: Row, fault: BadCell | Ambiguous) -> None:
        """Deal with a row that could not be read: skip it if it holds no data, else refuse it."""
        if isinstance(fault, Ambiguous):
            raise InvalidInput(f"Line {line}: {fault}", f"/query/{fault.option}")
        reason = self._holds_no_data(line, [tidy(cell) for cell in row])
        if reason:
            self.skip(reason, line)
        else:
            self.refuse(line, str(fault))

    def _holds_no_data(self, line: int, cells: Row) -> str | None:
        filled = [cell for cell in cells if cell]
        if not filled:
            return "empty"
        if cells[: len(self.header.names)] == self.header.names:
            return "repeated_header"
        labels = [cells[self.used[field]] for field in ("product", "date") if field in self.used]
        # Total Quartz 5W30 with a date is a product; Total March with no date is not.
        if any(map(is_total, labels)) or (
            (not all(labels) or ("date" in self.used and mentions_total(labels[-1])))
            and any(map(mentions_total, filled[:5]))
        ):
            return "total"
        if len(filled) == 1 and not _DATA_IN_ONE_CELL.search(filled[0][:300]):
            return "note"
        is_rule = not any(character.isalnum() for character in "".join(filled))
        is_units = line == self.header.line + 1 and not any(c.isdigit() for c in "".join(filled))
        return "note" if is_rule or (is_units and (len(labels) == 2 or not all(labels))) else None

    def require_rows(self) -> None:
        """A failed export leaves a bare header, which must not pass for a day without sales."""
        if self.rows_read:
            return
        if self._bad_rows:
            raise InvalidInput(f"No row can be read. {next(iter(self._bad_rows.values()))}")
        reasons = ", ".join(f"{count} {reason}" for reason, count in self._skipped.items())
        raise InvalidInput(
            f"The file has no rows to import below its header on line {self.header.line}"
            + (f" (skipped: {reasons})." if reasons else ".")
        )

    def warn_of_several_locations(self) -> None:
        for column in self.header.candidates.get("location", [])[:1]:
            places = sorted({tidy(row[column]) for row in self.sample()} - {"", self.header.names[column]})
            if len(places) > 1 and not self.is_filtered(column):
                detail = (
                    f"The rows of {listed(places)} were all taken for this one site. To read one of them, "
                    f"set `where={self.header.names[column]}:{places[0]}`."
                )
                self.warnings.append(Notice(code="several_locations", detail=detail))

    def notices(self) -> list[Notice]:
        notices = [Notice(code="bad_row", detail=detail) for detail in self._bad_rows.values()]
        if count := self._skipped["no_product"]:
            first = self._skipped_lines["no_product"][0]
            detail = f"Order lines with no product code were left out: {count:,}, the first on line {first}."
            notices.append(Notice(code="no_product", detail=detail))
        return self.warnings + notices

    def summary(self, data_columns: Collection[int] = (), **findings: Any) -> FileSummary:
        names, is_text = self.header.names, self.table.format == "csv"
        read = {*self.used.values(), *data_columns, *self._wanted}
        return FileSummary(
            format=self.table.format,
            sheet=self.table.sheet,
            encoding=self.table.encoding if is_text else None,
            separator=self.table.separator if is_text else None,
            header_row=self.header.line,
            layout=self.header.layout,
            columns={field: names[column] for field, column in self.used.items()},
            unused_columns=[name for column, name in enumerate(names) if name and column not in read][:50],
            rows=self.rows_read,
            skipped=[
                SkippedRows(reason=reason, count=self._skipped[reason], lines=lines)
                for reason, lines in self._skipped_lines.items()
            ],
            **findings,
        )
