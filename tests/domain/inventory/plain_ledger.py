"""The ledger as a plain Python loop, to hold the real one against."""

import math

import numpy as np


def plain_profits(problem, orders, demand):
    """The profit on each path of `demand` (product × period × path)."""
    names = ("price", "unit_cost", "holding_cost", "shortage_cost", "order_cost", "incoming", "arrival")
    by_period = [getattr(problem, name).tolist() for name in names]
    by_product = [
        getattr(problem, name).tolist() for name in ("on_hand", "capacity", "backorder", "stock_value")
    ]
    products = list(zip(orders.tolist(), *by_period, *by_product, strict=True))
    transport = _transport(problem, orders)
    return np.array(
        [
            sum(_product_profit(wanted, *terms) for wanted, terms in zip(path, products, strict=True))
            - transport
            for path in demand.transpose(2, 0, 1).tolist()
        ]
    )


def _product_profit(
    demand,
    orders,
    price,
    unit_cost,
    holding,
    shortage,
    order_cost,
    incoming,
    arrival,
    on_hand,
    capacity,
    waits,
    value,
):
    stock, backlog, profit = on_hand, 0.0, -value * on_hand
    units, invoices = [0.0] * len(demand), [0.0] * len(demand)
    for t, wanted in enumerate(demand):
        if orders[t] > 0 and arrival[t] < len(demand):
            units[arrival[t]] += orders[t]
            invoices[arrival[t]] += orders[t] * unit_cost[t]
            profit -= order_cost[t]
        received = min(incoming[t], max(capacity - stock, 0))
        bought = min(units[t], max(capacity - stock - received, 0))
        if bought:
            profit -= invoices[t] * bought / units[t]
        stock += received + bought
        sold = min(stock, backlog + wanted)
        unmet = backlog + wanted - sold
        stock, backlog = stock - sold, unmet if waits else 0.0
        profit += price[t] * sold - holding[t] * stock - shortage[t] * unmet - value * received
    return profit + value * stock


def _transport(problem, orders):
    cost = 0.0
    for index, fleet in enumerate(problem.fleets):
        vehicle = fleet.vehicle
        for t, booked in enumerate(fleet.booked[0]):
            loads = [
                orders[row, problem.arrival[row] == t].sum() for row in np.flatnonzero(problem.fleet == index)
            ]
            if vehicle.compartments:
                loads = [math.ceil(load / vehicle.compartment_capacity - 1e-7) for load in loads]
            size = vehicle.compartments or vehicle.capacity
            cost += vehicle.cost * (
                math.ceil((booked + sum(loads)) / size - 1e-7) - math.ceil(booked / size - 1e-7)
            )
    return cost
