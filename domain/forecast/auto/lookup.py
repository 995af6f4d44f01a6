"""Compiled loops that turn normal scores into demand."""

import math

import numpy as np
from numba import njit

from domain.arrays import Flags, Floats

GRID_END, GRID_STEP = 10.0, 0.25
GRID = np.arange(-GRID_END, GRID_END + GRID_STEP / 2, GRID_STEP)
"""The log-odds at which a shape's quantiles are kept."""
GRID_WEIGHTS = np.cosh(GRID / 2) ** -2 / (np.cosh(GRID / 2) ** -2).sum()


@njit(cache=True, error_model="numpy")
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


@njit(cache=True, fastmath=True)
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


@njit(cache=True, fastmath=True)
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


@njit(cache=True, error_model="numpy")
def linked_scores(own: Floats, shared: Floats, together: float, lasting: Floats, carried: Floats) -> Floats:
    """Standard normal scores, period × path, from two layers of independent normals.

    Layer 0 drives a lasting error, an autoregression that keeps `carried` from period to period and
    makes up the share `lasting` of the variance. Layer 1 is the rest. `together` is the share of each
    that comes from the `shared` normals.
    """
    scores, state = np.empty((len(own), own.shape[2])), np.zeros(own.shape[2])
    apart, joint = math.sqrt(1 - together), math.sqrt(together)
    for t in range(len(scores)):
        fresh, slow, quick = math.sqrt(1 - carried[t] ** 2), math.sqrt(lasting[t]), math.sqrt(1 - lasting[t])
        for k in range(len(state)):
            state[k] = carried[t] * state[k] + fresh * (apart * own[t, 0, k] + joint * shared[t, 0, k])
            scores[t, k] = slow * state[k] + quick * (apart * own[t, 1, k] + joint * shared[t, 1, k])
    return scores
