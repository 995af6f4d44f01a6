"""Regression whose coefficients are random walks (thesis equations 2.60 to 2.64)."""

from typing import Literal

import numpy as np

from domain.arrays import Floats, Ints
from domain.forecast.contract import Prediction, Task
from domain.forecast.models.numerics.blocks import in_blocks, records
from domain.forecast.models.numerics.conjugate_regression import fitted_level, stable_lag_limit
from domain.forecast.models.numerics.design import INTERCEPT, LAG, Design, RegressionModel, unroll
from domain.forecast.models.numerics.linear_errors import LinearErrors
from domain.forecast.models.state_space.kalman import Filtered, StateSpace

INTERCEPT_STARTS = (-9.0, -5.0, -2.0)
SLOPE_STARTS = (-12.0, -6.0)
PRIOR_STARTS = (-2.0, 2.0)


class DynamicRegression(RegressionModel):
    """A regression whose coefficients wander over time, each at a pace found by maximum likelihood."""

    name: Literal["dynamic_regression"] = "dynamic_regression"
    use_when = "The level, the season or a covariate's effect changes over time."

    def predict(self, task: Task) -> Prediction:
        return in_blocks(task, self.cells_per_row(task), self._predict_block)

    def _predict_block(self, task: Task) -> Prediction:
        length, periods = task.history.timeline.length, self.usable_periods(task)
        design, level = Design.standardised(self.columns(task), periods), fitted_level(task, periods)
        # The season indicators come last and share one variance.
        single = len(design.columns) - len(design.where("season"))
        parameters = np.minimum(np.arange(len(design.columns)), single)
        values = np.where(periods, task.history.values - level[:, None], np.nan)
        space = StateSpace(values, np.ascontiguousarray(design.matrix(slice(length))), parameters)
        starts = [
            [intercept, *[slope] * parameters[-1], prior]
            for intercept in INTERCEPT_STARTS
            for slope in SLOPE_STARTS
            for prior in PRIOR_STARTS
        ]
        best = space.fit_each(np.array(starts), 0.1, task.control)
        filtered = space.filter(np.arange(len(values)), best, kept_states=single * task.details)
        coefficients, limit = filtered.state.copy(), stable_lag_limit(design)
        coefficients[:, LAG] = np.clip(coefficients[:, LAG], -limit, limit)
        ahead = unroll(design, task, coefficients[:, None], level)

        def future_design(rows: Ints) -> Floats:
            return design.matrix(slice(length, None), rows)

        errors = LinearErrors(
            future_design, filtered.covariance, filtered.drift, None, ahead.carry, ahead.last_variance
        )
        fits = records(observation_variance=filtered.variance, deviance=filtered.deviance)
        final = design.named(design.in_own_units(coefficients, level))
        drifts = design.named(filtered.variance[:, None] * filtered.drift * design.weights**2)
        for fit, beta, drift in zip(fits, final, drifts, strict=True):
            fit.update(equation=self.equation, coefficients=beta, coefficient_variances=drift)
        return errors.distribution(ahead.centre, filtered.variance, space.counted).prediction(
            fits,
            fitted=np.maximum(filtered.predictions + level[:, None], 0),
            components=_coefficient_paths(design, filtered, level),
            failures=space.failures,
        )


def _coefficient_paths(design: Design, filtered: Filtered, level: Floats) -> dict[str, Floats]:
    """The filtered coefficients in the data's units. `level` is demand with every regressor at its mean."""
    paths = {}
    for index, column in enumerate(design.columns[: filtered.states.shape[2]]):
        path = filtered.states[:, :, index] * design.weights[:, index, None]
        if index == INTERCEPT:
            paths["level"] = path + level[:, None]
        else:
            paths[f"covariate:{column.name}" if column.name else column.term] = path
    return paths
