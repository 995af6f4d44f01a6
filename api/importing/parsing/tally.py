"""Counts rows and sums quantities by the values of some columns, over a whole file and in bounded memory."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain
from operator import itemgetter
from typing import Any

import numpy as np

from api.importing.formats.table import Row
from api.importing.parsing.cells import tidy
from worker.questions import ColumnValue

MOST_VALUES = 200
_BATCH_ROWS = 5_000


@dataclass
class Count:
    rows: int = 0
    total: float = 0.0
    positive: int = 0
    negative: int = 0

    def add(self, rows: float, total: float, positive: float, negative: float) -> None:
        self.rows += int(rows)
        self.total += float(total)
        self.positive += int(positive)
        self.negative += int(negative)


@dataclass
class Breakdown:
    """One column's values."""

    counts: dict[str, Count] = field(default_factory=dict)
    varies: bool = False
    """Whether any product has rows with different values."""
    is_whole: bool = True
    """False if counting stopped at too many values."""
    by_product: dict[str, str] = field(default_factory=dict)
    """Each product's value, kept only until one varies."""

    def count_of(self, text: str) -> Count:
        return self.counts.setdefault(tidy(text)[:200], Count())

    def add(self, cells: Sequence[str], sums: list[np.ndarray]) -> None:
        """`sums` has an array for each field of `Count`, with an entry for each of the `cells`."""
        places = {text: place for place, text in enumerate(dict.fromkeys(cells))}
        codes = np.fromiter(map(places.__getitem__, cells), np.intp, len(cells))
        for text, *totals in zip(places, *(np.bincount(codes, each) for each in sums), strict=True):
            self.count_of(text).add(*totals)
        self.is_whole = len(self.counts) <= MOST_VALUES

    def compare(self, products: list[str], cells: list[str]) -> None:
        if list(map(self.by_product.setdefault, products, cells)) != cells:
            self.varies, self.by_product = True, {}

    @property
    def rows(self) -> int:
        return sum(count.rows for count in self.counts.values())

    @property
    def values(self) -> list[ColumnValue]:
        """The most frequent first."""
        ordered = sorted(self.counts.items(), key=lambda entry: -entry[1].rows)
        return [ColumnValue(value=text, rows=c.rows, total=round(c.total, 6)) for text, c in ordered]


class Tally:
    """It gives up on a column with over `MOST_VALUES` values.

    For speed, a row costs one look-up of all its values together, and numpy counts a batch at a time.
    """

    def __init__(self, columns: Iterable[int]) -> None:
        self.columns = {column: Breakdown() for column in columns}
        self._batch: dict[Any, list[Any]] = defaultdict(list)
        """For each combination of values, the products and quantities of its rows in turn."""
        self._watch()

    def _watch(self) -> None:
        self._watched = [column for column, breakdown in self.columns.items() if breakdown.is_whole]
        self._values_of = itemgetter(*self._watched or [0])
        self._room = _BATCH_ROWS

    def add(self, row: Row, product: str, quantity: float) -> None:
        self._batch[self._values_of(row)].extend((product, quantity))
        self._room -= 1
        if not self._room:
            self._count()

    def result(self) -> dict[int, Breakdown]:
        self._count()
        return self.columns

    def _count(self) -> None:
        batch, self._batch = self._batch, defaultdict(list)
        if batch and self._watched:
            entries = list(chain.from_iterable(batch.values()))
            quantities = np.array(entries[1::2], float)
            rows = np.fromiter(map(len, batch.values()), np.intp) // 2
            parts = (quantities, np.sign(quantities).clip(0), np.sign(-quantities).clip(0))
            sums = [rows, *(np.add.reduceat(part, rows.cumsum() - rows) for part in parts)]
            by_column = zip(*batch, strict=True) if len(self._watched) > 1 else [tuple(batch)]
            for column, cells in zip(self._watched, by_column, strict=True):
                self.columns[column].add(cells, sums)
                if not self.columns[column].varies:
                    self.columns[column].compare(entries[::2], np.array(cells, object).repeat(rows).tolist())
        self._watch()
