"""The chance of selling anything: that the product is on sale, and that someone then buys."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from domain.arrays import Flags, Floats
from domain.forecast.auto.cases import Cases
from domain.forecast.auto.regression import Step, Term, Terms, adjustment, fit
from domain.forecast.auto.sales import variance_shape, zero_surprise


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


def count_chance(cases: Cases, rate: Floats) -> Floats:
    """The chance of a sale if demand were a negative binomial count."""
    dispersion = cases.dispersion * variance_shape(rate, cases.typical) / rate
    return np.clip(-np.expm1(-zero_surprise(rate, dispersion)), 1e-9, 1 - 1e-5)


def on_sale_odds(cases: Cases) -> Odds:
    """Outages begin at the product's own rate, and the longer one has lasted the less likely it is to end."""
    out, selling, zeros, leads = (
        cases.in_outage,
        ~cases.in_outage,
        cases.state("zeros"),
        cases.near_leads,
    )
    back = (1 - (zeros / (zeros + leads)) ** 1.5) / (1 + (zeros / (0.2 * cases.pace.memory)) ** 2)
    hazard = (cases.state("outages") + 0.1) / (cases.state("scored") + 30)
    default = np.where(cases.in_outage, back, 1 - np.minimum(0.5 * hazard * np.sqrt(leads), 0.5))
    doubt = selling * cases.state("surprise") / 3
    terms = {
        "selling": Term(selling, 0, 1),
        "selling_far": Term(selling * cases.distance, 0, 1),
        "latest_zeros": Term(doubt, -1, 0.7),
        "latest_zeros_far": Term(doubt * cases.distance, 0, 0.7),
        "hazard": Term(selling * np.log(200 * hazard), 0, 0.3),
        "special_day": Term(selling * cases.special, -0.5, 0.5),
        "slow": Term(selling * (cases.slowness - 0.4), 0, 1),
        "fading": Term(selling * np.clip(np.log(cases.level / cases.typical), -2, 0), 0, 0.5),
        "out": Term(out, 0, 0.7),
        "out_far": Term(out * cases.distance, 0, 0.7),
        "out_long": Term(out * np.log((zeros + 1) / 10), 0, 0.3),
    }
    return Odds(logit(np.clip(default, 1e-7, 1 - 1e-5)), terms)


def sale_odds(cases: Cases, rate: Floats) -> Odds:
    """A count's chance, moved by how often and how much the product has really sold."""
    chance, state = count_chance(cases, rate), cases.state
    default, selling = logit(chance), ~cases.in_outage
    had, due = (logit((state(name) + 2) / (state("scored") + 4)) for name in ("sales", "sales_due"))
    lately = np.log((state("recent_sales") + 1) / (state("recent_sales_due") + 1))
    usual_size = (state("sizes") + rate / chance) / (state("size_count") + 1)
    terms = {
        "base": Term(1.0, 0, 0.3),
        "base_far": Term(cases.distance, 0, 0.3),
        "count": Term(np.clip(default, -4, 8), 0, 0.1),
        "fast": Term(chance**4, 0, 0.5),
        "record": Term(had - due, 0.5, 0.3),
        "lately": Term(lately, 0, 0.3),
        "size": Term((1 - chance) * np.log(rate / chance / usual_size), 0.5, 0.3),
        "surprise": Term(selling * chance * state("surprise") / 3, 0, 0.3),
        "zeros": Term(selling * np.log1p(state("zeros")), 0, 0.1),
    }
    return Odds(default, terms)
