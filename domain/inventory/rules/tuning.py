"""Finds each standing policy's numbers from the long run's demand."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from domain.arrays import Flags, Floats
from domain.control import Control
from domain.inventory.ordering.sizes import TOLERANCE, smallest_orders
from domain.inventory.problem import Problem
from domain.inventory.problem.calendar import Reviews, reviews_every
from domain.inventory.rules.formulas import (
    HIGHEST_SERVICE,
    allowed_quantity,
    cost_of_ordering,
    critical_ratio,
    economic_quantity,
    largest_lots,
    normal_level,
    path_level,
    stated_mean,
    summed_until,
    unit_shortage_cost,
)
from domain.inventory.rules.settings import Settings
from domain.inventory.rules.steady_state import SteadyState
from domain.inventory.simulation.state import item_columns

# The lot is moved by each of these factors in turn, at most so many times.
LOT_STEPS = (1.5, 1.2, 1.07)
MOST_MOVES = 8
# For a product sold in fractions, reorder points are tried this many to a period's demand.
POINTS_A_PERIOD = 200


@dataclass(frozen=True, eq=False)
class ProtectionInterval:
    """By product, the mean periods from a review to its delivery, and from there to the next delivery."""

    reviews: Reviews
    complete: Flags
    """Product × period: reviews whose cover is not cut short by the end of the run."""
    lead: Floats
    cycle: Floats

    @classmethod
    def of(cls, problem: Problem, review_period: int) -> "ProtectionInterval":
        reviews = reviews_every(problem, review_period)
        complete = reviews.held & (reviews.end < problem.horizon)
        count = np.maximum(complete.sum(axis=1), 1)
        lead = ((reviews.arrival - np.arange(problem.horizon)) * complete).sum(axis=1) / count
        return cls(reviews, complete, lead, ((reviews.end - reviews.arrival) * complete).sum(axis=1) / count)


def demand_rate(run: SteadyState) -> Floats:
    distribution = run.distribution
    return (
        distribution.mean if distribution.sd is None else stated_mean(distribution.mean, distribution.sd)
    ).mean(axis=1)


def _demands(run: SteadyState, seed: int, control: Control) -> Iterator[tuple[int, Floats]]:
    """Each product's row and its demand, period × path."""
    for rows in run.blocks():
        for row, demand in zip(rows, run.demand(rows, seed), strict=True):
            control.report(row / len(run.problem.products))
            yield row, demand


def order_up_to(run: SteadyState, review_period: int, seed: int, control: Control) -> Settings:
    """Momesso's formula for demand given outright, and its counterpart on paths for a forecast."""
    problem, rate, protection = (
        run.problem,
        demand_rate(run),
        ProtectionInterval.of(run.problem, review_period),
    )
    ratio, protected = critical_ratio(problem, protection.cycle[:, None]), protection.lead + protection.cycle
    if run.distribution.sd is not None and not run.distribution.certain:
        # One level has to serve all periods, so the ups and downs of the mean count as spread too.
        means = summed_until(run.expected, protection.reviews.end)
        swing = np.array(
            [
                row[used].var() if used.any() else 0
                for row, used in zip(means, protection.complete, strict=True)
            ]
        )
        sd = np.sqrt((run.distribution.sd**2).mean(axis=1) * protected + swing)
        total, cycle = (rate * protected)[:, None], (rate * protection.cycle)[:, None]
        level = normal_level(problem, total, cycle, sd[:, None], ratio)[:, 0]
    else:
        level = np.zeros(len(rate))
        for row, demand in _demands(run, seed, control):
            if (used := protection.complete[row]).any():
                stops = (protection.reviews.arrival[[row]], protection.reviews.end[[row]])
                lead, total = (summed_until(demand[None], stop)[0, used].reshape(1, 1, -1) for stop in stops)
                level[row] = path_level(problem.fill_rate[[row]], lead, total, ratio[[row]])[0, 0]
        level = np.where(run.distribution.whole, np.ceil(level * (1 - 2e-4)), level)
    none = np.full(len(rate), np.nan)
    return Settings(np.full(len(rate), review_period), none, level, none, level - rate * protected)


