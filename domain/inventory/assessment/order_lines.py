"""Orders and vehicle loads as a result lists them, each order with its reason."""

import datetime
from itertools import chain, repeat

import numpy as np

from domain.arrays import Floats, Ints, listed
from domain.demand.distribution import DemandDistribution
from domain.inventory.assessment.arithmetic import Arithmetic, arithmetic_of
from domain.inventory.assessment.breaches import binding_terms
from domain.inventory.ledger import run_ledger
from domain.inventory.ordering.prices import purchase_cost
from domain.inventory.ordering.sizes import TOLERANCE, smallest_orders
from domain.inventory.ordering.vehicles import booked_trips, extra_trips, space_for, space_taken
from domain.inventory.problem import Problem
from domain.inventory.problem.calendar import by_arrival, next_where
from domain.schema import Frozen

MOST_EXPLAINED = 20_000
_LIMITS = {
    "capacity": "fills the storage",
    "max_order": "the largest order allowed",
    "budget": "all that the budget allows",
    "max_per_period": "all that the vehicles can carry",
}


class Order(Frozen):
    """One product's order of one period."""

    product: str
    """The product's code."""
    name: str | None = None
    """The product's name."""
    order_date: datetime.date
    """The period in which to place it."""
    arrival_date: datetime.date
    """The period at whose start it is on the shelf; with `lead_time_days`, the day."""
    quantity: float
    """Units."""
    supplier: str | None = None
    """Whom to order it from."""
    cost: float
    """Money: `quantity` × that period's `unit_cost`."""
    reason: str
    """Why it is there, and its arithmetic as a sentence."""
    arithmetic: Arithmetic | None = None
    """The parts that add up to `quantity`. Of more than 20,000 orders, only the first period's have it."""


class Cargo(Frozen):
    """One product's part of a load."""

    product: str
    """The product's code."""
    quantity: float
    """Units."""
    compartments: int | None = None
    """How many compartments it takes, if the vehicle has them."""


class VehicleLoad(Frozen):
    """What one kind of vehicle brings in one period."""

    date: datetime.date
    """The period of arrival."""
    supplier: str | None = None
    """Whose vehicles they are; null for the shared ones."""
    vehicles: int
    """Trips beyond those that open orders need anyway."""
    booked_vehicles: int
    """Trips that open orders need anyway."""
    cost: float
    """Money for the trips in `vehicles`."""
    utilisation: float
    """The share of all these trips' space that is taken, open orders included."""
    cargo: list[Cargo]
    """The new orders on board."""


def list_orders(
    problem: Problem,
    orders: Floats,
    distribution: DemandDistribution,
    names: dict[str, str],
    next_arrival: Ints | None = None,
) -> list[Order]:
    """By date, then product. `next_arrival` is each product's first delivery after these orders."""
    periods, rows = np.nonzero(orders.T > 0)
    quantities, dates = orders[rows, periods], problem.timeline.dates
    costs = listed(purchase_cost(quantities, problem.unit_cost[rows, periods]))
    count = len(rows) if len(rows) <= MOST_EXPLAINED else np.count_nonzero(periods == 0)
    sums = arithmetic_of(problem, orders, distribution, next_arrival, rows[:count], periods[:count])
    reasons = _reasons(problem, orders, distribution.mean, rows, periods)
    columns = (rows.tolist(), periods.tolist(), quantities.tolist(), costs, reasons)
    return [
        Order(
            product=problem.products[row],
            name=names.get(problem.products[row]),
            order_date=dates[period],
            arrival_date=problem.arrival_date(row, period),
            quantity=quantity,
            supplier=problem.suppliers[row],
            cost=cost,
            reason=f"{reason}. {parts.sentence(quantity)}." if parts else reason,
            arithmetic=parts,
        )
        for row, period, quantity, cost, reason, parts in zip(
            *columns, chain(sums, repeat(None)), strict=False
        )
    ]


