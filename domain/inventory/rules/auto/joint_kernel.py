"""Follows all products' tables along one demand path, sharing vehicles and money each period. Compiled."""

import numpy as np

from domain.arrays import Floats, Ints
from domain.inventory.rules.auto.compiling import compiled, inner
from domain.inventory.rules.auto.layout import (
    BAYS,
    BOOKED,
    CAPACITY,
    COMPARTMENT,
    COST,
    FIXED,
    INCOMING,
    LEAST,
    MONEY,
    MOST,
    OPENING,
    PACK,
    PER_VEHICLE,
    POINTS,
    POINTS_TODAY,
    REAL,
    SHARED_UNTIL,
    SIZE,
    SPACE,
    SPACE_PRICE,
    STEP,
    STEP_TODAY,
    TRIP_COST,
    UNIT_COST,
    WAITS,
)
from domain.inventory.rules.auto.loading_kernel import load
from domain.inventory.rules.auto.sizes_kernel import (
    TIE,
    list_sizes,
    position_of,
    read,
    room_for,
    space_of,
)


@inner
def _draw_curve(
    table: Floats, count: int, step: float, place: float, highest: float, period: int, rates: Floats,
    terms: Floats, space_price: float, sizes: Floats, curve: Floats,
) -> int:  # fmt: skip
    """What each size of order costs against none, up to the best size. `place` is the position in steps."""
    place = place if terms[WAITS] else max(place, 0.0)
    reach = (count - 1 - place) * step
    if reach <= 0:
        return 1
    apart = step * max(
        np.ceil((count - place) * (2 if terms[COMPARTMENT] > 0 else 1) / (len(sizes) - 4)), 1.0
    )
    nothing, best = read(table, count, place), 0
    for choice in range(list_sizes(sizes, min(highest, max(reach, terms[LEAST])), apart, terms)):
        size, space = sizes[choice], space_of(sizes[choice], terms[COMPARTMENT])
        cost = read(table, count, place + size / step) - nothing + rates[REAL, period] * size
        curve[choice, SIZE], curve[choice, SPACE], curve[choice, MONEY] = (
            size,
            space,
            size * rates[UNIT_COST, period],
        )
        curve[choice, COST] = cost + rates[FIXED, period] + space_price * space if choice else 0.0
        if curve[choice, COST] < curve[best, COST] - TIE * abs(nothing):
            best = choice
    return best + 1


@compiled
def walk_together(
    demand: Floats, lift: Floats, queue: Ints, fleet: Ints, arrival: Ints, rates: Floats, terms: Floats,
    grids: Floats, bases: Floats, tables: Floats, today: Floats, bays: Floats, budget: Floats, curves: Floats,
    orders: Floats, money_shadows: Floats, space_shadows: Floats,
) -> float:  # fmt: skip
    """Fill `orders` for the products in `queue`, add up the shadow prices, and return today's cost.

    `queue` is period × product, by fleet and arrival. `demand`, `lift` and `orders` follow the product's own
    row. Today's orders are decided only where `orders` comes in negative.
    """
    size, cost_today = queue.shape[1], 0.0
    net, due = np.empty(len(terms)), np.empty((len(terms), rates.shape[2]))
    for row in queue[0]:
        net[row] = terms[row, OPENING]
        for period in range(due.shape[1]):
            due[row, period] = rates[row, INCOMING, period]
    taken = np.zeros((bays.shape[0], bays.shape[1]))
    rows, counts, bay_of = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size, np.int64)
    edges, open_bays = np.empty(size + 1, np.int64), np.empty((size, BAYS))
    units, chosen, shadows = np.empty((size, 3)), np.empty(size), np.empty(size)
    sizes, table = np.empty(curves.shape[1]), np.empty(today.shape[1])
    for period in range(len(queue)):
        active = count = 0
        for row in queue[period]:
            due_in = arrival[row, period]
            if due_in < 0 or (period == 0 and orders[row, 0] >= 0):
                continue
            bay = bays[fleet[row], due_in]
            shared = period < bay[SHARED_UNTIL]
            highest = rates[row, MOST, period]
            if terms[row, CAPACITY] < np.inf:
                highest = min(highest, room_for(net[row], due[row], period, due_in, rates[row], terms[row]))
            if period == 0:
                points, step, place = int(grids[row, POINTS_TODAY]), grids[row, STEP_TODAY], 0.0
            else:
                points, step = int(grids[row, POINTS]), grids[row, STEP]
                place = position_of(net[row], due[row], period, due_in, rates[row], terms[row, WAITS])
                place = (place - bases[row, period]) / step
            for point in range(points):
                table[point] = tables[row, period, point] if period else today[row, point]
            orders[row, period] = 0.0
            counts[active] = _draw_curve(
                table, points, step, place - lift[row, period] / step, highest, period, rates[row],
                terms[row], bay[SPACE_PRICE] if shared else 0.0, sizes, curves[active],
            )  # fmt: skip
            if counts[active] == 1:
                continue
            if (
                active == 0
                or fleet[row] != fleet[rows[active - 1]]
                or due_in != arrival[rows[active - 1], period]
            ):
                for field in range(BAYS):
                    open_bays[count, field] = bay[field]
                open_bays[count, BOOKED] += taken[fleet[row], due_in]
                if shared:
                    open_bays[count, TRIP_COST] = open_bays[count, SPACE_PRICE] = 0.0
                edges[count] = active
                count += 1
            rows[active], bay_of[active] = row, count - 1
            units[active, 0], units[active, 1] = terms[row, PACK], terms[row, COMPARTMENT]
            units[active, 2] = rates[row, UNIT_COST, period]
            active += 1
        edges[count] = active
        cost, price = load(
            curves,
            counts,
            units,
            edges[: count + 1],
            bay_of,
            open_bays[:count],
            budget[period],
            chosen,
            shadows,
        )
        cost_today = cost_today if period else cost
        money_shadows[period] += price
        for index in range(count):
            row = rows[edges[index]]
            space_shadows[fleet[row], arrival[row, period]] += shadows[index]
        for index in range(active):
            orders[rows[index], period] = chosen[index]
        for row in queue[period]:
            due_in = arrival[row, period]
            if due_in >= 0:
                due[row, due_in] += orders[row, period]
                if bays[fleet[row], due_in, PER_VEHICLE] < np.inf:
                    taken[fleet[row], due_in] += space_of(orders[row, period], terms[row, COMPARTMENT])
            else:
                orders[row, period] = 0.0
            net[row] += (
                min(due[row, period], max(terms[row, CAPACITY] - max(net[row], 0.0), 0.0))
                - demand[row, period]
            )
            net[row] = net[row] if terms[row, WAITS] else max(net[row], 0.0)
    return cost_today
