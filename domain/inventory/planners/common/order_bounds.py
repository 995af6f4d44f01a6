"""Bounds on the orders of some best plan, which keep the searches small."""

import numpy as np

from domain.arrays import Floats
from domain.errors import InvalidInput
from domain.inventory.ordering.resources import largest_orders
from domain.inventory.ordering.sizes import up_to_multiple
from domain.inventory.ordering.vehicles import units_in
from domain.inventory.planners.common.net_requirements import NetRequirements, holding_rates
from domain.inventory.problem import Problem
from domain.inventory.problem.calendar import at_arrival


def speculative_gains(problem: Problem) -> Floats:
    """Product × period of the order: what a unit earns if it is bought only to be left at the end."""
    keeping = holding_rates(problem)[:, ::-1].cumsum(axis=1)[:, ::-1]
    gain = -at_arrival(problem, keeping) - problem.unit_cost
    return np.where(problem.can_order & (gain > 1e-12 * problem.unit_cost), gain, 0)


def without_early_orders(problem: Problem, largest: Floats) -> Floats:
    """Drop an order if a later one arrives with it, costs no more and has room for both."""
    largest, unlimited = largest.copy(), np.isinf(problem.max_order) & np.isinf(problem.budget)
    rows, later = np.arange(len(largest)), np.full(len(largest), problem.horizon - 1)
    for period in reversed(range(problem.horizon - 1)):
        needless = (problem.arrival[:, period] == problem.arrival[rows, later]) & (largest[rows, later] > 0)
        for cost in (problem.unit_cost, problem.order_cost):
            needless &= cost[rows, later] <= cost[:, period]
        largest[needless & unlimited[rows, later], period] = 0
        later = np.where(largest[:, period] > 0, period, later)
    return largest


def useful_orders(problem: Problem, requirements: NetRequirements) -> Floats:
    """Product × period: a size that no order of some best plan exceeds."""
    to_come = requirements.need[:, ::-1].cumsum(axis=1)[:, ::-1].max(axis=2)
    owed = requirements.need.cumsum(axis=1).max(axis=(1, 2))
    wanted = np.where(problem.backorder[:, None], owed[:, None], at_arrival(problem, to_come))
    wanted = np.maximum(wanted, 0) + problem.final_stock[:, None]
    rounded = up_to_multiple(np.maximum(wanted, problem.min_order[:, None]), problem.pack_size[:, None])
    useful, gains = np.where(wanted > 0, rounded, 0), speculative_gains(problem)
    if gains.any():
        # Speculative stock that does not pay for its own vehicles can only fill up one that is coming anyway.
        load = units_in(problem.by_fleet(lambda fleet: fleet.space_per_vehicle, 1), problem.compartment)
        topped = rounded + up_to_multiple(load, problem.pack_size)[:, None]
        useful = np.where(
            gains * load[:, None] > problem.trip_cost[:, None], np.inf, np.where(gains > 0, topped, useful)
        )
    return finite_orders(problem, np.minimum(useful, largest_orders(problem)))


def finite_orders(problem: Problem, largest: Floats) -> Floats:
    """Refuse a problem in which a useful order has no limit."""
    for row in np.flatnonzero(np.isinf(largest).any(axis=1))[:1]:
        raise InvalidInput(
            f"The `stock_value` of {problem.products[row]} is above its `unit_cost` plus `holding_cost`, so "
            "buying without end would pay. Lower `stock_value`, or give a `capacity` or `max_order`.",
            "/products",
        )
    return largest
