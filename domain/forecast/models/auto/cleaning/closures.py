"""Zeros that follow the calendar: closed weekdays, and the off season of a seasonal product.

They are taken out of the history, so that the level stays that of a product on sale, and come back in the
forecast as a chance of being open.
"""

from calendar import isleap
from dataclasses import dataclass, replace

import numpy as np

from domain.arrays import Flags, Floats, Ints
from domain.demand.periods import Timeline
from domain.forecast.models.auto.arrays import local_mean, ratio, window_sums
from domain.forecast.models.auto.cleaning.sales import Sales
from domain.forecast.models.auto.cleaning.zero_runs import brief_outages, run_totals

CLOSED_WEEKDAY_NLL = 5.5
"""Zeros on one weekday are closures once their negative log-likelihood passes this."""
MOST_ZERO_CHANCE = 0.25
"""A product that sells nothing more often than this shows no closed weekdays."""
ZERO_CHANCE_DAYS = 35
"""The window in which that chance is measured."""
OPENING_DISCOUNT = 0.6
"""For each week, in the share of a weekday's days that were open."""
LEAST_OPEN_SHARE = 0.03
"""A weekday that is open less often is closed."""
CLOSED_LATELY_DAYS = 84
"""A weekday with no closure in this many days is open."""
OFF_SEASON_CORRELATION, OFF_SEASON_YEARS, OFF_SEASON_UNITS = 0.7, 0.75, 30
"""An off season needs this correlation between years, this many years of pairs, and this many sales."""
EDGE_PRIOR_DAYS = 7
"""How far a season's edges are taken to vary before they have been seen to."""
WIDESPREAD_SHARE = 0.15
"""An outage of this share of the fast sellers is a closure."""
SPECIAL_DAY_OPEN_CHANCE = 0.7
"""So is an outage on a day that is less likely than this to be open."""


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
    chance = (window_sums(zero & best, ZERO_CHANCE_DAYS) + 0.5) / (window_sums(best, ZERO_CHANCE_DAYS) + 1)
    closed = run_totals(values, -np.log(chance) * (chance < MOST_ZERO_CHANCE), 7) > CLOSED_WEEKDAY_NLL

    fading = OPENING_DISCOUNT ** (np.arange(length)[::-1] // 7)
    share = ratio(((values > 0) * fading) @ places, (known * fading) @ places, 1)
    lately = closed[:, -CLOSED_LATELY_DAYS:] @ places[-CLOSED_LATELY_DAYS:] > 0
    return Closures(
        closed, np.where(lately, np.where(share < LEAST_OPEN_SHARE, 0, share), 1)[:, weekdays[length:]]
    )


def off_seasons(values: Floats, year: int, line: Timeline) -> Closures:
    """Spells of two months or more without a sale, where they fall at the same time each year."""
    (products, length), known = values.shape, ~np.isnan(values)
    found = Closures(np.zeros(values.shape, bool), np.ones((products, line.length - length)))
    places = _places_in_year(line, length, year)
    idle = run_totals(np.ascontiguousarray(values), np.ones(values.shape), 1) >= year / 6
    paired = known[:, year:] & known[:, :-year]
    now, then, pairs = idle[:, year:] & paired, idle[:, :-year] & paired, paired.sum(axis=1)
    share_now, share_then, share_both = (ratio(each.sum(axis=1), pairs) for each in (now, then, now & then))
    spread = np.sqrt(share_now * (1 - share_now) * share_then * (1 - share_then))
    correlation = (share_both - share_now * share_then) / (spread + 1e-4)
    # A slow mover's few sales can fall a year apart by chance.
    proven = (
        (correlation > OFF_SEASON_CORRELATION)
        & (correlation**2 * pairs > OFF_SEASON_YEARS * year)
        & (np.nansum(values, axis=1) >= OFF_SEASON_UNITS)
    )

    for row in np.flatnonzero(proven):
        # Zeros since the off season should have ended are left in: the product may have been dropped.
        expected = np.concatenate([idle[row, :year], idle[row, :-year]]) & (values[row] == 0)
        last = np.flatnonzero(expected | (values[row] > 0))[-1]
        found.past[row] = (idle[row] | expected) & (np.arange(length) <= last)
        fading = known[row] * 0.5 ** (np.arange(length)[::-1] / year)
        on, seen = (np.bincount(places[:length], each, year) for each in (fading * ~found.past[row], fading))
        share = np.where(seen > 0, ratio(on, seen), 1)
        # Seasons begin and end earlier or later, by about as much as they have so far.
        unsure = int(np.sum((share > 1e-6) & (share < 1 - 1e-6)))
        width = (unsure + EDGE_PRIOR_DAYS * year // 365) // max(length // year, 1) | 1
        share = local_mean(np.tile(share, 3), np.ones(3 * year), min(width, year // 26 | 1))[year : 2 * year]
        found.open[row] = share.clip(0, 1)[places[length:]]
    return found


def _places_in_year(line: Timeline, length: int, year: int) -> Ints:
    """Days by their date, with 29 February as the 28th; weeks and months counted from the origin."""
    if line.frequency == "day":
        days = [(day.timetuple().tm_yday - 1, isleap(day.year)) for day in line.dates]
        return np.array([number - (leap and number >= 59) for number, leap in days])
    return (np.arange(line.length) - length) % year


def without(sales: Sales, closed: Flags) -> Sales:
    return replace(sales, values=np.where(closed, np.nan, sales.values))


def brief_closures(sales: Sales, open_chance: Floats) -> Flags:
    """A brief outage on a special day, or of many products at once, says nothing of the next day."""
    brief = brief_outages(sales.values, sales.outage)
    widespread = brief.sum(axis=0) >= max(WIDESPREAD_SHARE * (sales.typical > 3).sum(), min(len(brief), 3))
    return brief & (widespread | (open_chance < SPECIAL_DAY_OPEN_CHANCE))
