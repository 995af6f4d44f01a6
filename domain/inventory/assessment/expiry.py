"""Stock that will expire unsold, also after the horizon, and orders that a shelf life rules out."""

from collections.abc import Sequence

import numpy as np

from domain.arrays import Floats
from domain.demand.distribution import DemandDistribution
from domain.inventory.assessment.outcome import Outcome
from domain.inventory.assessment.warnings import explained
from domain.inventory.ordering.sizes import smallest_orders
from domain.inventory.problem import Problem
from domain.inventory.problem.horizon import demand_over, lengthened
from domain.inventory.simulation.simulator import simulate
from domain.inventory.simulation.state import FixedOrders, on_time, opening_lots
from domain.inventory.support import SHELF_LIFE_TERMS
from domain.schema import Notice

# Stock that will expire is named from this share of the stock, and so many units, on.
EXPIRING_SHARE, LEAST_EXPIRING = 0.1, 0.5
# Certain demand is taken to repeat for a shelf life after the horizon, and for at most so many periods.
LONGEST_GUESS = 120


class Expiry:
    """Projects stock on mean demand, for as long as that is known. Arrays are row × last period on sale."""

    def __init__(self, problem: Problem, distribution: DemandDistribution) -> None:
        self.problem, self.mean = problem, distribution.mean
        if SHELF_LIFE_TERMS & problem.stated_terms.keys():
            guessed = min(int(problem.shelf_life.max()), LONGEST_GUESS) * distribution.certain
            length = max(distribution.longest.timeline.length, problem.horizon + guessed)
            self.problem = lengthened(problem, length)
            self.mean = demand_over(distribution, self.problem.horizon).mean
        self.without_orders = self.after(np.zeros(self.mean.shape))
        """The units of the opening stock and the open orders that expire even if nothing more is bought."""

    def after(self, orders: Floats) -> Floats:
        """The units that expire with these orders."""
        if not self.problem.perishes.any():
            return np.zeros(self.mean.shape)
        orders = np.pad(orders, ((0, 0), (0, self.problem.horizon - orders.shape[1])))
        scenarios = on_time(self.problem, self.mean[:, :, None])
        trace = simulate(self.problem, scenarios, FixedOrders(orders[:, :, None]))
        return _by_last_period(self.problem, trace.expired[:, :, 0])


def _by_last_period(problem: Problem, expired: Floats) -> Floats:
    """Where deliveries come in mid-period, a lot expires in the period after its last whole one."""
    return np.where(problem.lead_days[:, None] > 0, np.pad(expired, ((0, 0), (0, 1)))[:, 1:], expired)


def about(units: float) -> str:
    return f"About {units:,.{0 if units >= 10 else 1}f}"


def expiring_stock(outcome: Outcome, expiry: Expiry) -> list[Notice]:
    """A warning for each product with opening stock that will probably expire unsold."""
    problem, expired, notices = expiry.problem, expiry.without_orders.copy(), []
    if not problem.perishes.any():
        return []
    shown = np.s_[:, : outcome.problem.horizon]
    expired[shown] = np.maximum(expired[shown], _by_last_period(problem, outcome.expired))
    doomed = np.minimum(expired, opening_lots(problem)[:, :-1])
    units = doomed.sum(axis=1)
    for row in np.flatnonzero(units >= np.maximum(EXPIRING_SHARE * problem.on_hand, LEAST_EXPIRING)):
        detail = (
            f"{about(units[row])} of the {problem.on_hand[row]:,.6g} in stock will expire unsold, most on "
            f"{problem.timeline.date_at(int(doomed[row].argmax()))}. Mark them down or use them up."
        )
        notices.append(Notice(code="stock_will_expire", product=problem.products[row], detail=detail))
    return notices


def expiring_closing_stock(outcome: Outcome, expiry: Expiry, orders: Floats) -> list[Notice]:
    """For a plan that ends at the horizon, where any stock that is left counts as worth its `stock_value`."""
    problem, left = outcome.problem, outcome.stock[:, -1]
    units = (expiry.after(orders) - expiry.without_orders)[:, problem.horizon :].sum(axis=1)
    is_much = units >= np.maximum(EXPIRING_SHARE * left, LEAST_EXPIRING)
    return [
        Notice(
            code="closing_stock_expires",
            product=problem.products[row],
            detail=f"{about(units[row])} of the {left[row]:,.6g} left at the end will expire if demand "
            "goes on like this, yet they count at `stock_value`. Give a lower one, such as 0.",
        )
        for row in np.flatnonzero(is_much & (problem.closing_value > 0))
    ]


def too_much_to_sell(outcome: Outcome, orders: Floats, said: Sequence[Notice]) -> list[Notice]:
    """A warning for each product that runs out and is not bought, where the least that can be ordered is more
    than sells within a shelf life."""
    problem, demand = outcome.problem, outcome.demand[outcome.problem.stock_row]
    is_left_short = (problem.pooled(orders).sum(axis=1) == 0) & (outcome.reachable_fill_rate < 0.5)
    is_left_short &= ~problem.among(explained(said))
    sold = np.where(problem.shelf_life > 0, problem.shelf_life * demand.mean(axis=1), np.inf)
    smallest, cost = smallest_orders(problem), problem.unit_cost.mean(axis=1)
    worth = np.bincount(problem.vendor + 1, np.where(cost > 0, sold, 0) * cost)[problem.vendor + 1]
    notices = []
    for row in np.flatnonzero(is_left_short[problem.stock_row] & (problem.shelf_life > 0)):
        vendor = problem.vendors[problem.vendor[row]] if problem.vendor[row] >= 0 else None
        if vendor and vendor.min_value > worth[row]:
            detail = (
                f"The `min_value` of {vendor.name!r} is {vendor.min_value:g}, and what sells within the "
                f"`shelf_life` of its products costs about {worth[row]:,.4g}."
            )
        elif smallest[row] > max(sold[row], 1):
            detail = (
                f"Its smallest order (`min_order`, `pack_size`, `purchase_unit`) is {smallest[row]:g}, and "
                f"about {sold[row]:,.3g} sell within its `shelf_life`."
            )
        else:
            continue
        detail += " No order pays, so it runs out. Ask for a lower minimum."
        notices.append(Notice(code="terms_clash", product=problem.products[row], detail=detail))
    return notices
