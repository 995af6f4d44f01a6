"""How widely the size of a sale varies, and in what shape.

Errors are measured between cube roots, where a gamma variable is nearly normal (Wilson and Hilferty):
size = mean × (1 − σ² + σ·e)³, with e drawn from the panel's own standardised errors.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, stdtrit

from domain.arrays import Floats
from domain.forecast.auto.cases import Cases
from domain.forecast.auto.lookup import GRID, GRID_WEIGHTS
from domain.forecast.auto.regression import Step, Term, Terms, adjustment, fit
from domain.forecast.auto.sales import variance_shape
from domain.forecast.auto.zeros import count_chance

NORMAL_ABSOLUTE = 0.8
"""E|e| for a standard normal, to which errors are scaled."""
WIDEST = 0.7
YEARLY_DRIFT = 0.05
"""The σ that a year beyond the rehearsed leads adds: about 15% of the level."""

_STUDENT = stdtrit(7, expit(GRID))
DEFAULT_SHAPE = _STUDENT * NORMAL_ABSOLUTE / (GRID_WEIGHTS @ np.abs(_STUDENT))


def root_errors(relative: Floats, sigma: Floats) -> Floats:
    return (np.cbrt(relative) - 1 + sigma**2) / sigma


@dataclass(frozen=True, eq=False)
class Spread:
    """A default σ, and the terms that may move its log."""

    default: Floats
    terms: Terms
    drift: Floats

    def learn(self, relative: Floats, weights: Floats) -> dict[str, float]:
        """Fit the mean absolute error, which a few wild periods move less than they would the variance."""
        errors = np.abs(root_errors(relative, self.default)) / NORMAL_ABSOLUTE
        return fit(
            self.terms,
            weights,
            lambda moved: Step(1.5 * (np.minimum(errors * np.exp(-moved), 5) - 1), 1.5),
            4,
        )

    def sigma(self, coefficients: dict[str, float]) -> Floats:
        return np.minimum(
            np.hypot(self.default * np.exp(adjustment(self.terms, coefficients)), self.drift), WIDEST
        )


def spread(cases: Cases, rate: Floats) -> Spread:
    chance, state, distance = count_chance(cases, rate), cases.state, cases.distance
    variance, size = cases.dispersion * variance_shape(rate, cases.typical), rate / chance
    size_variance = np.maximum(
        (variance + rate**2) / chance - size**2, 0.3 * variance * chance + 0.1 * (1 - chance) * size**2
    )
    variation = size_variance / np.maximum(size - cases.half_unit, size / 2) ** 2
    default = np.maximum(np.sqrt(variation / (1 + 0.3 * variation)) / 3, 1e-5)

    fast, expected = chance**2, NORMAL_ABSOLUTE * np.sqrt(cases.dispersion)
    usual, far = ((state(name) + 2 * expected) / (state("count") + 2) for name in ("error", "far_error"))
    lately = fast * np.log((state("recent_error") + 3 * usual) / (state("recent_count") + 3) / usual)
    log_lead, width = np.log(cases.near_leads), np.clip(np.log(default / 0.12), -1.5, 1.5)
    moved = np.log1p(
        np.abs(cases.levels[..., 2, None] - cases.levels[..., 6, None]) * cases.factor / cases.sd
    )
    jolted = np.log1p(np.abs(cases.levels[..., 0, None] - cases.level) * cases.factor / cases.sd) - 0.4
    terms = {
        "scale": Term(1.0, 0, 0.15),
        "lead": Term(fast * log_lead, 0.04, 0.05),
        "sparse": Term(1 - chance, 0, 0.2),
        "width": Term(width, -0.05, 0.08),
        "width_far": Term(width * distance, 0, 0.08),
        "errors": Term(fast * np.log(usual / expected), 0.8, 0.3),
        "recent_errors": Term(lately, 0.2, 0.2),
        "far_errors": Term(fast * np.log(far / usual) * log_lead / np.log(1 + cases.pace.far_lead), 0.3, 0.3),
        "level": Term(np.clip(np.log(cases.level / cases.typical), -2, 2), -0.1, 0.1),
        "factor": Term(np.clip(np.log(cases.factor), -2, 2), 0, 0.15),
        "moved": Term(moved, 0.05, 0.15),
        "jolted": Term(jolted, 0.05, 0.1),
        "jolted_far": Term(jolted * distance, -0.05, 0.1),
        "new": Term(1 / np.sqrt(state("seen") + 1), 0.3, 0.3),
        "special": Term(cases.special, 0.5, 0.3),
        "outage": Term(cases.in_outage, 0.3, 0.3),
    }
    if "year" in cases.factors.parts:
        terms["season"] = Term(
            np.minimum(np.abs(np.log(cases.by_period(cases.factors.parts["year"].held_out))), 1), 0.3, 0.3
        )
    if "weekday" in cases.factors.parts:
        on_weekday = (cases.weekday_state("day_error") + 6 * usual) / (cases.weekday_state("day_count") + 6)
        terms["weekday"] = Term(fast * np.log(on_weekday / usual), 0.3, 0.3)
    return Spread(default, terms, YEARLY_DRIFT * np.sqrt((cases.leads - cases.near_leads) / cases.pace.year))


def error_shape(errors: Floats, weights: Floats, periods: int) -> Floats:
    """The errors' quantiles on `GRID`, giving way to Student's t where too few lie beyond them."""
    errors, weights = errors[weights > 1e-9], weights[weights > 1e-9]
    if len(errors) < 20:
        return DEFAULT_SHAPE
    order = np.argsort(errors)
    running = np.cumsum(weights[order])
    seen = np.interp(expit(GRID), (running - weights[order] / 2) / running[-1], errors[order])
    # Products move together, so a short history is a small sample however many there are.
    beyond = expit(-np.abs(GRID)) / (1 / running[-1] + 0.1 / periods)
    return np.sort(DEFAULT_SHAPE + (seen - DEFAULT_SHAPE) * beyond / (beyond + 10))
