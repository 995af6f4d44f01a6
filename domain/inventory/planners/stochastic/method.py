"""The stochastic lot-size model of Rojas et al. (2019), for many products."""

from typing import Literal

from domain.demand.distribution import DemandDistribution
from domain.inventory.contract import Search, Solution
from domain.inventory.planners.stochastic.options import StochasticOptions
from domain.inventory.problem import Problem


class Stochastic(StochasticOptions):
    """The fixed orders that earn most over many scenarios of demand."""

    name: Literal["stochastic"] = "stochastic"
    """The method's name."""

    def solve(self, problem: Problem, distribution: DemandDistribution, search: Search) -> Solution:
        from domain.inventory.planners.stochastic.report import solve_stochastic

        return solve_stochastic(self, problem, distribution, search)
