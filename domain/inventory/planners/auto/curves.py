"""What each size of one product's order costs in one period, as the allocator wants it. Compiled."""

from typing import NamedTuple

import numpy as np

from domain.arrays import Floats, Ints, Records
from domain.compiled import in_place
from domain.inventory.ordering.prices import purchase_cost, unit_cost_of
from domain.inventory.ordering.sizes import allowed_at_least, allowed_at_most
from domain.inventory.ordering.vehicles import space_for
from domain.inventory.planners.auto.order_sizes import TIE, interpolate, list_sizes
from domain.inventory.planners.auto.records import Model, Paths, Tables
from domain.inventory.planners.auto.rollout import corrected_position, largest_order, position_of
from domain.inventory.planners.auto.true_state import order_costs
from domain.inventory.simulation.state import State
from domain.inventory.simulation.transit import Transit

# A curve has so many places besides its table's points and the price breaks.
SPARE_OPTIONS = 8


class Workspace(NamedTuple):
    state: State
    transit: Transit
    lines: Records  # of `BasketLine`
    curves: Records  # of `Option`, line × option
    rows: Ints  # by line
    sizes: Floats
    table: Floats
    idle_cost: Floats  # by product: the cost of ordering nothing today
    paths: Paths
    replans: bool  # whether listed orders are costed on the true state, as today's always are


@in_place
def _fill_table(
    model: Model, tables: Tables, row: int, period: int, arrival: int, lift: float, work: Workspace
) -> tuple[int, float, float]:
    """Write the cost of evenly spaced sizes. Returns their number, their step and the place of no order."""
    product, grid, table = model.products[row], tables.grids[row], work.table
    # The multiplier was found for the tables' own policy, so only that policy delivers the fill rate.
    by_position = product.rolled_out or (grid.multiplier > 0 and arrival > period and not product.backorder)
    is_replanned = work.replans and period < product.replanned and arrival < product.horizon and lift == 0
    # `order_costs` knows no ages, so it would count on stock that expires before the order comes.
    for later in range(period, arrival if product.perishes and is_replanned else period):
        is_replanned &= work.state.lots[product.stock_row, 0, later] <= 0
    place = floor = 0.0
    if period == 0 and grid.today_points:
        count, step = grid.today_points, grid.today_step
        for point in range(count):
            table[point] = tables.today[row, point]
    elif (period == 0 or is_replanned) and not by_position:
        count, step = order_costs(model, tables, work.paths, row, work.state, period, table)
    else:
        position = position_of(model, row, work.state, product.stock_row, period, arrival)
        if product.rolled_out and model.arrival[row, period] >= 0:
            position = corrected_position(grid, tables.targets[row, period], position)
        count, step, floor = grid.points, grid.step, tables.floor[row, period]
        place = (position - tables.lowest[row, period]) / step
        for point in range(count):
            table[point] = tables.cost_to_go[row, period, point]
    if period == 0:
        work.idle_cost[row] = interpolate(table, count, max(place, 0.0)) + floor
    place -= lift / step
    return count, step, place if product.backorder or product.rolled_out else max(place, 0.0)


@in_place
def draw_curve(
    model: Model, tables: Tables, row: int, period: int, lift: float, space_price: float, work: Workspace,
    line: int,
) -> tuple[int, int]:  # fmt: skip
    """Write what each size of order costs against none. Returns the count up to the best, and of all."""
    product, stage, tiers = model.products[row], model.stages[row, period], model.tiers[row]
    arrival = model.arrival[row, period] if period else product.first_arrival
    count, step, place = _fill_table(model, tables, row, period, arrival, lift, work)
    reach = (count - 1 - place) * step
    if model.arrival[row, period] < 0 or (reach <= 0 and product.threshold == 0):
        return 1, 1
    # Full compartments are listed besides, so they need half of the places.
    wanted = (count - place) * (2 if product.compartment > 0 else 1)
    apart = step * max(np.ceil(wanted / (len(work.sizes) - len(tiers) - SPARE_OPTIONS // 2)), 1.0)
    largest = largest_order(model, row, work.state, product.stock_row, period, arrival)
    listed = list_sizes(product, tiers, min(largest, max(reach, product.smallest)), apart, work.sizes[:-1])
    if product.threshold > 0 and product.lowest_cost > 0:
        # The last size makes up the supplier's order alone.
        alone = allowed_at_least(
            1.01 * product.threshold / product.lowest_cost, product.pack, product.smallest
        )
        work.sizes[listed] = allowed_at_most(min(alone, largest), product.pack, product.smallest)
        listed += work.sizes[listed] > work.sizes[listed - 1]
    curve, table = work.curves[line], work.table
    nothing, best = interpolate(table, count, place), 0
    for index in range(listed):
        option, size = curve[index], work.sizes[index]
        option.size, option.space = size, space_for(size, product.compartment) * product.bulk
        option.unit_cost = unit_cost_of(size, stage.unit_cost, tiers)
        option.money = purchase_cost(size, option.unit_cost)
        cost = interpolate(table, count, place + size / step) - nothing
        if size > max(reach, product.smallest) * (1 + TIE):
            # Beyond the table, a unit costs at least what surplus does.
            top = interpolate(table, count, place + max(reach, 0.0) / step) - nothing
            cost = max(cost, top + product.surplus_cost * (size - max(reach, 0.0)))
        cost += (stage.extra_cost + option.unit_cost - stage.unit_cost) * size
        option.cost = cost + stage.order_cost + space_price * option.space if index else 0.0
        if option.cost < curve[best].cost - TIE * abs(nothing):
            best = index
    return best + 1, listed
