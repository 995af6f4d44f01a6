"""What ordering another quantity than the planned one costs, by marginal cost accounting.

Until the next delivery that could correct it, the ledger costs each quantity on the same demand paths. After
that, x units too many or too few cost h·x·(x − d)⁺ / 2d, for holding cost h and mean demand d: the holding
until they are sold, or the loss from the shorter cycle, which is at most one more order's cost. Units that
cannot be sold before they expire are written off.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from domain.arrays import Floats, Ints, listed
from domain.buying.pooling import by_product
from domain.control import Control
from domain.demand.distribution import STRATIFIED, DemandDistribution, Draw, row_blocks
from domain.demand.stratified import GOLDEN_RATIO
from domain.inventory.assessment.order_lines import Order
from domain.inventory.inputs.lead_days import by_delivery
from domain.inventory.ledger import run_ledger
from domain.inventory.ordering.sizes import TOLERANCE
from domain.inventory.problem import NEVER, Problem
from domain.inventory.problem.horizon import demand_over, over
from domain.schema import Frozen

MULTIPLES = np.array([0, 0.2, 0.4, 0.6, 0.8, 0.9, 1, 1.1, 1.25, 1.5, 2, 3, 4, 6, 10, 20, 50, 100])
AS_PLANNED = int(np.flatnonzero(MULTIPLES == 1)[0])
# Lines × periods × paths for each multiple, and the fewest and the most paths.
CELLS, FEWEST_PATHS, MOST_PATHS = 1_500_000, 64, 2_048
# Periods after the next delivery, over which mean demand is taken.
RATE_PERIODS = 14


class EditCost(Frozen):
    """An estimate of what a quantity does, if later plans correct for it."""

    profit_change: float
    """Money, against the planned quantity. Below 0 it is a loss."""
    risk: float
    """The chance of running out between this delivery and the next that could be ordered."""
    planned_risk: float
    """The same for the planned quantity."""


class EditCurve(Frozen):
    """The figures of `EditCost` at each of the `MULTIPLES` of the planned quantity."""

    profit_change: list[float]
    risk: list[float]

    def at(self, multiple: float) -> EditCost:
        slope = (self.profit_change[-1] - self.profit_change[-2]) / (MULTIPLES[-1] - MULTIPLES[-2])
        change = np.interp(multiple, MULTIPLES, self.profit_change) + slope * max(multiple - MULTIPLES[-1], 0)
        return EditCost(
            profit_change=listed(change, 4),
            risk=listed(np.interp(multiple, MULTIPLES, self.risk), 4),
            planned_risk=self.risk[AS_PLANNED],
        )


def edit_curves(
    problem: Problem,
    distribution: DemandDistribution,
    orders: Sequence[Order],
    control: Control,
) -> list[EditCurve | None]:
    """One for each of a plan's `orders` that is due in the first period.

    An order from a product's slower source has none: what the quicker one will make up for is not known here.
    """
    timeline = problem.timeline
    every = [order for order in orders if order.order_date == timeline.start]
    due = [order for order in every if problem.suppliers[problem.row_of[order.product]] == order.supplier]
    if not due:
        return [None] * len(every)
    rows = problem.rows_of([order.product for order in due])
    problem, distribution = problem.take(rows), distribution.take(rows)
    if problem.lead_days.any():
        problem, distribution = by_delivery(problem, distribution)
    length = max(distribution.longest.timeline.length, int(problem.arrival[:, 0].max()) + 2)
    problem = _with_slower_orders(over(problem, length), every)
    problem, distribution = by_product(problem, demand_over(distribution, length))

    # Where an order as a whole has a cost, a line waits for the next one that is planned.
    next_order = {o.supplier: o.order_date for o in reversed(orders) if o.order_date > timeline.start}
    waits = (problem.trip_cost > 0) | (problem.vendor >= 0)
    planned_again = [timeline.index_of(next_order.get(order.supplier, timeline.end)) for order in due]
    following, stop = _next_chance(problem, np.where(waits, planned_again, 1))
    quantity = np.array([order.quantity for order in due])
    now, later = problem.unit_cost[:, 0], problem.unit_cost[np.arange(len(due)), following]
    rise = np.divide(later, now, out=np.ones(len(due)), where=now > 0)
    # What is left over spares a later purchase, so it is worth what that would cost.
    problem = replace(problem, stock_value=np.array([order.cost for order in due]) / quantity * rise)

    is_certain = distribution.certain and not problem.unreliable.any()
    count = 1 if is_certain else int(np.clip(CELLS // stop.sum(), FEWEST_PATHS, MOST_PATHS))
    profit, risk = np.zeros((2, len(due), len(MULTIPLES)))
    for end in np.unique(stop):
        alike = np.flatnonzero(stop == end)
        for block in row_blocks(len(alike), 2 * length * count):
            part = alike[block]
            profit[part], risk[part] = _curves(
                problem.take(part), distribution.take(part), quantity[part], int(end), count
            )
            control.report(float(np.mean(stop <= end)))
    curves = {
        (order.product, order.supplier): EditCurve(profit_change=change, risk=chance)
        for order, change, chance in zip(due, listed(profit, 4), listed(risk, 4), strict=True)
    }
    return [curves.get((order.product, order.supplier)) for order in every]


def _with_slower_orders(problem: Problem, due: Sequence[Order]) -> Problem:
    """Today's orders from slower sources, as open orders."""
    quantities, incoming = {(o.product, o.supplier): o.quantity for o in due}, problem.incoming.copy()
    for row in np.flatnonzero(problem.source_rank):
        incoming[row, problem.arrival[row, 0]] += quantities.get(
            (problem.products[row], problem.suppliers[row]), 0
        )
    return replace(problem, incoming=incoming)


