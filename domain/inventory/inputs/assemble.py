"""Turns the terms that users state into a `Problem`."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import cache, partial
from typing import Any

import numpy as np

from domain.arrays import Floats, Ints
from domain.demand.distribution import DemandDistribution
from domain.demand.periods import MEAN_DAYS, WEEKDAYS, Frequency, Timeline, Weekday
from domain.errors import InvalidInput
from domain.inventory.ordering.prices import purchase_cost
from domain.inventory.ordering.vehicles import space_for
from domain.inventory.problem import NEVER, Fleet, Problem
from domain.inventory.problem.calendar import Closures, ordering_calendar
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
DAYS_A_YEAR = 365
# A `holding_rate` from here on was probably meant as a percentage.
DOUBTFUL_RATE = 5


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
    trade: Trade,
    distribution: DemandDistribution,
    closed_dates: Sequence[date] = (),
    country: str | None = None,
) -> tuple[Problem, list[Notice]]:
    """The problem for the distribution's products, each of which must have terms.

    Open orders of the other products in `trade` still take their share of the budget and the vehicles.
    """
    timeline, wanted = distribution.timeline, set(distribution.products)
    closed = Closures(frozenset(closed_dates), country if trade.deliver_on_holidays is False else None)
    involved = [each for each in trade.products if each.product in wanted or each.open_orders]
    if len(involved) * timeline.length > MOST_TERM_CELLS:
        raise InvalidInput(
            f"Terms for {len(involved):,} products × {timeline.length} periods are over the "
            f"limit of {MOST_TERM_CELLS:,}. Lower `horizon`.",
            "/horizon",
        )
    everything, notices = _all_products(trade.model_copy(update={"products": involved}), timeline, closed)
    problem = everything.take(everything.rows_of(distribution.products))
    problem.pack_size[(problem.pack_size == 0) & distribution.whole] = 1
    own = trade.model_copy(update={"products": [each for each in involved if each.product in wanted]})
    longest = [problem]

    def terms_over(horizon: int) -> Problem:
        if horizon > longest[0].horizon:
            length = max(horizon, distribution.longest.timeline.length)
            longest[0] = _all_products(own, timeline.window(0, length), closed)[0]
        return longest[0]

    notices = [notice for notice in notices if notice.product in wanted]
    if trade.deliver_on_holidays is False and country is None:
        notices.append(Notice(code="field_ignored", detail="`deliver_on_holidays` needs a `country`."))
    notices += _percentages_as_rates(own.products)
    return replace(problem, stated_terms=stated_terms(own), terms_over=terms_over), notices


def _percentages_as_rates(terms: Sequence[ProductTerms]) -> list[Notice]:
    rates = [(each.product, rate) for each in terms if (rate := each.holding_rate or 0) >= DOUBTFUL_RATE]
    if not rates:
        return []
    (product, rate), others = rates[0], f" and {len(rates) - 1} more" if len(rates) > 1 else ""
    detail = (
        f"The `holding_rate` of {product!r}{others} looks like a percentage: {rate:g} is {rate:,.0%} of the "
        f"`unit_cost` a year. For {rate:g}%, give {rate / 100:g}."
    )
    return [Notice(code="holding_cost_high", detail=detail)]


def suppliers_of(trade: Trade) -> list[Supplier | None]:
    """Each product's entry in `suppliers`. A name matches in any case, unless another matches exactly."""
    named = {supplier.name.strip().casefold(): supplier for supplier in trade.suppliers}
    named |= {supplier.name: supplier for supplier in trade.suppliers}
    names = (each.supplier or "" for each in trade.products)
    return [named.get(name) or named.get(name.strip().casefold()) for name in names]


def lead_time_of(terms: ProductTerms, supplier: Supplier | None, frequency: Frequency) -> tuple[int, int]:
    """The whole periods in the lead time, and its days if those make no whole number of periods, else 0."""
    owners: list[ProductTerms | Supplier] = [terms, supplier] if supplier else [terms]
    for owner in owners:
        if owner.lead_time is not None:
            return owner.lead_time, 0
        if owner.lead_time_days is not None:
            periods, rest = divmod(owner.lead_time_days, MEAN_DAYS[frequency])
            return int(periods), owner.lead_time_days if rest else 0
    return 0, 0


def weekdays_of(terms: ProductTerms, supplier: Supplier | None, name: str) -> tuple[Weekday, ...]:
    return tuple(getattr(terms, name) or getattr(supplier, name, None) or WEEKDAYS)


def delivery_period(timeline: Timeline, day: date, share: float) -> int:
    """The period with whose deliveries an open order due on `day` counts. They come after `share` of each
    period, and the nearest is taken. It is -1 if the start is nearer, so that the order counts as stock."""
    period = timeline.index_of(day)
    if not share:
        return max(period, 0)
    first = timeline.date_at(period)
    position = period + (day - first) / (timeline.date_at(period + 1) - first)
    return -1 if position < share / 2 else round(position - share)


