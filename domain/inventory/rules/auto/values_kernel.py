"""One product's dynamic programme: the cost of each position from each chance to order on. Compiled.

The state is the inventory position, which is exact for backorders, and for lost sales without lead time.
Otherwise it is exact only for today's order, which is costed on the simulated stock of every path.
"""

import numpy as np

from domain.arrays import Floats, Ints
from domain.inventory.rules.auto.compiling import compiled, inner
from domain.inventory.rules.auto.layout import (
    INCOMING,
    OPENING,
    POINTS,
    POINTS_TODAY,
    PRICE_FLOOR,
    PRICE_UNIT,
    SERVICE_PRICE,
    STEP,
    STOP,
    TARGET,
    WAITS,
)
from domain.inventory.rules.auto.sizes_kernel import best_orders, position_of, read
from domain.inventory.rules.auto.tables_kernel import add_future, count_moves, cover_costs, lay_grid
from domain.inventory.rules.auto.today_kernel import cost_today, lay_today, supply_between
from domain.inventory.rules.auto.walk_kernel import walk_alone

# Later orders only shape today's, so fewer paths do for them.
LATER_PATHS = 500
# The price of service is sought between these powers of e, in units of the holding cost.
CHEAPEST, DEAREST = -2.0, 12.0
HALVINGS = 9
NOT_WORTH_CHASING = 0.002


@inner
def _running_demand(paths: Floats, source: Ints, turn: Ints, stop: int) -> Floats:
    """Demand summed up to each period. Beyond the horizon, other paths' earlier periods stand in."""
    count = paths.shape[1]
    running = np.zeros((stop + 1, count))
    for period in range(stop):
        other = turn[period] % count
        for path in range(count):
            running[period + 1, path] = running[period, path] + paths[source[period], other]
            other = other + 1 if other + 1 < count else 0
    return running


@compiled
def solve_product(
    paths: Floats, source: Ints, turn: Ints, arrival: Ints, first_arrival: int, rates: Floats, terms: Floats,
    grid: Floats, bases: Floats, tables: Floats, today: Floats,
) -> None:  # fmt: skip
    """Fill `grid`, `bases`, `tables` and `today`, and set the price of service if there is a `TARGET`.

    `arrival` is -1 where no order is placed. W_t(y) = G_t(y) + E V_next(y − demand) goes into `tables`.
    """
    stop = int(terms[STOP])
    periods, arrivals = np.zeros(stop, dtype=np.int64), np.full(stop + 1, stop, dtype=np.int64)
    chances, arrivals[0] = 1, first_arrival
    for period in range(1, stop):
        if arrival[period] >= 0:
            periods[chances], arrivals[chances] = period, arrival[period]
            chances += 1
    periods = periods[:chances]
    running = _running_demand(paths, source, turn, stop)
    few = min(paths.shape[1], LATER_PATHS)
    base, room, drops = np.empty(chances), np.empty(chances), np.empty(few)
    step, count = lay_grid(running, few, periods, arrivals, terms, tables.shape[1], base, room)
    grid[STEP], grid[POINTS] = step, count
    cost, short = np.empty((chances, count)), np.empty((chances, count))
    moves = np.empty((chances, 3 * count + 2))
    for k in range(chances):
        for path in range(few):
            drops[path] = running[arrivals[k], path] - running[periods[k], path]
        cover_costs(
            drops, running, arrivals[k], arrivals[k + 1], base[k], step, rates, terms, cost[k], short[k]
        )
        if k + 1 < chances:
            shift = base[k + 1] - base[k] - supply_between(rates, arrivals[k] + 1, arrivals[k + 1])
            for path in range(few):
                drops[path] = running[periods[k + 1], path] - running[periods[k], path] + shift
            count_moves(drops, step, moves[k])

    after, value, second = np.empty(count), np.empty(count), np.empty(count)
    aims, feet, none = np.zeros((stop, count)), np.zeros(stop), np.empty((0, 0))
    target, low, high = terms[TARGET], CHEAPEST, DEAREST
    trial, last = 0, HALVINGS + 2 if target > 0 else 0
    while trial <= last:
        # The trials: no price, the dearest, the halvings, and then the cheapest that served.
        power = high if trial in (1, last) else (low + high) / 2
        if target > 0:
            terms[SERVICE_PRICE] = terms[PRICE_FLOOR] + terms[PRICE_UNIT] * np.exp(power) if trial else 0.0
        for k in range(chances - 1, -1, -1):
            period = periods[k]
            for point in range(count):
                after[point] = cost[k, point] + terms[SERVICE_PRICE] * short[k, point]
                second[point] = value[point]
            if k + 1 < chances:
                due = rates[INCOMING, arrivals[k + 1]] if arrivals[k + 1] > arrivals[k] else 0.0
                add_future(value, moves[k], due, step, terms, after)
            best_orders(after, count, step, room[k], period, rates, terms, value, aims[period])
            feet[period] = base[k]
            if period < len(bases):
                bases[period], least = base[k], after.min()
                for point in range(count):
                    tables[period, point] = after[point] - least
        if trial < last:
            served = walk_alone(running, few, arrival, rates, terms, aims, feet, step, -1.0, none)
            if trial == 0 and served >= target:
                break
            if trial == 1 and served < target:
                target = max(served - NOT_WORTH_CHASING, 1e-9)
            if trial > 1:
                low, high = (low, power) if served >= target else (power, high)
        trial += 1
    top = base[0] + (count - 1) * step
    if terms[SERVICE_PRICE] > 0 and first_arrival > 0 and not terms[WAITS]:
        # The price was found for the tables' own policy, so only that policy delivers the fill rate.
        position = position_of(
            terms[OPENING], rates[INCOMING], periods[0], first_arrival, rates, terms[WAITS]
        )
        position = max(position, base[0])
        fine = lay_today(top - position, terms, grid, today)
        for point in range(int(grid[POINTS_TODAY])):
            today[point] = read(after, count, (position + point * fine - base[0]) / step)
    else:
        cost_today(
            running, periods, arrivals, rates, terms, top, second, base[min(1, chances - 1)], grid, today
        )
