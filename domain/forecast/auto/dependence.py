"""How errors hang together over time and across products: a Gaussian copula fitted to past errors.

Two leads h and k of one product have correlation √(ρₕρₖ)·exp(−decay·|√h − √k|). The square roots make
errors far ahead more alike than those near, as a wandering level does.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from domain.arrays import Floats
from domain.forecast.auto.cases import Cases
from domain.forecast.auto.regression import Step, Term, Terms, adjustment, fit
from domain.forecast.auto.smoothing import ratio

DECAYS = (0.1, 0.3, 0.6, 1.2)
USUAL_DECAY = 0.3


@dataclass(frozen=True, eq=False)
class Dependence:
    coefficients: dict[str, float]
    decay: float
    together: float
    """The correlation between two products' errors in one period."""

    def lasting(self, cases: Cases) -> Floats:
        """ρ: the share of each case's error that it has in common with its neighbours."""
        return np.clip(adjustment(_terms(cases), self.coefficients), 0.01, 0.95)

    def carried(self, horizon: int) -> Floats:
        return np.concatenate([[0.0], np.exp(-self.decay * np.diff(np.sqrt(np.arange(1, horizon + 1))))])


def _terms(cases: Cases) -> Terms:
    echo = cases.state("echo") / (cases.dispersion * (cases.state("count") + 15))
    return {
        "lasting": Term(1.0, 0.2, 0.15),
        "lasting_far": Term(cases.distance, 0.1, 0.15),
        "echo": Term(np.clip(echo, -0.5, 0.8), 0.6, 0.3),
        "slowness": Term(cases.slowness - 0.2, 0, 0.2),
        "short_history": Term(1 / (cases.state("seen") + 1), 1, 0.3),
        "in_outage": Term(cases.in_outage, 0.6, 0.2),
    }


def learn_dependence(cases: Cases, chance: Floats, rank: Floats, weights: Floats) -> Dependence:
    """`rank` is each sale's probability among sales, and NaN where nothing was sold.

    A zero's score is the mean of the normal scores that give a zero. That shrinks the covariance of two
    scores by the product of their variances, which the fit allows for.
    """
    empty = np.clip(1 - chance, 1e-6, 1 - 1e-6)
    edge = ndtri(empty)
    below = -np.exp(-(edge**2) / 2) / np.sqrt(2 * np.pi) / empty
    scores = np.clip(np.where(np.isnan(rank), below, ndtri(empty + (1 - empty) * rank)), -3, 3)
    clarity = np.clip(1 - empty * (1 + edge * below - below**2), 0, 1)

    first, second = np.triu_indices(scores.shape[2], 1)
    close = (second - first <= 2) | (first == 0)
    first, second = first[close], second[close]
    products, clear = scores[..., first] * scores[..., second], clarity[..., first] * clarity[..., second]
    pair_weights = np.minimum(weights[..., first], weights[..., second]) / (clear + 0.05) / 2
    gaps = np.sqrt(cases.leads[..., second]) - np.sqrt(cases.leads[..., first])
    terms = {
        name: Term(np.broadcast_to(term.values, scores.shape)[..., first], term.mean, term.sd)
        for name, term in _terms(cases).items()
    }
    together = _together(cases, scores, clarity, weights)

    def fitted_with(decay: float) -> Dependence:
        reach = clear * np.exp(-decay * gaps)
        found = fit(terms, pair_weights, lambda moved: Step(reach * (products - reach * moved), reach**2), 1)
        return Dependence(found, decay, together)

    def misfit(tried: Dependence) -> float:
        expected = clear * np.exp(-tried.decay * gaps) * adjustment(terms, tried.coefficients)
        return (pair_weights * (products - expected) ** 2).sum() + 3 * np.log(tried.decay / USUAL_DECAY) ** 2

    return min(map(fitted_with, DECAYS), key=misfit)


def _together(cases: Cases, scores: Floats, clarity: Floats, weights: Floats) -> float:
    """The mean correlation over pairs of products forecast for the same period at a like lead."""
    groups = (cases.periods * scores.shape[2] + np.arange(scores.shape[2]))[..., :3].ravel()

    def over_pairs(values: Floats) -> Floats:
        values = (values * weights)[..., :3].ravel()
        return np.asarray(np.bincount(groups, values) ** 2 - np.bincount(groups, values**2), dtype=float)

    possible = over_pairs(clarity)
    periods = np.count_nonzero(possible > 1e-9) / 3
    seen = float(ratio(over_pairs(scores).sum(), possible.sum()))
    return float(np.clip((periods * seen + 5 * 0.1) / (periods + 5), 0, 0.9))
