"""The price break that pays in the long run: the economic order quantity with all-units discounts."""

import numpy as np

from domain.arrays import Floats
from domain.demand.periods import MEAN_DAYS
from domain.inventory.ordering.resources import order_limits
from domain.inventory.ordering.sizes import allowed_at_least
from domain.inventory.problem import Problem

# No lot is bought to last longer than so many days.
LONGEST_LOT = 730


def usual_break(problem: Problem, rate: Floats, holding: Floats) -> tuple[Floats, Floats]:
    """By product, the break's quantity and unit cost; 0 and infinity where the list price is best.

    A lot Q at the unit cost c costs c r + K r / Q + h Q / 2 a period.
    """
    quantity, unit_cost = np.zeros(len(rate)), np.full(len(rate), np.inf)
    if not problem.price_breaks.size:
        return quantity, unit_cost
    fixed, listed = problem.order_cost.mean(axis=1), problem.unit_cost.mean(axis=1)
    economic = np.maximum(np.sqrt(2 * fixed * rate / holding), np.maximum(rate, 1e-9))
    life = np.where(problem.shelf_life > 0, problem.shelf_life, np.inf)
    periods = np.minimum(
        np.minimum(life, problem.last_period + 1), LONGEST_LOT / MEAN_DAYS[problem.timeline.frequency]
    )
    most = np.min([order_limits(problem).max(axis=1), problem.capacity, rate * periods], axis=0)

    def cost(lot: Floats, each: Floats) -> Floats:
        return each * rate + fixed * rate / lot + holding * lot / 2

    least = cost(economic, listed)
    for tier in problem.price_breaks.T:
        is_used = tier["quantity"] <= most
        lot = allowed_at_least(np.where(is_used, tier["quantity"], 0), problem.pack_size, 0)
        own = cost(np.maximum(lot, economic), np.where(is_used, tier["unit_cost"], listed))
        is_better = is_used & (own < least)
        least, quantity = np.minimum(own, least), np.where(is_better, lot, quantity)
        unit_cost = np.where(is_better, tier["unit_cost"], unit_cost)
    return quantity, unit_cost
