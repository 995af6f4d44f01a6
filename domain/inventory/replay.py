"""Lets a method order through past sales, planning again each period from what was known then."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Any

import numpy as np
from pydantic import Field

from domain.arrays import Floats, Ints
from domain.control import Control
from domain.demand.distribution import DemandDistribution
from domain.demand.periods import Frequency, Timeline
from domain.demand.request import Loaded, all_sales
from domain.errors import InvalidInput
from domain.inventory.assessment.warnings import cautions
from domain.inventory.contract import Method, Search
from domain.inventory.inputs.instance import TradeRequest, planning_demand, problem_and_demand
from domain.inventory.inputs.opening import delivery_period
from domain.inventory.inputs.sources import rows_of
from domain.inventory.inputs.stated_demand import owed_by_period
from domain.inventory.methods import AnyMethod, decide, listable
from domain.inventory.problem import Problem
from domain.inventory.problem.calendar import closed_today
from domain.inventory.problem.horizon import lengthened
from domain.inventory.simulation.deliveries import has_come, scenarios_of
from domain.inventory.simulation.simulator import state_at
from domain.inventory.simulation.state import Scenarios, State
from domain.inventory.terms import SCHEDULED_TERMS, IncomingOrder, Lot, Schedule, Step, Trade
from domain.limits import LONGEST_HORIZON, LONGEST_SEARCH_SECONDS
from domain.schema import Frozen, Notice

A_QUARTER: dict[Frequency, int] = {"day": 91, "week": 13, "month": 3}
MOST_PRODUCT_PLANS = 1_000_000
LONGEST_AGE = 120


class Replay(Frozen):
    """Asks what `method` would have earned, had you planned each period and placed the orders then due."""

    periods: int | None = Field(None, ge=1, le=LONGEST_HORIZON)
    """How many periods to replay: those from `start` on if sales go on after it, else the last before it.
    By default a quarter of a year, or as much as the sales allow."""
    compare_with: list[AnyMethod] = Field(default_factory=list, max_length=10)
    """Other methods to replay with the same forecasts."""


@dataclass(eq=False)
class Buyer:
    """One method's run: its orders so far, and when it next looks at each product."""

    method: Method
    orders: Floats
    next_review: Ints
    warnings: dict[tuple[str, str | None], Notice]


def replay(
    request: TradeRequest,
    loaded: Loaded,
    problem: Problem,
    actual: Floats,
    methods: Sequence[Method],
    search: Search,
    left_out: set[str | None],
) -> list[Buyer]:
    """`problem` spans the replay, and `actual` is its demand. Products `left_out` get no orders."""
    size, periods = actual.shape
    plans = periods * len(methods)
    if size * plans > MOST_PRODUCT_PLANS:
        raise InvalidInput(
            f"{size:,} products × {plans:,} plans is over the limit of {MOST_PRODUCT_PLANS:,}. "
            "Replay fewer periods, or pick products with `only`.",
            "/replay/periods",
        )
    trade = _by_date(request, problem.timeline)
    if request.series is not None:
        loaded = _with_series(request, loaded)
    buyers = [Buyer(method, np.zeros(actual.shape), np.zeros(size, dtype=np.int64), {}) for method in methods]
    # The ages of stock that outlives the replay matter to its last plans.
    longer = lengthened(problem, periods + min(int(problem.shelf_life.max()), LONGEST_AGE))
    scenarios = scenarios_of(problem, actual[:, :, None])
    time_limit = min(search.time_limit, LONGEST_SEARCH_SECONDS / plans)
    for period, today in enumerate(problem.timeline.dates):
        control = search.control.part(period / periods, (period + 1) / periods)
        known = request.model_copy(update={"start": today, "series": None})
        future = planning_demand(known, loaded, control.part(0, 0.3))
        forecast = _same_products(future.distribution, problem)
        step = Search(time_limit, search.seed, Control(should_stop=control.should_stop))
        for buyer in buyers:
            stock = state_at(period, longer, scenarios, buyer.orders)
            terms = _as_of(trade, problem, scenarios, buyer.orders, period)
            now, distribution, _ = problem_and_demand(_with_lots(terms, problem, stock, period), forecast)
            rows = problem.rows_of(now.products)
            now = replace(now, on_hand=stock.on_hand[rows, 0], backlog=stock.backlog[rows, 0])
            now = closed_today(now, buyer.next_review[rows] > period)
            listed = listable(buyer.method, now, distribution)
            buyer.next_review[rows[listed[:, 0]]] = period + buyer.method.periods_between_reviews
            # Where nothing can be ordered today, there is no need to plan.
            plannable = ~now.among(left_out) & listed[:, 0].any()
            solution = decide(buyer.method, now, distribution, plannable, step)
            buyer.orders[rows, period] = solution.orders[:, 0]
            notices = [*solution.warnings, *(cautions(now, listed) if period == 0 else ())]
            buyer.warnings.update({(each.code, each.product): each for each in notices})
        control.report(1)
    return buyers


