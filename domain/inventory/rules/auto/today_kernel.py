"""What each size of today's order costs, from the stock that each demand path really leaves. Compiled."""

import numpy as np

from domain.arrays import Floats, Ints
from domain.inventory.rules.auto.compiling import inner
from domain.inventory.rules.auto.layout import (
    CAPACITY,
    GRAIN,
    HEADROOM,
    INCOMING,
    MEAN,
    OPENING,
    POINTS_TODAY,
    SERVICE_PRICE,
    STEP,
    STEP_TODAY,
    WAITS,
)
from domain.inventory.rules.auto.sizes_kernel import read
from domain.inventory.rules.auto.tables_kernel import add_future, count_moves, cover_costs, step_for

NODES = 7


@inner
def supply_between(rates: Floats, first: int, stop: int) -> float:
    total = 0.0
    for period in range(first, stop):
        total += rates[INCOMING, period]
    return total


@inner
def lay_today(largest: float, terms: Floats, grid: Floats, today: Floats) -> float:
    """Note a finer grid for today's order, from 0 to a little over the `largest`, and return its step."""
    span = max(largest, 0.0) + 2 * grid[STEP]
    grid[STEP_TODAY] = step_for(span, len(today), terms)
    grid[POINTS_TODAY] = min(int(span / grid[STEP_TODAY]) + 3, len(today))
    return grid[STEP_TODAY]


@inner
def cost_today(
    running: Floats, periods: Ints, arrivals: Ints, rates: Floats, terms: Floats, top: float, value: Floats,
    foot: float, grid: Floats, today: Floats,
) -> None:  # fmt: skip
    """Exactly until the next delivery, and after it by `value`, the next chance's V on its grid at `foot`."""
    count, arrival, step = running.shape[1], arrivals[0], grid[STEP]
    following = periods[1] if len(periods) > 1 else 0
    needs, drops = np.empty(count), np.empty(count)
    lost = square = position = 0.0
    for path in range(count):
        net, unseen = terms[OPENING], 0.0
        for period in range(arrival + 1):
            net += min(rates[INCOMING, period], max(terms[CAPACITY] - max(net, 0.0), 0.0))
            if period < arrival:
                net -= running[period + 1, path] - running[period, path]
            if net < 0 and not terms[WAITS]:
                net, unseen = 0.0, unseen - net if period >= following else 0.0
        needs[path] = -net
        drops[path] = running[following, path] - running[arrival, path] - net + unseen
        lost, square = lost + unseen / count, square + unseen**2 / count
        position += (net + running[arrival, path]) / count
    fine = lay_today(top - position, terms, grid, today)
    points = int(grid[POINTS_TODAY])
    cost, short = today[:points], np.empty(points)
    cover_costs(needs, running, arrival, arrivals[1], 0.0, fine, rates, terms, cost, short)
    for point in range(points):
        cost[point] += terms[SERVICE_PRICE] * short[point]
    if len(periods) == 1:
        return
    # Sales that will surely be lost before the delivery leave the position where it is.
    sure = max(lost - 0.5 * np.sqrt(max(square - lost**2, 0.0)), 0.0)
    supply = supply_between(rates, arrival + 1, arrivals[1])
    due = rates[INCOMING, arrivals[1]] if arrivals[1] > arrival else 0.0
    for path in range(count):
        drops[path] += foot - sure - supply
    _add_value(drops, value, due, step, terms, fine, cost)
    if not terms[WAITS] and arrivals[1] > following:
        _add_certainty(running, following, arrivals, rates, terms, sure, step, len(value), fine, cost)


@inner
def _add_value(
    drops: Floats, value: Floats, due: float, step: float, terms: Floats, fine: float, cost: Floats
) -> None:
    """Today's sizes may span more than the grid does, so they are taken a grid's length at a time."""
    count = len(value)
    future, moves = np.empty(count), np.empty(3 * count + 2)
    point, origin = 0, 0.0
    while point < len(cost):
        count_moves(drops, step, moves)
        future[:] = 0.0
        add_future(value, moves, due, step, terms, future)
        reach = max((count - 1) * step, fine)
        while point < len(cost) and point * fine <= origin + reach:
            cost[point] += read(future, count, (point * fine - origin) / step)
            point += 1
        origin += reach
        for path in range(len(drops)):
            drops[path] -= reach


@inner
def _add_certainty(
    running: Floats, following: int, arrivals: Ints, rates: Floats, terms: Floats, sure: float, step: float,
    count: int, fine: float, cost: Floats,
) -> None:  # fmt: skip
    """With lost sales, a smaller order makes the next one easier to judge: a shelf cannot be less than bare.

    V misses that, as it knows only the position. So for a few sizes, cost the next delivery's cover twice,
    on the stock really left and as V sees it, and add the difference. Usual demand stands for what will be
    known by the next order. Where orders come in lots, the next chance is seldom used and counts for less.
    """
    best, paths, covered = 0, running.shape[1], 0.0
    for point in range(len(cost)):
        best = point if cost[point] < cost[best] else best
    for period in range(arrivals[1], arrivals[2]):
        covered += rates[MEAN, period]
    weight = min(1.6 * (covered + terms[GRAIN]) / max(terms[HEADROOM], 1e-300), 1.0)
    if best == 0 or weight < 0.2:
        return
    apart = -(-(best + 1) // (NODES - 1))
    nodes = -(-(best + 1) // apart) + 1
    needs, later, short, gain = np.empty((2, paths)), np.empty(count), np.empty(count), np.zeros(nodes)
    for node in range(nodes):
        for path in range(paths):
            net, unseen = terms[OPENING], 0.0
            for period in range(arrivals[1] + 1):
                net += rates[INCOMING, period] + (node * apart * fine if period == arrivals[0] else 0.0)
                if period < following:
                    net = max(net - np.rint(rates[MEAN, period] / terms[GRAIN]) * terms[GRAIN], 0.0)
                elif period < arrivals[1]:
                    net -= running[period + 1, path] - running[period, path]
                    net, unseen = max(net, 0.0), unseen + max(-net, 0.0)
            needs[0, path], needs[1, path] = -net, unseen - net - sure
        for view in range(2):
            cover_costs(needs[view], running, arrivals[1], arrivals[2], 0.0, step, rates, terms, later, short)
            gain[node] += (1 - 2 * view) * weight * later.min()
    for point in range(len(cost)):
        cost[point] += read(gain, nodes, min(point / apart, nodes - 1.0))
