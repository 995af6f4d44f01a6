"""Asks a method for a site's orders: which products it gets, and what it may still order today."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from domain.arrays import Flags, Floats, Ints
from domain.demand.distribution import DemandDistribution
from domain.inventory.contract import Method, Search, Solution
from domain.inventory.ledger import run_ledger
from domain.inventory.problem import Problem
from domain.inventory.sizes import without_dust


def among(problem: Problem, products: Collection[str | None]) -> Flags:
    return np.array([product in products for product in problem.products], dtype=bool)


def closed_today(problem: Problem, settled: Flags) -> Problem:
    can_order = problem.can_order.copy()
    can_order[settled, 0] = False
    return replace(problem, can_order=can_order)


def decide(
    method: Method, problem: Problem, distribution: DemandDistribution, plannable: Flags, search: Search
) -> Solution:
    """The method's solution for the `plannable` products. The others get no orders."""
    rows = np.flatnonzero(plannable & problem.can_order.any(axis=1))
    orders = np.zeros(problem.price.shape)
    if not len(rows):
        return Solution(orders)
    solution = method.solve(problem.take(rows), distribution.take(rows), search)
    orders[rows] = without_dust(solution.orders)
    findings = solution.findings
    if findings.bound is not None and len(rows) < len(orders):
        # The bound has to speak of the same products as the totals do.
        profits = run_ledger(problem, orders, distribution.mean[:, :, None]).product_profit[:, 0]
        findings = findings.model_copy(update={"bound": findings.bound + np.delete(profits, rows).sum()})
    if (react := solution.react) is None:
        return replace(solution, orders=orders, findings=findings)

    def react_for_all(asked: Ints, demand: Floats) -> Floats:
        planned, reactions = np.isin(asked, rows), np.zeros(demand.shape)
        if planned.any():
            reactions[planned] = react(np.searchsorted(rows, asked[planned]), demand[planned])
        return reactions

    return replace(solution, orders=orders, findings=findings, react=react_for_all)


def remainder(solution: Solution) -> Solution:
    """What is left of a solution once its first period's orders have been placed."""

    def later(orders: Floats) -> Floats:
        orders = orders.copy()
        orders[:, 0] = 0
        return orders

    react = solution.react
    return Solution(
        later(solution.orders),
        react=None if react is None else lambda rows, demand: later(react(rows, demand)),
        warnings=solution.warnings,
        method=solution.method,
    )
