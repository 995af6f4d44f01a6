"""Dates that sell unlike the days around them, year after year."""

from dataclasses import dataclass

import numpy as np

from domain.arrays import Floats, Ints
from domain.demand.periods import Timeline
from domain.forecast.models.auto.arrays import ratio, sums_by_key
from domain.forecast.models.auto.cleaning.sales import Sales
from domain.forecast.models.auto.cleaning.zero_runs import brief_outages
from domain.forecast.models.auto.factors.calendar import DayKeys, day_keys
from domain.forecast.models.auto.factors.seasons import Season, as_factor, pooled

LEAST_CHANCE = 0.1
"""Days that are less likely to be special get no factor."""
LEAST_FACTOR, HIGHEST_RATIO = 0.05, 8
"""Bounds on a day's sales over an ordinary day's."""
PANEL_PRIOR_DAYS = 0.15
"""The panel's factor is shrunk toward 1 by this many well-observed days."""
HALF_OBSERVED = 10
"""The pooled precision at which a day counts as half observed."""
OWN_DAY_VARIANCE, OWN_PRIOR_PRECISION = 0.05, 12
"""Of a product's departure from the panel on one day, and on all days of a name."""
CLOSURE_PRIOR_DAYS = 0.2
"""A product's share of closed days is shrunk toward the panel's by this many days."""
SLAB_SCALE = 0.4
"""Of the Cauchy prior on a special day's log factor."""
LEAST_NOISE, EFFECT_NOISE = 0.03, 0.25
"""The least scale of a day's log sales, and the share by which an effect varies between years."""
EFFECTS = np.linspace(-3, 2, 101)
"""The logs of the factors that a special day may have."""
ONE_OFF_ODDS = 0.04
"""Of a day being odd for a reason that will not recur, such as a storm."""


@dataclass(frozen=True, eq=False)
class SpecialDays:
    """Each past day's figures come from the other days of its name alone."""

    factor: Season
    """Sales against an ordinary day's, if open."""
    closed: Floats
    """Product × day: the chance that nothing is sold."""
    chance: Floats
    """For each day, the chance that it is special."""


def special_days(sales: Sales, factor: Floats, line: Timeline, country: str | None) -> SpecialDays:
    """Learn under each set of keys in turn what the earlier ones left unexplained."""
    length = sales.values.shape[1]
    shut = brief_outages(sales.values, sales.outage).astype(float)
    seen = sales.selling + shut
    mean = sales.expected(factor)
    precision = seen * ratio(mean * mean, sales.variance(mean))
    left = np.minimum(ratio(sales.sold, mean, 1), HIGHEST_RATIO)
    ordinary = Season(np.ones(factor.shape), np.ones(factor.shape))
    found = SpecialDays(ordinary, np.zeros(factor.shape), np.zeros(line.length))
    for keying in day_keys(line, country):
        panel = pooled(left, precision * (found.closed[:, :length] < 0.5))
        chance = _chance_special(panel.values[0], panel.weights[0], keying)
        np.maximum(found.chance, chance, out=found.chance)
        days = np.flatnonzero(np.isin(keying.keys, keying.keys[chance > LEAST_CHANCE]))
        past = days[days < length]
        if not len(past):
            continue
        groups = np.unique(keying.keys[days], return_inverse=True)[1]
        effect = _effect(left[:, past], (precision * sales.selling)[:, past], groups)
        effect = np.maximum(1 + chance[days] * (effect - 1), LEAST_FACTOR)
        found.factor.held_out[:, days] *= effect
        # A past day that turned out ordinary keeps no factor, or the next keys would learn its inverse.
        before = np.maximum(panel.values[0, past], LEAST_FACTOR)
        after = before / effect[:, : len(past)].mean(axis=0)
        effect[:, np.flatnonzero(np.abs(np.log(after)) > np.abs(np.log(before)))] = 1
        found.factor.fitted[:, days] *= effect
        left[:, past] /= effect[:, : len(past)]
        panel_seen = _others(precision[:, past], groups).sum(axis=0)
        panel_share = ratio(_others((shut * precision)[:, past], groups).sum(axis=0), panel_seen)
        share = (_others(shut[:, past], groups) + CLOSURE_PRIOR_DAYS * panel_share) / (
            _others(seen[:, past], groups) + CLOSURE_PRIOR_DAYS
        )
        found.closed[:, days] += (
            chance[days] * (panel_seen > 1e-6) * (share.clip(0, 1) - found.closed[:, days])
        )
    # What the whole panel did on a past special day is no sign of its level, whether foreseen or not.
    share = np.minimum(2 * found.chance[:length], 1) * (found.chance[:length] > 0.2)
    found.factor.fitted[:, :length] *= as_factor(share * pooled(left - 1, precision * sales.selling).values)
    return found


def _totals(values: Floats, groups: Ints) -> Floats:
    """For each day, the sum over its group's past days. `values` covers those, which come first."""
    return sums_by_key(values, groups[: values.shape[1]], groups.max() + 1)[:, groups]


def _others(values: Floats, groups: Ints) -> Floats:
    sums = _totals(values, groups)
    sums[:, : values.shape[1]] -= values
    return sums


def _effect(relative: Floats, precision: Floats, groups: Ints) -> Floats:
    """The panel's factor for each group of days, times each product's shrunk departure from it."""
    panel = pooled(relative - 1, precision)
    weight = panel.weights / (panel.weights + HALF_OBSERVED)
    common = 1 + _others(panel.values * weight, groups) / (_others(weight, groups) + PANEL_PRIOR_DAYS)
    whole_group = 1 + ratio(_totals(panel.values * weight, groups), _totals(weight, groups))
    departure = relative / np.maximum(whole_group[:, : relative.shape[1]], LEAST_FACTOR) - 1
    weights = precision / (1 + OWN_DAY_VARIANCE * precision)
    return common * (
        1 + _others(weights * departure, groups) / (_others(weights, groups) + OWN_PRIOR_PRECISION)
    )


def _chance_special(relative: Floats, weight: Floats, keying: DayKeys) -> Floats:
    """The posterior chance that a day's name has an effect: a spike at 0 against a wide slab.

    Noise is Student's t with one-off days mixed in: one odd day proves little, two that agree prove much.
    """
    seen = weight > 1e-6
    if seen.sum() < 14:
        return keying.chance
    logs = np.log(np.clip(relative, np.exp(EFFECTS[0]), np.exp(EFFECTS[-1])))
    logs -= np.median(logs[seen])
    effects = np.append(EFFECTS, 0.0)[:, None]
    scale = np.hypot(max(1.5 * np.median(np.abs(logs[seen])), LEAST_NOISE), EFFECT_NOISE * effects)
    density = (1 + ((logs - effects) / scale) ** 2 / 4) ** -2.5 / scale
    slab = 1 / (SLAB_SCALE**2 + EFFECTS**2)
    slab /= slab.sum()
    evidence = _others(np.log(density + ONE_OFF_ODDS * (slab @ density[:-1])) * seen, keying.keys)
    odds = slab @ np.exp(np.minimum(evidence[:-1] - evidence[-1], 50)) * keying.chance
    return odds / (odds + 1 - keying.chance)
