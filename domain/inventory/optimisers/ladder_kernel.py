"""One product's best deliveries on its ladder, compiled. Import it only where it is run."""

from typing import NamedTuple

import numpy as np
from numba import njit

from domain.arrays import Floats, Ints
from domain.inventory.optimisers.ladders import Costs, Ladders
from domain.inventory.problem import DUST


class Tariff(NamedTuple):
    """What the shared vehicles and budget ask of one product, by period of arrival."""

    surcharge: Floats  # for each unit
    limit: Floats
    free: Floats  # the units that fit in slot 0
    charge: Floats  # × slot: for a delivery that reaches into this slot


class Table(NamedTuple):
    """The best value with which each rung can be reached. A period's rungs are counted from its `low`."""

    rungs: Floats
    low: Ints
    before: Floats  # (1 + period) × rung: at the start of the period
    after: Floats  # period × rung after the delivery: at the end of the period
    stride: int  # rungs to a step
    close: float  # quantities nearer than this are equal
    lack_price: float


@njit(cache=True, nogil=True, inline="always")
def _first_at_least(rungs: Floats, height: float) -> int:
    low, high = 0, len(rungs)
    while low < high:
        middle = (low + high) // 2
        if rungs[middle] < height:
            low = middle + 1
        else:
            high = middle
    return low


@njit(cache=True, nogil=True)
def _window_best(rungs: Floats, values: Floats, near: float, far: float, best: Floats, queue: Ints) -> None:
    """For each rung, the best of `values` among the rungs between `near` and `far` below it."""
    head = tail = entered = 0
    for j in range(len(best)):
        while entered < len(values) and rungs[entered] <= rungs[j] - near:
            while tail > head and values[queue[tail - 1]] <= values[entered]:
                tail -= 1
            queue[tail] = entered
            tail += 1
            entered += 1
        while head < tail and rungs[queue[head]] < rungs[j] - far:
            head += 1
        best[j] = values[queue[head]] if head < tail else -np.inf


@njit(cache=True, nogil=True, inline="always")
def _slot_of(quantity: float, free: float, slot: float) -> int:
    return max(int(np.ceil((quantity - free) / slot - DUST)), 0) if slot > 0 else 0


@njit(cache=True, nogil=True)
def _deliver(
    costs: Costs,
    ladders: Ladders,
    i: int,
    t: int,
    tariff: Tariff,
    table: Table,
    best: Floats,
    scratch: Floats,
    queue: Ints,
) -> None:
    """`best` comes in as the values with no delivery, and leaves as those with the best one."""
    step, slot, stride, close = ladders.step[i], ladders.slot[i], table.stride, table.close
    largest, smallest = min(ladders.largest[i, t], tariff.limit[t]), ladders.smallest[i]
    if largest <= 0 or largest < smallest - close:
        return
    here, free = table.rungs[table.low[t] :], tariff.free[t]
    rate = costs.unit_cost[i, t] + tariff.surcharge[t]
    source, window = scratch[0, : len(best)], scratch[1]
    for j in range(len(best)):
        best[j] += rate * (here[j] - here[0])
        source[j] = best[j]
    if ladders.in_packs[i]:
        for packs in range(max(int(smallest / step + 0.5), 1), int(largest / step + DUST) + 1):
            fee = costs.order_cost[i, t] + tariff.charge[t, _slot_of(packs * step, free, slot)]
            moved = best[packs * stride :]
            for j in range(len(moved)):
                moved[j] = max(moved[j], source[j] - fee)
    else:
        near = far = -np.inf
        for k in range(_slot_of(largest, free, slot) + 1):
            most = min(free + k * slot, largest) if slot > 0 else largest
            least = max(free + (k - 1) * slot if k else 0.0, smallest)
            if most <= 0 or most < least - close:
                continue
            # Whole slots share one window, shifted by whole steps.
            turns = int(least / step + 1e-12)
            moved, fee = best[turns * stride :], costs.order_cost[i, t] + tariff.charge[t, k]
            if abs(least - turns * step - near) > close or abs(most - turns * step - far) > close:
                near, far = least - turns * step, most - turns * step
                _window_best(here, source, near - close, far + close, window[: len(moved)], queue)
            for j in range(len(moved)):
                moved[j] = max(moved[j], window[j] - fee)
    for j in range(len(best)):
        best[j] -= rate * (here[j] - here[0])


@njit(cache=True, nogil=True, inline="always")
def _period_cost(costs: Costs, i: int, t: int, position: float, table: Table) -> float:
    if position < -table.close:
        return table.lack_price * min(-position, costs.counted[i, t]) - costs.shortage[i, t] * position
    return costs.holding[i, t] * position if position > table.close else 0.0


