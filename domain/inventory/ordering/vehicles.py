"""What deliveries take of their vehicles, and the trips that they need.

A load has three measures: space, weight and volume. Space is in compartments, or else in units. Goods can be
split between trips, so a load needs as many as its fullest measure does.
"""

from typing import Any

import numpy as np

from domain.arrays import Floats, jitable, where
from domain.inventory.ordering.sizes import TOLERANCE, up_to_multiple
from domain.inventory.problem import Fleet, Problem
from domain.inventory.problem.arrays import UNLIMITED
from domain.inventory.terms import Vehicle

MEASURES = 3
SPACE, WEIGHT, VOLUME = range(MEASURES)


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


def load_of(deliveries: Floats, vehicle: Vehicle, weight: Floats, volume: Floats) -> Floats:
    """By measure, from deliveries by row. A measure that the vehicle does not limit is 0."""
    load = np.zeros((MEASURES, *deliveries.shape[1:]))
    if vehicle.capacity or vehicle.compartments:
        load[SPACE] = space_for(deliveries, vehicle.compartment_capacity or 0).sum(axis=0)
    for measure, limit, size in ((WEIGHT, vehicle.max_weight, weight), (VOLUME, vehicle.max_volume, volume)):
        if limit:
            load[measure] = np.tensordot(size, deliveries, 1)
    return load


def unit_loads(problem: Problem) -> Floats:
    """Row × measure: what a unit takes of its vehicle, or for space a compartment; 0 if there is no limit."""
    limited = problem.by_fleet(lambda fleet: fleet.limits < UNLIMITED, np.zeros(MEASURES))
    return limited * np.column_stack([np.ones(len(limited)), problem.weight, problem.volume])


def booked_trips(fleet: Fleet) -> Floats:
    """By period: the trips that open orders need."""
    return trips_for(fleet.booked, 0, fleet.limits[:, None]).max(axis=0)


def free_load(fleet: Fleet) -> Floats:
    """Measure × period: what is left on the vehicles that bring open orders."""
    return np.maximum(booked_trips(fleet) * fleet.limits[:, None] - fleet.booked, 0)


def most_trips(fleet: Fleet) -> Floats:
    """By period: the trips that new orders may add."""
    limit = np.inf if fleet.vehicle.max_per_period is None else fleet.vehicle.max_per_period
    return np.maximum(limit - booked_trips(fleet), 0)


def most_load(fleet: Fleet) -> Floats:
    """Measure × period: what new orders may take."""
    return free_load(fleet) + most_trips(fleet) * fleet.limits[:, None]


def free_space(fleet: Fleet) -> Floats:
    return free_load(fleet)[SPACE]


def most_space(fleet: Fleet) -> Floats:
    return most_load(fleet)[SPACE]


def loads_of(problem: Problem, deliveries: Floats) -> Floats:
    """Fleet × measure, from deliveries by row. Both go on by period, and perhaps by path."""
    loads = np.zeros((len(problem.fleets), MEASURES, *deliveries.shape[1:]))
    for index in np.unique(problem.fleet[problem.fleet >= 0]):
        own, vehicle = problem.fleet == index, problem.fleets[index].vehicle
        loads[index] = load_of(deliveries[own], vehicle, problem.weight[own], problem.volume[own])
    return loads


def added_trips(fleet: Fleet, load: Floats) -> Floats:
    """By period (× path): the trips that the fleet's load needs, beyond those of the open orders."""
    return trips_for(load.T, free_load(fleet).T, fleet.limits).max(axis=-1).T


def extra_trips(problem: Problem, loads: Floats) -> Floats:
    """The `added_trips` of every fleet."""
    trips = np.zeros(loads[:, SPACE].shape)
    for index, fleet in enumerate(problem.fleets):
        trips[index] = added_trips(fleet, loads[index])
    return trips


def transport_cost(problem: Problem, loads: Floats) -> Floats:
    """Fleet × path, from the `loads_of` each path."""
    costs = np.array([fleet.vehicle.cost for fleet in problem.fleets], dtype=float)
    return costs[:, None] * extra_trips(problem, loads).sum(axis=1)
