"""One series' GARMA model by conditional maximum likelihood. Importing this loads scipy and numba."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from domain.arrays import Flags, Floats
from domain.forecast.models.garma.families import Family, Link
from domain.forecast.models.garma.recursion import recurse
from domain.forecast.models.numerics.polynomials import stable

MOST_ITERATIONS = 60
FINAL_TOLERANCE = 1e-5
# A log or inverse link can run away on a rare path; no mean may pass this many times the largest sale.
CEILING = 20


@dataclass(frozen=True, eq=False)
class Specification:
    values: Floats
    design: Floats
    """(Period + step ahead) × column, the intercept first."""
    family: Family
    link: Link
    p: int
    q: int
    skipped: int
    """The first periods, on which the likelihood is conditioned."""

    @cached_property
    def scored(self) -> Flags:
        return ~np.isnan(self.values) & (np.arange(len(self.values)) >= self.skipped)

    @cached_property
    def observed(self) -> Floats:
        return self.values[self.scored]

    @cached_property
    def linked(self) -> Floats:
        return np.array(self.link.apply(self.values))

    @property
    def width(self) -> int:
        return int(self.design.shape[1])

    @property
    def parameter_count(self) -> int:
        return self.width + self.p + self.q + self.family.has_dispersion

    def at(self, parameters: Floats, dispersion: float) -> "Estimate":
        eta, gradient, deviations, residuals = recurse(
            self.linked, self.design, parameters, self.p, self.q, self.skipped
        )
        means = np.maximum(self.link.mean(eta), self.family.lowest_mean)
        return Estimate(self, parameters, dispersion, means, gradient, deviations, residuals)


@dataclass(frozen=True, eq=False)
class Estimate:
    model: Specification
    parameters: Floats
    """β, φ and θ."""
    dispersion: float
    means: Floats
    gradient: Floats
    deviations: Floats
    residuals: Floats

    @property
    def phi(self) -> Floats:
        return self.parameters[self.model.width : self.model.width + self.model.p]

    @property
    def theta(self) -> Floats:
        return self.parameters[self.model.width + self.model.p :]

    @cached_property
    def deviance(self) -> float:
        """−2 log L."""
        return self.deviance_with(self.dispersion)

    def deviance_with(self, dispersion: float) -> float:
        model = self.model
        total = -2 * model.family.log_density(model.observed, self.means[model.scored], dispersion).sum()
        return float(total) if np.isfinite(total) else np.inf

    @cached_property
    def weighted(self) -> tuple[Floats, Floats]:
        """J and r, for which J′J is Fisher's information and J′r the score."""
        model, means = self.model, self.means[self.model.scored]
        deviation = np.sqrt(model.family.variance(means, self.dispersion))
        jacobian = self.gradient[model.scored] * (model.link.slope(means) / deviation)[:, None]
        return jacobian, (model.observed - means) / deviation

    def solve(self, right: Floats) -> Floats:
        """The information's inverse times `right`, tolerating collinear columns."""
        information = self.weighted[0].T @ self.weighted[0]
        ridge = np.diag(1e-9 * information.diagonal() + 1e-100)
        return np.asarray(np.linalg.solve(information + ridge, right))

    def quantile_residuals(self, generator: np.random.Generator) -> Floats:
        """Dunn and Smyth's, randomised for counts: standard normal if the model is right."""
        from scipy.special import ndtri

        family, y, means = self.model.family, self.model.observed, self.means[self.model.scored]
        levels = family.cdf(y, means, self.dispersion)
        if family.counts:
            levels -= generator.random(len(y)) * (levels - family.cdf(y - 1, means, self.dispersion))
        return ndtri(np.clip(levels, 1e-12, 1 - 1e-12))

    def future(self) -> "Future":
        model, length = self.model, len(self.model.values)
        return Future(
            model.family,
            model.link,
            model.design[length:] @ self.parameters[: model.width],
            np.concatenate([self.phi, self.theta]),
            self.deviations[::-1][: model.p].copy(),
            self.residuals[::-1][: model.q].copy(),
            self.dispersion,
            CEILING * (float(np.nanmax(model.values)) + 1),
        )


@dataclass(frozen=True, eq=False)
class Simulation:
    demand: Floats
    """Step × path."""
    means: Floats
    """Step × path: μ, given the path so far."""


@dataclass(frozen=True, eq=False)
class Future:
    """All that is needed to run a fitted model on. The newest deviation and residual come first."""

    family: Family
    link: Link
    regression: Floats
    weights: Floats
    deviations: Floats
    residuals: Floats
    dispersion: float
    ceiling: float

    def simulate(self, generator: np.random.Generator, count: int) -> Simulation:
        p = len(self.deviations)
        memory = np.repeat(np.concatenate([self.deviations, self.residuals])[:, None], count, axis=1)
        demand, means = np.empty((2, len(self.regression), count))
        for step, regression in enumerate(self.regression):
            eta = regression + self.weights @ memory
            means[step] = np.clip(self.link.mean(eta), self.family.lowest_mean, self.ceiling)
            demand[step] = self.family.draw(generator, means[step], self.dispersion)
            linked = self.link.apply(demand[step])
            memory[1:] = memory[:-1]
            memory[: min(p, 1)], memory[p : p + 1] = linked - regression, linked - eta
        return Simulation(np.maximum(demand, 0), means)


def fit(model: Specification, beta: Floats | None = None, tolerance: float = FINAL_TOLERANCE) -> Estimate:
    """Fisher scoring for (β, φ, θ) in turn with Newton steps for the dispersion, from φ = θ = 0.

    It stops when a round lowers the deviance by less than `tolerance`.
    """
    start = np.zeros(model.width + model.p + model.q)
    if beta is None:
        start[0] = model.link.apply(model.observed.mean(keepdims=True))[0]
    else:
        start[: model.width] = beta
    best = model.at(start, 1.0)
    best = replace(best, dispersion=model.family.first_dispersion(model.observed, best.means[model.scored]))
    for iteration in range(MOST_ITERATIONS):
        before = best.deviance
        best = _dispersion_step(_scoring_step(best, first=iteration == 0))
        if not before - best.deviance > tolerance:
            break
    return best


def _scoring_step(current: Estimate, first: bool) -> Estimate:
    model = current.model
    jacobian, errors = current.weighted
    if first and model.p and model.q:
        # At 0 the columns of φ and θ coincide, so φ moves alone.
        jacobian[:, -model.q :] = 0
    step = current.solve(jacobian.T @ errors)
    for halvings in range(12):
        parameters = current.parameters + step / 2**halvings
        if stable(parameters[model.width :][: model.p]) and stable(-parameters[model.width + model.p :]):
            trial = model.at(parameters, current.dispersion)
            if trial.deviance < current.deviance:
                return trial
    return current


def _dispersion_step(current: Estimate) -> Estimate:
    model, nudge = current.model, 0.02
    if not model.family.has_dispersion:
        return current
    lower, higher = (current.deviance_with(current.dispersion * np.exp(sign * nudge)) for sign in (-1, 1))
    slope, curvature = (higher - lower) / (2 * nudge), (higher - 2 * current.deviance + lower) / nudge**2
    step = float(np.clip(-slope / curvature, -2, 2) if curvature > 0 else -2 * np.sign(slope))
    lowest = model.family.lowest_dispersion(model.observed)
    for share in (1, 0.25):
        trial = replace(current, dispersion=max(current.dispersion * float(np.exp(share * step)), lowest))
        if trial.deviance < current.deviance:
            return trial
    return current
