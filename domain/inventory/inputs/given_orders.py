"""Orders that a request states, as an array."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic import Field

from domain.arrays import Floats
from domain.errors import InvalidInput
from domain.inventory.inputs.sources import folded
from domain.inventory.problem import Problem
from domain.schema import Amount, Code, Day, Frozen, Notice


class GivenOrder(Frozen):
    """An order to evaluate. A plan's orders can be pasted in as they are."""

    product: Code
    """The product's code."""
    order_date: Day
    """A day of the period in which it is placed. Orders of one product and period are added up."""
    quantity: Amount
    """Units."""
    arrival_date: Day | None = None
    """Not used: the lead time and the delivery days decide."""
    supplier: Code | None = None
    """Which of the product's `sources` it is from. Not used for a product that has only one."""
    cost: float | None = None
    """Not used: `unit_cost` decides."""
    reason: str | None = Field(None, max_length=1_000)
    """Not used."""
    name: Code | None = None
    """Not used."""
    arithmetic: dict[str, Any] | None = None
    """Not used."""
    purchase_unit: Code | None = None
    """Not used."""
    purchase_quantity: float | None = None
    """Not used: `quantity` decides."""
    top_up: float | None = None
    """Not used."""


def order_array(
    orders: Sequence[GivenOrder], problem: Problem, only: Sequence[str] | None
) -> tuple[Floats, list[Notice]]:
    """Row × period. Orders of products that `only` leaves out are passed over."""
    timeline, row_of = problem.timeline, problem.row_of
    array, wanted = np.zeros(problem.price.shape), None if only is None else set(only)
    late, moved, has_sources = 0, {}, problem.has_sources
    for index, order in enumerate(orders):
        if wanted is not None and order.product not in wanted:
            continue
        if (row := row_of.get(order.product)) is None:
            detail = f"{order.product!r} needs both demand and terms. Give them, or check the code."
            raise InvalidInput(detail, f"/orders/{index}/product")
        if has_sources[row]:
            row = _source_row(problem, row, order, f"/orders/{index}/supplier")
        if (period := timeline.index_of(order.order_date)) < 0:
            raise InvalidInput(
                f"{order.order_date} is before the first period, {timeline.start}. Give an earlier `start`, "
                "or list this order under the product's `open_orders`.",
                f"/orders/{index}/order_date",
            )
        if period >= timeline.length:
            late += 1
            continue
        array[row, period] += order.quantity
        late += bool(problem.arrival[row, period] >= timeline.length)
        due = problem.arrival_date(row, period)
        if order.arrival_date and timeline.index_of(order.arrival_date) != timeline.index_of(due):
            detail = f"`arrival_date` is not used. By its terms, the order of {order.order_date} comes {due}."
            moved[row] = Notice(code="field_ignored", product=order.product, detail=detail)
    notices = list(moved.values())
    if late:
        detail = f"Orders that arrive on {timeline.end} or later, {late} in all, are not counted."
        notices.append(Notice(code="orders_after_horizon", detail=detail))
    return array, notices


def _source_row(problem: Problem, first: int, order: GivenOrder, pointer: str) -> int:
    names = []
    for row in range(first, len(problem.products)):
        if problem.products[row] != order.product:
            break
        if folded(problem.suppliers[row]) == folded(order.supplier):
            return row
        names.append(repr(problem.suppliers[row]))
    raise InvalidInput(f"{order.product!r} has several `sources`. Name one: {' or '.join(names)}.", pointer)
