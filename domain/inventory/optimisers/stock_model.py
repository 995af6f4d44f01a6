"""The stock side of the programme: balances, capacity and goals, in every scenario."""

from dataclasses import dataclass

import numpy as np

from domain.arrays import Flags, Floats, Ints
from domain.inventory.ledger import by_arrival
from domain.inventory.optimisers.goals import counted_demand
from domain.inventory.optimisers.needs import Needs, holding_rates, idle_costs, shortage_rates
from domain.inventory.optimisers.order_model import OrderModel
from domain.inventory.optimisers.programme import ABSENT
from domain.inventory.problem import Problem


@dataclass(frozen=True, eq=False)
class StockModel:
    """Columns are product × period × scenario."""

    left: Ints
    unmet: Ints


def most_unmet(problem: Problem, needs: Needs) -> Floats:
    return np.maximum(np.where(problem.backorder[:, None, None], needs.need.cumsum(axis=1), needs.need), 0)


def add_balances(model: OrderModel, needs: Needs) -> StockModel:
    """left_t − unmet_t = left_{t−1} − [backorder] unmet_{t−1} + delivered_t − need_t."""
    problem, programme, unit = model.problem, model.programme, model.unit[:, None, None]
    everywhere, ceiling = np.ones(needs.need.shape, dtype=bool), most_unmet(problem, needs)
    left = programme.columns(everywhere, gain=-holding_rates(problem)[:, :, None] * needs.weights, unit=unit)
    unmet = programme.columns(
        ceiling > 0, gain=-shortage_rates(problem)[:, :, None] * needs.weights, upper=ceiling, unit=unit
    )
    balance = programme.rows(everywhere, lower=needs.need, upper=needs.need)
    model.add_deliveries(balance)
    programme.add(balance, left, -1)
    programme.add(balance, unmet)
    programme.add(balance[:, 1:], left[:, :-1])
    programme.add(balance[:, 1:], unmet[:, :-1], -1.0 * problem.backorder[:, None, None])
    programme.offset += float((needs.idle_profit + idle_costs(problem, needs)).sum())
    return StockModel(left, unmet)


def add_capacity(model: OrderModel, needs: Needs, stock: StockModel) -> None:
    fits = model.programme.rows(np.isfinite(needs.room), upper=needs.room)
    model.add_deliveries(fits)
    model.programme.add(fits[:, 1:], stock.left[:, :-1])


def tempting_to_withhold(problem: Problem) -> Flags:
    """Product × period: turning a customer away while there is stock might pay later."""
    shortage, holding = shortage_rates(problem), holding_rates(problem)
    worth, tempting = np.zeros(len(shortage)), np.zeros(shortage.shape, dtype=bool)
    for period in reversed(range(problem.horizon)):
        kept = np.where(problem.backorder, 0, worth) - holding[:, period]
        tempting[:, period] = kept > shortage[:, period] + 1e-12 * np.abs(kept)
        worth = np.maximum(kept, shortage[:, period])
    return tempting | (problem.final_stock > 0)[:, None]


def forbid_withholding(model: OrderModel, needs: Needs, stock: StockModel, largest: Floats) -> None:
    """The ledger sells whatever it can, so a period ends with stock or with unmet demand, never both."""
    problem, programme = model.problem, model.programme
    ceiling = most_unmet(problem, needs)
    where = tempting_to_withhold(problem)[:, :, None] & (ceiling > 0)
    supply = by_arrival(problem, largest[:, :, None]).cumsum(axis=1)
    total = np.maximum(needs.need, 0).sum(axis=1, keepdims=True) + problem.final_stock[:, None, None]
    hoards = (holding_rates(problem).sum(axis=1) < 0) | (problem.stock_value > problem.unit_cost.min(axis=1))
    most_left = np.where(
        hoards[:, None, None], supply, np.minimum(supply, total + largest.max(axis=1)[:, None, None])
    )
    most_left = np.minimum(most_left, problem.capacity[:, None, None])
    runs_out = programme.columns(where, upper=1, whole=True)
    only_if_out = programme.rows(where, upper=0)
    programme.add(only_if_out, stock.unmet)
    programme.add(only_if_out, runs_out, -ceiling)
    none_left = programme.rows(where, upper=most_left)
    programme.add(none_left, stock.left)
    programme.add(none_left, runs_out, most_left)


def add_goals(model: OrderModel, needs: Needs, stock: StockModel) -> Ints:
    """Returns the columns for the shares by which the goals are missed, which start fixed at 0."""
    problem, programme = model.problem, model.programme
    counted = counted_demand(problem, needs)
    has_rate, has_final = (problem.fill_rate > 0) & (counted > 0), problem.final_stock > 0
    missed = programme.columns(np.array([has_rate, has_final]), upper=0)
    closing = programme.rows(has_final, lower=problem.final_stock - needs.spare @ needs.weights)
    programme.add(closing[:, None], stock.left[:, -1], needs.weights)
    programme.add(closing, missed[1], problem.final_stock)

    # Of a backlog, only the period's own demand counts against the rate: short = min(unmet, demand).
    ceiling, short = most_unmet(problem, needs), stock.unmet.copy()
    counts = (has_rate[:, None] & problem.reachable)[:, :, None] & (needs.demand > 0)
    capped = counts & (ceiling > needs.demand * (1 + 1e-9)) & (problem.fill_rate < 1)[:, None, None]
    if needs.need.shape[2] == 1:
        part = programme.columns(capped, upper=needs.demand, unit=model.unit[:, None, None])
        all_short = programme.columns(capped, upper=1, whole=True)
        for column, factor, other in ((stock.unmet, ceiling - needs.demand, -1), (ABSENT, -needs.demand, 0)):
            at_least = programme.rows(capped, lower=0)
            programme.add(at_least, part)
            programme.add(at_least, column, other)
            programme.add(at_least, all_short, factor)
        short[capped] = part[capped]
    served = programme.rows(has_rate, upper=(1 - problem.fill_rate) * counted)
    programme.add(served[:, None, None], short, counts * needs.weights)
    programme.add(served, missed[0], -counted)
    return missed[missed != ABSENT]


def add_sourcing(model: OrderModel, needs: Needs, stock: StockModel) -> None:
    """Tighten the relaxation with a column for "ordered in t for the need of u" (Krarup and Bilde), which
    is at most that need, and only if the order is placed. For lost sales and one scenario."""
    problem, programme, need = model.problem, model.programme, needs.need[:, :, 0]
    rows = np.flatnonzero(~problem.backorder & (model.placed != ABSENT).any(axis=1))
    serves = (model.quantity[rows] != ABSENT)[:, :, None] & (need[rows] > 0)[:, None, :]
    serves &= problem.arrival[rows, :, None] <= np.arange(problem.horizon)
    share = programme.columns(serves, unit=model.unit[rows, None, None])
    if_placed = programme.rows(serves & (model.placed[rows] != ABSENT)[:, :, None], upper=0)
    programme.add(if_placed, share)
    programme.add(if_placed, model.placed[rows, :, None], -need[rows, None, :])
    within_order = programme.rows(serves.any(axis=2), upper=0)
    programme.add(within_order[:, :, None], share)
    programme.add(within_order, model.quantity[rows], -1)
    met = programme.rows(need[rows] > 0, lower=need[rows], upper=need[rows])
    programme.add(met[:, None, :], share)
    programme.add(met, stock.unmet[rows, :, 0])
