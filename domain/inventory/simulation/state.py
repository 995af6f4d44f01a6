"""What the simulator is given, what it keeps and what it records."""

from typing import Any, NamedTuple

import numpy as np

from domain.arrays import Floats, Ints, Record
from domain.inventory.problem import Problem


class Item(Record):
    """The terms that decide how one product's stock moves. `steps.py` reads them."""

    capacity: float
    backorder: bool
    demand_before_delivery: float  # as a share of the period's
    perishes: bool
    shelf_life: int
    oldest_first: float


def item_columns(problem: Problem) -> dict[str, Any]:
    """Each field of `Item` comes from the problem's array of the same name."""
    return {name: getattr(problem, name) for name in Item.__annotations__}


class Scenarios(NamedTuple):
    """What nobody can choose. A last axis of length 1 holds for all paths."""

    demand: Floats  # row × period × path
    incoming: Floats  # row × period × (1 or path): the open orders, as they arrive
    arrival: Ints  # row × period of the order × (1 or path): when a new order arrives
    share: Floats  # the same shape, or 1 × 1 × 1: the share of it that comes


def on_time(problem: Problem, demand: Floats) -> Scenarios:
    """Scenarios in which every delivery comes when it is due."""
    return Scenarios(
        np.ascontiguousarray(demand, dtype=float),
        np.ascontiguousarray(problem.incoming[:, :, None]),
        np.ascontiguousarray(problem.arrival[:, :, None]),
        np.ones((1, 1, 1)),
    )


class State(NamedTuple):
    """Product × path unless noted."""

    on_hand: Floats
    backlog: Floats
    lots: Floats  # product × path × last period on sale; the last place is for all that outlives the others
    pipeline: Floats  # product × period of arrival × (1 or path): open and new orders


def opening_state(problem: Problem, paths: int, pipeline: Floats) -> State:
    on_hand, backlog = (
        np.repeat(each[:, None], paths, axis=1) for each in (problem.on_hand, problem.backlog)
    )
    lots = np.empty((*on_hand.shape, (problem.horizon + 1) * problem.perishes.any()))
    if lots.size:
        lots[:] = opening_lots(problem)[:, None]
    return State(on_hand, backlog, lots, pipeline)


def opening_lots(problem: Problem) -> Floats:
    """Row × (period + 1): the opening stock by its last period on sale."""
    on_hand = problem.on_hand[:, None]
    return -np.diff(np.minimum(problem.lasting, on_hand), axis=1, prepend=on_hand, append=0)


class Trace(NamedTuple):
    """Units, row × period × path. An array that is the same on all paths may have only one."""

    orders: Floats  # by period of the order. All else is in a product's first row
    delivered: Floats  # open and new orders
    received: Floats  # the part of them that fitted
    sold: Floats  # backorders included, when they are handed over
    unmet: Floats  # lost in the period, or waiting at its end
    expired: Floats
    stock: Floats  # at the end of the period


class FixedOrders(NamedTuple):
    """A policy that places these orders as they stand, whether or not they keep to the terms."""

    quantity: Floats  # row × period × (1 or path)


class Levels(NamedTuple):
    """A policy that reacts to the inventory position. Arrays are product × period.

    At or below `reorder_point`, order up to `order_up_to`, in whole lots where `lot` is above 0. Vehicles
    and money go first to the products with the fewest periods of cover.
    """

    reorder_point: Floats  # −∞ where stock is not reviewed
    order_up_to: Floats
    lot: Floats
    expected: Floats  # the demand by which to judge cover, and whether a delivery will fit


class Proposal(NamedTuple):
    """A policy that places these orders as far as the terms allow. Arrays are product × period.

    Vehicles and money go first to the orders that arrive soonest, and then by row.
    """

    quantity: Floats
    expected: Floats  # the demand by which to judge whether a delivery will fit
