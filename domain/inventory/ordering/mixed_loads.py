"""The allocator for vehicles that are limited by weight or volume too. Compiled.

It uses a surrogate constraint (Glover 1965): a unit's space is a weighted mean of the shares that it takes of
each of the vehicle's limits. The fullest measure alone is tried first, which is exact if the others then fit.
The last attempt charges each unit its largest share, which always fits.

`holds` is load × measure.
"""

import numpy as np

from domain.arrays import Record, Records
from domain.compiled import in_place
from domain.inventory.ordering.allocation import SUM_ERROR, Line, Load, allocate
from domain.inventory.ordering.vehicles import MEASURES, SPACE, WEIGHT, space_for, trips_for

ATTEMPTS = 5
# After an attempt that did not fit, units are taken to be this much larger than would just have done.
MARGIN = 1.01


class Hold(Record):
    """One measure of a load."""

    limit: float  # of one vehicle; infinity if it has none
    free: float  # on vehicles that come anyway
    most: float  # in all
    taken: float
    weight: float  # in the surrogate constraint


class Cargo(Line):
    weight: float  # of a unit
    volume: float


class MixedLoad(Load):
    by_measures: bool  # its space is the share of a vehicle, and is set here
    scale: float  # of its units' space


@in_place
def measure_of(line: Cargo, size: float, measure: int) -> float:
    if measure == SPACE:
        return space_for(size, line.compartment)
    return size * (line.weight if measure == WEIGHT else line.volume)


@in_place
def trips_with(hold: Records, line: Cargo, size: float, instead_of: float) -> float:
    """The trips that a load needs if this line has another size; infinity if they are too many."""
    trips = 0.0
    for measure in range(MEASURES):
        own = hold[measure]
        taken = own.taken + measure_of(line, size, measure) - measure_of(line, instead_of, measure)
        if size > instead_of and taken > own.most * (1 + SUM_ERROR):
            return np.inf
        if taken > SUM_ERROR * own.taken and own.limit < np.inf:
            trips = max(trips, trips_for(taken, own.free, own.limit))
    return trips


@in_place
def weigh(lines: Records, load: Load, hold: Records) -> None:
    """Set `taken` to what the load's lines are `granted`."""
    for measure in range(MEASURES):
        hold[measure].taken = 0.0
        for index in range(load.first, load.stop):
            hold[measure].taken += measure_of(lines[index], lines[index].granted, measure)


@in_place
def _restate(lines: Records, curves: Records, load: MixedLoad, hold: Records, by_largest: bool) -> None:
    load.per_vehicle, load.free, load.most = 1.0, np.inf if by_largest else 0.0, np.inf if by_largest else 0.0
    for measure in range(MEASURES):
        own = hold[measure]
        if by_largest and own.limit < np.inf:
            load.free, load.most = min(load.free, own.free / own.limit), min(load.most, own.most / own.limit)
        elif own.weight > 0:
            load.free += own.weight * own.free / own.limit
            load.most += own.weight * own.most / own.limit
    for index in range(load.first, load.stop):
        line = lines[index]
        line.bulk = 0.0
        for measure in range(MEASURES):
            share = measure_of(line, 1.0, measure) / hold[measure].limit
            line.bulk = (
                max(line.bulk, share) if by_largest else line.bulk + load.scale * hold[measure].weight * share
            )
        for place in range(line.options):
            curves[index, place].space = curves[index, place].size * line.bulk


@in_place
def _reweigh(hold: Records, only_the_fullest: bool) -> None:
    """Weights in proportion to the vehicles that each measure fills."""
    fullest, total = 0, 0.0
    for measure in range(MEASURES):
        hold[measure].weight = max(hold[measure].taken - hold[measure].free, 0.0) / hold[measure].limit
        hold[measure].weight += SUM_ERROR / hold[measure].limit
        total += hold[measure].weight
        fullest = measure if hold[measure].weight > hold[fullest].weight else fullest
    for measure in range(MEASURES):
        hold[measure].weight = (
            1.0 * (measure == fullest) if only_the_fullest else hold[measure].weight / total
        )


@in_place
def _overflow(lines: Records, load: MixedLoad, hold: Records) -> float:
    """The factor by which the fullest measure passes the trips that were paid for; 0 if all fit."""
    space = worst = 0.0
    for index in range(load.first, load.stop):
        space += lines[index].granted * lines[index].bulk
    trips = trips_for(space, load.free, 1.0) if load.trip_cost > 0 else np.inf
    for measure in range(MEASURES):
        own = hold[measure]
        room = min(own.free + trips * own.limit, own.most) if own.limit < np.inf else np.inf
        if own.taken > room * (1 + SUM_ERROR):
            worst = max(worst, min(own.taken / room, 2.0))
    return worst


@in_place
def allocate_mixed(
    lines: Records, curves: Records, loads: Records, holds: Records, budget: float
) -> tuple[float, float]:
    """As `allocate`. It also sets each hold's `taken`."""
    for index in range(len(loads)):
        load = loads[index]
        if load.by_measures:
            for place in range(load.first, load.stop):
                lines[place].granted = curves[place, lines[place].options - 1].size
            load.scale = 1.0
            weigh(lines, load, holds[index])
            _reweigh(holds[index], True)
            _restate(lines, curves, load, holds[index], False)
    cost = shadow = 0.0
    for attempt in range(1, ATTEMPTS + 1):
        cost, shadow = allocate(lines, curves, loads, budget)
        fits = True
        for index in range(len(loads)):
            load, hold = loads[index], holds[index]
            weigh(lines, load, hold)
            if load.by_measures and attempt < ATTEMPTS:
                overflow = _overflow(lines, load, hold)
                fits &= overflow == 0
                if overflow > 0 and attempt == 1:
                    _reweigh(hold, False)
                load.scale *= overflow * MARGIN if overflow > 0 and attempt > 1 else 1.0
        if fits:
            break
        for index in range(len(loads)):
            if loads[index].by_measures:
                _restate(lines, curves, loads[index], holds[index], attempt == ATTEMPTS - 1)
    return cost, shadow
