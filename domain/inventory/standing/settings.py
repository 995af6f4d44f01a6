"""A standing policy's numbers, and the orders that they lead to on any demand."""

from dataclasses import dataclass, fields

import numpy as np

from domain.arrays import Floats, Ints
from domain.control import Control
from domain.inventory.problem import DUST, Problem
from domain.inventory.rules.cover import reviews_every
from domain.inventory.rules.follow import follow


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


def policy_orders(
    problem: Problem, settings: Settings, demand: Floats, expected: Floats, control: Control
) -> Floats:
    """The orders (product × period × path) that a standing policy places on each path of `demand`.

    They keep to every term, and `run_ledger` costs them. `expected` is the mean demand that the buyer goes
    by in judging whether a delivery will fit. Products that share vehicles or money must come in one call.
    """
    held = reviews_every(problem, settings.review_period).held
    level, lot = settings.order_up_to_level[:, None], settings.order_quantity[:, None]
    point = np.where(np.isnan(settings.reorder_point[:, None]), level, settings.reorder_point[:, None])

    def rule(period: int, position: Floats) -> Floats:
        lots = np.floor((point - position) / np.where(lot > 0, lot, 1) + DUST) + 1
        wanted = np.where(np.isnan(level), lots * lot, level - position)
        return np.where(held[:, [period]] & (position <= point + DUST), wanted, 0)

    return follow(problem, rule, demand, expected, control)
