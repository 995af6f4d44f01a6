"""A quick bound on each product's profit, from the dual of its facility-location relaxation.

Orders have no limits on their size and pay their lowest price, any lot may be sold in any period of its life,
and targets are left out. Each period's demand gets the lowest multiplier at which no order earns more than
its fixed cost. Stock on hand and open orders are charged a price, which is found by ternary search.
"""

import numpy as np

from domain.arrays import Floats, Ints, Record, Records
from domain.compiled import in_place, kernel
from domain.inventory.ordering.vehicles import MEASURES, unit_loads
from domain.inventory.planners.common.net_requirements import holding_rates
from domain.inventory.planners.common.supply import (
    idle_flows,
    last_periods,
    lowest_unit_costs,
    running_total,
)
from domain.inventory.planners.exact.all_terms.descent import Descent
from domain.inventory.planners.mip.lot_model import base_profit
from domain.inventory.problem import Problem
from domain.inventory.simulation.state import opening_lots

SEARCH_STEPS = 14


class Batch(Record):
    """Old stock, or an order that can be placed. Values are net of holding from the first period on."""

    row: int
    arrival: int
    last: int
    is_old: bool
    quantity: float  # of old stock: what can be sold of it at most
    cost: float  # of a unit; for old stock, what it earns unsold
    fixed: float
    slack: float


@in_place
def _dual(batches: Records, demand: Floats, worth: Floats, waits: bool, price: float) -> float:
    """What the batches can earn at most. `worth` is that of serving a unit in each period."""
    total = 0.0
    for index in range(len(batches)):
        batch = batches[index]
        batch.slack = batch.fixed
        total += batch.quantity * max(price - batch.cost, 0.0)
    for period in range(len(demand)):
        multiplier = 0.0
        for settle in range(2 if demand[period] > 0 else 0):
            for index in range(len(batches)):
                batch = batches[index]
                if period <= batch.last and (waits or batch.arrival <= period):
                    gain = worth[max(period, batch.arrival)] - (
                        max(price, batch.cost) if batch.is_old else batch.cost
                    )
                    if settle:
                        batch.slack -= demand[period] * max(gain - multiplier, 0.0)
                    else:
                        multiplier = max(multiplier, gain - batch.slack / demand[period])
        total += multiplier * demand[period]
    return total


@kernel(_nrt=False)
def _least_duals(
    batches: Records, edges: Ints, demand: Floats, worth: Floats, waits: Ints, duals: Floats
) -> None:
    for row in range(len(duals)):
        own, low, high = batches[edges[row] : edges[row + 1]], np.inf, -np.inf
        for index in range(len(own)):
            low = min(low, own[index].cost) if own[index].is_old else low
        for period in range(demand.shape[1]):
            high = max(high, worth[row, period])
        duals[row] = _dual(own, demand[row], worth[row], waits[row], min(low, high))
        for _ in range(SEARCH_STEPS if low < high else 0):
            lower, higher = 0.55 * low + 0.45 * high, 0.45 * low + 0.55 * high
            left = _dual(own, demand[row], worth[row], waits[row], lower)
            right = _dual(own, demand[row], worth[row], waits[row], higher)
            low, high = (low, higher) if left < right else (lower, high)
            duals[row] = min(duals[row], left, right)


