"""The pieces of the recursion: the grid, the cost G of each protection interval, and the expectation of V.

Compiled. `totals` is demand summed up to each period, (1 + period) × path. A product's order opportunities
are numbered k. Opportunity k is in `periods[k]`, and protects the periods `arrivals[k]` to `arrivals[k + 1]`
- 1.
"""

import math

import numpy as np

from domain.arrays import Floats, Ints, Records
from domain.compiled import in_place, inner
from domain.inventory.ordering.sizes import down_to_multiple, up_to_multiple
from domain.inventory.planners.auto.order_sizes import interpolate
from domain.inventory.planners.auto.records import Grid, Product, Stage

FEWEST_POINTS = 8
# The grid spans demand from so many deviations below its mean to so many above.
DEVIATIONS_BELOW, DEVIATIONS_ABOVE = 3.0, 6.0


@in_place
def step_for(product: Product, span: float, points: int) -> float:
    """A step that covers `span` and goes evenly into a pack, or a pack into it."""
    step, pack = max(span / (points - 3), product.resolution), product.pack
    if pack > 0:
        step = up_to_multiple(step, pack) if step >= pack else pack / np.floor(pack / step)
    return step


@in_place
def open_orders_between(stages: Records, first: int, stop: int) -> float:
    total = 0.0
    for period in range(first, stop):
        total += stages[period].incoming
    return total


@in_place
def _demand_range(totals: Floats, first: int, stop: int, paths: int) -> tuple[float, float, float]:
    """A low value, the mean and a high value of the demand from `first` to `stop` - 1."""
    total = square = high = 0.0
    low = np.inf
    for path in range(paths):
        demand = totals[stop, path] - totals[first, path]
        total, square = total + demand, square + demand * demand
        low, high = min(low, demand), max(high, demand)
    mean = total / paths
    deviation = math.sqrt(max(square / paths - mean * mean, 0.0))
    return max(low, mean - DEVIATIONS_BELOW * deviation), mean, min(high, mean + DEVIATIONS_ABOVE * deviation)


@in_place
def lay_grid(
    product: Product, totals: Floats, paths: int, periods: Ints, arrivals: Ints, most_points: int, grid: Grid,
    lowest: Floats, room: Floats,
) -> None:  # fmt: skip
    """Set the grid's step and points; and for each opportunity, its `lowest` position and its `room` in
    steps."""
    span = 0.0
    for k in range(len(periods)):
        low, mean, _ = _demand_range(totals, periods[k], arrivals[k], paths)
        _, _, high = _demand_range(totals, periods[k], arrivals[k + 1], paths)
        lowest[k] = low - product.backorder * (product.headroom / 2 + high - mean)
        room[k] = product.capacity + mean
        span = max(span, min(high + product.headroom, room[k]) - lowest[k])
    grid.step = step = step_for(product, span, most_points)
    grid.points = max(min(int(span / step) + 3, most_points), FEWEST_POINTS)
    for k in range(len(periods)):
        lowest[k] = down_to_multiple(lowest[k], step)
        room[k] = (room[k] - lowest[k]) / step


@in_place
def _loss_function(needs: Floats, lowest: float, step: float, loss: Floats) -> None:
    """E(need − y)⁺ at each grid point y. Sharing each path between its two neighbours keeps that exact."""
    count, beyond, scale = len(loss), 0.0, 1 / step
    for point in range(count):
        loss[point] = 0.0
    for path in range(len(needs)):
        place = (needs[path] - lowest) * scale
        if place >= count - 1:
            loss[count - 1] += 1
            beyond += place - (count - 1)
        elif place > 0:
            index = int(place)
            loss[index] += 1 - (place - index)
            loss[index + 1] += place - index
    above = 0.0
    for point in range(count - 1, -1, -1):
        above += loss[point]
        loss[point] = beyond * step / len(needs)
        beyond += above


@in_place
def terminal_cost(product: Product, stock: float) -> float:
    """Of the stock that is left when the look-ahead ends."""
    surplus = max(stock - product.terminal_safety, 0.0)
    curved = min(surplus, product.terminal_limit / max(2 * product.terminal_curvature, 1e-300))
    cost = product.terminal_curvature * curved * curved + product.terminal_limit * (surplus - curved)
    return cost - product.terminal_value * stock


