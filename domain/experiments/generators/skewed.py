"""Azzalini's skew normal and skew t, in one dimension or several.

With scale matrix Ω and skews α, let δ = Ωα / √(1 + α′Ωα). Then Z = δ|U₀| + U with U ~ N(0, Ω − δδ′) is skew
normal, and Z / √(χ²_ν / ν) is skew t. Infinite degrees of freedom stand for the skew normal.
"""

from dataclasses import dataclass
from math import exp, inf, lgamma, log, pi, sqrt

import numpy as np

from domain.arrays import Floats

HALF_NORMAL_MEAN = sqrt(2 / pi)
FITTED_DEGREES = (5, 6, 7, 8, 10, 13, 20, 40, 100)
# Fitted δ′Ω⁻¹δ stays below this, which is a skew of about 22 in one dimension.
MOST_LEAN = 0.998


def _tail_moment(degrees: float, order: int) -> float:
    """E[(ν / χ²_ν)^(order / 2)]."""
    if degrees == inf:
        return 1
    return exp(order / 2 * log(degrees / 2) + lgamma((degrees - order) / 2) - lgamma(degrees / 2))


@dataclass(frozen=True, eq=False)
class Skewed:
    correlation: Floats
    """Ω."""
    skews: Floats
    """α."""
    degrees: float = inf

    @property
    def lean(self) -> Floats:
        """δ."""
        pulled = self.correlation @ self.skews
        return pulled / np.sqrt(1 + self.skews @ pulled)

    @property
    def mean(self) -> Floats:
        return HALF_NORMAL_MEAN * _tail_moment(self.degrees, 1) * self.lean

    @property
    def sd(self) -> Floats:
        return np.sqrt(_tail_moment(self.degrees, 2) - self.mean**2)

    def draw(self, periods: int, count: int, random: np.random.Generator) -> Floats:
        """Dimension × period × draw."""
        lean = self.lean
        normals = random.standard_normal((len(lean) + 1, periods, count))
        # The symmetric root is unique and exists for a singular matrix; Cholesky's does not.
        spread, axes = np.linalg.eigh(self.correlation - np.outer(lean, lean))
        root = (axes * np.sqrt(np.maximum(spread, 0))) @ axes.T
        values = lean[:, None, None] * np.abs(normals[0]) + np.tensordot(root, normals[1:], 1)
        if self.degrees == inf:
            return values
        return values / np.sqrt(random.chisquare(self.degrees, (periods, count)) / self.degrees)


@dataclass(frozen=True, eq=False)
class _Shapes:
    """The shape of one margin at each δ of a grid."""

    lean: Floats
    variance: Floats
    skewness: Floats
    fourth: Floats


def _shapes(degrees: float) -> _Shapes:
    lean = np.linspace(-1, 1, 401) * sqrt(MOST_LEAN)
    first = HALF_NORMAL_MEAN * lean * _tail_moment(degrees, 1)
    second = _tail_moment(degrees, 2)
    variance = second - first**2
    if degrees <= 4:
        # The higher moments are infinite, so lean as with the heaviest tails that can be matched.
        nearest = _shapes(FITTED_DEGREES[0])
        return _Shapes(lean, variance, nearest.skewness, nearest.fourth)
    third = HALF_NORMAL_MEAN * lean * (3 - lean**2) * _tail_moment(degrees, 3)
    fourth = 3 * _tail_moment(degrees, 4) - 4 * first * third + 6 * first**2 * second - 3 * first**4
    skewness = (third - 3 * first * second + 2 * first**3) / variance**1.5
    return _Shapes(lean, variance, skewness, fourth / variance**2)


def matching_degrees(skewness: Floats, kurtosis: Floats) -> float:
    """The degrees of freedom at which margins of this skewness come nearest this kurtosis (3 is normal)."""

    def distance(degrees: float) -> float:
        shapes = _shapes(degrees)
        return float(np.abs(np.log(np.interp(skewness, shapes.skewness, shapes.fourth) / kurtosis)).sum())

    return float(min(FITTED_DEGREES, key=distance))


def matching(skewness: Floats, correlation: Floats, degrees: float) -> Skewed:
    """The distribution with this correlation, and with margins as near this skewness as it can have."""
    shapes = _shapes(degrees)
    lean = np.interp(skewness, shapes.skewness, shapes.lean)
    while True:
        mean = HALF_NORMAL_MEAN * _tail_moment(degrees, 1) * lean
        sd = np.sqrt(_tail_moment(degrees, 2) - mean**2)
        scale = (correlation * np.outer(sd, sd) + np.outer(mean, mean)) / _tail_moment(degrees, 2)
        pulled = np.linalg.solve(scale, lean)
        if lean @ pulled <= MOST_LEAN + 1e-9:
            np.fill_diagonal(scale, 1)
            return Skewed(scale, pulled / np.sqrt(1 - lean @ pulled), degrees)
        # One shared half-normal cannot skew weakly related margins this much at once.
        lean = lean * 0.98
