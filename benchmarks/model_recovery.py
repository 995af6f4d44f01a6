"""Fits each likelihood-based model to series simulated from itself.

A model passes if its median estimates are near the true parameters, and its 90% band covers 85% to 95% of
the next 7 periods. Run it with `python benchmarks/model_recovery.py [CASE ...]`.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator
from pydantic import TypeAdapter
from scipy.signal import lfilter

from domain.arrays import Floats
from domain.demand.panel import Panel
from domain.demand.periods import Timeline
from domain.forecast.catalog import AnyModel
from domain.forecast.contract import Regressor, Task

LENGTH, HORIZON, PATHS = 200, 7, 500
PERIODS = LENGTH + HORIZON
MONDAY = date(2024, 1, 1)
WEEKDAYS = np.arange(PERIODS) % 7
WEEK = np.array([-30.0, -20, -10, 0, 10, 35, 15])
COVARIATE = np.random.default_rng(0).random(PERIODS)
CORRELATION = 0.5


@dataclass(frozen=True)
class Case:
    model: dict[str, Any]
    simulate: Callable[[Generator, int], Floats]
    truth: dict[str, tuple[float, float]]
    """By its path in `fit`: the true value, and how far from it the median estimate may be."""
    panel: int = 500
    """How many series are fitted together."""
    covariate: bool = False


def noise(generator: Generator, count: int, variance: float, correlation: float = 0) -> Floats:
    own, shared = generator.standard_normal((count, PERIODS)), generator.standard_normal(PERIODS)
    return np.sqrt(variance * (1 - correlation)) * own + np.sqrt(variance * correlation) * shared


def walk(generator: Generator, count: int, variance: float, correlation: float = 0) -> Floats:
    return noise(generator, count, variance, correlation).cumsum(axis=1)


def regression(generator: Generator, count: int) -> Floats:
    shocks = WEEK[WEEKDAYS] + 20 * COVARIATE + noise(generator, count, 100)
    return 300 + lfilter([1], [1, -0.5], shocks)


def percentage_changes(generator: Generator, count: int) -> Floats:
    return (1 + WEEK / 100)[WEEKDAYS] * (500 + walk(generator, count, 10)) + noise(generator, count, 100)


def linear_growth(generator: Generator, count: int, correlation: float = 0) -> Floats:
    level = walk(generator, count, 50, correlation) + walk(generator, count, 1, correlation).cumsum(axis=1)
    return 20_000 + level + noise(generator, count, 100, correlation)


def seasonal_level(generator: Generator, count: int) -> Floats:
    effects = np.array([effect + walk(generator, count, 1, CORRELATION) for effect in WEEK])
    season = effects[WEEKDAYS, :, np.arange(PERIODS)].T
    return (
        1_000 + walk(generator, count, 10, CORRELATION) + season + noise(generator, count, 100, CORRELATION)
    )


def wandering_coefficient(generator: Generator, count: int) -> Floats:
    slope = 50 + walk(generator, count, 40)
    centred = COVARIATE - COVARIATE[:LENGTH].mean()
    return 1_000 + walk(generator, count, 10) + slope * centred + noise(generator, count, 100)


def mixed(generator: Generator, count: int) -> Floats:
    return 300 + generator.normal(0, 30, (count, 1)) + WEEK[WEEKDAYS] + noise(generator, count, 100)


def seasonal_arima(generator: Generator, count: int) -> Floats:
    autoregression = np.convolve([1, -0.5], [1, 0, 0, 0, 0, 0, 0, -1])
    shocks = noise(generator, count, 100)
    return 1_000 + WEEK[WEEKDAYS] + lfilter([1, 0, 0, 0, 0, 0, 0, -0.6], autoregression, shocks)


def smoothing(generator: Generator, count: int) -> Floats:
    errors, level, season = noise(generator, count, 100), np.full(count, 1_000.0), np.tile(WEEK, (count, 1))
    values = np.empty_like(errors)
    for t, weekday in enumerate(WEEKDAYS):
        values[:, t] = level + season[:, weekday] + errors[:, t]
        level += 0.3 * errors[:, t]
        season[:, weekday] += 0.2 * errors[:, t]
    return values


def relative_smoothing(generator: Generator, count: int) -> Floats:
    errors = noise(generator, count, 0.01)
    return 100 * np.cumprod(1 + 0.3 * errors, axis=1) / (1 + 0.3 * errors) * (1 + errors)


DRAWS: dict[str, Callable[[Generator, Floats], Any]] = {
    "normal": lambda generator, mean: generator.normal(mean, 2),
    "gamma": lambda generator, mean: generator.gamma(50, mean / 50),
    "poisson": lambda generator, mean: generator.poisson(mean),
    "negative_binomial": lambda generator, mean: generator.negative_binomial(50, 50 / (50 + mean)),
}
DISPERSIONS = {"normal": 4, "gamma": 0.02, "negative_binomial": 0.02}
# Each link with its inverse, and an intercept and a slope that keep the mean between 50 and 70.
LINKS: dict[str, tuple[Callable[[Floats], Floats], Callable[[Floats], Floats], float, float]] = {
    "identity": (np.positive, np.positive, 50, 20),
    "log": (np.log, np.exp, 3.9, 0.35),
    "inverse": (np.reciprocal, np.reciprocal, 0.02, -0.006),
}


def garma_case(family: str, link: str) -> Case:
    apply, invert, intercept, slope = LINKS[link]

    def simulate(generator: Generator, count: int) -> Floats:
        values, deviation, residual = np.empty((count, PERIODS)), np.zeros(count), np.zeros(count)
        for t, line in enumerate(intercept + slope * COVARIATE):
            eta = line + 0.5 * deviation + 0.25 * residual
            values[:, t] = DRAWS[family](generator, invert(eta))
            linked = apply(np.maximum(values[:, t], 0.1))
            deviation, residual = linked - line, linked - eta
        return values

    truth = {
        "coefficients.intercept": (intercept, 0.05 * intercept),
        "coefficients.covariates.x": (slope, 0.1 * abs(slope)),
        "coefficients.phi.0": (0.5, 0.05),
        "coefficients.theta.0": (0.25, 0.05),
    }
    if family in DISPERSIONS:
        truth["dispersion"] = (DISPERSIONS[family], 0.15 * DISPERSIONS[family])
    return Case(
        {"name": "garma", "family": family, "link": link, "order": (1, 1)}, simulate, truth, covariate=True
    )


REGRESSION = {"coefficients.lag": (0.5, 0.05), "coefficients.covariates.x": (20, 2), "sd": (10, 0.5)}
LEVEL = {"observation_variance": (100, 10), "level_variance": (10, 2)}
GROWTH = {"observation_variance": (100, 10), "level_variance": (50, 10), "growth_variance": (1, 0.2)}
JOINT = {"correlations.*": (CORRELATION, 0.05)}
CASES = {
    "lm": Case({"name": "lm"}, regression, REGRESSION, covariate=True),
    "brm": Case({"name": "brm"}, regression, REGRESSION, covariate=True),
    "bdlm1": Case({"name": "bdlm1"}, percentage_changes, {**LEVEL, "season_index.5": (1.35, 0.02)}),
    "bdlm2": Case({"name": "bdlm2"}, linear_growth, GROWTH),
    "dynamic_regression": Case(
        {"name": "dynamic_regression", "equation": 2, "lag": False},
        wandering_coefficient,
        {
            "observation_variance": (100, 10),
            "coefficient_variances.intercept": (10, 2),
            "coefficient_variances.covariates.x": (40, 8),
        },
        covariate=True,
    ),
    "mdlm1": Case(
        {"name": "mdlm1"}, partial(linear_growth, correlation=CORRELATION), GROWTH | JOINT, panel=4
    ),
    "mdlm2": Case(
        {"name": "mdlm2"}, seasonal_level, {**LEVEL, **JOINT, "season_variance": (1, 0.2)}, panel=4
    ),
    "lmm": Case(
        {"name": "lmm"},
        mixed,
        {"product_variance": (900, 180), "residual_variance": (100, 10), "season.5": (35, 1)},
    ),
    "arima": Case(
        {"name": "arima", "order": (1, 0, 0), "seasonal_order": (0, 1, 1)},
        seasonal_arima,
        {"coefficients.ar1": (0.5, 0.05), "coefficients.sma1": (-0.6, 0.05), "sd": (10, 0.5)},
    ),
    "ets_additive": Case(
        {"name": "ets", "error": "additive", "trend": "none", "season": "additive"},
        smoothing,
        {"alpha": (0.3, 0.05), "gamma": (0.2, 0.05), "sd": (10, 0.5)},
    ),
    "ets_multiplicative": Case(
        {"name": "ets", "error": "multiplicative", "trend": "none", "season": "none"},
        relative_smoothing,
        {"alpha": (0.3, 0.05), "sd": (0.1, 0.005)},
    ),
    **{f"garma_{family}_{link}": garma_case(family, link) for family in DRAWS for link in LINKS},
}


@dataclass(frozen=True)
class Outcome:
    medians: dict[str, float]
    coverage: float
    failures: int


def run(case: Case, series: int, seed: int = 1) -> Outcome:
    generator, model = np.random.default_rng(seed), TypeAdapter(AnyModel).validate_python(case.model)
    regressors = (Regressor("x", COVARIATE[None], PERIODS),) if case.covariate else ()
    fits, levels, failures, size = [], [], 0, min(case.panel, series)
    for index in range(series // size):
        values = case.simulate(generator, size)
        history = Panel(tuple(map(str, range(size))), Timeline("day", MONDAY, LENGTH), values[:, :LENGTH])
        prediction = model.predict(Task(history, HORIZON, regressors))
        paths, actual = prediction.sample(np.arange(size), PATHS, index), values[:, LENGTH:, None]
        # Ties are broken at random, which is the randomised coverage that counts need.
        below, tied = np.sum(paths < actual, axis=2), np.sum(paths == actual, axis=2)
        levels.append((below + generator.random(below.shape) * (tied + 1)) / (PATHS + 1))
        fits += [fit for row, fit in enumerate(prediction.fits) if row not in prediction.failures]
        failures += len(prediction.failures)
    medians = {path: float(np.median([_entry(fit, path) for fit in fits])) for path in case.truth}
    return Outcome(medians, float(np.mean(np.abs(np.array(levels) - 0.5) <= 0.45)), failures)


def _entry(part: Any, path: str) -> Any:
    """What lies at a dotted path, where `*` is all of a dictionary's values."""
    for key in path.split("."):
        part = list(part.values()) if key == "*" else part[int(key) if isinstance(part, list) else key]
    return part


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES), help=f"any of: {', '.join(CASES)}")
    parser.add_argument("--series", type=int, default=500)
    arguments, missed = parser.parse_args(), []
    for name in arguments.cases:
        case = CASES[name]
        outcome = run(case, arguments.series)
        near = all(abs(outcome.medians[path] - true) <= slack for path, (true, slack) in case.truth.items())
        if not near or outcome.failures or not 0.85 <= outcome.coverage <= 0.95:
            missed.append(name)
        estimates = ", ".join(
            f"{path} {outcome.medians[path]:.4g} ({true:g})" for path, (true, _) in case.truth.items()
        )
        print(f"{name:33}covers {outcome.coverage:.3f}, {outcome.failures} failed; {estimates}", flush=True)
    if missed:
        raise SystemExit(f"Missed: {', '.join(missed)}")


if __name__ == "__main__":
    main()
