"""Robust exponential smoothing at several discounts at once, with a running record of the errors.

Level k is Σ dₖ^age·y / Σ dₖ^age·f, for sales y and factors f. The members are these levels and some
linear trends made from pairs of them (Brown's method). Each value is clipped to a few deviations of the
reference level. Zeros that turn out to be an outage are taken back, so the levels stay those of a product
on sale. Inputs are product × period, and states are product × origin.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from domain.arrays import Floats, Ints
from domain.compiled import inner, kernel
from domain.forecast.models.auto.cleaning.zero_runs import OUTAGE_NLL

DISCOUNTS = np.array([0.15, 0.45, 0.7, 0.85, 0.93, 0.97, 0.99, 0.997])
LEVELS = len(DISCOUNTS)
TRENDS = 4
"""Trend k starts from level k + 1, with the slope between levels k + 2 and k + 4."""
MEMBERS = LEVELS + TRENDS
CLIP_SDS = 3
"""Values are clipped this many deviations from the reference, and further during a streak."""
LARGE_ERROR_SDS = 2
SHIFT_STREAK = 4
"""This many large errors in a row, all one way, are a new level."""
HUBER_LIMIT = 2
"""A member's loss is quadratic up to this many deviations, and linear beyond."""
LOSS_SCALE_FLOOR = 0.3
"""The share of the typical deviation that is added to the scale of a loss."""
LEAST_LEVEL = 0.05
"""Errors are measured from at least this share of the typical level."""
FULL_CREDIT_LEVEL = 0.25
"""Errors from under this share of the typical level, as in an off season, say less of the noise."""
RECENT_SPEED = 6
"""How many times faster the `recent_` sums fade."""
WEEKDAY_BIAS_DISCOUNT, WEEKDAY_ERROR_DISCOUNT = 0.7, 0.95
"""For each week."""
SIZE_DISCOUNT = 0.9
"""For each sale."""
GAP_AGEING, MOST_GAP_AGE = 0.5, 50
"""An unknown period ages the levels by this many periods, up to a limit."""

STATE = np.dtype(
    [
        # Each level's Σy and Σf, and the mean age of its data.
        *((name, float, LEVELS) for name in ("total", "weight", "age")),
        # Each member's Huber loss, one period and `far_lead` periods ahead.
        *((name, float, MEMBERS) for name in ("near_loss", "far_loss")),
        # Each weekday's relative error with its weight, and absolute error with its count.
        *((name, float, 7) for name in ("day_miss", "day_weight", "day_error", "day_count")),
        # Periods on sale: all of them, and discounted.
        *((name, float) for name in ("seen", "scored")),
        # Standardised errors: squared, absolute, absolute at `far_lead`, and times the one before.
        *(
            (name, float)
            for name in ("count", "squares", "error", "far_error", "lag_covariance", "last_miss")
        ),
        *((name, float) for name in ("recent_count", "recent_error")),
        # Periods with a sale, and how many a count would have had.
        *((name, float) for name in ("sales", "sales_due", "recent_sales", "recent_sales_due")),
        # The sizes of sales.
        *((name, float) for name in ("sizes", "size_count")),
        # The current run of zeros, its negative log-likelihood, and the outages so far.
        *((name, float) for name in ("zeros", "zero_nll", "outages")),
        # The periods since the last known one.
        ("unknown", float),
    ],
    align=True,
)
"""What is known of a product at an origin. Nearly all are discounted sums, to be read as ratios."""

States = NDArray[np.void]
State = Any


class SmoothingInputs(NamedTuple):
    values: Floats
    factor: Floats
    weight: Floats
    """On a period's y and f in the levels."""
    typical: Floats
    first_dispersion: Floats
    most_zero_nll: Floats
    """The most that one zero of each product counts toward an outage."""
    memory: float
    far_lead: int
    reference: int


@inner
def _score_members(
    now: State, level: Floats, earlier: Floats, y: float, f: float, scale: float, given: SmoothingInputs
) -> float:
    """Add each member's losses. Returns one member's error from `far_lead` periods before."""
    keep, slot, far_miss = 1 - 1 / given.memory, int(now.seen) % given.far_lead, 0.0
    for k in range(MEMBERS):
        if k < LEVELS:
            near = far = level[k]
        else:
            j = k - LEVELS + 1
            slope = (level[j + 1] - level[j + 3]) / (now.age[j + 3] - now.age[j + 1] + 1)
            near = max(level[j] + slope * (now.age[j] + 1), 0.0)
            far = max(near + slope * (given.far_lead - 1), 0.0)
        old = earlier[slot, k] if now.seen > given.far_lead else near
        earlier[slot, k] = far
        if k == given.reference - 1:
            far_miss = y - f * old
        a, b, c = abs(y - f * near) * scale, abs(y - f * old) * scale, HUBER_LIMIT
        now.near_loss[k] = keep * now.near_loss[k] + (a * a if a < c else c * (2 * a - c))
        now.far_loss[k] = keep * now.far_loss[k] + (b * b if b < c else c * (2 * b - c))
    return far_miss


