"""What a buyer should be told about a plan and its terms, whichever method runs."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from domain.arrays import Floats
from domain.inventory.assessment.breaches import binding_terms, target_breaches
from domain.inventory.assessment.outcome import Outcome
from domain.inventory.ordering.prices import purchase_cost
from domain.inventory.ordering.sizes import TOLERANCE, smallest_orders
from domain.inventory.ordering.vehicles import space_for, trips_for
from domain.inventory.problem import Problem
from domain.schema import Notice

_EXPLANATIONS = ("terms_clash", "lead_time_beyond_horizon", "no_order_day")


def cautions(problem: Problem) -> list[Notice]:
    """Terms that are allowed, and lead to a plan that the buyer may not expect."""
    orderable, smallest = problem.can_order.any(axis=1), smallest_orders(problem)
    targeted = (problem.fill_rate > 0) | (problem.final_stock > 0)
    cheapest, waits_freely = problem.unit_cost.min(axis=1), ~problem.shortage_cost.any(axis=1)
    too_late = problem.arrival[:, 0] >= problem.horizon
    dear = purchase_cost(np.maximum(smallest[:, None], TOLERANCE), problem.unit_cost) > problem.budget * (
        1 + TOLERANCE
    )
    carried = np.ones(len(smallest), dtype=bool)
    for index, fleet in enumerate(problem.fleets):
        if (most := fleet.vehicle.max_per_period) is not None:
            rows = problem.fleet == index
            trips = trips_for(space_for(smallest[rows], fleet.compartment), 0, fleet.space_per_vehicle)
            carried[rows] = np.maximum(trips, 1) <= most
    rules = [
        (
            "lead_time_beyond_horizon",
            too_late,
            "With its `lead_time` and delivery days, no order arrives within the horizon. Raise `horizon`.",
        ),
        (
            "no_order_day",
            ~orderable & ~too_late,
            "No order placed on its `order_days` arrives within the horizon. Raise `horizon`.",
        ),
        (
            "terms_clash",
            orderable & (dear | ~problem.can_order).all(axis=1),
            "Its smallest order (`min_order`, `pack_size`) costs more than any period's `budget` has left.",
        ),
        (
            "terms_clash",
            ~carried,
            "Its smallest order (`min_order`, `pack_size`) needs more vehicles than `max_per_period` allows.",
        ),
        (
            "no_holding_cost",
            ~problem.holding_cost.any(axis=1),
            "With a `holding_cost` of 0, stock is free to keep and orders may be large. Give one.",
        ),
        (
            "unprofitable",
            ~targeted
            & ~problem.backorder
            & ((problem.price + problem.shortage_cost).max(axis=1) <= cheapest),
            "Its `price` plus `shortage_cost` is not above its `unit_cost`, so it is not worth buying.",
        ),
        (
            "free_backorders",
            problem.backorder & waits_freely & ~targeted,
            "Backorders wait at no cost, so little stock is kept. Give a `shortage_cost` or a `fill_rate`.",
        ),
        (
            "stock_value_above_cost",
            problem.stock_value > cheapest * (1 + TOLERANCE),
            "Its `stock_value` is above its `unit_cost`, so unsold stock counts as profit. Lower it.",
        ),
    ]
    return notices_for(problem, rules)


def notices_for(problem: Problem, rules: Sequence[tuple[str, ArrayLike, str]]) -> list[Notice]:
    """For each `(code, flags, detail)`, a warning for every flagged product."""
    return [
        Notice(code=code, product=problem.products[row], detail=detail)
        for code, flags, detail in rules
        for row in np.flatnonzero(flags)
    ]


def missed_targets(outcome: Outcome, orders: Floats, said: Sequence[Notice]) -> list[Notice]:
    """A warning for each `fill_rate` or `final_stock` that the orders miss by more than sampling noise."""
    problem, paths = outcome.problem, len(outcome.profit)
    noise = 0 if paths == 1 else 1 / np.sqrt(paths)
    spread = outcome.band[:, -1, 1] - outcome.band[:, -1, 0]
    missed = target_breaches(
        problem,
        outcome.reachable_fill_rate + noise * (0.5 + 1 / np.sqrt(outcome.demand.sum(axis=1) + 0.1)),
        outcome.stock[:, -1] + noise * 2 * spread,
    )
    explained = {notice.product for notice in said if notice.code in _EXPLANATIONS}
    missed = [breach for breach in missed if breach.product not in explained]
    if not missed:
        return []
    binding = binding_terms(problem, orders, outcome.demand)
    row_of = {product: row for row, product in enumerate(problem.products)}
    reached = {"fill_rate": outcome.reachable_fill_rate, "final_stock": outcome.stock[:, -1]}
    notices = []
    for breach in missed:
        row, term = row_of[breach.product or ""], breach.term
        limits = " and ".join(f"`{name}`" for name, binds in binding.items() if binds[row].any())
        detail = f"The plan reaches {reached[term][row]:.4g} of a `{term}` of {getattr(problem, term)[row]:g}"
        if limits:
            code, detail = "terms_clash", f"{detail}, held back by {limits}. Ease one or the other."
        else:
            code, detail = "target_missed", f"{detail}. Order more, or try another `method`."
        notices.append(Notice(code=code, product=breach.product, detail=detail))
    return notices
