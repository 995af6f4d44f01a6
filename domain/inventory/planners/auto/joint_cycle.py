"""The joint replenishment cycle: how often a fleet should come in the long run, and the price of its space.

A trip's cost K is split into a price λ on space and a rest K − λC that a visit costs whatever it brings.
λ is the multiplier of "the load fits": 0 while vehicles go part empty, K/C where every visit fills them.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from domain.arrays import Floats, Ints
from domain.inventory.ordering.sizes import smallest_orders
from domain.inventory.ordering.vehicles import booked_trips, space_for, units_in
from domain.inventory.planners.auto.economics import Economics
from domain.inventory.problem import Fleet, Problem
from domain.inventory.rules.formulas import HIGHEST_SERVICE, inverse_loss, unit_shortage_cost

INTERVALS = np.array([1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 17, 21, 25, 30, 36, 45, 60, 90, 130], dtype=float)
# A product may be ordered for every visit, or for every so many.
MULTIPLES = np.array([1, 2, 3, 4, 6, 8, 12, 20], dtype=float)
MOST_SAMPLED = 400
BISECTIONS = 8


@dataclass(frozen=True, eq=False)
class JointCycle:
    interval: int
    space_price: float
    visit_cost: float
    stock_costs: Floats
    """For each of `INTERVALS`, the money a period that the products cost, visits aside."""


def with_whole_vehicles(problem: Problem) -> Problem:
    """A vehicle that serves one product is restated as one big compartment. The product's own recursion
    then pays for whole trips, and needs no timetable."""
    fleets = list(problem.fleets)
    for index in np.flatnonzero(np.bincount(problem.fleet + 1)[1:] == 1):
        fleet, first = fleets[index], problem.arrival[problem.fleet == index, 0].item()
        if not fleet.booked[:, first:].any():
            units = float(units_in(fleet.space_per_vehicle, fleet.compartment))
            whole = {"capacity": None, "compartments": 1, "compartment_capacity": units}
            booked = booked_trips(fleet) * (np.arange(3) == 0)[:, None]
            fleets[index] = replace(fleet, vehicle=fleet.vehicle.model_copy(update=whole), booked=booked)
    return replace(problem, fleets=tuple(fleets))


def joint_cycle(economics: Economics, fleet: Fleet, rows: Ints) -> JointCycle:
    if fleet.vehicle.compartments == 1:
        # No two products can share a trip, so there is nothing to time.
        return JointCycle(1, fleet.vehicle.cost, 0, np.zeros(len(INTERVALS)))
    sample = rows[np.argsort(economics.rate[rows], kind="stable")][:: -(-len(rows) // MOST_SAMPLED)]
    scale = economics.rate[rows].sum() / max(economics.rate[sample].sum(), 1e-12)
    costs, space, spending = _options(economics, fleet, sample)
    arrivals = economics.problem.arrival[rows][economics.opportunities[rows]]
    gap = np.ptp(arrivals) / max(len(np.unique(arrivals)) - 1, 1)
    allowed = (min(np.floor(gap), INTERVALS[-1]) <= INTERVALS) & (
        max(economics.stop[rows].max(), 1.2 * gap) >= INTERVALS
    )
    allowed &= (spending * scale * INTERVALS <= economics.problem.budget.mean()) | (allowed.cumsum() == 1)
    per_vehicle, trip = fleet.space_per_vehicle, fleet.vehicle.cost

    def at(price: float) -> tuple[JointCycle, float]:
        priced = costs + price * space
        choice = priced.argmin(axis=2)[:, :, None]
        stock_costs = np.take_along_axis(priced, choice, axis=2).sum(axis=(0, 2)) * scale
        visit = trip - price * per_vehicle if price < trip / per_vehicle else 0.0
        best = int(np.argmin(np.where(allowed, stock_costs + visit / INTERVALS, np.inf)))
        load = np.take_along_axis(space, choice, axis=2)[:, best].sum() * scale * INTERVALS[best]
        return JointCycle(int(INTERVALS[best]), price, visit, stock_costs), load

    low, high = 0.0, trip / per_vehicle
    cycle, load = at(low)
    if load <= per_vehicle:
        return cycle
    for _ in range(BISECTIONS):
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
        unit_shortage_cost(problem),
        problem.order_cost.mean(axis=1),
        problem.arrival[:, 0],
        problem.fill_rate,
        smallest_orders(problem),
        np.minimum(problem.capacity, problem.max_order.max(axis=1)),
    )
    rate, sd, holding_cost, shortage, fixed, lead, target, least, most = (
        each[:, None, None] for each in columns
    )
    rate, interval = np.maximum(rate, 1e-12), INTERVALS[:, None]
    cycle = np.maximum(interval * MULTIPLES, least / rate)
    spread = np.maximum(sd * np.sqrt(lead + interval), 1e-12)
    z = ndtri(np.clip(shortage / (shortage + holding_cost * cycle), 1e-3, HIGHEST_SERVICE))
    safety = spread * (shortage / cycle + holding_cost) * np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
    if target.any():
        loss = (1 - np.minimum(target, HIGHEST_SERVICE)) * rate * interval / spread
        safety = np.maximum(safety, (target > 0) * holding_cost * spread * (inverse_loss(loss) + loss))
    unserved = np.maximum(rate - most / cycle, 0) * np.maximum(shortage, 100 * holding_cost * (target > 0))
    costs = fixed / cycle + holding_cost * rate * (cycle - 1) / 2 + safety + unserved
    space = space_for(np.minimum(rate * cycle, most), fleet.compartment) / cycle
    # The last option is not to stock the product at all.
    optional = (target == 0) & ~problem.backorder[:, None, None]
    costs[:, :, -1:] = np.where(optional, np.minimum(costs[:, :, -1:], shortage * rate), costs[:, :, -1:])
    space[:, :, -1:] *= costs[:, :, -1:] != shortage * rate
    return costs, space, float(problem.unit_cost.mean(axis=1) @ economics.rate[rows])
