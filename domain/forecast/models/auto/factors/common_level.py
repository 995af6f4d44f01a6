"""Shifts and one-off days that the whole panel shares, by a hidden Markov model on its pooled sales.

The index x_t is the log of the panel's sales over what its products' levels and factors would give.
x_t = c_t + noise, where c_t stays as it was or, rarely, jumps. The noise is Student's t, with one-off
periods mixed in. The forward-backward algorithm on a grid of levels gives the posterior mean of c_t.
Slow drift is left to each product's own smoothers.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from domain.arrays import Floats, Ints
from domain.forecast.models.auto.arrays import ratio, window_sums
from domain.forecast.models.auto.cleaning.sales import Sales
from domain.forecast.models.auto.factors.covariates import Covariate, effects
from domain.forecast.models.auto.factors.seasons import pooled

FEWEST_PRODUCTS = 3
FEWEST_PERIODS = 14
HAZARD = 0.003
"""The chance of a jump in each period."""
JUMP_SCALE = 0.5
"""Of the Cauchy distribution of a jump in the log level."""
SMALLEST_JUMP = 0.3
"""Smaller jumps are all but ruled out, or a steady trend would be read as a run of shifts to be undone."""
TEMPERING = 0.4
"""The power of each period's likelihood, since neighbouring periods' noise is correlated."""
NOISE_LAG = 3
"""The noise is measured between periods this far apart."""
LEAST_NOISE = 0.04
ONE_OFF_DENSITY = 0.01
"""The chance of a one-off period, such as a festival or a storm, for each unit of the index."""
OPEN_ENDED = 2
"""The last periods are never one-offs: they may yet turn out to be a shift."""
GRID_POINTS = 81
LEAST_SHIFT = 0.03
"""A log level that never moves this far is taken to be constant."""
LOADING_SD = 0.5
"""The prior deviation of the power to which products follow the common level."""
REVERSION = 0.8
"""A shift that has held for d periods is undone h periods ahead with chance (1 + d/(this × h))⁻²."""
LEADS = 4.0 ** np.arange(6)
"""The leads at which that is worked out. Others are interpolated."""


@dataclass(frozen=True, eq=False)
class CommonLevel:
    level: Floats
    """By period of the history: c_t, less that of the last period."""
    loadings: Floats
    """The power to which each product follows it."""
    one_offs: Floats
    """By period of the history: the factor of a period that stood out for the whole panel."""

    @staticmethod
    def constant(products: int, length: int) -> "CommonLevel":
        return CommonLevel(np.zeros(length), np.ones(products), np.ones(length))

    @cached_property
    def shifts(self) -> Floats:
        """Product × history: the factor that stands between a past period and today's level."""
        return np.exp(self.loadings[:, None] * self.level)

    def reversion(self, origins: Ints, leads: Ints) -> Floats:
        """The change in c that is expected from each origin to each lead. The arguments broadcast."""
        at = np.minimum(np.log(leads) / np.log(LEADS[1]), len(LEADS) - 1.001)
        left, last = at.astype(int), np.maximum(origins - 1, 0)
        low, high = self._expected[left, last], self._expected[left + 1, last]
        return low + (at - left) * (high - low) - self.level[last]

    @cached_property
    def _expected(self) -> Floats:
        """Lead × period: a weighted mean of c so far, which reaches further back for a longer lead."""
        length = len(self.level)
        weights = -np.diff((1 + np.arange(length + 1) / (REVERSION * LEADS[:, None])) ** -2)
        return np.array([np.convolve(self.level, each)[:length] / each.cumsum() for each in weights])


def common_level(sales: Sales, factor: Floats) -> CommonLevel:
    products, length = sales.values.shape
    flat = CommonLevel.constant(products, length)
    if products < FEWEST_PRODUCTS:
        return flat
    index, weight = _index(sales, factor[:, :length])
    seen = weight > 1
    if seen.sum() < FEWEST_PERIODS:
        return flat
    # Periods with fewer products on sale, or with lower factors, are noisier.
    relative_noise = np.sqrt(np.maximum(np.median(weight[seen]) / np.maximum(weight, 1), 1))
    standard = index[seen]
    spread = np.median(np.abs(standard[NOISE_LAG:] - standard[:-NOISE_LAG])) / (0.6745 * np.sqrt(2))
    noise = max(spread, LEAST_NOISE) * relative_noise

    grid = np.linspace(standard.min() - 0.1, standard.max() + 0.1, GRID_POINTS)
    noise = np.maximum(noise, (grid[1] - grid[0]) / 2)
    density = _student((index[:, None] - grid) / noise[:, None]) / noise[:, None]
    likelihood = np.where(seen[:, None], density + ONE_OFF_DENSITY, 1) ** TEMPERING
    posterior = _posterior(likelihood, grid, HAZARD)
    level = posterior @ grid
    one_off = (posterior * ONE_OFF_DENSITY / (density + ONE_OFF_DENSITY)).sum(axis=1) * seen
    one_offs = np.exp(one_off * (index - level))
    one_offs[length - OPEN_ENDED :] = 1

    level -= level[-1]
    if np.abs(level).max() < LEAST_SHIFT:
        return replace(flat, one_offs=one_offs)
    shared = Covariate("common level", level[None], prior_mean=1, prior_sd=LOADING_SD)
    return CommonLevel(
        level, effects(sales, factor[:, :length] * one_offs, [shared]).slopes[:, 0].clip(0, 2), one_offs
    )


def _index(sales: Sales, factor: Floats) -> tuple[Floats, Floats]:
    """The log index and its precision, by alternating between it and the products' levels."""
    length = factor.shape[1]
    index = np.ones(length)
    for width in (length, 3 * sales.settings.local):
        level = ratio(window_sums(sales.sold, width), window_sums(sales.selling * factor * index, width))
        mean = level * factor
        reach = mean * index * 4 + 4 * np.sqrt(sales.variance(mean * index)) + 2
        panel = pooled(ratio(np.minimum(sales.sold, reach), mean, 1), sales.precision(mean))
        index = np.maximum(panel.values[0], 0.05)
    return np.log(index), panel.weights[0]


def _student(z: Floats) -> Floats:
    """The density of Student's t with 8 degrees of freedom."""
    return 0.3867 * (1 + z * z / 8) ** -4.5


def _posterior(likelihood: Floats, grid: Floats, hazard: float) -> Floats:
    """Period × grid point, by the forward-backward algorithm."""
    jumps = (grid[1] - grid[0]) / (np.pi * JUMP_SCALE * (1 + ((grid[:, None] - grid) / JUMP_SCALE) ** 2))
    jumps *= -np.expm1(-(((grid[:, None] - grid) / SMALLEST_JUMP) ** 6))
    transition = (1 - hazard) * np.eye(len(grid)) + hazard * jumps
    posterior, belief = np.empty(likelihood.shape), np.ones(len(grid))
    for t, each in enumerate(likelihood):
        belief = (belief @ transition) * each
        posterior[t] = belief = belief / belief.sum()
    belief = np.ones(len(grid))
    for t in range(len(likelihood) - 1, 0, -1):
        belief = transition @ (belief * likelihood[t])
        belief /= belief.sum()
        posterior[t - 1] *= belief
    return posterior / posterior.sum(axis=1, keepdims=True)
