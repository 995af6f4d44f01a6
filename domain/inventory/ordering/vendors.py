"""A supplier's order as a whole: its value, its minimum and its fee."""

from typing import Any

import numpy as np

from domain.arrays import Flags, Floats, jitable, where
from domain.inventory.ordering.prices import invoices
from domain.inventory.problem import Problem

# A value that misses a threshold by this share reaches it. Solvers are this far off.
VALUE_ERROR = 1e-8


@jitable
def reaches(value: Any, threshold: Any) -> Any:
    return value >= threshold * (1 - VALUE_ERROR)


@jitable
def fee_for(value: Any, placed: Any, fee: Any, free_from: Any) -> Any:
    """The fee for new orders of this value. Those `placed` earlier in the period have paid it."""
    return where((placed > 0) | reaches(value, free_from), 0.0, fee)


def order_values(problem: Problem, orders: Floats) -> tuple[Floats, Floats]:
    """By vendor, the value and the number of lines of `orders`, which is row × period (× path)."""
    values, lines = np.zeros((2, len(problem.vendors), *orders.shape[1:]))
    if problem.vendors:
        paid = invoices(problem, orders)
        for index in np.unique(problem.vendor[problem.vendor >= 0]):
            own = problem.vendor == index
            values[index], lines[index] = paid[own].sum(axis=0), (orders[own] > 0).sum(axis=0)
    return values, lines


def fees(problem: Problem, values: Floats, lines: Floats) -> Floats:
    """Shaped like the `order_values`."""
    paid = np.zeros(values.shape)
    for index, vendor in enumerate(problem.vendors):
        paid[index] = fee_for(values[index].T, vendor.placed, vendor.fee, vendor.free_from).T
    return paid * (lines > 0)


def below_minimum(problem: Problem, orders: Floats) -> Flags:
    """Vendor × period: the order is worth less than the `min_value`."""
    values, lines = order_values(problem, orders)
    enough = [
        reaches(own + each.placed, each.min_value) for own, each in zip(values, problem.vendors, strict=True)
    ]
    return (lines > 0) & ~np.array(enough, dtype=bool).reshape(values.shape)
