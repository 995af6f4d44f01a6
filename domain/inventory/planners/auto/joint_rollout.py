"""Follows the tables of many products along one demand path, with the allocator in each period. Compiled."""

from typing import NamedTuple

import numpy as np

from domain.arrays import Floats, Ints, Records
from domain.compiled import in_place, kernel
from domain.inventory.ordering.allocation import Load, allocate
from domain.inventory.ordering.prices import purchase_cost
from domain.inventory.ordering.resources import Resources, Shipment, Usage, book
from domain.inventory.ordering.vehicles import space_for, trips_for
from domain.inventory.planners.auto.order_sizes import TIE, interpolate, list_sizes
from domain.inventory.planners.auto.records import FIRST, Model, Paths, Tables
from domain.inventory.planners.auto.rollout import largest_order, position_of
from domain.inventory.planners.auto.true_state import order_costs
from domain.inventory.simulation.state import State
from domain.inventory.simulation.steps import advance, copy_state


class Sharing(NamedTuple):
    """What products that share vehicles or money need besides their own tables."""

    resources: Resources
    visits: Records  # of `Visit`, fleet × period of arrival
    usage: Usage  # of one path
    loads: Records  # of `Load`: working space
    money_shadows: Floats  # by period of the order: the answer
    space_shadows: Floats  # fleet × period of arrival: the answer


class Workspace(NamedTuple):
    state: State
    lines: Records  # of `Line`
    curves: Records  # of `Option`, line × option
    rows: Ints  # by line
    sizes: Floats
    table: Floats
    idle_cost: Floats  # by product: the cost of ordering nothing today
    paths: Paths
    replans: bool  # whether listed orders are costed on the true state, as today's always are


@in_place
def _draw_curve(
    model: Model,
    tables: Tables,
    row: int,
    period: int,
    lift: float,
    space_price: float,
    work: Workspace,
    line: int,
) -> int:
    """Write what each size of order costs against none, up to the best size. Returns how many there are."""
    product, stage, grid = model.products[row], model.stages[row, period], tables.grids[row]
    arrival = model.arrival[row, period] if period else product.first_arrival
    curve, table, lowest = work.curves[line], work.table, tables.lowest[row, period]
    # The multiplier was found for the tables' own policy, so only that policy delivers the fill rate.
    by_position = grid.multiplier > 0 and arrival > period and not product.backorder
    is_replanned = work.replans and period < product.replanned and arrival < product.horizon and lift == 0
    if (period == 0 or is_replanned) and not by_position:
        count, step = order_costs(model, tables, work.paths, row, work.state, period, table)
        place = 0.0
    else:
        position = position_of(model, row, work.state, row, period, arrival)
        count, step, place = grid.points, grid.step, (position - lowest) / grid.step
        for point in range(count):
            table[point] = tables.cost_to_go[row, period, point]
    if period == 0:
        work.idle_cost[row] = interpolate(table, count, max(place, 0.0)) + by_position * tables.floor[row, 0]
        if model.arrival[row, 0] < 0:
            return 1
    place = place - lift / step if product.backorder else max(place - lift / step, 0.0)
    reach = (count - 1 - place) * step
    if reach <= 0:
        return 1
    # Full compartments are listed besides, so they need half of the places.
    wanted = (count - place) * (2 if product.compartment > 0 else 1)
    apart = step * max(np.ceil(wanted / (len(work.sizes) - 4)), 1.0)
    highest = min(largest_order(model, row, work.state, row, period, arrival), max(reach, product.smallest))
    nothing, best = interpolate(table, count, place), 0
    for index in range(list_sizes(product, highest, apart, work.sizes)):
        option, size = curve[index], work.sizes[index]
        option.size, option.space = size, space_for(size, product.compartment)
        option.money = purchase_cost(size, stage.unit_cost)
        cost = interpolate(table, count, place + size / step) - nothing + stage.extra_cost * size
        option.cost = cost + stage.order_cost + space_price * option.space if index else 0.0
        if option.cost < curve[best].cost - TIE * abs(nothing):
            best = index
    return best + 1


