"""The thesis's two univariate dynamic linear models."""

from typing import Literal

import numpy as np

from domain.forecast.contract import Model, Prediction, Task
from domain.forecast.models.numerics.blocks import in_blocks, records
from domain.forecast.models.numerics.seasons import (
    SeasonalModel,
    known_mean,
    position_means,
    positions_in,
    spans_seasons,
)
from domain.forecast.models.state_space.kalman import StateSpace
from domain.forecast.models.state_space.structural import LEVEL_STARTS, Structure

# Keeps G_t finite after a position that never sells.
SMALLEST_INDEX = 1e-4
TOLERANCE = 1e-3


class PercentageChangeFilter(SeasonalModel):
    """A Kalman filter on one state that moves by the season's usual percentage changes."""

    name: Literal["bdlm1"] = "bdlm1"
    use_when = "The level wanders, and the season scales with it."

    def predict(self, task: Task) -> Prediction:
        return in_blocks(task, 8 * task.timeline.length, self._predict_block)

    def _predict_block(self, task: Task) -> Prediction:
        """θ_t = G_t·θ_{t−1} + w_t with G_t = s_t/s_{t−1} (thesis 3.7), so θ_t/s_t is a random walk."""
        values, length, season = task.history.values, task.history.timeline.length, self.season_of(task)
        positions = positions_in(task.timeline, season)
        mean = known_mean(values)[:, None]
        means = position_means(values, positions[:length], season)
        pattern = np.maximum(np.divide(means, mean, out=np.ones_like(means), where=mean > 0), SMALLEST_INDEX)
        index, usual = pattern[:, positions], means[:, positions]
        space = StateSpace(values - usual[:, :length], index[:, :length, None].copy(), np.array([0]))
        parameters = space.fit_each(np.array(LEVEL_STARTS)[:, None], TOLERANCE, task.control)
        filtered = space.filter(np.arange(len(values)), parameters, kept_states=int(task.details))
        estimated = (season - 1) * spans_seasons(task.history.known, season)
        future_index = index[:, length:, None].copy()
        future = space.forecast(
            filtered, lambda rows: future_index[rows], usual[:, length:], space.counted - estimated
        )
        fits = records(
            observation_variance=filtered.variance,
            level_variance=filtered.variance * filtered.drift[:, 0],
            level=filtered.state[:, 0] + mean[:, 0],
            season_index=pattern,
            deviance=filtered.deviance,
        )
        components = {}
        if task.details:
            level = filtered.states[:, :, 0] + mean
            components = {"level": level, "state": level * index[:, :length]}
        fitted = np.maximum(filtered.predictions + usual[:, :length], 0)
        return future.prediction(fits, fitted=fitted, components=components, failures=space.failures)


class LocalLinearTrend(Model):
    """A Kalman filter on a level and a slope that both wander, with variances by maximum likelihood."""

    name: Literal["bdlm2"] = "bdlm2"
    growth: bool = True
    """Whether there is a slope. Without one this is the local level model."""
    use_when = "Demand drifts or grows and has no season."

    def predict(self, task: Task) -> Prediction:
        return in_blocks(task, 8 * task.timeline.length, self._predict_block)

    def _predict_block(self, task: Task) -> Prediction:
        structure = Structure(task, self.growth)
        filtered = structure.filter(structure.space.fit_each(structure.starts, TOLERANCE, task.control))
        return structure.forecast(filtered).prediction(
            records(**structure.estimates(filtered), deviance=filtered.deviance),
            fitted=structure.fitted(filtered),
            components=structure.components(filtered),
            failures=structure.space.failures,
        )
