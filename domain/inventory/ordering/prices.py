"""What an order costs to buy, and how much a sum of money buys."""

from typing import Any

import numpy as np

from domain.arrays import Floats, Records, jitable, where
from domain.inventory.ordering.sizes import RELATIVE_ERROR
from domain.inventory.problem import Problem


@jitable
def purchase_cost(quantity: Any, unit_cost: Any) -> Any:
    return quantity * unit_cost


@jitable
def affordable(money: Any, unit_cost: Any) -> Any:
    """The most units that this money buys."""
    return where(unit_cost > 0, money / where(unit_cost > 0, unit_cost, 1.0), np.inf)


@jitable
def cost_at_tier(quantity: Any, unit_cost: Any, tier_quantity: Any, tier_cost: Any) -> Any:
    """The cost of a unit in an order of this quantity, once one more price break is allowed for."""
    is_reached = (quantity >= tier_quantity * (1 - RELATIVE_ERROR)) & (tier_cost < unit_cost)
    return where(is_reached, tier_cost, unit_cost)


@jitable
def unit_cost_of(quantity: float, unit_cost: float, tiers: Records) -> float:
    """For kernels: the cost of a unit in one order. `tiers` is the row's price breaks."""
    for index in range(len(tiers)):
        unit_cost = cost_at_tier(quantity, unit_cost, tiers[index].quantity, tiers[index].unit_cost)
    return unit_cost


def invoices(problem: Problem, orders: Floats) -> Floats:
    """What each order costs, price breaks included. `orders` is row × period (× path)."""
    unit_cost = problem.unit_cost.reshape(*problem.unit_cost.shape, *[1] * (orders.ndim - 2))
    for tier in problem.price_breaks.T:
        own = tier.reshape(-1, *[1] * (orders.ndim - 1))
        unit_cost = cost_at_tier(orders, unit_cost, own["quantity"], own["unit_cost"])
    return purchase_cost(orders, unit_cost)


def spending(problem: Problem, orders: Floats) -> Floats:
    """By period of the order: what counts against the budget."""
    return invoices(problem, orders).sum(axis=0)


def most_affordable(problem: Problem) -> Floats:
    """Row × period: the largest order that the whole budget buys. A smaller one may cost more."""
    most = affordable(problem.budget, problem.unit_cost)
    for tier in problem.price_breaks.T if np.isfinite(problem.budget).any() else ():
        units = affordable(problem.budget, np.minimum(tier["unit_cost"][:, None], problem.unit_cost))
        most = np.where(units >= tier["quantity"][:, None], np.maximum(units, most), most)
    return most
