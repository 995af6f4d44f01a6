"""Hyndman and Khandakar's stepwise order search, on conditional sums of squares.

statsforecast's own search spends nearly all its time on numerical gradients for candidates that it then
discards. Here each candidate takes a few Gauss-Newton steps. Importing this loads scipy and statsforecast.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.signal import lfilter
from statsforecast.arima import ndiffs, nsdiffs

from domain.arrays import Floats
from domain.forecast.models.numerics.polynomials import stable

MOST_LAGS, MOST_SEASONAL_LAGS = 5, 2
MOST_STEPS = 12
AUTOREGRESSIVE, SEASONAL = (True, False, True, False), (False, False, True, True)
MOVES = ((-1, 0), (0, -1), (1, 0), (0, 1), (-1, -1), (1, 1), (-1, 1), (1, -1))


@dataclass(frozen=True)
class Orders:
    lags: tuple[int, int, int, int]
    """p, q, P and Q."""
    differences: int
    seasonal_differences: int
    constant: bool

    def neighbours(self) -> Iterator["Orders"]:
        p, q, seasonal_p, seasonal_q = self.lags
        yield from (replace(self, lags=(p, q, seasonal_p + a, seasonal_q + b)) for a, b in MOVES)
        yield from (replace(self, lags=(p + a, q + b, seasonal_p, seasonal_q)) for a, b in MOVES)
        yield replace(self, constant=not self.constant)


def ranked_orders(series: Floats, season: int, constants: set[bool]) -> list[Orders]:
    """The candidates tried, best AICc first. Seasonal strength and the KPSS test set the differences."""
    seasonal_differences = int(nsdiffs(series, period=season)) if 1 < season < len(series) / 2 else 0
    differenced = series[season:] - series[:-season] if seasonal_differences else series
    differences = int(ndiffs(differenced, max_d=2 - seasonal_differences))
    differenced = np.diff(differenced, differences)
    constants = constants if differences + seasonal_differences < 2 else {False}
    most = min(MOST_LAGS, len(differenced) // 3, season - 1 if season > 1 else MOST_LAGS)
    most_seasonal = min(MOST_SEASONAL_LAGS, len(series) // (3 * season)) if season > 1 else 0
    limits = (most, most, most_seasonal, most_seasonal)
    tried: set[Orders] = set()

    @cache
    def criterion(orders: Orders) -> float:
        length, size = len(differenced), sum(orders.lags) + orders.constant + 1
        allowed = all(0 <= lags <= limit for lags, limit in zip(orders.lags, limits, strict=True))
        if not allowed or orders.constant not in constants or length <= size + 1:
            return np.inf
        tried.add(orders)
        squares = _least_squares(differenced - orders.constant * differenced.mean(), orders.lags, season)
        return float(length * np.log(max(squares / length, 1e-20)) + 2 * size * length / (length - size - 1))

    one = min(most_seasonal, 1)
    starts = [(0, 0, 0, 0), (1, 0, one, 0), (0, 1, 0, one), (2, 2, one, one)]
    best = min(
        (Orders(lags, differences, seasonal_differences, max(constants)) for lags in starts), key=criterion
    )
    while better := next((each for each in best.neighbours() if criterion(each) < criterion(best)), None):
        best = better
    return sorted(tried, key=lambda orders: (criterion(orders), orders.lags, orders.constant))


def _least_squares(series: Floats, lags: tuple[int, ...], season: int) -> float:
    """min Σe² for φ(B)Φ(Bˢ)·y = θ(B)Θ(Bˢ)·e, with every factor written 1 − Σ c_j·B^j.

    Values before the series are 0, so that every candidate is scored on the same observations.
    """
    edges = np.cumsum([0, *lags])
    factors = [
        (slice(first, stop), season if seasonal else 1, autoregressive)
        for first, stop, seasonal, autoregressive in zip(
            edges, edges[1:], SEASONAL, AUTOREGRESSIVE, strict=False
        )
        if stop > first
    ]

    def polynomial(coefficients: Floats, spacing: int) -> Floats:
        terms = np.zeros(len(coefficients) * spacing + 1)
        terms[0], terms[spacing::spacing] = 1, -coefficients
        return terms

    def residuals(parameters: Floats) -> Floats:
        sides = {True: np.ones(1), False: np.ones(1)}
        for part, spacing, autoregressive in factors:
            sides[autoregressive] = np.convolve(sides[autoregressive], polynomial(parameters[part], spacing))
        # A trailing 0 keeps scipy on its compiled recursion when there is no moving average.
        return np.asarray(lfilter(sides[True], np.append(sides[False], 0), series))

    parameters, errors, damping = np.zeros(edges[-1]), series, 0.01
    for _ in range(MOST_STEPS if factors else 0):
        # ∂e/∂c_j is ∓B^j·e divided by that coefficient's own factor.
        jacobian = np.zeros((len(parameters), len(series)))
        for part, spacing, autoregressive in factors:
            divided = lfilter([-1 if autoregressive else 1], polynomial(parameters[part], spacing), errors)
            for lag, row in enumerate(jacobian[part], start=1):
                row[lag * spacing :] = divided[: -lag * spacing]
        squares = errors @ errors
        curvature = jacobian @ jacobian.T + (damping * squares + 1e-12) * np.eye(len(parameters))
        trial = parameters - np.linalg.solve(curvature, jacobian @ errors)
        moved = residuals(trial) if all(stable(trial[part]) for part, _, _ in factors) else None
        if moved is None or moved @ moved > squares:
            damping *= 10
            continue
        parameters, errors, damping = trial, moved, damping / 3
        if len(series) * (squares - errors @ errors) < 0.05 * squares:
            break
    return float(errors @ errors)
