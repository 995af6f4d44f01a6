"""Products take turns to plan again around the vehicles and money that the others use, compiled."""

import random
from typing import NamedTuple

import numpy as np
from numba import njit

from domain.arrays import Floats, Ints
from domain.inventory.optimisers.ladder_kernel import Tariff, appraise, best_deliveries
from domain.inventory.optimisers.ladders import MOST_SLOTS, Costs, Ladders
from domain.inventory.problem import DUST


class Shared(NamedTuple):
    """Arrays are by fleet, and the last fleet is a free one for products that need no vehicle."""

    fleet: Ints  # by product
    trip_cost: Floats
    per_vehicle: Floats  # space
    compartment: Floats  # units; 0 for mixed loads
    free: Floats  # × period: space left on vehicles that come anyway
    most: Floats  # × period: space for new orders
    budget: Floats  # by period of the order


class Prices(NamedTuple):
    space: Floats  # fleet × period
    money: Floats  # by period of the order
    lack: Floats  # by product, for each unit short


class Turn(NamedTuple):
    firmness: float  # see `_fare`
    noise: float  # as a share of what a compartment costs
    bias: Floats  # fleet × period: so many vehicles are free; or if negative, −1 − this many are allowed
    bearable_loss: float  # a product keeps its plan if the new one would lose more than this
    seed: int


class Draft(NamedTuple):
    deliveries: Floats  # product × period of arrival
    worth: Floats  # by product: profit before transport, less the penalties for missing goals
    load: Floats  # fleet × period
    spent: Floats  # by period of the order


@njit(cache=True, nogil=True, inline="always")
def _space(quantity: float, compartment: float) -> float:
    return np.ceil(quantity / compartment - DUST) if compartment > 0 else quantity


@njit(cache=True, nogil=True)
def book(costs: Costs, shared: Shared, draft: Draft, i: int, sign: float) -> None:
    """Add product i's deliveries to the loads and the spending, or with sign −1 take them off."""
    f = shared.fleet[i]
    for t in range(draft.deliveries.shape[1]):
        if draft.deliveries[i, t] > 0:
            draft.load[f, t] += sign * _space(draft.deliveries[i, t], shared.compartment[f])
            draft.spent[costs.placed[i, t]] += sign * draft.deliveries[i, t] * costs.unit_cost[i, t]


@njit(cache=True, nogil=True)
def _blank_tariff(periods: int) -> Tariff:
    rows = np.zeros((3, periods))
    return Tariff(rows[0], rows[1], rows[2], np.zeros((periods, MOST_SLOTS + 2)))


@njit(cache=True, nogil=True)
def priced_tariff(costs: Costs, ladders: Ladders, shared: Shared, prices: Prices, i: int) -> Tariff:
    """Space and money are priced, not limited."""
    tariff, f = _blank_tariff(len(shared.budget)), shared.fleet[i]
    slotted = ladders.slot[i] > 0 and shared.compartment[f] > 0
    for t in range(len(shared.budget)):
        by_unit = 0.0 if slotted else prices.space[f, t] / (shared.compartment[f] or 1.0)
        tariff.limit[t] = np.inf
        tariff.surcharge[t] = by_unit + prices.money[costs.placed[i, t]] * costs.unit_cost[i, t]
        for k in range(MOST_SLOTS + 2 if slotted else 0):
            tariff.charge[t, k] = k * prices.space[f, t]
    return tariff


@njit(cache=True, nogil=True)
def priced_plans(
    costs: Costs, ladders: Ladders, shared: Shared, prices: Prices, rows: Ints, draft: Draft, excess: Floats
) -> None:
    """`draft.worth` gets each product's best value at these prices, and `excess` its units short beyond
    what its fill rate allows."""
    for i in rows:
        tariff = priced_tariff(costs, ladders, shared, prices, i)
        value = best_deliveries(costs, ladders, i, tariff, prices.lack[i], draft.deliveries[i])
        draft.worth[i] = value + prices.lack[i] * costs.may_lack[i]
        excess[i] = appraise(costs, i, draft.deliveries[i])[1]
        book(costs, shared, draft, i, 1.0)


