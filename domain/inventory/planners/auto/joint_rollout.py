"""Follows the tables of many products along one demand path, with the allocator in each period. Compiled."""

from typing import NamedTuple

import numpy as np

from domain.arrays import Floats, Ints, Records
from domain.compiled import in_place, kernel
from domain.inventory.ordering.baskets import NONE, Market, share_out
from domain.inventory.ordering.mixed_loads import measure_of
from domain.inventory.ordering.vehicles import MEASURES, SPACE, trips_for
from domain.inventory.planners.auto.curves import Workspace, draw_curve
from domain.inventory.planners.auto.records import FIRST, Model, Tables
from domain.inventory.planners.auto.rollout import largest_order
from domain.inventory.simulation.loops import value_at
from domain.inventory.simulation.state import Scenarios
from domain.inventory.simulation.steps import advance, copy_state
from domain.inventory.simulation.transit import arrive, open_transit, send


class Shared(NamedTuple):
    """What products share. The last fleet is free and has no limit: it is for products with no vehicle."""

    fleet: Ints  # by product
    vendor: Ints  # by product: a row of `baskets`, or `NONE`
    trip_cost: Floats  # by fleet
    holds: Records  # of `Hold`, fleet × period of arrival × measure
    visits: Records  # of `Visit`, fleet × period of arrival
    baskets: Records  # of `Basket`, period of the order × vendor
    budget: Floats  # by period of the order


class Sharing(NamedTuple):
    """One run's use of what is `shared`."""

    shared: Shared
    taken: Floats  # fleet × period of arrival × measure
    loads: Records  # of `MixedLoad`: working space
    holds: Records  # of `Hold`, load × measure: working space
    money_shadows: Floats  # by period of the order: the answer
    space_shadows: Floats  # fleet × period of arrival: the answer
    top_ups: Floats  # product × period: the answer


@in_place
def _open_load(sharing: Sharing, fleet: int, period: int, arrival: int, first: int, index: int) -> None:
    shared, load, hold = sharing.shared, sharing.loads[index], sharing.holds[index]
    own, taken, visit = (
        shared.holds[fleet, arrival],
        sharing.taken[fleet, arrival],
        shared.visits[fleet, arrival],
    )
    load.first, load.on_vehicles, load.by_measures, trips = (
        first,
        fleet < len(shared.trip_cost) - 1,
        False,
        0.0,
    )
    for measure in range(MEASURES):
        if own[measure].limit < np.inf:
            trips = max(trips, trips_for(taken[measure], own[measure].free, own[measure].limit))
            load.by_measures |= measure != SPACE
    for measure in range(MEASURES):
        limit = hold[measure].limit = own[measure].limit
        hold[measure].most = own[measure].most - taken[measure]
        hold[measure].free = (
            max(own[measure].free + trips * limit - taken[measure], 0.0) if limit < np.inf else 0.0
        )
    load.per_vehicle, load.free, load.most = hold[SPACE].limit, hold[SPACE].free, hold[SPACE].most
    # An order that shares a later order's trip has paid for its space in its curve, and pays for no trip.
    early = period < visit.last_order
    load.trip_cost, load.space_price = (0.0, 0.0) if early else (shared.trip_cost[fleet], visit.space_price)


@in_place
def _leave_room_for_other_sources(model: Model, period: int, work: Workspace, index: int) -> None:
    """They have counted on the line's best size, so a top-up gets only the storage that they leave."""
    row, line, curve = work.rows[index], work.lines[index], work.curves[index]
    product = model.products[row]
    if product.sources > 1 and product.capacity < np.inf:
        room = largest_order(model, row, work.state, product.stock_row, period, model.arrival[row, period])
        while (
            line.listed > line.options and curve[line.listed - 1].size > curve[line.options - 1].size + room
        ):
            line.listed -= 1


