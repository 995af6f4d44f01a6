"""Names the terms that keep a plan from its `fill_rate`, `final_stock` or `min_stock`."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from domain.arrays import Floats
from domain.inventory.assessment.targets import lacking, reached_targets, shortfall
from domain.inventory.ledger import run_ledger
from domain.inventory.planners.common.evaluated_plan import EvaluatedPlan, evaluate_plan
from domain.inventory.planners.common.net_requirements import NetRequirements
from domain.inventory.problem import Problem
from domain.inventory.simulation.simulator import repair
from domain.schema import Notice

Nearest = Callable[[Problem, NetRequirements], EvaluatedPlan]
"""Gives a plan that comes near to the targets."""


def _all_that_fits(problem: Problem, requirements: NetRequirements) -> EvaluatedPlan:
    mean = requirements.demand @ requirements.weights
    plenty = requirements.demand.sum(axis=1).max(axis=1) + problem.backlog + problem.final_stock
    wished = np.broadcast_to((plenty + problem.min_order + problem.pack_size)[:, None], mean.shape)
    return evaluate_plan(problem, requirements, repair(problem, mean, wished))


def clash_notices(
    problem: Problem, requirements: NetRequirements, plan: EvaluatedPlan, nearest: Nearest = _all_that_fits
) -> list[Notice]:
    """A warning for each product that misses a target, naming the terms that stand in the way."""
    rows = np.flatnonzero(plan.missed[problem.stock_row] > 0)
    if not len(rows):
        return []
    limiting = _limiting_terms(problem.take(rows), requirements.take(rows), plan.missed[rows], nearest)
    gaps, notices = shortfall(problem, plan.fill_rate, plan.final_stock), []
    lowest = problem.min_stock
    if lowest.any():
        stock = run_ledger(problem, plan.orders, requirements.demand).stock @ requirements.weights
        lowest = reached_targets(problem, plan.fill_rate, stock)["min_stock"]
    for row, terms in zip(rows[problem.source_rank[rows] == 0], limiting, strict=True):
        targets = [
            f"`{name}` {wanted[row]:.6g} (the plan reaches {reached[row]:.4g})"
            for name, wanted, reached, gap in (
                ("fill_rate", problem.fill_rate, plan.fill_rate, gaps.fill_rate),
                ("final_stock", problem.final_stock, plan.final_stock, gaps.final_stock),
                ("min_stock", problem.min_stock, lowest, lacking(problem.min_stock, lowest)),
            )
            if gap[row]
        ]
        detail = (
            f"No plan was found that meets {' and '.join(targets)} within {' and '.join(terms)}. "
            "This one comes nearest. Loosen one of these terms."
        )
        notices.append(Notice(code="terms_clash", product=problem.products[row], detail=detail))
    return notices


def _limiting_terms(
    problem: Problem, requirements: NetRequirements, missed: Floats, nearest: Nearest
) -> list[list[str]]:
    """By product. A term is named if the target comes nearer when it alone is lifted. If no single term does
    that, all that apply are named."""
    mean = requirements.demand @ requirements.weights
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
        "`shelf_life`": (problem.shelf_life > 0, {"shelf_life": 0 * problem.shelf_life}),
        "the supplier's `min_value`": (
            np.array([*(vendor.min_value > 0 for vendor in problem.vendors), False])[problem.vendor],
            {"vendor": np.full(len(mean), -1)},
        ),
    }
    applying = {
        name: problem.over_sources(np.maximum, np.full(missed.shape, applies))
        for name, (applies, _) in lifts.items()
    }
    helps = {
        name: applies
        & (applies.any() and nearest(replace(problem, **lifts[name][1]), requirements).missed < missed - 1e-6)
        for name, applies in applying.items()
    }
    orderable = problem.over_sources(np.maximum, problem.can_order.max(axis=1))
    calendar = ["the `lead_time` and the days for ordering and delivery"]
    if requirements.demand.shape[2] > 1:
        calendar.append("the spread of demand")
    return [
        [name for name in lifts if helps[name][row]]
        or [name for name in lifts if applying[name][row] and orderable[row]]
        or calendar
        for row in problem.product_rows
    ]