@in_place
def outdating_costs(
    product: Product, stage: Stage, totals: Floats, period: int, arrival: int, lowest: float, step: float,
    needs: Floats, cost: Floats,
) -> None:  # fmt: skip
    """Ω(y): the cost of what is left of each position y when an order's shelf life ends. `needs` is working
    space. Beyond the paths, demand goes on at the same rate."""
    end = arrival + product.shelf_life
    known, mean = min(end, len(totals) - 1), 0.0
    for path in range(len(needs)):
        needs[path] = (totals[known, path] - totals[period, path]) * (end - period) / (known - period)
        mean += needs[path] / len(needs)
    _loss_function(needs, lowest, step, cost)
    for point in range(len(cost)):
        cost[point] = stage.waste * (lowest + point * step - mean + cost[point])


@inner
def interval_costs(
    product: Product, stages: Records, totals: Floats, needs: Floats, first: int, stop: int, lowest: float,
    step: float, cost: Floats, short: Floats,
) -> None:  # fmt: skip
    """The expected `cost` and units `short` of periods `first` to `stop` - 1, for each position on a grid.

    `needs` is what each path takes out of the position before `first`. With lost sales, the units lost
    so far are the highest need so far less the position, so one histogram a period serves all positions.
    """
    count, paths = len(cost), len(needs)
    earlier, loss, highest = np.empty(count), np.empty(count), np.empty(paths)
    for path in range(paths):
        highest[path] = needs[path]
    _loss_function(highest, lowest, step, earlier)
    for point in range(count):
        cost[point] = short[point] = 0.0
    for period in range(first, stop):
        stage, mean = stages[period], 0.0
        supply = stage.incoming if period > first else 0.0
        for path in range(paths):
            needs[path] += totals[period + 1, path] - totals[period, path] - supply
            highest[path] = needs[path] if product.backorder else max(highest[path], needs[path])
            mean += needs[path]
        _loss_function(highest, lowest, step, loss)
        least_stock = max(product.min_stock, product.final_stock if period == product.horizon - 1 else 0.0)
        for point in range(count):
            stock = lowest + point * step - mean / paths + loss[point]
            unserved = max(loss[point] - earlier[point], 0.0)
            cost[point] += stage.holding * stock
            cost[point] += stage.shortage * (loss[point] if product.backorder else unserved)
            short[point] += unserved
            earlier[point] = loss[point]
            if least_stock > 0:
                cost[point] += product.stock_penalty * max(least_stock - stock, 0.0)
            if period == product.stop - 1:
                cost[point] += terminal_cost(product, stock)


@in_place
def transition_chances(drops: Floats, step: float, chances: Floats) -> None:
    """The chance that the position drops by each number of steps, from minus to twice the grid's length."""
    count = (len(chances) - 2) // 3
    for move in range(len(chances)):
        chances[move] = 0.0
    for path in range(len(drops)):
        place = min(max(drops[path] / step + count, 0.0), 3.0 * count)
        index = int(place)
        chances[index] += (1 - (place - index)) / len(drops)
        chances[index + 1] += (place - index) / len(drops)


@inner
def add_expectation(
    product: Product, value: Floats, chances: Floats, due: float, step: float, cost: Floats
) -> None:
    """Add E V(y − drop + due) to the cost of each position y. Lost sales stop the drop at the first point."""
    count = len(value)
    reached = np.empty(4 * count + 2)
    for index in range(len(reached)):
        place = index - 2.0 * count - 1
        place = (place if product.backorder else max(place, 0.0)) + due / step
        inside = min(place, count - 1.0)
        reached[index] = interpolate(value, count, inside) + product.surplus_cost * (place - inside) * step
    for move in range(len(chances)):
        if chances[move] > 0:
            chance, shifted = chances[move], reached[3 * count + 1 - move :]
            for point in range(count):
                cost[point] += chance * shifted[point]
