"""What each stock position costs until the next delivery, and where demand moves it: compiled."""

import numpy as np

from domain.arrays import Floats, Ints
from domain.inventory.rules.auto.compiling import inner
from domain.inventory.rules.auto.layout import (
    CAPACITY,
    END_CURVE,
    END_SAFETY,
    END_WORTH,
    FINAL,
    FINAL_PENALTY,
    GRAIN,
    HEADROOM,
    HOLD,
    HORIZON,
    INCOMING,
    LACK,
    PACK,
    STOP,
    SURPLUS,
    WAITS,
)

FEWEST_POINTS = 8
DEVIATIONS_BELOW, DEVIATIONS_ABOVE = 3.0, 6.0


@inner
def step_for(span: float, points: int, terms: Floats) -> float:
    """A step that covers `span` and goes evenly into a pack, or a pack into it."""
    step, pack = max(span / (points - 3), terms[GRAIN]), terms[PACK]
    if pack > 0:
        step = pack * np.ceil(step / pack - 1e-9) if step >= pack else pack / np.floor(pack / step)
    return step


@inner
def _extremes(running: Floats, first: int, stop: int, paths: int) -> tuple[float, float, float]:
    """A low value, the mean and a high value of the demand from `first` to `stop` - 1."""
    total = square = high = 0.0
    low = np.inf
    for path in range(paths):
        demand = running[stop, path] - running[first, path]
        total, square, low, high = total + demand, square + demand**2, min(low, demand), max(high, demand)
    mean = total / paths
    deviation = np.sqrt(max(square / paths - mean**2, 0.0))
    return max(low, mean - DEVIATIONS_BELOW * deviation), mean, min(high, mean + DEVIATIONS_ABOVE * deviation)


@inner
def lay_grid(
    running: Floats, paths: int, periods: Ints, arrivals: Ints, terms: Floats, points: int, base: Floats,
    room: Floats,
) -> tuple[float, int]:  # fmt: skip
    """The step and the number of points; for each order, its grid's lowest position and its room in steps."""
    span = 0.0
    for index in range(len(base)):
        low, mean, _ = _extremes(running, periods[index], arrivals[index], paths)
        _, _, high = _extremes(running, periods[index], arrivals[index + 1], paths)
        base[index] = low - terms[WAITS] * (terms[HEADROOM] / 2 + high - mean)
        room[index] = terms[CAPACITY] + mean
        span = max(span, min(high + terms[HEADROOM], room[index]) - base[index])
    step = step_for(span, points, terms)
    for index in range(len(base)):
        base[index] = np.floor(base[index] / step + 1e-6) * step
        room[index] = (room[index] - base[index]) / step
    return step, max(min(int(span / step) + 3, points), FEWEST_POINTS)


@inner
def _excess(needs: Floats, base: float, step: float, excess: Floats) -> None:
    """E(need − y)⁺ at each point y. Sharing each path between its two neighbours keeps that exact."""
    count, beyond, scale = len(excess), 0.0, 1 / step
    excess[:] = 0.0
    for need in needs:
        place = (need - base) * scale
        if place >= count - 1:
            excess[count - 1] += 1
            beyond += place - (count - 1)
        elif place > 0:
            index = int(place)
            excess[index] += 1 - (place - index)
            excess[index + 1] += place - index
    above = 0.0
    for point in range(count - 1, -1, -1):
        above += excess[point]
        excess[point] = beyond * step / len(needs)
        beyond += above


@inner
def cover_costs(
    needs: Floats, running: Floats, first: int, stop: int, base: float, step: float, rates: Floats,
    terms: Floats, cost: Floats, short: Floats,
) -> None:  # fmt: skip
    """The expected cost and units short of periods `first` to `stop` - 1, for each position on a grid.

    `needs` is what each path takes out of the position before `first`. With lost sales, the units lost
    so far are the highest need so far less the position, so one histogram a period serves all positions.
    """
    count, paths = len(cost), len(needs)
    earlier, excess, highest = np.empty(count), np.empty(count), needs.copy()
    _excess(highest, base, step, earlier)
    cost[:], short[:] = 0.0, 0.0
    for period in range(first, stop):
        supply, mean = rates[INCOMING, period] if period > first else 0.0, 0.0
        for path in range(paths):
            needs[path] += running[period + 1, path] - running[period, path] - supply
            highest[path] = needs[path] if terms[WAITS] else max(highest[path], needs[path])
            mean += needs[path]
        _excess(highest, base, step, excess)
        for point in range(count):
            stock = base + point * step - mean / paths + excess[point]
            unserved = max(excess[point] - earlier[point], 0.0)
            cost[point] += rates[HOLD, period] * stock
            cost[point] += rates[LACK, period] * (excess[point] if terms[WAITS] else unserved)
            short[point] += unserved
            earlier[point] = excess[point]
            if period == terms[HORIZON] - 1:
                cost[point] += terms[FINAL_PENALTY] * max(terms[FINAL] - stock, 0.0)
            if period == terms[STOP] - 1:
                cost[point] += terms[END_CURVE] * max(stock - terms[END_SAFETY], 0.0) ** 2
                cost[point] -= terms[END_WORTH] * stock


@inner
def count_moves(drops: Floats, step: float, moves: Floats) -> None:
    """The chance of dropping by each number of steps, from minus to twice the grid's length."""
    count = (len(moves) - 2) // 3
    moves[:] = 0.0
    for drop in drops:
        place = min(max(drop / step + count, 0.0), 3.0 * count)
        index = int(place)
        moves[index] += (1 - (place - index)) / len(drops)
        moves[index + 1] += (place - index) / len(drops)


@inner
def add_future(value: Floats, moves: Floats, due: float, step: float, terms: Floats, cost: Floats) -> None:
    """Add E V(y − drop + due) to the cost of each position y. Lost sales stop the drop at the grid's foot."""
    count = len(value)
    reached = np.empty(4 * count + 2)
    for index in range(len(reached)):
        place = index - 2.0 * count - 1
        place = (place if terms[WAITS] else max(place, 0.0)) + due / step
        inside = min(place, count - 1.0)
        lower = int(min(max(inside, 0.0), count - 2.0))
        reached[index] = value[lower] + (inside - lower) * (value[lower + 1] - value[lower])
        reached[index] += terms[SURPLUS] * (place - inside) * step
    for move in range(len(moves)):
        if moves[move] > 0:
            chance, shifted = moves[move], reached[3 * count + 1 - move :]
            for point in range(count):
                cost[point] += chance * shifted[point]
