"""Which terms given orders break."""

import datetime

import numpy as np

from domain.arrays import Flags, Floats
from domain.inventory.assessment.targets import lacking, reached_targets, shortfall
from domain.inventory.ledger import on_mean_demand
from domain.inventory.ordering.prices import invoices, spending
from domain.inventory.ordering.sizes import RELATIVE_ERROR, down_to_multiple
from domain.inventory.ordering.vehicles import (
    booked_trips,
    extra_trips,
    loads_of,
    most_load,
    most_trips,
    space_for,
)
from domain.inventory.ordering.vendors import below_minimum, order_values
from domain.inventory.problem import NEVER, Problem
from domain.inventory.problem.calendar import at_arrival, by_arrival
from domain.schema import Frozen

# Solvers and rounded tables are this far off without meaning it.
SLACK = 1e-6


class Breach(Frozen):
    """A term that the orders do not keep to."""

    term: str
    """The term's name, such as `min_order` or `budget`."""
    product: str | None = None
    """The product, unless the term is shared."""
    date: datetime.date | None = None
    """The period, unless the term covers the whole horizon."""
    detail: str
    """By how much."""


def exceeds(amount: Floats, limit: Floats) -> Flags:
    return amount > limit + SLACK * np.maximum(np.abs(amount), 1)


def order_breaches(problem: Problem, orders: Floats, expected: Floats, known: int = NEVER) -> list[Breach]:
    """Breaches of the calendar, sizes, values, budget and vehicles, and of capacity on `expected` demand.

    Today's order may arrive after the horizon, as long as that is within the `known` periods of demand.
    """
    placed, late = orders > 0, problem.arrival >= problem.horizon
    ended = problem.arrival > problem.last_period[:, None]
    least, pack = problem.min_order[:, None], problem.pack_size[:, None]
    off_pack = orders - down_to_multiple(orders + SLACK * pack, pack) > SLACK * pack + RELATIVE_ERROR * orders
    by_unit = np.array([[unit.size if unit else np.nan] for unit in problem.purchase_units]) == pack
    room = _room(problem, orders, expected)
    # A late line may be needed to make up its supplier's order.
    is_later = (np.arange(problem.horizon) > 0) & (problem.vendor < 0)[:, None]
    unseen = late & (is_later | (problem.arrival >= known))
    rules = [
        ("lead_time", unseen, orders, "{:g} would arrive after the horizon, so it is not counted."),
        ("end_date", ended, orders, "{:g} would arrive after its last day on sale."),
        ("order_days", ~problem.order_allowed & ~ended, orders, "No order can be placed on this day."),
        ("min_order", exceeds(least, orders), least, "{:g} is below the `min_order` of {:g}."),
        (
            "max_order",
            exceeds(orders, problem.max_order),
            problem.max_order,
            "{:g} is above the {:g} allowed.",
        ),
        ("pack_size", off_pack & ~by_unit, pack, "{:g} is not a multiple of the `pack_size` of {:g}."),
        ("purchase_unit", off_pack & by_unit, pack, "{:g} is not a multiple of the `purchase_unit` of {:g}."),
        ("capacity", ~late & exceeds(orders, room), room, "{:g} arrives when there is room for {:g}."),
    ]
    dates = problem.timeline.dates
    breaches = [
        Breach(
            term=term,
            product=problem.products[row],
            date=dates[period],
            detail=text.format(orders[row, period], np.broadcast_to(limit, orders.shape)[row, period]),
        )
        for term, broken, limit, text in rules
        for row, period in np.argwhere(placed & broken)
    ]
    return [*breaches, *_shared_breaches(problem, orders)]


def _room(problem: Problem, orders: Floats, expected: Floats) -> Floats:
    """By period of the order, the space left for new orders when it arrives."""
    if np.isinf(problem.capacity).all():
        return np.full(orders.shape, np.inf)
    ledger, share = on_mean_demand(problem, orders, expected), problem.demand_before_delivery[:, None]
    left = np.column_stack([problem.on_hand, ledger.stock[:, :-1, 0]])
    # Before a delivery in mid-period, some stock is sold and some expires.
    left = np.maximum(left - share * expected - (share > 0) * ledger.expired[:, :, 0], 0)
    before = (left + problem.pooled(problem.incoming))[problem.stock_row]
    deliveries = by_arrival(problem, orders)
    before += problem.over_sources(np.add, deliveries) - deliveries
    return at_arrival(problem, np.maximum(problem.capacity[:, None] - before, 0))


