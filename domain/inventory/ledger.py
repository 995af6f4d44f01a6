"""The one ledger: costs any orders against any demand paths. Every reported figure comes from here."""

from dataclasses import dataclass

import numpy as np

from domain.arrays import Floats
from domain.inventory.ordering.prices import invoices
from domain.inventory.ordering.vehicles import loads_of, transport_cost
from domain.inventory.ordering.vendors import fees, order_values
from domain.inventory.problem import Problem
from domain.inventory.problem.calendar import by_arrival
from domain.inventory.simulation.deliveries import scenarios_of
from domain.inventory.simulation.simulator import as_delivered, simulate
from domain.inventory.simulation.state import FixedOrders


@dataclass(frozen=True, eq=False)
class Ledger:
    """Money and units are row × path, unless noted. A product's are all in its first row."""

    revenue: Floats
    purchases: Floats
    holding: Floats
    shortage: Floats
    ordering: Floats
    waste: Floats
    stock_change: Floats
    turned_away: Floats
    stock: Floats
    """Row × period × path: units left at the end of the period."""
    short: Floats
    """Row × period × path: the period's own demand that stock did not cover."""
    expired: Floats
    """Row × period × (1 or path)."""
    loads: Floats
    """Fleet × measure × period × (1 or path): what the orders take. It adds up over blocks of products."""
    values: Floats
    """The `order_values`: 2 × vendor × period × (1 or path). They add up likewise."""
    transport: Floats
    """By path, or one for all. For blocks of products, add up `loads` and use `transport_cost`."""
    fees: Floats
    """The suppliers' fees, likewise from `values`."""

    @property
    def product_profit(self) -> Floats:
        """Before transport and fees, which products share."""
        costs = self.purchases + self.holding + self.shortage + self.ordering + self.waste
        return self.revenue - costs + self.stock_change

    @property
    def profit(self) -> Floats:
        """By path."""
        return self.product_profit.sum(axis=0) - self.transport - self.fees


def run_ledger(problem: Problem, orders: Floats, demand: Floats) -> Ledger:
    """Cost `orders` against `demand`, which is row × period × path.

    `orders` is row × period of the order, with a path axis too if they react to demand. They are
    costed as they stand, whether or not they keep to the terms; one that arrives after the horizon
    counts for nothing. Where a delivery does not fit, open orders are taken in first. Goods are paid for
    as they are taken in; trips and fees, as they are ordered.
    """
    orders = orders[:, :, None] if orders.ndim == 2 else orders
    scenarios = scenarios_of(problem, demand)
    trace = simulate(problem, scenarios, FixedOrders(orders))
    counted, shape = problem.arrival < problem.horizon, (len(orders), demand.shape[2])
    invoiced, incoming = invoices(problem, orders), problem.pooled(scenarios.incoming)
    if np.isfinite(problem.capacity).any():
        from_open, new = np.minimum(trace.received, incoming), as_delivered(problem, scenarios, orders)
        unit_cost = as_delivered(problem, scenarios, invoiced) / np.where(new > 0, new, 1)
        received_open, turned_away = from_open.sum(axis=1), (trace.delivered - trace.received).sum(axis=1)
        purchases = ((trace.received - from_open) * unit_cost).sum(axis=1)
    else:
        received_open, turned_away = incoming.sum(axis=1), np.zeros(shape)
        if problem.unreliable.any():
            purchases = as_delivered(problem, scenarios, invoiced).sum(axis=1)
        else:
            purchases = problem.pooled(_summed(counted, invoiced))
    loads = loads_of(problem, by_arrival(problem, orders) if problem.fleets else orders)
    values = np.array(order_values(problem, orders))
    if problem.vendors and not counted.all():
        # Lines that come after the horizon add to an order's value, but bring no fee on their own.
        values[1] = order_values(problem, orders * counted[:, :, None])[1]
    shortage, closing = _summed(problem.shortage_cost, trace.unmet), trace.stock[:, -1]
    return Ledger(
        revenue=_summed(problem.price, trace.sold),
        purchases=np.broadcast_to(purchases, shape),
        holding=_summed(problem.holding_cost, trace.stock),
        shortage=shortage,
        ordering=np.broadcast_to(problem.pooled(_summed(problem.order_cost * counted, orders > 0)), shape),
        waste=np.broadcast_to(problem.waste_cost[:, None] * trace.expired.sum(axis=1), shape),
        stock_change=problem.closing_value[:, None] * closing
        - problem.stock_value[:, None] * (problem.on_hand[:, None] + received_open),
        turned_away=turned_away,
        stock=trace.stock,
        short=np.minimum(trace.unmet, demand, out=trace.unmet),
        expired=trace.expired,
        loads=loads,
        values=values,
        transport=transport_cost(problem, loads).sum(axis=0),
        fees=fees(problem, *values).sum(axis=(0, 1)),
    )


def on_mean_demand(problem: Problem, orders: Floats, mean: Floats) -> Ledger:
    """The ledger of one path, on which every delivery comes whole and when it is due."""
    return run_ledger(problem.punctual, orders, mean[:, :, None])


def _summed(rates: np.ndarray, units: np.ndarray) -> Floats:
    """Row × path: the sum over the periods of rate × units."""
    return np.einsum("it,its->is", rates, units)
