"""What there is to sell before any new order, how long it lasts, and how large an order can usefully be."""

from dataclasses import dataclass

import numpy as np

from domain.arrays import Flags, Floats, Ints
from domain.inventory.assessment.targets import min_stock_periods
from domain.inventory.ordering.resources import largest_orders
from domain.inventory.ordering.sizes import allowed_at_least, smallest_orders
from domain.inventory.planners.common.net_requirements import holding_rates
from domain.inventory.planners.common.order_bounds import finite_orders, without_early_orders
from domain.inventory.problem import Problem
from domain.inventory.problem.calendar import at_arrival
from domain.inventory.simulation.simulator import simulate
from domain.inventory.simulation.state import FixedOrders, on_time


@dataclass(frozen=True, eq=False)
class Idle:
    """What happens with no new orders. Arrays are row × period."""

    received: Floats
    """The open orders that fit. No plan lets fewer in."""
    unmet: Floats
    """No plan leaves more unmet."""
    room: Floats
    """The most that the stock carried in and the new deliveries may add up to."""


def idle_flows(problem: Problem, demand: Floats) -> Idle:
    demand = demand[:, :, None]
    trace = simulate(problem, on_time(problem, demand), FixedOrders(np.zeros(demand.shape)))
    carried, received = np.column_stack([problem.on_hand, trace.stock[:, :-1, 0]]), trace.received[:, :, 0]
    return Idle(received, trace.unmet[:, :, 0], np.maximum(problem.capacity[:, None] - received, carried))


def last_periods(problem: Problem) -> Ints:
    """Row × period of arrival: a delivery's last period on sale, or the horizon if it outlasts that."""
    life = np.where(problem.shelf_life > 0, problem.shelf_life, problem.horizon + 1)
    return np.minimum(np.arange(problem.horizon) + life[:, None] - 1, problem.horizon)


def stock_floors(problem: Problem) -> Floats:
    """Row × period: the stock that `min_stock` and `final_stock` ask for at the end of the period."""
    floors = problem.min_stock[:, None] * min_stock_periods(problem)
    floors[:, -1] = np.maximum(floors[:, -1], problem.final_stock)
    return floors


def lowest_unit_costs(problem: Problem) -> Floats:
    """Row × period of the order: at the best price break."""
    return np.minimum(
        problem.unit_cost, problem.price_breaks["unit_cost"].min(axis=1, initial=np.inf)[:, None]
    )


def unsold_values(problem: Problem) -> Floats:
    """Row × period of arrival: what a unit that is never sold earns from then on."""
    held, last = running_total(holding_rates(problem)), last_periods(problem)
    expires = last < problem.horizon
    return held[:, :-1] - np.take_along_axis(held, last, axis=1) - problem.waste_cost[:, None] * expires


def pays_unsold(problem: Problem) -> Flags:
    """Row × period of the order: a unit earns money even if it is never sold."""
    cost = lowest_unit_costs(problem)
    return at_arrival(problem, unsold_values(problem)) - cost > 1e-12 * cost


def running_total(values: Floats) -> Floats:
    """Row × (period + 1), from 0."""
    return np.column_stack([np.zeros(len(values)), values.cumsum(axis=1)])


def useful_sizes(problem: Problem, demand: Floats, idle: Idle) -> Floats:
    """Row × period: a size that no order of some best plan exceeds.

    An order of this size covers all that it could be sold to and the stock floors, and reaches every price
    break and every threshold of its supplier. Cutting a larger one to it changes no sale.
    """
    unmet = np.where(problem.perishes[:, None], demand, np.minimum(idle.unmet, demand))
    total = running_total(np.where(problem.backorder[:, None], demand, unmet))
    sold = np.take_along_axis(total, np.minimum(last_periods(problem) + 1, problem.horizon), axis=1)
    sold += np.where(problem.backorder[:, None], problem.backlog[:, None], -total[:, :-1])
    wanted = at_arrival(problem, (sold + stock_floors(problem).max(axis=1)[:, None])[problem.stock_row])
    thresholds = [
        max(each.min_value, each.free_from if each.fee and each.free_from < np.inf else 0)
        for each in problem.vendors
    ]
    threshold, cost = np.array([*thresholds, 0])[problem.vendor, None], lowest_unit_costs(problem)
    wanted = np.maximum(wanted, threshold / np.where(cost > 0, cost, np.inf))
    wanted = np.maximum(wanted, problem.largest_break[:, None] * ((wanted > 0) | (threshold > 0)))
    useful = allowed_at_least(wanted, problem.pack_size[:, None], smallest_orders(problem)[:, None])
    largest = np.minimum(np.where(pays_unsold(problem), np.inf, useful), largest_orders(problem))
    largest = finite_orders(problem, largest)
    return np.where(problem.vendor[:, None] < 0, without_early_orders(problem, largest), largest)
