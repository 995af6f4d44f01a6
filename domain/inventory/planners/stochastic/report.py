"""The stochastic plan, and the plans that it is compared with."""

import numpy as np

from domain.arrays import Floats
from domain.demand.distribution import DemandDistribution
from domain.inventory.contract import Search, Solution
from domain.inventory.findings import (
    AlternativeOrder,
    AlternativePlan,
    Findings,
    ScenarioSummary,
    ValueOfUncertainty,
)
from domain.inventory.ledger import run_ledger
from domain.inventory.planners.common.clashes import clash_notices
from domain.inventory.planners.common.clock import Clock
from domain.inventory.planners.common.evaluated_plan import BoundedPlan
from domain.inventory.planners.common.net_requirements import net_requirements
from domain.inventory.planners.common.sampling import drawn_paths, shift_to, shifted
from domain.inventory.planners.exact.search import best_plan
from domain.inventory.planners.stochastic.options import StochasticOptions
from domain.inventory.planners.stochastic.reduction import reduced
from domain.inventory.planners.stochastic.search import UncertainProblem
from domain.inventory.problem import Problem
from domain.schema import Notice


def solve_stochastic(
    options: StochasticOptions, problem: Problem, distribution: DemandDistribution, search: Search
) -> Solution:
    clock, wanted = Clock.start(search), 1 if distribution.certain else options.paths
    paths = drawn_paths(distribution, wanted, search.seed, purpose=2)

    def planned(paths: Floats, mean: Floats, clock: Clock) -> tuple[UncertainProblem, BoundedPlan]:
        scenarios = reduced(paths, options, search.seed, clock.share(0.3))
        task = UncertainProblem(
            problem, scenarios, net_requirements(problem, paths), net_requirements(problem, mean), options
        )
        if distribution.certain:
            return task, best_plan(problem, task.on_mean, clock, options.gap, search.seed)
        return task, task.solve(clock, search.seed)

    extras = len(options.percentiles) + options.value_of_uncertainty
    task, bounded = planned(paths, distribution.mean, clock.share(2 / (2 + extras)))
    found = {
        "scenarios": ScenarioSummary(
            paths=paths.shape[2],
            count=int((task.scenarios.weights > 0).sum(axis=1).max()),
            spread_kept=task.scenarios.spread_kept(paths),
            profit=bounded.plan.profit,
        )
    }
    warnings = clash_notices(problem, task.on_paths, bounded.plan)
    warnings += [] if bounded.closed(options.gap) else clock.notices()
    if paths.shape[2] < wanted:
        detail = f"Memory allowed {paths.shape[2]} of {wanted} paths. Plan fewer products at once for more."
        warnings.append(Notice(code="fewer_paths", detail=detail))
    findings = Findings.proven(bounded.bound, bounded.plan.profit).model_copy(update=found)
    if not extras:
        return Solution(bounded.plan.orders, findings, warnings=warnings)

    fresh, alternatives, value = drawn_paths(distribution, wanted, search.seed, purpose=3), [], None
    for done, percentile in enumerate(options.percentiles):
        shift = shift_to(paths, percentile)
        moved = shifted(paths, shift)
        orders = planned(moved, moved.mean(axis=2), clock.share(1 / (extras - done)))[1].plan.orders
        alternatives.append(_alternative(problem, percentile, orders, fresh, shift))
    if options.value_of_uncertainty:
        blind = best_plan(problem, task.on_mean, clock, options.gap, search.seed).plan.orders
        value = _value_of_uncertainty(problem, blind, bounded.plan.orders, fresh)
    findings = findings.model_copy(
        update={"alternatives": alternatives or None, "value_of_uncertainty": value}
    )
    return Solution(bounded.plan.orders, findings, warnings=warnings)


def _alternative(
    problem: Problem, percentile: float, orders: Floats, fresh: Floats, shift: Floats
) -> AlternativePlan:
    dates = problem.timeline.dates
    return AlternativePlan(
        percentile=percentile,
        profit=run_ledger(problem, orders, shifted(fresh, shift)).profit.mean(),
        profit_as_forecast=run_ledger(problem, orders, fresh).profit.mean(),
        orders=[
            AlternativeOrder(
                product=problem.products[row], order_date=dates[period], quantity=orders[row, period]
            )
            for period, row in np.argwhere(orders.T > 0)
        ],
    )


def _value_of_uncertainty(
    problem: Problem, blind: Floats, aware: Floats, fresh: Floats
) -> ValueOfUncertainty:
    """Rojas et al. (2019), section 3.3."""
    potential = np.einsum("it,its->s", problem.price, fresh)
    deterministic, stochastic = (
        potential - run_ledger(problem, each, fresh).profit for each in (blind, aware)
    )
    defined = stochastic > 1e-9 * np.abs(stochastic).max()
    shares = (deterministic - stochastic)[defined] / stochastic[defined]
    return ValueOfUncertainty(
        deterministic_cost=deterministic.mean(),
        stochastic_cost=stochastic.mean(),
        increase=shares.mean() if len(shares) else None,
        mad=np.abs(shares).mean() if len(shares) else None,
        paths=fresh.shape[2],
    )
