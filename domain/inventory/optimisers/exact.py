"""The best plan for mean demand, with a proof of how good it is."""

from typing import Literal

from pydantic import Field

from domain.demand.distribution import DemandDistribution
from domain.inventory.contract import Method, Search, Solution
from domain.inventory.findings import Findings
from domain.inventory.problem import Problem


class Exact(Method):
    """The most profitable plan if demand equals its mean, and a bound on what any plan could earn."""

    name: Literal["exact"] = "exact"
    """The method's name."""
    gap: float = Field(1e-5, ge=0, le=1)
    """Stop once the plan is proven within this share of the best possible profit."""

    def solve(self, problem: Problem, distribution: DemandDistribution, search: Search) -> Solution:
        from domain.inventory.optimisers.best_plan import best_plan
        from domain.inventory.optimisers.clock import Clock
        from domain.inventory.optimisers.goals import clash_notices
        from domain.inventory.optimisers.needs import needs_of
        from domain.inventory.optimisers.warming import warm_ladders

        warm_ladders()
        clock, needs = Clock.start(search), needs_of(problem, distribution.mean)
        proof = best_plan(problem, needs, clock, self.gap, search.seed)
        return Solution(
            proof.outcome.orders,
            Findings.proven(proof.bound, proof.outcome.profit),
            warnings=clash_notices(problem, needs, proof.outcome),
        )
