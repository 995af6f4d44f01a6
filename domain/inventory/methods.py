"""Every planning method that a request can name, and how one is asked for orders."""

from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from domain.arrays import Flags, Floats, Ints
from domain.choices import by_name, name_or_object
from domain.demand.distribution import DemandDistribution
from domain.inventory.assessment.suppliers import top_ups_for_known_demand
from domain.inventory.contract import Method, Search, Solution
from domain.inventory.inputs.lead_days import between_deliveries, by_delivery, later_shares
from domain.inventory.ledger import on_mean_demand
from domain.inventory.ordering.prices import invoices
from domain.inventory.ordering.sizes import TOLERANCE, readable_orders, tidy_orders
from domain.inventory.ordering.vendors import below_minimum, fees, order_values
from domain.inventory.planners.auto.method import AutoMethod
from domain.inventory.planners.exact.method import Exact
from domain.inventory.planners.patterns.method import Hominv, Sominv
from domain.inventory.planners.stochastic.method import Stochastic
from domain.inventory.planners.textbook import EoqMethod, OrderUpToMethod
from domain.inventory.planners.wagner_whitin import WagnerWhitin
from domain.inventory.problem import NEVER, Problem
from domain.inventory.problem.horizon import lengthened

_Union = AutoMethod | Exact | Stochastic | Hominv | Sominv | WagnerWhitin | EoqMethod | OrderUpToMethod
AnyMethod = Annotated[_Union, Field(discriminator="name"), name_or_object(_Union, "method")]
METHODS: dict[str, type[Method]] = by_name(_Union)
# Under uncertain demand, an order with no pack is rounding error below this share of its row's largest.
DUST = 1e-5


def listable(method: Method, problem: Problem, distribution: DemandDistribution) -> Flags:
    """Product × period: the orders that a plan may list. They arrive within the horizon. If they arrive
    while demand is still known, they may also be due today, or be part of a supplier's order that does."""
    allowed = problem.can_order.copy()
    if method.looks_ahead(distribution):
        foreseen = problem.order_allowed & (problem.arrival < distribution.longest.timeline.length)
        for index in range(len(problem.vendors)):
            own = problem.vendor == index
            allowed[own] = foreseen[own] & allowed[own].any(axis=0)
        allowed[:, 0] = foreseen[:, 0]
    return allowed


def decide(
    method: Method, problem: Problem, distribution: DemandDistribution, plannable: Flags, search: Search
) -> Solution:
    """The method's solution over the horizon for the `plannable` products. The others get no orders."""
    method.refuse_unsupported(problem.stated_terms)
    listed = listable(method, problem, distribution)
    rows = np.flatnonzero(plannable & problem.over_sources(np.maximum, listed.max(axis=1)))
    orders, next_arrival = np.zeros(problem.price.shape), np.full(len(plannable), NEVER)
    if not len(rows):
        return Solution(orders)
    part = problem.take(rows)
    solution = _solved(method, part, distribution.take(rows), search)
    kept = solution.orders[:, : problem.horizon] * listed[rows]
    orders[rows] = _rounded(part, kept, distribution.certain)
    top_ups = np.zeros(orders.shape)
    if solution.top_ups is not None:
        top_ups[rows] = readable_orders(
            replace(part, min_order=0 * part.min_order), solution.top_ups[:, : problem.horizon]
        )
    elif distribution.certain:
        top_ups = top_ups_for_known_demand(problem, orders, distribution.mean)
    unlisted = solution.orders > 0
    unlisted[:, : problem.horizon] &= ~listed[rows]
    next_arrival[rows] = np.where(unlisted, lengthened(part, unlisted.shape[1]).arrival, NEVER).min(axis=1)
    findings = solution.findings
    if findings.bound is not None and len(rows) < len(orders):
        # The bound has to speak of the same products as the totals do.
        profits = on_mean_demand(problem, orders, distribution.mean).product_profit[:, 0]
        findings = findings.model_copy(update={"bound": findings.bound + np.delete(profits, rows).sum()})
    solution = replace(solution, orders=orders, findings=findings, top_ups=top_ups, next_arrival=next_arrival)
    if (rollout := solution.rollout) is None:
        return solution

    def rollout_for_all(asked: Ints, demand: Floats) -> Floats:
        planned, placed = np.isin(asked, rows), np.zeros(demand.shape)
        if planned.all():
            return rollout(np.searchsorted(rows, asked), demand)
        if planned.any():
            placed[planned] = rollout(np.searchsorted(rows, asked[planned]), demand[planned])
        return placed

    return replace(solution, rollout=rollout_for_all)


def _rounded(problem: Problem, orders: Floats, certain: bool) -> Floats:
    """Rounding must not lose a price break or a waived fee, and no supplier's order may be left too small."""
    tidy = tidy_orders(problem, orders)
    is_dust = (tidy < DUST * tidy.max(axis=1, keepdims=True)) & (problem.pack_size == 0)[:, None]
    rounded = tidy if certain else readable_orders(problem, orders * ~is_dust)
    if problem.price_breaks.size:
        dearer = invoices(problem, rounded) * tidy > invoices(problem, tidy) * rounded * (1 + TOLERANCE)
        rounded = np.where(dearer, tidy, rounded)
    if not problem.vendors:
        return rounded

    def by_row(flags: Flags) -> Flags:
        return flags[problem.vendor] & (problem.vendor >= 0)[:, None]

    charged, waived = (fees(problem, *order_values(problem, each)) for each in (rounded, tidy))
    rounded = np.where(by_row(below_minimum(problem, rounded) | (charged > waived)), tidy, rounded)
    return rounded * ~by_row(below_minimum(problem, rounded))


def _solved(method: Method, problem: Problem, distribution: DemandDistribution, search: Search) -> Solution:
    """Methods know only whole periods, so a lead time in days is restated for them."""
    if not problem.lead_days.any():
        return method.solve(problem, distribution, search)
    restated, moved = by_delivery(problem, distribution)
    solution = method.solve(restated, moved, search)
    rollout, share = solution.rollout, later_shares(problem)

    def restated_rollout(rows: Ints, demand: Floats) -> Floats:
        assert rollout is not None
        longer = np.pad(demand, ((0, 0), (0, restated.horizon - problem.horizon), (0, 0)), "edge")
        return rollout(rows, between_deliveries(longer, share[rows]))[:, : problem.horizon]

    # A bound on the restated problem is none on this one.
    findings = solution.findings.model_copy(update={"bound": None, "gap": None})
    return replace(solution, findings=findings, rollout=rollout and restated_rollout)


def remainder(solution: Solution) -> Solution:
    """What is left of a solution once its first period's orders have been placed."""

    def later(orders: Floats) -> Floats:
        orders = orders.copy()
        orders[:, 0] = 0
        return orders

    rollout = solution.rollout
    return Solution(
        later(solution.orders),
        rollout=None if rollout is None else lambda rows, demand: later(rollout(rows, demand)),
        warnings=solution.warnings,
        method=solution.method,
        top_ups=solution.top_ups,
        next_arrival=solution.next_arrival,
    )
