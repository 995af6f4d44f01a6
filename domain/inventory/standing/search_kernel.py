"""Searches for a reorder point by simulation. Import it only where it is run: numba is slow to load."""

import numpy as np
from numba import njit

from domain.arrays import Floats, Ints

GOLDEN = 0.381966
STEPS = 13


@njit(cache=True, nogil=True)
def _simulate(demand: Floats, arrival: Ints, terms: Floats, point: float, lot: float, due: Floats) -> float:
    """The cost of a period, with a steep charge for missing the fill rate. `demand` is path × period."""
    holding, lack, ordering, waits, target, pack, least, most, capacity, whole_lots, warm_up = terms
    cost = short = wanted = 0.0
    for path in demand:
        due[:] = 0.0
        net = position = min(point + lot, capacity)
        for t in range(len(path)):
            counted = 1.0 if t >= warm_up else 0.0
            if arrival[t] >= 0 and position <= point + 1e-7:
                gap = point - position
                order = (np.floor(gap / lot + 1e-7) + 1) * lot if whole_lots else gap + lot
                order = max(order, least)
                order = min(np.ceil(order / pack - 1e-7) * pack if pack else order, most)
                due[arrival[t]] += order
                position += order
                cost += counted * ordering
            taken = min(due[t], max(capacity - max(net, 0.0), 0.0))
            net += taken - path[t]
            position -= due[t] - taken + path[t]
            unmet = max(-net, 0.0)
            if not waits:
                net, position = net + unmet, position + unmet
            cost += counted * (holding * max(net, 0.0) + lack * unmet)
            short += counted * min(unmet, path[t])
            wanted += counted * path[t]
    return (cost + 1e5 * (holding + lack + ordering) * max(short - (1 - target) * wanted, 0.0)) / demand.size


@njit(cache=True, nogil=True)
def best_point(
    demand: Floats, arrival: Ints, terms: Floats, lot: float, low: float, high: float, unit: float
) -> tuple[float, float]:
    """The reorder point between `low` and `high`, a multiple of `unit`, and its cost: by golden section."""
    due = np.zeros(demand.shape[1])
    best, least = high, _simulate(demand, arrival, terms, high, lot, due)
    for step in range(STEPS):
        upward = high - best > best - low
        reach = max(high - best, best - low)
        if reach < unit:
            break
        move = max(np.rint(reach * (GOLDEN if step else 0.5) / unit), 1.0) * unit
        point = best + move if upward else best - move
        cost = _simulate(demand, arrival, terms, point, lot, due)
        if cost < least:
            low, high = (best + unit, high) if upward else (low, best - unit)
            best, least = point, cost
        else:
            low, high = (low, point - unit) if upward else (point + unit, high)
    return best, least