def _reasons(problem: Problem, orders: Floats, expected: Floats, rows: Ints, periods: Ints) -> list[str]:
    horizon, dates = problem.horizon, [str(day) for day in problem.timeline.dates]
    arrival = np.minimum(problem.arrival[rows, periods], horizon - 1)
    delivered = by_arrival(problem, orders) + problem.incoming
    following = next_where(delivered > 0)[rows, arrival]
    ledger = run_ledger(problem, orders, expected[:, :, None])
    spare = ledger.stock[rows, following - 1, 0]
    quantities = orders[rows, periods]
    # An order that mean demand leaves untouched is there for the risk, the price or the closing stock.
    untouched = spare >= quantities * (1 - TOLERANCE)
    dearer = np.diff(problem.unit_cost, axis=1, prepend=problem.unit_cost[:, :1]) > 0
    rise = next_where(dearer)[rows, periods]
    next_order = next_where((orders > 0) & problem.can_order)[rows, periods]
    usual = np.concatenate([np.zeros((len(orders), 1)), expected.cumsum(axis=1)], axis=1)
    rise_arrives = np.minimum(problem.arrival[rows, np.minimum(rise, horizon - 1)], horizon)
    before_rise = usual[rows, rise_arrives] - usual[rows, arrival]
    ahead = (rise < next_order) & (quantities > before_rise)
    closing = (following == horizon) & (problem.final_stock[rows] > 0)
    notes = np.full(len(rows), "", dtype=object)
    notes[(quantities <= smallest_orders(problem)[rows] + TOLERANCE) & (quantities != 1)] = (
        "; the smallest order allowed"
    )
    for term, binds in binding_terms(problem, orders, expected).items():
        notes[binds[rows, periods]] = f"; {_LIMITS[term]}"

    def reason(index: int) -> str:
        if problem.arrival[rows[index], periods[index]] >= horizon:
            return "Covers demand after the horizon"
        if ahead[index]:
            return f"Buys ahead of the price rise on {dates[rise[index]]}{notes[index]}"
        end = following[index]
        until = "to the end of the horizon"
        if end < horizon:
            row = rows[index]
            day = problem.arrival_date(row, end - problem.arrival[row, 0]) if problem.lead_days[row] else None
            until = f"until the delivery on {day or dates[end]}"
        if closing[index]:
            return f"{'Builds' if untouched[index] else 'Covers demand and'} the closing stock{notes[index]}"
        return f"{'Tops up the safety stock' if untouched[index] else 'Covers demand'} {until}{notes[index]}"

    return [reason(index) for index in range(len(rows))]


def list_loads(problem: Problem, orders: Floats) -> list[VehicleLoad]:
    deliveries = by_arrival(problem, orders)
    space = space_taken(problem, deliveries)
    added, loads = extra_trips(problem, space), []
    for period, index in np.argwhere(space.T > 0):
        fleet = problem.fleets[index]
        rows = np.flatnonzero((problem.fleet == index) & (deliveries[:, period] > 0))
        taken = space[index, period] + fleet.booked[period]
        trips, booked = added[index, period], booked_trips(fleet)[period]
        quantities = deliveries[rows, period]
        divided = fleet.vehicle.compartments is not None
        loads.append(
            VehicleLoad(
                date=problem.timeline.dates[period],
                supplier=fleet.supplier,
                vehicles=int(trips),
                booked_vehicles=int(booked),
                cost=listed(trips * fleet.vehicle.cost),
                utilisation=listed(taken / (max(trips + booked, 1) * fleet.space_per_vehicle), 4),
                cargo=[
                    Cargo(
                        product=problem.products[row],
                        quantity=quantity,
                        compartments=int(used) if divided else None,
                    )
                    for row, quantity, used in zip(
                        rows, quantities, space_for(quantities, fleet.compartment), strict=True
                    )
                ],
            )
        )
    return loads
