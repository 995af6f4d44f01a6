"""What the first rows show about each column, whatever its name."""

import re
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import Literal

from api.importing.formats.table import Row
from api.importing.parsing.cells import Remembered, tidy
from api.importing.parsing.dates import is_written_as_date
from api.importing.parsing.numbers import MONEY, number_readings
from api.importing.vocabulary import key, mentions_total

Kind = Literal["empty", "date", "time", "number", "text"]

BLANK = {"", "-", "–", "—"}
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[AP]\.?M\.?)?", re.IGNORECASE)
_CELLS_FOR_KIND = 100


def _kind_of(text: str) -> Kind:
    if number_readings(text) and not (len(text) == 8 and is_written_as_date(text)):
        return "number"
    return "date" if is_written_as_date(text) else "time" if _TIME_OF_DAY.fullmatch(text) else "text"


class Profile:
    """A sample of rows by column. Notes, repeated headers and rows that are called totals are left out."""

    def __init__(self, names: Row, rows: Iterable[Row], decimal: str | None = None) -> None:
        self._decimal = decimal
        self.tidied, self.kinds = Remembered(tidy), Remembered(_kind_of)
        self.number = Remembered(self._number)
        is_total = Remembered(mentions_total)
        self.rows: list[Row] = []
        for row in rows:
            row = row[: len(names)] + [""] * (len(names) - len(row))
            filled = [cell for cell in row if cell]
            if len(filled) > 1 and row != names and not (len(filled) < len(row) and is_total[filled[0]]):
                self.rows.append(row)
        self._columns: dict[int, Column] = {}

    def __getitem__(self, column: int) -> "Column":
        if column not in self._columns:
            self._columns[column] = Column([row[column] for row in self.rows], self)
        return self._columns[column]

    def _number(self, text: str) -> float | None:
        readings = number_readings(text)
        if len(set(readings.values())) > 1:
            # With no sign of the decimal mark, 1.250 is taken as whole.
            return readings[self._mark] if self._mark else max(readings.values(), key=abs)
        return next(iter(readings.values()), None)

    @cached_property
    def _mark(self) -> str | None:
        marked = {cell for row in self.rows for cell in row if "," in cell or "." in cell}
        votes = Counter(next(iter(r)) for r in map(number_readings, marked) if len(r) == 1)
        return self._decimal or max(sorted(votes), key=votes.__getitem__, default=None)


class Column:
    def __init__(self, raw: list[str], profile: Profile) -> None:
        self._raw, self._profile = raw, profile

    @cached_property
    def cells(self) -> list[str]:
        return [self._profile.tidied[text] for text in self._raw]

    @cached_property
    def values(self) -> list[str]:
        """The different cells that are not blank."""
        return [text for text in dict.fromkeys(self.cells) if text not in BLANK]

    @cached_property
    def keys(self) -> set[str]:
        return set(map(key, self.values))

    @property
    def filled(self) -> float:
        """The share of cells that are not blank."""
        return sum(text not in BLANK for text in self.cells) / max(len(self.cells), 1)

    @cached_property
    def kind(self) -> Kind:
        """That of two thirds of the values, else `text`."""
        kinds = Counter(self._profile.kinds[text] for text in self.values[:_CELLS_FOR_KIND])
        kind, count = kinds.most_common(1)[0] if kinds else ("empty", 0)
        return kind if 3 * count >= 2 * kinds.total() else "text"

    @cached_property
    def numbers(self) -> list[float | None]:
        """One for each row."""
        return [self._profile.number[text] for text in self._raw]

    @cached_property
    def figures(self) -> list[float]:
        """The numbers alone."""
        return [number for number in self.numbers if number is not None]

    @property
    def has_currency(self) -> bool:
        return any(MONEY.search(text) for text in self.values[:_CELLS_FOR_KIND])

    @property
    def is_whole(self) -> bool:
        return self.kind == "number" and all(map(float.is_integer, self.figures)) and not self.has_currency

    @property
    def has_cents(self) -> bool:
        """Whether it looks like money: never over two decimals, and often some."""
        broken = [number for number in self.figures if not number.is_integer()]
        return 3 * len(broken) >= len(self.figures) > 0 and all(round(n, 2) == n for n in broken)

    @property
    def is_numbering(self) -> bool:
        """Whether it looks like documents' numbers or a count of the rows."""
        figures = self.figures
        if not self.is_whole or not figures:
            return False
        counts_rows = (
            len(set(figures)) > 3
            and figures == sorted(figures)
            and figures[-1] - figures[0] < 2 * len(figures)
        )
        return counts_rows or (min(figures) >= 1_000 and max(figures) < 2 * min(figures))


def follows_from(effects: Sequence[Hashable], causes: Iterable[Hashable]) -> bool:
    """Whether rows with the same cause always have the same effect."""
    first: dict[Hashable, Hashable] = {}
    return all(first.setdefault(c, effect) == effect for c, effect in zip(causes, effects, strict=True))
