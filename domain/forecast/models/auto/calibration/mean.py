"""The mean of a product on sale: the default, corrected by a Huber regression on its past errors."""

import numpy as np

from domain.arrays import Floats
from domain.forecast.models.auto.arrays import ratio
from domain.forecast.models.auto.calibration.cross_validation import CrossValidation
from domain.forecast.models.auto.calibration.regression import SharedShock, Step, Term, Terms, adjustment, fit
from domain.forecast.models.auto.cleaning.sales import nll_of_zero
from domain.forecast.models.auto.level.features import Features

MEMBER_SD = 0.12
"""The prior deviation of the weight that is moved to one smoother."""
USUAL_NOISINESS = 0.4
"""Interactions with `noisiness` are centred here."""
NEXT_PERIOD_DECAY = 1.3
"""The power of the lead by which the last value's effect fades."""
WEEKDAY_PRIOR_WEIGHT = 15
"""Shrinks a weekday's recent bias, in dispersions."""
HUBER_LIMIT, SLOW_HUBER_LIMIT = 1.5, 3
"""In deviations. The second is added in proportion to the chance of a zero."""
LARGEST_ERROR = 20
"""In deviations. Units beyond it are not put back."""
HALF_LUMPY = 0.5
"""The squared coefficient of variation, beyond a count's, at which a product is half lumpy."""
MATURE = 0.3
"""The share of `memory` that a product must have been on sale for."""
LEAST_CORRECTION, MOST_CORRECTION = 0.3, 3
"""Bounds on the calibrated mean over the default."""


def _terms(features: Features) -> Terms:
    """Each in deviations of the error. `_far` marks an interaction with the lead, `_slow` with noisiness."""
    level, distance, noisiness = features.level, np.minimum(features.distance, 0.5), features.noisiness
    scale, whole_mean = features.factor / features.sd, features.mean / features.sd
    reach = 2 * level + 2 * np.sqrt(features.dispersion * features.typical)

    def toward(member: Floats) -> Floats:
        gap = member - level
        return scale * gap / (1 + np.abs(gap) / reach)

    last, quick, middle, steady, long_run = (toward(features.levels[..., k, None]) for k in (0, 2, 3, 5, 7))
    bias, sd = whole_mean / (1 + whole_mean / 5), MEMBER_SD
    terms = {
        # In proportion to the mean.
        "bias": Term(bias, 0, 0.03),
        "bias_far": Term(bias * distance, 0, 0.03),
        "bias_slow": Term(whole_mean * noisiness, 0, 0.08),
        "bias_new": Term(bias / np.sqrt(1 + features.state("seen")), 0, 0.1),
        "after_outage": Term(bias * features.in_outage, 0, 0.15),
        # The gaps between the default level and single smoothers, from quick to slow.
        "last": Term(last, 0.03, sd / 2),
        "last_next": Term(last / features.leads**NEXT_PERIOD_DECAY, 0.05, sd),
        "last_slow": Term(last * (noisiness - USUAL_NOISINESS), -0.05, sd),
        "quick": Term(quick, 0, sd),
        "quick_far": Term(quick * distance, 0, sd),
        "middle": Term(middle, 0, sd),
        "middle_slow": Term(middle * (noisiness - USUAL_NOISINESS), 0, sd),
        "steady": Term(steady, 0.05, sd),
        "long_run": Term(long_run, 0.08, sd),
        "long_run_far": Term(long_run * distance, 0.05, sd),
        "long_run_slow": Term(long_run * (noisiness - USUAL_NOISINESS), 0.05, 1.5 * sd),
        # Only where the level is under its long-run mean.
        "recovery": Term(np.maximum(long_run, 0), 0, sd),
        "recovery_far": Term(np.maximum(long_run, 0) * distance, 0, sd),
        "near_blend": Term(toward(features.near.level) - toward(features.far.level), 0, 0.3),
        # More or less of the blended slope, and of the slowest one.
        "trend": Term(scale * np.clip(features.far.slope * features.trend_steps, -level, level), 0, 0.3),
        "drift": Term(
            scale * np.clip(features.slopes[..., -1:] * features.trend_steps, -level, level), 0, 0.3
        ),
    }
    for name, part in features.factors.parts.items():
        # More or less of each factor.
        terms[name] = Term(whole_mean * np.clip(np.log(features.by_period(part.held_out)), -1, 1), 0, 0.1)
    if "weekday" in features.factors.parts:
        misses, weights = features.states["day_miss"], features.states["day_weight"]
        usual, weight = (
            ratio(misses.sum(axis=2), weights.sum(axis=2))[..., None],
            features.weekday_state("day_weight"),
        )
        lately = (features.weekday_state("day_miss") - usual * weight) / (
            weight + WEEKDAY_PRIOR_WEIGHT * features.dispersion
        )
        # How this weekday has lately departed from its factor.
        terms["weekday_lately"] = Term(whole_mean * lately, 0.15, 0.2)
    return terms


