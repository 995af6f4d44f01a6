"""The mean demand of a product on sale: the default, moved toward whichever members would have helped."""

import numpy as np

from domain.arrays import Floats
from domain.forecast.auto.cases import Cases
from domain.forecast.auto.regression import SharedShock, Step, Term, Terms, adjustment, fit
from domain.forecast.auto.rehearsal import Rehearsal
from domain.forecast.auto.sales import zero_surprise
from domain.forecast.auto.smoothing import ratio


def _terms(cases: Cases) -> Terms:
    """Each in deviations of the case's error."""
    level, distance, slowness = cases.level, cases.distance, cases.slowness
    scale, whole_mean = cases.factor / cases.sd, cases.mean / cases.sd
    reach = 2 * level + 2 * np.sqrt(cases.dispersion * cases.typical)

    def toward(member: Floats) -> Floats:
        gap = member - level
        return scale * gap / (1 + np.abs(gap) / reach)

    last, quick, middle, steady, long_run = (toward(cases.levels[..., k, None]) for k in (0, 2, 3, 5, 7))
    bias, sd = whole_mean / (1 + whole_mean / 5), 0.12
    terms = {
        "bias": Term(bias, 0, 0.03),
        "bias_far": Term(bias * distance, 0, 0.03),
        "bias_slow": Term(whole_mean * slowness, 0, 0.08),
        "bias_new": Term(bias / np.sqrt(1 + cases.state("seen")), 0, 0.1),
        "after_outage": Term(bias * cases.in_outage, 0, 0.15),
        "last": Term(last, 0.03, sd / 2),
        "last_next": Term(last / cases.leads**1.3, 0.05, sd),
        "last_slow": Term(last * (slowness - 0.4), -0.05, sd),
        "quick": Term(quick, 0, sd),
        "quick_far": Term(quick * distance, 0, sd),
        "middle": Term(middle, 0, sd),
        "middle_slow": Term(middle * (slowness - 0.4), 0, sd),
        "steady": Term(steady, 0.05, sd),
        "long_run": Term(long_run, 0.08, sd),
        "long_run_far": Term(long_run * distance, 0.05, sd),
        "long_run_slow": Term(long_run * (slowness - 0.4), 0.05, 1.5 * sd),
        "recovery": Term(np.maximum(long_run, 0), 0, sd),
        "recovery_far": Term(np.maximum(long_run, 0) * distance, 0, sd),
        "near_blend": Term(toward(cases.near.level) - toward(cases.far.level), 0, 0.3),
        "trend": Term(scale * np.clip(cases.far.slope * cases.trend_steps, -level, level), 0, 0.3),
        "drift": Term(scale * np.clip(cases.slopes[..., -1:] * cases.trend_steps, -level, level), 0, 0.3),
    }
    if "weekday" in cases.factors.parts:
        misses, weights = cases.states["day_miss"], cases.states["day_weight"]
        usual, weight = (
            ratio(misses.sum(axis=2), weights.sum(axis=2))[..., None],
            cases.weekday_state("day_weight"),
        )
        lately = (cases.weekday_state("day_miss") - usual * weight) / (weight + 15 * cases.dispersion)
        terms["weekday_lately"] = Term(whole_mean * lately, 0.15, 0.2)
    return terms


def learn_rates(past: Rehearsal) -> dict[str, float]:
    cases = past.cases
    errors = (past.actual - cases.mean) / cases.sd
    # Huber's loss, widened for slow movers, whose mean lies in their rare large errors.
    limit = 1.5 + 3 * np.exp(-zero_surprise(cases.mean, cases.dispersion))

    def step(moved: Floats) -> Step:
        trust = np.minimum(1, limit / (np.abs(errors - moved) + 1e-9))
        return Step(trust * (errors - moved), trust)

    shock = SharedShock(cases.periods, cases.mean / cases.sd)
    return fit(_terms(cases), past.weights * past.on_sale, step, 2, shock)


def rates(cases: Cases, coefficients: dict[str, float]) -> Floats:
    moved = cases.mean + cases.sd * adjustment(_terms(cases), coefficients)
    return np.clip(moved, 0.3 * cases.mean, 3 * cases.mean + cases.sd)
