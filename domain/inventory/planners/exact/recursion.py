"""One product's best deliveries, by a forward recursion on its state grid. Compiled.

    value_t(z) = max over z′ ≤ z of value_{t−1}(z′) − cost of delivering z − z′ − holding or shortage at z

z is cumulative supply, and a lost sale moves it up to the cumulative need. Tables are period × grid point.
`i` is the product's row and `t` the period of arrival.
"""

from typing import NamedTuple

import numpy as np

from domain.arrays import Floats, Ints
from domain.compiled import in_place, inner, kernel
from domain.inventory.ordering.sizes import TOLERANCE
from domain.inventory.ordering.vehicles import trips_for
from domain.inventory.planners.common.linear_costs import LinearCosts
from domain.inventory.planners.exact.state_grid import StateGrid


class DeliveryCosts(NamedTuple):
    """What the shared vehicles and budget ask of one product, by period of arrival."""

    surcharge: Floats  # for each unit
    limit: Floats
    free: Floats  # the units that fit in slot 0
    charge: Floats  # × slot: for a delivery that reaches into this slot


class ValueTable(NamedTuple):
    """The best value with which each point can be reached. A period's points are counted from its `low`."""

    points: Floats
    low: Ints
    before: Floats  # (1 + period) × point: at the start of the period
    after: Floats  # period × point after the delivery: at the end of the period
    stride: int  # points to a step
    epsilon: float  # quantities nearer than this are equal
    shortage_price: float


@in_place
def _first_at_least(points: Floats, height: float) -> int:
    low, high = 0, len(points)
    while low < high:
        middle = (low + high) // 2
        if points[middle] < height:
            low = middle + 1
        else:
            high = middle
    return low


@in_place
def _window_best(points: Floats, values: Floats, near: float, far: float, best: Floats, queue: Ints) -> None:
    """For each point, the best of `values` among the points between `near` and `far` below it."""
    head = tail = entered = 0
    for j in range(len(best)):
        while entered < len(values) and points[entered] <= points[j] - near:
            while tail > head and values[queue[tail - 1]] <= values[entered]:
                tail -= 1
            queue[tail] = entered
            tail += 1
            entered += 1
        while head < tail and points[queue[head]] < points[j] - far:
            head += 1
        best[j] = values[queue[head]] if head < tail else -np.inf


@in_place
def _slot_of(quantity: float, free: float, slot: float) -> int:
    return int(trips_for(quantity, free, slot)) if slot > 0 else 0


@in_place
def _deliver(
    costs: LinearCosts,
    grid: StateGrid,
    i: int,
    t: int,
    charges: DeliveryCosts,
    table: ValueTable,
    best: Floats,
    scratch: Floats,
    queue: Ints,
) -> None:
    """`best` comes in as the values with no delivery, and leaves as those with the best one."""
    step, slot, stride, epsilon = grid.step[i], grid.slot[i], table.stride, table.epsilon
    largest, smallest = min(grid.largest[i, t], charges.limit[t]), grid.smallest[i]
    if largest <= 0 or largest < smallest - epsilon:
        return
    here, free = table.points[table.low[t] :], charges.free[t]
    rate = costs.unit_cost[i, t] + charges.surcharge[t]
    source, window = scratch[0, : len(best)], scratch[1]
    for j in range(len(best)):
        best[j] += rate * (here[j] - here[0])
        source[j] = best[j]
    if grid.in_packs[i]:
        for packs in range(max(int(smallest / step + 0.5), 1), int(largest / step + TOLERANCE) + 1):
            fee = costs.order_cost[i, t] + charges.charge[t, _slot_of(packs * step, free, slot)]
            moved = best[packs * stride :]
            for j in range(len(moved)):
                moved[j] = max(moved[j], source[j] - fee)
    else:
        near = far = -np.inf
        for k in range(_slot_of(largest, free, slot) + 1):
            most = min(free + k * slot, largest) if slot > 0 else largest
            least = max(free + (k - 1) * slot if k else 0.0, smallest)
            if most <= 0 or most < least - epsilon:
                continue
            # Whole slots share one window, shifted by whole steps.
            turns = int(least / step + 1e-12)
            moved, fee = best[turns * stride :], costs.order_cost[i, t] + charges.charge[t, k]
            if abs(least - turns * step - near) > epsilon or abs(most - turns * step - far) > epsilon:
                near, far = least - turns * step, most - turns * step
                _window_best(here, source, near - epsilon, far + epsilon, window[: len(moved)], queue)
            for j in range(len(moved)):
                moved[j] = max(moved[j], window[j] - fee)
    for j in range(len(best)):
        best[j] -= rate * (here[j] - here[0])


