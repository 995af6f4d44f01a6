"""One series' ARIMA model by statsforecast's exact likelihood. Importing this loads that library."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.signal import lfilter, lfiltic
from statsforecast.arima import Arima, auto_arima_f, forecast_arima

from domain.arrays import Floats, listed
from domain.forecast.models.arima.search import Orders, ranked_orders
from domain.forecast.models.numerics.per_series import CannotFit, library_fit

# The library's own, 1e-8, is below what its numerical gradients can reach, and only wastes time.
GRADIENT_TOLERANCE = 1e-4
MOST_REFITS = 5


@dataclass(frozen=True, eq=False)
class ArimaFit:
    centre: Floats
    """The forecast for each step."""
    weights: Floats
    """ψ: the effect of a shock after each number of steps."""
    deviation: float
    fitted: Floats
    """One step ahead; NaN for the periods used up by differencing."""
    summary: dict[str, Any]


def quick_search(series: Floats, season: int, constants: set[bool]) -> list[Orders]:
    return library_fit(lambda: ranked_orders(series / np.std(series), season, constants))[:MOST_REFITS]


def full_search(series: Floats, season: int, constants: set[bool]) -> list[Orders]:
    allowed = True in constants
    fit = library_fit(
        lambda: auto_arima_f(series / np.std(series), period=season, allowmean=allowed, allowdrift=allowed)
    )
    p, q, seasonal_p, seasonal_q, _, d, seasonal_d = fit["arma"]
    chosen = "intercept" in fit["coef"] or "drift" in fit["coef"]
    return [Orders((p, q, seasonal_p, seasonal_q), d, seasonal_d, chosen or False not in constants)]


def first_that_fits(series: Floats, candidates: list[Orders], season: int, steps: int) -> ArimaFit:
    for orders in candidates:
        with suppress(CannotFit):
            return _fit(series, orders, season, steps)
    raise CannotFit("No ARIMA model of these orders fits it. Use lower orders or `auto`.")


def _fit(series: Floats, orders: Orders, season: int, steps: int) -> ArimaFit:
    """The series is differenced here, which leaves the likelihood as it is. statsforecast 2.1 does not
    reset its diffuse states between evaluations, so left to difference it never moves off its first guess.
    """
    differencing = np.ones(1)
    for lag in [1] * orders.differences + [season] * orders.seasonal_differences:
        differencing = np.convolve(differencing, [1, *[0] * (lag - 1), -1])
    lost = len(differencing) - 1
    if len(series) - lost < sum(orders.lags) + orders.constant + 2:
        raise CannotFit("too few periods")
    differenced = np.convolve(series, differencing, mode="valid")
    # The library's optimiser does not scale its parameters, and stalls on large numbers.
    unit = max(float(np.std(differenced)), 1e-9 * float(np.std(series)))
    offset = orders.constant * float(differenced.mean())
    fit = library_fit(lambda: _stationary_fit((differenced - offset) / unit, orders, season))
    ahead = offset + unit * np.asarray(library_fit(lambda: forecast_arima(fit, h=steps))["mean"])
    if lost:
        ahead = lfilter([1], differencing, ahead, zi=lfiltic([1], differencing, series[::-1]))[0]
    autoregression = np.convolve(np.append(1, -fit["model"]["phi"]), differencing)
    weights = lfilter(np.append(1, fit["model"]["theta"]), autoregression, np.eye(1, steps)[0])
    deviation, coefficients = unit * float(np.sqrt(fit["sigma2"])), dict(fit["coef"])
    if not np.all(np.isfinite([*ahead, *weights, deviation, *coefficients.values()])):
        raise CannotFit("no convergence")
    if orders.constant:
        constant = offset + unit * coefficients.pop("intercept", 0)
        coefficients["drift" if lost else "mean"] = constant / max(lost, 1)
    p, q, seasonal_p, seasonal_q = orders.lags
    summary = {
        "order": [p, orders.differences, q],
        "seasonal_order": [seasonal_p, orders.seasonal_differences, seasonal_q],
        "season_length": season,
        "coefficients": {name: listed(value) for name, value in coefficients.items()},
        "sd": deviation,
    }
    fitted = series - np.append(np.full(lost, np.nan), unit * fit["residuals"])
    return ArimaFit(ahead, weights, deviation, fitted, summary)


def _stationary_fit(series: Floats, orders: Orders, season: int) -> dict[str, Any]:
    if np.ptp(series) < 1e-3:
        # Differencing left nothing to estimate.
        orders = Orders((0, 0, 0, 0), 0, 0, constant=False)
    p, q, seasonal_p, seasonal_q = orders.lags

    def fit(method: str = "ML", **options: Any) -> dict[str, Any]:
        seasonal = {"order": (seasonal_p, 0, seasonal_q), "period": season}
        return dict(
            Arima(series, (p, 0, q), seasonal, include_mean=orders.constant, method=method, **options)
        )

    # Now and then the optimiser stays at 0 or runs off to a unit root. It then gets a second start.
    attempts = (fit(method, tol=GRADIENT_TOLERANCE) for method in ("ML", "CSS-ML"))
    free = next((each for each in attempts if _converged(each, series, sum(orders.lags))), None)
    if free is None:
        raise CannotFit("no convergence")
    estimates = np.array(list(free["coef"].values()))
    ar, ma, seasonal_ar, seasonal_ma, mean = np.split(estimates, np.cumsum(orders.lags))
    invertible = np.concatenate([ar, _invertible(ma), seasonal_ar, _invertible(seasonal_ma), mean])
    return free if np.allclose(invertible, estimates) else fit(fixed=invertible)


def _converged(fit: dict[str, Any], series: Floats, lags: int) -> bool:
    """Whether it left its start, and is not far worse than the white noise that it started from."""
    moved = any(list(fit["coef"].values())[:lags])
    return not lags or (moved and bool(np.mean(fit["residuals"] ** 2) <= 2 * np.mean(series**2)))


def _invertible(moving_average: Floats) -> Floats:
    """The twin with the same likelihood whose shocks are the one-step errors, as the paths need."""
    roots = np.roots(np.append(1, moving_average)).astype(complex)
    outside = np.abs(roots) > 1
    roots[outside] = 1 / roots[outside].conj()
    return np.asarray(np.poly(roots).real[1:]) if outside.any() else moving_average
