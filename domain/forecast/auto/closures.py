"""Zeros that follow the calendar: closed weekdays, and the off season of a seasonal product.

They are taken out of the history, so that the level stays that of a product on sale, and come back in the
forecast as a chance of being open.
"""

from dataclasses import dataclass, replace

import numpy as np

from domain.arrays import Flags, Floats, Ints
from domain.forecast.auto.runs import brief_outages, run_totals
from domain.forecast.auto.sales import Sales
from domain.forecast.auto.smoothing import local_mean, ratio, window_sums


@dataclass(frozen=True, eq=False)
class Closures:
    past: Flags
    """Product × history."""
    open: Floats
    """Product × horizon: the chance of being open."""


def closed_weekdays(values: Floats, weekdays: Ints) -> Closures:
    """Zeros that repeat on one weekday, week after week, while the product sells on its best weekdays."""
    length = values.shape[1]
    known, zero, places = ~np.isnan(values), values == 0, np.eye(7)[weekdays[:length]]
    zero_share = ratio(zero @ places, known @ places, 1)
    best = (zero_share <= np.sort(zero_share, axis=1)[:, 3:4])[:, weekdays[:length]] & known
    chance = (window_sums(zero & best, 35) + 0.5) / (window_sums(best, 35) + 1)
    closed = run_totals(values, -np.log(chance) * (chance < 0.25), 7) > 5.5

    fading = 0.6 ** (np.arange(length)[::-1] // 7)
    share = ratio(((values > 0) * fading) @ places, (known * fading) @ places, 1)
    lately = closed[:, -84:] @ places[-84:] > 0
    return Closures(closed, np.where(lately, np.where(share < 0.03, 0, share), 1)[:, weekdays[length:]])


def off_seasons(values: Floats, year: int, horizon: int) -> Closures:
    """Spells of two months or more without a sale, where they fall at the same time each year."""
    (products, length), known = values.shape, ~np.isnan(values)
    found = Closures(np.zeros(values.shape, bool), np.ones((products, horizon)))
    idle = run_totals(np.ascontiguousarray(values), np.ones(values.shape), 1) >= year / 6
    paired = known[:, year:] & known[:, :-year]
    now, then, pairs = idle[:, year:] & paired, idle[:, :-year] & paired, paired.sum(axis=1)
    share_now, share_then, share_both = (ratio(each.sum(axis=1), pairs) for each in (now, then, now & then))
    spread = np.sqrt(share_now * (1 - share_now) * share_then * (1 - share_then))
    correlation = (share_both - share_now * share_then) / (spread + 1e-4)
    # A slow mover's few sales can fall a year apart by chance.
    proven = (correlation > 0.7) & (correlation**2 * pairs > 0.75 * year) & (np.nansum(values, axis=1) >= 30)

    for row in np.flatnonzero(proven):
        # Zeros since the off season should have ended are left in: the product may have been dropped.
        expected = np.concatenate([idle[row, :year], idle[row, :-year]]) & (values[row] == 0)
        last = np.flatnonzero(expected | (values[row] > 0))[-1]
        found.past[row] = (idle[row] | expected) & (np.arange(length) <= last)
        places, fading = np.arange(-length, 0) % year, known[row] * 0.5 ** (np.arange(length)[::-1] / year)
        share = ratio(np.bincount(places, fading * ~found.past[row]), np.bincount(places, fading), 1)
        # Seasons begin and end a week or so earlier or later.
        share = local_mean(np.tile(share, 3), np.ones(3 * year), year // 26 | 1)[year : 2 * year]
        found.open[row] = share.clip(0, 1)[np.arange(horizon) % year]
    return found


def without(sales: Sales, closed: Flags) -> Sales:
    return replace(sales, values=np.where(closed, np.nan, sales.values))


def brief_closures(sales: Sales, open_chance: Floats) -> Flags:
    """A brief outage on a special day, or of many products at once, says nothing of the next day."""
    brief = brief_outages(sales.values, sales.outage)
    widespread = brief.sum(axis=0) >= max(0.15 * (sales.typical > 3).sum(), min(len(brief), 3))
    return brief & (widespread | (open_chance < 0.7))
