"""Momesso's two-stage model (2020, section 2.2.2): ARIMA first, then a regression that adds covariates."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from pydantic import Field

from domain.arrays import Floats, listed
from domain.forecast.contract import Prediction, Task
from domain.forecast.models.arima.model import FEWEST_PERIODS, ArimaOptions
from domain.forecast.models.numerics.censored_student import FEWEST_DEGREES, impulse_effects, one_series
from domain.forecast.models.numerics.conjugate_regression import held_within, solve
from domain.forecast.models.numerics.design import Column, Design
from domain.forecast.models.numerics.per_series import CannotFit, Stretch, fit_per_series

ARIMA = 1
# Where ARIMA's fitted values hardly vary their coefficient is noise, which the forecast would magnify.
LARGEST_ARIMA_WEIGHT = 2.0


@dataclass(frozen=True, eq=False)
class _Covariate:
    values: Floats
    """History and horizon, with ARIMA's forecast from where the given values end."""
    weights: Floats
    """The effect of a standard shock after each of the steps that were forecast."""
    summary: dict[str, Any] | None = None


class ArimaRegression(ArimaOptions):
    """ARIMA for demand, corrected by a regression on covariates and their lags. Covariates' missing future
    values get an ARIMA of their own."""

    name: Literal["arima_regression"] = "arima_regression"
    covariate_lags: int = Field(1, ge=0, le=6)
    """How many earlier periods of each covariate join its current value."""
    use_when = "Demand follows economic indicators or prices whose future is not known either."
    uses_covariates = True

    def predict(self, task: Task) -> Prediction:
        # A covariate that all products share is forecast once.
        forecasts: dict[tuple[int, bytes], _Covariate] = {}

        def forecast(stretch: Stretch) -> Prediction:
            covariates = {}
            for each in stretch.task.regressors:
                task.control.check()
                key = (each.given_until, each.values.tobytes())
                if key not in forecasts:
                    forecasts[key] = self._extended(each.values[0], each.given_until)
                covariates[each.name] = forecasts[key]
            return self._forecast(stretch, covariates)

        return fit_per_series(task, forecast, FEWEST_PERIODS, self.window)

    def _extended(self, values: Floats, given_until: int) -> _Covariate:
        """Where ARIMA cannot be fitted, the values that came with the task stand."""
        given, steps = values[: max(given_until, 0)][-self.window :], len(values) - given_until
        if steps <= 0 or len(given) < FEWEST_PERIODS or np.ptp(given) == 0:
            return _Covariate(values, np.zeros(0))
        try:
            fit = ArimaRegression(search=self.search).fit(given, 1, steps)
        except CannotFit:
            return _Covariate(values, np.zeros(0))
        return _Covariate(
            np.append(values[:given_until], fit.centre), fit.deviation * fit.weights, fit.summary
        )

    def _forecast(self, stretch: Stretch, covariates: dict[str, _Covariate]) -> Prediction:
        if stretch.constant:
            return stretch.unchanging()
        season, horizon, length = self.season_for(stretch), stretch.task.horizon, len(stretch.values)
        first = self.fit(stretch.filled(season), season, stretch.steps)
        periods, lags = np.arange(stretch.first, stretch.task.timeline.length), range(self.covariate_lags + 1)
        columns = [
            Column("intercept", np.ones((1, len(periods)))),
            Column("lag", np.append(np.nan_to_num(first.fitted), first.centre)[None]),
            *(
                Column("covariate", each.values[None, np.maximum(periods - lag, 0)])
                for each in covariates.values()
                for lag in lags
            ),
        ]
        usable = stretch.known & ~np.isnan(first.fitted)
        usable &= periods[:length] >= (self.covariate_lags if covariates else 0)
        design = Design.standardised(columns, usable[None])
        matrix, unit = design.matrix(slice(None)), design.weights[0]
        # Regressing ARIMA's errors is the same fit, and leaves ARIMA as it is where its values are constant.
        baseline = columns[ARIMA].values[0]
        errors = stretch.values - baseline[:length]
        posterior = solve(matrix[:, :length], errors[None], usable[None], np.zeros((1, 1, len(columns))), 0)
        degrees = float(posterior.degrees[0])
        if degrees < FEWEST_DEGREES:
            raise CannotFit("It has too few known periods for this many covariates. Use fewer, or `arima`.")
        span = np.array([1 / unit[ARIMA] if unit[ARIMA] else np.inf])
        coefficients = held_within(posterior, ARIMA, -span, (LARGEST_ARIMA_WEIGHT - 1) * span)[0, 0]
        centre = baseline + matrix[0] @ coefficients
        deviation = float(np.sqrt(np.sum((stretch.values - centre[:length])[usable] ** 2) / degrees))
        raw = design.in_own_units(coefficients[None], np.zeros(1))[0]
        arima_weight, slopes = 1 + raw[ARIMA], raw[2:].reshape(len(covariates), len(lags))

        roots, axes = np.linalg.eigh(posterior.inverse[0])
        estimation = deviation * matrix[0, -horizon:] @ (axes * np.sqrt(np.maximum(roots, 0)))
        responses = [deviation * np.append(1, arima_weight * first.weights[1:])]
        for each, slope in zip(covariates.values(), slopes, strict=True):
            if len(each.weights):
                responses.append(np.convolve(each.weights, slope)[: len(each.weights)])

        def shocks() -> Floats:
            return np.hstack([estimation, *(impulse_effects(response, horizon) for response in responses)])

        fit = {
            "arima": first.summary,
            "coefficients": {
                "intercept": listed(raw[0]),
                "arima": listed(arima_weight),
                "covariates": dict(zip(covariates, listed(slopes, decimals=10), strict=True)),
            },
            "covariate_models": {name: each.summary for name, each in covariates.items() if each.summary},
            "sd": deviation,
        }
        fitted = stretch.placed(np.where(usable, np.maximum(centre[:length], 0), np.nan))
        return one_series(centre[-horizon:], shocks, degrees).prediction([fit], fitted=fitted)
