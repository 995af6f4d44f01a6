"""The simulator's loops over products, periods and paths. Compiled."""

from typing import Any

import numpy as np

from domain.arrays import Floats, Ints, Record, Records
from domain.compiled import in_place, kernel
from domain.inventory.ordering.resources import Resources, Shipment, Usage, available, book
from domain.inventory.ordering.sizes import TOLERANCE, allowed_at_least, cut_to, up_to_multiple
from domain.inventory.simulation.state import Levels, Scenarios, State, Trace
from domain.inventory.simulation.steps import Flows, advance, room_on_arrival


class Supply(Record):
    """How one product can be ordered in one period."""

    largest: float  # the largest order; 0 where none can be placed
    pack: float
    smallest: float
    least_remainder: float  # an order that rationing cuts below this is not worth its order cost
    unit_cost: float
    arrival: int  # as promised
    last_due: int  # the period of the product's last open order
    due_later: float  # open orders that come after `arrival`
    rate: float  # expected demand in a period


@in_place
def _record(trace: Trace, row: int, period: int, path: int, flows: Flows) -> None:
    trace.sold[row, period, path], trace.unmet[row, period, path] = flows.sold, flows.unmet
    trace.stock[row, period, path] = flows.on_hand
    trace.received[row, period, min(path, trace.received.shape[2] - 1)] = flows.received
    trace.expired[row, period, min(path, trace.expired.shape[2] - 1)] = flows.expired


@in_place
def value_at(values: Any, row: int, period: int, path: int) -> Any:
    """An axis of length 1 holds for all."""
    return values[
        min(row, values.shape[0] - 1), min(period, values.shape[1] - 1), min(path, values.shape[2] - 1)
    ]


@kernel
def place_orders(quantity: Floats, stock_row: Ints, scenarios: Scenarios, pipeline: Floats) -> None:
    """Add what each row's orders bring to its product's pipeline, as far as that reaches."""
    for row in range(len(quantity)):
        for period in range(quantity.shape[1]):
            for path in range(pipeline.shape[2]):
                due = value_at(scenarios.arrival, row, period, path)
                if due < pipeline.shape[1]:
                    brought = value_at(quantity, row, period, path) * value_at(
                        scenarios.share, row, period, path
                    )
                    pipeline[stock_row[row], due, path] += brought


@kernel(_nrt=False)
def run_pipeline(items: Records, demand: Floats, state: State, trace: Trace) -> None:
    """With every order in the pipeline already."""
    for row in range(len(items)):
        item = items[row]
        for period in range(demand.shape[1]):
            for path in range(demand.shape[2]):
                _record(
                    trace,
                    row,
                    period,
                    path,
                    advance(item, state, row, path, period, demand[row, period, path]),
                )


@in_place
def wanted_at(position: float, reorder_point: float, order_up_to: float, lot: float) -> float:
    """What `Levels` asks for at this inventory position."""
    if position > reorder_point + TOLERANCE:
        return 0.0
    wanted = up_to_multiple(order_up_to - position, lot)
    return wanted if wanted > TOLERANCE else 0.0


@kernel
def run_policy(
    items: Records, supply: Records, resources: Resources, usage: Usage, levels: Levels, proposed: Floats,
    by_cover: bool, scenarios: Scenarios, state: State, trace: Trace,
) -> None:  # fmt: skip
    """Each period, order what `levels` ask for plus what is `proposed`, as far as the terms allow.

    A wish is rounded up to an allowed size. It is then cut to the largest order, to the room that expected
    demand leaves, and to the vehicles and money that the products before it have left.
    """
    count, periods, paths = scenarios.demand.shape
    on_order, wishes, rank = np.zeros((count, paths)), np.empty(count), np.empty(count)
    for row in range(count):
        for period in range(periods):
            for path in range(paths):
                on_order[row, path] += state.pipeline[row, period, path]
    competing = resources.budget.min() < np.inf or resources.most.min() < np.inf
    queue: Any = np.arange(count)
    for period in range(periods):
        for path in range(paths):
            for row in range(count):
                terms, on_hand, backlog = (
                    supply[row, period],
                    state.on_hand[row, path],
                    state.backlog[row, path],
                )
                position = on_hand - backlog + on_order[row, path] - terms.due_later
                point, level = levels.reorder_point[row, period], levels.order_up_to[row, period]
                wish = proposed[row, period] + wanted_at(position, point, level, levels.lot[row, period])
                wish = min(allowed_at_least(wish, terms.pack, terms.smallest), terms.largest)
                if wish > 0:
                    due, expected = state.pipeline[row, :, path], levels.expected[row]
                    room = room_on_arrival(
                        items[row], on_hand, backlog, due, expected, period, terms.arrival, terms.last_due
                    )
                    wish = cut_to(wish, room, terms.pack, terms.smallest)
                wishes[row], rank[row] = wish, position / terms.rate if by_cover else terms.arrival
            if competing:
                queue = np.argsort(rank, kind="mergesort")
            for row in queue:
                terms, order = supply[row, period], wishes[row]
                if order > 0 and competing:
                    open_orders = value_at(scenarios.incoming, row, terms.arrival, path)
                    aboard = state.pipeline[row, terms.arrival, path] - open_orders
                    shipment = Shipment(
                        path, resources.fleet[row], period, terms.arrival, terms.unit_cost, aboard
                    )
                    granted = cut_to(order, available(resources, usage, shipment), terms.pack, terms.smallest)
                    order = granted if granted >= min(order, terms.least_remainder) else 0.0
                    book(resources, usage, shipment, order, 1.0)
                trace.orders[row, period, path] = order
                arrival = value_at(scenarios.arrival, row, period, path)
                order *= value_at(scenarios.share, row, period, path)
                if arrival < periods:
                    state.pipeline[row, arrival, path] += order
                on_order[row, path] += order - state.pipeline[row, period, path]
                flows = advance(items[row], state, row, path, period, scenarios.demand[row, period, path])
                _record(trace, row, period, path, flows)
