"""The one ledger: costs any orders against any demand paths. Every reported figure comes from here."""

from dataclasses import dataclass

import numpy as np

from domain.arrays import Floats
from domain.inventory.problem import Problem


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
    """By path, or one for all. For blocks of products, add up `space` and use `extra_vehicles`."""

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


def by_arrival(problem: Problem, amounts: Floats) -> Floats:
    """Move product × period × path amounts from the period of the order to that of the arrival."""
    moved = np.zeros(amounts.shape)
    for period in range(problem.horizon):
        rows = np.flatnonzero(problem.arrival[:, period] < problem.horizon)
        moved[rows, problem.arrival[rows, period]] += amounts[rows, period]
    return moved


def space_taken(problem: Problem, deliveries: Floats) -> Floats:
    space = np.zeros((len(problem.fleets), *deliveries.shape[1:]))
    for index in np.unique(problem.fleet[problem.fleet >= 0]):
        space[index] = problem.fleets[index].space_for(deliveries[problem.fleet == index]).sum(axis=0)
    return space


def extra_vehicles(problem: Problem, space: Floats) -> Floats:
    """Fleet × period × path: trips beyond those that the open orders need anyway."""
    trips = np.zeros(space.shape)
    for index, fleet in enumerate(problem.fleets):
        booked = fleet.booked[:, None]
        trips[index] = fleet.vehicles_for(space[index] + booked) - fleet.vehicles_for(booked)
    return trips


def transport_cost(problem: Problem, space: Floats) -> Floats:
    costs = np.array([fleet.vehicle.cost for fleet in problem.fleets], dtype=float)
    return costs @ extra_vehicles(problem, space).sum(axis=1)


def run_ledger(problem: Problem, orders: Floats, demand: Floats) -> Ledger:
    """Cost `orders` against `demand`, which is product × period × path.

    `orders` is product × period of the order, with a path axis too if they react to demand. They are
    costed as they stand, whether or not they keep to the terms; one that arrives after the horizon
    counts for nothing. Where a delivery does not fit, open orders are taken in first.
    """
    from domain.inventory.ledger_kernel import run_periods

    orders = orders[:, :, None] if orders.ndim == 2 else orders
    if demand.shape[:2] != problem.price.shape or orders.shape[2] not in (1, demand.shape[2]):
        raise ValueError(f"orders {orders.shape} and demand {demand.shape} do not fit {problem.price.shape}")
    deliveries = by_arrival(problem, orders)
    invoices = by_arrival(problem, orders * problem.unit_cost[:, :, None])
    stock, short, sums = run_periods(
        np.ascontiguousarray(demand, dtype=float),
        deliveries,
        invoices / np.where(deliveries > 0, deliveries, 1),
        np.ascontiguousarray(problem.incoming),
        np.array([problem.price, problem.holding_cost, problem.shortage_cost], order="C"),
        np.array([problem.on_hand, problem.backlog, problem.capacity], order="C"),
        np.ascontiguousarray(problem.backorder),
    )
    revenue, purchases, holding, shortage, received, turned_away = sums
    order_cost = np.where(problem.arrival < problem.horizon, problem.order_cost, 0)
    ordering = ((orders > 0) * order_cost[:, :, None]).sum(axis=1)
    space = space_taken(problem, deliveries)
    return Ledger(
        revenue=revenue,
        purchases=purchases,
        holding=holding,
        shortage=shortage,
        ordering=np.broadcast_to(ordering, revenue.shape),
        stock_change=problem.stock_value[:, None] * (stock[:, -1] - problem.on_hand[:, None] - received),
        turned_away=turned_away,
        stock=stock,
        short=short,
        space=space,
        transport=transport_cost(problem, space),
    )
