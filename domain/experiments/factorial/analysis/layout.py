"""One response of a full factorial design, as an array.

Every combination of levels has one run in every replication, so all terms are orthogonal: a term's sum of
squares comes from marginal means, whatever else is in the model, and no design matrix is ever built.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from math import prod

import numpy as np

from domain.arrays import Floats

Term = tuple[int, ...]
"""The axes of a main effect or an interaction."""

REPLICATION = "replication"


@dataclass(frozen=True)
class Variation:
    sum_of_squares: float
    degrees: int

    @property
    def mean_square(self) -> float:
        return self.sum_of_squares / self.degrees


@dataclass(frozen=True, eq=False)
class Layout:
    factors: dict[str, list[str]]
    """Each factor's two or more levels, in the order of the axes. The first factor is the one compared."""
    values: Floats
    """An axis for each factor, and last one for two or more replications."""
    blocks: frozenset[str] = frozenset()
    """Factors that are allowed for but not studied."""

    @property
    def replication(self) -> int:
        """The replications' axis."""
        return len(self.factors)

    @property
    def studied(self) -> list[int]:
        return [axis for axis, name in enumerate(self.factors) if name not in self.blocks]

    def name(self, term: Term) -> str:
        names = [*self.factors, REPLICATION]
        return ":".join(names[axis] for axis in term)

    def levels(self, axis: int) -> list[str]:
        return list(self.factors.values())[axis]

    def by_level(self, axis: int) -> Floats:
        """Level × replication, averaged over the other factors."""
        others = tuple(other for other in range(self.replication) if other != axis)
        return self.values.mean(axis=others)

    def effect(self, term: Term) -> Floats:
        """What the term adds to those within it. It broadcasts against `values`."""
        others = tuple(axis for axis in range(self.values.ndim) if axis not in term)
        effect = self.values.mean(axis=others, keepdims=True)
        for axis in term:
            effect = effect - effect.mean(axis=axis, keepdims=True)
        return effect

    def degrees(self, term: Term) -> int:
        return prod(self.values.shape[axis] - 1 for axis in term)

    def variation(self, term: Term) -> Variation:
        return Variation(self.squares(self.effect(term)), self.degrees(term))

    def residuals(self, terms: Iterable[Term]) -> Floats:
        return self.values - self.values.mean() - sum(self.effect(term) for term in terms)

    def squares(self, deviations: Floats | float) -> float:
        """Their sum over all runs. Rounding error counts as 0, so that it is never tested as an effect."""
        mean_square = float(np.mean(deviations**2))
        dust = (1e-11 * float(np.abs(self.values).max())) ** 2
        return mean_square * self.values.size if mean_square > dust else 0.0
