"""How much of a pattern comes back in the next cycle."""

from dataclasses import dataclass

import numpy as np

from domain.arrays import Floats, Ints
from domain.forecast.auto.smoothing import TINY, ratio, softmax, sums_by_key

STRENGTHS = np.array([0.0005, 0.005, 0.02, 0.06, 0.15, 0.35, 0.8, 2, 5, 15, 60, 1000])
"""The values of λ tried: a pattern's variance over the noise's."""
OPEN_MINDED = np.ones(len(STRENGTHS)) / len(STRENGTHS)
DOUBTFUL = 0.7 ** np.arange(len(STRENGTHS)) / (0.7 ** np.arange(len(STRENGTHS))).sum()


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
    spread = 1 + STRENGTHS[:, None] * totals[:, None, :]
    left = np.maximum(squares - STRENGTHS * (sums[:, None, :] ** 2 / spread).sum(axis=2), TINY)
    evidence = -0.5 * freedom * (count[:, None] * np.log(left) + np.log(spread).sum(axis=2))
    posterior = softmax(evidence)
    for rows in np.array_split(np.argsort(scale, kind="stable"), min(1 + len(scale) // 40, 5)):
        posterior[rows] = _with_learned_prior(posterior[rows], prior)
    usual = ratio((totals**2).sum(axis=1), totals.sum(axis=1), 1)[:, None]
    trust = (posterior * (STRENGTHS * usual / (1 + STRENGTHS * usual))).sum(axis=1, keepdims=True)
    doubt = usual * (1 - trust) / (trust + TINY) + TINY
    profile = sums / (totals + doubt)
    others = totals[:, positions] - weights
    past = (sums[:, positions] - weighted) / (others + doubt)
    return Pattern(profile, past)


def _with_learned_prior(likelihood: Floats, prior: Floats) -> Floats:
    """Posteriors under a prior fitted to these rows by EM, in which `prior` counts as five rows."""
    learned = prior
    for _ in range(8 if len(likelihood) > 1 else 1):
        posterior = likelihood * learned
        posterior /= posterior.sum(axis=1, keepdims=True)
        learned = posterior.sum(axis=0) + 5 * prior
    return posterior
