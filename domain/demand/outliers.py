"""Single periods far outside a product's usual range."""

import warnings
from dataclasses import dataclass, replace

import numpy as np

from domain.arrays import Flags, Floats, Ints
from domain.demand.closures import revised
from domain.demand.distribution import row_blocks
from domain.demand.panel import Panel

FEWEST_VALUES = 5
# Beyond the outer decile by this many times its distance from the median: 6.4 deviations if normal.
FENCE = 4
NEIGHBOURS = np.array([-3, -2, -1, 1, 2, 3])
YEAR_APART = {"day": [364, 365, 366], "week": [51, 52, 53], "month": [12]}


@dataclass(frozen=True, eq=False)
class Outliers:
    """Cells of a panel, in row order."""

    rows: Ints
    periods: Ints
    usual: Floats
    """The median of comparable periods nearby."""

    def replaced_in(self, panel: Panel) -> Panel:
        values = panel.values.copy()
        values[self.rows, self.periods] = self.usual
        return revised(panel, values)


def find_outliers(panel: Panel) -> Outliers:
    """Values beyond a fence that are not part of a run, a weekly pattern or a yearly one."""
    if panel.lower_bounds is not None:
        # A mistyped sale empties the shelf in the books, so a sell-out can be too high, though never too low.
        high = panel.sold > np.fmax.reduce(panel.values, axis=1, initial=0, keepdims=True)
        panel = replace(panel, values=np.where(high, panel.sold, panel.values))
    suspect = np.zeros(panel.values.shape, dtype=bool)
    if panel.timeline.length >= FEWEST_VALUES:
        for block in row_blocks(len(panel.products), 4 * panel.timeline.length):
            suspect[block] = _beyond_fences(panel.values[block], panel.whole[block])
    rows, periods = np.nonzero(suspect)
    value = panel.values[rows, periods][:, None]

    def around(offsets: Ints) -> Floats:
        columns = periods[:, None] + offsets
        inside = (columns >= 0) & (columns < panel.timeline.length)
        return np.where(inside, panel.values[rows[:, None], np.where(inside, columns, 0)], np.nan)

    adjacent = around(NEIGHBOURS)
    comparable = around(NEIGHBOURS * 7) if panel.timeline.frequency == "day" else adjacent
    year = np.array(YEAR_APART[panel.timeline.frequency])
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        suspects, local = np.unique(rows, return_inverse=True)
        typical = np.nanmedian(panel.values[suspects], axis=1)[local, None] if len(rows) else value
        enough = np.isfinite(comparable).sum(axis=1, keepdims=True) >= 3
        usual = np.nanmedian(np.where(enough, comparable, adjacent), axis=1) if len(rows) else value[:, 0]

    def echoes(others: Floats) -> Ints:
        """How many of the others went at least half as far the same way."""
        return ((others - typical) * np.sign(value - typical) >= np.abs(value - typical) / 2).sum(axis=1)

    alone = (echoes(adjacent) < 2) & (echoes(comparable) < 2) & (echoes(around(np.r_[-year, year])) < 1)
    return Outliers(rows[alone], periods[alone], np.where(np.isnan(usual), typical[:, 0], usual)[alone])


def _beyond_fences(values: Floats, whole: Flags) -> Flags:
    ordered = np.sort(values, axis=1)
    known, zeros = np.isfinite(values).sum(axis=1), (values == 0).sum(axis=1)

    def ranked(ranks: Floats) -> Floats:
        return ordered[np.arange(len(values)), np.clip(ranks, 0, values.shape[1] - 1).astype(np.int64)]

    def reach(gap: Floats, level: Floats, count: Ints) -> Floats:
        # Deciles of a few values are uncertain, and counts vary by at least their square root.
        least = np.maximum(whole * np.sqrt(level + 1), level / 10)
        return np.where(
            count >= FEWEST_VALUES, np.maximum(gap, least) * (FENCE + 40 / np.maximum(count, 1)), np.inf
        )

    # A slow mover's sale is held against its other sales, and with more room, as their sizes are skewed.
    sales, room = known - zeros, 1 + zeros / np.maximum(2 * known, 1)
    middle, top = ranked(zeros + (sales - 1) / 2), ranked(zeros + 0.9 * (sales - 1))
    median, bottom = ranked((known - 1) / 2), ranked(np.ceil(0.1 * (known - 1)))
    high = top + room * reach(top - middle, middle, sales)
    low = bottom - reach(median - bottom, median, known)
    return (values > high[:, None]) | (values < low[:, None])