@in_place
def _open_load(sharing: Sharing, fleet: int, period: int, arrival: int, first: int, load: Load) -> None:
    resources, visit, taken = (
        sharing.resources,
        sharing.visits[fleet, arrival],
        sharing.usage.load[0, fleet, arrival],
    )
    load.first, load.on_vehicles = first, fleet < len(resources.trip_cost) - 1
    load.per_vehicle, load.most = resources.per_vehicle[fleet], resources.most[fleet, arrival] - taken
    free = resources.free[fleet, arrival]
    load.free = max(free + trips_for(taken, free, load.per_vehicle) * load.per_vehicle - taken, 0.0)
    # An order that shares a later order's trip has paid for its space in its curve, and pays for no trip.
    early = period < visit.last_order
    load.trip_cost, load.space_price = (
        (0.0, 0.0) if early else (resources.trip_cost[fleet], visit.space_price)
    )


@in_place
def _order_together(
    model: Model, tables: Tables, queue: Ints, period: int, lift: Floats, sharing: Sharing, work: Workspace,
    orders: Floats,
) -> float:  # fmt: skip
    """Decide this period's `orders` that are negative. Returns their cost against none, trips included."""
    fleets, lines, loads, count, opened = sharing.resources.fleet, work.lines, sharing.loads, 0, 0
    for index in range(len(queue)):
        row = queue[index]
        if orders[row, period] >= 0:
            continue
        product, arrival, orders[row, period] = model.products[row], model.arrival[row, period], 0.0
        visit, line = sharing.visits[fleets[row], arrival], lines[count]
        space_price = visit.space_price if period < visit.last_order else 0.0
        line.options = _draw_curve(model, tables, row, period, lift[row, period], space_price, work, count)
        if line.options == 1:
            continue
        before = work.rows[max(count - 1, 0)]
        if count == 0 or fleets[row] != fleets[before] or arrival != model.arrival[before, period]:
            _open_load(sharing, fleets[row], period, arrival, count, loads[opened])
            opened += 1
        line.load, line.pack, line.compartment = opened - 1, product.pack, product.compartment
        line.unit_cost, work.rows[count] = model.stages[row, period].unit_cost, row
        loads[opened - 1].stop = count = count + 1
    cost, price = allocate(
        lines[:count], work.curves[:count], loads[:opened], sharing.resources.budget[period]
    )
    sharing.money_shadows[period] += price
    for index in range(opened):
        row = work.rows[loads[index].first]
        sharing.space_shadows[fleets[row], model.arrival[row, period]] += loads[index].shadow_price
    for index in range(count):
        orders[work.rows[index], period] = lines[index].granted
    return cost


@kernel(_nrt=False)
def roll_out_together(
    model: Model, tables: Tables, queue: Ints, demand: Floats, lift: Floats, sharing: Sharing | None,
    work: Workspace, orders: Floats,
) -> float:  # fmt: skip
    """Decide the `orders` that come in negative, and return the cost of today's against none.

    `queue` is period × product, sorted by fleet and arrival. `demand`, `lift` and `orders` are product ×
    period. Without `sharing`, each product takes its own best order, and the allocator is not even compiled.
    """
    today, state = 0.0, work.state
    for index in range(queue.shape[1]):
        copy_state(model.opening, queue[0, index], state, queue[0, index])
    for period in range(len(queue)):
        if sharing is not None:
            cost = _order_together(model, tables, queue[period], period, lift, sharing, work, orders)
            today = today if period else cost
        for index in range(queue.shape[1]):
            row = queue[period, index]
            arrival = model.arrival[row, period]
            if orders[row, period] < 0:
                options = _draw_curve(model, tables, row, period, lift[row, period], 0.0, work, FIRST)
                orders[row, period] = work.curves[FIRST, options - 1].size if options > 1 else 0.0
            if sharing is not None and orders[row, period] > 0:
                stage, aboard = (
                    model.stages[row, period],
                    state.pipeline[row, arrival, 0] - model.stages[row, arrival].incoming,
                )
                shipment = Shipment(
                    FIRST, sharing.resources.fleet[row], period, arrival, stage.unit_cost, aboard
                )
                book(sharing.resources, sharing.usage, shipment, orders[row, period], 1.0)
            state.pipeline[row, arrival, 0] += orders[row, period]
            advance(model.products[row], state, row, FIRST, period, demand[row, period])
    return today
