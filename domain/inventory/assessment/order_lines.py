"""Orders and vehicle loads as a result lists them, each order with its reason."""

import datetime
import sys
from functools import cache
from itertools import chain, repeat

import numpy as np

from domain.arrays import Floats, Ints, listed
from domain.demand.distribution import DemandDistribution
from domain.inventory.assessment.arithmetic import Arithmetic, arithmetic_of
from domain.inventory.assessment.breaches import binding_terms
from domain.inventory.ledger import on_mean_demand
from domain.inventory.ordering.prices import invoices
from domain.inventory.ordering.sizes import TOLERANCE, allowed_at_least, smallest_orders
from domain.inventory.ordering.vehicles import booked_trips, extra_trips, loads_of, space_for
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
    """One product's order of one period from one supplier."""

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
    purchase_unit: str | None = None
    """The name of the unit in which the supplier sells it."""
    purchase_quantity: float | None = None
    """How many of those."""
    top_up: float = 0
    """The units in `quantity` that are there only to reach the supplier's `min_value` or `free_from`."""
    supplier: str | None = None
    """Whom to order it from."""
    cost: float
    """Money: `quantity` × that period's `unit_cost`, or that of the price break that it reaches."""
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
    """The share of all these trips that is taken, open orders included, by the fullest measure."""
    cargo: list[Cargo]
    """The new orders on board."""


def list_orders(
    problem: Problem,
    orders: Floats,
    distribution: DemandDistribution,
    names: dict[str, str],
    next_arrival: Ints | None = None,
    top_ups: Floats | None = None,
) -> list[Order]:
    """By date, then product. `next_arrival` is each product's first delivery after these orders."""
    periods, rows = np.nonzero(orders.T > 0)
    quantities, dates = orders[rows, periods], problem.timeline.dates
    costs = listed(invoices(problem, orders)[rows, periods])
    added = np.zeros(len(rows)) if top_ups is None else np.minimum(top_ups[rows, periods], quantities)
    count = len(rows) if len(rows) <= MOST_EXPLAINED else np.count_nonzero(periods == 0)
    sums = arithmetic_of(problem, orders, distribution, next_arrival, rows[:count], periods[:count])
    reasons = _reasons(problem, orders, distribution.mean, rows, periods, added)
    arrivals, date_at = problem.arrival[rows, periods].tolist(), cache(problem.timeline.date_at)
    columns = (rows.tolist(), periods.tolist(), arrivals, quantities.tolist(), listed(added), costs, reasons)
    # Validation would give each order a set of field names that is larger than the order itself.
    stated = set(Order.model_fields)
    return [
        Order.model_construct(
            stated,
            product=problem.products[row],
            name=names.get(problem.products[row]),
            order_date=dates[period],
            arrival_date=problem.arrival_date(row, period) if problem.lead_days[row] else date_at(arrival),
            quantity=quantity,
            purchase_unit=unit.name if (unit := problem.purchase_units[row]) else None,
            purchase_quantity=round(quantity / unit.size, 6) if unit else None,
            top_up=top_up,
            supplier=problem.suppliers[row],
            cost=cost,
            reason=f"{reason}. {parts.sentence(quantity)}." if parts else reason,
            arithmetic=parts,
        )
        for row, period, arrival, quantity, top_up, cost, reason, parts in zip(
            *columns, chain(sums, repeat(None)), strict=False
        )
    ]


def _reasons(
    problem: Problem, orders: Floats, expected: Floats, rows: Ints, periods: Ints, top_ups: Floats
) -> list[str]:
    horizon, dates = problem.horizon, [str(day) for day in problem.timeline.dates]
    arrival = np.minimum(problem.arrival[rows, periods], horizon - 1)
    delivered = problem.over_sources(np.add, by_arrival(problem, orders) + problem.incoming)
    following = next_where(delivered > 0)[rows, arrival]
    spare = on_mean_demand(problem, orders, expected).stock[problem.stock_row[rows], following - 1, 0]
    expected = expected[problem.stock_row]
    quantities = orders[rows, periods]
    # An order that mean demand leaves untouched is there for the risk, the price or the closing stock.
    untouched = spare >= quantities * (1 - TOLERANCE)
    dearer = np.diff(problem.unit_cost, axis=1, prepend=problem.unit_cost[:, :1]) > 0
    rise = next_where(dearer)[rows, periods]
    next_order = next_where((orders > 0) & problem.can_order)[rows, periods]
    usual = np.concatenate([np.zeros((len(orders), 1)), expected.cumsum(axis=1)], axis=1)
    rise_arrives = np.minimum(problem.arrival[rows, np.minimum(rise, horizon - 1)], horizon)
    before_rise = usual[rows, rise_arrives] - usual[rows, arrival]
    # A price break stays as it is when the list price rises.
    at_list_price = invoices(problem, orders)[rows, periods] >= quantities * problem.unit_cost[rows, periods]
    ahead = (rise < next_order) & (quantities > before_rise) & at_list_price
    closing = (following == horizon) & (problem.final_stock[rows] > 0)
    notes = np.full(len(rows), "", dtype=object)
    notes[(quantities <= smallest_orders(problem)[rows] + TOLERANCE) & (quantities != 1)] = (
        "; the smallest order allowed"
    )
    for tier in problem.price_breaks[rows].T:
        reached = np.isclose(
            quantities,
            allowed_at_least(tier["quantity"].clip(max=2 * quantities), problem.pack_size[rows], 0),
        )
        notes[reached & (tier["unit_cost"] < problem.unit_cost[rows, periods])] = "; reaches a price break"
    for term, binds in binding_terms(problem, orders, expected).items():
        notes[binds[rows, periods]] = f"; {_LIMITS[term]}"

    from_others = delivered - by_arrival(problem, orders) - problem.incoming
    bridges = (problem.source_rank[rows] == 0) & (
        from_others[rows, np.minimum(following, horizon - 1)] > TOLERANCE
    )

    def reason(index: int) -> str:
        if top_ups[index] >= quantities[index] * (1 - TOLERANCE):
            return "Tops up the supplier's order"
        if top_ups[index]:
            notes[index] = f"; {top_ups[index]:g} of it tops up the supplier's order"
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
        if bridges[index] and end < horizon:
            return f"Bridges the time {until}{notes[index]}"
        if closing[index]:
            return f"{'Builds' if untouched[index] else 'Covers demand and'} the closing stock{notes[index]}"
        return f"{'Tops up the safety stock' if untouched[index] else 'Covers demand'} {until}{notes[index]}"

    return [sys.intern(reason(index)) for index in range(len(rows))]


def list_loads(problem: Problem, orders: Floats) -> list[VehicleLoad]:
    deliveries = by_arrival(problem, orders)
    carried = loads_of(problem, deliveries)
    added, loads = extra_trips(problem, carried), []
    for period, index in np.argwhere(carried.any(axis=1).T):
        fleet = problem.fleets[index]
        rows = np.flatnonzero((problem.fleet == index) & (deliveries[:, period] > 0))
        taken = ((carried[index, :, period] + fleet.booked[:, period]) / fleet.limits).max()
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
                utilisation=listed(taken / max(trips + booked, 1), 4),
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
