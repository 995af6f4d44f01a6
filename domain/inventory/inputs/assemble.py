"""Turns the terms that users state into a `Problem`."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import cache, partial
from itertools import accumulate
from typing import Any

import numpy as np

from domain.arrays import Floats, Ints, Records
from domain.demand.distribution import DemandDistribution
from domain.demand.periods import MEAN_DAYS, Timeline
from domain.errors import InvalidInput
from domain.inventory.inputs.opening import open_orders_of, stock_of
from domain.inventory.inputs.sources import Row, pack_of, rows_of
from domain.inventory.ordering.prices import invoices
from domain.inventory.ordering.vehicles import load_of
from domain.inventory.problem import NEVER, Fleet, Problem
from domain.inventory.problem.arrays import UNLIMITED, Chance, Tier, Vendor
from domain.inventory.problem.calendar import Calendar, Closures, ordering_calendar
from domain.inventory.support import stated_terms
from domain.inventory.terms import (
    ROUNDED_CHANCES,
    SCHEDULED_TERMS,
    Delay,
    ProductTerms,
    Schedule,
    ShortDelivery,
    Step,
    Trade,
    Vehicle,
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
            for place, source in enumerate(terms.sources or ()):
                _check_length(
                    getattr(source, name, None), horizon, f"/products/{index}/sources/{place}/{name}"
                )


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
    whole = problem.among(
        {p for p, flag in zip(distribution.products, distribution.whole, strict=True) if flag}
    )
    problem.pack_size[(problem.pack_size == 0) & whole] = 1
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
    notices += [*_percentages_as_rates(own.products), *_without_measures(problem)]
    return replace(problem, stated_terms=stated_terms(own), terms_over=terms_over), notices


def by_row(distribution: DemandDistribution, problem: Problem) -> DemandDistribution:
    """With a row for each of the problem's. A product's demand is in its first."""
    if not problem.source_rank.any():
        return distribution
    row_of = {product: row for row, product in reversed(list(enumerate(distribution.products)))}
    known = distribution.longest.take(np.array([row_of[product] for product in problem.products]))
    first = (problem.source_rank == 0)[:, None]
    return replace(
        known,
        mean=known.mean * first,
        sample=lambda rows, count, seed: known.sample(rows, count, seed) * first[rows, None],
        sd=None if known.sd is None else known.sd * first,
    ).first(distribution.timeline.length)


def _without_measures(problem: Problem) -> list[Notice]:
    """A warning for each product that takes up nothing of its vehicle."""
    limits = problem.by_fleet(lambda fleet: fleet.limits, np.zeros(3))
    sizes = np.column_stack([np.ones(len(limits)), problem.weight, problem.volume])
    detail = (
        "Its vehicle has a `max_weight` or `max_volume`. Give its `weight` or `volume`, or it takes no room."
    )
    rows = np.flatnonzero(((limits >= UNLIMITED) | (sizes == 0)).all(axis=1))
    return [Notice(code="no_measures", product=problem.products[row], detail=detail) for row in rows]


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


def _all_products(trade: Trade, timeline: Timeline, closed: Closures) -> tuple[Problem, list[Notice]]:
    rows = rows_of(trade, timeline.frequency)
    terms, rank = [row.terms for row in rows], np.array([row.rank for row in rows])

    def column(name: str, default: float) -> Floats:
        stated = (getattr(each, name) for each in terms)
        return np.array([default if value is None else value for value in stated], dtype=float)

    lead_times = [row.lead_time(timeline.frequency) for row in rows]
    arrival, allowed, delivers = _calendars(rows, [periods for periods, _ in lead_times], timeline, closed)
    last_period = np.array([timeline.index_of(each.end_date) if each.end_date else NEVER for each in terms])
    costs: dict[str, Any] = {
        name: _by_product([getattr(each, name) for each in terms], timeline) for name in SCHEDULED_TERMS
    }
    price_breaks = _price_breaks(terms, costs["unit_cost"])
    lead_days = np.array([days for _, days in lead_times])
    delays = _chances([row.term("delays") for row in rows], "periods", 0)
    shares = lead_days / MEAN_DAYS[timeline.frequency] % 1
    orders = open_orders_of(terms, timeline, shares, delays["value"][:, -1].astype(np.int64))
    stock = stock_of(terms, timeline, orders.arrived)
    weight, volume = column("weight", 0), column("volume", 0)
    fleet, fleets = _fleets(trade.vehicle, rows, orders.incoming, weight, volume)
    stock_value = column("stock_value", np.nan)
    backorder = np.array([each.unmet == "backorder" for each in terms])
    problem = Problem(
        products=tuple(each.product for each in terms),
        suppliers=tuple(row.supplier.name if row.supplier else row.terms.supplier for row in rows),
        purchase_units=tuple(each.purchase_unit for each in terms),
        timeline=timeline,
        source_rank=rank,
        **costs,
        price_breaks=price_breaks,
        stock_value=stock_value,
        on_hand=stock.on_hand,
        backlog=stock.owed * backorder,
        incoming=orders.incoming,
        overdue=orders.overdue,
        arrival=arrival,
        delays=delays,
        delivered_shares=_chances([row.term("short_deliveries") for row in rows], "share", 1),
        delivery_allowed=delivers,
        order_allowed=allowed & (arrival <= last_period[:, None]),
        lead_days=lead_days,
        last_period=last_period,
        end_value=np.nan_to_num(stock_value),
        capacity=column("capacity", np.inf),
        shelf_life=column("shelf_life", 0).astype(np.int64),
        lasting=stock.lasting,
        waste_cost=column("waste_cost", 0),
        oldest_first=column("oldest_first", 1),
        min_order=column("min_order", 0),
        max_order=np.maximum(column("max_order", np.inf)[:, None] - orders.placed, 0),
        pack_size=np.array([pack_of(each) for each in terms], dtype=float),
        final_stock=column("final_stock", 0),
        min_stock=column("min_stock", 0),
        fill_rate=column("fill_rate", 0),
        backorder=backorder,
        fleet=fleet,
        fleets=fleets,
        weight=weight,
        volume=volume,
        vendor=np.full(len(rows), -1),
        vendors=(),
        budget=by_period(trade.budget, timeline, np.inf),
        stated_terms={},
    )
    years, cheapest = (
        np.diff(timeline.day_offsets) / DAYS_A_YEAR,
        problem.over_sources(np.minimum, problem.unit_cost),
    )
    paid = invoices(problem, orders.placed)
    vendor, vendors = _vendors(rows, paid)
    return replace(
        problem,
        holding_cost=problem.holding_cost + column("holding_rate", 0)[:, None] * cheapest * years,
        stock_value=np.where(np.isnan(stock_value), problem.lowest_cost, stock_value),
        vendor=vendor,
        vendors=vendors,
        budget=np.maximum(problem.budget - paid.sum(axis=0), 0),
    ), [*orders.notices, *stock.notices]


def _calendars(
    rows: Sequence[Row], lead_times: Sequence[int], timeline: Timeline, closed: Closures
) -> Calendar:
    """Each field is row × period."""
    calendar = cache(partial(ordering_calendar, timeline))
    closures = {
        supplier.name: replace(closed, of_supplier=frozenset(supplier.closed_dates))
        for supplier in {id(row.supplier): row.supplier for row in rows}.values()
        if supplier and supplier.closed_dates
    }
    calendars = [
        calendar(
            periods,
            row.weekdays("order_days"),
            row.weekdays("delivery_days"),
            closures.get(row.supplier.name, closed) if row.supplier else closed,
            row.working_days,
        )
        for row, periods in zip(rows, lead_times, strict=True)
    ]
    return Calendar._make(map(np.array, zip(*calendars, strict=True)))


def _price_breaks(terms: Sequence[ProductTerms], unit_cost: Floats) -> Records:
    """A product with breaks and no `unit_cost` is given that of its first break."""
    width = max(len(each.price_breaks or ()) for each in terms)
    tiers = Tier.array((len(terms), width), quantity=np.inf, unit_cost=np.inf)
    for row, each in enumerate(terms):
        if own := sorted((tier.from_quantity, tier.unit_cost) for tier in each.price_breaks or ()):
            tiers[row, : len(own)] = own
            if each.unit_cost is None:
                unit_cost[row] = own[0][1]
    return tiers


def _chances(stated: Sequence[Sequence[Delay | ShortDelivery] | None], name: str, best: float) -> Records:
    """Row × outcome. What the stated chances leave over goes to the `best` outcome."""

    @cache
    def outcomes(own: tuple[tuple[float, float], ...]) -> list[tuple[float, float]]:
        total, chances = sum(chance for _, chance in own), defaultdict(float, {best: 0.0})
        is_complete = total > 1 - ROUNDED_CHANCES
        for value, chance in (*own, (best, 0 if is_complete else 1 - total)):
            chances[value] += chance / (total if is_complete else 1)
        values = sorted((value for value in chances if chances[value]), key=lambda value: abs(value - best))
        cumulative = [*accumulate(chances[value] for value in values[:-1]), 1.0]
        return list(zip(values, cumulative, strict=True))

    listed = [
        outcomes(tuple((getattr(each, name), each.probability) for each in own or ())) for own in stated
    ]
    width = max(map(len, listed))
    return np.array([own + own[-1:] * (width - len(own)) for own in listed], dtype=Chance.dtype)


def _fleets(
    shared: Vehicle | None, rows: Sequence[Row], incoming: Floats, weight: Floats, volume: Floats
) -> tuple[Ints, tuple[Fleet, ...]]:
    suppliers = [row.supplier for row in rows]
    carriers = [(s.name, s.vehicle) if s and s.vehicle else (None, shared) for s in suppliers]
    index = np.full(len(suppliers), -1)
    fleets: list[Fleet] = []
    for name, vehicle in dict.fromkeys(carriers):
        if vehicle is not None:
            carried = np.array([carrier == name for carrier, _ in carriers])
            index[carried] = len(fleets)
            booked = load_of(incoming[carried], vehicle, weight[carried], volume[carried])
            fleets.append(Fleet(name, vehicle, booked))
    return index, tuple(fleets)


def _vendors(rows: Sequence[Row], paid: Floats) -> tuple[Ints, tuple[Vendor, ...]]:
    """`paid` is the value of the open orders, row × period of the order."""
    members: dict[str, list[int]] = defaultdict(list)
    for place, row in enumerate(rows):
        if row.supplier and (row.supplier.min_value or row.supplier.order_cost):
            members[row.supplier.name].append(place)
    index = np.full(len(rows), -1)
    vendors: list[Vendor] = []
    for name, own in members.items():
        index[own], supplier = len(vendors), rows[own[0]].supplier
        assert supplier is not None
        free_from = np.inf if supplier.free_from is None or not supplier.order_cost else supplier.free_from
        fee = (supplier.order_cost or 0) if free_from > (supplier.min_value or 0) else 0
        placed = paid[own].sum(axis=0)
        vendors.append(Vendor(name, supplier.min_value or 0, fee, free_from if fee else np.inf, placed))
    return index, tuple(vendors)
