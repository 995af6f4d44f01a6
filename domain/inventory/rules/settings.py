"""A standing policy's numbers, and the orders that they lead to on any demand."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from domain.arrays import Floats, Ints, jitable
from domain.inventory.assessment.outcome import Ordering
from domain.inventory.ordering.sizes import TOLERANCE
from domain.inventory.problem import Problem
from domain.inventory.problem.calendar import reviews_every
from domain.inventory.simulation.deliveries import scenarios_of
from domain.inventory.simulation.simulator import simulate
from domain.inventory.simulation.state import Levels
from domain.schema import Notice


@dataclass(frozen=True, eq=False)
class Settings:
    """By product; NaN where the policy has no such number.

    At a review, if the position is at or below `reorder_point`, order up to `order_up_to_level`, or as many
    lots of `order_quantity` as lift it above that point.
    """

    review_period: Ints
    reorder_point: Floats
    order_up_to_level: Floats
    order_quantity: Floats
    safety_stock: Floats

    def take(self, rows: Ints) -> "Settings":
        return Settings(*(getattr(self, each.name)[rows] for each in fields(self)))


def policy_orders(problem: Problem, settings: Settings, demand: Floats, expected: Floats) -> Floats:
    """The orders (product × period × path) that a standing policy places on each path of `demand`.

    They keep to every term, and `run_ledger` costs them. `expected` is the mean demand that the buyer goes
    by in judging whether a delivery will fit. Products that share vehicles or money must come in one call.
    """
    level, lot = settings.order_up_to_level, np.nan_to_num(settings.order_quantity)
    point = np.where(np.isnan(settings.reorder_point), level, settings.reorder_point)
    level = np.where(np.isnan(level), level_above(point, lot), level)
    points = np.where(reviews_every(problem, settings.review_period).held, point[:, None], -np.inf)
    levels = Levels(points, level[:, None], lot[:, None], expected)
    return simulate(problem, scenarios_of(problem, demand), levels).orders


def following(problem: Problem, settings: Settings, expected: Floats, left_out: list[Notice]) -> Ordering:
    """`policy_orders` for any rows. The products that `left_out` names get no orders."""
    idle = problem.among({notice.product for notice in left_out})
    problem = replace(problem, order_allowed=problem.order_allowed & ~idle[:, None])
    return lambda rows, demand: policy_orders(problem.take(rows), settings.take(rows), demand, expected[rows])


@jitable
def level_above(reorder_point: Any, lot: Any) -> Any:
    """The order-up-to level that makes whole lots lift the position strictly above the reorder point."""
    return reorder_point + 2 * TOLERANCE * lot
