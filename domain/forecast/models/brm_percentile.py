"""Choosing the percentile that serves as the Bayesian regression's point forecast."""

from typing import Literal

import numpy as np

from domain.arrays import Floats
from domain.control import Control
from domain.forecast.models.numerics.floored import FlooredStudent

PercentileMeasure = Literal["mad", "rmse", "mape"]
LEVELS = (np.arange(200) + 0.5) / 200


def best_levels(
    actual: Floats, predictive: FlooredStudent, measure: PercentileMeasure, control: Control
) -> Floats:
    """Each product's level, of 200, whose quantiles come nearest to `actual`. With nothing to score, 0.5."""
    scored = ~np.isnan(actual) & ~np.isnan(predictive.centre)
    if measure == "mape":
        scored &= actual > 0
    weights = scored / np.where(scored, actual, 1) if measure == "mape" else scored.astype(float)
    actual, centre = np.nan_to_num(actual), np.nan_to_num(predictive.centre)
    standard = predictive.standard_quantiles(np.arange(len(actual)), LEVELS)
    errors = np.empty_like(standard)
    for index in range(len(LEVELS)):
        control.check()
        misses = np.abs(actual - np.maximum(centre + predictive.scale * standard[:, index, None], 0))
        errors[:, index] = np.sum(weights * (misses**2 if measure == "rmse" else misses), axis=1)
    # Ties, as among percentiles that are all floored at 0, go to the one nearest the median.
    order = np.argsort(np.abs(LEVELS - 0.5), kind="stable")
    return np.where(scored.any(axis=1), LEVELS[order[errors[:, order].argmin(axis=1)]], 0.5)