def opening_stock(terms: ProductTerms) -> tuple[float, float]:
    """The units on hand and the units owed. With lost sales, what is owed is first taken from the stock."""
    on_hand, owed = terms.on_hand or 0, terms.backlog or 0
    if terms.unmet == "backorder":
        return max(on_hand, 0), owed + max(-on_hand, 0)
    return max(on_hand - owed, 0), max(owed - max(on_hand, 0), 0)


def _all_products(trade: Trade, timeline: Timeline, closed: Closures) -> tuple[Problem, list[Notice]]:
    terms, suppliers = trade.products, suppliers_of(trade)
    pairs = list(zip(terms, suppliers, strict=True))

    def column(name: str, default: float) -> Floats:
        stated = (getattr(each, name) for each in terms)
        return np.array([default if value is None else value for value in stated], dtype=float)

    calendar = cache(partial(ordering_calendar, timeline, closed=closed))
    lead_times = [lead_time_of(*pair, timeline.frequency) for pair in pairs]
    calendars = [
        calendar(periods, weekdays_of(*pair, "order_days"), weekdays_of(*pair, "delivery_days"))
        for pair, (periods, _) in zip(pairs, lead_times, strict=True)
    ]
    arrival = np.array([arrival for arrival, _ in calendars])
    last_period = np.array([timeline.index_of(each.end_date) if each.end_date else NEVER for each in terms])
    costs: dict[str, Any] = {
        name: _by_product([getattr(each, name) for each in terms], timeline) for name in SCHEDULED_TERMS
    }
    years = np.diff(timeline.day_offsets) / DAYS_A_YEAR
    costs["holding_cost"] += column("holding_rate", 0)[:, None] * costs["unit_cost"] * years
    lead_days = np.array([days for _, days in lead_times])
    shares = lead_days / MEAN_DAYS[timeline.frequency] % 1
    arrived, incoming, placed, notices = _open_orders(terms, timeline, shares)
    fleet, fleets = _fleets(trade.vehicle, suppliers, incoming)
    stock_value, backorder = (
        column("stock_value", np.nan),
        np.array([each.unmet == "backorder" for each in terms]),
    )
    on_hand, owed = np.array([opening_stock(each) for each in terms], dtype=float).T.copy()
    notices += [
        Notice(
            code="negative_stock",
            product=each.product,
            detail=f"Stock of {each.on_hand:g} counts as 0. Count it again.",
        )
        for each in terms
        if (each.on_hand or 0) < 0 and each.unmet != "backorder"
    ]
    budget = by_period(trade.budget, timeline, np.inf)
    everything = Problem(
        products=tuple(each.product for each in terms),
        suppliers=tuple(supplier.name if supplier else each.supplier for each, supplier in pairs),
        timeline=timeline,
        **costs,
        stock_value=np.where(np.isnan(stock_value), costs["unit_cost"].min(axis=1), stock_value),
        on_hand=on_hand + arrived,
        backlog=owed * backorder,
        incoming=incoming,
        arrival=arrival,
        order_allowed=np.array([allowed for _, allowed in calendars]) & (arrival <= last_period[:, None]),
        lead_days=lead_days,
        last_period=last_period,
        end_value=np.nan_to_num(stock_value),
        capacity=column("capacity", np.inf),
        shelf_life=np.zeros(len(terms), dtype=np.int64),
        oldest_first=np.ones(len(terms)),
        min_order=column("min_order", 0),
        max_order=np.maximum(column("max_order", np.inf)[:, None] - placed, 0),
        pack_size=column("pack_size", 0),
        final_stock=column("final_stock", 0),
        min_stock=column("min_stock", 0),
        fill_rate=column("fill_rate", 0),
        backorder=backorder,
        fleet=fleet,
        fleets=fleets,
        budget=np.maximum(budget - purchase_cost(placed, costs["unit_cost"]).sum(axis=0), 0),
        stated_terms={},
    )
    return everything, notices


def _open_orders(
    terms: Sequence[ProductTerms], timeline: Timeline, shares: Floats
) -> tuple[Floats, Floats, Floats, list[Notice]]:
    """Quantities that count as stock, by period of arrival, and by period of the order."""
    incoming, placed = np.zeros((2, len(terms), timeline.length))
    arrived, notices = np.zeros(len(terms)), []
    for row, each in enumerate(terms):
        for order in each.open_orders or ():
            if order.arrival_date < timeline.start and order.quantity:
                detail = (
                    f"{order.quantity:g} were due on {order.arrival_date} and count as arriving now. "
                    "Receive, reschedule or close that order."
                )
                notices.append(Notice(code="overdue_order", product=each.product, detail=detail))
            due = delivery_period(timeline, order.arrival_date, shares[row])
            if due < 0:
                arrived[row] += order.quantity
            elif due < timeline.length:
                incoming[row, due] += order.quantity
            if order.order_date and 0 <= (period := timeline.index_of(order.order_date)) < timeline.length:
                placed[row, period] += order.quantity
    return arrived, incoming, placed, notices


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
