"""A bound on profit by Lagrangian relaxation of what the products share.

With a multiplier π on vehicle space and β on money, the problem splits by product, and

    Σ products' best values + Σ β × budget + Σ (π × free space + (π − fare)⁺ × the space beyond it)

is at least the profit of any plan that keeps to the limits. Cutting planes find the lowest.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from domain.arrays import Floats
from domain.inventory.ordering.prices import purchase_cost
from domain.inventory.ordering.vehicles import space_for
from domain.inventory.planners.common.clock import Clock
from domain.inventory.planners.exact.coordinate_descent import Candidate, Multipliers
from domain.inventory.planners.exact.decomposition import Decomposition
from domain.inventory.planners.exact.state_grid import at_budget_multipliers
from domain.inventory.planners.mip.model import ABSENT, MipModel, Solver

MOST_STEPS = 60
# The box's half-width, as a share of the cost of goods: at first, at least and at most.
FIRST_REACH, LEAST_REACH, MOST_REACH = 0.03, 0.005, 10.0
# The search ends when the planes promise less than this share of the bound.
LEAST_GAIN = 2e-5


@dataclass(frozen=True, eq=False)
class Bound:
    multipliers: Multipliers
    by_product: Floats
    by_fleet: Floats
    on_budget: float

    @property
    def total(self) -> float:
        return float(self.by_product.sum() + self.by_fleet.sum() + self.on_budget)


def _relaxed_plan(relaxed: Decomposition, multipliers: Multipliers) -> Candidate:
    if not multipliers.money.any():
        return relaxed.solve_relaxed(multipliers, relaxed.rows).candidate
    costs = at_budget_multipliers(relaxed.problem, relaxed.costs, multipliers.money)
    candidate = (
        replace(relaxed, costs=costs)
        .solve_relaxed(multipliers._replace(money=0 * multipliers.money), relaxed.rows)
        .candidate
    )
    candidate.usage.spent[:] /= 1 + multipliers.money
    return candidate


def bound_at(relaxed: Decomposition, multipliers: Multipliers, candidate: Candidate | None = None) -> Bound:
    """`candidate` is the relaxed plan, if it is at hand."""
    candidate = candidate or _relaxed_plan(relaxed, multipliers)
    resources = relaxed.resources
    scarcity = np.maximum(multipliers.space - relaxed.initial_multipliers().space, 0)
    beyond = np.where(scarcity > 0, resources.most - resources.free, 0)
    on_budget = float(multipliers.money @ np.where(multipliers.money > 0, resources.budget, 0))
    return Bound(
        multipliers,
        candidate.value,
        (multipliers.space * resources.free + scarcity * beyond).sum(axis=1),
        on_budget,
    )


def lowest_bound(
    relaxed: Decomposition, multipliers: Multipliers, known_profit: float, clock: Clock
) -> Bound:
    """Kelley's cutting planes inside a box about the best prices so far, which widens after a gain."""
    candidate = _relaxed_plan(relaxed, multipliers)
    best, resources = bound_at(relaxed, multipliers, candidate), relaxed.resources
    scarce = (
        (candidate.usage.spent[0] > resources.budget).any()
        or (candidate.usage.load[0] > resources.most).any()
        or resources.free.any()
    )
    if not scarce or not clock.running():
        return best
    model, reach = CuttingPlanes(relaxed, candidate), FIRST_REACH
    model.learn(multipliers, candidate)
    # Purchases move to whichever period is cheapest, so money is first given one price for all periods.
    low, high, limited = 0.0, np.inf, np.isfinite(resources.budget)
    for _ in range(7 if candidate.usage.spent[0, limited].sum() > resources.budget[limited].sum() else 0):
        level = (low + high) / 2 if high < np.inf else 3 * low or 0.3
        multipliers = multipliers._replace(money=level * limited)
        candidate = _relaxed_plan(relaxed, multipliers)
        model.learn(multipliers, candidate)
        best = min(best, bound_at(relaxed, multipliers, candidate), key=lambda each: each.total)
        over = candidate.usage.spent[0, limited].sum() > resources.budget[limited].sum()
        low, high = (level, high) if over else (low, level)
        if not clock.running():
            return best
    for _ in range(MOST_STEPS):
        trial = model.propose(best.multipliers, reach, clock)
        if trial is None or best.total - max(trial.total, known_profit) <= LEAST_GAIN * abs(best.total):
            break
        multipliers = trial.multipliers
        candidate = _relaxed_plan(relaxed, multipliers)
        model.learn(multipliers, candidate)
        bound = bound_at(relaxed, multipliers, candidate)
        reach = min(2 * reach, MOST_REACH) if bound.total < best.total else max(0.7 * reach, LEAST_REACH)
        best = min(best, bound, key=lambda each: each.total)
        if not clock.running():
            break
    return best


