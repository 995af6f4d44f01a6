"""The thesis's Bayesian regression model: a normal prior on β, and p(σ²) ∝ 1/σ²."""

from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from domain.arrays import Floats
from domain.control import Control
from domain.demand.periods import Frequency
from domain.forecast.contract import Prediction, Task
from domain.forecast.models.numerics.blocks import in_blocks
from domain.forecast.models.numerics.censored_student import CensoredStudent
from domain.forecast.models.numerics.conjugate_regression import (
    Regression,
    fitted_level,
    regress,
    regression_fits,
)
from domain.forecast.models.numerics.design import EQUATIONS, Column, Design, RegressionModel
from domain.forecast.models.numerics.seasons import last_known
from domain.forecast.models.regression.brm_prior import (
    ExpertPrior,
    check_seasons,
    earlier_prior,
    unused_beliefs,
    with_experts,
)
from domain.limits import LONGEST_HISTORY, LONGEST_HORIZON, MOST_PRODUCTS

PercentileMeasure = Literal["mad", "rmse", "mape"]
LEVELS = (np.arange(200) + 0.5) / 200


def best_levels(
    actual: Floats, predictive: CensoredStudent, measure: PercentileMeasure, control: Control
) -> Floats:
    """Each product's level, of 200, whose quantiles come nearest to `actual`. With nothing to score, 0.5."""
    scored = ~np.isnan(actual) & ~np.isnan(predictive.centre)
    if measure == "mape":
        scored &= actual > 0
    weights = scored / np.where(scored, actual, 1) if measure == "mape" else scored.astype(float)
    actual, centre = np.nan_to_num(actual), np.nan_to_num(predictive.centre)
    standard = predictive.standard_quantiles(np.arange(len(actual)), LEVELS)
    errors = np.empty_like(standard)
    for index in range(len(LEVELS)):
        control.check()
        misses = np.abs(actual - np.maximum(centre + predictive.scale * standard[:, index, None], 0))
        errors[:, index] = np.sum(weights * (misses**2 if measure == "rmse" else misses), axis=1)
    # Ties, as among percentiles that are all floored at 0, go to the one nearest the median.
    order = np.argsort(np.abs(LEVELS - 0.5), kind="stable")
    return np.where(scored.any(axis=1), LEVELS[order[errors[:, order].argmin(axis=1)]], 0.5)


DEFAULT_WINDOW: dict[Frequency, int] = {"day": 364, "week": 260, "month": 120}


def _one_or_many(value: Any) -> Any:
    return [value] if isinstance(value, dict | ExpertPrior) else value


class BayesianRegression(RegressionModel):
    """Bayesian regression on last period's demand, the season, a trend and covariates.

    Its prior comes from an expert, else from the history before `window`, else it is "no effect".
    """

    name: Literal["brm"] = "brm"
    prior: Annotated[list[ExpertPrior], BeforeValidator(_one_or_many)] = Field(
        default_factory=list, max_length=MOST_PRODUCTS
    )
    """An expert's coefficients. Entries with a `start` make the prior vary by period."""
    prior_precision: float = Field(1, ge=0, le=1e6)
    """τ₀: how many periods of history the prior is worth. 0 is Zellner's diffuse model."""
    window: int | None = Field(None, ge=4, le=LONGEST_HISTORY)
    """How many of the latest periods are fitted; the earlier ones set the prior. By default 364 days,
    260 weeks or 120 months, and the whole history for the diffuse model."""
    percentile: Annotated[float, Field(ge=0.01, le=99.99)] | Literal["fit", "validation"] | None = None
    """Also give this percentile, from 0 to 100, as `point`; or tune it on the fit, or on the last periods
    held out. The mean, quantiles and paths stay as they are."""
    percentile_measure: PercentileMeasure = "mad"
    """The error that a tuned percentile minimises. The papers use `mape`, which skips zero demand."""
    validation_periods: int | None = Field(None, ge=1, le=LONGEST_HORIZON)
    """How many periods `validation` holds out. By default the horizon, up to a third of the history."""
    use_when = "The history is short and seasonal, or an expert can say what the effects should be."

    @property
    def heeds_expert(self) -> bool:
        return bool(self.prior)

    def predict(self, task: Task) -> Prediction:
        check_seasons(self.prior, self.season_of(task))
        terms: set[str] = {*EQUATIONS[self.equation], *["lag"] * self.lag}
        prediction = in_blocks(task, self.cells_per_row(task), self._predict_block)
        return replace(prediction, warnings=unused_beliefs(self.prior, terms, task))

    def _predict_block(self, task: Task) -> Prediction:
        regression = self._regress(task)
        future, point = regression.future, None
        fits = regression_fits(regression, equation=self.equation, prior_precision=self.prior_precision)
        if self.percentile is not None:
            levels = self._levels(task, regression)
            point = np.empty_like(future.centre)
            for level in np.unique(levels):
                rows = np.flatnonzero(levels == level)
                point[rows] = future.quantiles(rows, np.array([level]))[:, :, 0]
            for fit, level in zip(fits, levels.tolist(), strict=True):
                fit["percentile"] = round(100 * level, 6)
        return future.prediction(fits, fitted=regression.fitted, point=point, failures=regression.failures)

    def _regress(self, task: Task) -> Regression:
        history = task.history
        default = DEFAULT_WINDOW[history.timeline.frequency] if self.prior_precision else LONGEST_HISTORY
        age = last_known(history.known)[:, None] - np.arange(history.timeline.length)
        usable = self.usable_periods(task)
        recent = usable & (age < (self.window or default))
        design = Design.standardised(self._columns_with_beliefs(task), recent)
        level = fitted_level(task, recent)
        prior = earlier_prior(task, design, level, usable & ~recent)
        if self.prior:
            prior = with_experts(prior, self.prior, task, design, level)
        return regress(task, design, recent, prior, self.prior_precision)

    def _columns_with_beliefs(self, task: Task) -> list[Column]:
        """An expert's season counts even where the history is too short to estimate one."""
        columns = self.columns(task)
        seasonal = {prior.product for prior in self.prior if prior.season is not None}
        if not seasonal or not self.prior_precision:
            return columns
        told = np.array([None in seasonal or product in seasonal for product in task.history.products])
        return [replace(c, active=c.active | told) if c.term == "season" else c for c in columns]

    def _levels(self, task: Task, regression: Regression) -> Floats:
        history = task.history
        if self.percentile == "fit":
            in_sample = replace(regression.future, centre=regression.fitted, scale=regression.fit_scale())
            return best_levels(history.values, in_sample, self.percentile_measure, task.control)
        if isinstance(self.percentile, float):
            return np.full(len(history.products), self.percentile / 100)
        length = history.timeline.length
        held = min(self.validation_periods or min(task.horizon, length // 3), length)
        if not held:
            return np.full(len(history.products), 0.5)
        trial = self._regress(task.from_origin(length - held, held))
        actual = history.values[:, length - held :].copy()
        actual[list(trial.failures)] = np.nan
        return best_levels(actual, trial.future, self.percentile_measure, task.control)
