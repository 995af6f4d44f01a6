"""How large an order may be, and how large it is worth being."""

import numpy as np

from domain.arrays import Floats
from domain.errors import InvalidInput
from domain.inventory.optimisers.needs import Needs, holding_rates
from domain.inventory.problem import DUST, Fleet, Problem


def down_to_packs(quantity: Floats, pack: Floats) -> Floats:
    size = np.where(pack > 0, pack, 1)
    return np.where(pack > 0, np.floor(quantity / size + DUST) * size, quantity)


def up_to_packs(quantity: Floats, pack: Floats) -> Floats:
    return -down_to_packs(-quantity, pack) + 0.0


def smallest_orders(problem: Problem) -> Floats:
    """By product: the least quantity above 0 that can be ordered, or 0 if there is no least."""
    return np.maximum(up_to_packs(problem.min_order, problem.pack_size), problem.pack_size)


def at_arrival(problem: Problem, values: np.ndarray) -> np.ndarray:
    """For each period of an order, the value in the period of its arrival."""
    return np.take_along_axis(values, np.minimum(problem.arrival, problem.horizon - 1), axis=1)


def free_space(fleet: Fleet) -> Floats:
    """By period: the space left on the vehicles that bring open orders."""
    return np.maximum(fleet.vehicles_for(fleet.booked) * fleet.space_per_vehicle - fleet.booked, 0)


def most_space(fleet: Fleet) -> Floats:
    """By period: the space that new orders may take."""
    limit = np.inf if fleet.vehicle.max_per_period is None else fleet.vehicle.max_per_period
    return (
        free_space(fleet) + np.maximum(limit - fleet.vehicles_for(fleet.booked), 0) * fleet.space_per_vehicle
    )


def by_fleet(problem: Problem, values: list, otherwise: float) -> Floats:
    """Each product's fleet's value, which is one number or one for each period."""
    shape = np.shape(values[0]) if values else ()
    return np.array([*values, np.full(shape, otherwise)], dtype=float)[problem.fleet]


def units_per_space(problem: Problem) -> Floats:
    return by_fleet(problem, [fleet.vehicle.compartment_capacity or 1 for fleet in problem.fleets], 1)


def allowed_orders(problem: Problem) -> Floats:
    """Product × period: the largest order that the terms allow if nothing else is ordered or in stock."""
    with np.errstate(divide="ignore", invalid="ignore"):
        affordable = np.where(problem.unit_cost > 0, problem.budget / problem.unit_cost, np.inf)
    largest = np.minimum(np.minimum(problem.max_order, affordable), problem.capacity[:, None])
    if problem.fleets:
        space = by_fleet(problem, [most_space(fleet) for fleet in problem.fleets], np.inf)
        largest = np.minimum(largest, at_arrival(problem, space) * units_per_space(problem)[:, None])
    largest = down_to_packs(largest, problem.pack_size[:, None])
    return np.where(
        problem.can_order & (largest >= smallest_orders(problem)[:, None] * (1 - 1e-12)), largest, 0
    )


def hoarding_gains(problem: Problem) -> Floats:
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


def useful_orders(problem: Problem, needs: Needs) -> Floats:
    """Product × period: a size that no order of some best plan exceeds."""
    to_come = needs.need[:, ::-1].cumsum(axis=1)[:, ::-1].max(axis=2)
    owed = needs.need.cumsum(axis=1).max(axis=(1, 2))
    wanted = np.where(problem.backorder[:, None], owed[:, None], at_arrival(problem, to_come))
    wanted = np.maximum(wanted, 0) + problem.final_stock[:, None]
    rounded = up_to_packs(np.maximum(wanted, problem.min_order[:, None]), problem.pack_size[:, None])
    useful, gains = np.where(wanted > 0, rounded, 0), hoarding_gains(problem)
    if gains.any():
        # Hoarding that does not pay for its own vehicles can only fill up one that is coming anyway.
        load = units_per_space(problem) * by_fleet(problem, [f.space_per_vehicle for f in problem.fleets], 1)
        trip = by_fleet(problem, [fleet.vehicle.cost for fleet in problem.fleets], 0)
        topped = rounded + up_to_packs(load, problem.pack_size)[:, None]
        useful = np.where(gains * load[:, None] > trip[:, None], np.inf, np.where(gains > 0, topped, useful))
    largest = np.minimum(useful, allowed_orders(problem))
    for row in np.flatnonzero(np.isinf(largest).any(axis=1))[:1]:
        raise InvalidInput(
            f"The `stock_value` of {problem.products[row]} is above its `unit_cost` plus `holding_cost`, so "
            "buying without end would pay. Lower `stock_value`, or give a `capacity` or `max_order`.",
            "/products",
        )
    return largest
