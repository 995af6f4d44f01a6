"""The joint replenishment cycle: how often a fleet should come in the long run, and the price of its space.

A trip's cost K is split into a price λ on space and a rest K − λC that a visit costs whatever it brings.
λ is the multiplier of "the load fits": 0 while vehicles go part empty, K/C where every visit fills them.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri

from domain.arrays import Flags, Floats, Ints
from domain.inventory.ordering.sizes import smallest_orders
from domain.inventory.ordering.vehicles import MEASURES, SPACE, booked_trips, space_for, units_in
from domain.inventory.planners.auto.economics import Economics
from domain.inventory.planners.auto.shared import by_measures
from domain.inventory.problem import Fleet, Problem
from domain.inventory.problem.arrays import Vendor
from domain.inventory.rules.formulas import HIGHEST_SERVICE, inverse_loss, unit_shortage_cost

INTERVALS = np.array([1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 17, 21, 25, 30, 36, 45, 60, 90, 130], dtype=float)
# A product may be ordered for every visit, or for every so many.
MULTIPLES = np.array([1, 2, 3, 4, 6, 8, 12, 20], dtype=float)
MOST_SAMPLED = 400
BISECTIONS = 8
# The safety stocks, in deviations, among which a product with a shelf life chooses.
SAFETY_FACTORS = np.array([-1, -0.5, 0, 0.5, 1, 1.5, 2, 2.5, 3])


@dataclass(frozen=True, eq=False)
class JointCycle:
    interval: int
    space_price: float
    visit_cost: float
    stock_costs: Floats
    """For each of `INTERVALS`, the money a period that the products cost, visits aside."""
    implied_cost: float = 0
    """The part of `visit_cost` that stands for a supplier's threshold, and is never paid."""
    aim: float = 0
    """That threshold."""


def with_whole_vehicles(problem: Problem) -> Problem:
    """A vehicle that serves one product is restated as one big compartment. The product's own recursion
    then pays for whole trips, and needs no timetable."""
    fleets = list(problem.fleets)
    for index in np.flatnonzero(np.bincount(problem.fleet + 1)[1:] == 1):
        fleet, row = fleets[index], problem.fleet == index
        first = problem.arrival[row, 0].item()
        if not fleet.booked[:, first:].any():
            sizes = np.array([1, problem.weight[row].item(), problem.volume[row].item()])
            units = (units_in(fleet.limits, fleet.compartment) / np.maximum(sizes, 1e-30)).min()
            whole: dict[str, float | None] = {"compartments": 1, "compartment_capacity": float(units)}
            whole |= dict.fromkeys(("capacity", "max_weight", "max_volume"))
            booked = booked_trips(fleet) * (np.arange(MEASURES) == SPACE)[:, None]
            fleets[index] = replace(fleet, vehicle=fleet.vehicle.model_copy(update=whole), booked=booked)
    return replace(problem, fleets=tuple(fleets))


def joint_cycle(economics: Economics, fleet: Fleet, rows: Ints) -> JointCycle:
    if fleet.vehicle.compartments == 1:
        # No two products can share a trip, so there is nothing to time.
        return JointCycle(1, fleet.vehicle.cost, 0, np.zeros(len(INTERVALS)))
    costs, space, scale, allowed = _sampled_options(
        economics, rows, economics.problem.arrival, fleet.compartment
    )
    per_vehicle, trip = 1 if by_measures(fleet) else fleet.space_per_vehicle, fleet.vehicle.cost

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


