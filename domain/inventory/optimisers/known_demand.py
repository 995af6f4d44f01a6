"""The whole programme for one scenario of demand, solved from a known plan."""

from dataclasses import dataclass

import numpy as np

from domain.arrays import Flags, Floats
from domain.inventory.optimisers import stock_model
from domain.inventory.optimisers.beam import BEAM_PRODUCTS
from domain.inventory.optimisers.clock import Clock
from domain.inventory.optimisers.fitting import fitted
from domain.inventory.optimisers.goals import Outcome, outcome_of, within_reach
from domain.inventory.optimisers.needs import Needs
from domain.inventory.optimisers.order_model import OrderModel, compartment_sizes, order_model
from domain.inventory.optimisers.sizes import down_to_packs, useful_orders, without_early_orders
from domain.inventory.optimisers.solver import Answer, Solver
from domain.inventory.problem import Problem

# Past this many cells, the tighter formulation costs more time than it saves.
MOST_SOURCING_CELLS = 12_000


@dataclass(frozen=True, eq=False)
class Proof:
    outcome: Outcome
    bound: float
    """On the profit of any plan that keeps to the terms and comes as near to the goals."""

    def closed(self, gap: float) -> bool:
        return self.bound - self.outcome.profit <= max(gap, 1e-9) * abs(self.outcome.profit) + 1e-9


def typical_quantities(needs: Needs, largest: Floats) -> Floats:
    size = np.maximum(np.abs(needs.need).mean(axis=(1, 2)), largest.max(axis=1) / 1e3)
    return np.exp2(np.log2(np.where(size > 0, size, 1)).round()).astype(float)


def solve_programme(problem: Problem, needs: Needs, known: Outcome, clock: Clock, gap: float) -> Proof:
    """First come as near to the goals as possible, then earn the most, then hold the least."""
    if known.missed.any():
        model, stock = _formulated(problem, needs)
        missed = stock_model.add_goals(model, needs, stock)
        programme = model.programme
        programme.gain[:], programme.offset = 0, 0
        programme.gain[missed], programme.upper[missed] = -1, np.inf
        answer = Solver(programme).whole(clock.share(0.5), 1e-6, model.start(known.orders))
        known = known.or_better(_outcome(problem, needs, model, answer))
    model, stock = _formulated(within_reach(problem, known), needs)
    stock_model.add_goals(model, needs, stock)
    programme = model.programme
    solver = Solver(programme)
    if len(problem.products) <= BEAM_PRODUCTS and np.isinf(problem.budget).all():
        solver.favour_proof()
    answer = solver.whole(clock, gap, model.start(known.orders))
    known = known.or_better(_outcome(problem, needs, model, answer))
    if answer.finished and clock.left and not problem.holding_cost.all():
        floor = known.profit - programme.offset - 1e-12 * abs(known.profit)
        programme.add(
            programme.rows(np.array(True), lower=floor), np.arange(len(programme.gain)), programme.gain
        )
        programme.gain[:], programme.offset = 0, 0
        programme.gain[stock.left] = -1
        leanest = Solver(programme).whole(clock, 1e-4, model.start(known.orders), most_nodes=200)
        known = known.or_better(_outcome(problem, needs, model, leanest))
    # A bound below a plan in hand, by more than the solver's tolerance, means that it lost accuracy.
    sound = answer.bound >= known.profit - 1e-6 * (abs(known.profit) + abs(needs.idle_profit.sum()) + 1)
    return Proof(known, max(answer.bound, known.profit) if sound else np.inf)


def _formulated(problem: Problem, needs: Needs) -> tuple[OrderModel, stock_model.StockModel]:
    largest = without_early_orders(problem, useful_orders(problem, needs))
    in_packs = (problem.pack_size > 0) & ~_packs_come_free(problem, needs)
    model = order_model(problem, largest, typical_quantities(needs, largest), in_packs)
    stock = stock_model.add_balances(model, needs)
    stock_model.add_capacity(model, needs, stock)
    stock_model.forbid_withholding(model, needs, stock, largest)
    if largest.size * problem.horizon <= MOST_SOURCING_CELLS:
        stock_model.add_sourcing(model, needs, stock)
    return model, stock


def _packs_come_free(problem: Problem, needs: Needs) -> Flags:
    """Where every quantity in a product's flow network is whole packs, so is every corner of it."""
    size = compartment_sizes(problem)
    data = np.column_stack([needs.need[:, :, 0], needs.room[:, :, 0], size, problem.final_stock])
    whole = np.isclose(down_to_packs(data, problem.pack_size[:, None]), data, rtol=1e-12, atol=0).all(axis=1)
    network = np.isin(problem.fill_rate, (0, 1)) & ((problem.fleet < 0) | (size > 0))
    return whole & network & np.isinf(problem.budget).all() & (problem.holding_cost > 0).all()


def _outcome(problem: Problem, needs: Needs, model: OrderModel, answer: Answer) -> Outcome | None:
    if answer.values is None:
        return None
    return outcome_of(problem, needs, fitted(problem, needs, model.orders(answer)))
