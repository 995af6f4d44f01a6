"""Turns the terms that users state into a `Problem`."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import cache, partial
from typing import Any

import numpy as np

from domain.arrays import Flags, Floats, Ints
from domain.demand.distribution import DemandDistribution
from domain.demand.periods import WEEKDAYS, Timeline
from domain.errors import InvalidInput
from domain.inventory.ordering.prices import purchase_cost
from domain.inventory.ordering.vehicles import space_for
from domain.inventory.problem import Fleet, Problem
from domain.inventory.problem.calendar import ordering_calendar
from domain.inventory.terms import (
    SCHEDULED_TERMS,
    ProductTerms,
    Schedule,
    Step,
    Supplier,
    Trade,
    Vehicle,
    stated_terms,
)
from domain.schema import Notice

MOST_TERM_CELLS = 8_000_000


def by_period(schedule: Schedule | None, timeline: Timeline, default: float = 0) -> Floats:
    """The last value of a list by period holds from then on."""
    if not isinstance(schedule, list):
        return np.full(timeline.length, default if schedule is None else schedule, dtype=float)
    steps = sorted((step.from_, step.value) for step in schedule if isinstance(step, Step))
    if steps:
        firsts = [day.toordinal() for day, _ in steps]
        holding = np.searchsorted(firsts, timeline.start.toordinal() + timeline.day_offsets[:-1], "right")
        return np.array([value for _, value in steps])[np.maximum(holding - 1, 0)]
    return np.array(schedule, dtype=float)[np.minimum(np.arange(timeline.length), len(schedule) - 1)]


def _by_product(schedules: Sequence[Schedule | None], timeline: Timeline) -> Floats:
    values = np.empty((len(schedules), timeline.length))
    for row, schedule in enumerate(schedules):
        values[row] = by_period(schedule, timeline) if isinstance(schedule, list) else schedule or 0
    return values


def check_schedules(trade: Trade, horizon: int) -> None:
    """Refuse a list of values by period that ends before the horizon does."""
    _check_length(trade.budget, horizon, "/budget")
    for index, terms in enumerate(trade.products):
        for name in SCHEDULED_TERMS:
            _check_length(getattr(terms, name), horizon, f"/products/{index}/{name}")


def _check_length(schedule: Schedule | None, horizon: int, pointer: str) -> None:
    if isinstance(schedule, list) and not isinstance(schedule[0], Step) and len(schedule) < horizon:
        raise InvalidInput(
            f"Give one number, or {horizon}: one for each period. There are {len(schedule)}.", pointer
        )


def assemble(
    trade: Trade, distribution: DemandDistribution, closed_dates: Sequence[date] = ()
) -> tuple[Problem, list[Notice]]:
    """The problem for the distribution's products, each of which must have terms.

    Open orders of the other products in `trade` still take their share of the budget and the vehicles.
    """
    check_schedules(trade, distribution.timeline.length)
    closed, wanted = frozenset(closed_dates), set(distribution.products)
    own = trade.model_copy(update={"products": [each for each in trade.products if each.product in wanted]})
    involved = [each for each in trade.products if each.product in wanted or each.open_orders]
    if len(involved) * distribution.timeline.length > MOST_TERM_CELLS:
        raise InvalidInput(
            f"Terms for {len(involved):,} products × {distribution.timeline.length} periods are over the "
            f"limit of {MOST_TERM_CELLS:,}. Lower `horizon`.",
            "/horizon",
        )
    everything, notices = _all_products(
        trade.model_copy(update={"products": involved}), distribution.timeline, closed
    )
    problem = everything.take(everything.rows_of(distribution.products))
    problem.pack_size[(problem.pack_size == 0) & distribution.whole] = 1
    terms_over = partial(_terms_over, own, distribution.timeline, closed)
    problem = replace(problem, stated_terms=stated_terms(trade), terms_over=terms_over)
    return problem, [notice for notice in notices if notice.product in wanted]


def _terms_over(trade: Trade, timeline: Timeline, closed: frozenset[date], horizon: int) -> Problem:
    return _all_products(trade, timeline.window(0, horizon), closed)[0]


def _all_products(trade: Trade, timeline: Timeline, closed: frozenset[date]) -> tuple[Problem, list[Notice]]:
    terms = trade.products
    named = {supplier.name: supplier for supplier in trade.suppliers}
    suppliers = [named.get(each.supplier or "") for each in terms]

    def column(name: str, default: float) -> Floats:
        stated = (getattr(each, name) for each in terms)
        return np.array([default if value is None else value for value in stated], dtype=float)

    @cache
    def calendar(lead_time: int | None, ordering: tuple, delivering: tuple) -> tuple[Ints, Flags]:
        return ordering_calendar(
            timeline, lead_time or 0, ordering or WEEKDAYS, delivering or WEEKDAYS, closed
        )

    def inherited(each: ProductTerms, supplier: Supplier | None, name: str) -> Any:
        return getattr(each if getattr(each, name) is not None else supplier, name, None)

    calendars = [
        calendar(
            inherited(each, supplier, "lead_time"),
            tuple(inherited(each, supplier, "order_days") or ()),
            tuple(inherited(each, supplier, "delivery_days") or ()),
        )
        for each, supplier in zip(terms, suppliers, strict=True)
    ]
    costs: dict[str, Any] = {
        name: _by_product([getattr(each, name) for each in terms], timeline) for name in SCHEDULED_TERMS
    }
    incoming, placed, notices = _open_orders(terms, timeline)
    fleet, fleets = _fleets(trade.vehicle, suppliers, incoming)
    stock_value, on_hand = column("stock_value", np.nan), column("on_hand", 0)
    notices += [
        Notice(
            code="negative_stock",
            product=each.product,
            detail=f"Stock of {stock:g} counts as 0. Count it again.",
        )
        for each, stock in zip(terms, on_hand, strict=True)
        if stock < 0
    ]
    budget = by_period(trade.budget, timeline, np.inf)
    everything = Problem(
        products=tuple(each.product for each in terms),
        suppliers=tuple(each.supplier for each in terms),
        timeline=timeline,
        **costs,
        stock_value=np.where(np.isnan(stock_value), costs["unit_cost"].min(axis=1), stock_value),
        on_hand=np.maximum(on_hand, 0),
        backlog=np.zeros(len(terms)),
        incoming=incoming,
        arrival=np.array([arrival for arrival, _ in calendars]),
        can_order=np.array([allowed for _, allowed in calendars]),
        capacity=column("capacity", np.inf),
        shelf_life=np.zeros(len(terms), dtype=np.int64),
        oldest_first=np.ones(len(terms)),
        min_order=column("min_order", 0),
        max_order=np.maximum(column("max_order", np.inf)[:, None] - placed, 0),
        pack_size=column("pack_size", 0),
        final_stock=column("final_stock", 0),
        fill_rate=column("fill_rate", 0),
        backorder=np.array([each.unmet == "backorder" for each in terms]),
        fleet=fleet,
        fleets=fleets,
        budget=np.maximum(budget - purchase_cost(placed, costs["unit_cost"]).sum(axis=0), 0),
        stated_terms={},
    )
    return everything, notices


def _open_orders(terms: Sequence[ProductTerms], timeline: Timeline) -> tuple[Floats, Floats, list[Notice]]:
    """Quantities by period of arrival and by period of the order."""
    incoming, placed = np.zeros((2, len(terms), timeline.length))
    notices = []
    for row, each in enumerate(terms):
        for order in each.open_orders or ():
            due = timeline.index_of(order.arrival_date)
            if due < 0 and order.quantity:
                detail = (
                    f"{order.quantity:g} were due on {order.arrival_date} and count as arriving now. "
                    "Receive, reschedule or close that order."
                )
                notices.append(Notice(code="overdue_order", product=each.product, detail=detail))
            if due < timeline.length:
                incoming[row, max(due, 0)] += order.quantity
            if order.order_date and 0 <= (period := timeline.index_of(order.order_date)) < timeline.length:
                placed[row, period] += order.quantity
    return incoming, placed, notices


def _fleets(
    shared: Vehicle | None, suppliers: Sequence[Supplier | None], incoming: Floats
) -> tuple[Ints, tuple[Fleet, ...]]:
    carriers = [(s.name, s.vehicle) if s and s.vehicle else (None, shared) for s in suppliers]
    index = np.full(len(suppliers), -1)
    fleets: list[Fleet] = []
    for name, vehicle in dict.fromkeys(carriers):
        if vehicle is not None:
            carried = np.array([carrier == name for carrier, _ in carriers])
            index[carried] = len(fleets)
            booked = space_for(incoming[carried], vehicle.compartment_capacity or 0).sum(axis=0)
            fleets.append(Fleet(name, vehicle, booked))
    return index, tuple(fleets)
