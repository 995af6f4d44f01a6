"""Demand in the periods that sold out, by stochastic EM for a censored gamma variable.

A gamma variable is mean × (1 − σ² + σ·z)³ for a nearly normal z (Wilson and Hilferty), so a sell-out is a
lower bound on z. Filling in the conditional mean would hide part of the variance: ranges would narrow, orders
shrink, and more periods sell out. So each period gets a quantile of its conditional distribution.
"""

from dataclasses import replace

import numpy as np
from scipy.special import erfcx, log_ndtr, ndtri_exp

from domain.arrays import Floats, Ints
from domain.demand.stratified import GOLDEN_RATIO
from domain.forecast.models.auto.arrays import ratio, window_sums
from domain.forecast.models.auto.cleaning.sales import Sales, remeasured

ROUNDS = 3
ANCHOR_PERIODS = 3
"""The level at the last period that did not sell out counts as this many periods."""
UNINFORMATIVE_Z = -2.3
"""A bound below this says nothing, and its period is unknown."""
LARGEST_SIGMA = 0.6
HIGHEST_MULTIPLE = 1.5
"""If every period sells out, the likelihood has no maximum. The level stops at this multiple of sales."""


def uncensored(sales: Sales, factor: Floats) -> Sales:
    """Fill in the periods that sold out, and measure the noise again. A second call refines the first."""
    if sales.bounds is None:
        return sales
    bounds, factor = sales.bounds, factor[:, : sales.values.shape[1]]
    censored = bounds > 0
    rows = np.nonzero(censored)[0]
    # A whole number n stands for the amounts from n − ½ to n + ½.
    least = bounds[censored] - (0.5 * sales.whole / sales.unit)[rows]
    # Multiples of the golden ratio spread a product's quantiles evenly over any run of sell-outs.
    shares = ((censored.cumsum(axis=1) + censored.argmax(axis=1)[:, None])[censored] * GOLDEN_RATIO) % 1
    in_stock, width = (sales.selling > 0) & ~censored, sales.settings.local
    latest = np.maximum.accumulate(np.where(in_stock, np.arange(bounds.shape[1]), -1), axis=1)
    latest = np.where(latest < 0, in_stock.argmax(axis=1)[:, None], latest)
    # All sales understate demand, and so do those of the periods in stock. The higher level is the nearer.
    least_level = np.maximum(
        _level(sales.sold * in_stock + bounds, (in_stock | censored) * factor, latest, width),
        _level(sales.sold * in_stock, in_stock * factor, latest, width),
    )
    for _ in range(ROUNDS):
        level = _level(sales.sold, sales.selling * factor, latest, width)
        mean = factor * np.clip(level, least_level, HIGHEST_MULTIPLE * least_level)
        sigma = np.clip(ratio(np.sqrt(sales.variance(mean)), 3 * mean)[censored], 1e-6, LARGEST_SIGMA)
        mean = np.maximum(mean[censored], 1e-6)
        lowest = (np.cbrt(least / mean) - 1 + sigma**2) / sigma
        drawn = mean * (1 - sigma**2 - sigma * ndtri_exp(log_ndtr(-lowest) + np.log(shares))) ** 3
        values, noise = sales.values.copy(), np.zeros(bounds.shape)
        values[censored] = np.where(lowest > UNINFORMATIVE_Z, np.maximum(drawn, bounds[censored]), np.nan)
        noise[censored] = np.nan_to_num(values[censored] - mean * _mean_cube(sigma, lowest))
        sales = remeasured(replace(sales, values=values, fill_noise=noise), factor)
    return sales


def _level(sold: Floats, exposure: Floats, latest: Ints, width: int) -> Floats:
    """The level about each period. In a long stock-out, that at the `latest` period in stock stands in."""
    sold, exposure = window_sums(sold, width), window_sums(exposure, width)
    anchor = np.take_along_axis(ratio(sold, exposure), latest, axis=1)
    return (sold + ANCHOR_PERIODS * anchor) / (exposure + ANCHOR_PERIODS)


def _mean_cube(sigma: Floats, lowest: Floats) -> Floats:
    """E[(1 − σ² + σ·z)³ | z > lowest], from the moments of a truncated normal."""
    first = np.sqrt(2 / np.pi) / erfcx(np.maximum(lowest, -10) / np.sqrt(2))
    second, third, centre = 1 + lowest * first, (lowest**2 + 2) * first, 1 - sigma**2
    return centre**3 + 3 * centre**2 * sigma * first + 3 * centre * sigma**2 * second + sigma**3 * third
