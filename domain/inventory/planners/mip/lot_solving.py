"""Solves the programme with lots from a known plan, and holds each answer to the ledger."""

import numpy as np

from domain.arrays import Floats
from domain.inventory.assessment.breaches import order_breaches
from domain.inventory.assessment.targets import NEAR_ENOUGH
from domain.inventory.ledger import on_mean_demand
from domain.inventory.planners.common.clock import Clock
from domain.inventory.planners.common.evaluated_plan import BoundedPlan, EvaluatedPlan, evaluate_plan
from domain.inventory.planners.common.net_requirements import NetRequirements
from domain.inventory.planners.mip.deterministic import FEW_PRODUCTS
from domain.inventory.planners.mip.lot_programme import Programme, programme
from domain.inventory.planners.mip.model import Answer, Solver
from domain.inventory.problem import Problem


def solve_with_lots(
    problem: Problem, requirements: NetRequirements, known: EvaluatedPlan, clock: Clock, gap: float
) -> BoundedPlan:
    """First come as near to the targets as possible, then earn the most, then hold the least."""
    demand = requirements.demand[:, :, 0]

    def solved(
        stated: Programme, turn: Clock, gap: float, most_nodes: int = 2**31 - 1
    ) -> tuple[Answer, EvaluatedPlan | None]:
        solver = Solver(stated.model.mip)
        if (
            len(problem.products) <= FEW_PRODUCTS
            and np.isinf(problem.budget).all()
            and not known.missed.any()
        ):
            solver.favour_proof()
        answer = solver.whole(turn, gap, stated.start(known.orders), most_nodes)
        orders = stated.orders(solver, answer, turn)
        if orders is None or not _keeps_to_the_terms(problem, demand, orders):
            return answer, None
        return answer, evaluate_plan(problem, requirements, orders)

    if known.missed.any():
        stated = programme(problem, demand, strict=True)
        stated.allow_missing(np.inf)
        stated.minimise(stated.missed)
        known = known.or_better(solved(stated, clock.share(0.5), NEAR_ENOUGH)[1])
    bound = np.inf
    for strict in (False, True):
        stated = programme(problem, demand, strict)
        stated.allow_missing(known.missed.sum())
        answer, plan = solved(stated, clock, gap)
        known = known.or_better(plan)
        # A bound below a plan in hand, by more than the solver's tolerance, means that it lost accuracy.
        if answer.bound >= known.profit - 1e-6 * (abs(known.profit) + abs(stated.model.mip.offset) + 1):
            bound = min(bound, max(answer.bound, known.profit))
        if not (
            answer.finished and clock.left and stated.overrates(answer, known.profit, known.missed.sum())
        ):
            break
    if answer.finished and clock.left and not problem.holding_cost.all():
        stated.keep_profit(known.profit)
        stated.minimise(stated.left)
        known = known.or_better(solved(stated, clock, 1e-4, most_nodes=200)[1])
    return BoundedPlan(known, bound)


def _keeps_to_the_terms(problem: Problem, demand: Floats, orders: Floats) -> bool:
    if order_breaches(problem, orders, demand):
        return False
    if np.isinf(problem.capacity).all():
        return True
    turned_away, anyway = (
        on_mean_demand(problem, each, demand).turned_away[:, 0] for each in (orders, 0 * orders)
    )
    return bool((turned_away <= anyway + NEAR_ENOUGH * np.maximum(problem.capacity, 1)).all())
