"""HOMINV and SOMINV: the heuristic and the simulation of Valencia Cárdenas (2016, sections 4.1 and 4.2)."""

from typing import Literal

from domain.demand.distribution import DemandDistribution
from domain.inventory.contract import Search, Solution
from domain.inventory.planners.patterns.options import PatternOptions, SominvOptions
from domain.inventory.problem import Problem


class Hominv(PatternOptions):
    """The best of several ordering policies on mean demand, with a row for each."""

    name: Literal["hominv"] = "hominv"
    """The method's name."""

    def solve(self, problem: Problem, distribution: DemandDistribution, search: Search) -> Solution:
        from domain.inventory.planners.patterns.selection import solve_hominv

        return solve_hominv(self, problem, distribution, search)


class Sominv(SominvOptions):
    """Runs `hominv`'s policies on simulated demand, and orders the plan that does best on fresh paths."""

    name: Literal["sominv"] = "sominv"
    """The method's name."""

    def solve(self, problem: Problem, distribution: DemandDistribution, search: Search) -> Solution:
        from domain.inventory.planners.patterns.selection import solve_sominv

        return solve_sominv(self, problem, distribution, search)
