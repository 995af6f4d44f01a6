"""`fill_rate` and `final_stock`: how far a plan is from them, and which terms keep it there."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from domain.arrays import Floats, Ints
from domain.inventory.ledger import by_arrival, extra_vehicles, run_ledger, space_taken
from domain.inventory.optimisers.fitting import fitted
from domain.inventory.optimisers.needs import Needs, needs_of
from domain.inventory.problem import Problem
from domain.schema import Notice

# A goal missed by less than this share is met.
NEAR_ENOUGH = 1e-7


@dataclass(frozen=True, eq=False)
class Outcome:
    """What the ledger says of some orders, as means over the scenarios. Arrays are by product."""

    orders: Floats
    profit: float
    product_profit: Floats
    transport: Floats
    """By fleet."""
    stock: float
    fill_rate: Floats
    final_stock: Floats
    missed: Floats
    """The share by which `fill_rate` is missed, plus that by which `final_stock` is."""

    def beats(self, other: "Outcome") -> bool:
        """Nearer to the goals, else more profitable, else with less stock."""
        nearer = other.missed.sum() - self.missed.sum()
        if abs(nearer) > NEAR_ENOUGH:
            return bool(nearer > 0)
        if abs(self.profit - other.profit) > 1e-9 * abs(other.profit) + 1e-12:
            return self.profit > other.profit
        return self.stock < other.stock * (1 - 1e-9)

    def or_better(self, other: "Outcome | None") -> "Outcome":
        return other if other is not None and other.beats(self) else self


def counted_demand(problem: Problem, needs: Needs) -> Floats:
    """By product: the expected demand that `fill_rate` is a share of."""
    return (needs.demand @ needs.weights * problem.reachable).sum(axis=1)


def outcome_of(problem: Problem, needs: Needs, orders: Floats) -> Outcome:
    ledger = run_ledger(problem, orders, needs.demand)
    counted = counted_demand(problem, needs)
    short = (ledger.short @ needs.weights * problem.reachable).sum(axis=1)
    fill_rate, closing = 1 - short / np.where(counted > 0, counted, 1), ledger.stock[:, -1] @ needs.weights
    lacking = (problem.final_stock - closing) / np.where(problem.final_stock > 0, problem.final_stock, 1)
    return Outcome(
        orders=orders,
        profit=float(ledger.profit @ needs.weights),
        product_profit=ledger.product_profit @ needs.weights,
        transport=extra_vehicles(problem, ledger.space).sum(axis=(1, 2))
        * [f.vehicle.cost for f in problem.fleets],
        stock=float(ledger.stock.sum(axis=(0, 1)) @ needs.weights),
        fill_rate=fill_rate,
        final_stock=closing,
        missed=sum(np.where(gap > NEAR_ENOUGH, gap, 0) for gap in (problem.fill_rate - fill_rate, lacking)),  # type: ignore[arg-type]
    )


def better_of(problem: Problem, judge: Callable[[Floats], Outcome], one: Outcome, other: Outcome) -> Outcome:
    """Products that share nothing each take the better of their two plans."""
    if problem.coupled:
        return one.or_better(other)
    nearer = one.missed - other.missed
    switch = np.where(np.abs(nearer) > NEAR_ENOUGH, nearer > 0, other.product_profit > one.product_profit)
    return judge(np.where(switch[:, None], other.orders, one.orders)) if switch.any() else one


def within_reach(problem: Problem, outcome: Outcome) -> Problem:
    """The problem with its goals lowered to what this outcome reaches."""
    return replace(
        problem,
        fill_rate=np.minimum(problem.fill_rate, outcome.fill_rate),
        final_stock=np.minimum(problem.final_stock, outcome.final_stock),
    )


def given_the_rest(problem: Problem, orders: Floats, rows: Ints) -> Problem:
    """These products' problem when every other product keeps its orders."""
    others = orders.copy()
    others[rows] = 0
    space = space_taken(problem, by_arrival(problem, others[:, :, None]))[:, :, 0]
    return replace(
        problem.take(rows),
        budget=np.maximum(problem.budget - (others * problem.unit_cost).sum(axis=0), 0),
        fleets=tuple(
            replace(f, booked=f.booked + used) for f, used in zip(problem.fleets, space, strict=True)
        ),
    )


def clash_notices(problem: Problem, needs: Needs, outcome: Outcome) -> list[Notice]:
    """A warning for each product that misses a goal, naming the terms that stand in the way."""
    rows = np.flatnonzero(outcome.missed > 0)
    if not len(rows):
        return []
    culprits = _culprits(problem.take(rows), needs.take(rows), outcome.missed[rows])
    notices = []
    for row, terms in zip(rows, culprits, strict=True):
        goals = [
            f"`{name}` {wanted[row]:.6g} (the plan reaches {reached[row]:.4g})"
            for name, wanted, reached in (
                ("fill_rate", problem.fill_rate, outcome.fill_rate),
                ("final_stock", problem.final_stock, outcome.final_stock),
            )
            if reached[row] < wanted[row] * (1 - NEAR_ENOUGH)
        ]
        detail = (
            f"No plan was found that meets {' and '.join(goals)} within {' and '.join(terms)}. "
            "This one comes nearest. Loosen one of these terms."
        )
        notices.append(Notice(code="terms_clash", product=problem.products[row], detail=detail))
    return notices


def _culprits(problem: Problem, needs: Needs, missed: Floats) -> list[list[str]]:
    """A term is named if the goal comes nearer when it alone is lifted and all that fits is ordered.
    If no single term does that, all that apply are named."""
    mean = needs.demand @ needs.weights
    plenty = needs.demand.sum(axis=1).max(axis=1) + problem.backlog + problem.final_stock
    wished = np.broadcast_to((plenty + problem.min_order + problem.pack_size)[:, None], mean.shape)
    none, endless = np.zeros(len(mean)), np.full(len(mean), np.inf)
    limited = [fleet.vehicle.max_per_period is not None for fleet in problem.fleets]
    lifts: dict[str, tuple[Any, dict]] = {
        "the `budget`": (np.isfinite(problem.budget).any(), {"budget": np.full(problem.horizon, np.inf)}),
        "the vehicle's `max_per_period`": (
            np.array([*limited, False])[problem.fleet],
            {"fleet": np.full(len(mean), -1)},
        ),
        "`max_order`": (np.isfinite(problem.max_order).any(axis=1), {"max_order": mean + np.inf}),
        "`min_order`": (problem.min_order > 0, {"min_order": none}),
        "`pack_size`": (problem.pack_size > 0, {"pack_size": none}),
        "`capacity`": (np.isfinite(problem.capacity), {"capacity": endless}),
    }

    def nearest(lifted: dict) -> Floats:
        eased = replace(problem, **lifted)
        return outcome_of(eased, needs, fitted(eased, needs_of(eased, mean), wished)).missed

    helps = {name: applies & (nearest(lift) < missed - 1e-6) for name, (applies, lift) in lifts.items()}
    applying = {name: np.broadcast_to(applies, missed.shape) for name, (applies, _) in lifts.items()}
    calendar = ["the `lead_time` and the days for ordering and delivery"]
    if needs.demand.shape[2] > 1:
        calendar.append("the spread of demand")
    return [
        [name for name in lifts if helps[name][row]]
        or [name for name in lifts if applying[name][row] and problem.can_order[row].any()]
        or calendar
        for row in range(len(mean))
    ]
