"""Past demand of many products on one timeline."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from domain.arrays import Flags, Floats, Ints
from domain.demand.periods import Frequency, Timeline, period_start
from domain.errors import InvalidInput


@dataclass(frozen=True, eq=False)
class Panel:
    products: tuple[str, ...]
    timeline: Timeline
    values: Floats
    """Product × period, never negative. NaN is unknown: before a launch, out of stock, or not reported."""
    lower_bounds: Floats | None = None
    """What was sold in the unknown periods that had sales or were out of stock; else NaN."""

    @cached_property
    def known(self) -> Flags:
        return ~np.isnan(self.values)

    @property
    def sold(self) -> Floats:
        """`values`, with what was sold in the periods that then sold out."""
        if self.lower_bounds is None:
            return self.values
        return np.where(~self.known & (self.lower_bounds > 0), self.lower_bounds, self.values)

    @cached_property
    def whole(self) -> Flags:
        """Products that have only ever been sold in whole units."""
        values = self.values
        if self.lower_bounds is not None:
            values = np.where(self.known.any(axis=1, keepdims=True), values, self.sold)
        return np.all((values == np.rint(values)) | np.isnan(values), axis=1)

    def take(self, rows: Ints) -> "Panel":
        bounds = None if self.lower_bounds is None else self.lower_bounds[rows]
        return Panel(tuple(self.products[row] for row in rows), self.timeline, self.values[rows], bounds)

    def with_products(self, codes: Iterable[str]) -> "Panel":
        """With a row of unknown periods for each of `codes` that has none."""
        products = tuple(dict.fromkeys([*self.products, *codes]))
        if len(products) == len(self.products):
            return self
        blank = np.full((len(products) - len(self.products), self.timeline.length), np.nan)
        bounds = None if self.lower_bounds is None else np.vstack([self.lower_bounds, blank])
        return Panel(products, self.timeline, np.vstack([self.values, blank]), bounds)

    def between(self, first: int, stop: int) -> "Panel":
        """Periods `first` to `stop` - 1, unknown where they lie outside this panel."""
        bounds = None if self.lower_bounds is None else _columns(self.lower_bounds, first, stop)
        timeline = self.timeline.window(first, stop - first)
        return Panel(self.products, timeline, _columns(self.values, first, stop), bounds)

    def summed_to(self, frequency: Frequency, week_start: int = 0) -> "Panel":
        """Add days up. A period with an unknown day is unknown, and its other days are a lower bound."""
        if frequency == self.timeline.frequency:
            return self
        if self.timeline.frequency != "day":
            raise InvalidInput(
                f"Only days can be summed, not {self.timeline.frequency}s to {frequency}s.", "/frequency"
            )
        coarse = Timeline(frequency, period_start(self.timeline.start, frequency, week_start), 0)
        last_day = self.timeline.date_at(max(self.timeline.length - 1, 0))
        coarse = replace(coarse, length=coarse.index_of(last_day) + 1)
        days = self.between(self.timeline.index_of(coarse.start), self.timeline.index_of(coarse.end))
        edges = coarse.day_offsets[:-1]
        values = np.add.reduceat(days.values, edges, axis=1)
        sold = days.values if days.lower_bounds is None else np.fmax(days.values, days.lower_bounds)
        at_least = np.add.reduceat(np.nan_to_num(sold), edges, axis=1)
        bounded = at_least > 0
        if days.lower_bounds is not None:
            bounded |= np.logical_or.reduceat(np.isfinite(days.lower_bounds), edges, axis=1)
        bounds = np.where(np.isnan(values) & bounded, at_least, np.nan)
        return Panel(self.products, coarse, values, bounds)


def _columns(values: Floats, first: int, stop: int) -> Floats:
    length = values.shape[1]
    if first >= 0 and stop <= length:
        return values[:, first:stop]
    padded = np.full((len(values), stop - first), np.nan)
    low, high = max(first, 0), min(stop, length)
    if low < high:
        padded[:, low - first : high - first] = values[:, low:high]
    return padded