def fit_mean(past: CrossValidation) -> dict[str, float]:
    features = past.features
    errors = (past.steady - features.mean) / features.sd
    # Huber's loss, widened for slow movers, whose mean lies in their rare large errors.
    limit = HUBER_LIMIT + SLOW_HUBER_LIMIT * np.exp(-nll_of_zero(features.mean, features.dispersion))

    def step(moved: Floats) -> Step:
        trust = np.minimum(1, limit / (np.abs(errors - moved) + 1e-9))
        return Step(trust * (errors - moved), trust)

    shock = SharedShock(features.periods, features.mean / features.sd)
    # A year holds too few long stretches to learn a bias from.
    near = features.leads < features.settings.usual_lead
    weights = past.weights * past.on_sale * near
    robust = fit(_terms(features), weights, step, 2, shock)
    return robust | _fit_balance(past, _robust_mean(features, robust), weights)


def _fit_balance(past: CrossValidation, mean: Floats, weights: Floats) -> dict[str, float]:
    """Huber's loss and the smoothers' clipping both cut large orders, which are much of lumpy demand.

    A quasi-Poisson regression puts those units back.
    """
    features, sales = past.features, past.features.factors.sales
    scale = features.by_product(sales.dispersion) * np.maximum(features.factor, 1)
    actual = np.minimum(
        past.steady, mean + LARGEST_ERROR * np.sqrt(scale * features.typical * features.factor)
    )
    # The level is far too high just after a launch that began with a large order.
    weights = weights * (features.state("seen") > MATURE * features.settings.memory) * ~features.in_outage
    # A product's own dispersion rises with its large orders, so all but the largest share one.
    in_units = sales.dispersion * sales.unit
    weights = weights * features.by_product(in_units / np.maximum(in_units, np.quantile(in_units, 0.9)))

    def step(moved: Floats) -> Step:
        return Step((actual - mean * np.exp(moved)) / scale, mean * np.exp(moved) / scale)

    return fit(_balance_terms(features), weights, step, 2, SharedShock(features.periods, np.ones(mean.shape)))


def _balance_terms(features: Features) -> Terms:
    """On the log of the mean."""
    sales = features.factors.sales
    lumpiness = np.maximum((sales.dispersion - sales.whole / sales.unit) / sales.typical, 0)
    return {"lumpy": Term(features.by_product(lumpiness / (HALF_LUMPY + lumpiness)), 0, 0.15)}


def _robust_mean(features: Features, coefficients: dict[str, float]) -> Floats:
    moved = features.mean + features.sd * adjustment(_terms(features), coefficients)
    return np.clip(moved, LEAST_CORRECTION * features.mean, MOST_CORRECTION * features.mean + features.sd)


def calibrated_mean(features: Features, coefficients: dict[str, float]) -> Floats:
    return _robust_mean(features, coefficients) * np.exp(adjustment(_balance_terms(features), coefficients))
