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
def climb(
    costs: Costs,
    ladders: Ladders,
    i: int,
    tariff: Tariff,
    lack_price: float,
    closing_price: float,
    out: Floats,
) -> float:
    """Write product i's best deliveries into `out`, and return their profit under the tariff and prices.

    value_t(z) = max over z′ ≤ z of value_{t−1}(z′) − cost of delivering z − z′, less holding and shortage
    at z. A lost sale moves z up to the cumulative need.
    """
    periods, step, slot, floor = len(out), ladders.step[i], ladders.slot[i], ladders.floor[i]
    stride, highest = _first_at_least(ladders.offsets[i], np.inf), floor[periods]
    for t in range(periods):
        highest = max(highest, ladders.top[i, t])
    close = 3e-11 * max(highest, step)
    rungs = np.empty((int(highest / step + DUST) + 1) * stride + 1)
    for turn in range(len(rungs) // stride):
        for j in range(stride):
            rungs[turn * stride + j] = turn * step + ladders.offsets[i, j]
    rungs[-1] = len(rungs) // stride * step
    low, stop, width = np.zeros(periods + 1, np.int64), np.zeros(periods + 1, np.int64), 1
    for t in range(periods + 1):
        low[t] = 0 if costs.backorder[i] else _first_at_least(rungs, floor[t] - close)
        stop[t] = max(_first_at_least(rungs, ladders.top[i, min(t, periods - 1)] + close), low[t] + 1)
        width = max(width, stop[t] - low[t])
    # `before` and `after` the delivery, indexed from the period's lowest rung.
    before, after = np.full((periods + 1, width), -np.inf), np.empty((periods, width))
    source, window, queue = np.empty(width), np.empty(width), np.empty(width, np.int64)
    reached, ran_out_from = np.ones(periods + 1, np.int64), np.zeros(periods, np.int64)
    before[0, 0] = 0.0
    for t in range(periods):
        here, size = rungs[low[t] :], stop[t] - low[t]
        known, best = min(reached[t], size), after[t]
        largest, rate = (
            min(ladders.largest[i, t], tariff.limit[t]),
            costs.unit_cost[i, t] + tariff.surcharge[t],
        )
        if largest <= 0 or largest < ladders.smallest[i] - close:
            size = known
            for j in range(size):
                best[j] = before[t, j]
        else:
            for j in range(size):
                source[j] = before[t, j] + rate * (here[j] - here[0])
                best[j] = source[j]
            if ladders.in_packs[i]:
                for packs in range(
                    max(int(ladders.smallest[i] / step + 0.5), 1), int(largest / step + DUST) + 1
                ):
                    fee = (
                        costs.order_cost[i, t]
                        + tariff.charge[t, _slot_of(packs * step, tariff.free[t], slot)]
                    )
                    moved = best[packs * stride : size]
                    for j in range(min(len(moved), known)):
                        moved[j] = max(moved[j], source[j] - fee)
            else:
                near = far = -1.0
                for k in range(_slot_of(largest, tariff.free[t], slot) + 1):
                    most = min(tariff.free[t] + (k + 0.0) * slot, largest) if slot > 0 else largest
                    least = max(tariff.free[t] + (k - 1.0) * slot if k else 0.0, ladders.smallest[i])
                    if most <= 0 or most < least - close:
                        continue
                    # Whole slots share one window, shifted by whole steps.
                    turns = int(least / step + DUST)
                    moved, fee = best[turns * stride : size], costs.order_cost[i, t] + tariff.charge[t, k]
                    if abs(least - turns * step - near) > close or abs(most - turns * step - far) > close:
                        near, far = least - turns * step, most - turns * step
                        _window_best(
                            here, source[:known], near - close, far + close, window[: len(moved)], queue
                        )
                    for j in range(len(moved)):
                        moved[j] = max(moved[j], window[j] - fee)
            for j in range(size):
                best[j] -= rate * (here[j] - here[0])
        following, shift = before[t + 1], low[t + 1] - low[t]
        room = min(stop[t + 1] - low[t + 1], size - shift)
        for j in range(size):
            position = here[j] - floor[t + 1]
            if position < -close:
                best[j] += costs.shortage[i, t] * position - lack_price * min(-position, costs.counted[i, t])
            elif position > close:
                best[j] -= costs.holding[i, t] * position
        for j in range(room):
            following[j] = best[j + shift]
        ran_out_from[t] = shift
        for j in range(min(shift, size)):
            if best[j] > following[0]:
                following[0], ran_out_from[t] = best[j], j
        reached[t + 1] = max(room, 1)

    value, at = -np.inf, 0
    for j in range(reached[periods]):
        lacking = costs.closing[i] - max(rungs[low[periods] + j] - floor[periods], 0.0)
        candidate = before[periods, j] - (closing_price * lacking if lacking > close else 0.0)
        if candidate > value:
            value, at = candidate, j
    for t in range(periods - 1, -1, -1):
        at = ran_out_from[t] if at == 0 else at + low[t + 1] - low[t]
        here, gain, origin = rungs[low[t] :], before[t, at], at
        largest, rate = (
            min(ladders.largest[i, t], tariff.limit[t]),
            costs.unit_cost[i, t] + tariff.surcharge[t],
        )
        jump = stride if ladders.in_packs[i] else 1
        for j in range(at - jump, -1, -jump):
            quantity = here[at] - here[j]
            if quantity > largest + close + DUST * step * ladders.in_packs[i]:
                break
            if quantity >= ladders.smallest[i] - close:
                fee = costs.order_cost[i, t] + tariff.charge[t, _slot_of(quantity, tariff.free[t], slot)]
                if before[t, j] - rate * quantity - fee > gain:
                    gain, origin = before[t, j] - rate * quantity - fee, j
        out[t], at = here[at] - here[origin], origin
    return costs.base[i] + value


@njit(cache=True, nogil=True)
def appraise(costs: Costs, i: int, deliveries: Floats) -> tuple[float, float, float]:
    """Product i's profit before transport, its units short beyond `may_lack`, and the closing stock lacking."""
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
