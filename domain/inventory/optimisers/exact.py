"""The best plan for mean demand, with a proof of how good it is."""

from typing import Literal

import numpy as np
from pydantic import Field

from domain.demand.outlook import Outlook
from domain.inventory.contract import Method, Search, Solution
from domain.inventory.findings import Findings
from domain.inventory.problem import Problem


class Exact(Method):
    """The most profitable plan if demand equals its mean, and a bound on what any plan could earn."""

    name: Literal["exact"] = "exact"
    """The method's name."""
    gap: float = Field(1e-5, ge=0, le=1)
    """Stop once the plan is proven within this share of the best possible profit."""

    def solve(self, problem: Problem, outlook: Outlook, search: Search) -> Solution:
        from domain.inventory.optimisers.clock import Clock
        from domain.inventory.optimisers.goals import clash_notices, outcome_of
        from domain.inventory.optimisers.known_demand import solve_programme
        from domain.inventory.optimisers.needs import needs_of

        needs = needs_of(problem, outlook.mean)
        clock, count = Clock.start(search), len(problem.products)
        orders, bound = np.zeros(outlook.mean.shape), 0.0
        parts = [np.arange(count)] if problem.coupled else list(np.arange(count)[:, None])
        for done, rows in enumerate(parts):
            part, its = problem.take(rows), needs.take(rows)
            share = clock.share(1 / (len(parts) - done))
            proof = solve_programme(part, its, outcome_of(part, its, orders[rows]), share, self.gap)
            orders[rows], bound = proof.outcome.orders, bound + proof.bound
        outcome = outcome_of(problem, needs, orders)
        findings = Findings.proven(bound, outcome.profit)
        return Solution(orders, findings, warnings=clash_notices(problem, needs, outcome))
