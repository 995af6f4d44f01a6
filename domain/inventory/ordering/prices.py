"""What an order costs to buy, and how much a sum of money buys."""

from typing import Any

import numpy as np

from domain.arrays import Floats, jitable, where
from domain.inventory.problem import Problem


@jitable
def purchase_cost(quantity: Any, unit_cost: Any) -> Any:
    return quantity * unit_cost


@jitable
def affordable(money: Any, unit_cost: Any) -> Any:
    """The most units that this money buys."""
    return where(unit_cost > 0, money / where(unit_cost > 0, unit_cost, 1.0), np.inf)


def spending(problem: Problem, orders: Floats) -> Floats:
    """By period of the order: what counts against the budget."""
    return purchase_cost(orders, problem.unit_cost).sum(axis=0)
