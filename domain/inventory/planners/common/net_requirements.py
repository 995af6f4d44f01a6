"""Net requirements: the demand that is left for new orders once stock on hand and open orders are used."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from domain.arrays import Floats, Ints
from domain.inventory.ledger import run_ledger
from domain.inventory.problem import Problem


@dataclass(frozen=True, eq=False)
class NetRequirements:
    """Arrays are product × period × scenario unless noted.

    With lost sales, new stock sells exactly where old stock ran short, so the problem becomes one with no
    opening stock and that shortage as its demand. A backorder product keeps its whole net position, so
    its `need` is demand less receipts, and is negative where more comes in than goes out.
    """

    demand: Floats
    weights: Floats
    """The scenarios' probabilities."""
    need: Floats
    room: Floats
    """The most that the new stock carried in and the new delivery may add up to, with nothing turned away."""
    idle_profit: Floats
    """By product: the expected profit of ordering nothing."""
    spare: Floats
    """Product × scenario: old stock left at the end that `need` does not account for."""

    @cached_property
    def headroom(self) -> Floats:
        """Product × period, in the first scenario: the highest position after a delivery that still leaves
        room for the open orders due later."""
        headroom, need = self.room[:, :, 0].copy(), self.need[:, :, 0]
        for period in reversed(range(headroom.shape[1] - 1)):
            headroom[:, period] = np.minimum(headroom[:, period], need[:, period] + headroom[:, period + 1])
        return headroom

    def take(self, rows: Ints) -> "NetRequirements":
        return NetRequirements(
            self.demand[rows],
            self.weights,
            self.need[rows],
            self.room[rows],
            self.idle_profit[rows],
            self.spare[rows],
        )


def net_requirements(problem: Problem, demand: Floats, weights: Floats | None = None) -> NetRequirements:
    """`demand` is product × period, or has a scenario axis with these `weights`."""
    demand = demand[:, :, None] if demand.ndim == 2 else demand
    weights = np.full(demand.shape[2], 1 / demand.shape[2]) if weights is None else weights
    idle = run_ledger(problem, np.zeros(problem.price.shape), demand)
    opening = np.broadcast_to(problem.on_hand[:, None, None], demand[:, :1].shape)
    carried = np.concatenate([opening, idle.stock[:, :-1]], axis=1)
    capacity, waits = problem.capacity[:, None, None], problem.backorder[:, None, None]
    received = np.minimum(problem.incoming[:, :, None], np.maximum(capacity - carried, 0))
    net = demand - received
    net[:, 0] += (problem.backlog - problem.on_hand)[:, None]
    room = np.maximum(capacity - carried - received, 0)
    # A backorder product's stock is all in its position, bar the opening stock in the first period.
    room[:, 1:] += np.where(waits, carried[:, 1:], 0)
    short = np.where(idle.short > 1e-12 * demand, idle.short, 0)
    return NetRequirements(
        demand=demand,
        weights=weights,
        need=np.where(waits, net, short),
        room=room,
        idle_profit=idle.product_profit @ weights,
        spare=np.where(waits[:, 0], 0, idle.stock[:, -1]),
    )


def shortage_rates(problem: Problem) -> Floats:
    """Product × period: the money lost for each unit unmet at the end of the period.

    A backorder is paid for when it is handed over, so waiting costs only the fall in price.
    """
    next_price = np.zeros(problem.price.shape)
    next_price[:, :-1] = problem.price[:, 1:]
    return problem.price + problem.shortage_cost - problem.backorder[:, None] * next_price


def holding_rates(problem: Problem) -> Floats:
    """Product × period: the money lost for each unit left at the end of the period."""
    rates = problem.holding_cost.copy()
    rates[:, -1] -= problem.closing_value
    return rates


def idle_costs(problem: Problem, requirements: NetRequirements) -> Floats:
    """By product: what ordering nothing costs at those two rates. A plan's profit is `idle_profit` plus
    this, less its own costs at the same rates, its purchases, its orders and its transport."""
    owed = np.where(problem.backorder[:, None, None], requirements.need.cumsum(axis=1), requirements.need)
    unmet, left = np.maximum(owed, 0) @ requirements.weights, np.maximum(-owed, 0) @ requirements.weights
    return (shortage_rates(problem) * unmet + holding_rates(problem) * left).sum(axis=1)
