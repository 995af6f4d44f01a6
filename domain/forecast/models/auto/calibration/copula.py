"""A Gaussian copula over periods and products, fitted to the cross-validated errors.

Two leads h and k of one product have correlation √(ρₕρₖ)·exp(−decay·|√h − √k|). The square roots make
errors far ahead more alike than those near, as a wandering level does.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from domain.arrays import Floats
from domain.forecast.models.auto.arrays import ratio
from domain.forecast.models.auto.calibration.regression import Step, Term, Terms, adjustment, fit
from domain.forecast.models.auto.calibration.steadiness import steady_chance
from domain.forecast.models.auto.level.features import Features

DECAY_PENALTY = 3
"""On the squared log of a decay over the usual one."""
USUAL_CROSS_CORRELATION, PRIOR_PERIODS = 0.1, 5
"""The prior for the correlation between products, and its weight."""
FIXED_LEADS = 2
"""The leads at which every origin is scored."""
LAG_PRIOR_PERIODS = 15
"""Shrinks a product's own first autocorrelation."""
DECAYS = (0.1, 0.3, 0.6, 1.2)
USUAL_DECAY = 0.3
STEADY_ERROR = 1.5
"""The variance of a constant level's estimate, over that of the plain mean of the remembered periods."""
STEADY_LIFE = 0.15
"""A level that has been constant is trusted to stay so for this share of its history."""
FAR_INFLATION = 0.5
"""The share by which the persistent error's variance is raised, a quarter of a year ahead and beyond.

The cross-validation understates it: its factors were fitted with the periods after each origin in view.
"""


@dataclass(frozen=True, eq=False)
class Copula:
    coefficients: dict[str, float]
    decay: float
    cross_correlation: float
    """The correlation between two products' errors in one period."""
    steady_chance: float

    def persistence(self, features: Features) -> Floats:
        """ρ: the share of each case's error that it has in common with its neighbours."""
        share = np.clip(adjustment(_terms(features), self.coefficients), 0.01, 0.95)
        more = 1 + FAR_INFLATION * np.minimum(features.leads / features.settings.year * 4, 1)
        wandering = np.minimum(share * more / (1 + share * (more - 1)), 0.95)
        # A constant level leaves only the error of its estimate.
        steady = np.minimum(STEADY_ERROR / (features.state("scored") + 2), wandering)
        lasts = np.exp(-((features.leads / (STEADY_LIFE * (features.state("seen") + 1))) ** 2))
        return wandering + self.steady_chance * lasts * ~features.in_outage * (steady - wandering)

    def autocorrelation(self, horizon: int) -> Floats:
        return np.concatenate([[0.0], np.exp(-self.decay * np.diff(np.sqrt(np.arange(1, horizon + 1))))])


def _terms(features: Features) -> Terms:
    lag_covariance = features.state("lag_covariance") / (
        features.dispersion * (features.state("count") + LAG_PRIOR_PERIODS)
    )
    return {
        "persistence": Term(1.0, 0.17, 0.12),
        "persistence_far": Term(features.distance, 0.1, 0.15),
        "lag_covariance": Term(np.clip(lag_covariance, -0.5, 0.8), 0.45, 0.25),
        "noisiness": Term(features.noisiness - 0.2, 0, 0.2),
        "short_history": Term(1 / (features.state("seen") + 1), 1, 0.3),
        "in_outage": Term(features.in_outage, 0.6, 0.2),
    }


def fit_copula(features: Features, chance: Floats, rank: Floats, weights: Floats) -> Copula:
    """`rank` is each sale's probability among sales, and NaN where nothing was sold.

    A zero's score is the mean of the normal scores that give a zero. That shrinks the covariance of two
    scores by the product of their variances, which the fit allows for.
    """
    empty = np.clip(1 - chance, 1e-6, 1 - 1e-6)
    edge = ndtri(empty)
    below = -np.exp(-(edge**2) / 2) / np.sqrt(2 * np.pi) / empty
    scores = np.clip(np.where(np.isnan(rank), below, ndtri(empty + (1 - empty) * rank)), -3, 3)
    score_variance = np.clip(1 - empty * (1 + edge * below - below**2), 0, 1)

    first, second = np.triu_indices(scores.shape[2], 1)
    close = (second - first <= 2) | (first == 0)
    first, second = first[close], second[close]
    products, clear = (
        scores[..., first] * scores[..., second],
        score_variance[..., first] * score_variance[..., second],
    )
    pair_weights = np.minimum(weights[..., first], weights[..., second]) / (clear + 0.05) / 2
    gaps = np.sqrt(features.leads[..., second]) - np.sqrt(features.leads[..., first])
    terms = {
        name: Term(np.broadcast_to(term.values, scores.shape)[..., first], term.mean, term.sd)
        for name, term in _terms(features).items()
    }
    cross_correlation = _cross_correlation(features, scores, score_variance, weights)
    steady = steady_chance(features.factors)

    def fitted_with(decay: float) -> Copula:
        reach = clear * np.exp(-decay * gaps)
        found = fit(terms, pair_weights, lambda moved: Step(reach * (products - reach * moved), reach**2), 1)
        return Copula(found, decay, cross_correlation, steady)

    def misfit(tried: Copula) -> float:
        expected = clear * np.exp(-tried.decay * gaps) * adjustment(terms, tried.coefficients)
        return (pair_weights * (products - expected) ** 2).sum() + DECAY_PENALTY * np.log(
            tried.decay / USUAL_DECAY
        ) ** 2

    return min(map(fitted_with, DECAYS), key=misfit)


def _cross_correlation(features: Features, scores: Floats, score_variance: Floats, weights: Floats) -> float:
    """The mean correlation over pairs of products forecast for the same period at the same lead."""
    # At the longer leads, which are drawn, a product could be paired with itself from another origin.
    groups = (features.periods[..., :FIXED_LEADS] * FIXED_LEADS + np.arange(FIXED_LEADS)).ravel()

    def over_pairs(values: Floats) -> Floats:
        values = (values * weights)[..., :FIXED_LEADS].ravel()
        return np.asarray(np.bincount(groups, values) ** 2 - np.bincount(groups, values**2), dtype=float)

    possible = over_pairs(score_variance)
    periods = np.count_nonzero(possible > 1e-9) / FIXED_LEADS
    seen = float(ratio(over_pairs(scores).sum(), possible.sum()))
    return float(
        np.clip(
            (periods * seen + PRIOR_PERIODS * USUAL_CROSS_CORRELATION) / (periods + PRIOR_PERIODS), 0, 0.9
        )
    )
