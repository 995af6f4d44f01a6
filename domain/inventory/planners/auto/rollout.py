"""Follows one product's policy table along demand paths, for a product that shares nothing. Compiled."""

from typing import NamedTuple

import numpy as np

from domain.arrays import Floats
from domain.compiled import in_place, inner, kernel
from domain.inventory.ordering.sizes import allowed_at_least, allowed_at_most
from domain.inventory.planners.auto.order_sizes import TIE, best_orders
from domain.inventory.planners.auto.records import FIRST, Grid, Model, Tables, Target
from domain.inventory.simulation.state import State
from domain.inventory.simulation.steps import advance, copy_state, room_on_arrival, step, step_by_age


class PolicyTable(NamedTuple):
    orders: Floats  # period × grid point: the order at that inventory position
    lowest: Floats  # by period: the position at the first point
    step: float


@in_place
def position_of(model: Model, row: int, state: State, state_row: int, period: int, arrival: int) -> float:
    """The inventory position for an order, plus the sales that are sure to be lost before it arrives, less
    the stock that expires by then.

    `state_row` is the product's row in `state`, which has one path.
    """
    product, stages, due = model.products[row], model.stages[row], state.pipeline[state_row, :, 0]
    on_hand, backlog, used = state.on_hand[state_row, 0], state.backlog[state_row, 0], 0.0
    lots = model.spare_lots[: arrival - period + 1]
    if product.perishes:
        lots[arrival - period] = on_hand
        for later in range(period, arrival):
            lots[later - period] = state.lots[state_row, 0, later]
            lots[arrival - period] -= lots[later - period]
    for later in range(period, arrival):
        demand = stages[later].low_demand
        if product.perishes:
            flows = step_by_age(product, lots, later - period, on_hand, backlog, due[later], demand)
        else:
            flows = step(product, on_hand, backlog, due[later], demand)
        on_hand, backlog, used = flows.on_hand, flows.backlog, used + demand
    return on_hand - backlog + used + due[arrival]


@in_place
def corrected_position(grid: Grid, target: Target, position: float) -> float:
    """The position at which to read the tables of a product that is rolled out.

    It closes a share 1 − `damping` of the gap to the level and orders the usual amount for the rest, plus
    `shift` deviations, and at most the usual amount over `tightness`.
    """
    gap = (1 - grid.damping) * (target.level - position) + grid.damping * target.usual
    gap += grid.shift * target.spread
    return target.level - (min(gap, target.usual / grid.tightness) if grid.tightness > 0 else gap)


@in_place
def largest_order(model: Model, row: int, state: State, state_row: int, period: int, arrival: int) -> float:
    """What the order's own limit and the room under mean demand allow. `state_row` is as in `position_of`."""
    product, stages, due = model.products[row], model.stages[row], state.pipeline[state_row, :, 0]
    on_hand, backlog = state.on_hand[state_row, 0], state.backlog[state_row, 0]
    last_due = product.last_due
    if product.sources > 1 and product.capacity < np.inf:
        # An order from a slower source may be due after this one.
        for later in range(arrival + 1, len(due)):
            last_due = max(last_due, later) if due[later] > 0 else last_due
    room = room_on_arrival(product, on_hand, backlog, due, stages["demand"], period, arrival, last_due)
    return min(stages[period].order_limit, room)


@in_place
def order_at(
    model: Model, row: int, policy: PolicyTable, state: State, period: int, position: float
) -> float:
    """What the table orders at this position, as far as the terms allow. `state` holds one product."""
    product, place = model.products[row], (position - policy.lowest[period]) / policy.step
    point = int(min(max(place + 0.5, 0.0), policy.orders.shape[1] - 1.0))
    size = policy.orders[period, point]
    if size <= 0:
        return 0.0
    # Order up to the level of the nearest point, to the nearest pack, and keep its price break.
    least = product.smallest
    for tier in range(model.tiers.shape[1]):
        if model.tiers[row, tier].quantity <= size * (1 + TIE):
            least = allowed_at_least(model.tiers[row, tier].quantity, product.pack, least)
    size = max(size + (point - place) * policy.step + product.pack / 2, least)
    size = min(size, largest_order(model, row, state, FIRST, period, model.arrival[row, period]))
    return allowed_at_most(size, product.pack, product.smallest)


@in_place
def follow_policy(
    model: Model, row: int, policy: PolicyTable, totals: Floats, paths: int, first_order: float, state: State,
    orders: Floats,
) -> float:  # fmt: skip
    """The share served from the first arrival on. `state` is working space for one product and path.

    A `first_order` of 0 or more is today's order. The orders go into `orders`, as far as that reaches.
    """
    product, periods = model.products[row], len(totals) - 1
    first_arrival, short, wanted, state_row = periods, 0.0, 0.0, FIRST
    for period in range(periods):
        if model.arrival[row, period] >= 0:
            first_arrival = min(first_arrival, model.arrival[row, period])
    for path in range(paths):
        copy_state(model.opening, product.stock_row, state, state_row)
        for period in range(periods):
            arrival = model.arrival[row, period]
            if arrival >= 0 and (arrival < periods or not period):
                position = position_of(model, row, state, state_row, period, arrival)
                size = order_at(model, row, policy, state, period, position)
                size = first_order if period == 0 and first_order >= 0 else size
                state.pipeline[state_row, arrival, 0] += size
                if period < len(orders):
                    orders[period, path] = size
            demand = totals[period + 1, path] - totals[period, path]
            flows = advance(product, state, state_row, FIRST, period, demand)
            if period >= first_arrival:
                short, wanted = short + min(flows.unmet, demand), wanted + demand
    return 1 - short / wanted if wanted > 0 else 1.0


@inner
def read_stage(model: Model, tables: Tables, row: int, period: int, value: Floats, order: Floats) -> None:
    """V, less the tables' `floor`, and the best order at each grid point of a solved period."""
    product, stages, grid = model.products[row], model.stages[row], tables.grids[row]
    after, room = np.empty(grid.points), product.capacity - tables.lowest[row, period]
    for later in range(period, model.arrival[row, period]):
        room += stages[later].demand
    for point in range(grid.points):
        after[point] = tables.cost_to_go[row, period, point]
    best_orders(
        product,
        stages[period],
        model.tiers[row],
        after,
        grid.step,
        room / grid.step,
        np.empty(2 * grid.points + 4 + model.tiers.shape[1]),
        value,
        order,
    )


@kernel
def roll_out_alone(
    model: Model, tables: Tables, row: int, totals: Floats, first_order: float, scratch: State, orders: Floats
) -> None:
    """Fill `orders` (period × path) with what the stored tables order on each path."""
    grid = tables.grids[row]
    policy = PolicyTable(np.zeros((len(orders), grid.points)), tables.lowest[row], grid.step)
    value = np.empty(grid.points)
    for period in range(1, len(orders)):
        if model.arrival[row, period] >= 0:
            read_stage(model, tables, row, period, value, policy.orders[period])
    follow_policy(model, row, policy, totals, totals.shape[1], first_order, scratch, orders)
