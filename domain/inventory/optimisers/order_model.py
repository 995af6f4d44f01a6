"""The ordering side of the programme: order sizes, vehicles and the budget."""

from dataclasses import dataclass

import numpy as np

from domain.arrays import Flags, Floats, Ints
from domain.inventory.ledger import by_arrival, extra_vehicles, space_taken
from domain.inventory.optimisers.programme import ABSENT, Programme
from domain.inventory.optimisers.sizes import at_arrival, by_fleet, free_space, most_space, smallest_orders
from domain.inventory.optimisers.solver import Answer
from domain.inventory.problem import DUST, Problem


@dataclass(frozen=True, eq=False)
class OrderModel:
    """Columns are product × period, of the order unless noted."""

    problem: Problem
    programme: Programme
    unit: Floats
    """By product: a typical quantity."""
    quantity: Ints
    placed: Ints
    """1 if there is an order. Present where an order has a fixed cost, a least size or a vehicle."""
    compartments: Ints  # by period of arrival
    trips: Ints  # fleet × period of arrival

    def add_deliveries(self, rows: Ints, factor: float = 1) -> None:
        """Add each order to the row of its arrival. `rows` is product × period × scenario."""
        arrival = np.minimum(self.problem.arrival, self.problem.horizon - 1)[:, :, None]
        self.programme.add(np.take_along_axis(rows, arrival, axis=1), self.quantity[:, :, None], factor)

    def orders(self, answer: Answer) -> Floats:
        """The solver's tolerance lets a sliver ride free on an order or compartment that it rounds away."""
        orders = np.where(
            (self.placed != ABSENT) & (answer.of(self.placed) < 0.5), 0, answer.of(self.quantity)
        )
        paid = np.rint(answer.of(self.compartments)) * compartment_sizes(self.problem)[:, None]
        orders = np.minimum(
            orders, at_arrival(self.problem, np.where(self.compartments != ABSENT, paid, np.inf))
        )
        return np.where(orders > 1e-7 * self.unit[:, None], orders, 0)

    def start(self, orders: Floats) -> dict[int, float]:
        """The values of the whole columns under these orders."""
        deliveries = by_arrival(self.problem, orders[:, :, None])
        size = compartment_sizes(self.problem)[:, None]
        start: dict[int, float] = {}
        for columns, values in (
            (self.quantity, orders),
            (self.placed, orders > 0),
            (self.compartments, np.ceil(deliveries[:, :, 0] / np.where(size > 0, size, 1) - DUST)),
            (self.trips, extra_vehicles(self.problem, space_taken(self.problem, deliveries))[:, :, 0]),
        ):
            whole = np.append(self.programme.whole, False)[columns]
            start.update(zip(columns[whole].tolist(), values[whole].astype(float).tolist(), strict=True))
        return start


def compartment_sizes(problem: Problem) -> Floats:
    """By product; 0 where it does not travel in compartments."""
    return by_fleet(problem, [fleet.vehicle.compartment_capacity or 0 for fleet in problem.fleets], 0)


def order_model(problem: Problem, largest: Floats, unit: Floats, in_packs: Flags) -> OrderModel:
    """`largest` bounds each order, and `in_packs` marks the products whose packs must be counted."""
    programme, possible = Programme(), largest > 0
    # Packs too small for the solver to count are left to rounding.
    in_packs = in_packs & (unit <= 1e6 * problem.pack_size)
    quantity = programme.columns(
        possible,
        gain=-problem.unit_cost,
        upper=largest * (1 + 1e-12),
        unit=np.where(in_packs, problem.pack_size, unit)[:, None],
        whole=in_packs[:, None],
    )
    smallest = smallest_orders(problem)
    lumpy = (smallest > problem.pack_size) | (problem.fleet >= 0)
    switched = possible & ((problem.order_cost > 0) | lumpy[:, None])
    placed = programme.columns(switched, gain=-problem.order_cost, upper=1, whole=True)
    at_most = programme.rows(switched, upper=0)
    programme.add(at_most, quantity)
    programme.add(at_most, placed, -largest)
    at_least = programme.rows(switched & (smallest > 0)[:, None], lower=0)
    programme.add(at_least, quantity)
    programme.add(at_least, placed, -smallest[:, None])
    programme.add(
        programme.rows(np.isfinite(problem.budget), upper=problem.budget), quantity, problem.unit_cost
    )

    size = compartment_sizes(problem)[:, None]
    arriving = by_arrival(problem, largest[:, :, None])[:, :, 0]
    divided = (size > 0) & (arriving > 0)
    most = np.ceil(arriving / np.where(size > 0, size, 1) - DUST)
    compartments = programme.columns(divided, upper=np.maximum(most, 1), whole=True)
    holds = programme.rows(divided, upper=0)
    programme.add(at_arrival(problem, holds), quantity)
    programme.add(holds, compartments, -size)
    needs_one = programme.rows(possible & (size > 0), upper=0)
    programme.add(needs_one, placed)
    programme.add(needs_one, at_arrival(problem, compartments), -1)

    trips = np.full((len(problem.fleets), problem.horizon), ABSENT)
    for index in np.unique(problem.fleet[problem.fleet >= 0]):
        fleet, on = problem.fleets[index], problem.fleet == index
        used, free = arriving[on].any(axis=0), free_space(fleet)
        limit = np.round((most_space(fleet) - free) / fleet.space_per_vehicle)
        trips[index] = programme.columns(used, gain=-fleet.vehicle.cost, upper=limit, whole=True)
        load = programme.rows(used, upper=free)
        programme.add(load, trips[index], -fleet.space_per_vehicle)
        arrival = np.minimum(problem.arrival[on], problem.horizon - 1)
        if fleet.vehicle.compartments:
            programme.add(load, compartments[on])
        else:
            programme.add(load[arrival], quantity[on])
        # Without this, the relaxation would pay for a fraction of a vehicle.
        needs_trip = programme.rows(possible[on] & (free[arrival] <= 0), upper=0)
        programme.add(needs_trip, placed[on])
        programme.add(needs_trip, trips[index][arrival], -1)
    return OrderModel(problem, programme, unit, quantity, placed, compartments, trips)