def _shared_breaches(problem: Problem, orders: Floats) -> list[Breach]:
    dates, spent = problem.timeline.dates, spending(problem, orders)
    breaches = [
        Breach(
            term="budget",
            date=dates[period],
            detail=f"The orders cost {spent[period]:g}, and the budget has {problem.budget[period]:g} left.",
        )
        for period in np.flatnonzero(exceeds(spent, problem.budget))
    ]
    values = order_values(problem, orders)[0]
    for index, period in np.argwhere(below_minimum(problem, orders)):
        vendor = problem.vendors[index]
        detail = (
            f"The order from {vendor.name} is worth {values[index, period] + vendor.placed[period]:g}, "
            f"below its `min_value` of {vendor.min_value:g}."
        )
        breaches.append(Breach(term="min_value", date=dates[period], detail=detail))
    loads = loads_of(problem, by_arrival(problem, orders))
    for fleet, added in zip(problem.fleets, extra_trips(problem, loads), strict=True):
        most, trips = fleet.vehicle.max_per_period, added + booked_trips(fleet)
        whose = f" of {fleet.supplier}" if fleet.supplier else ""
        breaches += [
            Breach(
                term="max_per_period",
                date=dates[period],
                detail=f"The deliveries{whose} need {trips[period]:g} vehicles; the most is {most}.",
            )
            for period in np.flatnonzero(added > most_trips(fleet))
        ]
    return breaches


def target_breaches(problem: Problem, fill_rate: Floats, stock: Floats) -> list[Breach]:
    """Products whose expected fill rate, or `stock` at the end of each period, is below a target."""
    texts = {
        "fill_rate": "The expected fill rate is {:.4g}, not {:g}.",
        "final_stock": "The expected closing stock is {:g}, not {:g}.",
        "min_stock": "The expected stock falls to {:g}, below {:g}.",
    }
    reached = reached_targets(problem, fill_rate, stock)
    missed = {
        **shortfall(problem, fill_rate, stock[:, -1])._asdict(),
        "min_stock": lacking(problem.min_stock, reached["min_stock"]),
    }
    return [
        Breach(
            term=term,
            product=problem.products[row],
            detail=text.format(reached[term][row], getattr(problem, term)[row]),
        )
        for term, text in texts.items()
        for row in np.flatnonzero(missed[term])
    ]


def binding_terms(problem: Problem, orders: Floats, expected: Floats) -> dict[str, Flags]:
    """Product × period of the order: where each limit leaves no room for a slightly larger order."""
    step = np.maximum(problem.pack_size[:, None], 0.02 * np.maximum(orders, expected))
    larger = np.maximum(orders + step, problem.min_order[:, None])
    arrival = np.minimum(problem.arrival, problem.horizon - 1)
    spare_money = problem.budget - spending(problem, orders)
    binding = {
        "max_order": exceeds(larger, problem.max_order),
        "capacity": exceeds(larger, _room(problem, orders, expected)),
        "budget": exceeds(invoices(problem, larger) - invoices(problem, orders), spare_money),
        "max_per_period": np.zeros(orders.shape, dtype=bool),
    }
    loads = loads_of(problem, by_arrival(problem, orders))
    for index, fleet in enumerate(problem.fleets):
        if fleet.vehicle.max_per_period is not None:
            rows = problem.fleet == index
            units, spare = (larger - orders)[rows], (most_load(fleet) - loads[index])[:, arrival[rows]]
            space = space_for(larger[rows], fleet.compartment) - space_for(orders[rows], fleet.compartment)
            more = np.array([space, units * problem.weight[rows, None], units * problem.volume[rows, None]])
            binding["max_per_period"][rows] = exceeds(more, spare).any(axis=0)
    return {term: flags & problem.can_order for term, flags in binding.items()}
