"""Follows one product's policy table along demand paths, for a product that shares nothing. Compiled."""

from typing import NamedTuple

import numpy as np

from domain.arrays import Floats
from domain.compiled import in_place, inner, kernel
from domain.inventory.ordering.sizes import allowed_at_most
from domain.inventory.planners.auto.order_sizes import best_orders
from domain.inventory.planners.auto.records import FIRST, Model, Tables
from domain.inventory.simulation.state import State
from domain.inventory.simulation.steps import advance, copy_state, room_on_arrival, step


class PolicyTable(NamedTuple):
    orders: Floats  # period × grid point: the order at that inventory position
    lowest: Floats  # by period: the position at the first point
    step: float


@in_place
def position_of(model: Model, row: int, state: State, state_row: int, period: int, arrival: int) -> float:
    """The inventory position for an order, plus the sales that are sure to be lost before it arrives.

    `state_row` is the product's row in `state`, which has one path.
    """
    product, stages, due = model.products[row], model.stages[row], state.pipeline[state_row, :, 0]
    on_hand, backlog, used = state.on_hand[state_row, 0], state.backlog[state_row, 0], 0.0
    for later in range(period, arrival):
        flows = step(product, on_hand, backlog, due[later], stages[later].low_demand)
        on_hand, backlog, used = flows.on_hand, flows.backlog, used + stages[later].low_demand
    return on_hand - backlog + used + due[arrival]


@in_place
def largest_order(model: Model, row: int, state: State, state_row: int, period: int, arrival: int) -> float:
    """What the order's own limit and the room under mean demand allow. `state_row` is as in `position_of`."""
    product, stages, due = model.products[row], model.stages[row], state.pipeline[state_row, :, 0]
    on_hand, backlog = state.on_hand[state_row, 0], state.backlog[state_row, 0]
    room = room_on_arrival(
        product, on_hand, backlog, due, stages["demand"], period, arrival, product.last_due
    )
    return min(stages[period].order_limit, room)


@in_place
def follow_policy(
    model: Model, row: int, policy: PolicyTable, totals: Floats, paths: int, first_order: float, state: State,
    orders: Floats,
) -> float:  # fmt: skip
    """The share served from the first arrival on. `state` is working space for one product and path.

    A `first_order` of 0 or more is today's order. The orders go into `orders`, as far as that reaches.
    """
    product, periods, last = model.products[row], len(totals) - 1, policy.orders.shape[1] - 1.0
    first_arrival, short, wanted, state_row = periods, 0.0, 0.0, FIRST
    for period in range(periods):
        if model.arrival[row, period] >= 0:
            first_arrival = min(first_arrival, model.arrival[row, period])
    for path in range(paths):
        copy_state(model.opening, row, state, state_row)
        for period in range(periods):
            arrival = model.arrival[row, period]
            if arrival >= 0 and (arrival < periods or not period):
                position = position_of(model, row, state, state_row, period, arrival)
                place = (position - policy.lowest[period]) / policy.step
                point = int(min(max(place + 0.5, 0.0), last))
                size = policy.orders[period, point]
                if size > 0:
                    # Order up to the level of the nearest point, to the nearest pack.
                    size = max(size + (point - place) * policy.step + product.pack / 2, product.smallest)
                    size = min(size, largest_order(model, row, state, state_row, period, arrival))
                    size = allowed_at_most(size, product.pack, product.smallest)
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
        after,
        grid.step,
        room / grid.step,
        np.empty(2 * grid.points + 4),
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
