"""Finds the cheapest reorder point for a lot by golden-section search on simulated costs. Compiled."""

from typing import NamedTuple

import numpy as np

from domain.arrays import Floats, Ints, Records
from domain.compiled import in_place, kernel
from domain.inventory.ordering.sizes import allowed_at_least, cut_to
from domain.inventory.rules.settings import level_above
from domain.inventory.simulation.loops import wanted_at
from domain.inventory.simulation.state import Item
from domain.inventory.simulation.steps import room_on_arrival, step

GOLDEN_SECTION = 0.381966
MOST_STEPS = 13
# A unit short beyond what the fill rate allows costs this multiple of the product's other costs.
TARGET_PENALTY = 1e5


class Tuned(Item):
    """One product, with the means of its costs."""

    holding_cost: float
    shortage_cost: float
    order_cost: float
    fill_rate: float
    pack: float
    smallest: float
    largest: float
    whole_lots: bool  # (r, Q) rather than (s, S)
    warm_up: int  # periods that are not costed


class Run(NamedTuple):
    demand: Floats  # path × period
    expected: Floats  # by period
    arrival: Ints  # by period; -1 where stock is not reviewed
    due: Floats  # by period: working space


@in_place
def _mean_cost(product: Tuned, run: Run, point: float, lot: float) -> float:
    """The cost of a period, with a steep charge for missing the fill rate."""
    cost = short = wanted = 0.0
    level, multiple = (level_above(point, lot), lot) if product.whole_lots else (point + lot, 0.0)
    opening, due = min(point + lot, product.capacity), run.due
    for path in range(len(run.demand)):
        for period in range(len(due)):
            due[period] = 0.0
        on_hand, backlog, on_order = max(opening, 0.0), max(-opening, 0.0), 0.0
        for period in range(len(due)):
            counted, arrival = period >= product.warm_up, run.arrival[period]
            order = wanted_at(on_hand - backlog + on_order, point, level, multiple) if arrival >= 0 else 0.0
            if order > 0:
                order = min(allowed_at_least(order, product.pack, product.smallest), product.largest)
                room = room_on_arrival(product, on_hand, backlog, due, run.expected, period, arrival, arrival)
                order = cut_to(order, room, product.pack, product.smallest)
                due[arrival] += order
                cost += counted * (order > 0) * product.order_cost
            demand = run.demand[path, period]
            flows = step(product, on_hand, backlog, due[period], demand)
            on_hand, backlog, on_order = flows.on_hand, flows.backlog, on_order + order - due[period]
            cost += counted * (product.holding_cost * on_hand + product.shortage_cost * flows.unmet)
            short, wanted = short + counted * min(flows.unmet, demand), wanted + counted * demand
    penalty = TARGET_PENALTY * (product.holding_cost + product.shortage_cost + product.order_cost)
    return (cost + penalty * max(short - (1 - product.fill_rate) * wanted, 0.0)) / run.demand.size


@kernel
def best_point(
    products: Records, row: int, run: Run, lot: float, low: float, high: float, unit: float
) -> tuple[float, float]:
    """The reorder point between `low` and `high`, a multiple of `unit`, and its cost."""
    best, least = high, _mean_cost(products[row], run, high, lot)
    for attempt in range(MOST_STEPS):
        upward = high - best > best - low
        reach = max(high - best, best - low)
        if reach < unit:
            break
        move = max(np.rint(reach * (GOLDEN_SECTION if attempt else 0.5) / unit), 1.0) * unit
        point = best + move if upward else best - move
        cost = _mean_cost(products[row], run, point, lot)
        if cost < least:
            low, high = (best + unit, high) if upward else (low, best - unit)
            best, least = point, cost
        else:
            low, high = (low, point - unit) if upward else (point + unit, high)
    return best, least
