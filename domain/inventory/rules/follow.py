"""Follows an ordering rule along demand paths, holding each order to the terms."""

from collections.abc import Callable

import numpy as np

from domain.arrays import Floats, Ints
from domain.control import Control
from domain.inventory.problem import Problem
from domain.inventory.rules.cover import last_chances
from domain.inventory.sizes import rounded_down, rounded_up

Rule = Callable[[int, Floats], Floats]
"""`(period, inventory position)` gives the units wanted. Both arrays are product × path."""


def follow(problem: Problem, rule: Rule, demand: Floats, expected: Floats, control: Control) -> Floats:
    """The orders, product × period × path, that `rule` places on each path of `demand`.

    The position is stock less backorders plus what is due by the time that the order would arrive. Each
    wish is rounded up to an allowed size, then cut to `max_order`, to the room that `expected` demand
    leaves, and to the vehicles and budget, which go first to the products with the least cover.
    """
    size, horizon, paths = demand.shape
    every = np.arange(size)
    orders, own = np.zeros(demand.shape), np.zeros((size, paths))
    arriving = np.zeros(demand.shape)
    opened = np.concatenate([np.zeros((size, 1)), problem.incoming.cumsum(axis=1)], axis=1)
    net = np.repeat((problem.on_hand - problem.backlog)[:, None], paths, axis=1)
    loaded = np.zeros((len(problem.fleets), horizon, paths))
    rate = np.maximum(expected.mean(axis=1, keepdims=True), 1e-12)
    last_chance = last_chances(problem)
    for period in range(horizon):
        control.check()
        arrival = np.minimum(problem.arrival[:, period], horizon - 1)
        if last_chance[:, period].any():
            position = net + own + (opened[every, arrival + 1] - opened[:, period])[:, None]
            wanted = rounded_up(problem, rule(period, position)) * last_chance[:, period, None]
            room = _room(problem, period, arrival, net, arriving, expected)
            placed = rounded_down(
                problem, np.minimum(wanted, np.minimum(room, problem.max_order[:, [period]]))
            )
            if problem.coupled:
                placed = _rationed(problem, period, placed, np.argsort(position / rate, axis=0), loaded)
            orders[:, period] = placed
            arriving[every, arrival] += placed
            own += placed
        own -= arriving[:, period]
        net = net_stock_after(
            problem, net, arriving[:, period] + problem.incoming[:, [period]], demand[:, period]
        )
    return orders


def net_stock_after(problem: Problem, net: Floats, delivered: Floats, demand: Floats) -> Floats:
    """Stock less backorders, product × path, after a period: what a buyer sees before ordering again."""
    net = net + np.minimum(delivered, np.maximum(problem.capacity[:, None] - np.maximum(net, 0), 0)) - demand
    return np.where(problem.backorder[:, None], net, np.maximum(net, 0))


def _room(
    problem: Problem, period: int, arrival: Ints, net: Floats, arriving: Floats, expected: Floats
) -> Floats:
    """The most that fits on arrival and still leaves room for the open orders due later."""
    room = np.full(net.shape, np.inf)
    if np.isinf(problem.capacity).all():
        return room
    capacity, waits = problem.capacity[:, None], problem.backorder[:, None]
    last = max(arrival.max(), np.flatnonzero(problem.incoming.any(axis=0)).max(initial=0))
    for later in range(period, last + 1):
        delivery = arriving[:, later] + problem.incoming[:, [later]]
        free = capacity - np.maximum(net, 0) - delivery
        room = np.where((arrival == later)[:, None], free, room)
        crowded = ((arrival < later) & (problem.incoming[:, later] > 0))[:, None]
        room = np.where(crowded, np.minimum(room, capacity - net - delivery), room)
        net = net + delivery + np.minimum(free, 0) - expected[:, [later]]
        net = np.where(waits | (arrival <= later)[:, None], net, np.maximum(net, 0))
    return np.maximum(room, 0)


def _rationed(problem: Problem, period: int, wanted: Floats, urgency: Ints, loaded: Floats) -> Floats:
    """Serve the products in the order of `urgency` while vehicles and money last; book their space."""

    def before(amounts: Floats) -> Floats:
        queued = np.take_along_axis(amounts, urgency, axis=0)
        ahead = np.empty(amounts.shape)
        np.put_along_axis(ahead, urgency, queued.cumsum(axis=0) - queued, axis=0)
        return ahead

    arrival, loads = problem.arrival[:, period], []
    for index, fleet in enumerate(problem.fleets):
        if (most := fleet.vehicle.max_per_period) is None:
            continue
        for due in np.unique(arrival[(problem.fleet == index) & problem.can_order[:, period]]):
            aboard = ((problem.fleet == index) & (arrival == due))[:, None]
            free = most * fleet.space_per_vehicle - fleet.booked[due] - loaded[index, due]
            fits = (free - before(fleet.space_for(wanted) * aboard)) * (
                fleet.vehicle.compartment_capacity or 1
            )
            wanted = np.where(aboard, rounded_down(problem, np.minimum(wanted, fits)), wanted)
            loads.append((index, due, aboard))
    if np.isfinite(problem.budget[period]):
        cost = problem.unit_cost[:, [period]]
        affordable = (problem.budget[period] - before(wanted * cost)) / np.where(cost > 0, cost, 1)
        wanted = np.where(cost > 0, rounded_down(problem, np.minimum(wanted, affordable)), wanted)
    for index, due, aboard in loads:
        loaded[index, due] += (problem.fleets[index].space_for(wanted) * aboard).sum(axis=0)
    return wanted
