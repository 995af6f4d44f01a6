"""What each size of an order costs, from the stock that each demand path leaves when it arrives. Compiled.

The recursion sees only the inventory position. This looks at the stock and each order on its way, so it is
used for today's order, and for the later orders that a plan lists. The arrays are as in `stage_costs.py`.
"""

import math

import numpy as np

from domain.arrays import Floats
from domain.compiled import in_place, inner
from domain.inventory.planners.auto.order_sizes import interpolate
from domain.inventory.planners.auto.records import Grid, Model, Paths, Product, Tables
from domain.inventory.planners.auto.rollout import read_stage
from domain.inventory.planners.auto.stage_costs import (
    add_expectation,
    interval_costs,
    open_orders_between,
    step_for,
    transition_chances,
)
from domain.inventory.simulation.state import State
from domain.inventory.simulation.steps import receive, step

# Sales are taken as sure to be lost up to so many deviations below the mean loss.
SURE_DEVIATIONS = 0.5


@inner
def order_costs(
    model: Model, tables: Tables, paths: Paths, row: int, state: State, period: int, cost: Floats
) -> tuple[int, float]:
    """Write the cost of sizes from 0 up, and return how many there are and their step.

    It is exact until the next delivery, and after that comes from the next opportunity's V.
    """
    product, stages, grid = model.products[row], model.stages[row], tables.grids[row]
    arrival = model.arrival[row, period] if period else product.first_arrival
    following = period + 1
    while following < product.stop and model.arrival[row, following] < 0:
        following += 1
    is_last = following >= product.stop
    next_arrival = product.stop if is_last else model.arrival[row, following]
    totals = paths.near[row] if period == 0 and next_arrival < paths.near.shape[1] else paths.far[row]
    count, due = totals.shape[1], state.pipeline[row, :, 0]

    on_hand, backlog, unseen = np.empty(count), np.empty(count), np.zeros(count)
    for path in range(count):
        on_hand[path], backlog[path] = state.on_hand[row, 0], state.backlog[row, 0]
    for later in range(period, arrival):
        for path in range(count):
            demand = totals[later + 1, path] - totals[later, path]
            flows = step(product, on_hand[path], backlog[path], due[later], demand)
            on_hand[path], backlog[path] = flows.on_hand, flows.backlog
            # The next order is placed before these sales are lost, so its position does not show them.
            unseen[path] += flows.unmet - flows.backlog if later >= following else 0.0
    needs, drops = np.empty(count), np.empty(count)
    lost = square = position = 0.0
    for path in range(count):
        net = on_hand[path] - backlog[path] + receive(product, on_hand[path], due[arrival])
        needs[path] = -net
        drops[path] = (
            totals[following, path] - totals[arrival, path] - net + unseen[path] if not is_last else 0.0
        )
        lost, square = lost + unseen[path] / count, square + unseen[path] * unseen[path] / count
        position += (net + totals[arrival, path] - totals[period, path]) / count

    points, fine = finer_grid(product, grid, tables.lowest[row, period], position, len(cost))
    short = np.empty(points)
    interval_costs(product, stages, totals, needs, arrival, next_arrival, 0.0, fine, cost[:points], short)
    for point in range(points):
        cost[point] += (grid.multiplier - grid.deferred * stages[arrival].shortage) * short[point]
    if is_last:
        return points, fine

    # Sales that will surely be lost before the delivery leave the position where it is.
    sure = max(lost - SURE_DEVIATIONS * math.sqrt(max(square - lost * lost, 0.0)), 0.0)
    shift = tables.lowest[row, following] - sure - open_orders_between(stages, arrival + 1, next_arrival)
    arriving = stages[next_arrival].incoming if next_arrival > arrival else 0.0
    value, future, chances = np.empty(grid.points), np.empty(grid.points), np.empty(3 * grid.points + 2)
    read_stage(model, tables, row, following, value, future)
    # The sizes may span more than the grid does, so they are taken a grid's length at a time.
    point, origin, reach = 0, 0.0, max((grid.points - 1) * grid.step, fine)
    while point < points:
        for path in range(count):
            needs[path] = drops[path] + shift - origin
        transition_chances(needs, grid.step, chances)
        for index in range(grid.points):
            future[index] = tables.floor[row, following]
        add_expectation(product, value, chances, arriving, grid.step, future)
        while point < points and point * fine <= origin + reach:
            cost[point] += interpolate(future, grid.points, (point * fine - origin) / grid.step)
            point += 1
        origin += reach
    return points, fine


@in_place
def finer_grid(
    product: Product, grid: Grid, lowest: float, position: float, most_points: int
) -> tuple[int, float]:
    """The number and the step of the sizes that take this position to a little over the top of the grid."""
    span = max(lowest + (grid.points - 1) * grid.step - position, 0.0) + 2 * grid.step
    fine = step_for(product, span, most_points)
    return min(int(span / fine) + 3, most_points), fine
