"""SOMINV, the simulation of Valencia Cárdenas (2016, section 4.2)."""

from typing import Annotated, Literal

from pydantic import Field

from domain.demand.distribution import DemandDistribution
from domain.inventory.contract import Search, Solution
from domain.inventory.optimisers.hominv import PatternOptions
from domain.inventory.problem import Problem
from domain.limits import MOST_PATHS

Percentile = Annotated[float, Field(gt=0, lt=100)]


class Sominv(PatternOptions):
    """Runs `hominv`'s policies on simulated demand, and orders the plan that does best on fresh paths."""

    name: Literal["sominv"] = "sominv"
    """The method's name."""
    percentiles: list[Percentile] = Field([20, 50, 75], min_length=1, max_length=10)
    """The levels of demand to simulate, from 0 to 100. Put a tuned percentile in place of the median."""
    paths: int = Field(1_000, ge=2, le=MOST_PATHS)
    """Demand paths for each percentile. Fewer are planned if time or memory runs short."""

    def solve(self, problem: Problem, distribution: DemandDistribution, search: Search) -> Solution:
        from domain.inventory.optimisers.policy_choice import solve_sominv

        return solve_sominv(self, problem, distribution, search)
