"""Drafts of a plan, made product by product on the ladders."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from domain.arrays import Floats, Ints
from domain.control import Control
from domain.inventory.optimisers import sharing_kernel, sizes
from domain.inventory.optimisers.fitting import fitted
from domain.inventory.optimisers.goals import Outcome, outcome_of
from domain.inventory.optimisers.ladders import Costs, Ladders, costs_of
from domain.inventory.optimisers.needs import Needs
from domain.inventory.optimisers.rungs import ladders_of, relaxed_costs, relaxed_ladders
from domain.inventory.optimisers.sharing_kernel import Draft, Prices, Shared
from domain.inventory.problem import DUST, Problem

# Product-periods planned between two checks for cancellation.
CELLS_AT_ONCE = 10_000


@dataclass(frozen=True, eq=False)
class Priced:
    """Every product's best plan when space and money have prices and no limits."""

    draft: Draft
    excess: Floats
    """By product: units short beyond what `fill_rate` allows."""


@dataclass(frozen=True, eq=False)
class Drafter:
    problem: Problem
    needs: Needs
    costs: Costs
    ladders: Ladders
    shared: Shared
    control: Control

    @classmethod
    def of(cls, problem: Problem, needs: Needs, control: Control) -> "Drafter":
        costs = costs_of(problem, needs)
        return cls(
            problem,
            needs,
            costs,
            ladders_of(problem, needs, costs, _work(problem)),
            shared_of(problem),
            control,
        )

    @classmethod
    def relaxed(cls, problem: Problem, needs: Needs, control: Control) -> "Drafter":
        """Its plans may break the terms, and their values are bounds."""
        costs = relaxed_costs(problem, needs)
        ladders = relaxed_ladders(problem, needs, costs, _work(problem))
        return cls(problem, needs, costs, ladders, shared_of(problem), control)

    @property
    def rows(self) -> Ints:
        return np.arange(len(self.problem.products))

    def blank(self) -> Draft:
        count, periods = self.problem.price.shape
        return Draft(
            np.zeros((count, periods)), np.full(count, -np.inf), 0 * self.shared.free, np.zeros(periods)
        )

    def plain_prices(self) -> Prices:
        """Space at its share of a full vehicle, and nothing else scarce."""
        fare = (self.shared.trip_cost / self.shared.per_vehicle)[:, None] + 0 * self.shared.free
        return Prices(
            fare, np.zeros(self.problem.horizon), self.costs.lack_penalty * (self.problem.fill_rate == 1)
        )

    def priced(self, prices: Prices, rows: Ints) -> Priced:
        draft, excess = self.blank(), np.zeros(len(self.problem.products))
        for block in self._blocks(rows):
            sharing_kernel.priced_plans(self.costs, self.ladders, self.shared, prices, block, draft, excess)
        return Priced(draft, excess)

    def with_lack_prices(self, prices: Prices) -> Prices:
        """Price each product's shortage just high enough to meet its `fill_rate`, by bisection."""
        rows = np.flatnonzero((self.problem.fill_rate > 0) & (self.problem.fill_rate < 1))
        lack = prices.lack.copy()
        lack[rows] = 0
        rows = rows[self.priced(prices._replace(lack=lack), rows).excess[rows] > 0]
        high = self.costs.lack_penalty[rows]
        low = 1e-9 * high
        for _ in range(12 if len(rows) else 0):
            lack[rows] = np.sqrt(low * high)
            met = self.priced(prices._replace(lack=lack), rows).excess[rows] <= 0
            low, high = np.where(met, low, lack[rows]), np.where(met, lack[rows], high)
        lack[rows] = high
        return prices._replace(lack=lack)

    def take_turns(self, draft: Draft, prices: Prices, rows: Ints, turn: sharing_kernel.Turn) -> None:
        for block in self._blocks(rows):
            sharing_kernel.take_turns(self.costs, self.ladders, self.shared, prices, block, draft, turn)

    def trips(self, draft: Draft) -> Floats:
        beyond = np.maximum(draft.load - self.shared.free, 0)
        return np.ceil(beyond / self.shared.per_vehicle[:, None] - DUST) + 0.0

    def value(self, draft: Draft) -> float:
        return float(draft.worth.sum() - self.shared.trip_cost @ self.trips(draft).sum(axis=1))

    def outcome(self, draft: Draft) -> Outcome:
        rows, periods = np.nonzero(draft.deliveries)
        orders = np.zeros(draft.deliveries.shape)
        orders[rows, self.costs.placed[rows, periods]] = draft.deliveries[rows, periods]
        return outcome_of(self.problem, self.needs, fitted(self.problem, self.needs, orders))

    def _blocks(self, rows: Ints) -> Iterator[Ints]:
        size = max(CELLS_AT_ONCE // self.problem.horizon, 1)
        for first in range(0, len(rows), size):
            self.control.check()
            yield rows[first : first + size]


def copied(draft: Draft) -> Draft:
    return Draft(*(part.copy() for part in draft))


def _work(problem: Problem) -> float:
    """Steps allowed for one product's programme. Products that share are planned many times over."""
    count = len(problem.products)
    most = max(4e6 / count, 2e5) if problem.coupled else 4e6
    return float(np.clip(4e8 / count, 4e4, most))


def shared_of(problem: Problem) -> Shared:
    fleets, none = problem.fleets, np.zeros(problem.horizon)
    return Shared(
        fleet=np.where(problem.fleet >= 0, problem.fleet, len(fleets)),
        trip_cost=np.array([*(fleet.vehicle.cost for fleet in fleets), 0.0]),
        per_vehicle=np.array([*(fleet.space_per_vehicle for fleet in fleets), 1.0]),
        compartment=np.array([*(fleet.vehicle.compartment_capacity or 0 for fleet in fleets), 0.0]),
        free=np.array([*(sizes.free_space(fleet) for fleet in fleets), none]),
        most=np.array([*(sizes.most_space(fleet) for fleet in fleets), none + np.inf]),
        budget=problem.budget.astype(float),
    )