def dual_bounds(descent: Descent, demand: Floats, priced: bool) -> tuple[Floats, Floats, float]:
    """By row, by fleet and for the budget; a part's add up to a bound on it. If `priced`, money and vehicles
    are charged at the descent's multipliers."""
    problem, offers, money, loads = (
        descent.problem,
        descent.offers,
        descent.shared.money,
        descent.shared.loads,
    )
    idle, held, periods = idle_flows(problem, demand), running_total(holding_rates(problem)), problem.horizon
    need, lasting = demand.copy(), np.zeros(demand.shape)
    need[:, 0] += problem.backlog
    lasting[problem.product_rows] = descent.products.periods["lasting_shortage"]
    worth = lasting - held[:, :-1]
    worth = np.where(
        problem.backorder[:, None], np.maximum.accumulate(worth[:, ::-1], axis=1)[:, ::-1], worth
    )
    by_row = base_profit(problem, demand, idle) - (lasting * need).sum(axis=1)

    def unsold(rows: Ints, last: Ints) -> Floats:
        return -held[rows, last] - problem.waste_cost[rows] * (last < periods)

    lots, lasts = opening_lots(problem), last_periods(problem)
    (stocked, ends), (receiving, due) = np.nonzero(lots > 0), np.nonzero(idle.received > 0)
    rows, arrival = np.append(stocked, receiving), np.append(0 * ends, due)
    last, units = (
        np.append(ends, lasts[receiving, due]),
        np.append(lots[stocked, ends], idle.received[receiving, due]),
    )
    np.add.at(by_row, rows, units * (unsold(rows, last) + held[rows, arrival]))
    wanted = running_total(need)
    sellable = wanted[rows, np.minimum(last + 1, periods)] - wanted[rows, arrival] * ~problem.backorder[rows]
    old = Batch.array(
        len(rows), row=rows, arrival=arrival, last=last, is_old=True, quantity=np.minimum(units, sellable),
        cost=unsold(rows, last), fixed=0, slack=0,
    )  # fmt: skip

    sizes = unit_loads(problem)
    sizes[:, 0] /= np.where(problem.compartment > 0, problem.compartment, 1)
    fares, scarcity = _fares(problem, demand, sizes, loads), priced * loads["price"]
    by_fleet = (fares * loads["free"] + scarcity * np.where(scarcity > 0, loads["limit"], 0)).sum(axis=(1, 2))
    interest = priced * money["price"]
    source, placed, arrival = offers["row"], offers["placed"], offers["arrival"]
    rows, last = problem.stock_row[source], lasts[source, arrival]
    cost = lowest_unit_costs(problem)[source, placed] * (1 + interest[placed]) - held[rows, arrival]
    cost += ((fares + scarcity)[offers["fleet"], arrival] * sizes[source]).sum(axis=1)
    np.add.at(by_row, rows, offers["largest"] * np.maximum(unsold(rows, last) - cost, 0))
    baskets = descent.shared.baskets[offers["vendor"], placed]
    fee = baskets["fee"] * np.isinf(baskets["free_from"]) * _fee_shares(problem, demand)[source]
    new = Batch.array(
        len(rows), row=rows, arrival=arrival, last=last, is_old=False, quantity=0,
        cost=np.maximum(cost, unsold(rows, last)), fixed=offers["order_cost"] + fee, slack=0,
    )  # fmt: skip

    batches = np.concatenate([old, new], dtype=Batch.dtype)
    batches = batches[np.argsort(batches["row"], kind="stable")]
    edges, duals = np.searchsorted(batches["row"], np.arange(len(need) + 1)), np.zeros(len(need))
    _least_duals(batches, edges, need, np.ascontiguousarray(worth), problem.backorder.astype(np.int64), duals)
    return by_row + duals, by_fleet[:-1], float(interest @ np.where(interest > 0, money["limit"], 0))


def _fares(problem: Problem, demand: Floats, sizes: Floats, loads: Records) -> Floats:
    """Shaped like `loads`: a trip's cost, spread over the measure that the fleet's demand fills most."""
    filled = np.zeros(loads[:, 0].shape)
    np.add.at(filled, problem.fleet, sizes * demand[problem.stock_row].sum(axis=1, keepdims=True))
    filled /= loads["per_vehicle"][:, 0]
    is_fullest = (np.arange(MEASURES) == filled.argmax(axis=1)[:, None]) & (filled > 0)
    return is_fullest[:, None] * loads["trip_cost"] / loads["per_vehicle"]


def _fee_shares(problem: Problem, demand: Floats) -> Floats:
    """By row: a part of its vendor's fee, in proportion to what its stock costs to keep."""
    weights = (demand[problem.stock_row] * problem.holding_cost).sum(axis=1) + 1e-12
    return weights / np.bincount(problem.vendor + 1, weights)[problem.vendor + 1]
