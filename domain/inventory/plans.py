"""The plan job: what to order, when and on which truck, with the profit and the risk to expect."""

import datetime
from dataclasses import replace
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from domain.arrays import Flags, Floats
from domain.control import Control
from domain.demand.periods import Frequency, Timeline
from domain.demand.request import Loaded
from domain.inventory.assessment.expiry import (
    Expiry,
    expiring_closing_stock,
    expiring_stock,
    too_much_to_sell,
)
from domain.inventory.assessment.order_lines import Order, VehicleLoad, list_loads, list_orders
from domain.inventory.assessment.outcome import Outcome, ProductOutcome, Totals, assess, assess_jointly, fixed
from domain.inventory.assessment.suppliers import (
    OpenOrderAdvice,
    SupplierOrder,
    advise_on_open_orders,
    list_supplier_orders,
)
from domain.inventory.assessment.warnings import cautions, late_arrivals, missed_targets
from domain.inventory.contract import Search, Solution
from domain.inventory.findings import Findings
from domain.inventory.inputs.assemble import assemble
from domain.inventory.inputs.checks import unplannable
from domain.inventory.inputs.instance import Instance, TradeRequest, planning_instance
from domain.inventory.methods import METHODS, AnyMethod, decide, listable, remainder
from domain.inventory.planners.auto.method import AutoMethod
from domain.inventory.problem.calendar import closed_today
from domain.inventory.support import stated_terms
from domain.inventory.terms import ProductTerms
from domain.limits import LONGEST_SEARCH_SECONDS
from domain.memory import release_free_memory
from domain.schema import Result


class PlanRequest(TradeRequest):
    """Demand, the terms of trade, and how to choose the orders."""

    method: AnyMethod = AutoMethod()
    """A method's name, or an object with `name` and options."""
    time_limit: float = Field(10, gt=0, le=LONGEST_SEARCH_SECONDS)
    """Seconds, after which a search returns the best plan that it has."""

    @model_validator(mode="after")
    def _something_to_plan(self) -> Self:
        self.method.refuse_unsupported(stated_terms(self, self.only), METHODS)
        if self.inline:
            unplannable(self.products, self.wanted_inline())
        return self


class Plan(Findings, Result):
    """Orders, and what to expect of them."""

    method: str
    """The method that made the orders. Where demand is certain, `auto` hands over to `exact`."""
    start: datetime.date
    """The first period. Its orders are the ones to place now."""
    frequency: Frequency
    """The length of a period."""
    horizon: int
    """How many periods are shown."""
    dates: list[datetime.date]
    """Each period's first day."""
    totals: Totals
    """What to expect if all these orders are placed as they stand, whatever sells meanwhile."""
    totals_if_replanned: Totals | None = None
    """What to expect if you plan again each period, so that later orders follow actual sales.
    Null for a method that does not allow for that."""
    profit_quantiles: dict[str, float]
    """Money by quantile level: the spread of `totals.profit` over the demand paths."""
    paths: int
    """How many demand paths the figures rest on. The method has seen none of them."""
    orders: list[Order]
    """By date: those that arrive within the horizon, and all that are due today. A product has at most one in
    a period from each of its sources."""
    supplier_orders: list[SupplierOrder] = Field(default_factory=list)
    """The same orders, added up for each supplier and period."""
    open_order_advice: list[OpenOrderAdvice] = Field(default_factory=list)
    """The open orders to chase, and those that are no longer needed."""
    loads: list[VehicleLoad]
    """What the vehicles bring, by period."""
    products: list[ProductOutcome]
    """Each product's projected stock, risk and totals."""


def make_plan(request: PlanRequest, loaded: Loaded, control: Control) -> Plan:
    return plan_for(request, planning_instance(request, loaded, control.part(0, 0.3)), loaded, control)


