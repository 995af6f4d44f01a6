"""A good plan that keeps to all terms, for any number of products, with no proof."""

import numpy as np

from domain.arrays import Flags, Floats, Ints
from domain.inventory.assessment.targets import NEAR_ENOUGH
from domain.inventory.ordering.sizes import tidy_orders
from domain.inventory.planners.common.clock import Clock
from domain.inventory.planners.common.evaluated_plan import EvaluatedPlan, evaluate_plan
from domain.inventory.planners.common.net_requirements import NetRequirements
from domain.inventory.planners.exact.all_terms.descent import Descent
from domain.inventory.planners.exact.all_terms.timetables import Timetables
from domain.inventory.problem import Problem
from domain.inventory.problem.parts import parts_of

# The local search leaves a group after this many moves in a row that gain nothing, for each of its periods.
PATIENCE = 1.5


class Heuristic:
    """Holds the best plan so far. Every part of the problem is searched at once, and keeps its own best."""

    def __init__(self, problem: Problem, requirements: NetRequirements, seed: int) -> None:
        self.problem, self.requirements, self.demand = problem, requirements, requirements.demand[:, :, 0]
        self.descent, self.timetables = Descent(problem, self.demand, seed), Timetables(problem)
        self.parts = parts_of(problem)
        self.part = np.zeros(len(problem.products), dtype=np.int64)
        """By row."""
        self.part[np.concatenate(self.parts)] = np.repeat(
            np.arange(len(self.parts)), list(map(len, self.parts))
        )
        self.plan = evaluate_plan(problem, requirements, np.zeros(self.demand.shape))

    def by_part(
        self, by_row: Floats, by_fleet: Floats | None = None, by_vendor: Floats | None = None
    ) -> Floats:
        totals = np.bincount(self.part, by_row).astype(float)
        for index, values in ((self.problem.fleet, by_fleet), (self.problem.vendor, by_vendor)):
            if values is not None:
                used, rows = np.unique(index, return_index=True)
                np.add.at(totals, self.part[rows[used >= 0]], values[used[used >= 0]])
        return totals

    def profits(self, plan: EvaluatedPlan) -> Floats:
        """By part."""
        return self.by_part(plan.product_profit, -plan.transport, -plan.fees)

    def consider(self, orders: Floats) -> Flags:
        """Each part takes these orders if they are better. Returns which did."""
        plan, known = evaluate_plan(self.problem, self.requirements, orders), self.plan
        nearer, profits = self.by_part(known.missed - plan.missed), self.profits(known)
        better = np.where(
            np.abs(nearer) > NEAR_ENOUGH, nearer > 0, self.profits(plan) > profits + 1e-9 * np.abs(profits)
        )
        if better.any():
            self.adopt(np.where(better[self.part, None], orders, known.orders))
        return better

    def adopt(self, orders: Floats) -> None:
        self.plan = evaluate_plan(self.problem, self.requirements, orders)

    def start(self, clock: Clock) -> None:
        """The first timetable is always completed, and the others as time allows."""
        descent, everything = self.descent, np.ones(self.demand.shape, dtype=bool)
        wishes = descent.unhindered(everything, everything[:, 0], clock)
        if not descent.sharing.any():
            self.consider(tidy_orders(self.problem, wishes))
            return
        tried: list[Flags] = []
        for timetable in self.timetables.first(wishes, self.demand):
            is_open, is_new = self.timetables.open_offers(timetable), descent.sharing
            for earlier in tried:
                is_new = is_new & (self.by_part((is_open != earlier).any(axis=1)) > 0)[self.part]
            if tried and not clock.running():
                break
            if is_new.any():
                self.consider(self._within(is_open, is_new, self.plan.orders if tried else wishes, clock))
                tried.append(is_open)

    def improve(self, parts: Flags, clock: Clock) -> None:
        """Local search: move one period of one group in each of these parts, and plan its rows again."""
        group, random = self.timetables.group, self.descent.random
        groups, rows = np.unique(group, return_index=True)
        groups, homes = groups[groups >= 0], self.part[rows[groups >= 0]]
        tries = np.where(parts[homes], PATIENCE * self.problem.horizon, 0)
        while (tries > 0).any() and clock.running():
            waiting: Ints = random.permutation(np.flatnonzero(tries > 0))
            chosen = waiting[np.unique(homes[waiting], return_index=True)[1]]
            moving = np.isin(group, groups[chosen])
            timetable = self.timetables.moved(self.plan.orders, groups[chosen], random)
            better = self.consider(
                self._within(self.timetables.open_offers(timetable), moving, self.plan.orders, clock)
            )
            tries[chosen] = np.where(
                better[homes[chosen]], PATIENCE * self.problem.horizon, tries[chosen] - 1
            )

    def _within(self, is_open: Flags, rows: Flags, orders: Floats, clock: Clock) -> Floats:
        self.descent.place(orders)
        self.descent.unhindered(is_open, rows, clock)
        return self.descent.settled(rows, clock)