def vendor_cycle(economics: Economics, vendor: Vendor, rows: Ints, trip_cost: float) -> JointCycle:
    """The best interval between a supplier's orders, each of which also costs `trip_cost`.

    A threshold that binds is priced as the fixed cost at which that interval would be chosen freely.
    """
    periods = np.broadcast_to(np.arange(economics.problem.horizon), economics.problem.price.shape)
    costs, _, scale, allowed = _sampled_options(economics, rows, periods, 0)
    stock_costs = costs.min(axis=2).sum(axis=0) * scale
    each = np.minimum(economics.problem.unit_cost[rows].mean(axis=1), economics.ahead.usual_cost[rows])
    values = each @ economics.rate[rows] * INTERVALS
    lawful = allowed & ((values >= vendor.min_value) | (allowed[::-1].cumsum()[::-1] == 1))
    paid = trip_cost + vendor.fee * (values < vendor.free_from)
    best = int(np.argmin(np.where(lawful, stock_costs + paid / INTERVALS, np.inf)))
    if not (shorter := np.flatnonzero(allowed[:best])).size:
        return JointCycle(int(INTERVALS[best]), 0, paid[best], stock_costs)
    even = (stock_costs[best] - stock_costs[shorter]) / (1 / INTERVALS[shorter] - 1 / INTERVALS[best])
    implied, aim = max(even.max() - paid[best], 0), vendor.min_value
    if values[best] >= vendor.free_from and lawful[shorter[-1]]:
        implied, aim = min(implied, vendor.fee), vendor.free_from
    return JointCycle(
        int(INTERVALS[best]), 0, paid[best] + implied * (aim > 0), stock_costs, implied * (aim > 0), aim
    )


def _sampled_options(
    economics: Economics, rows: Ints, slots: Ints, compartment: float
) -> tuple[Floats, Floats, float, Flags]:
    """The `_options` of a sample of the rows, its scale, and which of `INTERVALS` are possible.

    `slots` is the period of the visit that each order belongs to.
    """
    sample = rows[np.argsort(economics.rate[rows], kind="stable")][:: -(-len(rows) // MOST_SAMPLED)]
    scale = economics.rate[rows].sum() / max(economics.rate[sample].sum(), 1e-12)
    costs, space, spending = _options(economics, compartment, sample)
    visits = slots[rows][economics.opportunities[rows]]
    gap = np.ptp(visits) / max(len(np.unique(visits)) - 1, 1)
    allowed = (min(np.floor(gap), INTERVALS[-1]) <= INTERVALS) & (
        max(economics.stop[rows].max(), 1.2 * gap) >= INTERVALS
    )
    allowed &= (spending * scale * INTERVALS <= economics.problem.budget.mean()) | (allowed.cumsum() == 1)
    return costs, space, scale, allowed


def _normal_loss(z: Floats) -> Floats:
    return np.exp(-np.minimum(z * z, 1e3) / 2) / np.sqrt(2 * np.pi) - z * ndtr(-z)


def _options(economics: Economics, compartment: float, rows: Ints) -> tuple[Floats, Floats, float]:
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
    if problem.shelf_life.any():
        life, waste = (
            each[:, None, None]
            for each in (problem.shelf_life, problem.unit_cost.mean(axis=1) + problem.waste_cost)
        )
        covered, ageing = np.minimum(cycle, life), np.maximum(sd * np.sqrt(lead + life), 1e-12)
        perishing = [
            (
                shortage * spread * _normal_loss(z)
                + waste * ageing * _normal_loss((rate * (life - covered) - z * spread) / ageing)
            )
            / cycle
            + holding_cost * spread * max(z, 0)
            for z in SAFETY_FACTORS
        ]
        lost = np.maximum(shortage, waste * (target > 0)) * rate * (1 - covered / cycle)
        safety = np.where(
            life > 0, np.maximum(np.min(perishing, axis=0), safety * (target > 0)) + lost, safety
        )
    unserved = np.maximum(rate - most / cycle, 0) * np.maximum(shortage, 100 * holding_cost * (target > 0))
    costs = fixed / cycle + holding_cost * rate * (cycle - 1) / 2 + safety + unserved
    space = space_for(np.minimum(rate * cycle, most), compartment) * economics.bulk[rows, None, None] / cycle
    # The last option is not to stock the product at all.
    optional = (target == 0) & ~problem.backorder[:, None, None]
    costs[:, :, -1:] = np.where(optional, np.minimum(costs[:, :, -1:], shortage * rate), costs[:, :, -1:])
    space[:, :, -1:] *= costs[:, :, -1:] != shortage * rate
    return costs, space, float(problem.unit_cost.mean(axis=1) @ economics.rate[rows])
