"""Stock systems with a published optimum, and the exact long-run cost of following `auto` in them.

Each period has an order, a delivery, demand and then expiry. A state holds all that a plan is told. Planning
every state that can be reached gives a Markov chain, whose stationary distribution gives the cost.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.stats import geom, poisson

from tests.domain.inventory.trade_cases import day, plan

# Demand beyond its table has less than this chance.
NEGLIGIBLE = 1e-7
SETTLING_PERIODS = 2_000


def table_of(distribution):
    chances = distribution.pmf(np.arange(distribution.isf(NEGLIGIBLE) + 1))
    return (chances / chances.sum()).tolist()


def on_order(pipeline):
    return [
        {"arrival_date": day(period), "quantity": units} for period, units in enumerate(pipeline) if units
    ]


@dataclass(frozen=True)
class SingleSource:
    """Lost sales. A state is the stock by the periods left to it, and the orders by the period they come."""

    chances: list[float]
    lead_time: int
    shortage_cost: float
    holding_cost: float = 0
    order_cost: float = 0
    shelf_life: int | None = None
    waste_cost: float = 0
    oldest_first: int = 1
    suppliers = (None,)

    @property
    def start(self):
        return (0,) * (self.shelf_life - 1 if self.shelf_life else 1), (0,) * self.lead_time

    def terms(self, state):
        stock, pipeline = state
        lots = [{"quantity": units, "last_date": day(left)} for left, units in enumerate(stock) if units]
        stated = {name: value for name, value in vars(self).items() if name != "chances"}
        counted = {"lots": lots} if self.shelf_life else {"on_hand": stock[0]}
        return {**stated, **counted, "open_orders": on_order(pipeline)}

    def move(self, state, orders, demand):
        pipeline = state[1] + orders
        shelf = np.array([*state[0], pipeline[0]])[:: 1 if self.oldest_first else -1]
        left = np.clip(shelf.cumsum() - demand, 0, shelf)[:: 1 if self.oldest_first else -1].tolist()
        wasted, kept = (left[0], tuple(left[1:])) if self.shelf_life else (0, (sum(left),))
        cost = self.shortage_cost * max(demand - shelf.sum(), 0) + self.order_cost * (orders[0] > 0)
        return (kept, pipeline[1:]), cost + self.holding_cost * sum(kept) + self.waste_cost * wasted


@dataclass(frozen=True)
class DualSource:
    """Backorders. The express source delivers at once, for a `premium` on each unit."""

    chances: list[float]
    lead_time: int
    shortage_cost: float
    holding_cost: float
    premium: float
    suppliers = ("regular", "express")

    @property
    def start(self):
        return 0, (0,) * self.lead_time

    def terms(self, state):
        return {
            "on_hand": state[0],
            "unmet": "backorder",
            "open_orders": on_order(state[1]),
            "holding_cost": self.holding_cost,
            "shortage_cost": self.shortage_cost,
            "sources": [
                {"supplier": "regular", "unit_cost": 0, "lead_time": self.lead_time},
                {"supplier": "express", "unit_cost": self.premium, "lead_time": 0},
            ],
        }

    def move(self, state, orders, demand):
        (stock, (due, *later)), (regular, express) = state, orders
        stock += due + express - demand
        cost = max(self.holding_cost * stock, -self.shortage_cost * stock) + self.premium * express
        return (stock, (*later, regular)), cost


def orders_of_auto(system, states):
    codes = [str(index) for index in range(len(states))]
    result = plan(
        {
            "demand": [{"product": code, "start": day(0), "probabilities": system.chances} for code in codes],
            "products": [
                {"product": code, **system.terms(state)} for code, state in zip(codes, states, strict=True)
            ],
            "horizon": system.lead_time + 1,
            "paths": 1,
        }
    )
    today = defaultdict(int)
    for order in result.orders:
        today[order.product, order.supplier] += round(order.quantity) * (order.order_date == result.start)
    return [tuple(today[code, supplier] for supplier in system.suppliers) for code in codes]


def long_run_cost(system, policy=orders_of_auto):
    """`policy` gives the orders for a list of states."""
    numbers, costs, moves = {system.start: 0}, [], []
    while unplanned := list(numbers)[len(costs) :]:
        for state, orders in zip(unplanned, policy(system, unplanned), strict=True):
            costs.append(0.0)
            for demand, chance in enumerate(system.chances):
                reached, cost = system.move(state, orders, demand)
                moves.append((chance, numbers.setdefault(reached, len(numbers)), numbers[state]))
                costs[-1] += chance * cost
    chances, targets, origins = zip(*moves, strict=True)
    chain = sparse.csr_array((chances, (targets, origins)), shape=(len(costs), len(costs)))
    shares = np.full(len(costs), 1 / len(costs))
    for _ in range(SETTLING_PERIODS):
        shares = (shares + chain @ shares) / 2
    return float(shares @ costs)


def perishable(lead_time, shelf_life, oldest_first):
    return SingleSource(
        table_of(poisson(4)), lead_time, 100, shelf_life=shelf_life, waste_cost=100, oldest_first=oldest_first
    )


POISSON, GEOMETRIC, UNIFORM = table_of(poisson(5)), table_of(geom(1 / 6, loc=-1)), [0.2] * 5

# Each system with its optimal cost a period.
OPTIMA = {
    # Zipkin (2008), "Old and new methods for lost-sales inventory systems".
    "lost sales, lead time 2": (SingleSource(POISSON, 2, 9, 1), 6.09),
    "lost sales, lead time 4": (SingleSource(POISSON, 4, 4, 1), 4.73),
    "lost sales, lead time 4, dear shortage": (SingleSource(POISSON, 4, 39, 1), 10.79),
    "lost sales, lead time 3, geometric": (SingleSource(GEOMETRIC, 3, 9, 1), 16.14),
    # Bijvank, Bhulai and Huh (2015).
    "lost sales, order cost": (SingleSource(POISSON, 2, 14, 1, order_cost=5), 11.463),
    # Temizöz et al., "Deep controlled learning for inventory control".
    "life 3, oldest first": (perishable(0, 3, 1), 13.21),
    "life 3, newest first": (perishable(0, 3, 0), 50.248),
    "life 3, lead time 1, oldest first": (perishable(1, 3, 1), 23.258),
    "life 3, lead time 2, newest first": (perishable(2, 3, 0), 91.494),
    # Böttcher, Asikis and Fragkos (2023).
    "two sources, lead time 2": (DualSource(UNIFORM, 2, 95, 5, 5), 16.77),
    "two sources, lead time 3": (DualSource(UNIFORM, 3, 95, 5, 20), 24.295),
}
