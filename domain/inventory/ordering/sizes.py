"""The sizes that an order may have. A `pack` or `step` of 0 means that any quantity will do."""

from typing import Any

import numpy as np

from domain.arrays import Floats, jitable, where
from domain.inventory.problem import Problem

# A quantity this close to a whole number of packs, compartments or vehicles counts as that number.
TOLERANCE = 1e-7
# A limit passed by this share, or a minimum missed by it, is met: the difference is floating-point error.
RELATIVE_ERROR = 1e-11
# An order that is cut to less than this share of itself is dropped.
LEAST_REMAINDER = 1e-9
READABLE_DIGITS = 4


@jitable
def down_to_multiple(quantity: Any, step: Any) -> Any:
    size = where(step > 0, step, 1.0)
    return where(step > 0, np.floor(quantity / size + TOLERANCE) * size, quantity)


@jitable
def up_to_multiple(quantity: Any, step: Any) -> Any:
    return 0.0 - down_to_multiple(-quantity, step)


@jitable
def allowed_at_least(quantity: Any, pack: Any, smallest: Any) -> Any:
    """The least allowed order that covers this quantity."""
    return where(quantity > 0, up_to_multiple(where(quantity > smallest, quantity, smallest), pack), 0.0)


@jitable
def allowed_at_most(limit: Any, pack: Any, smallest: Any) -> Any:
    """The largest allowed order within this limit; perhaps 0."""
    size = down_to_multiple(limit, pack)
    return where(size >= smallest * (1 - RELATIVE_ERROR), size, 0.0)


@jitable
def cut_to(order: float, limit: float, pack: float, smallest: float) -> float:
    """An allowed order as it is, or else the largest allowed one within the limit."""
    if order <= limit * (1 + RELATIVE_ERROR):
        return order
    size = allowed_at_most(limit, pack, smallest)
    return size if size >= LEAST_REMAINDER * order else 0.0


def smallest_orders(problem: Problem) -> Floats:
    """By product: the least quantity above 0 that can be ordered, or 0 if there is no least."""
    return np.maximum(up_to_multiple(problem.min_order, problem.pack_size), problem.pack_size)


def tidy_orders(problem: Problem, orders: Floats) -> Floats:
    """Without floating-point error, so that three packs of 0.1 read 0.3.

    Whole packs keep 14 significant digits of the product's largest order, and anything else 10.
    """
    pack = problem.pack_size[:, None]
    orders = np.where(pack > 0, np.rint(orders / np.where(pack > 0, pack, 1)) * pack, orders)
    digits = np.ceil(np.log10(np.maximum(orders.max(axis=1, keepdims=True), 1e-30)))
    scale = 10.0 ** np.clip(np.where(pack > 0, 14, 10) - digits, 0, 22)
    return np.maximum(np.rint(orders * scale) / scale, 0) + 0.0


def readable_orders(problem: Problem, orders: Floats) -> Floats:
    """Orders of a product that has no pack, rounded to `READABLE_DIGITS` significant digits or to
    hundredths."""
    step = 10.0 ** np.minimum(np.floor(np.log10(np.where(orders > 0, orders, 1))) + 1 - READABLE_DIGITS, -2)
    # Rounding up could break a limit, or need another trip.
    limited = np.isfinite(np.minimum(problem.max_order, problem.capacity[:, None])) | problem.coupled
    cut = np.maximum(
        down_to_multiple(orders + ~limited * step / 2, step), np.minimum(orders, problem.min_order[:, None])
    )
    return tidy_orders(problem, np.where(problem.pack_size[:, None] > 0, orders, cut))
