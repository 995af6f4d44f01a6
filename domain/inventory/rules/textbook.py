"""The textbook rules as planning methods: their levels follow the forecast from period to period."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import Field

from domain.arrays import Floats, Ints
from domain.control import Control
from domain.demand.distribution import DemandDistribution, default_path_count, row_blocks
from domain.inventory.contract import Method, Search, Solution
from domain.inventory.problem import DUST, Problem
from domain.inventory.rules import cover
from domain.inventory.rules.follow import follow
from domain.inventory.rules.targets import meeting_targets


@dataclass(frozen=True, eq=False)
class Levels:
    """When the position is below `level`, order the difference, in whole lots where `lot` is above 0."""

    level: Floats  # product × period; -inf where there is no review
    lot: Floats  # product × period

    def orders(self, problem: Problem, demand: Floats, expected: Floats, control: Control) -> Floats:
        def rule(period: int, position: Floats) -> Floats:
            lack, lot = np.maximum(self.level[:, [period]] - position, 0), self.lot[:, [period]]
            return np.where(lot > 0, np.ceil(lack / np.where(lot > 0, lot, 1) - DUST) * lot, lack)

        return follow(problem, rule, demand, expected, control)


class TextbookMethod(Method):
    @abstractmethod
    def levels(self, problem: Problem, distribution: DemandDistribution, search: Search) -> Levels: ...

    def solve(self, problem: Problem, distribution: DemandDistribution, search: Search) -> Solution:
        levels, mean, control = self.levels(problem, distribution, search), distribution.mean, search.control

        def on_mean_demand(lift: Floats) -> Floats:
            return Levels(levels.level + lift, levels.lot).orders(problem, mean[:, :, None], mean, control)[
                :, :, 0
            ]

        def react(rows: Ints, demand: Floats) -> Floats:
            return Levels(levels.level[rows], levels.lot[rows]).orders(
                problem.take(rows), demand, mean[rows], control
            )

        orders = meeting_targets(problem, distribution, search, on_mean_demand)
        return Solution(orders, react=None if distribution.certain else react)


class OrderUpToMethod(TextbookMethod):
    """At each review, orders up to the level that meets `fill_rate`, or else the newsvendor's level."""

    name: Literal["order_up_to"] = "order_up_to"
    review_period: int = Field(1, ge=1, le=cover.LONGEST_CYCLE)
    """Periods from one review to the next. The first is held at the first chance to order."""

    @property
    def periods_between_reviews(self) -> int:
        return self.review_period

    def levels(self, problem: Problem, distribution: DemandDistribution, search: Search) -> Levels:
        reviews = cover.reviews_every(problem, self.review_period)
        level = covering_levels(problem, distribution, reviews, (reviews.end - reviews.arrival) * 1.0, search)
        return Levels(level, np.zeros(level.shape))


class EoqMethod(TextbookMethod):
    """Orders the economic order quantity whenever stock falls below the reorder point."""

    name: Literal["eoq"] = "eoq"

    def levels(self, problem: Problem, distribution: DemandDistribution, search: Search) -> Levels:
        reviews, rate = cover.reviews_every(problem, 1), distribution.mean.mean(axis=1)
        lot = cover.allowed_quantity(problem, cover.economic_quantity(problem, rate))
        cycle = np.maximum((lot / np.where(rate > 0, rate, 1))[:, None], reviews.end - reviews.arrival)
        level = covering_levels(problem, distribution, reviews, cycle, search)
        # A lot that outlasts the horizon is cut down if what is left then is worth less than it cost.
        to_the_end = cover.summed_until(distribution.mean, np.full(level.shape, problem.horizon))
        to_the_end -= cover.summed_until(distribution.mean, reviews.arrival) - problem.final_stock[:, None]
        written_down = problem.stock_value < problem.unit_cost.min(axis=1)
        return Levels(level, np.minimum(lot[:, None], np.where(written_down[:, None], to_the_end, np.inf)))


def covering_levels(
    problem: Problem, distribution: DemandDistribution, reviews: cover.Reviews, cycle: Floats, search: Search
) -> Floats:
    """The position at each review that lasts until the next delivery, if deliveries are `cycle` apart."""
    ratio = cover.critical_ratio(problem, cycle)
    if distribution.sd is not None:
        mean = cover.stated_mean(distribution.mean, distribution.sd)
        total, lead = cover.summed_until(mean, reviews.end), cover.summed_until(mean, reviews.arrival)
        sd = np.sqrt(np.maximum(cover.summed_until(distribution.sd**2, reviews.end), 0))
        level = cover.normal_level(problem, total, total - lead, sd, ratio)
    else:
        level, count = np.zeros(ratio.shape), default_path_count(*ratio.shape)
        for rows in row_blocks(len(level), 3 * problem.horizon * count):
            search.control.report(rows[0] / len(level))
            paths = distribution.sample(rows, count, search.seed)
            lead, total = (cover.summed_until(paths, stop[rows]) for stop in (reviews.arrival, reviews.end))
            level[rows] = cover.path_level(problem.fill_rate[rows], lead, total, ratio[rows])
    last = reviews.end == problem.horizon
    closing = cover.summed_until(distribution.mean, reviews.end) + problem.final_stock[:, None]
    level = np.where(last & (problem.final_stock[:, None] > 0), np.maximum(level, closing), level)
    return np.where(reviews.held, level - _relief(problem, distribution.mean, reviews), -np.inf)


def _relief(problem: Problem, expected: Floats, reviews: cover.Reviews) -> Floats:
    """The demand that open orders will serve between an order's arrival and the next one's."""
    relief = np.zeros(expected.shape)
    for row in np.flatnonzero(problem.incoming[:, 1:].any(axis=1)):
        for period in np.flatnonzero(reviews.held[row] & (reviews.end[row] > reviews.arrival[row] + 1)):
            first, stop = reviews.arrival[row, period], reviews.end[row, period]
            demand = expected[row, first:stop].cumsum()
            supply = problem.incoming[row, first:stop].cumsum() - problem.incoming[row, first]
            relief[row, period] = demand[-1] - (demand - supply).max()
    return relief
