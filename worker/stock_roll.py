"""Moves a stock count from its day to the start of a job, by the sales and receipts in between."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from domain.arrays import Floats
from domain.demand.totals import Recipe
from worker.site_sales import SiteSales

RECENT_DAYS = 28


@dataclass(frozen=True)
class Usage:
    """One stocked product's sales. `recipe` is how much of it each row of the sales uses."""

    sales: SiteSales | None
    recipe: Recipe

    def by_day(self, first: date, end: date, estimate_unreported: bool = False) -> Floats:
        """Net of returns. A gap in the feed counts at the recent mean, and later days at that or at 0."""
        used = np.zeros((end - first).days)
        if not (self.sales and self.recipe):
            return used
        reporting = self.sales.daily.reporting
        quantities = self.sales.daily.quantities[list(self.recipe), : reporting.days_reported]
        sold = np.array(list(self.recipe.values())) @ np.nan_to_num(quantities)
        gaps = self.sales.unknown_days[: len(sold)]
        if self.sales.summed:
            periods = self.sales.panel.timeline
            offset = (reporting.timeline.start - periods.start).days
            period = np.searchsorted(periods.day_offsets, offset + np.arange(len(sold)), "right")
            sold = np.bincount(period, sold)[period] / np.bincount(period)[period]
            gaps = np.bincount(period, gaps)[period] > 0
        days = reporting.timeline.index_of(first) + np.arange(len(used))
        if gaps.any() or estimate_unreported:
            sold[gaps] = usual = max(sold[~gaps][-RECENT_DAYS:].mean(), 0)
            used[days >= len(sold)] = usual * estimate_unreported
        inside = (days >= 0) & (days < len(sold))
        used[inside] = sold[days[inside]]
        return used


@dataclass(frozen=True)
class Level:
    on_hand: float
    backlog: float = 0
    overdraft: float = 0
    """Units sold that the shelf cannot have held."""


def roll_forward(count: Level, received: Floats, sold: Floats, backorder: bool, by_day: bool) -> Level:
    """`received` and `sold` have an entry for each day. `by_day` is false for sums spread over their days,
    which do not say when stock was lowest."""
    supply = max(count.on_hand, 0) - count.backlog + np.cumsum([0, *received])
    taken = net_of_credits(np.cumsum([max(-count.on_hand, 0), *sold]))
    if backorder:
        return _split(supply[-1] - taken[-1], count)
    levels = np.maximum(supply, 0) - taken
    # A shelf cannot go below empty, so a later delivery is not eaten by an earlier overdraft.
    overdraft = max(-(levels if by_day else levels[[0, -1]]).min(), 0)
    return Level(_tidy(levels[-1] + overdraft), _tidy(max(-supply[-1], 0)), _tidy(overdraft))


def roll_back(count: Level, received: float, sold: float) -> Level:
    return Level(_tidy(count.on_hand + sold - received), count.backlog)


def net_of_credits(cumulative: Floats) -> Floats:
    """Cumulative sales in which a credit undoes the latest sales before it, as if they had not been made."""
    undone = np.minimum.accumulate(cumulative[::-1])[::-1]
    return np.maximum(undone, np.minimum.accumulate(np.minimum(cumulative, 0)))


def _split(net: float, count: Level) -> Level:
    """What is owed keeps the form in which it was counted: a backlog, or stock below 0."""
    return Level(_tidy(max(net, 0)), _tidy(max(-net, 0))) if count.backlog else Level(_tidy(net))


def _tidy(units: float) -> float:
    return round(float(units), 9) + 0.0
