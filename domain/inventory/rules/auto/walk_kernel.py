"""Follows the programme's policy along demand paths, for a product that shares nothing. Compiled."""

import numpy as np

from domain.arrays import Floats, Ints
from domain.inventory.rules.auto.compiling import compiled, inner
from domain.inventory.rules.auto.layout import (
    CAPACITY,
    INCOMING,
    LEAST,
    MEAN,
    MOST,
    OPENING,
    PACK,
    POINTS,
    STEP,
    WAITS,
)
from domain.inventory.rules.auto.sizes_kernel import (
    TIE,
    best_orders,
    in_packs,
    position_of,
    room_for,
)


@inner
def walk_alone(
    running: Floats, paths: int, arrival: Ints, rates: Floats, terms: Floats, aims: Floats,
    feet: Floats, step: float, first_order: float, orders: Floats,
) -> float:  # fmt: skip
    """The share served from the first arrival on. `aims` is the order at each point of each period's grid.

    A `first_order` of 0 or more is today's order. The orders go into `orders`, as far as that reaches.
    """
    periods, last = len(running) - 1, aims.shape[1] - 1.0
    due, short, wanted = np.empty(rates.shape[1]), 0.0, 0.0
    waits, pack, capacity = terms[WAITS], terms[PACK], terms[CAPACITY]
    first_arrival = periods
    for period in range(periods):
        first_arrival = min(first_arrival, arrival[period]) if arrival[period] >= 0 else first_arrival
    for path in range(paths):
        net = terms[OPENING]
        for period in range(len(due)):
            due[period] = rates[INCOMING, period]
        for period in range(periods):
            if arrival[period] >= 0:
                place = (position_of(net, due, period, arrival[period], rates, waits) - feet[period]) / step
                point = int(min(max(place + 0.5, 0.0), last))
                size = aims[period, point]
                if size > 0:
                    size = max(size + (point - place) * step + pack / 2, terms[LEAST])
                    if capacity < np.inf:
                        size = min(size, room_for(net, due, period, arrival[period], rates, terms))
                    size = in_packs(min(size, rates[MOST, period]), pack)
                size = first_order if period == 0 and first_order >= 0 else size
                if size > 0 and size >= terms[LEAST] * (1 - TIE):
                    due[arrival[period]] += size
                    if period < len(orders):
                        orders[period, path] = size
            demand = running[period + 1, path] - running[period, path]
            net += min(due[period], max(capacity - max(net, 0.0), 0.0)) - demand
            if period >= first_arrival:
                short, wanted = short + min(max(-net, 0.0), demand), wanted + demand
            net = net if waits else max(net, 0.0)
    return 1 - short / wanted if wanted > 0 else 1.0


@compiled
def react_alone(
    running: Floats, arrival: Ints, rates: Floats, terms: Floats, grid: Floats, bases: Floats, tables: Floats,
    first_order: float, orders: Floats,
) -> None:  # fmt: skip
    """Fill `orders` (period × path) with what the stored tables order on each path."""
    count, step = int(grid[POINTS]), grid[STEP]
    aims, after, value = np.zeros((len(orders), count)), np.empty(count), np.empty(count)
    for period in range(1, len(orders)):
        if arrival[period] >= 0:
            room = terms[CAPACITY] - bases[period]
            for later in range(period, arrival[period]):
                room += rates[MEAN, later]
            for point in range(count):
                after[point] = tables[period, point]
            best_orders(after, count, step, room / step, period, rates, terms, value, aims[period])
    walk_alone(running, running.shape[1], arrival, rates, terms, aims, bases, step, first_order, orders)
