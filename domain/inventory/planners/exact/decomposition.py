"""The problem split by product: one dynamic programme each, joined only by vehicles and money."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from domain.arrays import Floats, Ints
from domain.control import Control
from domain.inventory.ordering.resources import Resources, no_usage, resources_of
from domain.inventory.ordering.vehicles import trips_for
from domain.inventory.planners.common.evaluated_plan import EvaluatedPlan, repaired_plan
from domain.inventory.planners.common.linear_costs import LinearCosts, as_orders, linear_costs
from domain.inventory.planners.common.net_requirements import NetRequirements
from domain.inventory.planners.exact.coordinate_descent import (
    Candidate,
    Multipliers,
    Sweep,
    coordinate_descent,
    solve_subproblems,
)
from domain.inventory.planners.exact.state_grid import StateGrid, feasible_grid, relaxed_costs, relaxed_grid
from domain.inventory.problem import Problem

# Product-periods planned between two checks for cancellation.
CELLS_AT_ONCE = 10_000
BISECTIONS = 12


@dataclass(frozen=True, eq=False)
class RelaxedSolution:
    """Every product's best plan when space and money have prices and no limits."""

    candidate: Candidate
    excess: Floats
    """By product: units short beyond what `fill_rate` allows."""


@dataclass(frozen=True, eq=False)
class Decomposition:
    problem: Problem
    requirements: NetRequirements
    costs: LinearCosts
    grid: StateGrid
    resources: Resources
    control: Control

    @classmethod
    def of(cls, problem: Problem, requirements: NetRequirements, control: Control) -> "Decomposition":
        costs = linear_costs(problem, requirements)
        return cls(
            problem,
            requirements,
            costs,
            feasible_grid(problem, requirements, costs, _work(problem)),
            resources_of(problem),
            control,
        )

    @classmethod
    def relaxed(cls, problem: Problem, requirements: NetRequirements, control: Control) -> "Decomposition":
        """Its plans may break the terms, and their values are bounds."""
        costs = relaxed_costs(problem, requirements)
        grid = relaxed_grid(problem, requirements, costs, _work(problem))
        return cls(problem, requirements, costs, grid, resources_of(problem), control)

    @property
    def rows(self) -> Ints:
        return np.arange(len(self.problem.products))

    def blank(self) -> Candidate:
        shape = self.problem.price.shape
        return Candidate(np.zeros(shape), np.full(shape[0], -np.inf), no_usage(self.resources))

    def initial_multipliers(self) -> Multipliers:
        """Space at its share of a full vehicle, and nothing else scarce."""
        fare = (self.resources.trip_cost / self.resources.per_vehicle)[:, None] + 0 * self.resources.free
        return Multipliers(
            fare, np.zeros(self.problem.horizon), self.costs.fill_rate_penalty * (self.problem.fill_rate == 1)
        )

    def solve_relaxed(self, multipliers: Multipliers, rows: Ints) -> RelaxedSolution:
        candidate, excess = self.blank(), np.zeros(len(self.problem.products))
        for block in self._blocks(rows):
            solve_subproblems(self.costs, self.grid, self.resources, multipliers, block, candidate, excess)
        return RelaxedSolution(candidate, excess)

    def with_fill_rate_multipliers(self, multipliers: Multipliers) -> Multipliers:
        """Price each product's shortage just high enough to meet its `fill_rate`, by bisection."""
        rows = np.flatnonzero((self.problem.fill_rate > 0) & (self.problem.fill_rate < 1))
        shortage = multipliers.shortage.copy()
        shortage[rows] = 0
        rows = rows[self.solve_relaxed(multipliers._replace(shortage=shortage), rows).excess[rows] > 0]
        high = self.costs.fill_rate_penalty[rows]
        low = 1e-9 * high
        for _ in range(BISECTIONS if len(rows) else 0):
            shortage[rows] = np.sqrt(low * high)
            met = self.solve_relaxed(multipliers._replace(shortage=shortage), rows).excess[rows] <= 0
            low, high = np.where(met, low, shortage[rows]), np.where(met, shortage[rows], high)
        shortage[rows] = high
        return multipliers._replace(shortage=shortage)

    def descend(self, candidate: Candidate, multipliers: Multipliers, rows: Ints, turn: Sweep) -> None:
        for block in self._blocks(rows):
            coordinate_descent(self.costs, self.grid, self.resources, multipliers, block, candidate, turn)

    def trips(self, candidate: Candidate) -> Floats:
        return trips_for(candidate.usage.load[0], self.resources.free, self.resources.per_vehicle[:, None])

    def value(self, candidate: Candidate) -> float:
        return float(candidate.value.sum() - self.resources.trip_cost @ self.trips(candidate).sum(axis=1))

    def plan(self, candidate: Candidate) -> EvaluatedPlan:
        return repaired_plan(self.problem, self.requirements, as_orders(self.costs, candidate.deliveries))

    def _blocks(self, rows: Ints) -> Iterator[Ints]:
        size = max(CELLS_AT_ONCE // self.problem.horizon, 1)
        for first in range(0, len(rows), size):
            self.control.check()
            yield rows[first : first + size]


def _work(problem: Problem) -> float:
    """Steps allowed for one product's programme. Products that share are planned many times over."""
    count = len(problem.products)
    most = max(4e6 / count, 2e5) if problem.coupled else 4e6
    return float(np.clip(4e8 / count, 4e4, most))
