"""Block coordinate descent: each product in turn gets its best plan, given the others'. Compiled.

Also the Lagrangian subproblems, in which vehicles and money have multipliers and no limits. `i` is the
product's row and `t` the period of arrival.
"""

import random
from typing import NamedTuple

import numpy as np

from domain.arrays import Floats, Ints
from domain.compiled import in_place, inner, kernel
from domain.inventory.ordering.resources import Resources, Usage, available
from domain.inventory.ordering.vehicles import space_for, trips_for, units_in
from domain.inventory.planners.common.linear_costs import (
    LinearCosts,
    book_deliveries,
    plan_value,
    shipment_of,
)
from domain.inventory.planners.exact.recursion import DeliveryCosts, best_deliveries
from domain.inventory.planners.exact.state_grid import MOST_SLOTS, StateGrid

# A plan that misses its fill rate is made again with shortage dearer: first at this share of the penalty, and
# then so many times as dear each time.
FIRST_PRICE, PRICE_GROWTH = 1e-7, 8


class Multipliers(NamedTuple):
    """Lagrange multipliers: money for each unit of what is limited."""

    space: Floats  # fleet × period
    money: Floats  # by period of the order
    shortage: Floats  # by product


class Sweep(NamedTuple):
    """The settings of one pass over the products."""

    penalty_weight: float  # see `_trips_charged`
    noise: float  # random perturbation of the charges, as a share of what a compartment costs
    bias: Floats  # fleet × period: so many vehicles are free; or if negative, −1 − this many are allowed
    accepted_loss: float  # a product keeps its plan if the new one would lose more than this
    seed: int


class Candidate(NamedTuple):
    deliveries: Floats  # product × period of arrival
    value: Floats  # by product: profit before transport, less the penalties for missing targets
    usage: Usage  # of one path


@inner
def _no_charges(periods: int) -> DeliveryCosts:
    rows = np.zeros((3, periods))
    return DeliveryCosts(rows[0], rows[1], rows[2], np.zeros((periods, MOST_SLOTS + 2)))


@kernel
def relaxed_charges(
    costs: LinearCosts, grid: StateGrid, resources: Resources, multipliers: Multipliers, i: int
) -> DeliveryCosts:
    """Space and money are priced, not limited."""
    charges, f = _no_charges(len(resources.budget)), resources.fleet[i]
    slotted = grid.slot[i] > 0 and resources.compartment[f] > 0
    for t in range(len(resources.budget)):
        by_unit = 0.0 if slotted else multipliers.space[f, t] / (resources.compartment[f] or 1.0)
        charges.limit[t] = np.inf
        charges.surcharge[t] = by_unit + multipliers.money[costs.placed[i, t]] * costs.unit_cost[i, t]
        for k in range(MOST_SLOTS + 2 if slotted else 0):
            charges.charge[t, k] = k * multipliers.space[f, t]
    return charges


@kernel
def solve_subproblems(
    costs: LinearCosts,
    grid: StateGrid,
    resources: Resources,
    multipliers: Multipliers,
    rows: Ints,
    candidate: Candidate,
    excess: Floats,
) -> None:
    """Put each row's best plan and its value at these multipliers into `candidate`, and its units short
    beyond what its fill rate allows into `excess`."""
    for i in rows:
        charges = relaxed_charges(costs, grid, resources, multipliers, i)
        value = best_deliveries(costs, grid, i, charges, multipliers.shortage[i], candidate.deliveries[i])
        candidate.value[i] = value + multipliers.shortage[i] * costs.allowed_shortage[i]
        excess[i] = plan_value(costs, i, candidate.deliveries[i])[1]
        book_deliveries(costs, resources, candidate.usage, 0, i, candidate.deliveries[i], 1.0)


@in_place
def _trips_charged(load: float, per_vehicle: float, penalty_weight: float) -> float:
    """Vehicles paid for. At a weight of 1 that is whole ones; at 0 it is the exact fraction used; in between,
    a load pays for being far from whole vehicles, on either side."""
    if load <= 0:
        return 0.0
    exact = load / per_vehicle
    empty = max(trips_for(load, 0.0, per_vehicle) - exact, 0.0)
    if penalty_weight >= 1:
        return exact + empty
    return exact + penalty_weight * min(empty, (1 - empty) / (1 - penalty_weight))