MOST_GROUPS = 40


@dataclass(frozen=True, eq=False)
class _Trial:
    multipliers: Multipliers
    total: float
    """The estimate of the bound at those prices."""


class CuttingPlanes:
    """A lower estimate of the bound as a function of the prices, with a plane for each group of products
    at each set of prices tried."""

    def __init__(self, relaxed: Decomposition, candidate: Candidate) -> None:
        resources, count = relaxed.resources, len(relaxed.rows)
        self.relaxed, self.fare = relaxed, relaxed.initial_multipliers().space
        split = max(MOST_GROUPS // len(np.unique(resources.fleet)), 2)
        keys, self.group = np.unique(resources.fleet * split + np.arange(count) % split, return_inverse=True)
        # A unit of space is measured by the cost of the goods that fill it, like a unit of money.
        value = (relaxed.costs.unit_cost + np.abs(relaxed.costs.shortage)).mean() / 2 or 1.0
        self.scale = value * np.where(resources.compartment > 0, resources.compartment, 1)[:, None]
        limited, carried = (
            np.isfinite(resources.most),
            np.arange(len(self.fare))[:, None] < len(self.fare) - 1,
        )
        self.mip = mip = MipModel()
        money = np.isfinite(resources.budget)
        self.money = mip.columns(money, gain=-np.where(money, resources.budget, 0))
        self.space = mip.columns(carried & (self.fare >= 0), gain=-resources.free, unit=self.scale)
        scarcity = mip.columns(
            limited, gain=resources.free - np.where(limited, resources.most, 0), unit=self.scale
        )
        above_fare = mip.rows(self.space != ABSENT, upper=self.fare)
        mip.add(above_fare, self.space)
        mip.add(above_fare, scarcity, -1)
        typical = np.abs(candidate.value).sum() / len(keys) or 1.0
        self.value = mip.columns(keys >= 0, gain=-1, lower=-np.inf, unit=typical)
        self.solver = Solver(mip)

    def learn(self, multipliers: Multipliers, candidate: Candidate) -> None:
        """value_g + Σ price × use_g ≥ what the group's plans earn before prices."""
        resources, problem = self.relaxed.resources, self.relaxed.problem
        placed = at_budget_multipliers(problem, self.relaxed.costs, multipliers.money).placed
        rows, periods = np.nonzero(candidate.deliveries)
        quantity, fleet, placed = (
            candidate.deliveries[rows, periods],
            resources.fleet[rows],
            placed[rows, periods],
        )
        space = quantity / np.where(resources.compartment > 0, resources.compartment, 1)[fleet]
        slotted = (resources.compartment[fleet] > 0) & (self.relaxed.grid.slot[rows] > 0)
        space, spent = (
            np.where(slotted, space_for(quantity, resources.compartment[fleet]), space),
            purchase_cost(quantity, problem.unit_cost[rows, placed]),
        )
        paid = space * multipliers.space[fleet, periods] + spent * multipliers.money[placed]
        groups = len(self.value)
        earned = np.bincount(self.group, candidate.value, groups) + np.bincount(
            self.group[rows], paid, groups
        )
        row = np.concatenate([np.arange(groups), self.group[rows], self.group[rows]])
        column = np.concatenate([self.value, self.space[fleet, periods], self.money[placed]])
        factor, kept = np.concatenate([np.ones(groups), space, spent]), column != ABSENT
        planes = csr_array((factor[kept], (row[kept], column[kept])), shape=(groups, len(self.mip.gain)))
        self.solver.add_rows(planes, earned.astype(float), earned + np.inf)

    def propose(self, centre: Multipliers, reach: float, clock: Clock) -> _Trial | None:
        for columns, at, radius in (
            (self.money, centre.money, reach),
            (self.space, centre.space, reach * self.scale),
        ):
            there = columns != ABSENT
            self.mip.lower[columns[there]] = np.maximum(at - radius, 0)[there]
            self.mip.upper[columns[there]] = (at + radius)[there]
        answer = self.solver.linear(clock)
        if not answer.finished:
            return None
        ceiling = np.where(np.isfinite(self.relaxed.resources.most), np.inf, self.fare)
        space, money = np.clip(answer.of(self.space), 0, ceiling), np.maximum(answer.of(self.money), 0)
        return _Trial(centre._replace(space=space, money=money), -answer.bound)
