"""Chooses among the plans that HOMINV's policies make: on mean demand, or on simulated paths."""

from collections import defaultdict
from functools import partial, reduce

import numpy as np

from domain.arrays import Floats
from domain.demand.distribution import DemandDistribution, derived_seed
from domain.errors import InvalidInput
from domain.inventory.assessment.targets import shortfall
from domain.inventory.contract import Search, Solution
from domain.inventory.findings import Findings, PercentileProfit, TriedPolicy
from domain.inventory.ledger import run_ledger
from domain.inventory.planners.common.clashes import clash_notices
from domain.inventory.planners.common.clock import Clock
from domain.inventory.planners.common.evaluated_plan import (
    EvaluatedPlan,
    better_of,
    evaluate_plan,
    repaired_plan,
)
from domain.inventory.planners.common.net_requirements import NetRequirements, net_requirements
from domain.inventory.planners.common.sampling import (
    SAFETY_LEVELS,
    demand_with_safety,
    drawn_paths,
    shift_to,
    shifted,
)
from domain.inventory.planners.exact.search import best_plan
from domain.inventory.planners.patterns.options import PatternOptions, SominvOptions
from domain.inventory.planners.patterns.policies import pattern_orders
from domain.inventory.problem import Problem
from domain.inventory.simulation.simulator import repair
from domain.schema import Notice

CANDIDATES_FROM_PATHS = 20
CELLS_AT_ONCE = 10_000


def solve_hominv(
    options: PatternOptions, problem: Problem, distribution: DemandDistribution, search: Search
) -> Solution:
    clock, requirements = Clock.start(search), net_requirements(problem, distribution.mean)
    plans = _policy_plans(options, problem, requirements, search.seed, clock)
    best = reduce(EvaluatedPlan.or_better, plans.values())
    rows = [
        TriedPolicy(
            policy=name,
            profit=plan.profit,
            orders=int(np.count_nonzero(plan.orders)),
            meets_targets=not plan.missed.any(),
            chosen=plan is best,
        )
        for name, plan in plans.items()
    ]
    warnings = _clashes_or_refusal(options.name, problem, requirements, best, search)
    return Solution(best.orders, Findings(policies=rows), warnings=warnings + clock.notices())


def solve_sominv(
    options: SominvOptions, problem: Problem, distribution: DemandDistribution, search: Search
) -> Solution:
    clock, on_mean = Clock.start(search), net_requirements(problem, distribution.mean)
    paths = drawn_paths(distribution, 1 if distribution.certain else options.paths, search.seed, purpose=0)
    fresh = net_requirements(
        problem, drawn_paths(distribution, 1 if distribution.certain else 1_000, search.seed, purpose=1)
    )
    shifts = [shift_to(paths, percentile) for percentile in options.percentiles]

    # The candidates come first, so that a short time limit costs paths of the report and not the plan.
    plans = _policy_plans(options, problem, on_mean, search.seed, clock.share(0.3))
    evaluate = partial(evaluate_plan, problem, fresh)
    best = reduce(EvaluatedPlan.or_better, (evaluate(each.orders) for each in plans.values()))
    if not distribution.certain:
        levels = [demand_with_safety(paths, level) for level in SAFETY_LEVELS]
        levels += [np.percentile(paths, percentile, axis=2) for percentile in options.percentiles]
        few = min(CANDIDATES_FROM_PATHS, CELLS_AT_ONCE // distribution.mean.size)
        demand = np.dstack([*levels, *(shifted(paths[:, :, :few], shift) for shift in shifts)])
        turn = clock.share(0.5)
        found = np.stack(
            list(pattern_orders(problem, demand, options, search.seed, turn.share(0.5)).values()), axis=3
        )
        for orders in np.moveaxis(found.reshape(*distribution.mean.shape, -1), 2, 0):
            best = better_of(problem, evaluate, best, evaluate(repair(problem, distribution.mean, orders)))
            if not turn.running():
                break
    rows = _profits_with_hindsight(options, problem, paths, shifts, search.seed, clock)
    middle = min(rows, key=lambda row: abs(row.percentile - 50))
    warnings = _clashes_or_refusal(options.name, problem, fresh, best, search)
    if not distribution.certain and middle.paths < options.paths:
        detail = f"Time or memory allowed {middle.paths} of {options.paths} paths for each percentile."
        warnings.append(Notice(code="fewer_paths", detail=detail))
    return Solution(
        best.orders,
        Findings(percentiles=rows, perfect_information=middle.mean),
        warnings=warnings + clock.notices(),
    )


def _policy_plans(
    options: PatternOptions, problem: Problem, requirements: NetRequirements, seed: int, clock: Clock
) -> dict[str, EvaluatedPlan]:
    found = pattern_orders(problem, requirements.demand, options, seed, clock)
    return {name: repaired_plan(problem, requirements, each[:, :, 0]) for name, each in found.items()}


def _profits_with_hindsight(
    options: SominvOptions, problem: Problem, paths: Floats, shifts: list[Floats], seed: int, clock: Clock
) -> list[PercentileProfit]:
    """Every percentile gets the same paths, a batch at a time while time lasts."""
    profits: dict[str, list[Floats]] = defaultdict(list)
    size = max(CELLS_AT_ONCE // problem.price.size, 1)
    for first in range(0, paths.shape[2], size):
        demand = np.dstack([shifted(paths[:, :, first : first + size], shift) for shift in shifts])
        found = pattern_orders(problem, demand, options, derived_seed(seed, first), clock)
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
    method: str, problem: Problem, requirements: NetRequirements, best: EvaluatedPlan, search: Search
) -> list[Notice]:
    """A target that no pattern meets is a clash of terms only if a free choice of orders misses it too."""
    if not best.missed.any():
        return []
    clock, mean = Clock.start(search).share(0.2), requirements.demand.mean(axis=2)
    most = net_requirements(problem, demand_with_safety(requirements.demand, 1.0))
    free = evaluate_plan(
        problem,
        requirements,
        repair(problem, mean, best_plan(problem, most, clock, 1, search.seed).plan.orders),
    )
    if free.missed.sum() < best.missed.sum() - 1e-6:
        row = int((best.missed - free.missed).argmax())
        target = (
            "fill_rate"
            if shortfall(problem, best.fill_rate, best.final_stock).fill_rate[row]
            else "final_stock"
        )
        raise InvalidInput(
            f"`{method}` cannot honour the `{target}` of {problem.products[row]}: none of its patterns "
            "comes as near as the other terms allow. Use `exact` or `stochastic`.",
            "/method",
        )
    return clash_notices(problem, requirements, best)
