"""The one ledger: costs any orders against any demand paths. Every reported figure comes from here."""

from dataclasses import dataclass

import numpy as np

from domain.arrays import Floats
from domain.inventory.ordering.prices import purchase_cost
from domain.inventory.ordering.vehicles import space_taken, transport_cost
from domain.inventory.problem import Problem
from domain.inventory.problem.calendar import by_arrival
from domain.inventory.simulation.simulator import simulate
from domain.inventory.simulation.state import FixedOrders, on_time


@dataclass(frozen=True, eq=False)
class Ledger:
    """Money and units are product × path, unless noted."""

    revenue: Floats
    purchases: Floats
    holding: Floats
    shortage: Floats
    ordering: Floats
    stock_change: Floats
    turned_away: Floats
    stock: Floats
    """Product × period × path: units left at the end of the period."""
    short: Floats
    """Product × period × path: the period's own demand that stock did not cover."""
    space: Floats
    """Fleet × period × (1 or path): what the orders take. It adds up over blocks of products."""
    transport: Floats
    """By path, or one for all. For blocks of products, add up `space` and use `transport_cost`."""

    @property
    def product_profit(self) -> Floats:
        """Before transport, which products share."""
        return (
            self.revenue - self.purchases - self.holding - self.shortage - self.ordering + self.stock_change
        )

    @property
    def profit(self) -> Floats:
        """By path."""
        return self.product_profit.sum(axis=0) - self.transport


def run_ledger(problem: Problem, orders: Floats, demand: Floats) -> Ledger:
    """Cost `orders` against `demand`, which is product × period × path.

    `orders` is product × period of the order, with a path axis too if they react to demand. They are
    costed as they stand, whether or not they keep to the terms; one that arrives after the horizon
    counts for nothing. Where a delivery does not fit, open orders are taken in first.
    """
    orders = orders[:, :, None] if orders.ndim == 2 else orders
    trace = simulate(problem, on_time(problem, demand), FixedOrders(orders))
    counted, shape = problem.arrival < problem.horizon, (len(orders), demand.shape[2])
    invoices, incoming = purchase_cost(orders, problem.unit_cost[:, :, None]), problem.incoming[:, :, None]
    if np.isinf(problem.capacity).all():
        received_open, turned_away = incoming.sum(axis=1), np.zeros(shape)
        purchases = _summed(counted, invoices)
    else:
        from_open, new = np.minimum(trace.received, incoming), by_arrival(problem, orders)
        unit_cost = by_arrival(problem, invoices) / np.where(new > 0, new, 1)
        received_open, turned_away = from_open.sum(axis=1), (trace.delivered - trace.received).sum(axis=1)
        purchases = ((trace.received - from_open) * unit_cost).sum(axis=1)
    space = space_taken(problem, by_arrival(problem, orders) if problem.fleets else orders)
    shortage, closing = _summed(problem.shortage_cost, trace.unmet), trace.stock[:, -1]
    return Ledger(
        revenue=_summed(problem.price, trace.sold),
        purchases=np.broadcast_to(purchases, shape),
        holding=_summed(problem.holding_cost, trace.stock),
        shortage=shortage,
        ordering=np.broadcast_to(_summed(problem.order_cost * counted, orders > 0), shape),
        stock_change=problem.closing_value[:, None] * closing
        - problem.stock_value[:, None] * (problem.on_hand[:, None] + received_open),
        turned_away=turned_away,
        stock=trace.stock,
        short=np.minimum(trace.unmet, demand, out=trace.unmet),
        space=space,
        transport=transport_cost(problem, space).sum(axis=0),
    )


def _summed(rates: np.ndarray, units: np.ndarray) -> Floats:
    """Product × path: the sum over the periods of rate × units."""
    return np.einsum("it,its->is", rates, units)
