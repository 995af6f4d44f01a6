"""The mixed-integer programme for one scenario of demand, solved from a known plan."""

import numpy as np

from domain.arrays import Flags, Floats
from domain.inventory.ordering.sizes import down_to_multiple
from domain.inventory.planners.common.clock import Clock
from domain.inventory.planners.common.evaluated_plan import (
    BoundedPlan,
    EvaluatedPlan,
    repaired_plan,
    within_reach,
)
from domain.inventory.planners.common.net_requirements import NetRequirements
from domain.inventory.planners.common.order_bounds import useful_orders, without_early_orders
from domain.inventory.planners.mip import stock_model
from domain.inventory.planners.mip.model import Answer, Solver
from domain.inventory.planners.mip.order_model import OrderModel, order_model
from domain.inventory.problem import Problem

# Past this many cells, the tighter formulation costs more time than it saves.
MOST_SOURCING_CELLS = 12_000
# For so few products the plan handed in is all but optimal, so the solver's time goes to the proof.
FEW_PRODUCTS = 4


def typical_quantities(requirements: NetRequirements, largest: Floats) -> Floats:
    size = np.maximum(np.abs(requirements.need).mean(axis=(1, 2)), largest.max(axis=1) / 1e3)
    return np.exp2(np.log2(np.where(size > 0, size, 1)).round()).astype(float)


def solve_mip(
    problem: Problem, requirements: NetRequirements, known: EvaluatedPlan, clock: Clock, gap: float
) -> BoundedPlan:
    """First come as near to the targets as possible, then earn the most, then hold the least."""
    if known.missed.any():
        model, stock = _formulated(problem, requirements)
        missed = stock_model.add_targets(model, requirements, stock)
        mip = model.mip
        mip.gain[:], mip.offset = 0, 0
        mip.gain[missed], mip.upper[missed] = -1, np.inf
        answer = Solver(mip).whole(clock.share(0.5), 1e-6, model.start(known.orders))
        known = known.or_better(_evaluated(problem, requirements, model, answer))
    model, stock = _formulated(within_reach(problem, known), requirements)
    stock_model.add_targets(model, requirements, stock)
    mip = model.mip
    solver = Solver(mip)
    if len(problem.products) <= FEW_PRODUCTS and np.isinf(problem.budget).all():
        solver.favour_proof()
    answer = solver.whole(clock, gap, model.start(known.orders))
    known = known.or_better(_evaluated(problem, requirements, model, answer))
    if answer.finished and clock.left and not problem.holding_cost.all():
        floor = known.profit - mip.offset - 1e-12 * abs(known.profit)
        mip.add(mip.rows(np.array(True), lower=floor), np.arange(len(mip.gain)), mip.gain)
        mip.gain[:], mip.offset = 0, 0
        mip.gain[stock.left] = -1
        leanest = Solver(mip).whole(clock, 1e-4, model.start(known.orders), most_nodes=200)
        known = known.or_better(_evaluated(problem, requirements, model, leanest))
    # A bound below a plan in hand, by more than the solver's tolerance, means that it lost accuracy.
    sound = answer.bound >= known.profit - 1e-6 * (
        abs(known.profit) + abs(requirements.idle_profit.sum()) + 1
    )
    return BoundedPlan(known, max(answer.bound, known.profit) if sound else np.inf)


def _formulated(problem: Problem, requirements: NetRequirements) -> tuple[OrderModel, stock_model.StockModel]:
    largest = without_early_orders(problem, useful_orders(problem, requirements))
    in_packs = (problem.pack_size > 0) & ~_packs_come_free(problem, requirements)
    model = order_model(problem, largest, typical_quantities(requirements, largest), in_packs)
    stock = stock_model.add_balances(model, requirements)
    stock_model.add_capacity(model, requirements, stock)
    stock_model.forbid_withholding(model, requirements, stock, largest)
    if largest.size * problem.horizon <= MOST_SOURCING_CELLS:
        stock_model.add_sourcing(model, requirements, stock)
    return model, stock


def _packs_come_free(problem: Problem, requirements: NetRequirements) -> Flags:
    """Where every quantity in a product's flow network is whole packs, so is every corner of it."""
    size = problem.compartment
    data = np.column_stack(
        [requirements.need[:, :, 0], requirements.room[:, :, 0], size, problem.final_stock]
    )
    whole = np.isclose(down_to_multiple(data, problem.pack_size[:, None]), data, rtol=1e-12, atol=0).all(
        axis=1
    )
    network = np.isin(problem.fill_rate, (0, 1)) & ((problem.fleet < 0) | (size > 0))
    return whole & network & np.isinf(problem.budget).all() & (problem.holding_cost > 0).all()


def _evaluated(
    problem: Problem, requirements: NetRequirements, model: OrderModel, answer: Answer
) -> EvaluatedPlan | None:
    if answer.values is None:
        return None
    return repaired_plan(problem, requirements, model.orders(answer))
