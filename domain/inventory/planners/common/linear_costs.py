"""The ledger restated on net requirements, for searches that cost one product's deliveries many times.

A test holds it to the ledger.
"""

from typing import NamedTuple

import numpy as np

from domain.arrays import Flags, Floats, Ints, jitable
from domain.inventory.ordering.prices import purchase_cost
from domain.inventory.ordering.resources import Resources, Shipment, Usage, book, largest_orders
from domain.inventory.ordering.sizes import smallest_orders
from domain.inventory.planners.common.evaluated_plan import counted_demand
from domain.inventory.planners.common.net_requirements import (
    NetRequirements,
    holding_rates,
    idle_costs,
    shortage_rates,
)
from domain.inventory.problem import Problem

# Missing a target entirely costs this multiple of all other money at stake.
TARGET_PRIORITY = 1e5
# A budget is tight if it buys less than the demand of so many periods.
TIGHT_BUDGET_PERIODS = 7


class LinearCosts(NamedTuple):
    """Product × period of arrival where marked, else by product. A tuple, so that numba can read it."""

    needed: Floats  # × (1 + period): cumulative need
    placed: Ints  # ×: the period of the order, or -1
    unit_cost: Floats  # ×
    order_cost: Floats  # ×
    holding: Floats  # ×
    shortage: Floats  # ×
    counted: Floats  # ×: the demand that counts toward `fill_rate`
    backorder: Flags
    base: Floats  # profit before these costs
    allowed_shortage: Floats  # units short that `fill_rate` allows
    closing: Floats  # new stock that `final_stock` asks for
    fill_rate_penalty: (
        Floats  # for each unit beyond `allowed_shortage`, so large that targets come before profit
    )
    closing_penalty: Floats


def linear_costs(problem: Problem, requirements: NetRequirements) -> LinearCosts:
    """Of several orders that would arrive together, only the cheapest, and then the latest, is used."""
    count, periods = problem.price.shape
    allowed, need = largest_orders(problem), requirements.need[:, :, 0]
    typical = np.abs(need).mean(axis=1) + problem.final_stock / periods
    placed, cheapest = np.full((count, periods), -1), np.full((count, periods), np.inf)
    tight = TIGHT_BUDGET_PERIODS * typical @ problem.unit_cost.max(axis=1) > problem.budget.min()
    for period in range(periods):
        rows = np.flatnonzero(allowed[:, period] > 0)
        due = problem.arrival[rows, period]
        cost = problem.unit_cost[rows, period] * typical[rows] + problem.order_cost[rows, period]
        if tight:
            # Products then spread their orders over the periods' budgets.
            cost = cost * (1 + 1e-9 * np.random.default_rng(period).random(len(rows)))
        better = cost <= cheapest[rows, due]
        placed[rows[better], due[better]], cheapest[rows[better], due[better]] = period, cost[better]
    holding, shortage = holding_rates(problem), shortage_rates(problem)
    by_unit = (np.abs(holding) + np.abs(shortage) + problem.unit_cost).max(axis=1) + 1e-9
    fixed = problem.order_cost.max(axis=1) + problem.trip_cost
    counted = counted_demand(problem, requirements)
    volume = periods * typical + smallest_orders(problem)
    priority = TARGET_PRIORITY * (by_unit * volume + fixed * periods)
    return LinearCosts(
        needed=np.column_stack([np.zeros(count), need.cumsum(axis=1)]),
        placed=placed,
        unit_cost=np.take_along_axis(problem.unit_cost, np.maximum(placed, 0), axis=1),
        order_cost=np.take_along_axis(problem.order_cost, np.maximum(placed, 0), axis=1),
        # The tiny addition makes the plan with less stock win a tie.
        holding=np.ascontiguousarray(holding + 1e-12 * by_unit[:, None]),
        shortage=np.ascontiguousarray(shortage),
        counted=np.ascontiguousarray(requirements.demand[:, :, 0] * problem.reachable),
        backorder=np.ascontiguousarray(problem.backorder),
        base=requirements.idle_profit + idle_costs(problem, requirements),
        allowed_shortage=(1 - problem.fill_rate) * counted,
        closing=np.maximum(problem.final_stock - requirements.spare[:, 0], 0),
        fill_rate_penalty=priority * (problem.fill_rate > 0) / np.where(counted > 0, counted, np.inf),
        closing_penalty=priority / np.where(problem.final_stock > 0, problem.final_stock, np.inf),
    )


@jitable
def period_end(
    costs: LinearCosts, row: int, period: int, position: float, delivered: float
) -> tuple[float, float, float]:
    """The new stock less backorders after the period, its holding or shortage cost, and the units short."""
    position += delivered - (costs.needed[row, period + 1] - costs.needed[row, period])
    if position >= 0:
        return position, costs.holding[row, period] * position, 0.0
    short = min(-position, costs.counted[row, period])
    return position * costs.backorder[row], -costs.shortage[row, period] * position, short


@jitable
def missed_units(costs: LinearCosts, row: int, short: float, position: float) -> tuple[float, float]:
    """The units short beyond `allowed_shortage` (negative if fewer), and the closing stock that is
    lacking."""
    epsilon = 1e-10 * (abs(costs.needed[row, -1]) + costs.closing[row] + costs.allowed_shortage[row])
    excess, lacking = short - costs.allowed_shortage[row], costs.closing[row] - max(position, 0.0)
    return excess if abs(excess) > epsilon else 0.0, lacking if lacking > epsilon else 0.0


@jitable
def plan_value(costs: LinearCosts, row: int, deliveries: Floats) -> tuple[float, float, float]:
    """The profit of these deliveries before transport, and their `missed_units`."""
    profit, short, position = costs.base[row], 0.0, 0.0
    for period in range(len(deliveries)):
        if deliveries[period] > 0:
            profit -= costs.order_cost[row, period] + purchase_cost(
                deliveries[period], costs.unit_cost[row, period]
            )
        position, cost, unserved = period_end(costs, row, period, position, deliveries[period])
        profit, short = profit - cost, short + unserved
    excess, lacking = missed_units(costs, row, short, position)
    return profit, excess, lacking


@jitable
def shipment_of(costs: LinearCosts, resources: Resources, path: int, row: int, period: int) -> Shipment:
    """The product's delivery of this period."""
    return Shipment(
        path, resources.fleet[row], costs.placed[row, period], period, costs.unit_cost[row, period], 0.0
    )


@jitable
def book_deliveries(
    costs: LinearCosts,
    resources: Resources,
    usage: Usage,
    path: int,
    row: int,
    deliveries: Floats,
    sign: float,
) -> None:
    """Use up the vehicles and money that the product's deliveries take, or with `sign` −1 give them back."""
    for period in range(len(deliveries)):
        if deliveries[period] > 0:
            book(resources, usage, shipment_of(costs, resources, path, row, period), deliveries[period], sign)


def as_orders(costs: LinearCosts, deliveries: Floats) -> Floats:
    """Deliveries moved to the periods in which they are ordered."""
    rows, periods = np.nonzero(deliveries)
    orders = np.zeros(deliveries.shape)
    orders[rows, costs.placed[rows, periods]] = deliveries[rows, periods]
    return orders
