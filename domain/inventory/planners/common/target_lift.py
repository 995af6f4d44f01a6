"""Lifts a rule's later orders until the plan as listed meets `fill_rate`, `final_stock` and `min_stock`.

A rule that reacts to sales needs less stock than fixed orders do. A plan lists fixed orders, and
these too have to keep to the terms. Under uncertain demand today's order is left alone, as it is the
only one that a buyer who plans again will place.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from domain.arrays import Floats, Ints
from domain.demand.distribution import DemandDistribution, row_blocks
from domain.inventory.assessment.targets import min_stock_lacking, reachable_fill_rate, shortfall
from domain.inventory.contract import Search
from domain.inventory.ledger import run_ledger
from domain.inventory.problem import Problem

PATH_CELLS = 12_000_000
# A lift is sought between these multiples of the deviation of demand until the order arrives.
LOWEST_LIFT, HIGHEST_LIFT = 0.02, 6.0
BISECTIONS = 7
# Where a target is out of reach, this share of the gain that is possible is given up: it takes the most
# stock.
LAST_SHARE = 0.1
# The fill rate is aimed this much higher, so that it also holds on the fresh paths of the totals; but by no
# more than this share of the shortage that it allows.
FILL_RATE_MARGIN, MOST_MARGIN_SHARE = 0.003, 0.2
# The rules aim at `min_stock` themselves, so a miss of up to this share of it is taken for sampling error.
SLACK_ON_MIN_STOCK = 0.02


def meeting_targets(
    problem: Problem,
    distribution: DemandDistribution,
    search: Search,
    orders_with: Callable[[Floats], Floats],
    site_cells: int = 0,
) -> Floats:
    """`orders_with(lift)` gives a rule's orders when it aims `lift` units (product × period) higher.

    They may go on past the horizon. `site_cells` is the size of a site of which the problem is a part.
    """
    lift = np.zeros(problem.price.shape)
    orders = orders_with(lift)
    rows = np.flatnonzero(problem.over_sources(np.maximum, problem.has_target | (problem.min_stock > 0)))
    if not len(rows):
        return orders
    check = _TargetCheck(problem.take(rows), distribution.take(rows), search, site_cells)
    missed = check.missed(orders[rows])
    if not missed.any():
        return orders

    def tried(factor: Floats) -> Floats:
        search.control.check()
        lift[rows] = (factor * (missed > 0))[:, None] * check.unit_lift
        return orders_with(lift)

    low = np.full(len(rows), LOWEST_LIFT / (1_000 if distribution.certain else 1))
    high = np.full(len(rows), HIGHEST_LIFT)
    least = np.minimum(check.missed(tried(high)[rows]), missed)
    tolerated = np.where(least > 0, least + LAST_SHARE * (missed - least), 0)
    missed = np.where(least < missed, missed, 0)
    for _ in range(BISECTIONS):
        middle = np.sqrt(low * high)
        enough = check.missed(tried(middle)[rows]) <= tolerated
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return tried(high)


class _TargetCheck:
    """Measures fixed orders against the targets on one set of paths."""

    def __init__(
        self, problem: Problem, distribution: DemandDistribution, search: Search, site_cells: int
    ) -> None:
        size, horizon = problem.price.shape
        count = (
            1
            if distribution.certain and not problem.unreliable.any()
            else int(np.clip(PATH_CELLS // max(problem.price.size, site_cells), 30, 2_000))
        )
        self.margin = 0 if count == 1 else FILL_RATE_MARGIN
        self.blocks: list[tuple[Ints, Problem, Any]] = []
        spread = np.zeros((size, horizon))
        for rows in problem.whole_products(row_blocks(size, 4 * horizon * count)):
            paths = distribution.sample(rows, count, search.seed)
            spread[rows] = paths.cumsum(axis=1).std(axis=2)[problem.stock_row[rows] - rows[0]]
            self.blocks.append((rows, problem.take(rows), paths if count == 1 else paths.astype(np.float32)))
        covered = np.take_along_axis(spread, np.minimum(problem.arrival, horizon - 1), axis=1)
        if distribution.certain:
            covered[:] = distribution.mean.sum(axis=1, keepdims=True)[problem.stock_row] / HIGHEST_LIFT
        floor = np.maximum(problem.final_stock, problem.min_stock)[problem.stock_row]
        self.unit_lift = covered + (floor + problem.pack_size)[:, None] / HIGHEST_LIFT
        if not distribution.certain:
            self.unit_lift[problem.can_order[:, 1:].any(axis=1), 0] = 0

    def missed(self, orders: Floats) -> Floats:
        """By product, the shares of its targets that are missing, added up."""
        missing = np.zeros(len(orders))
        for rows, problem, paths in self.blocks:
            ledger = run_ledger(problem, orders[rows, : problem.horizon], paths)
            served = reachable_fill_rate(problem, ledger.short.mean(axis=2), paths.mean(axis=2, dtype=float))
            allowed = 1 - problem.fill_rate
            allowed = np.maximum(
                allowed - np.minimum(self.margin, MOST_MARGIN_SHARE * allowed), self.margin / 10
            )
            aimed = replace(problem, fill_rate=(1 - allowed) * (problem.fill_rate > 0))
            stock = ledger.stock.mean(axis=2)
            missed = shortfall(aimed, served, stock[:, -1])
            below = min_stock_lacking(problem, stock + SLACK_ON_MIN_STOCK * problem.min_stock[:, None])
            missing[rows] = (missed.fill_rate + missed.final_stock + below)[problem.stock_row]
        return missing
