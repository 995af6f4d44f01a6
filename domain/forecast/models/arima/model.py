"""Seasonal ARIMA, with searched or fixed orders."""

from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np
from pydantic import Field

from domain.arrays import Floats
from domain.forecast.contract import Prediction, Task
from domain.forecast.models.numerics.censored_student import impulse_effects, one_series
from domain.forecast.models.numerics.per_series import CannotFit, Stretch, fit_per_series
from domain.forecast.models.numerics.seasons import SeasonalModel

if TYPE_CHECKING:
    from domain.forecast.models.arima.fit import ArimaFit

FEWEST_PERIODS = 8
# The filter's state grows with the season: at 52 a search takes many seconds for one product.
LONGEST_DEFAULT_SEASON = 24

Lags = Annotated[int, Field(ge=0, le=5)]
Few = Annotated[int, Field(ge=0, le=2)]
AtMostOne = Annotated[int, Field(ge=0, le=1)]


class ArimaOptions(SeasonalModel):
    order: tuple[Lags, Few, Lags] | None = None
    """Fixed [p, d, q]: autoregressive terms, differences, moving-average terms. By default, searched."""
    seasonal_order: tuple[Few, AtMostOne, Few] | None = None
    """Fixed seasonal [P, D, Q]. If only one of the two orders is given, the other is [0, 0, 0]."""
    constant: bool | None = None
    """Whether there is a mean, or a drift after one difference. By default it is searched, and fixed
    orders have a mean but no drift."""
    search: Literal["quick", "full"] = "quick"
    """`quick` ranks orders stepwise by conditional sums of squares. `full` is statsforecast's port of R's
    `auto.arima`, and many times slower. Either way the winner is fitted by maximum likelihood."""
    window: int = Field(364, ge=FEWEST_PERIODS, le=2_000)
    """How many of the latest periods are fitted."""

    def season_for(self, stretch: Stretch) -> int:
        season = stretch.usable_season(self.season_of(stretch.task))
        asked = self.season_length is not None or self.seasonal_order is not None
        return season if asked or season <= LONGEST_DEFAULT_SEASON else 1

    def fit(self, series: Floats, season: int, steps: int) -> "ArimaFit":
        from domain.forecast.models.arima.fit import first_that_fits, full_search, quick_search
        from domain.forecast.models.arima.search import Orders

        if self.order is None and self.seasonal_order is None:
            search = quick_search if self.search == "quick" else full_search
            constants = {True, False} if self.constant is None else {self.constant}
            return first_that_fits(series, search(series, season, constants), season, steps)
        if season == 1 and any(self.seasonal_order or ()):
            raise CannotFit("A seasonal order needs two seasons of history. Leave `seasonal_order` out.")
        p, d, q = self.order or (0, 0, 0)
        seasonal_p, seasonal_d, seasonal_q = self.seasonal_order or (0, 0, 0)
        constant = d + seasonal_d == 0 if self.constant is None else self.constant and d + seasonal_d < 2
        orders = Orders((p, q, seasonal_p, seasonal_q), d, seasonal_d, constant)
        return first_that_fits(series, [orders], season, steps)


class Arima(ArimaOptions):
    """Seasonal ARIMA, with its orders chosen for each product by a stepwise search on AICc, or fixed."""

    name: Literal["arima"] = "arima"
    use_when = "The history is long and regular, and each period depends on the last few."

    def predict(self, task: Task) -> Prediction:
        return fit_per_series(task, self._forecast, FEWEST_PERIODS, self.window)

    def _forecast(self, stretch: Stretch) -> Prediction:
        if stretch.constant:
            return stretch.unchanging()
        season, horizon = self.season_for(stretch), stretch.task.horizon
        fit = self.fit(stretch.filled(season), season, stretch.steps)
        weights = fit.weights * fit.deviation * stretch.gap_allowance
        future = one_series(fit.centre[-horizon:], lambda: impulse_effects(weights, horizon))
        return future.prediction([fit.summary], fitted=stretch.placed(np.maximum(fit.fitted, 0)))
