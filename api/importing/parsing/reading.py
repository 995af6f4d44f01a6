"""One pass over a table's rows, with the record of what was read, skipped, doubted and refused."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import chain, islice
from typing import Any, Generic, TypeVar

from api.importing.faults import BadCell, listed, quoted
from api.importing.formats.table import Row, Table
from api.importing.limits import BAD_ROWS_LISTED, MOST_CELLS
from api.importing.options import BY_VALUE, FileOptions
from api.importing.parsing.cells import Remembered, series_of, tidy
from api.importing.parsing.header import Header
from api.importing.parsing.profile import Profile
from api.importing.parsing.tally import MOST_VALUES
from api.importing.questions import choice, question, refusal
from api.importing.summary import FileSummary, SkippedRows
from api.importing.vocabulary import is_total, mentions_total
from domain.errors import InvalidInput, TooLarge
from domain.schema import Notice
from worker.questions import Question

Options = TypeVar("Options", bound=FileOptions, covariant=True)
Rows = Iterable[tuple[int, Row]]

_SAMPLE_CELLS = 200_000
_PROFILE_CELLS, _PROFILE_ROWS = 100_000, 2_000
_MOST_WORTH_SKIPPING = 0.05
_ENOUGH_BAD_ROWS = 10_000
_MOST_SLIGHT_DOUBTS = 20
_DATA_IN_ONE_CELL = re.compile(r"[;\t|,].*[;\t|,]\s*\"?[-\d]|^[^\s,;]+[;\t|,]\"?[-\d]")


class Reading(Generic[Options]):
    """Doubts do not stop it: it goes on with the likeliest answer, and `finish` raises them all.

    `remembered` holds the options that came from the site's memory. Its `date_order` and `decimal` are not
    in `options`, since they hold only where the file leaves them open.
    """

    def __init__(
        self, table: Table, header: Header, options: Options, remembered: Mapping[str, Any] | None = None
    ) -> None:
        self.table, self.header, self.options = table, header, options
        self.remembered = dict(remembered or {})
        self.warnings: list[Notice] = []
        self.doubts = list(header.doubts)
        self.slight_doubts = list(header.slight_doubts)
        self.used: dict[str, int] = {}
        self.values_seen: dict[int, set[str]] = {}
        """By column, the values that an option about it did not name."""
        self._line = header.line
        self._skipped: Counter[str] = Counter()
        self._skipped_lines: dict[str, list[int]] = {}
        self._bad_rows: dict[int, str] = {}
        self._remedies: dict[str, Question] = {}
        self._rows_seen = 0
        self._reshapers: list[Callable[[Rows], Rows]] = []
        self.folded = Remembered(lambda text: tidy(text).casefold())
        self._wanted, self._unwanted = self.values_of("where"), self.values_of("exclude")
        for column, values in self.values_of("returns").items():
            self._wanted.get(column, set()).update(values)
        self._answered = {column for option in BY_VALUE for column in self.values_of(option)}
        series = Remembered(lambda text: series_of(self.folded[text]))
        self._compared = {c: series if self._is_picked_by_series(c) else self.folded for c in self._answered}
        if filled := [column for name in options.fill_down for column in header.named(name)]:
            self.reshape(lambda rows: _filled_down(rows, filled))

    def values_of(self, option: str) -> dict[int, set[str]]:
        """What an option written as `Column name:value` says, by column and folded."""
        values: dict[int, set[str]] = {}
        for name, _, value in (pair.partition(":") for pair in getattr(self.options, option, ())):
            for column in self.header.named(name):
                values.setdefault(column, set()).add(self.folded[value])
        return values

    def _is_picked_by_series(self, column: int) -> bool:
        """Whether `where` and `exclude` name only series of documents in it, such as `SO-*`."""
        values = self._wanted.get(column, set()) | self._unwanted.get(column, set())
        return bool(values) and all(len(v) > 1 and v.endswith("*") and series_of(v) == v for v in values)

    def use(self, field: str) -> int | None:
        """The field's column, which the summary will name."""
        columns = self.header.candidates.get(field)
        if columns and field not in self.used:
            self.used[field] = columns[0]
            if len(columns) > 1:
                names = listed([self.header.names[column] for column in columns])
                doubt = f"Line {self.header.line}: more than one column could be the {field}: {names}."
                self.ask(question("several_columns", doubt, [self.header.read_as(field, c) for c in columns]))
        return self.used.get(field)

    def require(self, field: str) -> int:
        """The column of a field without which the header would not have been chosen."""
        self.use(field)
        return self.used[field]

    def is_filtered(self, column: int) -> bool:
        return column in self._wanted

    def compared(self, column: int, text: str) -> str:
        """A cell as the options about its column are compared with it."""
        return self._compared.get(column, self.folded)[text]

    def is_answered(self, column: int) -> bool:
        """Whether an option says what the column's values mean."""
        return column in self._answered or column in self.header.ignored

    def ask(self, doubt: Question) -> None:
        """The file will be refused."""
        self.doubts.append(doubt)

    def warn(self, doubt: Question) -> None:
        """The file will be stored, with a warning."""
        self.slight_doubts.append(doubt)

    def settle(self, option: str, text: str, readings: Mapping[str, Any]) -> str:
        """The style with which to read a cell that the file leaves open."""
        if self.remembered.get(option) in readings:
            return self.remembered[option]
        line = (
            self.header.line
            if option == "date_order" and self.header.layout == "dates_across"
            else self._line
        )
        doubt = (
            f"Line {line}: {quoted(text)} can be read in more than one way, and nothing in the file "
            "settles it."
        )
        choices = [choice(f"it is {value}", **{option: style}) for style, value in readings.items()]
        self.ask(question(option, doubt, choices))
        return next(iter(readings))

    def reshape(self, change: Callable[[Rows], Rows], new_column: str | None = None) -> None:
        """Apply `change` to the rows of every pass. It fills the `new_column`, if one is named."""
        self._reshapers.append(change)
        if new_column:
            names, added = self.header.names, self.header.added
            self.header = replace(self.header, names=[*names, new_column], added=added | {len(names)})
        vars(self).pop("profile", None)

    def _below_header(self) -> Iterator[tuple[int, Row]]:
        """Short rows cost as much as the header is wide, so a small file could otherwise take hours."""
        rows = islice(self.table.rows(after=self.header.line - 1), 1, None)  # A name may span lines.

        def past_the_limit() -> Iterator[tuple[int, Row]]:
            if next(rows, None):
                raise TooLarge(f"The file has over {MOST_CELLS:,} cells, the limit. Split it.")
            yield from ()

        shaped: Rows = chain(islice(rows, MOST_CELLS // len(self.header.names)), past_the_limit())
        for change in self._reshapers:
            shaped = change(shaped)
        return iter(shaped)

    def cells(self, columns: Collection[int]) -> Iterator[str]:
        """These columns from top to bottom, in a pass of their own."""
        for _, row in self._below_header():
            yield from (row[column] for column in columns if column < len(row))

    def admitted(self) -> Iterator[Row]:
        """The rows that `where` and `exclude` admit, in a pass of their own."""
        width = len(self.header.names)
        for line, row in self._below_header():
            self._line = self._line if self._rows_seen else line
            if row and self._admits(row := row + [""] * (width - len(row))):
                yield row

    def sample(self) -> Iterator[Row]:
        return islice(self.admitted(), 1 + _SAMPLE_CELLS // len(self.header.names))

    @cached_property
    def profile(self) -> Profile:
        count = min(_PROFILE_ROWS, max(5, _PROFILE_CELLS // len(self.header.names)))
        return Profile(self.header.names, islice(self.admitted(), count), self.options.decimal)

    def _admits(self, row: Row) -> bool:
        for column, values in self._wanted.items():
            if (value := self._compared[column][row[column]]) not in values:
                if len(seen := self.values_seen.setdefault(column, set())) <= MOST_VALUES:
                    seen.add(value[:200])
                return False
        return not any(self._compared[c][row[c]] in values for c, values in self._unwanted.items())

    def rows(self) -> Iterator[tuple[int, Row]]:
        """The admitted rows below the header, each at least as wide as the header."""
        width, has_filter = len(self.header.names), bool(self._wanted or self._unwanted)
        for line in range(1, self.header.line):
            self.skip("title", line)
        for line, row in self._below_header():
            self._line = line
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
            if has_filter and not self._admits(row):
                self.skip("filtered", line)
                continue
            yield line, row

    @property
    def rows_read(self) -> int:
        return self._rows_seen - self._skipped.total() + self._skipped["title"]

    def skipped(self, reason: str) -> int:
        return self._skipped[reason]

    def skip(self, reason: str, line: int) -> None:
        self._skipped[reason] += 1
        if self._skipped[reason] <= 10:
            self._skipped_lines.setdefault(reason, []).append(line)

    def skip_as_sum(self, line: int) -> None:
        """For a row that nothing calls a total."""
        self.skip("total", line)
        if not any(notice.code == "total_left_out" for notice in self.warnings):
            detail = (
                f"Rows that are the sum of those above were left out as totals, the first on line {line}."
            )
            self.warnings.append(Notice(code="total_left_out", detail=detail))

    def refuse(self, line: int, cause: str, remedy: Question | None = None) -> None:
        """`remedy` offers an option under which the row could be read."""
        self.skip("bad_row", line)
        if remedy:
            self._remedies.setdefault(remedy.code, remedy)
        if len(self._bad_rows) < BAD_ROWS_LISTED:
            self._bad_rows[line] = f"Line {line}: {cause.removesuffix('.')}."
        elif self.options.bad_rows == "refuse" and self._skipped["bad_row"] >= _ENOUGH_BAD_ROWS:
            self.finish()

    def set_aside(self, line: int, row: Row, fault: BadCell, remedy: Question | None = None) -> None:
        """Deal with a row that could not be read: skip it if it holds no data, else refuse it."""
        if reason := self.holds_no_data(line, row):
            self.skip(reason, line)
        else:
            self.refuse(line, str(fault), remedy)

    def holds_no_data(self, line: int, row: Row) -> str | None:
        """The reason to skip the row, if there is one."""
        cells = [tidy(cell) for cell in row]
        filled = [cell for cell in cells if cell]
        if not filled:
            return "empty"
        if len(filled) > 1 and filled == [name for name in self.header.names if name][: len(filled)]:
            return "repeated_header"
        labels = [cells[self.used[field]] for field in ("product", "date") if field in self.used]
        periods = [cells[self.used[field]] for field in ("year", "month") if field in self.used]
        if any(map(mentions_total, periods)):
            return "total"
        # Total Quartz 5W30 with a date is a product; Total March with no date is not.
        if any(map(is_total, labels)) or (
            (not all(labels) or ("date" in self.used and mentions_total(cells[self.used["date"]])))
            and any(map(mentions_total, filled[:5]))
        ):
            return "total"
        if len(filled) == 1 and not _DATA_IN_ONE_CELL.search(filled[0][:300]):
            return "note"
        is_rule = not any(character.isalnum() for character in "".join(filled))
        is_units = line == self.header.line + 1 and not any(c.isdigit() for c in "".join(filled))
        return "note" if is_rule or (is_units and (len(labels) == 2 or not all(labels))) else None

    def finish(self) -> None:
        """Raise all doubts and bad rows as one refusal."""
        # Rows are not at fault for a column that was taken only to go on with.
        is_provisional = any(doubt.option in ("column", "first_date", "period") for doubt in self.doubts)
        bad_rows = self._bad_rows if self.options.bad_rows == "refuse" and not is_provisional else {}
        if not bad_rows:
            if self.doubts:
                raise refusal(self.doubts, slight=self.slight_doubts[:_MOST_SLIGHT_DOUBTS])
            return
        bad = self._skipped["bad_row"]
        is_cut_short = bad >= _ENOUGH_BAD_ROWS
        advice = f"{bad:,} of {'the first ' * is_cut_short}{bad + self.rows_read:,} rows cannot be read."
        remedies = list(self._remedies.values())
        if not remedies and not is_cut_short and bad <= _MOST_WORTH_SKIPPING * (bad + self.rows_read):
            skip = choice("leave them out", bad_rows="skip")
            remedies = [question("bad_rows", "Correct them, or go without them.", [skip])]
        elif not remedies:
            advice += " Correct the file."
        raise refusal(self.doubts, bad_rows, advice, remedies, self.slight_doubts[:_MOST_SLIGHT_DOUBTS])

    def require_rows(self) -> None:
        """A failed export leaves a bare header, which must not pass for a day without sales."""
        if self.rows_read:
            return
        if self._bad_rows:
            raise InvalidInput(f"No row can be read. {next(iter(self._bad_rows.values()))}")
        reasons = ", ".join(f"{count} {reason}" for reason, count in self._skipped.items())
        recalled = " The site's remembered options applied; `remember=false` drops them."
        raise InvalidInput(
            f"The file has no rows to import below its header on line {self.header.line}"
            + (f" (skipped: {reasons})." if reasons else ".")
            + recalled * bool(self.remembered and self._skipped["filtered"])
        )

    def notices(self) -> list[Notice]:
        slight = self.slight_doubts[:_MOST_SLIGHT_DOUBTS]
        notices = [Notice(code=each.code, detail=each.detail) for each in slight]
        notices += [Notice(code="bad_row", detail=detail) for detail in self._bad_rows.values()]
        if (bad := self._skipped["bad_row"]) > BAD_ROWS_LISTED:
            detail = f"In all, {bad:,} of {bad + self.rows_read:,} rows could not be read and were left out."
            notices.append(Notice(code="bad_row", detail=detail))
        if count := self._skipped["no_product"]:
            first = self._skipped_lines["no_product"][0]
            detail = f"Order lines with no product code were left out: {count:,}, the first on line {first}."
            notices.append(Notice(code="no_product", detail=detail))
        return self.warnings + notices

    def summary(self, data_columns: Collection[int] = (), **findings: Any) -> FileSummary:
        names, is_text = self.header.names, self.table.format == "csv"
        read = {*self.used.values(), *data_columns, *self._answered}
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
            questions=self.slight_doubts[:_MOST_SLIGHT_DOUBTS],
            remembered=self.remembered,
            **findings,
        )


def _filled_down(rows: Rows, columns: list[int]) -> Rows:
    """A total or a note takes nothing from above."""
    above = dict.fromkeys(columns, "")
    is_total_label = Remembered(mentions_total)
    for line, row in rows:
        filled = [cell for cell in row if cell.strip()]
        if filled and not is_total_label[filled[0]]:
            row += [""] * (max(columns) + 1 - len(row))
            for column in columns:
                if row[column].strip():
                    above[column] = row[column]
                elif len(filled) > 1:
                    row[column] = above[column]
        yield line, row
