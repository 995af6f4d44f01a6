"""The dynamic lot-size model of Wagner and Whitin (1958)."""

from typing import Literal

import numpy as np

from domain.arrays import Floats
from domain.control import Control
from domain.demand.distribution import DemandDistribution
from domain.errors import InvalidInput
from domain.inventory.assessment.breaches import order_breaches
from domain.inventory.contract import Method, Search, Solution
from domain.inventory.ordering.sizes import tidy_orders, up_to_multiple
from domain.inventory.planners.common.clashes import clash_notices
from domain.inventory.planners.common.evaluated_plan import evaluate_plan
from domain.inventory.planners.common.net_requirements import NetRequirements, net_requirements
from domain.inventory.problem import Problem
from domain.inventory.problem.calendar import at_arrival
from domain.inventory.simulation.simulator import repair
from domain.inventory.support import BASIC_TERMS
from domain.schema import Notice


class WagnerWhitin(Method):
    """The cheapest way to meet all mean demand, product by product. It knows no limits on an order, so it
    refuses if its plan would break one."""

    supported_terms = BASIC_TERMS

    name: Literal["wagner_whitin"] = "wagner_whitin"
    """The method's name."""

    def solve(self, problem: Problem, distribution: DemandDistribution, search: Search) -> Solution:
        requirements = net_requirements(problem, distribution.mean)
        orders = tidy_orders(
            problem, _cheapest_lots(problem, _in_packs(problem, requirements), search.control)
        )
        for breach in order_breaches(problem, orders, distribution.mean)[:1]:
            whose = f" for {breach.product}" if breach.product else ""
            raise InvalidInput(
                f"`wagner_whitin` cannot honour `{breach.term}`{whose}. On {breach.date}: {breach.detail} "
                "Use `exact`.",
                "/method",
            )
        crowded = (orders - repair(problem, distribution.mean, orders) > 1e-6 * orders).any(axis=1)
        for row in np.flatnonzero(crowded)[:1]:
            raise InvalidInput(
                f"`wagner_whitin` cannot honour `capacity` for {problem.products[row]}: its lots leave no "
                "room for an open order. Use `exact`.",
                "/method",
            )
        warnings = clash_notices(problem, requirements, evaluate_plan(problem, requirements, orders))
        if any(problem.fleets[fleet].vehicle.cost for fleet in set(problem.fleet[problem.fleet >= 0])):
            detail = "`wagner_whitin` pays for vehicles but does not plan for them. `exact` does."
            warnings.append(Notice(code="transport_not_optimised", detail=detail))
        return Solution(orders, warnings=warnings)


def _in_packs(problem: Problem, requirements: NetRequirements) -> Floats:
    """Product × period: what new orders must supply, in whole packs, from the first arrival on."""
    reachable, need = problem.reachable, requirements.need[:, :, 0]
    total = np.where(reachable | problem.backorder[:, None], need, 0).cumsum(axis=1)
    total[:, -1] += np.maximum(problem.final_stock - requirements.spare[:, 0], 0)
    total = np.maximum.accumulate(np.maximum(total, 0) * reachable, axis=1)
    return np.diff(up_to_multiple(total, problem.pack_size[:, None]), axis=1, prepend=0)


def _cheapest_lots(problem: Problem, required: Floats, control: Control) -> Floats:
    """F(u) = min over orders that arrive by u of F(arrival − 1) + the cost of supplying arrival to u."""
    count, periods = required.shape
    rows, held_to = np.arange(count), problem.holding_cost.cumsum(axis=1) - problem.holding_cost
    arrival = np.minimum(problem.arrival, periods - 1)
    rate = problem.unit_cost - at_arrival(problem, held_to)
    least, source = np.zeros((count, periods + 1)), np.full((count, periods), -1)
    lots = np.full((count, periods), np.inf)
    for period in range(periods):
        control.report(period / periods)
        opens = problem.can_order & (arrival == period)
        lots = np.where(opens, least[:, period, None] + problem.order_cost, lots)
        lots += required[:, period, None] * (rate + held_to[:, period, None])
        # Of equally cheap lots the latest wins, since it holds less.
        cheapest = lots.min(axis=1, keepdims=True)
        latest = periods - 1 - (lots <= cheapest + 1e-12 * np.abs(cheapest))[:, ::-1].argmax(axis=1)
        wanted = required[:, period] > 0
        least[:, period + 1] = np.where(wanted, cheapest[:, 0], least[:, period])
        source[:, period] = np.where(wanted, latest, -1)
    orders, current = np.zeros((count, periods)), np.full(count, -1)
    for period in reversed(range(periods)):
        current = np.where((current >= 0) & (arrival[rows, current] <= period), current, source[:, period])
        orders[rows, current] += required[:, period]
    return orders
