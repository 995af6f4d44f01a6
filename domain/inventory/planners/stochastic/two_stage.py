"""The two-stage programme: orders first, then stock and shortage in each scenario (Rojas et al. 2019, 3.1).

With X the cumulative supply and D a scenario's cumulative need, the second stage has a closed form. The
deficit is Λ_t = (D_t − X_t)⁺ for backorders and max over u ≤ t of (D_u − X_u)⁺ for lost sales, and the stock
is X_t − D_t + Λ_t. Profit is thus linear in X and in θ_t = E Λ_t, which is convex in X.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from domain.arrays import Flags, Floats, Ints
from domain.inventory.ordering.prices import purchase_cost
from domain.inventory.planners.common.evaluated_plan import EvaluatedPlan
from domain.inventory.planners.common.net_requirements import (
    NetRequirements,
    holding_rates,
    net_requirements,
    shortage_rates,
)
from domain.inventory.planners.common.order_bounds import useful_orders, without_early_orders
from domain.inventory.planners.mip.deterministic import typical_quantities
from domain.inventory.planners.mip.model import ABSENT
from domain.inventory.planners.mip.order_model import OrderModel, order_model
from domain.inventory.planners.stochastic.reduction import WeightedScenarios
from domain.inventory.problem import Problem
from domain.inventory.problem.calendar import by_arrival

# Targets are aimed at with this margin, because the scenarios only approximate the paths that judge them.
TARGET_MARGIN = 2e-3


@dataclass(frozen=True, eq=False)
class Tangent:
    """E Λ_t ≥ intercept_t − Σ over scenarios of slope × X_at, with equality at the supply it was taken at."""

    value: Floats  # product × period
    intercept: Floats  # product × period
    at: Ints  # product × period × scenario: the column of X
    slope: Floats  # product × period × scenario


@dataclass(frozen=True, eq=False)
class TwoStage:
    model: OrderModel
    scenarios: WeightedScenarios
    owed: Floats
    """Product × period × scenario: D."""
    supply: Ints
    deficit: Ints
    """The columns of X and θ. Nothing holds θ up until `add_extensive_form` or cuts do."""
    exact: bool
    """Whether the programme is the ledger's own problem, so that its bound holds."""

    def tangent(self, supply: Floats, owed: Floats | None = None) -> Tangent:
        owed = self.owed if owed is None else owed
        gap, period = owed - supply[:, :, None], np.arange(supply.shape[1])[:, None]
        deficit = np.where(
            self.model.problem.backorder[:, None, None], gap, np.maximum.accumulate(gap, axis=1)
        )
        at = np.maximum.accumulate(np.where(gap >= deficit, period, 0), axis=1)
        slope = (deficit > 0) * self.scenarios.weights[:, None, :]
        intercept = (slope * np.take_along_axis(owed, at, axis=1)).sum(axis=2)
        return Tangent(
            (slope * deficit).sum(axis=2),
            intercept,
            self.supply[np.arange(len(at))[:, None, None], at],
            slope,
        )

    def cuts(self, tangent: Tangent, where: Flags) -> csr_array:
        """The left sides of θ_t + Σ slope × X_at ≥ intercept_t."""
        columns = np.column_stack([self.deficit[where], tangent.at[where]])
        values = np.column_stack([np.ones(len(columns)), tangent.slope[where]])
        rows, terms = np.nonzero(values)
        shape = len(columns), len(self.model.mip.gain)
        return csr_array((values[rows, terms], (rows, columns[rows, terms])), shape=shape)


def cumulative_supply(problem: Problem, orders: Floats) -> Floats:
    return by_arrival(problem, orders[:, :, None])[:, :, 0].cumsum(axis=1)


def two_stage(
    problem: Problem, scenarios: WeightedScenarios, on_mean: NetRequirements, known: EvaluatedPlan
) -> TwoStage:
    """Where θ enters with the wrong sign (a price that rises, `final_stock`), its tangent at the known plan
    stands in for it. That understates profit and stock elsewhere, so a better answer is a better plan."""
    requirements = net_requirements(problem, scenarios.demand)
    largest = without_early_orders(problem, np.maximum(useful_orders(problem, requirements), known.orders))
    largest = np.maximum(largest, known.orders)
    model = order_model(problem, largest, typical_quantities(requirements, largest), problem.pack_size > 0)
    mip, unit, everywhere = model.mip, model.unit[:, None], np.ones(largest.shape, dtype=bool)
    holding, rates = holding_rates(problem), shortage_rates(problem) + holding_rates(problem)
    rates[:, :-1] -= shortage_rates(problem)[:, 1:] * ~problem.backorder[:, None]
    rates[np.abs(rates) < 1e-12 * problem.price] = 0
    supply = mip.columns(everywhere, gain=-holding, unit=unit)
    adds_up = mip.rows(everywhere, lower=0, upper=0)
    model.add_deliveries(adds_up[:, :, None])
    mip.add(adds_up, supply, -1)
    mip.add(adds_up[:, 1:], supply[:, :-1])
    deficit = mip.columns(everywhere, gain=-np.maximum(rates, 0), unit=unit)
    has_target = problem.has_target
    exact = not ((rates < 0).any() or has_target.any() or np.isfinite(problem.capacity).any())
    stage = TwoStage(model, scenarios, requirements.need.cumsum(axis=1), supply, deficit, exact)

    supplied = cumulative_supply(problem, known.orders)
    tangent = stage.tangent(supplied)
    np.add.at(mip.gain, tangent.at, np.minimum(rates, 0)[:, :, None] * tangent.slope)
    # The constant is whatever makes the programme agree with the ledger on the known plan.
    outlay = (purchase_cost(known.orders, problem.unit_cost) + (known.orders > 0) * problem.order_cost).sum()
    mip.offset = known.profit + outlay + known.transport.sum() + (np.maximum(rates, 0) * tangent.value).sum()
    mip.offset -= (mip.gain[supply] * supplied).sum()
    _add_capacity(stage, on_mean)
    _add_targets(stage, known, supplied, tangent)
    return stage


