"""Gives each part of a problem to the search that knows its terms."""

from dataclasses import replace
from functools import partial

import numpy as np

from domain.arrays import Flags, Floats
from domain.inventory.planners.common.clashes import clash_notices
from domain.inventory.planners.common.clock import Clock
from domain.inventory.planners.common.evaluated_plan import BoundedPlan, EvaluatedPlan, evaluate_plan
from domain.inventory.planners.common.net_requirements import NetRequirements, net_requirements
from domain.inventory.planners.exact.all_terms.heuristic import Heuristic
from domain.inventory.planners.exact.all_terms.search import best_plan_with_all_terms
from domain.inventory.planners.exact.search import best_plan
from domain.inventory.problem import Problem
from domain.inventory.problem.parts import alone, parts_of
from domain.schema import Notice


def plan_by_terms(
    problem: Problem, demand: Floats, clock: Clock, gap: float, seed: int
) -> tuple[BoundedPlan, list[Notice]]:
    """The best plan, and a warning for each target that it misses."""
    requirements, is_plain = net_requirements(problem, demand), ~_has_further_terms(problem)
    if is_plain.all():
        bounded = best_plan(problem, requirements, clock, gap, seed)
        return bounded, clash_notices(problem, requirements, bounded.plan)
    for rows in parts_of(problem):
        is_plain[rows] = is_plain[rows].all()
    orders, bound = np.zeros(demand.shape), 0.0
    notices: list[Notice] = []
    if len(rows := np.flatnonzero(is_plain)):
        turn = clock.share(is_plain.mean() / 2)
        bounded, notices = plan_by_terms(alone(problem, rows), demand[rows], turn, gap, seed)
        orders[rows], bound = bounded.plan.orders, bounded.bound
    rows = np.flatnonzero(~is_plain)
    rest, its_requirements = alone(problem, rows), requirements.take(rows)
    bounded = best_plan_with_all_terms(rest, its_requirements, clock, gap, seed)
    orders[rows] = bounded.plan.orders
    notices += clash_notices(rest, its_requirements, bounded.plan, partial(_quickest_plan, clock, seed))
    return BoundedPlan(evaluate_plan(problem, requirements, orders), bound + bounded.bound), notices


def _has_further_terms(problem: Problem) -> Flags:
    """By row: it has a term that the dynamic programmes on net requirements do not know."""
    by_measure = (
        problem.by_fleet(lambda fleet: fleet.vehicle.max_weight or fleet.vehicle.max_volume or 0, 0) > 0
    )
    buying = problem.has_price_breaks | problem.has_sources | (problem.vendor >= 0) | by_measure
    return buying | problem.perishes | (problem.min_stock > 0)


def _quickest_plan(clock: Clock, seed: int, problem: Problem, requirements: NetRequirements) -> EvaluatedPlan:
    """With a limit lifted, buying without end might pay, so stock that is left is given no value."""
    none = np.zeros(len(problem.products))
    heuristic = Heuristic(replace(problem, stock_value=none, end_value=none), requirements, seed)
    heuristic.start(Clock(clock.began, clock.began, clock.control.part(1, 1)))
    return heuristic.plan
