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
    shelf_life: int
    oldest_first: float


def item_columns(problem: Problem) -> dict[str, Any]:
    """Each field of `Item` comes from the problem's array of the same name."""
    return {name: getattr(problem, name) for name in Item.__annotations__}


class Scenarios(NamedTuple):
    """What nobody can choose. A last axis of length 1 holds for all paths."""

    demand: Floats  # product × period × path
    incoming: Floats  # product × period × (1 or path): the open orders, as they arrive
    arrival: Ints  # source × period of the order × (1 or path): when a new order arrives


def on_time(problem: Problem, demand: Floats) -> Scenarios:
    """Scenarios in which every delivery comes when it is due."""
    return Scenarios(
        np.ascontiguousarray(demand, dtype=float),
        np.ascontiguousarray(problem.incoming[:, :, None]),
        np.ascontiguousarray(problem.arrival[:, :, None]),
    )


class State(NamedTuple):
    """Product × path unless noted."""

    on_hand: Floats
    backlog: Floats
    lots: Floats  # product × path × periods of life left after this one; unused for a product that keeps
    pipeline: Floats  # product × period of arrival × (1 or path): open and new orders


def opening_state(problem: Problem, paths: int, pipeline: Floats) -> State:
    """The opening stock counts as fresh."""
    on_hand, backlog = (
        np.repeat(each[:, None], paths, axis=1) for each in (problem.on_hand, problem.backlog)
    )
    lots = np.zeros((*on_hand.shape, problem.shelf_life.max(initial=0)))
    rows = np.flatnonzero(problem.shelf_life)
    lots[rows, :, problem.shelf_life[rows] - 1] = on_hand[rows]
    return State(on_hand, backlog, lots, pipeline)


class Trace(NamedTuple):
    """Units, product × period × path. An array that is the same on all paths may have only one."""

    orders: Floats  # by source and period of the order
    delivered: Floats  # open and new orders
    received: Floats  # the part of them that fitted
    sold: Floats  # backorders included, when they are handed over
    unmet: Floats  # lost in the period, or waiting at its end
    expired: Floats
    stock: Floats  # at the end of the period


class FixedOrders(NamedTuple):
    """A policy that places these orders as they stand, whether or not they keep to the terms."""

    quantity: Floats  # source × period × (1 or path)
    product: Ints | None = None  # by source: the row that it supplies. By default each row has one source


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