class LotSearch:
    """Tries reorder points and lots on one product's demand at a time, under its mean costs."""

    def __init__(self, run: SteadyState, review_period: int, whole_lots: bool) -> None:
        from domain.inventory.rules.reorder_point_search import Tuned

        problem = run.problem
        self.run, self.review_period, self.whole_lots = run, review_period, whole_lots
        self.protection, self.rate = ProtectionInterval.of(problem, review_period), demand_rate(run)
        self.arrival = np.where(self.protection.reviews.held, problem.arrival, -1)
        self.most = largest_lots(problem)
        shortage, ordering = unit_shortage_cost(problem), cost_of_ordering(problem)
        self.unit = np.where(run.distribution.whole, 1, np.maximum(self.rate, TOLERANCE) / POINTS_A_PERIOD)
        self.least = np.maximum(smallest_orders(problem), self.unit) if whole_lots else self.unit
        self.economic = allowed_quantity(problem, np.maximum(self._economic(), self.least))
        self.expected = run.expected
        self.products = Tuned.array(
            len(self.rate),
            **item_columns(problem),
            holding_cost=np.maximum(problem.holding_cost.mean(axis=1), 1e-6 * (shortage + ordering) + 1e-12),
            shortage_cost=shortage,
            order_cost=ordering,
            fill_rate=np.minimum(problem.fill_rate, 1 if run.distribution.certain else HIGHEST_SERVICE),
            pack=problem.pack_size,
            smallest=smallest_orders(problem),
            largest=self.most,
            whole_lots=whole_lots,
            warm_up=run.warm_up,
        )

    def _economic(self) -> Floats:
        quantity = economic_quantity(self.run.problem, self.rate)
        return np.where(
            self.run.problem.holding_cost.any(axis=1),
            quantity,
            np.minimum(quantity, self.run.distribution.mean.sum(axis=1)),
        )

    def tuned(self, steps: tuple[float, ...], seed: int, control: Control) -> Settings:
        """From the economic quantity, move the lot by each factor of `steps` while that saves money."""
        points, lots = np.zeros((2, len(self.rate)))
        for row, demand in _demands(self.run, seed, control):
            points[row], lots[row] = self._product(row, np.ascontiguousarray(demand.T), steps)
        none, periods = np.full(len(points), np.nan), np.full(len(points), self.review_period)
        # The position has on average fallen half a review's demand below the point when it is seen.
        safety = points - self.rate * (self.protection.lead + self.protection.cycle / 2)
        if self.whole_lots:
            return Settings(periods, points, none, lots, safety)
        return Settings(periods, points, points + lots, none, safety)

    def _product(self, row: int, demand: Floats, steps: tuple[float, ...]) -> tuple[float, float]:
        from domain.inventory.rules.reorder_point_search import Run, best_point

        problem, unit = self.run.problem, self.unit[row]
        if not demand.any() or self.most[row] <= 0:
            return -unit, self.least[row]
        protected = int(np.ceil(self.protection.lead[row] + 2 * self.protection.cycle[row])) + 1
        running = demand.cumsum(axis=1)
        high = np.ceil((running[:, protected:] - running[:, :-protected]).max(initial=0) / unit) * unit
        grain = (problem.pack_size[row] if self.whole_lots else 0) or unit

        run = Run(
            demand, np.ascontiguousarray(self.expected[row]), self.arrival[row], np.empty(problem.horizon)
        )

        @cache
        def tried(lot: float) -> tuple[float, float]:
            low = -np.ceil(lot / unit) * unit if problem.backorder[row] else 0.0
            return best_point(self.products, row, run, lot, low, high, unit)

        lot = self.economic[row]
        for step in steps:
            for _ in range(MOST_MOVES):
                near = np.array([np.floor(lot / step / grain), np.ceil(lot * step / grain)]) * grain
                near = np.clip(near, self.least[row], self.most[row] if self.whole_lots else np.inf)
                if (best := min(lot, *near, key=lambda each: tried(each)[1])) == lot:
                    break
                lot = best
        return tried(lot)[0], lot


def economic_lots(run: SteadyState, review_period: int, seed: int, control: Control) -> Settings:
    """Harris's quantity, ordered just before mean demand runs out, or as costs and fill rate ask."""
    problem = run.problem
    judged = (problem.fill_rate > 0) | (unit_shortage_cost(problem) > 0)
    if run.distribution.certain:
        run = replace(run, problem=replace(problem, fill_rate=np.where(judged, problem.fill_rate, 1)))
        judged[:] = True
    search = LotSearch(run, review_period, whole_lots=True)
    tuned = search.tuned((), seed, control)
    plain = search.rate * (search.protection.lead + search.protection.cycle) - np.where(
        run.distribution.whole, 1, search.unit
    )
    point = np.where(
        judged, tuned.reorder_point, np.where(run.distribution.whole, np.ceil(plain - TOLERANCE), plain)
    )
    safety = tuned.safety_stock + point - tuned.reorder_point
    return Settings(tuned.review_period, point, tuned.order_up_to_level, tuned.order_quantity, safety)
