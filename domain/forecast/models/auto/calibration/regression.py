"""Small Bayesian regressions that adjust a default forecast to the panel's own past errors."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from domain.arrays import Flags, Floats, Ints
from domain.forecast.models.auto.arrays import TINY, sums_by_key


@dataclass(frozen=True, eq=False)
class Term:
    """A feature, and what its coefficient is taken to be until the data say otherwise."""

    values: Floats | Flags | float
    mean: float
    sd: float


Terms = Mapping[str, Term]


@dataclass(frozen=True, eq=False)
class Step:
    """The first and minus the second derivative of each case's log-likelihood in its linear predictor."""

    score: Floats
    information: Floats | float


@dataclass(frozen=True, eq=False)
class SharedShock:
    """An error that all cases of one period share, so that many products do not count as many periods."""

    periods: Ints
    loadings: Floats


def adjustment(terms: Terms, coefficients: Mapping[str, float]) -> Floats:
    return np.asarray(sum(coefficients[name] * term.values for name, term in terms.items()))


def fit(
    terms: Terms,
    weights: Floats,
    step: Callable[[Floats], Step],
    rounds: int,
    shock: SharedShock | None = None,
) -> dict[str, float]:
    """The posterior mode by Fisher scoring. With no cases it is the prior mean."""
    design = np.empty((len(terms), *weights.shape))
    for column, term in zip(design, terms.values(), strict=True):
        column[:] = term.values
    design = design.reshape(len(terms), -1)
    prior = np.array([term.mean for term in terms.values()], dtype=float)
    precision = np.array([term.sd for term in terms.values()]) ** -2.0
    coefficients = prior
    for _ in range(rounds if weights.any() else 0):
        at = step((coefficients @ design).reshape(weights.shape))
        score, information = (weights * at.score).ravel(), (weights * at.information).ravel()
        weighted = design * information
        curvature, slope = weighted @ design.T, design @ score
        if shock is not None:
            # Integrate out one normal effect a period, whose variance is estimated by moments.
            periods, loadings = shock.periods.ravel(), shock.loadings.ravel()
            mass, pull = (
                np.bincount(periods, information * loadings**2),
                np.bincount(periods, score * loadings),
            )
            departures = pull - mass * pull.sum() / (mass.sum() + TINY)
            variance = (departures**2 / (mass + TINY)).sum() / (mass.sum() + TINY)
            links = sums_by_key(weighted * loadings, periods, len(mass))
            absorbed = links * (variance / (1 + variance * mass))
            curvature, slope = curvature - absorbed @ links.T, slope - absorbed @ pull
        coefficients = coefficients + np.linalg.solve(
            curvature + np.diag(precision), slope - precision * (coefficients - prior)
        )
    return dict(zip(terms, coefficients.tolist(), strict=True))