@njit(cache=True, nogil=True)
def climb(costs: Costs, ladders: Ladders, i: int, tariff: Tariff, lack_price: float) -> Table:
    """value_t(z) = max over z′ ≤ z of value_{t−1}(z′) − cost of delivering z − z′, less holding and
    shortage at z. A lost sale moves z up to the cumulative need."""
    periods, step, floor = len(tariff.limit), ladders.step[i], ladders.floor[i]
    stride, highest = _first_at_least(ladders.offsets[i], np.inf), floor[periods]
    for t in range(periods):
        highest = max(highest, ladders.top[i, t])
    close, turns = 3e-11 * highest + 1e-30, int(highest / step + DUST) + 1
    rungs = np.full(turns * stride + 1, turns * step)
    for turn in range(turns):
        for j in range(stride):
            rungs[turn * stride + j] = turn * step + ladders.offsets[i, j]
    low, size, width = np.zeros(periods + 1, np.int64), np.zeros(periods + 1, np.int64), 1
    for t in range(periods + 1):
        low[t] = 0 if costs.backorder[i] else _first_at_least(rungs, floor[t] - close)
        size[t] = max(_first_at_least(rungs, ladders.top[i, min(t, periods - 1)] + close) - low[t], 1)
        width = max(width, size[t])
    before, after = np.full((periods + 1, width), -np.inf), np.full((periods, width), -np.inf)
    table = Table(rungs, low, before, after, stride, close, lack_price)
    scratch, queue = np.empty((2, width)), np.empty(width, np.int64)
    before[0, 0] = 0.0
    for t in range(periods):
        best, here, shift = after[t, : size[t]], rungs[low[t] :], low[t + 1] - low[t]
        for j in range(len(best)):
            best[j] = before[t, j]
        _deliver(costs, ladders, i, t, tariff, table, best, scratch, queue)
        for j in range(len(best)):
            best[j] -= _period_cost(costs, i, t, here[j] - floor[t + 1], table)
        for j in range(min(size[t + 1], size[t] - shift)):
            before[t + 1, j] = best[j + shift]
        for j in range(min(shift, size[t])):
            before[t + 1, 0] = max(before[t + 1, 0], best[j])
    for j in range(size[periods]):
        lacking = costs.closing[i] - max(rungs[low[periods] + j] - floor[periods], 0.0)
        before[periods, j] -= costs.closing_penalty[i] * lacking if lacking > close else 0.0
    return table


@njit(cache=True, nogil=True, inline="always")
def delivery_cost(
    costs: Costs, ladders: Ladders, i: int, t: int, tariff: Tariff, table: Table, quantity: float
) -> float:
    """Infinite for a quantity that is not allowed."""
    if quantity == 0:
        return 0.0
    largest = min(ladders.largest[i, t], tariff.limit[t]) + DUST * ladders.step[i] * ladders.in_packs[i]
    if not ladders.smallest[i] - table.close <= quantity <= largest + table.close:
        return np.inf
    fee = costs.order_cost[i, t] + tariff.charge[t, _slot_of(quantity, tariff.free[t], ladders.slot[i])]
    return (costs.unit_cost[i, t] + tariff.surcharge[t]) * quantity + fee


@njit(cache=True, nogil=True)
def best_deliveries(
    costs: Costs, ladders: Ladders, i: int, tariff: Tariff, lack_price: float, out: Floats
) -> float:
    """Write product i's best deliveries into `out`, and return their profit under the tariff."""
    table = climb(costs, ladders, i, tariff, lack_price)
    before, after, at = table.before, table.after, 0
    for j in range(before.shape[1]):
        at = j if before[-1, j] > before[-1, at] else at
    value, jump = before[-1, at], table.stride if ladders.in_packs[i] else 1
    for t in range(len(out) - 1, -1, -1):
        here, shift = table.rungs[table.low[t] :], table.low[t + 1] - table.low[t]
        if at == 0:
            for j in range(min(shift + 1, after.shape[1])):
                at = j if after[t, j] >= after[t, at] else at
        else:
            at += shift
        origin, best = at, -np.inf
        for j in range(at, -1, -jump):
            reach = before[t, j] - delivery_cost(costs, ladders, i, t, tariff, table, here[at] - here[j])
            if reach > best:
                origin, best = j, reach
        out[t], at = here[at] - here[origin], origin
    return costs.base[i] + value


@njit(cache=True, nogil=True)
def appraise(costs: Costs, i: int, deliveries: Floats) -> tuple[float, float, float]:
    """Profit before transport, units short beyond `may_lack`, and closing stock lacking."""
    profit, short, position = costs.base[i], 0.0, 0.0
    for t in range(len(deliveries)):
        if deliveries[t] > 0:
            profit -= costs.order_cost[i, t] + costs.unit_cost[i, t] * deliveries[t]
        position += deliveries[t] - (costs.needed[i, t + 1] - costs.needed[i, t])
        if position >= 0:
            profit -= costs.holding[i, t] * position
        else:
            profit += costs.shortage[i, t] * position
            short += min(-position, costs.counted[i, t])
            position *= costs.backorder[i]
    dust = 1e-10 * (abs(costs.needed[i, -1]) + costs.closing[i] + costs.may_lack[i])
    excess, lacking = short - costs.may_lack[i], costs.closing[i] - max(position, 0.0)
    return profit, excess if abs(excess) > dust else 0.0, lacking if lacking > dust else 0.0
