"""How the errors of a linear model's forecast are spread, and tied together over time."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from domain.arrays import Floats, Ints
from domain.demand.distribution import row_blocks
from domain.forecast.models.numerics.censored_student import CensoredStudent, lower_root


@dataclass(frozen=True, eq=False)
class LinearErrors:
    """d_h = φ_h·d_{h−1} + x_h′δ_h + v_h, where the coefficients' error δ_h is a random walk.

    Every variance is a multiple of that of v. With φ = 0 this is a dynamic linear model's forecast
    error, and with no drift a regression's.
    """

    design: Callable[[Ints], Floats]
    """Row × period × coefficient: x_h."""
    covariance: Floats
    """Product × coefficient × coefficient: of δ at the origin."""
    drift: Floats | None = None
    """Product × coefficient: the variance that each period adds to δ."""
    slope_drift: Floats | None = None
    """Each product's variance of the steps of a slope, which the level adds up. Not for use with `carry`."""
    carry: Floats | None = None
    """Product × period: φ_h."""
    last_variance: Floats | None = None
    """Each product's variance of d_0, which is 0 if the last period was observed."""

    def distribution(self, centre: Floats, variance: Floats, degrees: Floats) -> CensoredStudent:
        """`variance` is each product's estimate for v."""
        deviation = np.sqrt(variance)
        spread = np.empty_like(centre)
        for rows in row_blocks(len(centre), (centre.shape[1] + 1) * self.covariance.shape[1] ** 2):
            spread[rows] = self._variances(rows)
        scale = deviation[:, None] * np.sqrt(np.maximum(spread, 1))
        return CensoredStudent(
            centre, scale, degrees, lambda rows: deviation[rows, None, None] * self._root(rows)
        )

    def _design_and_reach(self, rows: Ints) -> tuple[Floats, Floats]:
        """x_h and Var(δ_h)·x_h, whose product with a later x is the covariance of the two periods."""
        design = self.design(rows)
        reach = design @ self.covariance[rows]
        if self.drift is not None:
            reach += np.arange(1, design.shape[1] + 1)[:, None] * self.drift[rows, None, :] * design
        return design, reach

    def _variances(self, rows: Ints) -> Floats:
        design, reach = self._design_and_reach(rows)
        variances = 1 + np.einsum("rhk,rhk->rh", design, reach)
        if self.slope_drift is not None:
            steps = np.arange(1.0, design.shape[1] + 1)
            variances += self.slope_drift[rows, None] * _summed_walk(steps, steps)
        if self.carry is not None:
            previous = 0.0 if self.last_variance is None else self.last_variance[rows]
            shared = np.zeros_like(reach[:, 0])
            for step, carry in enumerate(self.carry[rows].T):
                overlap = np.einsum("rk,rk->r", design[:, step], shared)
                variances[:, step] += carry**2 * previous + 2 * carry * overlap
                shared = carry[:, None] * shared + reach[:, step]
                previous = variances[:, step]
        return variances

    def _root(self, rows: Ints) -> Floats:
        design, reach = self._design_and_reach(rows)
        horizon = design.shape[1]
        lower = np.tril(design @ reach.transpose(0, 2, 1))
        covariance = lower + np.tril(lower, -1).transpose(0, 2, 1) + np.eye(horizon)
        if self.slope_drift is not None:
            steps = np.arange(1.0, horizon + 1)
            covariance += self.slope_drift[rows, None, None] * _summed_walk(steps[:, None], steps)
        if self.carry is None:
            return lower_root(covariance)
        if self.last_variance is not None:
            covariance[:, 0, 0] += self.carry[rows, 0] ** 2 * self.last_variance[rows]
        root = lower_root(covariance)
        for step in range(1, horizon):
            root[:, step] += self.carry[rows, step, None] * root[:, step - 1]
        return root


def _summed_walk(i: Floats, j: Floats) -> Floats:
    """Σ (i − k)(j − k) over k = 1 … min(i, j): the covariance of a random walk's running sums."""
    m = np.minimum(i, j)
    return m * i * j - (i + j) * m * (m + 1) / 2 + m * (m + 1) * (2 * m + 1) / 6
