"""Empirical-Bayes shrinkage of a seasonal profile: a one-way random-effects model for each row."""

from dataclasses import dataclass

import numpy as np

from domain.arrays import Floats, Ints
from domain.forecast.models.auto.arrays import TINY, ratio, softmax, sums_by_key

PRIOR_ROWS = 5
"""How many rows the stated prior counts as, in the prior that is learned."""
ROWS_A_CLASS, MOST_CLASSES = 40, 5
"""Rows are sorted by noise into classes, and each class learns its own prior."""
EM_ROUNDS = 8
"""For the learned prior."""
SIGNAL_TO_NOISE = np.array([0.0005, 0.005, 0.02, 0.06, 0.15, 0.35, 0.8, 2, 5, 15, 60, 1000])
"""The values of λ tried: a pattern's variance over the noise's."""


def geometric_prior(step: float) -> Floats:
    """Each value of λ is `step` times as likely as the one before."""
    weights = step ** np.arange(len(SIGNAL_TO_NOISE))
    return weights / weights.sum()


FLAT_PRIOR, SCEPTICAL_PRIOR = geometric_prior(1.0), geometric_prior(0.7)


@dataclass(frozen=True, eq=False)
class Pattern:
    profile: Floats
    """Row × position in the cycle."""
    past: Floats
    """Row × period: the profile as the other cycles alone give it, so that past errors are honest."""


def recurring(
    deviations: Floats, weights: Floats, positions: Ints, length: int, prior: Floats, freedom: float = 1.0
) -> Pattern:
    """Shrink each position's mean deviation by how well the cycles agree.

    A deviation is its position's effect, of variance λσ², plus noise of variance σ²/w. With S = Σwd and
    W = Σw at a position, the effect's estimate is S/(W + 1/λ), and with σ² profiled out
    −2 log L(λ) = n log(Σwd² − ΣS²/(W + 1/λ)) + Σ log(1 + λW).
    The prior on λ is learned from the rows that are about as noisy. `freedom` is the share of the
    observations that count as independent.
    """
    count = (weights > 0).sum(axis=1)
    scale = ratio(weights.sum(axis=1), count)
    weights = ratio(weights, scale[:, None])
    weighted = weights * deviations
    sums, totals = sums_by_key(weighted, positions, length), sums_by_key(weights, positions, length)
    squares = (weighted * deviations).sum(axis=1, keepdims=True)
    spread = 1 + SIGNAL_TO_NOISE[:, None] * totals[:, None, :]
    left = np.maximum(squares - SIGNAL_TO_NOISE * (sums[:, None, :] ** 2 / spread).sum(axis=2), TINY)
    evidence = -0.5 * freedom * (count[:, None] * np.log(left) + np.log(spread).sum(axis=2))
    posterior = softmax(evidence)
    for rows in np.array_split(
        np.argsort(scale, kind="stable"), min(1 + len(scale) // ROWS_A_CLASS, MOST_CLASSES)
    ):
        posterior[rows] = _with_learned_prior(posterior[rows], prior)
    usual = ratio((totals**2).sum(axis=1), totals.sum(axis=1), 1)[:, None]
    trust = (posterior * (SIGNAL_TO_NOISE * usual / (1 + SIGNAL_TO_NOISE * usual))).sum(axis=1, keepdims=True)
    penalty = usual * (1 - trust) / (trust + TINY) + TINY
    profile = sums / (totals + penalty)
    others = totals[:, positions] - weights
    past = (sums[:, positions] - weighted) / (others + penalty)
    return Pattern(profile, past)


def _with_learned_prior(likelihood: Floats, prior: Floats) -> Floats:
    """Posteriors under a prior fitted to these rows by EM."""
    learned = prior
    for _ in range(EM_ROUNDS if len(likelihood) > 1 else 1):
        posterior = likelihood * learned
        posterior /= posterior.sum(axis=1, keepdims=True)
        learned = posterior.sum(axis=0) + PRIOR_ROWS * prior
    return posterior
