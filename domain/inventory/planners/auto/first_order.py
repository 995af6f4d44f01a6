"""What each size of today's order costs, from the stock that each demand path really leaves. Compiled.

The arrays are as in `stage_costs.py`.
"""

import math

import numpy as np

from domain.arrays import Floats, Ints
from domain.compiled import in_place, inner
from domain.inventory.planners.auto.order_sizes import interpolate, least
from domain.inventory.planners.auto.records import Grid, Model, Product
from domain.inventory.planners.auto.stage_costs import (
    add_expectation,
    interval_costs,
    open_orders_between,
    step_for,
    transition_chances,
)
from domain.inventory.simulation.steps import receive, step

# Sales are taken as sure to be lost up to so many deviations below the mean loss.
SURE_DEVIATIONS = 0.5
# The correction for lost sales is worked out for this many sizes, and interpolated.
NODES = 7
# Its weight is 1 where the headroom is at most this multiple of one interval's demand. Below the least weight
# it is left out.
FULL_WEIGHT_HEADROOM, LEAST_WEIGHT = 1.6, 0.2


@in_place
def lay_today(product: Product, largest: float, most_points: int, grid: Grid) -> None:
    """Set a finer grid for today's order, from 0 to a little over the `largest`."""
    span = max(largest, 0.0) + 2 * grid.step
    grid.step_today = step_for(product, span, most_points)
    grid.points_today = min(int(span / grid.step_today) + 3, most_points)


@inner
def cost_today(
    model: Model, row: int, totals: Floats, periods: Ints, arrivals: Ints, top: float, value: Floats,
    lowest: float, grid: Grid, today: Floats,
) -> None:  # fmt: skip
    """Exactly until the next delivery, and after it by `value`: the next opportunity's V, from `lowest`
    up."""
    product, stages, count, arrival = model.products[row], model.stages[row], totals.shape[1], arrivals[0]
    following = periods[1] if len(periods) > 1 else 0
    needs, drops = np.empty(count), np.empty(count)
    lost = square = position = 0.0
    for path in range(count):
        on_hand, backlog, unseen = model.opening.on_hand[row, 0], model.opening.backlog[row, 0], 0.0
        for period in range(arrival):
            demand = totals[period + 1, path] - totals[period, path]
            flows = step(product, on_hand, backlog, stages[period].incoming, demand)
            on_hand, backlog = flows.on_hand, flows.backlog
            # The next order is placed before these sales are lost, so its position does not show them.
            unseen += flows.unmet - backlog if period >= following else 0.0
        net = on_hand - backlog + receive(product, on_hand, stages[arrival].incoming)
        needs[path] = -net
        drops[path] = totals[following, path] - totals[arrival, path] - net + unseen
        lost, square = lost + unseen / count, square + unseen * unseen / count
        position += (net + totals[arrival, path]) / count
    lay_today(product, top - position, len(today), grid)
    cost, short = today[: grid.points_today], np.empty(grid.points_today)
    interval_costs(product, stages, totals, needs, arrival, arrivals[1], 0.0, grid.step_today, cost, short)
    for point in range(len(cost)):
        cost[point] += grid.multiplier * short[point]
    if len(periods) == 1:
        return
    # Sales that will surely be lost before the delivery leave the position where it is.
    sure = max(lost - SURE_DEVIATIONS * math.sqrt(max(square - lost * lost, 0.0)), 0.0)
    supply = open_orders_between(stages, arrival + 1, arrivals[1])
    due = stages[arrivals[1]].incoming if arrivals[1] > arrival else 0.0
    for path in range(count):
        drops[path] += lowest - sure - supply
    # Today's sizes may span more than the grid does, so they are taken a grid's length at a time.
    future, chances = np.empty(len(value)), np.empty(3 * len(value) + 2)
    point, origin, reach = 0, 0.0, max((len(value) - 1) * grid.step, grid.step_today)
    while point < len(cost):
        transition_chances(drops, grid.step, chances)
        for index in range(len(future)):
            future[index] = 0.0
        add_expectation(product, value, chances, due, grid.step, future)
        while point < len(cost) and point * grid.step_today <= origin + reach:
            cost[point] += interpolate(future, len(future), (point * grid.step_today - origin) / grid.step)
            point += 1
        origin += reach
        for path in range(count):
            drops[path] -= reach
    if not product.backorder and arrivals[1] > following:
        _correct_for_lost_sales(model, row, totals, following, arrivals, sure, grid, cost)


@inner
def _correct_for_lost_sales(
    model: Model,
    row: int,
    totals: Floats,
    following: int,
    arrivals: Ints,
    sure: float,
    grid: Grid,
    cost: Floats,
) -> None:
    """With lost sales, a smaller order leaves the stock at the next delivery less uncertain.

    V misses that, as it knows only the position. So for a few sizes, cost the next protection interval twice,
    on the stock really left and as V sees it, and add the difference. Mean demand stands for what will be
    known by the next order. Where orders come in lots, the next opportunity is seldom used and counts for
    less.
    """
    product, stages, best, paths, covered = model.products[row], model.stages[row], 0, totals.shape[1], 0.0
    for point in range(len(cost)):
        best = point if cost[point] < cost[best] else best
    for period in range(arrivals[1], arrivals[2]):
        covered += stages[period].demand
    weight = min(FULL_WEIGHT_HEADROOM * (covered + product.resolution) / max(product.headroom, 1e-300), 1.0)
    if best == 0 or weight < LEAST_WEIGHT:
        return
    apart = -(-(best + 1) // (NODES - 1))
    nodes = -(-(best + 1) // apart) + 1
    real, seen, gain = np.empty(paths), np.empty(paths), np.empty(nodes)
    later, short = np.empty(grid.points), np.empty(grid.points)
    for node in range(nodes):
        for path in range(paths):
            on_hand, unseen = model.opening.on_hand[row, 0], 0.0
            for period in range(arrivals[1] + 1):
                delivered = stages[period].incoming + (
                    node * apart * grid.step_today if period == arrivals[0] else 0.0
                )
                demand = totals[period + 1, path] - totals[period, path] if period < arrivals[1] else 0.0
                if period < following:
                    demand = np.rint(stages[period].demand / product.resolution) * product.resolution
                flows = step(product, on_hand, 0.0, delivered, demand)
                on_hand, unseen = flows.on_hand, unseen + (flows.unmet if period >= following else 0.0)
            real[path], seen[path] = -on_hand, unseen - on_hand - sure
        gain[node] = 0.0
        for sign, needs in ((1.0, real), (-1.0, seen)):
            interval_costs(
                product, stages, totals, needs, arrivals[1], arrivals[2], 0.0, grid.step, later, short
            )
            gain[node] += sign * weight * least(later)
    for point in range(len(cost)):
        cost[point] += interpolate(gain, nodes, min(point / apart, nodes - 1.0))
