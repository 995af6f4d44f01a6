"""How stock moves in one period: receive, sell, lose or backlog the rest, throw away what expires. Compiled.

A rule in `_sell` or `receive` holds in every simulation and projection.
"""

from typing import NamedTuple

import numpy as np

from domain.arrays import Floats
from domain.compiled import in_place
from domain.inventory.simulation.state import Item, State


class Flows(NamedTuple):
    """One period's units."""

    received: float
    sold: float
    unmet: float  # lost, or waiting
    expired: float
    on_hand: float  # at the end of the period
    backlog: float


@in_place
def receive(item: Item, on_hand: float, delivered: float) -> float:
    """The part of a delivery that fits. The rest is turned away."""
    return min(delivered, max(item.capacity - on_hand, 0.0))


@in_place
def _sell(item: Item, on_hand: float, backlog: float, demand: float) -> Flows:
    """Waiting customers are served first."""
    sold = min(on_hand, backlog + demand)
    unmet = backlog + demand - sold
    return Flows(0.0, sold, unmet, 0.0, on_hand - sold, unmet if item.backorder else 0.0)


@in_place
def step(item: Item, on_hand: float, backlog: float, delivered: float, demand: float) -> Flows:
    """One period, with ages left aside."""
    sold = lost = 0.0
    if item.demand_before_delivery > 0:
        early = _sell(item, on_hand, backlog, demand * item.demand_before_delivery)
        on_hand, backlog, sold, lost = early.on_hand, early.backlog, early.sold, early.unmet - early.backlog
        demand *= 1 - item.demand_before_delivery
    received = receive(item, on_hand, delivered)
    flows = _sell(item, on_hand + received, backlog, demand)
    return Flows(received, sold + flows.sold, lost + flows.unmet, 0.0, flows.on_hand, flows.backlog)


@in_place
def _take(item: Item, lots: Floats, first: int, sold: float) -> None:
    """Take what was sold out of the lots from `first` on."""
    oldest = sold * item.oldest_first
    newest, place = sold - oldest, first
    while oldest > 0 and place < len(lots):
        taken = min(lots[place], oldest)
        lots[place], oldest, place = lots[place] - taken, oldest - taken, place + 1
    place = len(lots) - 1
    while newest > 0 and place >= first:
        taken = min(lots[place], newest)
        lots[place], newest, place = lots[place] - taken, newest - taken, place - 1


@in_place
def step_by_age(
    item: Item, lots: Floats, period: int, on_hand: float, backlog: float, delivered: float, demand: float
) -> Flows:
    """One period, with `lots` kept up as in `State`.

    Where deliveries come in mid-period, a shelf life runs from one such moment to another.
    """
    sold = lost = expired = 0.0
    if item.demand_before_delivery > 0:
        early = _sell(item, on_hand, backlog, demand * item.demand_before_delivery)
        _take(item, lots, max(period - 1, 0), early.sold)
        expired = lots[period - 1] if period else 0.0
        on_hand, backlog = max(early.on_hand - expired, 0.0), early.backlog
        sold, lost = early.sold, early.unmet - early.backlog
        demand *= 1 - item.demand_before_delivery
    received, last = receive(item, on_hand, delivered), len(lots) - 1
    lots[min(period + item.shelf_life - 1, last) if item.shelf_life else last] += received
    flows = _sell(item, on_hand + received, backlog, demand)
    _take(item, lots, period, flows.sold)
    on_hand = flows.on_hand
    if item.demand_before_delivery == 0:
        expired, on_hand = lots[period], max(on_hand - lots[period], 0.0)
    return Flows(received, sold + flows.sold, lost + flows.unmet, expired, on_hand, flows.backlog)


@in_place
def advance(item: Item, state: State, row: int, path: int, period: int, demand: float) -> Flows:
    """Move one product's state on one path through the period."""
    delivered = state.pipeline[row, period, min(path, state.pipeline.shape[2] - 1)]
    on_hand, backlog = state.on_hand[row, path], state.backlog[row, path]
    if item.perishes:
        flows = step_by_age(item, state.lots[row, path], period, on_hand, backlog, delivered, demand)
    else:
        flows = step(item, on_hand, backlog, delivered, demand)
    state.on_hand[row, path], state.backlog[row, path] = flows.on_hand, flows.backlog
    return flows


@in_place
def copy_state(source: State, row: int, target: State, into: int) -> None:
    """One product's state, between states of one path."""
    target.on_hand[into, 0], target.backlog[into, 0] = source.on_hand[row, 0], source.backlog[row, 0]
    for left in range(source.lots.shape[2]):
        target.lots[into, 0, left] = source.lots[row, 0, left]
    for period in range(source.pipeline.shape[1]):
        target.pipeline[into, period, 0] = source.pipeline[row, period, 0]


@in_place
def room_on_arrival(
    item: Item,
    on_hand: float,
    backlog: float,
    due: Floats,
    demand: Floats,
    period: int,
    arrival: int,
    last_due: int,
) -> float:
    """The most that an order of `period` can bring with nothing turned away, then or up to `last_due`."""
    if item.capacity == np.inf:
        return np.inf
    room, lost = np.inf, 0.0
    for later in range(period, max(arrival, last_due) + 1):
        if later == arrival:
            room, lost = max(item.capacity - on_hand - due[later], 0.0), 0.0
        elif later > arrival and due[later] > 0:
            # Units that go to demand which is otherwise unmet have left the shelf by then.
            room = min(room, max(item.capacity - on_hand - due[later], 0.0) + lost + backlog)
        flows = step(item, on_hand, backlog, due[later], demand[later])
        on_hand, backlog, lost = flows.on_hand, flows.backlog, lost + flows.unmet - flows.backlog
    return room
