"""The sum behind each order, on mean demand."""

import datetime
import math

import numpy as np

from domain.arrays import Floats, Ints, listed
from domain.demand.distribution import DemandDistribution
from domain.demand.periods import MEAN_DAYS
from domain.inventory.ordering.sizes import TOLERANCE, smallest_orders
from domain.inventory.problem import NEVER, Problem
from domain.inventory.problem.calendar import by_arrival, next_where
from domain.inventory.problem.horizon import demand_over, lengthened
from domain.inventory.simulation.simulator import simulate
from domain.inventory.simulation.state import FixedOrders, on_time
from domain.schema import Frozen

DECIMALS = 6
# The most periods past the known demand that an order is held against.
LONGEST_GUESS = 120


class Arithmetic(Frozen):
    """quantity = demand − lost_before_arrival + expiring + safety_stock + backlog − stock − on_order
    + rounding.

    All are units, if mean demand comes and the earlier orders are placed as listed.
    """

    until: datetime.date
    """The next delivery, or where none is planned the end of the horizon. The order has to last until
    then."""
    demand: float
    """Expected from the order's date until then."""
    lost_before_arrival: float
    """The part of it that finds the shelf empty before this order can arrive, and is lost."""
    expiring: float = 0
    """Stock that expires unsold before the last period that the order has to cover."""
    safety_stock: float
    """Meant to be left by then: against higher demand, for a stock target, or bought ahead. Below 0, it is
    demand that the order leaves unserved."""
    backlog: float
    """Owed to customers on the order's date."""
    stock: float
    """On hand on the order's date."""
    on_order: float
    """Ordered earlier or from another source, and due by then."""
    rounding: float
    """Added to make whole packs or the smallest order."""
    days_of_cover_before: float | None
    """The days of expected demand that stock and what is on order cover. Null if they never run out."""
    days_of_cover_after: float | None
    """The same with this order."""

    def sentence(self, quantity: float) -> str:
        parts = [
            (-self.lost_before_arrival, "lost before it arrives"),
            (self.expiring, "expiring"),
            (self.safety_stock, "safety stock" if self.safety_stock > 0 else "left unserved"),
            (self.backlog, "owed"),
            (-self.stock, "in stock"),
            (-self.on_order, "on order"),
            (self.rounding, "rounding"),
        ]
        # The parts are rounded through their running total, so that they still add up.
        decimals = max(2 - math.floor(math.log10(max(self.demand, quantity))), 0)
        total = self.demand
        text = f"{_written(total, decimals)} demand until {self.until}"
        for units, name in parts:
            if shown := round(total + units, decimals) - round(total, decimals):
                text += f" {'+' if shown > 0 else '−'} {_written(abs(shown), decimals)} {name}"
            total += units
        text += f" = {quantity:.12g}"
        before, after = self.days_of_cover_before, self.days_of_cover_after
        return text if before is None or after is None else f"{text}. Cover: {before:.0f} to {after:.0f} days"


def _written(units: float, decimals: int) -> str:
    return f"{round(units, decimals):.15g}"


