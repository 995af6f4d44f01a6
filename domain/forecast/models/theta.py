"""The theta method, in whichever of its four state-space forms statsforecast finds best."""

from typing import Literal

import numpy as np
from pydantic import Field

from domain.arrays import listed
from domain.forecast.contract import Prediction, Task
from domain.forecast.models.numerics.censored_student import impulse_effects, one_series
from domain.forecast.models.numerics.per_series import CannotFit, Stretch, fit_per_series, library_fit
from domain.forecast.models.numerics.seasons import SeasonalModel

FEWEST_PERIODS = 6
WARM_UP = 3
FORMS = {"standard": "STM", "optimised": "OTM", "dynamic": "DSTM", "dynamic_optimised": "DOTM"}


class Theta(SeasonalModel):
    """The theta method: a smoothed level plus part of the long-run trend, after removing any season."""

    name: Literal["theta"] = "theta"
    form: Literal["standard", "optimised", "dynamic", "dynamic_optimised"] | None = None
    """`optimised` estimates θ, and `dynamic` updates the trend line each period. By default, the best fit."""
    window: int = Field(730, ge=FEWEST_PERIODS, le=5_000)
    """How many of the latest periods are fitted."""
    use_when = "A quick classical choice for smooth demand with a mild trend."

    def predict(self, task: Task) -> Prediction:
        return fit_per_series(task, self._forecast, FEWEST_PERIODS, self.window)

    def _forecast(self, stretch: Stretch) -> Prediction:
        from statsforecast.theta import auto_theta, forecast_theta

        if stretch.constant:
            return stretch.unchanging()
        season, horizon = stretch.usable_season(self.season_of(stretch.task)), stretch.task.horizon
        series = stretch.filled(season)
        unit, form = float(series.mean()), FORMS[self.form] if self.form else None
        fit = library_fit(lambda: auto_theta(series / unit, season, model=form))
        centre = unit * forecast_theta(fit, stretch.steps)["mean"][-horizon:]
        residuals, factors = unit * fit["residuals"], np.ones(len(series) + stretch.steps)
        decomposition = fit.get("decomposition_type")
        if decomposition:
            pattern = fit["seas_forecast"]["mean"][np.arange(-len(series), stretch.steps) % season]
            if decomposition == "multiplicative":
                factors = pattern
            else:
                # The library adds the seasonal pattern to its residuals, which would swell the bands.
                residuals -= unit * pattern[: len(series)]
        scored = stretch.known & (np.arange(len(series)) >= WARM_UP)
        deviation = float(np.sqrt(np.mean((residuals / factors[: len(series)])[scored] ** 2)))
        if not np.isfinite(deviation):
            raise CannotFit("The theta fit did not converge. Use `auto`.")
        # Given the trend line the method is simple smoothing, where a shock lasts with weight α.
        weights = deviation * np.where(np.arange(stretch.steps) == 0, 1, fit["par"]["alpha"])
        ahead = factors[-horizon:, None].copy()
        summary = {
            "form": next(name for name, code in FORMS.items() if code == fit["modeltype"]),
            "alpha": listed(fit["par"]["alpha"]),
            "theta": listed(fit["par"]["theta"]),
            "season": decomposition or "none",
            "sd": deviation,
        }
        future = one_series(centre, lambda: ahead * impulse_effects(weights, horizon))
        fitted = np.where(np.arange(len(series)) >= WARM_UP, np.maximum(series - residuals, 0), np.nan)
        return future.prediction([summary], fitted=stretch.placed(fitted))
