"""Makes wished-for quantities into orders that keep to every limit and read cleanly."""

import numpy as np

from domain.arrays import Floats, Ints
from domain.inventory.optimisers.needs import Needs
from domain.inventory.optimisers.sizes import allowed_orders, down_to_packs, most_space, smallest_orders
from domain.inventory.problem import Problem

# A limit passed by this share is met: the excess is rounding.
SLACK = 1e-11


def without_dust(problem: Problem, orders: Floats) -> Floats:
    """Whole packs to 14 significant digits, and anything else to 10 of the product's largest order."""
    pack = problem.pack_size[:, None]
    orders = np.where(pack > 0, np.rint(orders / np.where(pack > 0, pack, 1)) * pack, orders)
    digits = np.ceil(np.log10(np.maximum(orders.max(axis=1, keepdims=True), 1e-30)))
    scale = 10.0 ** np.clip(np.where(pack > 0, 14, 10) - digits, 0, 22)
    return np.maximum(np.rint(orders * scale) / scale, 0) + 0.0


def fitted(problem: Problem, needs: Needs, wished: Floats) -> Floats:
    """Cut each order, earliest first, to what the terms leave room for under the first scenario.

    Where a budget or a fleet runs out, the products that come first keep their orders.
    """
    orders = np.minimum(without_dust(problem, wished), allowed_orders(problem))
    smallest, pack = smallest_orders(problem), problem.pack_size
    need, room = needs.need[:, :, 0], needs.room[:, :, 0]
    delivered, position = np.zeros(orders.shape), np.zeros(len(orders))
    arrivals = np.where(orders > 0, problem.arrival, -1)
    money = problem.budget.copy()
    spaces = np.array([most_space(fleet) for fleet in problem.fleets]).reshape(-1, problem.horizon).T

    def sized(rows: Ints, quantity: Floats, limit: Floats) -> Floats:
        cut = np.where(
            quantity > limit * (1 + SLACK), down_to_packs(np.maximum(limit, 0), pack[rows]), quantity
        )
        return np.where(cut >= np.maximum(smallest[rows] * (1 - 1e-9), 1e-9 * quantity), cut, 0)

    for period in range(problem.horizon):
        space = spaces[period]
        for placed in np.flatnonzero((arrivals == period).any(axis=0)):
            rows = np.flatnonzero(arrivals[:, placed] == period)
            free = room[rows, period] - np.maximum(position[rows], 0)
            free = np.minimum(free, needs.headroom[rows, period] - position[rows]) - delivered[rows, period]
            quantity = sized(rows, orders[rows, placed], free)
            cost = problem.unit_cost[rows, placed]
            if np.isfinite(money[placed]):
                left = money[placed] - ((quantity * cost).cumsum() - quantity * cost)
                quantity = sized(
                    rows, quantity, np.where(cost > 0, left / np.where(cost > 0, cost, 1), np.inf)
                )
            for index in np.flatnonzero(np.isfinite(space)):
                fleet, on = problem.fleets[index], problem.fleet[rows] == index
                before = delivered[rows[on], period]
                taken = fleet.space_for(before + quantity[on]) - fleet.space_for(before)
                left = space[index] - (taken.cumsum() - taken) + fleet.space_for(before)
                limit = left * (fleet.vehicle.compartment_capacity or 1) - before
                quantity[on] = sized(rows[on], quantity[on], limit)
                space[index] -= (fleet.space_for(before + quantity[on]) - fleet.space_for(before)).sum()
            money[placed] -= quantity @ cost
            orders[rows, placed] = quantity
            delivered[rows, period] += quantity
        position += delivered[:, period] - need[:, period]
        position = np.where(problem.backorder, position, np.maximum(position, 0))
    return without_dust(problem, orders)
