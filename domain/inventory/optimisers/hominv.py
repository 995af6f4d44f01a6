"""HOMINV, the heuristic of Valencia Cárdenas (2016, section 4.1)."""

from typing import Literal

from pydantic import Field

from domain.demand.distribution import DemandDistribution
from domain.inventory.contract import Method, Search, Solution
from domain.inventory.problem import Problem

PolicyName = Literal["P11", "P12", "P13", "P21", "P22", "P23"]


class PatternOptions(Method):
    """The options that `hominv` and `sominv` share."""

    policies: list[PolicyName] = Field(["P11", "P12", "P21", "P22"], min_length=1, max_length=6)
    """P, a model and a scheme. Model 1 leaves out `shortage_cost`; model 2 counts it, and bars a delivery
    when stock is above 1.5 periods' demand. Scheme 1 follows fixed patterns, scheme 2 draws their quantities
    in a tabu search, and scheme 3 rounds them up to full compartments."""
    spread: float = Field(0.1, gt=0, le=1)
    """How far scheme 2 draws an order from the demand that it covers, as a share of that demand."""
    patience: int = Field(10, ge=1, le=200)
    """Rounds without a gain after which the tabu search stops."""


class Hominv(PatternOptions):
    """The best of several ordering policies on mean demand, with a row for each."""

    name: Literal["hominv"] = "hominv"
    """The method's name."""

    def solve(self, problem: Problem, distribution: DemandDistribution, search: Search) -> Solution:
        from domain.inventory.optimisers.policy_choice import solve_hominv

        return solve_hominv(self, problem, distribution, search)
