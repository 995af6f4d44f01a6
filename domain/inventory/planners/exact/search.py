"""The search for the best plan under known demand.

1. Every product is planned by dynamic programming, and Lagrangian relaxation gives a bound. That
   proves most problems, and always leaves a plan to return.
2. The rest is split into parts that share nothing. Those furthest from their bound are annealed, and then
   handed to the mixed-integer solver: whole if they are small, and a few products at a time if not.
"""

from dataclasses import replace

import numpy as np

from domain.arrays import Ints
from domain.inventory.planners.common.clock import Clock
from domain.inventory.planners.common.evaluated_plan import (
    BoundedPlan,
    EvaluatedPlan,
    evaluate_plan,
    given_the_rest,
    within_reach,
)
from domain.inventory.planners.common.net_requirements import NetRequirements
from domain.inventory.planners.exact.annealing import Annealer
from domain.inventory.planners.exact.beam_search import BEAM_PRODUCTS
from domain.inventory.planners.exact.coordinate_descent import Multipliers
from domain.inventory.planners.exact.decomposition import Decomposition
from domain.inventory.planners.exact.lagrangian import Bound, bound_at, lowest_bound
from domain.inventory.planners.mip.deterministic import solve_mip
from domain.inventory.problem import Problem
from domain.inventory.problem.parts import alone, fleets_of, parts_of

# In product-periods: what the solver gets at once from a large part, and the most that it gets whole.
NEIGHBOURHOOD_CELLS = 130
MOST_SOLVER_CELLS = 20_000
# The annealing that the first plan gets.
FIRST_SWEEPS = 20


def best_plan(
    problem: Problem, requirements: NetRequirements, clock: Clock, gap: float, seed: int
) -> BoundedPlan:
    first, bound = first_plan(problem, requirements, clock.share(0.5), seed)
    parts = parts_of(problem)
    bounds = np.array([_bound_of(problem, bound, rows) for rows in parts])
    profits = np.array([_profit_of(problem, first, rows) for rows in parts])
    unsure = np.array([first.missed[rows].any() for rows in parts])
    gaps = np.where(unsure, np.inf, bounds - profits)
    waiting = [
        part for part in np.argsort(-gaps, kind="stable") if gaps[part] > 1e-9 * abs(profits[part]) + 1e-9
    ]
    orders, rows_left = first.orders.copy(), sum(len(parts[part]) for part in waiting)
    for part in waiting:
        rows = parts[part]
        if not clock.running() or (not unsure[part] and (bounds - profits).sum() <= gap * abs(profits.sum())):
            break
        its_problem, its_requirements = alone(problem, rows), requirements.take(rows)
        known = BoundedPlan(evaluate_plan(its_problem, its_requirements, orders[rows]), bounds[part])
        turn = clock.turn(len(rows) / rows_left)
        multipliers = _multipliers_of(problem, bound.multipliers, rows)
        bounded = _refined(its_problem, its_requirements, known, multipliers, turn, gap, seed)
        orders[rows], profits[part], bounds[part] = bounded.plan.orders, bounded.plan.profit, bounded.bound
        rows_left -= len(rows)
    plan = evaluate_plan(problem, requirements, orders) if waiting else first
    return BoundedPlan(plan, max(float(bounds.sum()), plan.profit))


def quick_plan(problem: Problem, requirements: NetRequirements, clock: Clock, seed: int) -> EvaluatedPlan:
    """A good plan from the dynamic programmes alone, with no proof."""
    decomposition = Decomposition.of(problem, requirements, clock.control)
    if not problem.coupled:
        return decomposition.plan(
            Annealer(
                decomposition,
                decomposition.with_fill_rate_multipliers(decomposition.initial_multipliers()),
                seed,
            ).greedy()
        )
    known, bound = first_plan(problem, requirements, clock, seed)
    if len(problem.products) > BEAM_PRODUCTS or not clock.left:
        return known
    annealer = Annealer(decomposition, bound.multipliers, seed)
    return known.or_better(decomposition.plan(annealer.regrouped(annealer.greedy(), clock)))


def first_plan(
    problem: Problem, requirements: NetRequirements, clock: Clock, seed: int
) -> tuple[EvaluatedPlan, Bound]:
    """A plan and a bound, however little time there is."""
    decomposition = Decomposition.of(problem, requirements, clock.control)
    multipliers = decomposition.with_fill_rate_multipliers(decomposition.initial_multipliers())
    known = decomposition.plan(Annealer(decomposition, multipliers, seed).greedy())
    relaxed = _relaxed(problem, requirements, known, clock)
    if known.missed.any():
        multipliers = relaxed.with_fill_rate_multipliers(relaxed.initial_multipliers())
    bound = lowest_bound(relaxed, multipliers, known.profit, clock.share(0.5))
    if (
        problem.coupled
        and clock.left
        and (known.missed.any() or not BoundedPlan(known, bound.total).closed(0))
    ):
        multipliers = decomposition.with_fill_rate_multipliers(
            bound.multipliers._replace(shortage=decomposition.initial_multipliers().shortage)
        )
        earlier = known
        known = known.or_better(
            decomposition.plan(Annealer(decomposition, multipliers, seed).cooled(FIRST_SWEEPS, clock))
        )
        if earlier.missed.any():
            bound = _bound_for(problem, requirements, known, multipliers, clock)
        elif bound.multipliers.money.any() and multipliers.shortage.any():
            bound = min(bound, bound_at(relaxed, multipliers), key=lambda each: each.total)
    return known, bound


