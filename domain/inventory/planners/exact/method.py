"""The best plan for mean demand, with a proof of how good it is."""

from typing import Literal

from pydantic import Field

from domain.demand.distribution import DemandDistribution
from domain.inventory.contract import Method, Search, Solution
from domain.inventory.findings import Findings
from domain.inventory.problem import Problem
from domain.inventory.support import BASIC_TERMS, BUYING_TERMS, SHELF_LIFE_TERMS


class Exact(Method):
    """The most profitable plan if demand equals its mean, and a bound on what any plan could earn."""

    supported_terms = BASIC_TERMS | SHELF_LIFE_TERMS | BUYING_TERMS | {"min_stock"}

    name: Literal["exact"] = "exact"
    """The method's name."""
    gap: float = Field(1e-5, ge=0, le=1)
    """Stop once the plan is proven within this share of the best possible profit."""

    def solve(self, problem: Problem, distribution: DemandDistribution, search: Search) -> Solution:
        from domain.inventory.planners.common.clock import Clock
        from domain.inventory.planners.exact.dispatch import plan_by_terms

        clock = Clock.start(search)
        bounded, clashes = plan_by_terms(problem, distribution.mean, clock, self.gap, search.seed)
        return Solution(
            bounded.plan.orders,
            Findings.proven(bounded.bound, bounded.plan.profit),
            warnings=clashes + ([] if bounded.closed(self.gap) else clock.notices()),
        )