def _with_series(request: TradeRequest, loaded: Loaded) -> Loaded:
    """Inline series as stored sales, so that they are read once and not in every period."""
    sales, _ = all_sales(request.model_copy(update={"only": None}), loaded)
    groups = {each.product: each.groups for each in request.series or () if each.groups}
    return replace(loaded, sales=sales, groups={**loaded.groups, **groups})


def _same_products(distribution: DemandDistribution, problem: Problem) -> DemandDistribution:
    wanted = set(problem.products)
    return distribution.take(np.flatnonzero([product in wanted for product in distribution.products]))


def _by_date(trade: TradeRequest, timeline: Timeline) -> TradeRequest:
    """Lists by period as steps by date, which mean the same whichever period a plan starts in."""

    def dated(schedule: Schedule | None) -> Schedule | None:
        if not isinstance(schedule, list) or isinstance(schedule[0], Step):
            return schedule
        return [
            Step.model_construct(from_=timeline.date_at(t), value=value) for t, value in enumerate(schedule)
        ]

    def all_dated(terms: Frozen) -> dict[str, Any]:
        return {name: dated(value) for name, value in terms if name in SCHEDULED_TERMS}

    products = []
    for each in trade.products:
        sources = each.sources and [source.model_copy(update=all_dated(source)) for source in each.sources]
        products.append(each.model_copy(update={**all_dated(each), "sources": sources}))
    return trade.model_copy(update={"products": products, "budget": dated(trade.budget)})


def _still_open(trade: Trade, problem: Problem, period: int) -> dict[str, list[tuple[IncomingOrder, int]]]:
    """By product, the request's open orders that have not come before `period`, and when each is due."""
    timeline, found = problem.timeline, defaultdict(list)
    shares, unreliable = problem.demand_before_delivery, problem.unreliable
    for own in rows_of(trade, timeline.frequency):
        first = problem.row_of.get(own.terms.product)
        row = None if first is None else first + own.rank
        for order in own.terms.open_orders or ():
            due = delivery_period(timeline, order.arrival_date, 0 if row is None else shares[row])
            is_open = due >= period
            if row is not None and unreliable[row] and not is_open:
                due = timeline.index_of(order.arrival_date) if order.arrival_date < timeline.start else due
                is_open = not has_come(problem, row, due, period)
            if is_open:
                found[own.terms.product].append((order, due))
    return found


def _with_lots(trade: TradeRequest, problem: Problem, stock: State, period: int) -> TradeRequest:
    """The terms with the ages of this stock. Whatever lasts longer than `stock` tells counts as fresh."""
    if not problem.perishes.any():
        return trade
    products, perishes = [], problem.perishes
    for each in trade.products:
        if (row := problem.row_of.get(each.product)) is not None and perishes[row]:
            lots = [
                Lot.model_construct(
                    quantity=stock.lots[row, 0, last], last_date=problem.timeline.date_at(last)
                )
                for last in np.flatnonzero(stock.lots[row, 0, :-1]).tolist()
                if last >= period
            ]
            each = each.model_copy(update={"lots": lots, "on_hand": stock.on_hand[row, 0]})
        products.append(each)
    return trade.model_copy(update={"products": products})


def _as_of(
    trade: TradeRequest, problem: Problem, scenarios: Scenarios, orders: Floats, period: int
) -> TradeRequest:
    """The terms at the start of `period`, with the orders that are then on their way."""
    timeline = problem.timeline
    shares = dict(zip(problem.products, problem.demand_before_delivery.tolist(), strict=True))

    def delivery_day(product: str, due: int) -> date:
        first = timeline.date_at(due)
        days = math.ceil(shares.get(product, 0) * (timeline.date_at(due + 1) - first).days)
        return first + timedelta(days)

    on_the_way: dict[str, list[IncomingOrder]] = {}
    for row, placed in np.argwhere((orders > 0) & (scenarios.arrival[:, :, 0] >= period)):
        day = delivery_day(problem.products[row], problem.arrival[row, placed])
        order = IncomingOrder.model_construct(
            arrival_date=day, quantity=orders[row, placed], supplier=problem.suppliers[row]
        )
        on_the_way.setdefault(problem.products[row], []).append(order)
    still_open, products = _still_open(trade, problem, period), []
    for each in trade.products:
        stated = [
            order.model_copy(update={"arrival_date": delivery_day(each.product, due)})
            for order, due in still_open.get(each.product, ())
        ]
        booked = [
            sale for sale in each.customer_orders or () if max(timeline.index_of(sale.date), 0) >= period
        ]
        update = {"open_orders": [*stated, *on_the_way.get(each.product, ())], "customer_orders": booked}
        # The caller sets the stock and the backorders. Only what is owed under lost sales is carried here.
        owed = 0.0
        if each.backlog and each.product in shares:
            owed = owed_by_period(each, problem, problem.row_of[each.product])[period:].sum()
        products.append(each.model_copy(update={**update, "on_hand": 0, "backlog": owed}))
    return trade.model_copy(update={"products": products})