def add_extensive_form(stage: TwoStage) -> None:
    deficits = _add_deficits(stage, stage.owed, stage.scenarios.weights[:, None, :] > 0)
    mip = stage.model.mip
    expected = mip.rows(stage.deficit != ABSENT, lower=0)
    mip.add(expected, stage.deficit)
    mip.add(expected[:, :, None], deficits, -stage.scenarios.weights[:, None, :])


def _add_deficits(stage: TwoStage, owed: Floats, where: Flags) -> Ints:
    mip, where = stage.model.mip, np.broadcast_to(where, owed.shape)
    deficits = mip.columns(where, unit=stage.model.unit[:, None, None])
    covers = mip.rows(where & (owed > 0), lower=owed)
    mip.add(covers, deficits)
    mip.add(covers, stage.supply[:, :, None])
    stays_lost = mip.rows(where[:, 1:] & ~stage.model.problem.backorder[:, None, None], lower=0)
    mip.add(stays_lost, deficits[:, 1:])
    mip.add(stays_lost, deficits[:, :-1], -1)
    return deficits


def _add_capacity(stage: TwoStage, on_mean: NetRequirements) -> None:
    """Every delivery fits under mean demand: X_t − D_{t−1} + Λ_{t−1} ≤ room_t."""
    mip, limited, owed = stage.model.mip, np.isfinite(on_mean.room), on_mean.need.cumsum(axis=1)
    deficits = _add_deficits(stage, owed, limited)
    fits = mip.rows(limited, upper=on_mean.room + owed - on_mean.need)
    mip.add(fits, stage.supply[:, :, None])
    mip.add(fits[:, 1:], deficits[:, :-1])


def _add_targets(stage: TwoStage, known: EvaluatedPlan, supplied: Floats, tangent: Tangent) -> None:
    """Each target moves from where the ledger puts the known plan by what the scenarios say changes."""
    problem, mip, scenarios = stage.model.problem, stage.model.mip, stage.scenarios
    counted = (scenarios.mean_of(scenarios.demand) * problem.reachable).sum(axis=1)
    by_unit = (problem.price + problem.shortage_cost + problem.unit_cost + problem.holding_cost).sum(axis=1)
    fixed = problem.order_cost.max(axis=1) + problem.trip_cost
    penalty = 10 * by_unit + 1e3 * fixed / stage.model.unit + 1e-6

    has_rate, waits = (problem.fill_rate > 0) & (counted > 0), problem.backorder[:, None]
    # Of a backlog, the part that is older than the period does not count: short = Λ − (Λ − demand)⁺.
    older = stage.tangent(supplied, stage.owed - scenarios.demand)
    counts = np.where(waits, problem.reachable, np.arange(problem.horizon) == problem.horizon - 1)
    at_known = (counts * (tangent.value + waits * (older.intercept - older.value))).sum(axis=1)
    spare = (known.fill_rate - problem.fill_rate - TARGET_MARGIN * (1 - problem.fill_rate)) * counted
    served = mip.rows(has_rate, upper=at_known + spare)
    mip.add(served[:, None], stage.deficit, counts)
    mip.add(served[:, None, None], older.at, (counts * waits)[:, :, None] * older.slope)
    mip.add(served, mip.columns(has_rate, gain=-penalty, unit=stage.model.unit), -1)

    has_final = problem.final_stock > 0
    at_known = supplied[:, -1] + tangent.value[:, -1] - tangent.intercept[:, -1]
    closing = mip.rows(
        has_final, lower=at_known + problem.final_stock * (1 + TARGET_MARGIN) - known.final_stock
    )
    mip.add(closing, stage.supply[:, -1])
    mip.add(closing[:, None], tangent.at[:, -1], -tangent.slope[:, -1])
    mip.add(closing, mip.columns(has_final, gain=-penalty, unit=stage.model.unit))
