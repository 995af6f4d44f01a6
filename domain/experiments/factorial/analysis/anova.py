"""Analysis of variance with blocks, and with idle interactions dropped one by one."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

from domain.experiments.factorial.analysis.layout import Layout, Term, Variation
from domain.experiments.factorial.analysis.options import AnalysisOptions
from domain.schema import Frozen


class AnovaRow(Frozen):
    """One line of an analysis of variance."""

    term: str
    """A factor, an interaction such as `model:mean`, `replication` or `residual`."""
    block: bool = False
    """Whether it is only allowed for, not studied."""
    degrees_of_freedom: int
    """Of the term."""
    sum_of_squares: float
    """In the response's units, squared."""
    mean_square: float
    """The sum of squares over the degrees of freedom."""
    share_of_variation: float
    """Its share of the total sum of squares, from 0 to 1."""
    error_degrees_of_freedom: int | None = None
    """Of the error that it is tested against."""
    error_mean_square: float | None = None
    """Of that error."""
    f: float | None = None
    """The mean square over the error's. Null where the error is 0."""
    p_value: float | None = None
    """The chance of so large an F if the term has no effect."""


@dataclass(frozen=True, eq=False)
class Anova:
    layout: Layout
    options: AnalysisOptions
    terms: tuple[Term, ...]

    @cached_property
    def residual(self) -> Variation:
        layout = self.layout
        degrees = layout.values.size - 1 - sum(layout.degrees(term) for term in self.terms)
        return Variation(layout.squares(layout.residuals(self.terms)), degrees)

    def error_for(self, term: Term) -> Variation:
        """Paired, this is the term's interaction with the replications, as in a repeated-measures design."""
        if self.options.error == "pooled" or self.layout.replication in term:
            return self.residual
        return self.layout.variation((*term, self.layout.replication))

    def p_value(self, term: Term) -> float:
        from scipy.special import fdtrc

        own, error = self.layout.variation(term), self.error_for(term)
        if not error.mean_square:
            return 0.0 if own.mean_square else 1.0
        return float(fdtrc(own.degrees, error.degrees, own.mean_square / error.mean_square))

    def table(self) -> list[AnovaRow]:
        layout = self.layout
        total = layout.squares(layout.values - layout.values.mean()) or 1

        def row(name: str, own: Variation) -> AnovaRow:
            return AnovaRow(
                term=name,
                degrees_of_freedom=own.degrees,
                sum_of_squares=own.sum_of_squares,
                mean_square=own.mean_square,
                share_of_variation=own.sum_of_squares / total,
            )

        rows = []
        for term in self.terms:
            own, error = layout.variation(term), self.error_for(term)
            test = {
                "block": term[0] not in layout.studied,
                "error_degrees_of_freedom": error.degrees,
                "error_mean_square": error.mean_square,
                "f": own.mean_square / error.mean_square if error.mean_square else None,
                "p_value": self.p_value(term),
            }
            rows.append(row(layout.name(term), own).model_copy(update=test))
        return [*rows, row("residual", self.residual)]


def full_model(layout: Layout, options: AnalysisOptions) -> Anova:
    """The studied factors and their interactions, then the blocks, which interact with nothing."""
    orders = range(1, options.interactions + 1)
    studied = [term for order in orders for term in combinations(layout.studied, order)]
    blocks = [(axis,) for axis in range(layout.values.ndim) if axis not in layout.studied]
    return Anova(layout, options, (*studied, *blocks))


@dataclass(frozen=True, eq=False)
class Reduction:
    model: Anova
    dropped: list[Term]


def reduce_model(model: Anova) -> Reduction:
    """Drop the least significant interaction and test again, until all that could go are significant.

    An interaction stays while a larger one that contains it does.
    """
    dropped: list[Term] = []
    while True:
        free = [
            term
            for term in model.terms
            if len(term) > 1 and not any(set(term) < set(other) for other in model.terms)
        ]
        p_values = {term: model.p_value(term) for term in free}
        if not free or max(p_values.values()) < model.options.significance:
            return Reduction(model, dropped)
        dropped.append(max(free, key=p_values.__getitem__))
        model = replace(model, terms=tuple(term for term in model.terms if term != dropped[-1]))
