"""Level, growth and seasonal effects as a state space, which `bdlm2`, `mdlm1` and `mdlm2` share."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from domain.arrays import Floats, Ints
from domain.forecast.contract import Task
from domain.forecast.models.numerics.censored_student import CensoredStudent
from domain.forecast.models.numerics.seasons import indicators, known_mean, positions_in
from domain.forecast.models.state_space.kalman import Filtered, StateSpace

LEVEL_STARTS = (-9.0, -5.0, -2.0, 1.0)
GROWTH_STARTS = (-18.0, -9.0, -4.0)


@dataclass(frozen=True, eq=False)
class Structure:
    """The parameters are the logarithms of W/V for level, growth and season, then of the season's prior."""

    task: Task
    growth: bool
    season: int = 1

    @cached_property
    def mean(self) -> Floats:
        return known_mean(self.task.history.values)[:, None]

    @cached_property
    def design(self) -> Floats:
        """(History + horizon) × state."""
        timeline = self.task.timeline
        columns = [np.ones((timeline.length, 1))]
        if self.growth:
            steps_ahead = np.maximum(
                np.arange(1.0, timeline.length + 1) - self.task.history.timeline.length, 0
            )
            columns.append(steps_ahead[:, None])
        if self.season > 1:
            columns.append(indicators(positions_in(timeline, self.season), self.season))
        return np.hstack(columns)

    @cached_property
    def space(self) -> StateSpace:
        history = self.task.history
        parameters = np.minimum(np.arange(self.design.shape[1]), 1 + self.growth)
        past = self.design[None, : history.timeline.length]
        return StateSpace(history.values - self.mean, past, parameters, self.growth)

    @property
    def starts(self) -> Floats:
        axes: list[tuple[float, ...]] = [LEVEL_STARTS, GROWTH_STARTS] if self.growth else [LEVEL_STARTS]
        return np.array(list(product(*axes, *([(-7.0,), (0.0,)] if self.season > 1 else []))))

    def filter(self, parameters: Floats) -> Filtered:
        kept = self.space.diffuse if self.task.details else 0
        return self.space.filter(np.arange(len(parameters)), parameters, kept)

    def forecast(self, filtered: Filtered) -> CensoredStudent:
        future = self.design[self.task.history.timeline.length :]

        def design(rows: Ints) -> Floats:
            return np.broadcast_to(future, (len(rows), *future.shape))

        offset = np.repeat(self.mean, self.task.horizon, axis=1)
        return self.space.forecast(filtered, design, offset, self.space.counted)

    def fitted(self, filtered: Filtered) -> Floats:
        return np.maximum(filtered.predictions + self.mean, 0)

    def estimates(self, filtered: Filtered) -> dict[str, Floats]:
        """The variances in the data's own units, and the states at the origin."""
        variances = filtered.variance[:, None] * filtered.drift
        estimates = {
            "observation_variance": filtered.variance,
            "level_variance": variances[:, 0],
            "level": filtered.state[:, 0] + self.mean[:, 0],
        }
        if self.growth:
            estimates |= {"growth_variance": variances[:, 1], "growth": filtered.state[:, 1]}
        if self.season > 1:
            estimates |= {"season_variance": variances[:, -1], "season": filtered.state[:, -self.season :]}
        return estimates

    def components(self, filtered: Filtered) -> dict[str, Floats]:
        if not self.task.details:
            return {}
        components = {"level": filtered.states[:, :, 0] + self.mean}
        if self.growth:
            components["growth"] = filtered.states[:, :, 1]
        if self.season > 1:
            # The filtered signal x′θ is the prediction plus the share 1 − V/F of its error.
            errors = np.nan_to_num(self.space.values - filtered.predictions)
            signal = filtered.predictions + errors * (1 - 1 / filtered.variances)
            components["season"] = signal - filtered.states[:, :, 0]
        return components
