"""Factors for weekdays and parts of the month: the panel's pattern, then each product's departure."""

from dataclasses import dataclass

import numpy as np

from domain.arrays import Floats, Ints
from domain.forecast.models.auto.arrays import ratio
from domain.forecast.models.auto.cleaning.sales import Sales
from domain.forecast.models.auto.factors.shrinkage import recurring

POOLING_VARIANCE = 0.1
"""The variance of a product's relative departure from the panel, however much it sells."""
CLIP_SDS = 1.5
"""Sales are clipped this many deviations, and two units, from their mean."""
LOWEST_FACTOR = 0.02


@dataclass(frozen=True, eq=False)
class Season:
    """Factors, each product × (history + horizon)."""

    fitted: Floats
    held_out: Floats
    """As `fitted`, but no past period has helped to set its own factor."""


@dataclass(frozen=True, eq=False)
class Pooled:
    """The panel as one row."""

    values: Floats
    weights: Floats


def pooled(values: Floats, precision: Floats) -> Pooled:
    # Weights level off: however much a product sells, it also has a pattern of its own.
    weights = precision / (1 + POOLING_VARIANCE * precision)
    total = weights.sum(axis=0, keepdims=True)
    return Pooled(ratio((weights * values).sum(axis=0, keepdims=True), total), total)


def as_factor(deviations: Floats) -> Floats:
    return np.maximum(1 + deviations, LOWEST_FACTOR)


def short_season(
    sales: Sales, others: Floats, guess: Floats, positions: Ints, life: float, prior: Floats
) -> Season:
    """Factors by `positions`, given the `others` and a first `guess`. Evidence fades to 1/e in `life`."""
    length, count = sales.values.shape[1], int(positions.max()) + 1
    mean = sales.expected(others * guess)
    reach = CLIP_SDS * np.sqrt(sales.variance(mean)) + 2
    sold = np.clip(sales.sold, mean - reach, mean + reach)
    # Clipping lowers all positions alike, which must not be taken for a pattern.
    weights = sales.precision(mean)
    sold = sold * ratio(weights.sum(axis=1), (weights * ratio(sold, mean, 1)).sum(axis=1), 1)[:, None]
    mean = mean / guess[:, :length]
    fading = np.exp(np.arange(-length, 0) / life)
    common, common_past = np.ones((1, len(positions))), np.ones((1, length))
    if len(sold) > 1:
        panel = pooled(ratio(sold, mean, 1) - 1, sales.precision(mean))
        pattern = recurring(panel.values, panel.weights * fading, positions[:length], count, prior)
        common, common_past = as_factor(pattern.profile)[:, positions], as_factor(pattern.past)
        mean = mean * common[:, :length]
    own = recurring(
        ratio(sold, mean, 1) - 1, sales.precision(mean) * fading, positions[:length], count, prior
    )
    fitted = common * as_factor(own.profile)[:, positions]
    return Season(fitted, np.hstack([common_past * as_factor(own.past), fitted[:, length:]]))