def _bound_for(
    problem: Problem,
    requirements: NetRequirements,
    known: EvaluatedPlan,
    multipliers: Multipliers,
    clock: Clock,
) -> Bound:
    relaxed = _relaxed(problem, requirements, known, clock)
    return bound_at(
        relaxed,
        relaxed.with_fill_rate_multipliers(
            multipliers._replace(shortage=relaxed.initial_multipliers().shortage)
        ),
    )


def _relaxed(
    problem: Problem, requirements: NetRequirements, known: EvaluatedPlan, clock: Clock
) -> Decomposition:
    """The bound is on plans that come as near to the targets as the known one, rounding aside."""
    eased = within_reach(problem, known)
    short_of = 1 - 1e-9 * (known.missed > 0)
    eased = replace(eased, fill_rate=eased.fill_rate * short_of, final_stock=eased.final_stock * short_of)
    return Decomposition.relaxed(eased, requirements, clock.control)


def _refined(
    problem: Problem,
    requirements: NetRequirements,
    bounded: BoundedPlan,
    multipliers: Multipliers,
    clock: Clock,
    gap: float,
    seed: int,
) -> BoundedPlan:
    known, cells = bounded.plan, problem.price.size
    if problem.coupled and len(problem.products) > 1:
        decomposition = Decomposition.of(problem, requirements, clock.control)
        annealer, turn = (
            Annealer(decomposition, multipliers, seed),
            clock.share(0.5 if cells <= NEIGHBOURHOOD_CELLS else 0.7),
        )
        known = known.or_better(
            decomposition.plan(annealer.improved(turn, bounded.bound - gap * abs(bounded.bound)))
        )
    if cells > 3 * NEIGHBOURHOOD_CELLS and len(problem.products) > 1:
        known = _by_neighbourhoods(problem, requirements, known, clock, gap, seed)
    # A bound that was found for other targets than those now reached no longer holds.
    kept = (known.missed <= bounded.plan.missed + 1e-12).all()
    bounded = BoundedPlan(
        known, bounded.bound if kept else _bound_for(problem, requirements, known, multipliers, clock).total
    )
    if cells > MOST_SOLVER_CELLS or not clock.left or (bounded.closed(gap) and not known.missed.any()):
        return bounded
    solved = solve_mip(problem, requirements, known, clock, gap)
    earlier = bounded.bound
    if known.missed.any():
        earlier = _bound_for(problem, requirements, solved.plan, multipliers, clock).total
    return BoundedPlan(solved.plan, max(min(earlier, solved.bound), solved.plan.profit))


def _by_neighbourhoods(
    problem: Problem, requirements: NetRequirements, known: EvaluatedPlan, clock: Clock, gap: float, seed: int
) -> EvaluatedPlan:
    """Solve for a few products while the rest keep their orders, until a whole pass gains nothing."""
    random, count = np.random.default_rng(seed), len(problem.products)
    groups = -(-count // max(NEIGHBOURHOOD_CELLS // problem.horizon, 1))
    while clock.running():
        orders = known.orders.copy()
        for rows in np.array_split(random.permutation(count), groups):
            if not clock.running():
                break
            few, its_requirements = given_the_rest(problem, orders, rows), requirements.take(rows)
            start = evaluate_plan(few, its_requirements, orders[rows])
            turn = clock.turn(1 / groups)
            orders[rows] = solve_mip(few, its_requirements, start, turn, max(gap, 1e-4)).plan.orders
        plan = evaluate_plan(problem, requirements, orders)
        if not plan.beats(known):
            break
        known = plan
    return known


def _multipliers_of(problem: Problem, multipliers: Multipliers, rows: Ints) -> Multipliers:
    return Multipliers(
        multipliers.space[[*fleets_of(problem, rows), -1]], multipliers.money, multipliers.shortage[rows]
    )


def _bound_of(problem: Problem, bound: Bound, rows: Ints) -> float:
    return bound.by_product[rows].sum() + bound.by_fleet[fleets_of(problem, rows)].sum() + bound.on_budget


def _profit_of(problem: Problem, plan: EvaluatedPlan, rows: Ints) -> float:
    return plan.product_profit[rows].sum() - plan.transport[fleets_of(problem, rows)].sum()