def plan_for(request: PlanRequest, instance: Instance, loaded: Loaded, control: Control) -> Plan:
    problem, distribution, paths = instance.problem, instance.distribution, instance.paths
    left_out = unplannable(request.products, set(problem.products))
    plannable = ~problem.among({notice.product for notice in left_out})
    solution = _solve(request, instance, plannable, problem.among(loaded.settled), control.part(0.3, 0.8))
    outcome, if_replanned = _assess(instance, solution, request.seed, control.part(0.8, 0.95))
    # Frees the method's tables before the result is built.
    solution = replace(solution, rollout=None)
    release_free_memory(problem.price.size)
    rows, names = np.flatnonzero(plannable), request.product_names
    warnings = [
        *left_out,
        *cautions(problem.take(rows), listable(request.method, problem, distribution)[rows]),
    ]
    expiry = Expiry(problem, distribution)
    warnings += [
        *solution.warnings,
        *late_arrivals(problem, solution.orders),
        *expiring_stock(outcome, expiry),
    ]
    if not request.method.looks_ahead(distribution):
        warnings += expiring_closing_stock(outcome, expiry, solution.orders)
    warnings += too_much_to_sell(outcome, solution.orders, warnings)
    warnings += missed_targets(outcome, solution.orders, warnings)
    orders = list_orders(
        problem, solution.orders, distribution, names, solution.next_arrival, solution.top_ups
    )
    release_free_memory(problem.price.size)
    return Plan(
        **dict(solution.findings),
        method=solution.method or request.method.name,
        start=problem.timeline.start,
        frequency=problem.timeline.frequency,
        horizon=problem.horizon,
        dates=problem.timeline.dates,
        totals=outcome.totals(),
        totals_if_replanned=if_replanned,
        profit_quantiles=outcome.profit_quantiles(),
        paths=paths,
        orders=orders,
        supplier_orders=list_supplier_orders(problem, solution.orders),
        open_order_advice=advise_on_open_orders(outcome, expiry, solution.orders, instance.terms),
        loads=list_loads(problem, solution.orders),
        products=outcome.products(distribution.mean, instance.models, names),
        warnings=[*instance.warnings, *warnings],
    )


def _assess(
    instance: Instance, solution: Solution, seed: int, control: Control
) -> tuple[Outcome, Totals | None]:
    """The outcome of the listed orders, and the totals if they are planned again each period."""
    problem, distribution, paths = instance.problem, instance.distribution, instance.paths
    orderings = [fixed(solution.orders)]
    if solution.rollout and not problem.coupled:
        orderings.append(solution.rollout)
    outcome, *replanned = assess(problem, distribution, orderings, paths, seed, control)
    if solution.rollout and problem.coupled:
        replanned = [assess_jointly(problem, distribution, solution.rollout, paths, seed)]
    return outcome, replanned[0].totals() if replanned else None


def _solve(
    request: PlanRequest, instance: Instance, plannable: Flags, settled: Flags, control: Control
) -> Solution:
    """A search that starts from today's placed orders can end elsewhere than the one that proposed them,
    and ask for more. So if they are just what the method proposes without them, its first plan stands."""
    problem, distribution = instance.problem, instance.distribution
    search = Search(request.time_limit, request.seed, control)
    terms = {each.product: each for each in instance.terms}
    placed = np.array([_placed_today(terms[product], problem.timeline) for product in problem.products])
    placed = placed * (problem.source_rank == 0)
    if not placed.any():
        return decide(request.method, closed_today(problem, settled), distribution, plannable, search)
    search = replace(search, control=control.part(0, 0.5))
    solution = decide(request.method, closed_today(problem, settled), distribution, plannable, search)
    if not solution.orders[:, 0].any():
        return solution
    earlier = [_before_today(each, problem.timeline) for each in instance.terms]
    before, _ = assemble(
        request.model_copy(update={"products": earlier}), distribution, request.closed_dates, request.country
    )
    search = replace(search, control=control.part(0.5, 1))
    first = decide(
        request.method,
        replace(before, on_hand=problem.on_hand, backlog=problem.backlog, luck=problem.luck),
        distribution,
        plannable,
        search,
    )
    return remainder(first) if _same(problem.pooled(first.orders[:, 0]), placed) else solution


def _same(proposed: Floats, placed: Floats) -> bool:
    return np.allclose(proposed, placed, rtol=1e-6, atol=0)


def _is_today(day: datetime.date | None, timeline: Timeline) -> bool:
    return day is not None and timeline.index_of(day) == 0


def _placed_today(terms: ProductTerms, timeline: Timeline) -> float:
    return sum(order.quantity for order in terms.open_orders or () if _is_today(order.order_date, timeline))


def _before_today(terms: ProductTerms, timeline: Timeline) -> ProductTerms:
    earlier = [order for order in terms.open_orders or () if not _is_today(order.order_date, timeline)]
    return terms.model_copy(update={"open_orders": earlier})
