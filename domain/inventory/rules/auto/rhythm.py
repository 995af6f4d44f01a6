"""How often a fleet should come in the long run, and what its space is then worth.

A trip's cost K is split into a price λ on space and a rest K − λC that a visit costs whatever it brings.
λ is the multiplier of "the load fits": 0 while vehicles go part empty, K/C where every visit fills them.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from domain.arrays import Floats, Ints
from domain.inventory.problem import Fleet, Problem
from domain.inventory.rules.auto.economics import Economics
from domain.inventory.rules.cover import cost_of_lack, inverse_loss
from domain.inventory.sizes import smallest_order

INTERVALS = np.array([1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 17, 21, 25, 30, 36, 45, 60, 90, 130], dtype=float)
# A product may be ordered for every visit, or for every so many.
MULTIPLES = np.array([1, 2, 3, 4, 6, 8, 12, 20], dtype=float)
MOST_SAMPLED = 400
HALVINGS = 8


@dataclass(frozen=True, eq=False)
class Rhythm:
    interval: int
    space_price: float
    visit_cost: float
    stock_costs: Floats
    """For each of `INTERVALS`, the money a period that the products cost, visits aside."""


def with_whole_vehicles(problem: Problem) -> Problem:
    """A vehicle that serves one product is restated as one big compartment. The product's own programme
    then pays for whole trips, and needs no timetable."""
    fleets = list(problem.fleets)
    for index in np.flatnonzero(np.bincount(problem.fleet + 1)[1:] == 1):
        fleet, first = fleets[index], problem.arrival[problem.fleet == index, 0].item()
        if not fleet.booked[first:].any():
            units = fleet.space_per_vehicle * (fleet.vehicle.compartment_capacity or 1)
            whole = {"capacity": None, "compartments": 1, "compartment_capacity": units}
            fleets[index] = replace(
                fleet, vehicle=fleet.vehicle.model_copy(update=whole), booked=fleet.vehicles_for(fleet.booked)
            )
    return replace(problem, fleets=tuple(fleets))


def rhythm_of(economics: Economics, fleet: Fleet, rows: Ints) -> Rhythm:
    if fleet.vehicle.compartments == 1:
        # No two products can share a trip, so there is nothing to time.
        return Rhythm(1, fleet.vehicle.cost, 0, np.zeros(len(INTERVALS)))
    sample = rows[np.argsort(economics.rate[rows], kind="stable")][:: -(-len(rows) // MOST_SAMPLED)]
    scale = economics.rate[rows].sum() / max(economics.rate[sample].sum(), 1e-12)
    costs, space, spending = _options(economics, fleet, sample)
    arrivals = economics.problem.arrival[rows][economics.chances[rows]]
    gap = np.ptp(arrivals) / max(len(np.unique(arrivals)) - 1, 1)
    allowed = (min(np.floor(gap), INTERVALS[-1]) <= INTERVALS) & (
        max(economics.stop[rows].max(), 1.2 * gap) >= INTERVALS
    )
    allowed &= (spending * scale * INTERVALS <= economics.problem.budget.mean()) | (allowed.cumsum() == 1)
    per_vehicle, trip = fleet.space_per_vehicle, fleet.vehicle.cost

    def at(price: float) -> tuple[Rhythm, float]:
        priced = costs + price * space
        choice = priced.argmin(axis=2)[:, :, None]
        stock_costs = np.take_along_axis(priced, choice, axis=2).sum(axis=(0, 2)) * scale
        visit = trip - price * per_vehicle if price < trip / per_vehicle else 0.0
        best = int(np.argmin(np.where(allowed, stock_costs + visit / INTERVALS, np.inf)))
        load = np.take_along_axis(space, choice, axis=2)[:, best].sum() * scale * INTERVALS[best]
        return Rhythm(int(INTERVALS[best]), price, visit, stock_costs), load

    low, high = 0.0, trip / per_vehicle
    rhythm, load = at(low)
    if load <= per_vehicle:
        return rhythm
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if at(middle)[1] > per_vehicle else (low, middle)
    return at(high)[0]


def _options(economics: Economics, fleet: Fleet, rows: Ints) -> tuple[Floats, Floats, float]:
    """Money and space a period, as product × interval × multiple, by the normal approximation; and the
    money a period that buying these products takes."""
    problem = economics.problem.take(rows)
    columns = (
        economics.rate[rows],
        np.sqrt((economics.sd[rows] ** 2).mean(axis=1)),
        economics.holding[rows].mean(axis=1),
        cost_of_lack(problem),
        problem.order_cost.mean(axis=1),
        problem.arrival[:, 0],
        problem.fill_rate,
        smallest_order(problem),
        np.minimum(problem.capacity, problem.max_order.max(axis=1)),
    )
    rate, sd, keep, lack, fixed, lead, target, least, most = (each[:, None, None] for each in columns)
    rate, interval = np.maximum(rate, 1e-12), INTERVALS[:, None]
    cycle = np.maximum(interval * MULTIPLES, least / rate)
    spread = np.maximum(sd * np.sqrt(lead + interval), 1e-12)
    z = ndtri(np.clip(lack / (lack + keep * cycle), 1e-3, 0.9999))
    safety = spread * (lack / cycle + keep) * np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
    if target.any():
        loss = (1 - np.minimum(target, 0.9999)) * rate * interval / spread
        safety = np.maximum(safety, (target > 0) * keep * spread * (inverse_loss(loss) + loss))
    unserved = np.maximum(rate - most / cycle, 0) * np.maximum(lack, 100 * keep * (target > 0))
    costs = fixed / cycle + keep * rate * (cycle - 1) / 2 + safety + unserved
    space = fleet.space_for(np.minimum(rate * cycle, most)) / cycle
    # The last option is not to stock the product at all.
    optional = (target == 0) & ~problem.backorder[:, None, None]
    costs[:, :, -1:] = np.where(optional, np.minimum(costs[:, :, -1:], lack * rate), costs[:, :, -1:])
    space[:, :, -1:] *= costs[:, :, -1:] != lack * rate
    return costs, space, float(problem.unit_cost.mean(axis=1) @ economics.rate[rows])
