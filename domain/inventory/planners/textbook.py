"""The textbook rules as planning methods: their levels follow the forecast from period to period."""

from abc import abstractmethod
from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import Field

from domain.arrays import Floats, Ints
from domain.demand.distribution import STRATIFIED, DemandDistribution, default_path_count, row_blocks
from domain.inventory.contract import Method, Search, Solution
from domain.inventory.ledger import run_ledger
from domain.inventory.planners.common.target_lift import meeting_targets
from domain.inventory.problem import NEVER, Problem
from domain.inventory.problem.calendar import Reviews, reviews_every
from domain.inventory.problem.horizon import lengthened
from domain.inventory.rules.formulas import (
    LONGEST_CYCLE,
    allowed_quantity,
    critical_ratio,
    economic_quantity,
    normal_level,
    path_level,
    selling_rate,
    stated_mean,
    summed_until,
)
from domain.inventory.simulation.simulator import simulate
from domain.inventory.simulation.state import Levels, on_time
from domain.inventory.support import BASIC_TERMS

# Periods looked at past the horizon or the first delivery.
LOOK_AHEAD = 28


class TextbookMethod(Method):
    supported_terms = BASIC_TERMS | {"min_stock"}

    def looks_ahead(self, distribution: DemandDistribution) -> bool:
        return True

    @abstractmethod
    def levels(
        self, problem: Problem, distribution: DemandDistribution, search: Search
    ) -> tuple[Floats, Floats]:
        """The position to order up to (−∞ with no review), and the lot (0 for none). Product × period."""

    def solve(self, problem: Problem, distribution: DemandDistribution, search: Search) -> Solution:
        """The levels are set over all the periods whose demand is known, unless the horizon's end matters."""
        horizon, search = problem.horizon, replace(search, seed=STRATIFIED)
        ends = problem.final_stock.any() or (problem.written_down & (problem.last_period == NEVER)).any()
        needed = max(horizon, problem.arrival[:, 0].max()) + self.periods_between_reviews + LOOK_AHEAD
        length = horizon if ends else min(distribution.longest.timeline.length, needed)
        longer, known = lengthened(problem, length), distribution.first(length)
        (level, lot), mean = self.levels(longer, known, search), known.mean

        def follow(part: Problem, rows: Ints, demand: Floats, lift: Floats | float) -> Floats:
            search.control.check()
            cells = np.s_[rows, : part.horizon]
            levels = Levels(level[cells] + lift, level[cells] + lift, lot[cells], mean[cells])
            return simulate(part, on_time(part, demand), levels).orders

        def on_mean_demand(lift: Floats) -> Floats:
            lift = np.pad(lift, ((0, 0), (0, length - horizon)), "edge")
            return follow(longer, np.arange(len(mean)), mean[:, :, None], lift)[:, :, 0]

        def rollout(rows: Ints, demand: Floats) -> Floats:
            return follow(problem.take(rows), rows, demand, 0)

        orders = meeting_targets(problem, distribution, search, on_mean_demand)
        return Solution(orders, rollout=None if distribution.certain else rollout)


class OrderUpToMethod(TextbookMethod):
    """At each review, orders up to the level that meets `fill_rate`, or else the newsvendor's level."""

    name: Literal["order_up_to"] = "order_up_to"
    review_period: int = Field(1, ge=1, le=LONGEST_CYCLE)
    """Periods from one review to the next. The first is held at the first chance to order."""

    @property
    def periods_between_reviews(self) -> int:
        return self.review_period

    def levels(
        self, problem: Problem, distribution: DemandDistribution, search: Search
    ) -> tuple[Floats, Floats]:
        reviews = reviews_every(problem, self.review_period)
        level = covering_levels(problem, distribution, reviews, (reviews.end - reviews.arrival) * 1.0, search)
        return level, np.zeros(level.shape)


class EoqMethod(TextbookMethod):
    """Orders the economic order quantity whenever stock falls below the reorder point."""

    name: Literal["eoq"] = "eoq"

    def levels(
        self, problem: Problem, distribution: DemandDistribution, search: Search
    ) -> tuple[Floats, Floats]:
        reviews, rate = reviews_every(problem, 1), selling_rate(problem, distribution.mean)
        lot = allowed_quantity(problem, economic_quantity(problem, rate))
        cycle = np.maximum((lot / np.where(rate > 0, rate, 1))[:, None], reviews.end - reviews.arrival)
        level = covering_levels(problem, distribution, reviews, cycle, search)
        # A lot that outlasts the horizon is cut down if what is left then is worth less than it cost, or
        # never sells.
        to_the_end = summed_until(distribution.mean, np.full(level.shape, problem.horizon))
        to_the_end -= summed_until(distribution.mean, reviews.arrival) - problem.final_stock[:, None]
        dies = (distribution.sd is None) & ~distribution.mean[:, -7:].any(axis=1)
        return level, np.minimum(
            lot[:, None], np.where((problem.written_down | dies)[:, None], to_the_end, np.inf)
        )


def covering_levels(
    problem: Problem, distribution: DemandDistribution, reviews: Reviews, cycle: Floats, search: Search
) -> Floats:
    """The position at each review that lasts until the next delivery, if deliveries are `cycle` apart."""
    ratio = critical_ratio(problem, cycle)
    if distribution.sd is not None:
        mean = stated_mean(distribution.mean, distribution.sd)
        total, lead = summed_until(mean, reviews.end), summed_until(mean, reviews.arrival)
        sd = np.sqrt(np.maximum(summed_until(distribution.sd**2, reviews.end), 0))
        level = normal_level(problem, total, total - lead, sd, ratio)
    else:
        level, count = np.zeros(ratio.shape), default_path_count(*ratio.shape)
        for rows in row_blocks(len(level), 3 * problem.horizon * count):
            search.control.report(rows[0] / len(level))
            paths = distribution.sample(rows, count, search.seed)
            lead, total = (summed_until(paths, stop[rows]) for stop in (reviews.arrival, reviews.end))
            level[rows] = path_level(problem.fill_rate[rows], lead, total, ratio[rows])
    last = reviews.end == problem.horizon
    kept = np.maximum(last * problem.final_stock[:, None], problem.min_stock[:, None])
    level = np.where(kept > 0, np.maximum(level, summed_until(distribution.mean, reviews.end) + kept), level)
    level -= _served_by_open_orders(problem, distribution.mean, reviews) + _beyond_reach(
        problem, distribution.mean
    )
    return np.where(reviews.held, level, -np.inf)


def _beyond_reach(problem: Problem, expected: Floats) -> Floats:
    """From each period on, the expected sales that are lost before the first order can arrive."""
    lost = run_ledger(problem, 0 * expected, expected[:, :, None]).short[:, :, 0]
    lost *= ~problem.reachable & ~problem.backorder[:, None]
    return lost[:, ::-1].cumsum(axis=1)[:, ::-1]


def _served_by_open_orders(problem: Problem, expected: Floats, reviews: Reviews) -> Floats:
    """The demand that open orders will serve between an order's arrival and the next one's."""
    served = np.zeros(expected.shape)
    for row in np.flatnonzero(problem.incoming[:, 1:].any(axis=1)):
        for period in np.flatnonzero(reviews.held[row] & (reviews.end[row] > reviews.arrival[row] + 1)):
            first, stop = reviews.arrival[row, period], reviews.end[row, period]
            demand = expected[row, first:stop].cumsum()
            supply = problem.incoming[row, first:stop].cumsum() - problem.incoming[row, first]
            served[row, period] = demand[-1] - (demand - supply).max()
    return served
