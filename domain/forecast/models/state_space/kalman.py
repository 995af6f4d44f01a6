"""Dynamic linear models whose states are random walks, for many products at once.

y_t = x_t′θ_t + v_t and θ_t = G·θ_{t−1} + w_t. G is the identity, except that with growth the second
state is a slope that is added to the first. V is concentrated out, so every variance is a ratio to it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from domain.arrays import Floats, Ints
from domain.control import Control
from domain.demand.distribution import row_blocks
from domain.forecast.models.numerics.blocks import failing, too_short
from domain.forecast.models.numerics.censored_student import FEWEST_DEGREES, CensoredStudent
from domain.forecast.models.numerics.linear_errors import LinearErrors
from domain.forecast.models.state_space.minimise import minimise_each

DIFFUSE = 1e6


@dataclass(frozen=True, eq=False)
class Filtered:
    drift: Floats
    """Row × state: the diagonal of W/V."""
    variance: Floats
    """Each row's maximum-likelihood V."""
    deviance: Floats
    """Each row's −2 log L."""
    predictions: Floats
    """Row × period: one step ahead, NaN until the diffuse states are fixed."""
    variances: Floats
    """Row × period: the predictions' variances over V, for the known periods."""
    state: Floats
    covariance: Floats
    states: Floats
    """Row × period × state: the filtered values of the leading states."""


@dataclass(frozen=True, eq=False)
class StateSpace:
    values: Floats
    """Product × history, centred so that 0 is a fair first guess."""
    design: Floats
    """(1 or product) × history × state."""
    drift_parameters: Ints
    """For each state, which parameter is the logarithm of its W/V."""
    growth: bool = False
    """With it the level and the slope start diffuse; without, the level alone. Any other state starts
    at 0 with a variance that is the last parameter, so weak evidence for it is shrunk away."""

    @property
    def diffuse(self) -> int:
        return 1 + self.growth

    @cached_property
    def counted(self) -> Floats:
        """How many of each product's observations enter the likelihood."""
        return np.maximum(np.sum(~np.isnan(self.values), axis=1) - self.diffuse, 0).astype(float)

    @property
    def failures(self) -> dict[int, str]:
        return failing(self.counted < FEWEST_DEGREES, too_short(self.diffuse + FEWEST_DEGREES))

    def filter(self, rows: Ints, parameters: Floats, kept_states: int = 0) -> Filtered:
        from domain.forecast.models.state_space.kalman_kernel import FilterOutputs, filter_rows

        ratios = np.exp(parameters)
        drift = np.ascontiguousarray(ratios[:, self.drift_parameters])
        prior = np.repeat(ratios[:, -1:], drift.shape[1], axis=1)
        prior[:, : self.diffuse] = DIFFUSE * (1 + drift[:, : self.diffuse].sum(axis=1, keepdims=True))
        count, length, size = len(rows), self.values.shape[1], drift.shape[1]
        out = FilterOutputs(
            predictions=np.empty((count, length)),
            variances=np.empty((count, length)),
            state=np.zeros((count, size)),
            covariance=np.empty((count, size, size)),
            states=np.empty((count, length, kept_states)),
            squares=np.empty(count),
            logs=np.empty(count),
        )
        values, design = np.ascontiguousarray(self.values), np.ascontiguousarray(self.design)
        filter_rows(values, design, rows, drift, prior, self.growth, out)
        counted = self.counted[rows]
        variance = out.squares / np.maximum(counted, 1)
        deviance = counted * (np.log(2 * np.pi * np.maximum(variance, 1e-30)) + 1) + out.logs
        return Filtered(
            drift, variance, deviance, out.predictions, out.variances, out.state, out.covariance, out.states
        )

    def fit_each(self, starts: Floats, tolerance: float, control: Control) -> Floats:
        """Product × parameter, by maximum likelihood for each product."""

        def deviance(rows: Ints, parameters: Floats) -> Floats:
            return self.filter(rows, parameters).deviance

        return minimise_each(deviance, len(self.values), starts, tolerance, control)

    def forecast(
        self, filtered: Filtered, design: Callable[[Ints], Floats], offset: Floats, degrees: Floats
    ) -> CensoredStudent:
        """`design` gives the future x_h, where a slope's entry is h. `offset` undoes the centring."""
        centre = np.array(offset)
        for rows in row_blocks(len(centre), centre.shape[1] * filtered.state.shape[1]):
            centre[rows] += (design(rows) @ filtered.state[rows, :, None])[:, :, 0]
        drift, slope_drift = filtered.drift, None
        if self.growth:
            drift, slope_drift = drift * (np.arange(drift.shape[1]) != 1), drift[:, 1]
        errors = LinearErrors(design, filtered.covariance, drift, slope_drift)
        return errors.distribution(centre, filtered.variance * self.counted / np.maximum(degrees, 1), degrees)
