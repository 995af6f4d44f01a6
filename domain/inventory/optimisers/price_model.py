"""Proposes prices for vehicle space and money from the plans that earlier prices drew."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from domain.inventory.optimisers.clock import Clock
from domain.inventory.optimisers.drafting import Drafter
from domain.inventory.optimisers.programme import ABSENT, Programme
from domain.inventory.optimisers.rungs import at_money_prices
from domain.inventory.optimisers.sharing_kernel import Draft, Prices
from domain.inventory.optimisers.solver import Solver
from domain.inventory.problem import DUST

MOST_GROUPS = 40


@dataclass(frozen=True, eq=False)
class Proposal:
    prices: Prices
    total: float
    """The estimate of the bound at those prices."""


class PriceModel:
    """A lower estimate of the bound as a function of the prices, with a plane for each group of products
    at each set of prices tried."""

    def __init__(self, relaxed: Drafter, draft: Draft) -> None:
        shared, count = relaxed.shared, len(relaxed.rows)
        self.relaxed, self.fare = relaxed, relaxed.plain_prices().space
        split = max(MOST_GROUPS // len(np.unique(shared.fleet)), 2)
        keys, self.group = np.unique(shared.fleet * split + np.arange(count) % split, return_inverse=True)
        # A unit of space is measured by the cost of the goods that fill it, like a unit of money.
        worth = (relaxed.costs.unit_cost + np.abs(relaxed.costs.shortage)).mean() / 2 or 1.0
        self.scale = worth * np.where(shared.compartment > 0, shared.compartment, 1)[:, None]
        limited, carried = np.isfinite(shared.most), np.arange(len(self.fare))[:, None] < len(self.fare) - 1
        self.programme = programme = Programme()
        money = np.isfinite(shared.budget)
        self.money = programme.columns(money, gain=-np.where(money, shared.budget, 0))
        self.space = programme.columns(carried & (self.fare >= 0), gain=-shared.free, unit=self.scale)
        scarcity = programme.columns(
            limited, gain=shared.free - np.where(limited, shared.most, 0), unit=self.scale
        )
        above_fare = programme.rows(self.space != ABSENT, upper=self.fare)
        programme.add(above_fare, self.space)
        programme.add(above_fare, scarcity, -1)
        typical = np.abs(draft.worth).sum() / len(keys) or 1.0
        self.value = programme.columns(keys >= 0, gain=-1, lower=-np.inf, unit=typical)
        self.solver = Solver(programme)

    def learn(self, prices: Prices, draft: Draft) -> None:
        """value_g + Σ price × use_g ≥ what the group's plans earn before prices."""
        shared, problem = self.relaxed.shared, self.relaxed.problem
        placed = at_money_prices(problem, self.relaxed.costs, prices.money).placed
        rows, periods = np.nonzero(draft.deliveries)
        quantity, fleet, placed = draft.deliveries[rows, periods], shared.fleet[rows], placed[rows, periods]
        space = quantity / np.where(shared.compartment > 0, shared.compartment, 1)[fleet]
        slotted = (shared.compartment[fleet] > 0) & (self.relaxed.ladders.slot[rows] > 0)
        space, spent = (
            np.where(slotted, np.ceil(space - DUST), space),
            quantity * problem.unit_cost[rows, placed],
        )
        paid = space * prices.space[fleet, periods] + spent * prices.money[placed]
        groups = len(self.value)
        earned = np.bincount(self.group, draft.worth, groups) + np.bincount(self.group[rows], paid, groups)
        row = np.concatenate([np.arange(groups), self.group[rows], self.group[rows]])
        column = np.concatenate([self.value, self.space[fleet, periods], self.money[placed]])
        factor, kept = np.concatenate([np.ones(groups), space, spent]), column != ABSENT
        planes = csr_array(
            (factor[kept], (row[kept], column[kept])), shape=(groups, len(self.programme.gain))
        )
        self.solver.add_rows(planes, earned.astype(float), earned + np.inf)

    def propose(self, centre: Prices, reach: float, clock: Clock) -> Proposal | None:
        for columns, at, radius in (
            (self.money, centre.money, reach),
            (self.space, centre.space, reach * self.scale),
        ):
            there = columns != ABSENT
            self.programme.lower[columns[there]] = np.maximum(at - radius, 0)[there]
            self.programme.upper[columns[there]] = (at + radius)[there]
        answer = self.solver.linear(clock)
        if not answer.finished:
            return None
        ceiling = np.where(np.isfinite(self.relaxed.shared.most), np.inf, self.fare)
        space, money = np.clip(answer.of(self.space), 0, ceiling), np.maximum(answer.of(self.money), 0)
        return Proposal(centre._replace(space=space, money=money), -answer.bound)
