"""The shape of the standardised errors: the panel's own quantiles, and a fitted curve where they run out.

The upper tail, on which orders rest, is a generalised Pareto distribution (peaks over a threshold).
"""

import numpy as np
from scipy.special import expit, exprel, stdtrit

from domain.arrays import Floats
from domain.forecast.models.auto.arrays import softmax
from domain.forecast.models.auto.distribution import GRID, GRID_WEIGHTS

NORMAL_ABSOLUTE = 0.8
"""E|e| for a standard normal, to which errors are scaled."""
FEWEST_ERRORS = 20
"""With fewer, the shape is Student's t."""
SHAPE_PRIOR_ERRORS = 10
"""A quantile with this many errors beyond it lies halfway between theirs and the curve's."""
SHARED_ERROR_SHARE = 0.1
"""The share of an error that all products have in common, for counting independent ones."""
THRESHOLD = int(np.searchsorted(GRID, 1.5))
"""The upper tail begins here, at about the 82nd percentile."""
USUAL_TAIL, COUNT_TAIL = np.array([0.66, 0.0]), np.array([0.55, -0.22])
"""The tail's scale and index: about those of Student's t, and of a Poisson count's cube root."""
LOG_SCALE_SD, INDEX_SD = 0.15, 0.08
"""The prior deviations about those."""
STRAY_DENSITY = 1e-4
"""Added to the tail's density, so that one error beyond its end does not rule it out."""

_STUDENT = stdtrit(7, expit(GRID))
DEFAULT_SHAPE = _STUDENT * NORMAL_ABSOLUTE / (GRID_WEIGHTS @ np.abs(_STUDENT))


def error_shape(errors: Floats, weights: Floats, periods: int, count_share: Floats) -> Floats:
    """The errors' quantiles on `GRID`. `count_share` is how much of each one's variance a count explains."""
    used = weights > 1e-9
    if used.sum() < FEWEST_ERRORS:
        return DEFAULT_SHAPE
    order = np.argsort(errors[used])
    errors, weights, count_share = errors[used][order], weights[used][order], count_share[used][order]
    running = np.cumsum(weights)
    seen = np.interp(expit(GRID), (running - weights / 2) / running[-1], errors)
    # Products move together, so a short history is a small sample however many there are.
    independent = 1 / (1 / running[-1] + SHARED_ERROR_SHARE / periods)
    beyond = expit(-np.abs(GRID)) * independent
    trust = beyond / (beyond + SHAPE_PRIOR_ERRORS)

    curve = DEFAULT_SHAPE.copy()
    start = curve[THRESHOLD] + trust[THRESHOLD] * (seen - curve)[THRESHOLD]
    prior = USUAL_TAIL + (COUNT_TAIL - USUAL_TAIL) * np.average(count_share, weights=weights) ** 2
    over = errors > seen[THRESHOLD]
    excesses = errors[over] - seen[THRESHOLD]
    curve[THRESHOLD:] = start + _upper_tail(excesses, weights[over] * independent / running[-1], prior)
    return np.sort(curve + (seen - curve) * trust)


def _upper_tail(excesses: Floats, weights: Floats, prior: Floats) -> Floats:
    """The posterior mean of the excess at each point of `GRID` from the threshold on."""
    first, second = np.mgrid[-4:4.1:0.5, -4:4.1:0.5].reshape(2, -1, 1)
    scale, index = prior[0] * np.exp(LOG_SCALE_SD * first), prior[1] + INDEX_SD * second
    index = np.where(np.abs(index) < 1e-6, 1e-6, index)
    mass, edges = np.histogram(np.minimum(excesses, 8), 80, (0, 8), weights=weights)
    survival = np.maximum(1 + index * edges / scale, 1e-12) ** (-1 / index)
    density = -np.diff(survival) / np.diff(edges) + STRAY_DENSITY
    posterior = softmax(np.log(density) @ mass - (first**2 + second**2)[:, 0] / 2)
    rarity = np.log(expit(-GRID[THRESHOLD]) / expit(-GRID[THRESHOLD:]))
    return posterior @ (scale * rarity * exprel(index * rarity))
