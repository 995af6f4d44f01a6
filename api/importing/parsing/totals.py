"""Finds the rows or columns that are sums of their neighbours."""

import math
from collections.abc import Sequence
from itertools import islice

import numpy as np

from api.importing.vocabulary import resembles_total, words

_DECIMALS = 4
# Chance must be this many bits less likely to give a sum than there are series to try.
_SPARE_BITS = 3
_LONGEST_RUN_CHECKED = 50


def totals_among(names: Sequence[str], series: np.ndarray) -> set[int]:
    """The indexes of the `series` (one a row, NaN for empty) that add up a run just before or after them.

    Each series is hashed by a linear function, so that a run's sum is a difference of two prefix sums.
    """
    series = np.clip(np.nan_to_num(series), -1e12, 1e12)
    weights = np.random.default_rng(0).integers(1, 2**62, series.shape[1])
    hashes = (np.rint(series * 10**_DECIMALS).astype(np.int64) @ weights).tolist()
    search = _Search(names, series, hashes)
    # A total of totals can be found only once they are, and they may stand on the other side of their parts.
    for step in (1, -1, 1):
        search.sweep(
            [i for i in np.flatnonzero(series.any(axis=1))[::step].tolist() if i not in search.found]
        )
    return search.found


class _Search:
    def __init__(self, names: Sequence[str], series: np.ndarray, hashes: list[int]) -> None:
        self._names, self._series, self._hashes = names, series, hashes
        self.found: set[int] = set()

    def sweep(self, order: list[int]) -> None:
        parts: list[int] = []
        starts, prefix = {0: 0}, 0
        runs: list[range] = []
        twins: list[tuple[int, int]] = []
        for index in order:
            start = starts.get((prefix - self._hashes[index]) % 2**64, len(parts))
            run = range(start, len(parts))
            if run and self._is_total(index, parts[start : start + _LONGEST_RUN_CHECKED + 1], runs):
                self.found.add(index)
                runs.append(run)
                continue
            if len(run) == 1:
                twins.append((index, start))
            parts.append(index)
            prefix = (prefix + self._hashes[index]) % 2**64
            starts[prefix] = len(parts)
        # Where groups have totals, a group of one repeats its member.
        if runs and twins:
            in_groups = np.zeros(len(parts) + 1, bool)
            for run in runs:
                in_groups[run.start : run.stop] = True
            if in_groups.sum() + 2 * len(twins) == len(parts):
                self.found.update(index for index, member in twins if not in_groups[member])

    def _is_total(self, index: int, parts: list[int], earlier: list[range]) -> bool:
        name = self._names[index]
        if resembles_total(name):
            return len(parts) > 1 or not resembles_total(self._names[parts[0]])
        if len(parts) == 1:
            shared = set(words(name)) - set(words(self._names[parts[0]]))
            return bool(earlier) and any(shared & set(words(self._names[i])) for i in islice(self.found, 5))
        # Sums with one part, and the same sum again, are no evidence.
        sums = np.unique(self._series[[index, *parts]], axis=1)
        is_sum = np.count_nonzero(sums[1:], axis=0) > (1 if len(parts) <= _LONGEST_RUN_CHECKED else -1)
        figures = np.abs(sums[0, is_sum])
        bits = np.log2(1 + figures).sum()
        return bool(len(figures) > 1 and bits >= math.log2(len(self._names)) + _SPARE_BITS)


class RunningTotal:
    """Tells whether a figure is the sum of all rows so far, or of those since the last total."""

    def __init__(self) -> None:
        self._marks = [(0, 0.0)]

    def matches(self, figure: float, rows: int, total: float) -> bool:
        """`rows` and `total` count all that has been read. One row makes a sum only after another total."""
        fewest = 2 if len(self._marks) == 1 else 1
        return figure != 0 and any(
            rows - before >= fewest and math.isclose(figure, total - summed, rel_tol=1e-9)
            for before, summed in self._marks
        )

    def mark(self, rows: int, total: float) -> None:
        self._marks = [(0, 0.0), (rows, total)]
