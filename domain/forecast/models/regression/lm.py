"""Least squares on the thesis's equations 1 to 7."""

from typing import Literal

import numpy as np

from domain.forecast.contract import Prediction, Task
from domain.forecast.models.numerics.blocks import in_blocks
from domain.forecast.models.numerics.conjugate_regression import regress, regression_fits
from domain.forecast.models.numerics.design import Design, RegressionModel


class LinearRegression(RegressionModel):
    """Least squares on last period's demand, the season, a trend and covariates."""

    name: Literal["lm"] = "lm"
    use_when = "Demand is steady around a seasonal pattern, and you want to read each regressor's effect."

    def predict(self, task: Task) -> Prediction:
        return in_blocks(task, self.cells_per_row(task), self._predict_block)

    def _predict_block(self, task: Task) -> Prediction:
        periods = self.usable_periods(task)
        design = Design.standardised(self.columns(task), periods)
        regression = regress(task, design, periods, np.zeros_like(design.weights)[:, None], precision=0)
        return regression.future.prediction(
            regression_fits(regression, equation=self.equation),
            fitted=regression.fitted,
            failures=regression.failures,
        )
