"""Seasonal ARIMA, selected and fitted by statsforecast."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from domain.arrays import Floats, listed
from domain.forecast.contract import Prediction, Task
from domain.forecast.models.numerics.floored import impulse_effects, one_series
from domain.forecast.models.numerics.one_by_one import CannotFit, Stretch, library_fit, one_by_one
from domain.forecast.models.numerics.seasons import SeasonalModel

FEWEST_PERIODS = 8
# The filter's state grows with the season: at 52 a search takes many seconds for one product.
LONGEST_DEFAULT_SEASON = 24
QUICK_SEARCH = {
    "approximation": True,
    "max_p": 3,
    "max_q": 3,
    "max_P": 1,
    "max_Q": 1,
    "start_p": 1,
    "start_q": 1,
}

Lags = Annotated[int, Field(ge=0, le=5)]
Few = Annotated[int, Field(ge=0, le=2)]
AtMostOne = Annotated[int, Field(ge=0, le=1)]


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


class ArimaOptions(SeasonalModel):
    order: tuple[Lags, Few, Lags] | None = None
    """Fixed [p, d, q]: autoregressive terms, differences, moving-average terms. By default, searched."""
    seasonal_order: tuple[Few, AtMostOne, Few] | None = None
    """Fixed seasonal [P, D, Q]. If only one of the two orders is given, the other is [0, 0, 0]."""
    constant: bool | None = None
    """Whether there is a mean, or a drift after one difference. By default it is searched, and fixed
    orders have a mean but no drift."""
    search: Literal["quick", "full"] = "quick"
    """`quick` ranks orders up to (3, d, 3)(1, D, 1) by conditional sums of squares, then fits the best
    by maximum likelihood. `full` is the search of R's `auto.arima`, and several times slower."""
    window: int = Field(364, ge=FEWEST_PERIODS, le=2_000)
    """How many of the latest periods are fitted."""

    def season_for(self, stretch: Stretch) -> int:
        season = stretch.usable_season(self.season_of(stretch.task))
        asked = self.season_length is not None or self.seasonal_order is not None
        return season if asked or season <= LONGEST_DEFAULT_SEASON else 1

    def fit(self, series: Floats, season: int, steps: int) -> ArimaFit:
        from scipy.signal import lfilter
        from statsforecast.arima import forecast_arima

        # The library's optimiser does not scale its parameters, and stalls on large numbers.
        unit = float(np.std(series)) or 1.0
        fit = library_fit(lambda: self._estimate(series / unit, season))
        centre = unit * np.asarray(library_fit(lambda: forecast_arima(fit, h=steps))["mean"])
        p, q, seasonal_p, seasonal_q, _, d, seasonal_d = fit["arma"]
        polynomials = fit["model"]
        autoregression = np.convolve(np.append(1, -polynomials["phi"]), np.append(1, -polynomials["delta"]))
        weights = lfilter(np.append(1, polynomials["theta"]), autoregression, np.eye(1, steps)[0])
        fitted = series - unit * fit["residuals"]
        fitted[: d + seasonal_d * season] = np.nan
        deviation = unit * float(np.sqrt(fit["sigma2"]))
        if not np.all(np.isfinite([*centre, *weights, deviation, *fit["coef"].values()])):
            raise CannotFit("The ARIMA fit did not converge. Use lower orders or `auto`.")
        summary = {
            "order": [p, d, q],
            "seasonal_order": [seasonal_p, seasonal_d, seasonal_q],
            "season_length": season,
            "coefficients": {
                name: listed(value * (unit if name in ("intercept", "drift") else 1))
                for name, value in fit["coef"].items()
            },
            "sd": deviation,
        }
        return ArimaFit(centre, weights, deviation, fitted, summary)

    def _estimate(self, series: Floats, season: int) -> dict[str, Any]:
        from statsforecast.arima import Arima, auto_arima_f

        if self.order is None and self.seasonal_order is None:
            allowed = self.constant is not False
            limits = QUICK_SEARCH if self.search == "quick" else {}
            return auto_arima_f(series, period=season, allowmean=allowed, allowdrift=allowed, **limits)
        if season == 1 and any(self.seasonal_order or ()):
            raise CannotFit("a seasonal order needs two seasons of history")
        seasonal = {"order": self.seasonal_order or (0, 0, 0), "period": season}
        return Arima(
            series, self.order or (0, 0, 0), seasonal, include_constant=self.constant, method="CSS-ML"
        )


class Arima(ArimaOptions):
    """Seasonal ARIMA, with its orders chosen for each product by a stepwise search on AICc, or fixed."""

    name: Literal["arima"] = "arima"
    use_when = "The history is long and regular, and each period depends on the last few."

    def predict(self, task: Task) -> Prediction:
        return one_by_one(task, self._forecast, FEWEST_PERIODS, self.window)

    def _forecast(self, stretch: Stretch) -> Prediction:
        if stretch.constant:
            return stretch.unchanging()
        season, horizon = self.season_for(stretch), stretch.task.horizon
        fit = self.fit(stretch.filled(season), season, stretch.steps)
        weights = fit.weights * fit.deviation * stretch.gap_allowance
        future = one_series(fit.centre[-horizon:], lambda: impulse_effects(weights, horizon))
        return future.prediction([fit.summary], fitted=stretch.placed(np.maximum(fit.fitted, 0)))
