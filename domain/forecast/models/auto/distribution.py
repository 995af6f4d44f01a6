"""Stage 5: compiled loops that draw correlated normal scores and turn them into demand."""

import math

import numpy as np

from domain.arrays import Flags, Floats
from domain.compiled import kernel

GRID_END, GRID_STEP = 10.0, 0.25
GRID = np.arange(-GRID_END, GRID_END + GRID_STEP / 2, GRID_STEP)
"""The log-odds at which a shape's quantiles are kept."""
GRID_WEIGHTS = np.cosh(GRID / 2) ** -2 / (np.cosh(GRID / 2) ** -2).sum()


@kernel
def to_demand(
    scores: Floats, chance: Floats, size: Floats, sigma: Floats, fast: Floats, shapes: Floats, whole: bool
) -> None:
    """Replace one product's normal scores, period × path, by the demand at those quantiles."""
    for t in range(len(scores)):
        for k in range(scores.shape[1]):
            above = 0.5 * math.erfc(scores[t, k] * 0.7071067811865476)
            if above >= chance[t]:
                scores[t, k] = 0.0
                continue
            at = (math.log((chance[t] - above) / (above + 1e-300)) + GRID_END) / GRID_STEP
            at = min(max(at, 0.0), len(GRID) - 1.000001)
            left = int(at)
            low = shapes[0, left] + fast[t] * (shapes[1, left] - shapes[0, left])
            high = shapes[0, left + 1] + fast[t] * (shapes[1, left + 1] - shapes[0, left + 1])
            root = max(1 + sigma[t] * (low + (at - left) * (high - low) - sigma[t]), 0.0)
            amount = size[t] * root * root * root
            scores[t, k] = max(np.ceil(amount), 1.0) if whole else amount


@kernel(fastmath=True)
def mean_cubes(sigma: Floats, fast: Floats, shapes: Floats) -> Floats:
    """E[(1 − σ² + σ·e)³] for each cell."""
    means = np.zeros(len(sigma))
    for cell in range(len(sigma)):
        s, total = sigma[cell], 0.0
        for k in range(len(GRID)):
            root = max(1 + s * (shapes[0, k] + fast[cell] * (shapes[1, k] - shapes[0, k]) - s), 0.0)
            total += GRID_WEIGHTS[k] * root * root * root
        means[cell] = total
    return means


@kernel(fastmath=True)
def mean_rounding(size: Floats, sigma: Floats, fast: Floats, even_shapes: Floats, whole: Flags) -> Floats:
    """What rounding up to whole units adds on average, from shapes at evenly spaced probabilities."""
    means, count = np.zeros(len(size)), even_shapes.shape[1]
    for cell in range(len(size)):
        s, total = sigma[cell], 0.0
        if whole[cell] and size[cell] * s > 1:
            means[cell] = 0.5
        elif whole[cell]:
            for k in range(count):
                root = max(
                    1 + s * (even_shapes[0, k] + fast[cell] * (even_shapes[1, k] - even_shapes[0, k]) - s),
                    0.0,
                )
                amount = size[cell] * root * root * root
                total += max(np.ceil(amount), 1.0) - amount
            means[cell] = total / count
    return means


@kernel
def correlated_scores(
    own: Floats, shared: Floats, cross_correlation: float, persistence: Floats, autocorrelation: Floats
) -> Floats:
    """Standard normal scores, period × path, from independent normals.

    A score is white noise plus an AR(1) error, which has the share `persistence` of the variance and each
    period's `autocorrelation`. The Kalman filter's innovations form gives that from one normal a period,
    of whose variance the share `cross_correlation` comes from the `shared` normals.
    """
    scores, state, variance = np.empty(own.shape), np.zeros(own.shape[1]), 1.0
    apart, joint = math.sqrt(1 - cross_correlation), math.sqrt(cross_correlation)
    for t in range(len(scores)):
        variance = autocorrelation[t] ** 2 * variance + 1 - autocorrelation[t] ** 2
        loading, sd = math.sqrt(persistence[t]), math.sqrt(persistence[t] * variance + 1 - persistence[t])
        gain = loading * variance / sd
        for k in range(len(state)):
            news, expected = apart * own[t, k] + joint * shared[t, k], autocorrelation[t] * state[k]
            scores[t, k], state[k] = loading * expected + sd * news, expected + gain * news
        variance -= gain**2
    return scores
