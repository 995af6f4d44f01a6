"""The stock side of the programme: balances, capacity and targets, in every scenario."""

from dataclasses import dataclass

import numpy as np

from domain.arrays import Flags, Floats, Ints
from domain.inventory.planners.common.evaluated_plan import counted_demand
from domain.inventory.planners.common.net_requirements import (
    NetRequirements,
    holding_rates,
    idle_costs,
    shortage_rates,
)
from domain.inventory.planners.mip.model import ABSENT
from domain.inventory.planners.mip.order_model import OrderModel
from domain.inventory.problem import Problem
from domain.inventory.problem.calendar import by_arrival


@dataclass(frozen=True, eq=False)
class StockModel:
    """Columns are product × period × scenario."""

    left: Ints
    unmet: Ints


def most_unmet(problem: Problem, requirements: NetRequirements) -> Floats:
    return np.maximum(
        np.where(problem.backorder[:, None, None], requirements.need.cumsum(axis=1), requirements.need), 0
    )


def add_balances(model: OrderModel, requirements: NetRequirements) -> StockModel:
    """left_t − unmet_t = left_{t−1} − [backorder] unmet_{t−1} + delivered_t − need_t."""
    problem, mip, unit = model.problem, model.mip, model.unit[:, None, None]
    everywhere, ceiling = np.ones(requirements.need.shape, dtype=bool), most_unmet(problem, requirements)
    left = mip.columns(everywhere, gain=-holding_rates(problem)[:, :, None] * requirements.weights, unit=unit)
    unmet = mip.columns(
        ceiling > 0,
        gain=-shortage_rates(problem)[:, :, None] * requirements.weights,
        upper=ceiling,
        unit=unit,
    )
    balance = mip.rows(everywhere, lower=requirements.need, upper=requirements.need)
    model.add_deliveries(balance)
    mip.add(balance, left, -1)
    mip.add(balance, unmet)
    mip.add(balance[:, 1:], left[:, :-1])
    mip.add(balance[:, 1:], unmet[:, :-1], -1.0 * problem.backorder[:, None, None])
    mip.offset += float((requirements.idle_profit + idle_costs(problem, requirements)).sum())
    return StockModel(left, unmet)


def add_capacity(model: OrderModel, requirements: NetRequirements, stock: StockModel) -> None:
    fits = model.mip.rows(np.isfinite(requirements.room), upper=requirements.room)
    model.add_deliveries(fits)
    model.mip.add(fits[:, 1:], stock.left[:, :-1])


def withholding_may_pay(problem: Problem) -> Flags:
    """Product × period: turning a customer away while there is stock might pay later."""
    shortage, holding = shortage_rates(problem), holding_rates(problem)
    value, may_pay = np.zeros(len(shortage)), np.zeros(shortage.shape, dtype=bool)
    for period in reversed(range(problem.horizon)):
        kept = np.where(problem.backorder, 0, value) - holding[:, period]
        may_pay[:, period] = kept > shortage[:, period] + 1e-12 * np.abs(kept)
        value = np.maximum(kept, shortage[:, period])
    return may_pay | (problem.final_stock > 0)[:, None]


def forbid_withholding(
    model: OrderModel, requirements: NetRequirements, stock: StockModel, largest: Floats
) -> None:
    """The ledger sells whatever it can, so a period ends with stock or with unmet demand, never both."""
    problem, mip = model.problem, model.mip
    ceiling = most_unmet(problem, requirements)
    where = withholding_may_pay(problem)[:, :, None] & (ceiling > 0)
    supply = by_arrival(problem, largest[:, :, None]).cumsum(axis=1)
    total = np.maximum(requirements.need, 0).sum(axis=1, keepdims=True) + problem.final_stock[:, None, None]
    speculates = (holding_rates(problem).sum(axis=1) < 0) | (
        problem.closing_value > problem.unit_cost.min(axis=1)
    )
    most_left = np.where(
        speculates[:, None, None], supply, np.minimum(supply, total + largest.max(axis=1)[:, None, None])
    )
    most_left = np.minimum(most_left, problem.capacity[:, None, None])
    runs_out = mip.columns(where, upper=1, whole=True)
    only_if_out = mip.rows(where, upper=0)
    mip.add(only_if_out, stock.unmet)
    mip.add(only_if_out, runs_out, -ceiling)
    none_left = mip.rows(where, upper=most_left)
    mip.add(none_left, stock.left)
    mip.add(none_left, runs_out, most_left)


def add_targets(model: OrderModel, requirements: NetRequirements, stock: StockModel) -> Ints:
    """Returns the columns for the shares by which the targets are missed, which start fixed at 0."""
    problem, mip = model.problem, model.mip
    counted = counted_demand(problem, requirements)
    has_rate, has_final = (problem.fill_rate > 0) & (counted > 0), problem.final_stock > 0
    missed = mip.columns(np.array([has_rate, has_final]), upper=0)
    closing = mip.rows(has_final, lower=problem.final_stock - requirements.spare @ requirements.weights)
    mip.add(closing[:, None], stock.left[:, -1], requirements.weights)
    mip.add(closing, missed[1], problem.final_stock)

    # Of a backlog, only the period's own demand counts against the rate: short = min(unmet, demand).
    ceiling, short = most_unmet(problem, requirements), stock.unmet.copy()
    counts = (has_rate[:, None] & problem.reachable)[:, :, None] & (requirements.demand > 0)
    capped = counts & (ceiling > requirements.demand * (1 + 1e-9))
    if requirements.need.shape[2] == 1:
        part = mip.columns(capped, upper=requirements.demand, unit=model.unit[:, None, None])
        all_short = mip.columns(capped, upper=1, whole=True)
        for column, factor, other in (
            (stock.unmet, ceiling - requirements.demand, -1),
            (ABSENT, -requirements.demand, 0),
        ):
            at_least = mip.rows(capped, lower=0)
            mip.add(at_least, part)
            mip.add(at_least, column, other)
            mip.add(at_least, all_short, factor)
        short[capped] = part[capped]
    served = mip.rows(has_rate, upper=(1 - problem.fill_rate) * counted)
    mip.add(served[:, None, None], short, counts * requirements.weights)
    mip.add(served, missed[0], -counted)
    return missed[missed != ABSENT]


def add_sourcing(model: OrderModel, requirements: NetRequirements, stock: StockModel) -> None:
    """Tighten the relaxation with a column for "ordered in t for the need of u" (Krarup and Bilde), which
    is at most that need, and only if the order is placed. For lost sales and one scenario."""
    problem, mip, need = model.problem, model.mip, requirements.need[:, :, 0]
    rows = np.flatnonzero(~problem.backorder & (model.placed != ABSENT).any(axis=1))
    serves = (model.quantity[rows] != ABSENT)[:, :, None] & (need[rows] > 0)[:, None, :]
    serves &= problem.arrival[rows, :, None] <= np.arange(problem.horizon)
    share = mip.columns(serves, unit=model.unit[rows, None, None])
    if_placed = mip.rows(serves & (model.placed[rows] != ABSENT)[:, :, None], upper=0)
    mip.add(if_placed, share)
    mip.add(if_placed, model.placed[rows, :, None], -need[rows, None, :])
    within_order = mip.rows(serves.any(axis=2), upper=0)
    mip.add(within_order[:, :, None], share)
    mip.add(within_order, model.quantity[rows], -1)
    met = mip.rows(need[rows] > 0, lower=need[rows], upper=need[rows])
    mip.add(met[:, None, :], share)
    mip.add(met, stock.unmet[rows, :, 0])
