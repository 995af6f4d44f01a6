"""The space that deliveries take and the trips that they need. Space is in compartments, or else in units."""

from typing import Any

import numpy as np

from domain.arrays import Floats, jitable, where
from domain.inventory.ordering.sizes import TOLERANCE, up_to_multiple
from domain.inventory.problem import Fleet, Problem


@jitable
def space_for(quantity: Any, compartment: Any) -> Any:
    """`compartment` is its size in units, or 0 for mixed loads."""
    return where(
        compartment > 0, trips_for(quantity, 0.0, where(compartment > 0, compartment, 1.0)), quantity
    )


@jitable
def units_in(space: Any, compartment: Any) -> Any:
    return space * where(compartment > 0, compartment, 1.0)


@jitable
def trips_for(load: Any, free: Any, per_vehicle: Any) -> Any:
    """The trips that a load needs once it has filled the `free` space on vehicles that come anyway."""
    trips = up_to_multiple(where(load > free, load - free, 0.0) / per_vehicle, 1.0)
    # A small load needs a trip even if it is within the tolerance of a huge vehicle.
    return where((trips == 0) & (load - free > TOLERANCE * (1 + load)), 1.0, trips)


def booked_trips(fleet: Fleet) -> Floats:
    """By period: the trips that open orders need."""
    return trips_for(fleet.booked, 0, fleet.space_per_vehicle)


def free_space(fleet: Fleet) -> Floats:
    """By period: the space left on the vehicles that bring open orders."""
    return np.maximum(booked_trips(fleet) * fleet.space_per_vehicle - fleet.booked, 0)


def most_trips(fleet: Fleet) -> Floats:
    """By period: the trips that new orders may add."""
    limit = np.inf if fleet.vehicle.max_per_period is None else fleet.vehicle.max_per_period
    return np.maximum(limit - booked_trips(fleet), 0)


def most_space(fleet: Fleet) -> Floats:
    """By period: the space that new orders may take."""
    return free_space(fleet) + most_trips(fleet) * fleet.space_per_vehicle


def space_taken(problem: Problem, deliveries: Floats) -> Floats:
    """By fleet, from deliveries by product. Both have an axis of periods, and perhaps one of paths."""
    space = np.zeros((len(problem.fleets), *deliveries.shape[1:]))
    for index in np.unique(problem.fleet[problem.fleet >= 0]):
        aboard = deliveries[problem.fleet == index]
        space[index] = space_for(aboard, problem.fleets[index].compartment).sum(axis=0)
    return space


def extra_trips(problem: Problem, space: Floats) -> Floats:
    """The trips that the `space_taken` needs, beyond those of the open orders."""
    trips = np.zeros(space.shape)
    for index, fleet in enumerate(problem.fleets):
        trips[index] = trips_for(space[index].T, free_space(fleet), fleet.space_per_vehicle).T
    return trips


def transport_cost(problem: Problem, space: Floats) -> Floats:
    """Fleet × path, from the `space_taken` on each path."""
    costs = np.array([fleet.vehicle.cost for fleet in problem.fleets], dtype=float)
    return costs[:, None] * extra_trips(problem, space).sum(axis=1)
