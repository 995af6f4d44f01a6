"""Every planning method that a request can name, and how one is asked for orders."""

from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from domain.arrays import Flags, Floats, Ints
from domain.choices import by_name, name_or_object
from domain.demand.distribution import DemandDistribution
from domain.inventory.contract import Method, Search, Solution
from domain.inventory.ledger import run_ledger
from domain.inventory.ordering.sizes import tidy_orders
from domain.inventory.planners.auto.method import AutoMethod
from domain.inventory.planners.exact.method import Exact
from domain.inventory.planners.patterns.method import Hominv, Sominv
from domain.inventory.planners.stochastic.method import Stochastic
from domain.inventory.planners.textbook import EoqMethod, OrderUpToMethod
from domain.inventory.planners.wagner_whitin import WagnerWhitin
from domain.inventory.problem import Problem

_Union = AutoMethod | Exact | Stochastic | Hominv | Sominv | WagnerWhitin | EoqMethod | OrderUpToMethod
AnyMethod = Annotated[_Union, Field(discriminator="name"), name_or_object(_Union, "method")]
METHODS: dict[str, type[Method]] = by_name(_Union)


def decide(
    method: Method, problem: Problem, distribution: DemandDistribution, plannable: Flags, search: Search
) -> Solution:
    """The method's solution for the `plannable` products. The others get no orders."""
    method.refuse_unsupported(problem.stated_terms)
    rows = np.flatnonzero(plannable & problem.can_order.any(axis=1))
    orders = np.zeros(problem.price.shape)
    if not len(rows):
        return Solution(orders)
    part = problem.take(rows)
    solution = method.solve(part, distribution.take(rows), search)
    orders[rows] = tidy_orders(part, solution.orders)
    findings = solution.findings
    if findings.bound is not None and len(rows) < len(orders):
        # The bound has to speak of the same products as the totals do.
        profits = run_ledger(problem, orders, distribution.mean[:, :, None]).product_profit[:, 0]
        findings = findings.model_copy(update={"bound": findings.bound + np.delete(profits, rows).sum()})
    if (rollout := solution.rollout) is None:
        return replace(solution, orders=orders, findings=findings)

    def rollout_for_all(asked: Ints, demand: Floats) -> Floats:
        planned, placed = np.isin(asked, rows), np.zeros(demand.shape)
        if planned.any():
            placed[planned] = rollout(np.searchsorted(rows, asked[planned]), demand[planned])
        return placed

    return replace(solution, orders=orders, findings=findings, rollout=rollout_for_all)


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
    )
