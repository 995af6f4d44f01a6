"""The `auto` method as requests name it."""

from dataclasses import replace
from typing import Literal

from domain.demand.distribution import DemandDistribution
from domain.inventory.contract import Method, Search, Solution
from domain.inventory.planners.exact.method import Exact
from domain.inventory.problem import Problem
from domain.inventory.support import BASIC_TERMS, BUYING_TERMS, DELIVERY_TERMS, SHELF_LIFE_TERMS


class AutoMethod(Method):
    """What earns most when you plan again each period and place only the orders due now."""

    supported_terms = BASIC_TERMS | SHELF_LIFE_TERMS | DELIVERY_TERMS | BUYING_TERMS | {"min_stock"}

    name: Literal["auto"] = "auto"

    def looks_ahead(self, distribution: DemandDistribution) -> bool:
        return not distribution.certain

    def solve(self, problem: Problem, distribution: DemandDistribution, search: Search) -> Solution:
        if distribution.certain and problem.stated_terms.keys() <= Exact.supported_terms:
            # With nothing to learn, planning again changes nothing, and the best fixed plan is the best.
            exact = Exact()
            return replace(exact.solve(problem, distribution, search), method=exact.name)
        from domain.inventory.planners.auto.planner import plan

        return plan(problem, distribution, search)
