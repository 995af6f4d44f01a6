"""The one contract that every planning method meets."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from domain.arrays import Floats, Ints
from domain.control import Control
from domain.demand.distribution import DemandDistribution
from domain.inventory.findings import Findings
from domain.inventory.problem import Problem
from domain.inventory.support import SupportsTerms
from domain.schema import Notice


@dataclass(frozen=True)
class Search:
    time_limit: float = 10
    """Seconds, after which a method returns the best that it has."""
    seed: int = 0
    """A plan's totals come from paths of another seed, so they are out of sample."""
    control: Control = field(default_factory=Control)


@dataclass(frozen=True, eq=False)
class Solution:
    orders: Floats
    """Row × period of the order. They keep to the calendar, order sizes, minimum values, vehicles and budget.
    A method that looks ahead may go on past the horizon."""
    findings: Findings = field(default_factory=Findings)
    rollout: Callable[[Ints, Floats], Floats] | None = None
    """`(rows, demand paths)` gives the orders on each path, for a method that expects to plan again.
    Where products share vehicles or money, it is asked for all rows at once."""
    warnings: Sequence[Notice] = ()
    method: str | None = None
    """The method that really made the orders, where that is not the one that was asked."""
    top_ups: Floats | None = None
    """Shaped like `orders`: the units that only make up a supplier's order, if the method knows them."""
    next_arrival: Ints | None = None
    """Set by `decide`: by product, the period of the first delivery after those listed, or `NEVER`."""


class Method(SupportsTerms):
    """A method is its options, a `name` literal, its `supported_terms` and `solve`.

    The API process imports every method, so highspy, numba and scipy are imported inside functions or in
    modules loaded from there.
    """

    def looks_ahead(self, distribution: DemandDistribution) -> bool:
        """Whether it uses the demand in `distribution.ahead`, and so can order for after the horizon."""
        return False

    @property
    def periods_between_reviews(self) -> int:
        """How long a buyer who follows this method waits before asking it again."""
        return 1

    @abstractmethod
    def solve(self, problem: Problem, distribution: DemandDistribution, search: Search) -> Solution:
        """Obey every supported term, or raise `InvalidInput` naming the one that it cannot honour here.

        A `fill_rate` or `final_stock` that the other terms put out of reach is met as nearly as they
        allow, with a `terms_clash` warning that names them.
        """
