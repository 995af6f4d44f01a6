"""The arrays on which each product's dynamic programme runs."""

from typing import NamedTuple

import numpy as np

from domain.arrays import Flags, Floats, Ints
from domain.inventory.optimisers import sizes
from domain.inventory.optimisers.goals import counted_demand
from domain.inventory.optimisers.needs import Needs, holding_rates, idle_costs, shortage_rates
from domain.inventory.problem import Problem

MOST_SLOTS = 48


class Costs(NamedTuple):
    """Product × period of arrival where marked, else by product. A tuple, so that numba can read it."""

    needed: Floats  # × (1 + period): cumulative need
    placed: Ints  # ×: the period of the order, or -1
    unit_cost: Floats  # ×
    order_cost: Floats  # ×
    holding: Floats  # ×
    shortage: Floats  # ×
    counted: Floats  # ×: the demand that counts toward `fill_rate`
    backorder: Flags
    base: Floats  # profit before these costs
    may_lack: Floats  # units short that `fill_rate` allows
    closing: Floats  # new stock that `final_stock` asks for
    lack_penalty: Floats  # for each unit beyond `may_lack`, so large that goals come before profit
    closing_penalty: Floats


class Ladders(NamedTuple):
    """Rung j of product i is at `step[i]` × (j // n) + its (j % n)th offset, where it has n offsets."""

    step: Floats
    offsets: Floats  # × rung, sorted, padded with infinity
    floor: Floats  # × (1 + period): cumulative need, moved up to a rung
    top: Floats  # × period: the most cumulative supply
    smallest: Floats
    largest: Floats  # × period of arrival
    in_packs: Flags  # a step is one pack, and orders are whole steps
    slot: Floats  # units in a compartment or a mixed load; 0 if transport is charged by the unit


def costs_of(problem: Problem, needs: Needs) -> Costs:
    """Of several orders that would arrive together, only the cheapest, and then the latest, is used."""
    count, periods = problem.price.shape
    allowed, need = sizes.allowed_orders(problem), needs.need[:, :, 0]
    typical = np.abs(need).mean(axis=1) + problem.final_stock / periods
    placed, cheapest = np.full((count, periods), -1), np.full((count, periods), np.inf)
    tight = 7 * typical @ problem.unit_cost.max(axis=1) > problem.budget.min()
    for period in range(periods):
        rows = np.flatnonzero(allowed[:, period] > 0)
        due = problem.arrival[rows, period]
        cost = problem.unit_cost[rows, period] * typical[rows] + problem.order_cost[rows, period]
        if tight:
            # Products then spread their orders over the periods' budgets.
            cost = cost * (1 + 1e-9 * np.random.default_rng(period).random(len(rows)))
        better = cost <= cheapest[rows, due]
        placed[rows[better], due[better]], cheapest[rows[better], due[better]] = period, cost[better]
    holding, shortage = holding_rates(problem), shortage_rates(problem)
    by_unit = (np.abs(holding) + np.abs(shortage) + problem.unit_cost).max(axis=1) + 1e-9
    fixed = problem.order_cost.max(axis=1) + sizes.by_fleet(
        problem, [f.vehicle.cost for f in problem.fleets], 0
    )
    counted = counted_demand(problem, needs)
    volume = periods * typical + sizes.smallest_orders(problem)
    priority = 1e5 * (by_unit * volume + fixed * periods)
    return Costs(
        needed=np.column_stack([np.zeros(count), need.cumsum(axis=1)]),
        placed=placed,
        unit_cost=np.take_along_axis(problem.unit_cost, np.maximum(placed, 0), axis=1),
        order_cost=np.take_along_axis(problem.order_cost, np.maximum(placed, 0), axis=1),
        # The speck added makes the plan with less stock win a tie.
        holding=np.ascontiguousarray(holding + 1e-12 * by_unit[:, None]),
        shortage=np.ascontiguousarray(shortage),
        counted=np.ascontiguousarray(needs.demand[:, :, 0] * problem.reachable),
        backorder=np.ascontiguousarray(problem.backorder),
        base=needs.idle_profit + idle_costs(problem, needs),
        may_lack=(1 - problem.fill_rate) * counted,
        closing=np.maximum(problem.final_stock - needs.spare[:, 0], 0),
        lack_penalty=priority * (problem.fill_rate > 0) / np.where(counted > 0, counted, np.inf),
        closing_penalty=priority / np.where(problem.final_stock > 0, problem.final_stock, np.inf),
    )
