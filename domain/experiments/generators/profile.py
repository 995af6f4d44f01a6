"""The thesis's recursion y_t = β₀ + β₁y_{t−1} + e_t, whose errors have a scale for each season position."""

from math import ceil, log
from typing import Self

import numpy as np
from pydantic import Field

from domain.arrays import Floats, Ints
from domain.demand.panel import Panel
from domain.demand.periods import Timeline
from domain.experiments.generators.contract import (
    DEFAULT_MEAN,
    BySeason,
    Size,
    by_position,
    completed,
    season_means,
)
from domain.experiments.generators.estimates import STRONGEST_LAG, Estimates, estimate, rounded
from domain.limits import LARGEST_NUMBER
from domain.schema import Frozen


class SeriesProfile(Frozen):
    """One series' level, memory and season."""

    mean: Size = DEFAULT_MEAN
    """The long-run mean, in units a period, before values below 0 are raised to 0. It fixes β₀."""
    lag_coefficient: float = Field(0.3, ge=-STRONGEST_LAG, le=STRONGEST_LAG)
    """β₁: the share of one period's deviation that carries into the next."""
    scales: BySeason | None = None
    """The errors' scale in units: one number, or one for each season position (Monday, the first week or
    January first). By default it rises evenly over the season from 0.5 to 2 times √`mean`."""
    season_factors: BySeason | None = None
    """Each position's mean, relative to the others; 0 is closed. By default the season comes from the errors
    alone: they are not centred, so a larger scale raises the mean."""
    whole: bool = False
    """Whether values are rounded to whole units."""

    def scale_by_position(self, timeline: Timeline) -> Floats:
        if self.scales is None:
            return np.sqrt(self.mean) * np.linspace(0.5, 2, timeline.season_length)
        return by_position(self.scales, timeline, "scales")

    def series_from(self, centred: Floats, error_means: Floats, timeline: Timeline) -> Floats:
        """Run the recursion on period × draw errors, less their means, that begin before the timeline does.

        It is linear, so y_t is its periodic mean plus the recursion on the centred errors.
        """
        from scipy.signal import lfilter

        lag, season = self.lag_coefficient, timeline.season_length
        if self.season_factors is None:
            pushes = error_means - error_means.mean()
            carried = np.sum([lag**back * np.roll(pushes, back) for back in range(season)], axis=0)
            means = self.mean + carried / (1 - lag**season)
        else:
            means = season_means(self.mean, self.season_factors, timeline)
        level = means[timeline.season_positions, None]
        values = level + lfilter([1], [1, -lag], centred, axis=0)[len(centred) - timeline.length :]
        if self.season_factors is not None:
            values = values * (level > 0)
        values = np.clip(values, 0, LARGEST_NUMBER)
        return np.rint(values) if self.whole else values

    def estimates_from(self, history: Panel) -> Estimates:
        stated = self.model_dump(include={"mean", "lag_coefficient"}, exclude_unset=True)
        return estimate(history, **stated)

    def with_estimates(self, estimates: Estimates, scales: Floats, history: Panel) -> Self:
        return completed(
            self,
            mean=estimates.mean,
            lag_coefficient=estimates.lag_coefficient,
            scales=rounded(scales),
            season_factors=rounded(estimates.season_factors),
            whole=bool(history.whole[0]),
        )


class SkewedProfile(SeriesProfile):
    """One series' level, memory, season and skew."""

    skew: float = Field(50, ge=-1_000, le=1_000)
    """Azzalini's α. 0 is symmetric."""


def positions_with_run_in(timeline: Timeline, lag_coefficient: float) -> Ints:
    """The season positions, led by enough earlier ones for the start to fade to a thousandth."""
    run_in = ceil(log(1e-3) / log(max(abs(lag_coefficient), 0.5)))
    positions = timeline.season_positions
    return np.r_[(positions[0] + np.arange(-run_in, 0)) % timeline.season_length, positions]
