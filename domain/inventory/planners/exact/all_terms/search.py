"""The search for the best plan where products have a shelf life, a `min_stock` or the buying terms.

1. A heuristic plans every product, and dual ascent gives a bound. That always leaves a plan to return.
2. Parts that share nothing go to the mixed-integer solver, those furthest from their bound first. Large ones
   get a local search before that.
"""

from dataclasses import replace

import numpy as np

from domain.arrays import Floats
from domain.inventory.planners.common.clock import Clock
from domain.inventory.planners.common.evaluated_plan import BoundedPlan, evaluate_plan
from domain.inventory.planners.common.net_requirements import NetRequirements
from domain.inventory.planners.exact.all_terms.dual_ascent import dual_bounds
from domain.inventory.planners.exact.all_terms.heuristic import Heuristic
from domain.inventory.planners.mip.lot_solving import solve_with_lots
from domain.inventory.problem import Problem
from domain.inventory.problem.parts import alone

# In row-periods: parts above the first size get a local search, and none above the second goes to the solver.
SMALL_CELLS, MOST_SOLVER_CELLS = 60, 6_000
# The solver's tables for lots grow with rows × periods².
MOST_LOT_CELLS = 2_000_000


def best_plan_with_all_terms(
    problem: Problem, requirements: NetRequirements, clock: Clock, gap: float, seed: int
) -> BoundedPlan:
    heuristic = Heuristic(problem, requirements, seed)
    heuristic.start(clock.share(0.5))
    parts, bounds = heuristic.parts, _quick_bounds(heuristic)
    if problem.vendors and np.isfinite(problem.budget).any() and clock.left:
        # Minimums make the budget's multipliers erratic, so the bound may be lower without them.
        eased = replace(problem, vendor=np.full(len(problem.vendor), -1), vendors=())
        relaxation = Heuristic(eased, requirements, seed)
        relaxation.start(clock.share(0.3))
        bounds = np.minimum(bounds, _quick_bounds(relaxation))
    cells = np.array([len(rows) * problem.horizon for rows in parts])
    solvable = (cells <= MOST_SOLVER_CELLS) & (cells * problem.horizon <= MOST_LOT_CELLS)
    if not BoundedPlan(heuristic.plan, bounds.sum()).closed(gap):
        heuristic.improve(cells > SMALL_CELLS, clock.share(0.4 if solvable.any() else 1))
    plan, profits = heuristic.plan, heuristic.profits(heuristic.plan)
    unsure = heuristic.by_part(plan.missed) > 0
    gaps = np.where(unsure, np.inf, bounds - profits)
    is_open = (gaps > 1e-9 * np.abs(profits) + 1e-9) & solvable
    waiting = [part for part in np.argsort(-gaps, kind="stable") if is_open[part]]
    orders, cells_left = plan.orders.copy(), cells[waiting].sum()
    for part in waiting:
        rows = parts[part]
        if not clock.running() or (not unsure[part] and (bounds - profits).sum() <= gap * abs(profits.sum())):
            break
        its_problem, its_requirements = alone(problem, rows), requirements.take(rows)
        known = evaluate_plan(its_problem, its_requirements, orders[rows])
        solved = solve_with_lots(
            its_problem, its_requirements, known, clock.turn(cells[part] / cells_left), gap
        )
        orders[rows], profits[part], bounds[part] = (
            solved.plan.orders,
            solved.plan.profit,
            min(bounds[part], solved.bound),
        )
        cells_left -= cells[part]
    heuristic.adopt(orders)
    return BoundedPlan(heuristic.plan, max(float(bounds.sum()), heuristic.plan.profit))


def _quick_bounds(heuristic: Heuristic) -> Floats:
    """By part."""
    shared, bounds = heuristic.descent.shared, []
    for priced in {False, bool(shared.money["price"].any() or shared.loads["price"].any())}:
        by_row, by_fleet, on_budget = dual_bounds(heuristic.descent, heuristic.demand, priced)
        # A budget makes one part of everything.
        bounds.append(heuristic.by_part(by_row, by_fleet) + on_budget)
    return np.min(bounds, axis=0)