@in_place
def _charges_given_the_rest(
    costs: LinearCosts, grid: StateGrid, resources: Resources, multipliers: Multipliers, usage: Usage,
    sweep: Sweep, i: int, charges: DeliveryCosts,
) -> None:  # fmt: skip
    """Fill `charges` with what product i's deliveries would add to the others' vehicles, and their limits."""
    f, weight, noise = resources.fleet[i], sweep.penalty_weight, sweep.noise
    size, per_vehicle, trip = resources.compartment[f], resources.per_vehicle[f], resources.trip_cost[f]
    for t in range(len(resources.budget)):
        shipment, bias = shipment_of(costs, resources, 0, i, t), sweep.bias[f, t]
        load = usage.load[0, f, t] - resources.free[f, t] - max(bias, 0.0) * per_vehicle
        charges.limit[t] = available(resources, usage, shipment)
        if bias < 0:
            charges.limit[t] = min(charges.limit[t], units_in((-1 - bias) * per_vehicle - load, size))
        scarcity = max(multipliers.space[f, t] - trip / per_vehicle, 0.0)
        by_unit = scarcity + (trip / per_vehicle if grid.slot[i] == 0 else 0.0)
        charges.surcharge[t] = multipliers.money[shipment.placed] * shipment.unit_cost + by_unit / (
            size or 1.0
        )
        charges.free[t] = charges.charge[t, 0] = 0.0
        if grid.slot[i] == 0:
            continue
        slots, paid = int(grid.largest[i, t] / grid.slot[i]) + 3, _trips_charged(load, per_vehicle, weight)
        if size == 0:
            # The first slot of a mixed load is what is left on the last vehicle.
            charges.free[t] = _trips_charged(load, per_vehicle, 1.0) * per_vehicle - load
            charges.surcharge[t] += (1 - weight + noise * (random.random() - 0.5)) * trip / per_vehicle
        for k in range(1, min(slots, MOST_SLOTS + 2)):
            if size == 0:
                charges.charge[t, k] = k * trip * weight
            else:
                perturbation = noise * (random.random() - random.random()) / per_vehicle
                fare = trip * (_trips_charged(load + k, per_vehicle, weight) - paid + perturbation)
                charges.charge[t, k] = max(fare, charges.charge[t, k - 1])


@kernel
def coordinate_descent(
    costs: LinearCosts, grid: StateGrid, resources: Resources, multipliers: Multipliers, rows: Ints,
    candidate: Candidate, sweep: Sweep,
) -> None:  # fmt: skip
    """Each row in turn takes its best plan within what the others leave."""
    if sweep.noise:
        random.seed(sweep.seed)
    periods, usage = len(resources.budget), candidate.usage
    charges, old = _no_charges(periods), np.empty(periods)
    for i in rows:
        f, plan = resources.fleet[i], candidate.deliveries[i]
        size, per_vehicle, trip = resources.compartment[f], resources.per_vehicle[f], resources.trip_cost[f]
        book_deliveries(costs, resources, usage, 0, i, plan, -1.0)
        _charges_given_the_rest(costs, grid, resources, multipliers, usage, sweep, i, charges)
        for t in range(periods):
            old[t] = plan[t]
        price, penalty = multipliers.shortage[i], costs.fill_rate_penalty[i]
        while True:
            best_deliveries(costs, grid, i, charges, price, plan)
            value, excess, lacking = plan_value(costs, i, plan)
            if excess <= 0 or price >= penalty:
                break
            price = min(max(PRICE_GROWTH * price, FIRST_PRICE * penalty), penalty)
        value -= penalty * max(excess, 0.0) + costs.closing_penalty[i] * lacking
        gain = value - candidate.value[i]
        for t in range(periods):
            load = usage.load[0, f, t] - resources.free[f, t]
            gain += trip * _trips_charged(load + space_for(old[t], size), per_vehicle, 1.0)
            gain -= trip * _trips_charged(load + space_for(plan[t], size), per_vehicle, 1.0)
        if gain < -sweep.accepted_loss:
            for t in range(periods):
                plan[t] = old[t]
        else:
            candidate.value[i] = value
        book_deliveries(costs, resources, usage, 0, i, plan, 1.0)
