"""Chooses among the plans that HOMINV's policies make: on mean demand, or on simulated paths."""

from collections import defaultdict
from functools import partial, reduce

import numpy as np

from domain.arrays import Floats
from domain.demand.distribution import DemandDistribution, derived_seed
from domain.errors import InvalidInput
from domain.inventory.contract import Search, Solution
from domain.inventory.findings import Findings, PercentileProfit, TriedPolicy
from domain.inventory.ledger import run_ledger
from domain.inventory.optimisers.best_plan import best_plan
from domain.inventory.optimisers.clock import Clock
from domain.inventory.optimisers.fitting import fitted
from domain.inventory.optimisers.goals import Outcome, better_of, clash_notices, outcome_of
from domain.inventory.optimisers.hominv import PatternOptions
from domain.inventory.optimisers.needs import Needs, needs_of
from domain.inventory.optimisers.paths import (
    SAFETY_LEVELS,
    demand_with_safety,
    drawn_paths,
    shift_to,
    shifted,
)
from domain.inventory.optimisers.pattern_search import policy_orders
from domain.inventory.optimisers.sominv import Sominv
from domain.inventory.optimisers.warming import warm_ladders, warm_patterns
from domain.inventory.problem import Problem
from domain.schema import Notice

CANDIDATES_FROM_PATHS = 20
CELLS_AT_ONCE = 10_000


def solve_hominv(
    options: PatternOptions, problem: Problem, distribution: DemandDistribution, search: Search
) -> Solution:
    warm_patterns()
    clock, needs = Clock.start(search), needs_of(problem, distribution.mean)
    outcomes = _policy_outcomes(options, problem, needs, search.seed, clock)
    best = reduce(Outcome.or_better, outcomes.values())
    rows = [
        TriedPolicy(
            policy=name,
            profit=outcome.profit,
            orders=int(np.count_nonzero(outcome.orders)),
            meets_targets=not outcome.missed.any(),
            chosen=outcome is best,
        )
        for name, outcome in outcomes.items()
    ]
    warnings = _clashes_or_refusal(options.name, problem, needs, best, search)
    return Solution(best.orders, Findings(policies=rows), warnings=warnings)


def solve_sominv(
    options: Sominv, problem: Problem, distribution: DemandDistribution, search: Search
) -> Solution:
    warm_patterns()
    clock, on_mean = Clock.start(search), needs_of(problem, distribution.mean)
    paths = drawn_paths(distribution, 1 if distribution.certain else options.paths, search.seed, purpose=0)
    fresh = needs_of(
        problem, drawn_paths(distribution, 1 if distribution.certain else 1_000, search.seed, purpose=1)
    )
    shifts = [shift_to(paths, percentile) for percentile in options.percentiles]

    # The candidates come first, so that a short time limit costs paths of the report and not the plan.
    outcomes = _policy_outcomes(options, problem, on_mean, search.seed, clock.share(0.3))
    judge = partial(outcome_of, problem, fresh)
    best = reduce(Outcome.or_better, (judge(each.orders) for each in outcomes.values()))
    if not distribution.certain:
        levels = [demand_with_safety(paths, level) for level in SAFETY_LEVELS]
        levels += [np.percentile(paths, percentile, axis=2) for percentile in options.percentiles]
        few = min(CANDIDATES_FROM_PATHS, CELLS_AT_ONCE // distribution.mean.size)
        demand = np.dstack([*levels, *(shifted(paths[:, :, :few], shift) for shift in shifts)])
        turn = clock.share(0.5)
        found = np.stack(
            list(policy_orders(problem, demand, options, search.seed, turn.share(0.5)).values()), axis=3
        )
        for orders in np.moveaxis(found.reshape(*distribution.mean.shape, -1), 2, 0):
            best = better_of(problem, judge, best, judge(fitted(problem, on_mean, orders)))
            if not turn.running():
                break
    rows = _profits_with_hindsight(options, problem, paths, shifts, search.seed, clock)
    middle = min(rows, key=lambda row: abs(row.percentile - 50))
    warnings = _clashes_or_refusal(options.name, problem, fresh, best, search)
    if not distribution.certain and middle.paths < options.paths:
        detail = f"Time or memory allowed {middle.paths} of {options.paths} paths for each percentile."
        warnings.append(Notice(code="fewer_paths", detail=detail))
    return Solution(
        best.orders, Findings(percentiles=rows, perfect_information=middle.mean), warnings=warnings
    )


def _policy_outcomes(
    options: PatternOptions, problem: Problem, needs: Needs, seed: int, clock: Clock
) -> dict[str, Outcome]:
    found = policy_orders(problem, needs.demand, options, seed, clock)
    return {
        name: outcome_of(problem, needs, fitted(problem, needs, each[:, :, 0]))
        for name, each in found.items()
    }


def _profits_with_hindsight(
    options: Sominv, problem: Problem, paths: Floats, shifts: list[Floats], seed: int, clock: Clock
) -> list[PercentileProfit]:
    """Every percentile gets the same paths, a batch at a time while time lasts."""
    profits: dict[str, list[Floats]] = defaultdict(list)
    size = max(CELLS_AT_ONCE // problem.price.size, 1)
    for first in range(0, paths.shape[2], size):
        demand = np.dstack([shifted(paths[:, :, first : first + size], shift) for shift in shifts])
        found = policy_orders(problem, demand, options, derived_seed(seed, first), clock)
        # A batch that the clock cut short would drag the means down.
        if first and not clock.running():
            break
        for name, orders in found.items():
            profits[name].append(run_ledger(problem, orders, demand).profit.reshape(len(shifts), -1))
    table = np.array([np.hstack(batches) for batches in profits.values()])
    return [
        PercentileProfit(
            percentile=percentile,
            mean=best.mean(),
            sd=best.std(ddof=1) if len(best) > 1 else 0,
            paths=len(best),
            by_policy=dict(zip(profits, table[:, index].mean(axis=1).tolist(), strict=True)),
        )
        for index, (percentile, best) in enumerate(zip(options.percentiles, table.max(axis=0), strict=True))
    ]


def _clashes_or_refusal(
    method: str, problem: Problem, needs: Needs, best: Outcome, search: Search
) -> list[Notice]:
    """A goal that no pattern meets is a clash of terms only if a free choice of orders misses it too."""
    if not best.missed.any():
        return []
    warm_ladders()
    clock, on_mean = Clock.start(search).share(0.2), needs_of(problem, needs.demand.mean(axis=2))
    most = needs_of(problem, demand_with_safety(needs.demand, 1.0))
    free = outcome_of(
        problem,
        needs,
        fitted(problem, on_mean, best_plan(problem, most, clock, 1, search.seed).outcome.orders),
    )
    if free.missed.sum() < best.missed.sum() - 1e-6:
        row = int((best.missed - free.missed).argmax())
        goal = "fill_rate" if best.fill_rate[row] < problem.fill_rate[row] - 1e-7 else "final_stock"
        raise InvalidInput(
            f"`{method}` cannot honour the `{goal}` of {problem.products[row]}: none of its patterns "
            "comes as near as the other terms allow. Use `exact` or `stochastic`.",
            "/method",
        )
    return clash_notices(problem, needs, best)
