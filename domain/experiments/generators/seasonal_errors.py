"""One series whose errors change scale over the season (Valencia Cárdenas 2016, section 3.2)."""

from abc import abstractmethod
from math import inf
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field

from domain.arrays import Floats
from domain.demand.panel import Panel
from domain.demand.periods import Timeline
from domain.experiments.generators.contract import Draws, Generator, completed
from domain.experiments.generators.profile import SeriesProfile, SkewedProfile, positions_with_run_in
from domain.experiments.generators.skewed import Skewed, matching, matching_degrees

Degrees = Annotated[float, Field(ge=2.5, le=1_000)]


def degrees_of(generator: Generator) -> float:
    """A skew normal is a skew t with infinite degrees of freedom."""
    return getattr(generator, "degrees_of_freedom", inf)


class SeasonalErrors(SeriesProfile, Generator):
    @abstractmethod
    def _errors(self, scales: Floats, count: int, random: np.random.Generator) -> Floats:
        """Period × draw, for each period's scale."""

    @property
    @abstractmethod
    def _error_mean(self) -> float:
        """At a scale of 1."""

    def draw(self, timeline: Timeline, count: int, random: np.random.Generator) -> Draws:
        scales = self.scale_by_position(timeline)
        positions, means = positions_with_run_in(timeline, self.lag_coefficient), scales * self._error_mean
        centred = self._errors(scales[positions], count, random) - means[positions, None]
        return Draws(self.series_from(centred, means, timeline)[None])


class AzzaliniErrors(SeasonalErrors):
    def _skewed(self) -> Skewed:
        return Skewed(np.eye(1), np.array([getattr(self, "skew", 0)]), degrees_of(self))

    def _errors(self, scales: Floats, count: int, random: np.random.Generator) -> Floats:
        return scales[:, None] * self._skewed().draw(len(scales), count, random)[0]

    @property
    def _error_mean(self) -> float:
        return float(self._skewed().mean[0])

    def fitted_to(self, history: Panel) -> Self:
        estimates = self.estimates_from(history)
        skewness, kurtosis = (np.array([estimates.moment(order)]) for order in (3, 4))
        fitted = completed(self, degrees_of_freedom=matching_degrees(skewness, kurtosis))
        skew = matching(skewness, np.eye(1), degrees_of(fitted)).skews[0]
        fitted = completed(fitted, skew=round(float(skew), 4))
        return fitted.with_estimates(estimates, estimates.sd / fitted._skewed().sd[0], history)


class NormalGenerator(AzzaliniErrors):
    """y_t = β₀ + β₁y_{t−1} + e_t, with normal errors whose deviation is their season position's scale."""

    name: Literal["normal"] = "normal"
    """Names this generator."""


class SkewNormalGenerator(SkewedProfile, AzzaliniErrors):
    """y_t = β₀ + β₁y_{t−1} + e_t, where e_t is its season position's scale times a skew normal variable."""

    name: Literal["skew_normal"] = "skew_normal"
    """Names this generator."""


class SkewTGenerator(SkewedProfile, AzzaliniErrors):
    """y_t = β₀ + β₁y_{t−1} + e_t, where e_t is its season position's scale times a skew t variable."""

    name: Literal["skew_t"] = "skew_t"
    """Names this generator."""
    degrees_of_freedom: Degrees = 5
    """Fewer give heavier tails."""


class GammaGenerator(SeasonalErrors):
    """y_t = β₀ + β₁y_{t−1} + e_t, with gamma errors of their season position's scale."""

    name: Literal["gamma"] = "gamma"
    """Names this generator."""
    shape: float = Field(2, ge=0.01, le=10_000)
    """The errors' skewness is 2 / √`shape`."""

    def _errors(self, scales: Floats, count: int, random: np.random.Generator) -> Floats:
        return scales[:, None] * random.standard_gamma(self.shape, (len(scales), count))

    @property
    def _error_mean(self) -> float:
        return self.shape

    def fitted_to(self, history: Panel) -> Self:
        estimates = self.estimates_from(history)
        fitted = completed(self, shape=round(4 / float(np.clip(estimates.moment(3), 0.1, 10)) ** 2, 4))
        return fitted.with_estimates(estimates, estimates.sd / np.sqrt(fitted.shape), history)


class PoissonGenerator(SeasonalErrors):
    """y_t = β₀ + β₁y_{t−1} + e_t, with Poisson errors whose mean and variance are their position's scale."""

    name: Literal["poisson"] = "poisson"
    """Names this generator."""

    def _errors(self, scales: Floats, count: int, random: np.random.Generator) -> Floats:
        return random.poisson(scales[:, None], (len(scales), count)).astype(float)

    @property
    def _error_mean(self) -> float:
        return 1

    def fitted_to(self, history: Panel) -> Self:
        estimates = self.estimates_from(history)
        return self.with_estimates(estimates, estimates.sd**2, history)