@in_place
def _period_cost(costs: LinearCosts, i: int, t: int, position: float, table: ValueTable) -> float:
    if position < -table.epsilon:
        return table.shortage_price * min(-position, costs.counted[i, t]) - costs.shortage[i, t] * position
    return costs.holding[i, t] * position if position > table.epsilon else 0.0


@kernel
def forward_recursion(
    costs: LinearCosts, grid: StateGrid, i: int, charges: DeliveryCosts, shortage_price: float
) -> ValueTable:
    """The best value of every grid point in every period."""
    periods, step, floor = len(charges.limit), grid.step[i], grid.floor[i]
    stride, highest = _first_at_least(grid.offsets[i], np.inf), floor[periods]
    for t in range(periods):
        highest = max(highest, grid.top[i, t])
    epsilon, turns = 3e-11 * highest + 1e-30, int(highest / step + TOLERANCE) + 1
    points = np.full(turns * stride + 1, turns * step)
    for turn in range(turns):
        for j in range(stride):
            points[turn * stride + j] = turn * step + grid.offsets[i, j]
    low, size, width = np.zeros(periods + 1, np.int64), np.zeros(periods + 1, np.int64), 1
    for t in range(periods + 1):
        low[t] = 0 if costs.backorder[i] else _first_at_least(points, floor[t] - epsilon)
        size[t] = max(_first_at_least(points, grid.top[i, min(t, periods - 1)] + epsilon) - low[t], 1)
        width = max(width, size[t])
    before, after = np.full((periods + 1, width), -np.inf), np.full((periods, width), -np.inf)
    table = ValueTable(points, low, before, after, stride, epsilon, shortage_price)
    scratch, queue = np.empty((2, width)), np.empty(width, np.int64)
    before[0, 0] = 0.0
    for t in range(periods):
        best, here, shift = after[t, : size[t]], points[low[t] :], low[t + 1] - low[t]
        for j in range(len(best)):
            best[j] = before[t, j]
        _deliver(costs, grid, i, t, charges, table, best, scratch, queue)
        for j in range(len(best)):
            best[j] -= _period_cost(costs, i, t, here[j] - floor[t + 1], table)
        for j in range(min(size[t + 1], size[t] - shift)):
            before[t + 1, j] = best[j + shift]
        for j in range(min(shift, size[t])):
            before[t + 1, 0] = max(before[t + 1, 0], best[j])
    for j in range(size[periods]):
        lacking = costs.closing[i] - max(points[low[periods] + j] - floor[periods], 0.0)
        before[periods, j] -= costs.closing_penalty[i] * lacking if lacking > epsilon else 0.0
    return table


@in_place
def delivery_cost(
    costs: LinearCosts,
    grid: StateGrid,
    i: int,
    t: int,
    charges: DeliveryCosts,
    table: ValueTable,
    quantity: float,
) -> float:
    """Infinite for a quantity that is not allowed."""
    if quantity == 0:
        return 0.0
    largest = min(grid.largest[i, t], charges.limit[t]) + TOLERANCE * grid.step[i] * grid.in_packs[i]
    if not grid.smallest[i] - table.epsilon <= quantity <= largest + table.epsilon:
        return np.inf
    fee = costs.order_cost[i, t] + charges.charge[t, _slot_of(quantity, charges.free[t], grid.slot[i])]
    return (costs.unit_cost[i, t] + charges.surcharge[t]) * quantity + fee


@inner
def best_deliveries(
    costs: LinearCosts, grid: StateGrid, i: int, charges: DeliveryCosts, shortage_price: float, out: Floats
) -> float:
    """Write product i's best deliveries into `out`, and return their profit under these charges."""
    table = forward_recursion(costs, grid, i, charges, shortage_price)
    before, after, at = table.before, table.after, 0
    for j in range(before.shape[1]):
        at = j if before[-1, j] > before[-1, at] else at
    value, jump = before[-1, at], table.stride if grid.in_packs[i] else 1
    for t in range(len(out) - 1, -1, -1):
        here, shift = table.points[table.low[t] :], table.low[t + 1] - table.low[t]
        if at == 0:
            for j in range(min(shift + 1, after.shape[1])):
                at = j if after[t, j] >= after[t, at] else at
        else:
            at += shift
        origin, best = at, -np.inf
        for j in range(at, -1, -jump):
            reach = before[t, j] - delivery_cost(costs, grid, i, t, charges, table, here[at] - here[j])
            if reach > best:
                origin, best = j, reach
        out[t], at = here[at] - here[origin], origin
    return costs.base[i] + value
