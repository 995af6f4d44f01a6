"""The periods in which a fleet is planned to come, or a supplier to be ordered from."""

from functools import cache

import numpy as np

from domain.arrays import Flags, Floats, Ints
from domain.inventory.planners.auto.dynamic_programme import DynamicProgramme, Rollout
from domain.inventory.planners.auto.joint_cycle import INTERVALS, JointCycle
from domain.inventory.planners.common.clock import Clock

LOW_SHARE = 0.2


class Timetable:
    """The cheapest visits that follow any first one: Wagner and Whitin's recursion on all their products."""

    def __init__(
        self, programme: DynamicProgramme, rows: Ints, slots: Ints, paid: Flags, cycle: JointCycle
    ) -> None:
        """`slots` is row × period: each order's visit. `paid` marks the visits that are paid for."""
        economics = programme.economics
        self.programme, self.rows, self.slots, self.cycle = programme, rows, slots, cycle
        self.stop, self.opportunities = int(economics.stop[rows].max()), programme.arrival[rows] >= 0
        self.days = np.unique(slots[:, 1:][self.opportunities[:, 1:]])
        self.visit_costs = cycle.visit_cost * ~paid
        kept = (economics.holding[rows] * economics.mean[rows]).sum(axis=0)[: self.stop]
        self.following = self._recursion(kept - kept.mean())

    def _recursion(self, above_usual: Floats) -> Ints:
        """For each of `days`, the index of the next visit. `above_usual` is holding on demand above the
        usual."""
        ends = np.append(self.days, self.stop)
        running, weighted = (
            np.append(0, each.cumsum()) for each in (above_usual, above_usual * np.arange(self.stop))
        )
        rest, following = np.zeros(len(ends)), np.zeros(len(self.days), dtype=np.int64)
        for index, day in reversed(list(enumerate(self.days))):
            later = ends[index + 1 :]
            costs = (later - day) * np.interp(later - day, INTERVALS, self.cycle.stock_costs) + rest[
                index + 1 :
            ]
            costs += weighted[later] - weighted[day] - day * (running[later] - running[day])
            costs[1:][later[1:] - day > 2 * self.cycle.interval + 1] = np.inf
            following[index], rest[index] = index + 1 + costs.argmin(), costs.min() + self.visit_costs[day]
        return following

    def _served(self, first: int) -> Flags:
        served = np.zeros(len(self.visit_costs), dtype=bool)
        served[self.days] = self.visit_costs[self.days] == 0
        while first < len(self.days):
            served[self.days[first]], first = True, self.following[first]
        return served

    def adopt(self, first: int) -> None:
        """Plan on a next visit at `days[first]`, or on none if that is past their end."""
        allowed, served = self.opportunities.copy(), self._served(first)
        allowed[:, 1:] &= served[np.minimum(self.slots[:, 1:], len(served) - 1)]
        self.programme.allow_orders(self.rows, allowed)

    def usual(self) -> int:
        """The next visit if there is one for today's orders."""
        today = self.slots[:, 0].min()
        ordering = self.opportunities[:, 0].any()
        return int(np.searchsorted(self.days, today + self.cycle.interval)) if ordering else 0

    def _when_stock_runs_low(self) -> int:
        """The first visit by which `LOW_SHARE` of the fleet's demand has under one deviation in stock."""
        economics, problem, rows = self.programme.economics, self.programme.problem, self.rows
        flow = (self.programme.model.stages["incoming"][rows] - economics.mean[rows]).cumsum(axis=1)
        spread = np.sqrt((economics.sd[rows] ** 2).cumsum(axis=1))
        nearly_out = (problem.on_hand - problem.backlog)[problem.stock_row[rows], None] + flow < spread
        weight = economics.rate[rows] * economics.holding[rows].mean(axis=1)
        low = np.flatnonzero(weight @ nearly_out > LOW_SHARE * weight.sum())
        return int(np.searchsorted(self.days, low[0] if len(low) else self.stop))

    def choose(self, tries: int, clock: Clock) -> None:
        """Cost several next visits, each with today's best load or none, and leave the best one solved."""
        programme, last = self.programme, len(self.days)
        rollout, nothing = Rollout(programme, self.rows, 1), np.zeros((len(programme.arrival), 1))
        solved = [-1]

        @cache
        def cost(first: int) -> float:
            self.adopt(first)
            programme.solve(self.rows)
            solved[0] = first
            visits = self.visit_costs[self._served(first)].sum()
            # The implied cost only spaces the visits, so as much is given back as the usual interval costs.
            visits -= (
                self.cycle.implied_cost
                * (self.stop - np.append(self.days, self.stop)[first])
                / self.cycle.interval
            )
            return rollout.run(nothing).cost_today + visits

        starts = list(dict.fromkeys([self.usual(), self._when_stock_runs_low(), 0][:tries]))
        tried = set(starts)
        for here in sorted(starts, key=cost):
            stride = max(self.cycle.interval * len(self.days) // self.stop // 4, 1)
            while stride and len(tried) < tries and clock.left:
                near = [each for each in (here - stride, here + stride) if 0 <= each <= last]
                tried.update(near)
                better = min([here, *near], key=cost)
                here, stride = (better, stride) if better != here else (here, stride // 2)
        best = min(sorted(tried), key=cost)
        if best != solved[0]:
            self.adopt(best)
            programme.solve(self.rows)