def arithmetic_of(
    problem: Problem,
    orders: Floats,
    distribution: DemandDistribution,
    next_arrival: Ints | None,
    rows: Ints,
    periods: Ints,
) -> list[Arithmetic]:
    """For the orders in these cells. `next_arrival` is each product's first delivery after all `orders`."""
    if not len(rows):
        return []
    horizon, quantity, arrival = problem.horizon, orders[rows, periods], problem.arrival[rows, periods]
    unlisted = np.full(len(orders), NEVER) if next_arrival is None else next_arrival
    furthest = max(horizon, arrival.max() + 1, unlisted[unlisted < NEVER].max(initial=0)) + 1
    longer = lengthened(
        problem, min(furthest, max(distribution.longest.timeline.length, horizon) + LONGEST_GUESS)
    )
    length, orders = longer.horizon, np.pad(orders, ((0, 0), (0, longer.horizon - horizon)))
    mean = demand_over(distribution, length).mean
    trace = simulate(longer, on_time(longer, mean[:, :, None]), FixedOrders(orders[:, :, None]))
    own_deliveries, smallest, packs = (
        by_arrival(longer, orders),
        smallest_orders(problem)[rows],
        problem.pack_size[rows],
    )
    possible = problem.pooled(by_arrival(longer, longer.can_order.astype(float)))
    arrival, deliveries, incoming = (
        np.minimum(arrival, length - 2),
        *map(problem.pooled, (own_deliveries, longer.incoming)),
    )
    # From here on, an order is held against all of its product's stock, whichever source that comes from.
    sources, rows, unlisted = rows, problem.stock_row[rows], problem.over_sources(np.minimum, unlisted)

    until = np.minimum(next_where(deliveries > 0)[rows, arrival], length - 1)
    later = np.where(unlisted[rows] < NEVER, unlisted[rows], horizon)
    until = np.where(deliveries[rows, until] > 0, until, np.clip(later, arrival + 1, length - 1))
    # An order that only bridges the time to a larger open order is held against that one.
    due = np.minimum(next_where(incoming > 0)[rows, arrival], length - 1)
    until = np.where(incoming[rows, due] >= quantity, np.minimum(until, due), until)
    planned_until, early = until, problem.demand_before_delivery[rows]
    # The smallest order allowed is as large as it is for that reason, so it is held against the next chance.
    is_least = (quantity <= smallest * (1 + TOLERANCE)) & (smallest > 1)
    until = np.where(is_least, np.minimum(until, next_where(possible > 0)[rows, arrival]), until)

    unmet, waits = trace.unmet[:, :, 0], problem.backorder[:, None]
    opening = np.column_stack([problem.on_hand, trace.stock[:, :, 0]])
    backlog = np.column_stack([problem.backlog, unmet * waits])[rows, periods]
    sold, lost_by, expired, opened, ordered, arrived = map(
        _before, (mean, unmet * ~waits, trace.expired[:, :, 0], incoming, orders, deliveries)
    )

    def demand_until(stop: Ints) -> Floats:
        return sold[rows, stop] - sold[rows, periods] + early * mean[rows, stop]

    demand, stock = demand_until(until), opening[rows, periods]
    lost = lost_by[rows, arrival] - lost_by[rows, periods]
    lost += np.maximum(early * mean[rows, arrival] - opening[rows, arrival], 0) * ~problem.backorder[rows]
    on_order = opened[rows, until] - opened[rows, periods] + ordered[rows, periods] - arrived[rows, periods]
    from_all = arrived[rows, until] - arrived[rows, periods] + opened[rows, until] - opened[rows, periods]
    on_order = np.where(problem.has_sources[sources], np.maximum(from_all - quantity, 0), on_order)
    expiring = expired[rows, np.maximum(until - 1, arrival)] - expired[rows, periods]
    position = stock - backlog + on_order - expiring
    spare = position + quantity + lost - demand
    # What is left at the planned delivery, beyond the least that any of the product's orders leaves, is
    # rounding.
    put_off = demand_until(planned_until) - demand
    least_left = np.full(len(orders), np.inf)
    np.minimum.at(least_left, rows, np.maximum(spare - put_off, 0))
    most_rounding = np.where(is_least, quantity, packs * (packs != 1))
    rounding = np.clip(spare - least_left[rows], 0, most_rounding)

    known = distribution.longest
    covers = (
        days_of_cover(known, rows, periods, units) for units in (position + lost, position + lost + quantity)
    )
    columns = {
        "demand": demand,
        "lost_before_arrival": lost,
        "expiring": expiring,
        "backlog": backlog,
        "stock": stock,
        "on_order": on_order,
        "rounding": rounding,
    }
    columns = {name: np.round(values, DECIMALS) for name, values in columns.items()}
    supplied = quantity + columns["stock"] + columns["on_order"] + columns["lost_before_arrival"]
    columns["safety_stock"] = (
        supplied - columns["demand"] - columns["expiring"] - columns["backlog"] - columns["rounding"]
    )
    dates = longer.timeline.dates
    days = np.where(early > 0, problem.lead_days[rows], 0)
    firsts = until - (days // MEAN_DAYS[problem.timeline.frequency]).astype(int)
    return [
        Arithmetic(
            until=dates[first] + datetime.timedelta(extra),
            days_of_cover_before=None if math.isinf(before) else before,
            days_of_cover_after=None if math.isinf(after) else after,
            **dict(zip(columns, units, strict=True)),
        )
        for first, extra, before, after, *units in zip(
            firsts.tolist(),
            days.tolist(),
            *(listed(each, 1) for each in covers),
            *(listed(each, DECIMALS) for each in columns.values()),
            strict=True,
        )
    ]


def _before(values: Floats) -> Floats:
    """Product × (1 + period): the sum of the earlier periods."""
    return np.column_stack([np.zeros(len(values)), values.cumsum(axis=1)])


def days_of_cover(known: DemandDistribution, rows: Ints, periods: Ints, units: Floats) -> Floats:
    """From the start of each period until mean demand has used these units. It goes on as the forecast
    ends."""
    sold, edges = _before(known.mean), known.timeline.day_offsets
    last = min(known.timeline.length, known.timeline.season_length)
    rates = known.mean[:, -last:].sum(axis=1) / (edges[-1] - edges[-1 - last])
    wanted = sold[rows, periods] + np.maximum(units, 0)
    days = np.empty(len(rows))
    for index, (row, total) in enumerate(zip(rows.tolist(), wanted.tolist(), strict=True)):
        beyond = total - sold[row, -1]
        if beyond > 0:
            days[index] = edges[-1] + beyond / rates[row] if rates[row] > 0 else np.inf
        else:
            days[index] = np.interp(total, sold[row], edges)
    return np.where(units > 0, np.maximum(days - edges[periods], 0), 0)
