"""GARMA's recursion and its derivatives. Importing this loads numba."""

import numpy as np

from domain.arrays import Floats
from domain.compiled import kernel


@kernel
def recurse(
    linked: Floats, design: Floats, parameters: Floats, p: int, q: int, skipped: int
) -> tuple[Floats, Floats, Floats, Floats]:
    """η_t, its gradient in (β, φ, θ), the deviations g(y_t) − x_t′β and the residuals g(y_t) − η_t.

    The first `skipped` periods have residuals of 0. An unknown g(y_t) is replaced by η_t.
    """
    length, width = len(linked), design.shape[1]
    size = width + p + q
    eta, deviations, residuals = np.zeros(length), np.zeros(length), np.zeros(length)
    gradient = np.zeros((length, size))
    for t in range(length):
        regression = 0.0
        for k in range(width):
            regression += design[t, k] * parameters[k]
            gradient[t, k] = design[t, k]
        eta[t] = regression
        if t >= skipped:
            for lag in range(1, p + 1):
                phi = parameters[width + lag - 1]
                eta[t] += phi * deviations[t - lag]
                gradient[t, width + lag - 1] += deviations[t - lag]
                for k in range(width):
                    gradient[t, k] -= phi * design[t - lag, k]
                if np.isnan(linked[t - lag]):
                    for k in range(size):
                        gradient[t, k] += phi * gradient[t - lag, k]
            for lag in range(1, q + 1):
                theta = parameters[width + p + lag - 1]
                eta[t] += theta * residuals[t - lag]
                gradient[t, width + p + lag - 1] += residuals[t - lag]
                if t - lag >= skipped and not np.isnan(linked[t - lag]):
                    for k in range(size):
                        gradient[t, k] -= theta * gradient[t - lag, k]
        observed = eta[t] if np.isnan(linked[t]) else linked[t]
        deviations[t] = observed - regression
        residuals[t] = observed - eta[t] if t >= skipped else 0.0
    return eta, gradient, deviations, residuals
