"""One pass over each product's history that keeps discounted levels and a record of their errors."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from domain.arrays import Floats, Ints

DISCOUNTS = np.array([0.15, 0.45, 0.7, 0.85, 0.93, 0.97, 0.99, 0.997])
LEVELS = len(DISCOUNTS)
TRENDS = 4
"""Trend k starts from level k + 1, with the slope between levels k + 2 and k + 4."""
MEMBERS = LEVELS + TRENDS
OUTAGE_SURPRISE = 7.0
"""A run of zeros is an outage once its chance falls under exp(−this)."""
SHIFT_STREAK = 4
"""This many large errors in a row, all one way, are a new level."""

_BY_LEVEL = "total", "weight", "age"
_BY_MEMBER = "near_loss", "far_loss"
_BY_WEEKDAY = "day_miss", "day_weight", "day_error", "day_count"
_SINGLE = (
    "seen", "scored", "squares", "count", "error", "far_error", "recent_error", "recent_count",
    "last_miss", "echo", "sales", "sales_due", "recent_sales", "recent_sales_due", "sizes", "size_count",
    "zeros", "surprise", "outages",
)  # fmt: skip
STATE = np.dtype(
    [(name, float, LEVELS) for name in _BY_LEVEL]
    + [(name, float, MEMBERS) for name in _BY_MEMBER]
    + [(name, float, 7) for name in _BY_WEEKDAY]
    + [(name, float) for name in _SINGLE],
    align=True,
)
"""What is known of a product at an origin. Nearly all are discounted sums, to be read as ratios."""

States = NDArray[np.void]


@njit(cache=True, error_model="numpy")
def track(
    values: Floats,
    factor: Floats,
    typical: Floats,
    first_dispersion: Floats,
    origins: Ints,
    memory: float,
    far_lead: int,
    reference: int,
    states: States,
    levels: Floats,
) -> None:
    """Fill `states` at each product's `origins`, and `levels` with the level held before each period.

    Level k is Σ dₖ^age·y / Σ dₖ^age·factor. Errors are measured from the `reference` level, and each value
    is clipped to a few deviations of it. Zeros that turn out to be an outage are taken back, so the
    levels stay those of a product on sale.
    """
    length = values.shape[1]
    keep, keep_recent = 1 - 1 / memory, 1 - 6 / memory
    store = np.zeros(3, STATE)
    level, earlier = np.zeros(LEVELS), np.zeros((far_lead, MEMBERS))
    for row in range(len(values)):
        store[0] = store[2]
        now, usual = store[0], typical[row]
        now.squares, now.count = 2 * first_dispersion[row], 2.0
        now.error = now.far_error = 1.6 * np.sqrt(first_dispersion[row])
        taken = streak = gap = zeros = 0
        surprise = outages = 0.0
        for t in range(length + 1):
            while taken < origins.shape[1] and origins[row, taken] == t:
                now.zeros, now.surprise, now.outages = zeros, surprise, outages
                states[row, taken] = now
                taken += 1
            if t == length:
                break
            y, f = values[row, t], factor[row, t]
            if y == 0:
                if zeros == 0:
                    store[1] = now
                zeros += 1
            elif y > 0:
                zeros, surprise = 0, 0.0
            mean = shape = rarity = 0.0
            dispersion = now.squares / now.count
            if now.seen > 0:
                for k in range(LEVELS):
                    level[k] = now.total[k] / now.weight[k]
                levels[row, t] = 0.5 * (level[reference] + level[reference - 2])
                mean = f * max(levels[row, t], 0.05 * usual)
                shape = mean * (0.5 + 0.5 * mean / usual)
                excess = max(dispersion * shape / mean, min(max(1.5 - mean / 2, 0.02), 1.0)) - 1 + 1e-7
                rarity = mean * np.log(1 + excess) / excess
                outages *= keep
                if y == 0 and surprise <= OUTAGE_SURPRISE:
                    surprise += rarity
                    if surprise > OUTAGE_SURPRISE:
                        outages += 1
                        store[0] = store[1]
            if np.isnan(y) or surprise > OUTAGE_SURPRISE:
                gap += 1
                continue

            if now.seen > 0:
                sd, chance = np.sqrt(dispersion * shape), 1 - np.exp(-rarity)
                side = 1 if y - mean > 2 * sd + 1 else -1 if y - mean < -2 * sd else 0
                streak = streak + side if streak * side > 0 else side
                # A slow mover's every sale is many deviations out, and must not be clipped for it.
                reach = 3 * sd * max(streak * streak, 1) + 2 + 4 * max(dispersion - 1, 0) * (1 - chance)
                y = min(max(y, mean - reach), mean + reach)

                slot, scale = int(now.seen) % far_lead, 1 / (sd + 0.3 * np.sqrt(dispersion * usual) + 1e-9)
                far_miss = 0.0
                for k in range(MEMBERS):
                    if k < LEVELS:
                        near = far = level[k]
                    else:
                        j = k - LEVELS + 1
                        slope = (level[j + 1] - level[j + 3]) / (now.age[j + 3] - now.age[j + 1] + 1)
                        near = max(level[j] + slope * (now.age[j] + 1), 0)
                        far = max(near + slope * (far_lead - 1), 0)
                    old = earlier[slot, k] if now.seen > far_lead else near
                    earlier[slot, k] = far
                    if k == reference - 1:
                        far_miss = y - f * old
                    a, b = abs(y - f * near) * scale, abs(y - f * old) * scale
                    now.near_loss[k] = keep * now.near_loss[k] + (a * a if a < 2 else 4 * a - 4)
                    now.far_loss[k] = keep * now.far_loss[k] + (b * b if b < 2 else 4 * b - 4)

                # Errors from far under the typical level, as in an off season, say little of the noise.
                credit, root = min(1.0, 4 * mean / usual), np.sqrt(shape)
                miss = (y - mean) / root
                now.scored = keep * now.scored + 1
                now.count = keep * now.count + credit
                now.squares = keep * now.squares + credit * miss * miss
                now.error = keep * now.error + credit * abs(miss)
                now.far_error = keep * now.far_error + credit * abs(far_miss) / root
                now.recent_error = keep_recent * now.recent_error + credit * abs(miss)
                now.recent_count = keep_recent * now.recent_count + credit
                now.echo = keep * now.echo + credit * miss * now.last_miss
                now.last_miss = credit * miss
                now.sales = keep * now.sales + (y > 0)
                now.sales_due = keep * now.sales_due + chance
                now.recent_sales = keep_recent * now.recent_sales + (y > 0)
                now.recent_sales_due = keep_recent * now.recent_sales_due + chance
                day, precision = t % 7, mean * mean / shape
                now.day_miss[day] = 0.7 * now.day_miss[day] + precision * min(y / mean - 1, 4 + 4 / mean)
                now.day_weight[day] = 0.7 * now.day_weight[day] + precision
                now.day_error[day] = 0.95 * now.day_error[day] + abs(miss)
                now.day_count[day] = 0.95 * now.day_count[day] + 1

            if y > 0:
                now.sizes, now.size_count = 0.9 * now.sizes + y, 0.9 * now.size_count + 1
            for k in range(LEVELS):
                discount = DISCOUNTS[k] ** (1 + min(0.5 * gap, 50)) if gap else DISCOUNTS[k]
                if abs(streak) >= SHIFT_STREAK:
                    discount = min(discount, 2 * f / now.weight[k])
                kept = discount * now.weight[k]
                now.total[k] = discount * now.total[k] + y
                now.weight[k] = kept + f
                now.age[k] = (now.age[k] + 1) * kept / (kept + f)
            now.seen += 1
            gap = 0