def _next_chance(problem: Problem, earliest: Ints) -> tuple[Ints, Ints]:
    """The first period from `earliest` on whose order comes after today's, and the period in which it comes.
    Where there is none, period 0 and the end of sales."""
    is_later = (np.arange(problem.horizon) >= earliest[:, None]) & (problem.arrival > problem.arrival[:, :1])
    possible = problem.order_allowed & is_later
    following = possible.argmax(axis=1)
    arrival = np.take_along_axis(problem.arrival, following[:, None], axis=1)[:, 0]
    stop = np.where(possible.any(axis=1), arrival, problem.last_period + 1)
    return following, np.clip(stop, problem.arrival[:, 0] + 1, problem.horizon)


def _curves(
    problem: Problem, distribution: DemandDistribution, planned: Floats, stop: int, count: int
) -> tuple[Floats, Floats]:
    """Line × multiple: the change in profit, and the risk."""
    rows, arrival = np.arange(len(planned)), problem.arrival[:, 0]
    expiry = np.where(problem.shelf_life > 0, arrival + problem.shelf_life, NEVER)
    unsellable = np.minimum(expiry, problem.last_period + 1)
    perishes = (unsellable > stop) & (unsellable <= problem.horizon)
    latest = min(stop + int(problem.delays["value"].max()), problem.horizon)
    drawn = int(unsellable[perishes].max(initial=latest))
    demand = distribution.sample(rows, count, Draw(STRATIFIED, drawn))[:, :drawn]
    is_awaited = np.arange(stop, drawn)[:, None] < stop + _delays(problem, count)[:, None]
    is_sellable = (np.arange(stop, drawn) < unsellable[:, None])[:, :, None]
    sellable = (demand[:, stop:] * (is_sellable & ~is_awaited)).sum(axis=1)
    salvage = np.where(expiry > unsellable, problem.end_value, -problem.waste_cost)
    write_off = perishes * (problem.stock_value - salvage)

    # Stock has to last for as long as the next delivery is late. That demand is added to the last period.
    awaited = (demand[:, stop:] * is_awaited).sum(axis=1)
    near, demand = over(problem.punctual, stop), demand[:, :stop].copy()
    demand[:, -1] += awaited
    reached = (np.arange(stop) >= arrival[:, None])[:, :, None]
    profit, risk, left = np.empty((3, len(rows), len(MULTIPLES)))
    orders = np.zeros((len(rows), stop))
    for index, multiple in enumerate(MULTIPLES):
        orders[:, 0] = planned * multiple
        ledger = run_ledger(near, orders, demand)
        closing = ledger.stock[:, -1]
        wasted = np.maximum(closing - sellable, 0).mean(axis=1) * perishes
        # A backorder is served later, so its margin is not lost. This is the backlog, up to a constant.
        unsold = closing + ledger.turned_away + ledger.expired.sum(axis=1)
        waiting = (unsold.mean(axis=1) - orders[:, 0]) * problem.backorder
        margin = near.price[:, -1] - problem.stock_value
        profit[:, index] = ledger.product_profit.mean(axis=1) - write_off * wasted + margin * waiting
        risk[:, index] = ((ledger.short > TOLERANCE) & reached).any(axis=1).mean(axis=1)
        left[:, index] = closing.mean(axis=1) - wasted - waiting
    surplus = left - left[:, [AS_PLANNED]]
    return profit - profit[:, [AS_PLANNED]] - _later_cost(problem, distribution.mean, surplus, stop), risk


def _delays(problem: Problem, count: int) -> Floats:
    """Line × path: the periods by which the next delivery is late, spread evenly over the paths."""
    chances = np.arange(count) * GOLDEN_RATIO % 1
    outcome = (problem.delays["cumulative"][:, :-1, None] <= chances).sum(axis=1)
    return np.take_along_axis(problem.delays["value"], outcome, axis=1)


def _later_cost(problem: Problem, mean: Floats, surplus: Floats, stop: int) -> Floats:
    first = min(stop, problem.horizon - 1)
    rate = np.maximum(mean[:, first : first + RATE_PERIODS].mean(axis=1), TOLERANCE)[:, None]
    units = np.abs(surplus)
    holding = problem.holding_cost[:, [first]] * units * np.maximum(units - rate, 0) / (2 * rate)
    # Stock that would cost more to keep than it is worth can be thrown away.
    worth = np.where(problem.stock_value > 0, problem.stock_value, np.inf)[:, None]
    most = np.where(surplus > 0, worth * np.maximum(units, TOLERANCE), problem.order_cost[:, [first]])
    return np.minimum(holding, most) * (problem.last_period >= stop)[:, None]
