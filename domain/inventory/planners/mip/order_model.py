"""The ordering side of the programme: order sizes, vehicles and the budget."""

from dataclasses import dataclass

import numpy as np

from domain.arrays import Flags, Floats, Ints
from domain.inventory.ordering.sizes import smallest_orders
from domain.inventory.ordering.vehicles import (
    SPACE,
    extra_trips,
    free_load,
    loads_of,
    most_trips,
    space_for,
    unit_loads,
)
from domain.inventory.planners.mip.model import ABSENT, Answer, MipModel
from domain.inventory.problem import Problem
from domain.inventory.problem.calendar import at_arrival, by_arrival


@dataclass(frozen=True, eq=False)
class OrderModel:
    """Columns are product × period, of the order unless noted."""

    problem: Problem
    mip: MipModel
    unit: Floats
    """By product: a typical quantity."""
    quantity: Ints
    placed: Ints
    """1 if there is an order. Present where an order has a fixed cost, a least size, a vehicle or
    one of the buying terms."""
    compartments: Ints  # by period of arrival
    trips: Ints  # fleet × period of arrival
    budget: Ints
    """Rows, by period. They count each order at its `unit_cost`."""

    def add_deliveries(self, rows: Ints, factor: float = 1) -> None:
        """Add each order to its product's row of its arrival. `rows` is product × period × scenario."""
        arrival = np.minimum(self.problem.arrival, self.problem.horizon - 1)[:, :, None]
        rows = rows[self.problem.stock_row]
        self.mip.add(np.take_along_axis(rows, arrival, axis=1), self.quantity[:, :, None], factor)

    def orders(self, answer: Answer) -> Floats:
        """Without the tiny quantities that the solver's tolerance lets through unpaid."""
        orders = np.where(
            (self.placed != ABSENT) & (answer.of(self.placed) < 0.5), 0, answer.of(self.quantity)
        )
        paid = np.rint(answer.of(self.compartments)) * self.problem.compartment[:, None]
        orders = np.minimum(
            orders, at_arrival(self.problem, np.where(self.compartments != ABSENT, paid, np.inf))
        )
        return np.where(orders > 1e-7 * self.unit[:, None], orders, 0)

    def start(self, orders: Floats) -> dict[int, float]:
        """The values of the whole columns under these orders."""
        deliveries = by_arrival(self.problem, orders[:, :, None])
        size = self.problem.compartment[:, None]
        start: dict[int, float] = {}
        for columns, values in (
            (self.quantity, orders),
            (self.placed, orders > 0),
            (self.compartments, space_for(deliveries[:, :, 0], size)),
            (self.trips, extra_trips(self.problem, loads_of(self.problem, deliveries))[:, :, 0]),
        ):
            whole = np.append(self.mip.whole, False)[columns]
            start.update(zip(columns[whole].tolist(), values[whole].astype(float).tolist(), strict=True))
        return start


def order_model(problem: Problem, largest: Floats, unit: Floats, in_packs: Flags) -> OrderModel:
    """`largest` bounds each order, and `in_packs` marks the products whose packs must be counted."""
    mip, possible = MipModel(), largest > 0
    # Packs too small for the solver to count are left to rounding.
    in_packs = in_packs & (unit <= 1e6 * problem.pack_size)
    quantity = mip.columns(
        possible,
        gain=-problem.unit_cost,
        upper=largest * (1 + 1e-12),
        unit=np.where(in_packs, problem.pack_size, unit)[:, None],
        whole=in_packs[:, None],
    )
    smallest = smallest_orders(problem)
    indivisible = (smallest > problem.pack_size) | (problem.fleet >= 0) | (problem.vendor >= 0)
    indivisible |= problem.has_price_breaks
    switched = possible & ((problem.order_cost > 0) | indivisible[:, None])
    placed = mip.columns(switched, gain=-problem.order_cost, upper=1, whole=True)
    at_most = mip.rows(switched, upper=0)
    mip.add(at_most, quantity)
    mip.add(at_most, placed, -largest)
    at_least = mip.rows(switched & (smallest > 0)[:, None], lower=0)
    mip.add(at_least, quantity)
    mip.add(at_least, placed, -smallest[:, None])
    budget = mip.rows(np.isfinite(problem.budget), upper=problem.budget)
    mip.add(budget, quantity, problem.unit_cost)

    size = problem.compartment[:, None]
    arriving = by_arrival(problem, largest[:, :, None])[:, :, 0]
    divided = (size > 0) & (arriving > 0)
    compartments = mip.columns(divided, upper=np.maximum(space_for(arriving, size), 1), whole=True)
    holds = mip.rows(divided, upper=0)
    mip.add(at_arrival(problem, holds), quantity)
    mip.add(holds, compartments, -size)
    needs_one = mip.rows(possible & (size > 0), upper=0)
    mip.add(needs_one, placed)
    mip.add(needs_one, at_arrival(problem, compartments), -1)

    trips, sizes = np.full((len(problem.fleets), problem.horizon), ABSENT), unit_loads(problem)
    for index in np.unique(problem.fleet[problem.fleet >= 0]):
        fleet, on = problem.fleets[index], problem.fleet == index
        used, free = arriving[on].any(axis=0), free_load(fleet)
        trips[index] = mip.columns(used, gain=-fleet.vehicle.cost, upper=most_trips(fleet), whole=True)
        arrival = np.minimum(problem.arrival[on], problem.horizon - 1)
        for measure in np.flatnonzero(sizes[on].any(axis=0)):
            load = mip.rows(used, upper=free[measure])
            mip.add(load, trips[index], -fleet.limits[measure])
            if measure == SPACE and fleet.vehicle.compartments:
                mip.add(load, compartments[on])
            else:
                mip.add(load[arrival], quantity[on], sizes[on, measure, None])
        # Without this, the relaxation would pay for a fraction of a vehicle.
        full = ((free.T[arrival] <= 0) & (sizes[on, None] > 0)).any(axis=2)
        needs_trip = mip.rows(possible[on] & full, upper=0)
        mip.add(needs_trip, placed[on])
        mip.add(needs_trip, trips[index][arrival], -1)
    return OrderModel(problem, mip, unit, quantity, placed, compartments, trips, budget)