@kernel
def smooth(given: SmoothingInputs, origins: Ints, states: States, levels: Floats) -> None:
    """Fill `states` at each product's rising `origins`, and `levels` with the level before each period."""
    length = given.values.shape[1]
    keep, keep_recent = 1 - 1 / given.memory, 1 - RECENT_SPEED / given.memory
    store = np.zeros(3, STATE)
    current, before_zeros, blank = 0, 1, 2
    level, earlier = np.zeros(LEVELS), np.zeros((given.far_lead, MEMBERS))
    for row in range(len(given.values)):
        store[current] = store[blank]
        now, usual = store[current], given.typical[row]
        # The first dispersion counts as two errors; a normal's mean absolute error is 0.8 deviations.
        now.squares, now.count = 2 * given.first_dispersion[row], 2.0
        now.error = now.far_error = 2 * 0.8 * np.sqrt(given.first_dispersion[row])
        taken = streak = gap = zeros = unknown = 0
        zero_nll = outages = 0.0
        for t in range(length + 1):
            while taken < origins.shape[1] and origins[row, taken] == t:
                now.zeros, now.zero_nll, now.outages, now.unknown = zeros, zero_nll, outages, unknown
                states[row, taken] = now
                taken += 1
            if t == length:
                break
            y, f = given.values[row, t], given.factor[row, t]
            unknown = unknown + 1 if np.isnan(y) else 0
            if y == 0:
                if zeros == 0:
                    store[before_zeros] = now
                zeros += 1
            elif y > 0:
                zeros, zero_nll = 0, 0.0
            mean = shape = rarity = 0.0
            dispersion = now.squares / now.count
            if now.seen > 0:
                for k in range(LEVELS):
                    level[k] = now.total[k] / now.weight[k]
                levels[row, t] = 0.5 * (level[given.reference] + level[given.reference - 2])
                mean = f * max(levels[row, t], LEAST_LEVEL * usual)
                # `variance_shape` and `nll_of_zero`, for one value.
                shape = mean * (0.5 + 0.5 * mean / usual)
                excess = max(dispersion * shape / mean, min(max(1.5 - mean / 2, 0.02), 1.0)) - 1 + 1e-7
                rarity = mean * np.log(1 + excess) / excess
                outages *= keep
                if y == 0 and zero_nll <= OUTAGE_NLL:
                    zero_nll += min(rarity, given.most_zero_nll[row])
                    if zero_nll > OUTAGE_NLL:
                        outages += 1
                        store[current] = store[before_zeros]
            if np.isnan(y) or zero_nll > OUTAGE_NLL:
                gap += 1
                continue

            if now.seen > 0:
                sd, chance = np.sqrt(dispersion * shape), 1 - np.exp(-rarity)
                large = LARGE_ERROR_SDS * sd
                side = 1 if y - mean > large + 1 else -1 if y - mean < -large else 0
                streak = streak + side if streak * side > 0 else side
                # A slow mover's every sale is many deviations out, and must not be clipped for it.
                lumps = 4 * max(dispersion - 1, 0.0) * (1 - chance)
                reach = CLIP_SDS * sd * max(streak * streak, 1) + 2 + lumps
                y = min(max(y, mean - reach), mean + reach)

                scale = 1 / (sd + LOSS_SCALE_FLOOR * np.sqrt(dispersion * usual) + 1e-9)
                far_miss = _score_members(now, level, earlier, y, f, scale, given)
                credit, root = min(1.0, mean / usual / FULL_CREDIT_LEVEL), np.sqrt(shape)
                miss = (y - mean) / root
                now.scored = keep * now.scored + 1
                now.count = keep * now.count + credit
                now.squares = keep * now.squares + credit * miss * miss
                now.error = keep * now.error + credit * abs(miss)
                now.far_error = keep * now.far_error + credit * abs(far_miss) / root
                now.recent_error = keep_recent * now.recent_error + credit * abs(miss)
                now.recent_count = keep_recent * now.recent_count + credit
                now.lag_covariance = keep * now.lag_covariance + credit * miss * now.last_miss
                now.last_miss = credit * miss
                now.sales = keep * now.sales + (y > 0)
                now.sales_due = keep * now.sales_due + chance
                now.recent_sales = keep_recent * now.recent_sales + (y > 0)
                now.recent_sales_due = keep_recent * now.recent_sales_due + chance
                day, precision, relative = t % 7, mean * mean / shape, min(y / mean - 1, 4 + 4 / mean)
                now.day_miss[day] = WEEKDAY_BIAS_DISCOUNT * now.day_miss[day] + precision * relative
                now.day_weight[day] = WEEKDAY_BIAS_DISCOUNT * now.day_weight[day] + precision
                now.day_error[day] = WEEKDAY_ERROR_DISCOUNT * now.day_error[day] + abs(miss)
                now.day_count[day] = WEEKDAY_ERROR_DISCOUNT * now.day_count[day] + 1

            if y > 0:
                now.sizes, now.size_count = SIZE_DISCOUNT * now.sizes + y, SIZE_DISCOUNT * now.size_count + 1
            y, f = y * given.weight[row, t], f * given.weight[row, t]
            for k in range(LEVELS):
                discount = DISCOUNTS[k] ** (1 + min(GAP_AGEING * gap, MOST_GAP_AGE)) if gap else DISCOUNTS[k]
                if abs(streak) >= SHIFT_STREAK:
                    discount = min(discount, 2 * f / now.weight[k])
                kept = discount * now.weight[k]
                now.total[k] = discount * now.total[k] + y
                now.weight[k] = kept + f
                now.age[k] = (now.age[k] + 1) * kept / (kept + f)
            now.seen += 1
            gap = 0
