"""Counts rows and sums quantities by the values of some columns, over a whole file and in bounded memory."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from operator import itemgetter

import numpy as np

from api.importing.formats.table import Row
from api.importing.parsing.cells import tidy
from worker.questions import ColumnValue

MOST_VALUES = 200
_BATCH_CELLS = 5_000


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

    @property
    def rows(self) -> int:
        return sum(count.rows for count in self.counts.values())

    @property
    def values(self) -> list[ColumnValue]:
        """The most frequent first."""
        ordered = sorted(self.counts.items(), key=lambda entry: -entry[1].rows)
        return [ColumnValue(value=text, rows=c.rows, total=round(c.total, 6)) for text, c in ordered]


class Tally:
    """Counts rows in batches, for speed. It gives up on a column with over `MOST_VALUES` values."""

    def __init__(self, columns: Iterable[int], width: int) -> None:
        self.columns = {column: Breakdown() for column in columns}
        self._batch: list[tuple[Row, str, float]] = []
        self._size = max(1, _BATCH_CELLS // width)

    def add(self, row: Row, product: str, quantity: float) -> None:
        self._batch.append((row, product, quantity))
        if len(self._batch) >= self._size:
            self._count()

    def result(self) -> dict[int, Breakdown]:
        self._count()
        return self.columns

    def _count(self) -> None:
        batch, self._batch = self._batch, []
        if not batch or not self.columns:
            return
        rows, products, numbers = zip(*batch, strict=True)
        quantities = np.array(numbers)
        weights = (None, quantities, quantities > 0, quantities < 0)
        for column, breakdown in self.columns.items():
            if not breakdown.is_whole:
                continue
            cells = list(map(itemgetter(column), rows))
            places = {text: place for place, text in enumerate(dict.fromkeys(cells))}
            codes = np.fromiter(map(places.__getitem__, cells), np.intp, len(cells))
            for text, *sums in zip(places, *(np.bincount(codes, each) for each in weights), strict=True):
                breakdown.count_of(text).add(*sums)
            if len(breakdown.counts) > MOST_VALUES:
                breakdown.is_whole = False
            elif (
                not breakdown.varies and list(map(breakdown.by_product.setdefault, products, cells)) != cells
            ):
                breakdown.varies, breakdown.by_product = True, {}
