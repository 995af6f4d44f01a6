"""Sums and averages along time that skip unknown periods."""

import numpy as np
from numpy.typing import ArrayLike

from domain.arrays import Flags, Floats, Ints

TINY = 1e-12


def ratio(top: ArrayLike, bottom: ArrayLike, default: float = 0.0) -> Floats:
    """`top / bottom`, tending to `default` as both vanish."""
    return np.add(top, default * TINY) / np.add(bottom, TINY)


def window_sums(values: Floats | Flags, width: int) -> Floats:
    """The sum over `width` periods about each period. At the ends the window slides inward, whole."""
    length = values.shape[-1]
    width = min(width, length)
    running = np.zeros((*values.shape[:-1], length + 1))
    np.cumsum(values, axis=-1, out=running[..., 1:])
    sums = np.empty(values.shape)
    first, stop = width // 2, width // 2 + length - width + 1
    np.subtract(running[..., width:], running[..., :-width], out=sums[..., first:stop])
    sums[..., :first], sums[..., stop:] = sums[..., first, None], sums[..., stop - 1, None]
    return sums


def local_mean(values: Floats, weights: Floats, width: int) -> Floats:
    return ratio(window_sums(values * weights, width), window_sums(weights, width))


def sums_by_key(values: Floats | Flags, keys: Ints, key_count: int) -> Floats:
    """Row × key: the sum of each row over the periods that have that key."""
    cells = np.arange(len(values))[:, None] * key_count + keys
    sums = np.bincount(cells.ravel(), values.ravel(), len(values) * key_count)
    return np.asarray(sums, dtype=float).reshape(-1, key_count)


def softmax(scores: Floats) -> Floats:
    weights = np.exp(scores - scores.max(axis=-1, keepdims=True))
    return weights / weights.sum(axis=-1, keepdims=True)
