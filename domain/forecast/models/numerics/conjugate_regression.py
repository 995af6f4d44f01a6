"""The conjugate normal regression of many products at once. Least squares is its case τ₀ = 0."""

from dataclasses import dataclass

import numpy as np

from domain.arrays import Flags, Floats, Ints
from domain.forecast.contract import Task
from domain.forecast.models.numerics.blocks import failing
from domain.forecast.models.numerics.censored_student import FEWEST_DEGREES, CensoredStudent
from domain.forecast.models.numerics.design import LAG, Design, unroll
from domain.forecast.models.numerics.linear_errors import LinearErrors
from domain.forecast.models.numerics.seasons import known_mean


@dataclass(frozen=True, eq=False)
class Posterior:
    coefficients: Floats
    """Product × (1 or period) × column: β̃ = P⁻¹(X′y + τ₀β₀), for each period's β₀."""
    inverse: Floats
    """Product × column × column: P⁻¹, or the pseudo-inverse where columns are collinear."""
    degrees: Floats


def solve(matrix: Floats, target: Floats, fitted: Flags, prior: Floats, precision: float) -> Posterior:
    """P = X′X + τ₀I over the `fitted` periods. `prior` is β₀, shaped like the coefficients."""
    kept = matrix.transpose(0, 2, 1) * fitted[:, None, :]
    gram = kept @ matrix
    degrees = fitted.sum(axis=1).astype(float)
    if precision > 0:
        # Below this floor the prior is lost in rounding, and collinear columns would make P singular.
        ridge = np.maximum(precision, 1e-9 * degrees)
        inverse = np.linalg.inv(gram + ridge[:, None, None] * np.eye(gram.shape[1]))
    else:
        roots, axes = np.linalg.eigh(gram)
        informed = roots > 1e-9 * np.maximum(degrees, 1)[:, None]
        inverse = (axes * (informed / np.where(informed, roots, 1))[:, None, :]) @ axes.transpose(0, 2, 1)
        degrees -= informed.sum(axis=1)
    moments = (kept @ np.where(fitted, target, 0)[:, :, None]).transpose(0, 2, 1)
    return Posterior((moments + precision * prior) @ inverse, inverse, degrees)


def held_within(posterior: Posterior, column: int, low: Floats, high: Floats) -> Floats:
    """The best coefficients among those whose entry in `column` lies between `low` and `high`."""
    free = posterior.coefficients[:, :, column]
    excess = free - np.clip(free, low[:, None], high[:, None])
    pivot = np.maximum(posterior.inverse[:, column, column], 1e-300)
    return (
        posterior.coefficients - excess[:, :, None] * (posterior.inverse[:, column] / pivot[:, None])[:, None]
    )


def stable_lag_limit(design: Design) -> Floats:
    """The standardised lag coefficient that is 1 in the data's units. Beyond it a forecast explodes."""
    weight = design.weights[:, LAG]
    return np.divide(1, weight, out=np.full(len(weight), np.inf), where=weight > 0)


@dataclass(frozen=True, eq=False)
class Regression:
    design: Design
    level: Floats
    """Each product's mean demand over the fitted periods, about which it is centred."""
    coefficients: Floats
    """Product × column, standardised, as for the first period forecast."""
    inverse: Floats
    variance: Floats
    """s²."""
    degrees: Floats
    fitted: Floats
    future: CensoredStudent

    @property
    def failures(self) -> dict[int, str]:
        return failing(
            self.degrees < FEWEST_DEGREES,
            "It has too few known periods for this equation. Use `auto` or `elicited`, or fewer regressors.",
        )

    def standard_errors(self) -> Floats:
        """Of the coefficients in the data's own units."""
        weights, shift = self.design.weights, -self.design.weights * self.design.centres
        shift[:, 0] = 1
        spread = np.einsum("rkk->rk", self.inverse) * weights**2
        spread[:, 0] = np.einsum("rj,rjk,rk->r", shift, self.inverse, shift)
        return np.sqrt(self.variance[:, None] * np.maximum(spread, 0))

    def fit_scale(self) -> Floats:
        """Product × history: √(s²(1 + x′P⁻¹x))."""
        matrix = self.design.matrix(slice(self.fitted.shape[1]))
        return np.sqrt(self.variance[:, None] * (1 + np.sum(matrix @ self.inverse * matrix, axis=2)))


def fitted_level(task: Task, fitted: Flags) -> Floats:
    return known_mean(np.where(fitted, task.history.values, np.nan))


def regress(task: Task, design: Design, fitted: Flags, prior: Floats, precision: float) -> Regression:
    """s² = (‖y − Xβ̃‖² + τ₀‖β̃ − β₀‖²)/ν, and the next period is t_ν(x′β̃, s²(1 + x′P⁻¹x))."""
    length = task.history.timeline.length
    level = fitted_level(task, fitted)
    matrix, target = design.matrix(slice(length)), task.history.values - level[:, None]
    posterior = solve(matrix, target, fitted, prior, precision)
    limit = stable_lag_limit(design)
    coefficients = held_within(posterior, LAG, -limit, limit)
    first = coefficients[:, 0]
    explained = (matrix @ first[:, :, None])[:, :, 0]
    squares = np.sum(np.where(fitted, target - explained, 0) ** 2, axis=1)
    squares += precision * np.sum((first - prior[:, 0]) ** 2, axis=1)
    variance = squares / np.maximum(posterior.degrees, 1)
    ahead = unroll(design, task, coefficients, level)

    def future_design(rows: Ints) -> Floats:
        return design.matrix(slice(length, None), rows)

    errors = LinearErrors(
        future_design, posterior.inverse, carry=ahead.carry, last_variance=ahead.last_variance
    )
    future = errors.distribution(ahead.centre, variance, posterior.degrees)
    in_sample = np.where(fitted, np.maximum(level[:, None] + explained, 0), np.nan)
    return Regression(design, level, first, posterior.inverse, variance, posterior.degrees, in_sample, future)


def regression_fits(regression: Regression, **shared: object) -> list[dict[str, object]]:
    """What `lm` and `brm` both report, after the `shared` entries."""
    design = regression.design
    coefficients = design.named(design.in_own_units(regression.coefficients, regression.level))
    errors = design.named(regression.standard_errors())
    deviations, degrees = np.sqrt(regression.variance).tolist(), regression.degrees.astype(int).tolist()
    return [
        {**shared, "coefficients": beta, "standard_errors": error, "sd": sd, "degrees_of_freedom": nu}
        for beta, error, sd, nu in zip(coefficients, errors, deviations, degrees, strict=True)
    ]