@in_place
def _order_together(
    model: Model, tables: Tables, queue: Ints, period: int, lift: Floats, sharing: Sharing, work: Workspace,
    orders: Floats,
) -> float:  # fmt: skip
    """Decide this period's `orders` that are negative. Returns their cost against none, trips included."""
    shared, lines, loads, count, opened = sharing.shared, work.lines, sharing.loads, 0, 0
    fleets, pipeline = shared.fleet, work.state.pipeline
    for index in range(len(queue)):
        row = queue[index]
        if orders[row, period] >= 0:
            continue
        product, arrival, orders[row, period] = model.products[row], model.arrival[row, period], 0.0
        visit, line = shared.visits[fleets[row], arrival], lines[count]
        space_price = visit.space_price if period < visit.last_order else 0.0
        line.options, line.listed = draw_curve(
            model, tables, row, period, lift[row, period], space_price, work, count
        )
        line.basket = shared.vendor[row]
        if (line.options if line.basket == NONE else line.listed) == 1:
            continue
        before = work.rows[max(count - 1, 0)]
        if count == 0 or fleets[row] != fleets[before] or arrival != model.arrival[before, period]:
            _open_load(sharing, fleets[row], period, arrival, count, opened)
            opened += 1
        line.load, line.pack, line.compartment = opened - 1, product.pack, product.compartment
        line.bulk, line.weight, line.volume, work.rows[count] = (
            product.bulk,
            product.weight,
            product.volume,
            row,
        )
        if product.sources > 1:
            # The product's other sources count on this order while their curves are drawn.
            pipeline[product.stock_row, arrival, 0] += work.curves[count, line.options - 1].size
        loads[opened - 1].stop = count = count + 1
    for index in range(count):
        _leave_room_for_other_sources(model, period, work, index)
    market = Market(
        lines[:count], work.curves[:count], loads[:opened], sharing.holds[:opened], shared.baskets[period]
    )
    cost, price = share_out(market, shared.budget[period])
    sharing.money_shadows[period] += price
    for index in range(opened):
        row = work.rows[loads[index].first]
        sharing.space_shadows[fleets[row], model.arrival[row, period]] += loads[index].shadow_price
    for index in range(count):
        row = work.rows[index]
        orders[row, period], sharing.top_ups[row, period] = lines[index].order, lines[index].top_up
        if model.products[row].sources > 1:
            pipeline[model.products[row].stock_row, model.arrival[row, period], 0] -= lines[index].wish
    return cost


@in_place
def _book(model: Model, row: int, period: int, orders: Floats, sharing: Sharing) -> None:
    """Take up the order's room. It may share a compartment with the product's earlier orders."""
    product, arrival, aboard = model.products[row], model.arrival[row, period], 0.0
    for earlier in range(period):
        aboard += orders[row, earlier] if model.arrival[row, earlier] == arrival else 0.0
    taken = sharing.taken[sharing.shared.fleet[row], arrival]
    for measure in range(MEASURES):
        taken[measure] += measure_of(product, aboard + orders[row, period], measure) - measure_of(
            product, aboard, measure
        )


@kernel(_nrt=False)
def roll_out_together(
    model: Model, tables: Tables, queue: Ints, scenarios: Scenarios, path: int, lift: Floats,
    sharing: Sharing | None, work: Workspace, orders: Floats,
) -> float:  # fmt: skip
    """Decide the `orders` that come in negative, and return the cost of today's against none.

    `queue` is period × product, sorted by fleet and arrival. `lift` and `orders` are product × period.
    Without `sharing`, each product takes its own best order, and the allocator is not even compiled.
    """
    today, state = 0.0, work.state
    for index in range(queue.shape[1]):
        product = model.products[queue[0, index]]
        copy_state(model.opening, product.stock_row, state, product.stock_row)
        if product.unreliable:
            open_transit(
                scenarios, product.stock_row, product.sources, path, state, work.transit, product.stock_row
            )
    for period in range(len(queue)):
        if sharing is not None:
            cost = _order_together(model, tables, queue[period], period, lift, sharing, work, orders)
            today = today if period else cost
        for index in range(queue.shape[1]):
            row = queue[period, index]
            product = model.products[row]
            if orders[row, period] < 0:
                options, _ = draw_curve(model, tables, row, period, lift[row, period], 0.0, work, FIRST)
                orders[row, period] = work.curves[FIRST, options - 1].size if options > 1 else 0.0
            if orders[row, period] > 0:
                if sharing is not None:
                    _book(model, row, period, orders, sharing)
                state.pipeline[product.stock_row, model.arrival[row, period], 0] += orders[row, period]
                if product.unreliable:
                    send(scenarios, row, period, path, orders[row, period], work.transit, product.stock_row)
        for index in range(queue.shape[1]):
            row = queue[period, index]
            if row == model.products[row].stock_row:
                if model.products[row].unreliable:
                    arrive(state, work.transit, row, period)
                advance(
                    model.products[row],
                    state,
                    row,
                    FIRST,
                    period,
                    value_at(scenarios.demand, row, period, path),
                )
    return today
