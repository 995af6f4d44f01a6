"""The vehicles and money that products share: how much there is, how much is left, and using it up."""

from typing import NamedTuple

import numpy as np

from domain.arrays import Floats, Ints, jitable
from domain.inventory.ordering.prices import affordable, most_affordable, purchase_cost
from domain.inventory.ordering.sizes import allowed_at_most, smallest_orders
from domain.inventory.ordering.vehicles import (
    MEASURES,
    SPACE,
    VOLUME,
    WEIGHT,
    free_space,
    most_load,
    most_space,
    space_for,
    units_in,
)
from domain.inventory.problem import Problem
from domain.inventory.problem.calendar import at_arrival


class Resources(NamedTuple):
    """By fleet unless noted. The last fleet is free and has no limit: it is for products with no vehicle."""

    fleet: Ints  # by product
    trip_cost: Floats
    per_vehicle: Floats  # space
    compartment: Floats  # units; 0 for mixed loads
    free: Floats  # × period of arrival: space left on vehicles that come anyway
    most: Floats  # × period of arrival: space for new orders
    budget: Floats  # by period of the order


class Usage(NamedTuple):
    """What new orders have taken. Each path has the resources to itself."""

    load: Floats  # path × fleet × period of arrival
    spent: Floats  # path × period of the order


class Shipment(NamedTuple):
    """An order of one product on one path, but for its quantity."""

    path: int
    fleet: int
    placed: int
    arrival: int
    unit_cost: float
    aboard: float  # units that the product's other new orders bring in the same delivery


def resources_of(problem: Problem) -> Resources:
    fleets, none = problem.fleets, np.zeros(problem.horizon)
    return Resources(
        fleet=np.where(problem.fleet >= 0, problem.fleet, len(fleets)),
        trip_cost=np.array([*(fleet.vehicle.cost for fleet in fleets), 0.0]),
        per_vehicle=np.array([*(fleet.space_per_vehicle for fleet in fleets), 1.0]),
        compartment=np.array([*(fleet.compartment for fleet in fleets), 0.0]),
        free=np.array([*map(free_space, fleets), none]),
        most=np.array([*map(most_space, fleets), none + np.inf]),
        budget=problem.budget.astype(float),
    )


def no_usage(resources: Resources, paths: int = 1) -> Usage:
    return Usage(np.zeros((paths, *resources.free.shape)), np.zeros((paths, len(resources.budget))))


@jitable
def available(resources: Resources, usage: Usage, shipment: Shipment) -> float:
    """The most units that the vehicles and the money that are left allow."""
    path, fleet, placed, arrival, unit_cost, aboard = shipment
    compartment = resources.compartment[fleet]
    space = resources.most[fleet, arrival] - usage.load[path, fleet, arrival] + space_for(aboard, compartment)
    money = resources.budget[placed] - usage.spent[path, placed]
    return min(units_in(space, compartment) - aboard, affordable(money, unit_cost))


@jitable
def book(resources: Resources, usage: Usage, shipment: Shipment, quantity: float, sign: float) -> None:
    """Use up what this quantity takes, or with a `sign` of −1 give it back."""
    path, fleet, placed, arrival, unit_cost, aboard = shipment
    compartment = resources.compartment[fleet]
    space = space_for(aboard + quantity, compartment) - space_for(aboard, compartment)
    usage.load[path, fleet, arrival] += sign * space
    usage.spent[path, placed] += sign * purchase_cost(quantity, unit_cost)


def order_limits(problem: Problem) -> Floats:
    """Product × period: what `max_order`, the budget and the vehicles allow if nothing else is ordered."""
    limit = np.minimum(problem.max_order, most_affordable(problem))
    if not problem.fleets:
        return limit
    most = problem.by_fleet(most_load, np.full((MEASURES, problem.horizon), np.inf))
    units = units_in(most[:, SPACE], problem.compartment[:, None])
    for measure, size in ((WEIGHT, problem.weight[:, None]), (VOLUME, problem.volume[:, None])):
        units = np.minimum(units, np.where(size > 0, most[:, measure] / np.where(size > 0, size, 1), np.inf))
    return np.minimum(limit, at_arrival(problem, units))


def largest_orders(problem: Problem) -> Floats:
    """Product × period: the largest order that all terms allow if nothing else is ordered or in stock."""
    limit = np.minimum(order_limits(problem), problem.capacity[:, None])
    largest = allowed_at_most(limit, problem.pack_size[:, None], smallest_orders(problem)[:, None])
    return np.where(problem.can_order, largest, 0)
