"""Fits the calibration to the cross-validation, and applies it to give each period's distribution."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from domain.arrays import Floats
from domain.forecast.models.auto.calibration.copula import Copula, fit_copula
from domain.forecast.models.auto.calibration.cross_validation import CrossValidation
from domain.forecast.models.auto.calibration.mean import calibrated_mean, fit_mean
from domain.forecast.models.auto.calibration.shape import error_shape
from domain.forecast.models.auto.calibration.spread import root_errors, spread
from domain.forecast.models.auto.calibration.zeros import count_chance, on_sale_odds, sale_odds
from domain.forecast.models.auto.distribution import GRID, mean_cubes, mean_rounding
from domain.forecast.models.auto.level.features import Features

EVEN_LEVELS = (np.arange(256) + 0.5) / 256


@dataclass(frozen=True, eq=False)
class Calibration:
    rate: dict[str, float]
    on_sale: dict[str, float]
    sale: dict[str, float]
    spread: dict[str, float]
    shapes: Floats
    """The quantiles of standardised errors: slow movers' in row 0, fast movers' in row 1."""
    copula: Copula


@dataclass(frozen=True, eq=False)
class Marginals:
    """Product × period, in the user's units: 0, or with probability `chance`, size × (1 − σ² + σ·e)³."""

    mean: Floats
    chance: Floats
    size: Floats
    sigma: Floats
    fast: Floats
    """The weight of the fast movers' shape in e."""
    persistence: Floats


def _possible(features: Features, rate: Floats, chance: Floats) -> Floats:
    """A sale is at least one whole unit, which bounds how often a given rate can sell."""
    return np.minimum(chance, rate / (2.02 * features.half_unit + 1e-12))


def learn(past: CrossValidation) -> Calibration:
    features, sold = past.features, past.actual > 0
    for_rate = fit_mean(past)
    rate = calibrated_mean(features, for_rate)
    on_sale, sale = on_sale_odds(features), sale_odds(features, rate)
    for_on_sale, for_sale = (
        on_sale.learn(past.on_sale, past.weights),
        sale.learn(sold, past.weights * past.on_sale),
    )
    chance = _possible(features, rate, sale.chance(for_sale))

    # A whole number n stands for the sizes from n − 1 to n.
    size, amounts = rate / chance - features.half_unit, np.maximum(past.actual - features.half_unit, 0)
    width, weights = spread(features, rate), past.weights * sold
    for_spread = width.learn(amounts / size, weights)
    sigma, fast = width.sigma(for_spread), count_chance(features, rate) ** 4
    blur = (
        np.random.default_rng(0).uniform(-1, 1, size.shape)
        * features.half_unit
        * (3 * sigma * size > features.half_unit)
    )
    errors, periods = root_errors((amounts + blur) / size, sigma), int(np.ptp(features.origins)) + 1
    shapes = np.array(
        [error_shape(errors, weights * share, periods, features.count_share) for share in (1 - fast, fast)]
    )

    errors = root_errors(amounts / size, sigma)
    slow_rank, fast_rank = (np.interp(errors, shape, GRID) for shape in shapes)
    rank = np.where(sold, expit(slow_rank + fast * (fast_rank - slow_rank)), np.nan)
    copula = fit_copula(features, chance * on_sale.chance(for_on_sale), rank, past.weights)
    return Calibration(for_rate, for_on_sale, for_sale, for_spread, shapes, copula)


def apply(calibration: Calibration, features: Features) -> Marginals:
    """The distributions for cases that have one origin."""
    sales = features.factors.sales
    rate = calibrated_mean(features, calibration.rate)
    chance = _possible(features, rate, sale_odds(features, rate).chance(calibration.sale))
    size = ((rate / chance - features.half_unit) * features.by_product(sales.unit)).ravel()
    width = spread(features, rate)
    sigma = width.sigma(calibration.spread).ravel()
    fast = count_chance(features, rate).ravel() ** 4
    whole = np.repeat(features.half_unit > 0, rate.shape[2])

    # Scale the sizes so that neither the shape nor rounding moves the mean off the rate.
    cubes = mean_cubes(sigma, fast, calibration.shapes)
    size = size / cubes
    even_shapes = np.array([np.interp(EVEN_LEVELS, expit(GRID), shape) for shape in calibration.shapes])
    excess = mean_rounding(size, sigma, fast, even_shapes, whole) - 0.5 * whole
    size = np.maximum(size - excess / cubes, size / 2)
    mean_size = size * cubes + mean_rounding(size, sigma, fast, even_shapes, whole)

    on_sale = on_sale_odds(features).chance(calibration.on_sale) * features.by_period(features.factors.open)
    chance = (chance * on_sale * (features.state("sizes") > 0)).ravel()
    # All of the variance that the drift adds is persistent.
    drift_share = np.minimum((width.drift / sigma.reshape(rate.shape)) ** 2, 0.9)
    persistence = 1 - (1 - calibration.copula.persistence(features)) * (1 - drift_share)
    arrays = chance * mean_size, chance, size, sigma, fast, persistence
    return Marginals(*(each.reshape(len(rate), -1) for each in arrays))
