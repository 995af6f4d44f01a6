"""The chance of selling anything: that the product is on sale, and that someone then buys."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from domain.arrays import Flags, Floats
from domain.forecast.models.auto.calibration.regression import Step, Term, Terms, adjustment, fit
from domain.forecast.models.auto.cleaning.sales import nll_of_zero, variance_shape
from domain.forecast.models.auto.level.features import Features

RETURN_TAIL = 1.5
"""The Pareto index of an outage's length."""
DISCONTINUED_AFTER = 0.2
"""An outage that has lasted this share of `memory` is as likely as not to be for good."""
PRIOR_OUTAGES, PRIOR_PERIODS = 0.1, 30
"""The prior for the rate at which outages begin."""


@dataclass(frozen=True, eq=False)
class Odds:
    """A default log-odds, and the terms that may move it."""

    default: Floats
    terms: Terms

    def learn(self, happened: Flags, weights: Floats) -> dict[str, float]:
        def step(moved: Floats) -> Step:
            chance = expit(self.default + moved)
            miss = happened - chance
            # The extra curvature keeps a step short where something all but ruled out did happen.
            return Step(miss, chance * (1 - chance) + 0.25 * (np.abs(miss) > 0.9))

        return fit(self.terms, weights, step, 4)

    def chance(self, coefficients: dict[str, float]) -> Floats:
        return expit(self.default + adjustment(self.terms, coefficients))


def count_chance(features: Features, rate: Floats) -> Floats:
    """The chance of a sale if demand were a negative binomial count."""
    dispersion = features.dispersion * variance_shape(rate, features.typical) / rate
    return np.clip(-np.expm1(-nll_of_zero(rate, dispersion)), 1e-9, 1 - 1e-5)


def on_sale_odds(features: Features) -> Odds:
    """Outages begin at the product's own rate, and the longer one has lasted the less likely it is to end."""
    out, selling, zeros, leads = (
        features.in_outage,
        ~features.in_outage,
        features.state("zeros"),
        features.near_leads,
    )
    # It may have ended unseen. Otherwise a product that is not stocked in an outage never is again.
    since = leads + features.state("unknown")
    back = (1 - (zeros / (zeros + since)) ** RETURN_TAIL) / (
        1 + (zeros / (DISCONTINUED_AFTER * features.settings.memory)) ** 2
    )
    hazard = (features.state("outages") + PRIOR_OUTAGES) / (features.state("scored") + PRIOR_PERIODS)
    default = np.where(features.in_outage, back, 1 - np.minimum(0.5 * hazard * np.sqrt(leads), 0.5))
    run_nll = selling * features.state("zero_nll") / 3
    terms = {
        # For a product that is selling.
        "selling": Term(selling, 0, 1),
        "selling_far": Term(selling * features.distance, 0, 1),
        "latest_zeros": Term(run_nll, -1, 0.7),
        "latest_zeros_far": Term(run_nll * features.distance, 0, 0.7),
        "hazard": Term(selling * np.log(200 * hazard), 0, 0.3),
        "special_day": Term(selling * features.special, -0.5, 0.5),
        "slow": Term(selling * (features.noisiness - 0.4), 0, 1),
        "fading": Term(selling * np.clip(np.log(features.level / features.typical), -2, 0), 0, 0.5),
        # For one that is in an outage.
        "out": Term(out, 0, 0.7),
        "out_far": Term(out * features.distance, 0, 0.7),
        "out_long": Term(out * np.log((zeros + 1) / 10), 0, 0.3),
    }
    return Odds(logit(np.clip(default, 1e-7, 1 - 1e-5)), terms)


def sale_odds(features: Features, rate: Floats) -> Odds:
    """A count's chance, moved by how often and how much the product has really sold."""
    chance, state = count_chance(features, rate), features.state
    default, selling = logit(chance), ~features.in_outage
    had, due = (logit((state(name) + 2) / (state("scored") + 4)) for name in ("sales", "sales_due"))
    lately = np.log((state("recent_sales") + 1) / (state("recent_sales_due") + 1))
    usual_size = (state("sizes") + rate / chance) / (state("size_count") + 1)
    terms = {
        "base": Term(1.0, 0, 0.3),
        "base_far": Term(features.distance, 0, 0.3),
        # The count's own log-odds and chance.
        "count": Term(np.clip(default, -4, 8), 0, 0.1),
        "fast": Term(chance**4, 0, 0.5),
        # How often it has sold against how often a count would have, in all and lately.
        "record": Term(had - due, 0.5, 0.3),
        "lately": Term(lately, 0, 0.3),
        # A count's size of a sale against the sizes seen.
        "size": Term((1 - chance) * np.log(rate / chance / usual_size), 0.5, 0.3),
        # The current run of zeros.
        "zero_nll": Term(selling * chance * state("zero_nll") / 3, 0, 0.3),
        "zeros": Term(selling * np.log1p(state("zeros")), 0, 0.1),
    }
    return Odds(default, terms)