@njit(cache=True, nogil=True, inline="always")
def _fare(load: float, per_vehicle: float, firmness: float) -> float:
    """Vehicles paid for. At firmness 1 that is whole ones; at 0 it is the exact fraction used; in between,
    a load pays for being far from whole vehicles, on either side."""
    if load <= 0:
        return 0.0
    exact = load / per_vehicle
    empty = max(np.ceil(exact - DUST) - exact, 0.0)
    if firmness >= 1:
        return exact + empty
    return exact + firmness * min(empty, (1 - empty) / (1 - firmness))


@njit(cache=True, nogil=True)
def take_turns(
    costs: Costs,
    ladders: Ladders,
    shared: Shared,
    prices: Prices,
    rows: Ints,
    draft: Draft,
    turn: Turn,
) -> None:
    """Each row in turn takes its best plan within what the others leave."""
    firmness, noise, bias = turn.firmness, turn.noise, turn.bias
    if noise:
        random.seed(turn.seed)
    periods = len(shared.budget)
    tariff, old = _blank_tariff(periods), np.empty(periods)
    for i in rows:
        f, plan = shared.fleet[i], draft.deliveries[i]
        size, per_vehicle, trip = shared.compartment[f], shared.per_vehicle[f], shared.trip_cost[f]
        book(costs, shared, draft, i, -1.0)
        for t in range(periods):
            old[t], cost, placed = plan[t], costs.unit_cost[i, t], costs.placed[i, t]
            load = draft.load[f, t] - shared.free[f, t] - max(bias[f, t], 0.0) * per_vehicle
            space = shared.most[f, t] - draft.load[f, t]
            if bias[f, t] < 0:
                space = min(space, shared.free[f, t] + (-1 - bias[f, t]) * per_vehicle - draft.load[f, t])
            tariff.limit[t] = space * (size or 1.0)
            if cost > 0:
                tariff.limit[t] = min(tariff.limit[t], (shared.budget[placed] - draft.spent[placed]) / cost)
            scarcity = max(prices.space[f, t] - trip / per_vehicle, 0.0)
            by_unit = scarcity + (trip / per_vehicle if ladders.slot[i] == 0 else 0.0)
            tariff.surcharge[t] = prices.money[placed] * cost + by_unit / (size or 1.0)
            tariff.free[t] = tariff.charge[t, 0] = 0.0
            if ladders.slot[i] == 0:
                continue
            slots, paid = int(ladders.largest[i, t] / ladders.slot[i]) + 3, _fare(load, per_vehicle, firmness)
            if size == 0:
                # The first slot of a mixed load is what is left on the last vehicle.
                tariff.free[t] = _fare(load, per_vehicle, 1.0) * per_vehicle - load
                tariff.surcharge[t] += (1 - firmness + noise * (random.random() - 0.5)) * trip / per_vehicle
            for k in range(1, min(slots, MOST_SLOTS + 2)):
                if size == 0:
                    tariff.charge[t, k] = k * trip * firmness
                else:
                    shake = noise * (random.random() - random.random()) / per_vehicle
                    fare = trip * (_fare(load + k, per_vehicle, firmness) - paid + shake)
                    tariff.charge[t, k] = max(fare, tariff.charge[t, k - 1])
        lack_price = prices.lack[i]
        while True:
            best_deliveries(costs, ladders, i, tariff, lack_price, plan)
            worth, excess, lacking = appraise(costs, i, plan)
            if excess <= 0 or lack_price >= costs.lack_penalty[i]:
                break
            lack_price = min(max(8 * lack_price, 1e-7 * costs.lack_penalty[i]), costs.lack_penalty[i])
        worth -= costs.lack_penalty[i] * max(excess, 0.0) + costs.closing_penalty[i] * lacking
        gain = worth - draft.worth[i]
        for t in range(periods):
            load = draft.load[f, t] - shared.free[f, t]
            gain += trip * _fare(load + _space(old[t], size), per_vehicle, 1.0)
            gain -= trip * _fare(load + _space(plan[t], size), per_vehicle, 1.0)
        if gain < -turn.bearable_loss:
            for t in range(periods):
                plan[t] = old[t]
        else:
            draft.worth[i] = worth
        book(costs, shared, draft, i, 1.0)
