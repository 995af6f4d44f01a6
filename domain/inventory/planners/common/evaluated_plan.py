"""A plan as the searches compare it: by its targets first, then by profit, then by stock."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from domain.arrays import Floats, Ints
from domain.inventory.assessment.targets import NEAR_ENOUGH, min_stock_lacking, reachable_fill_rate, shortfall
from domain.inventory.ledger import run_ledger
from domain.inventory.ordering.prices import spending
from domain.inventory.ordering.vehicles import loads_of, transport_cost
from domain.inventory.ordering.vendors import fees
from domain.inventory.planners.common.net_requirements import NetRequirements
from domain.inventory.problem import Problem
from domain.inventory.problem.calendar import by_arrival
from domain.inventory.simulation.simulator import repair


@dataclass(frozen=True, eq=False)
class EvaluatedPlan:
    """What the ledger says of some orders, as means over the scenarios. Arrays are by product."""

    orders: Floats
    profit: float
    product_profit: Floats
    transport: Floats
    """By fleet."""
    fees: Floats
    """By vendor."""
    stock: float
    fill_rate: Floats
    final_stock: Floats
    missed: Floats
    """The share by which `fill_rate` is missed, plus those by which `final_stock` and `min_stock` are."""

    def beats(self, other: "EvaluatedPlan") -> bool:
        """Nearer to the targets, else more profitable, else with less stock."""
        nearer = other.missed.sum() - self.missed.sum()
        if abs(nearer) > NEAR_ENOUGH:
            return bool(nearer > 0)
        if abs(self.profit - other.profit) > 1e-9 * abs(other.profit) + 1e-12:
            return self.profit > other.profit
        return self.stock < other.stock * (1 - 1e-9)

    def or_better(self, other: "EvaluatedPlan | None") -> "EvaluatedPlan":
        return other if other is not None and other.beats(self) else self


def counted_demand(problem: Problem, requirements: NetRequirements) -> Floats:
    """By product: the expected demand that `fill_rate` is a share of."""
    return (requirements.demand @ requirements.weights * problem.reachable).sum(axis=1)


def evaluate_plan(problem: Problem, requirements: NetRequirements, orders: Floats) -> EvaluatedPlan:
    ledger, weights = run_ledger(problem, orders, requirements.demand), requirements.weights
    fill_rate = reachable_fill_rate(problem, ledger.short @ weights, requirements.demand @ weights)
    closing = ledger.stock[:, -1] @ weights
    missed = shortfall(problem, fill_rate, closing)
    below = min_stock_lacking(problem, ledger.stock @ weights) if problem.min_stock.any() else 0
    return EvaluatedPlan(
        orders=orders,
        profit=float(ledger.profit @ weights),
        product_profit=ledger.product_profit @ weights,
        transport=transport_cost(problem, ledger.loads)[:, 0],
        fees=fees(problem, *ledger.values).sum(axis=(1, 2)),
        stock=float(ledger.stock.sum(axis=(0, 1)) @ weights),
        fill_rate=fill_rate,
        final_stock=closing,
        missed=missed.fill_rate + missed.final_stock + below,
    )


def repaired_plan(problem: Problem, requirements: NetRequirements, orders: Floats) -> EvaluatedPlan:
    """The orders cut to the terms under the first scenario."""
    return evaluate_plan(problem, requirements, repair(problem, requirements.demand[:, :, 0], orders))


def better_of(
    problem: Problem, evaluate: Callable[[Floats], EvaluatedPlan], one: EvaluatedPlan, other: EvaluatedPlan
) -> EvaluatedPlan:
    """Products that share nothing each take the better of their two plans."""
    if problem.coupled:
        return one.or_better(other)
    nearer = one.missed - other.missed
    switch = np.where(np.abs(nearer) > NEAR_ENOUGH, nearer > 0, other.product_profit > one.product_profit)
    return evaluate(np.where(switch[:, None], other.orders, one.orders)) if switch.any() else one


def within_reach(problem: Problem, plan: EvaluatedPlan) -> Problem:
    """The problem with its targets lowered to what this outcome reaches."""
    return replace(
        problem,
        fill_rate=np.minimum(problem.fill_rate, plan.fill_rate),
        final_stock=np.minimum(problem.final_stock, plan.final_stock),
    )


def given_the_rest(problem: Problem, orders: Floats, rows: Ints) -> Problem:
    """These products' problem when every other product keeps its orders."""
    others = orders.copy()
    others[rows] = 0
    loads = loads_of(problem, by_arrival(problem, others))
    return replace(
        problem.take(rows),
        budget=np.maximum(problem.budget - spending(problem, others), 0),
        fleets=tuple(
            replace(f, booked=f.booked + used) for f, used in zip(problem.fleets, loads, strict=True)
        ),
    )


@dataclass(frozen=True, eq=False)
class BoundedPlan:
    """A plan with a proof of how good it is."""

    plan: EvaluatedPlan
    bound: float
    """On the profit of any plan that keeps to the terms and comes as near to the targets."""

    def closed(self, gap: float) -> bool:
        return self.bound - self.plan.profit <= max(gap, 1e-9) * abs(self.plan.profit) + 1e-9
