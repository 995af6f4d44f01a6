"""Each product's problem as a dynamic programme over a finite ladder of cumulative supply.

Once the paid-for slots on the vehicles are fixed, a product's problem is a flow in a network, and in a
corner solution at most one flow is fractional between two periods in which the shelf is empty or full.
So some best plan has its cumulative supply at "empty in some period" or "full in some period", give or
take whole slots. Those are the rungs. Where an order holds few packs, the rungs are whole packs instead.
"""

from dataclasses import replace

import numpy as np

from domain.arrays import Flags, Floats
from domain.inventory.ledger import by_arrival
from domain.inventory.optimisers import sizes
from domain.inventory.optimisers.ladders import MOST_SLOTS, Costs, Ladders, costs_of
from domain.inventory.optimisers.needs import Needs
from domain.inventory.problem import Problem


def relaxed_costs(problem: Problem, needs: Needs) -> Costs:
    """Costs that flatter every plan: orders that arrive together get the best of their terms, and the gain
    from hoarding is granted in advance."""
    costs = at_money_prices(problem, costs_of(problem, needs), np.zeros(problem.horizon))
    rows, periods = np.nonzero(sizes.allowed_orders(problem) > 0)
    np.minimum.at(costs.order_cost, (rows, problem.arrival[rows, periods]), problem.order_cost[rows, periods])
    hoarded = sizes.hoarding_gains(problem) * sizes.useful_orders(problem, needs)
    return costs._replace(base=costs.base + hoarded.sum(axis=1))


def at_money_prices(problem: Problem, costs: Costs, money: Floats) -> Costs:
    """Each arrival is ordered in the period in which a unit costs least, the price of money included."""
    rows, periods = np.nonzero(sizes.allowed_orders(problem) > 0)
    due = problem.arrival[rows, periods]
    each = (problem.unit_cost * (1 + money) + sizes.hoarding_gains(problem))[rows, periods]
    unit_cost, placed = np.where(costs.placed >= 0, np.inf, 0), costs.placed.copy()
    np.minimum.at(unit_cost, (rows, due), each)
    least = each == unit_cost[rows, due]
    placed[rows[least], due[least]] = periods[least]
    return costs._replace(unit_cost=unit_cost, placed=placed)


def ladders_of(problem: Problem, needs: Needs, costs: Costs, work: float) -> Ladders:
    """Ladders on which every plan keeps to the terms. `work` caps the steps of one product's programme."""
    largest = np.take_along_axis(sizes.useful_orders(problem, needs), np.maximum(costs.placed, 0), axis=1)
    largest = np.minimum(np.where(costs.placed >= 0, largest, 0), needs.room[:, :, 0])
    hoard = np.where(sizes.hoarding_gains(problem).any(axis=1), largest.sum(axis=1), 0)
    top = _tops(problem, needs, costs, hoard)
    largest = np.minimum(largest, top - costs.needed[:, :-1] * ~problem.backorder[:, None])
    slot, pack, smallest = _slots(problem, largest), problem.pack_size, sizes.smallest_orders(problem)
    in_packs = _few_packs(problem, costs, top, largest, work)

    # Elsewhere a step is the size that orders will often have, so that such orders land on rungs.
    beyond = 2 * top.max(axis=1) + 1
    limit = sizes.allowed_orders(problem).max(axis=1)
    limit = np.where(limit < np.minimum(problem.capacity, top.max(axis=1)), limit, 0)
    step = sizes.down_to_packs(np.select([slot > 0, limit > 0], [slot, limit], problem.min_order), pack)
    step = np.where(
        step > 0, np.maximum(step, np.where(slot > 0, 0, smallest)), sizes.up_to_packs(beyond, pack)
    )
    span = _span(problem, costs, top)
    step *= np.maximum(np.ceil(span / step / (4 * MOST_SLOTS)), 1)

    # Need is rounded up to packs, and further where there would be too many rungs.
    pieces = 4 + np.where(slot > 0, largest.max(axis=1) / step, 0)
    offsets = np.maximum(work / (problem.horizon * (span / step + 1) * pieces), 8)
    marked = problem.horizon * (1 + np.isfinite(problem.capacity) + (smallest > pack))
    coarse = (offsets < marked) & (step < beyond)
    grain = np.where(coarse, sizes.up_to_packs(step / np.floor(offsets), pack), pack)
    step = np.where(coarse, np.maximum(sizes.down_to_packs(step, grain), grain), step)
    grain = np.where(in_packs, 0, grain)[:, None]
    floor = sizes.up_to_packs(costs.needed, grain)
    marks = [floor, sizes.up_to_packs(costs.needed[:, -1:] + costs.closing[:, None], grain)]
    marks.append(
        sizes.down_to_packs(np.where(_binding(needs, costs, top) | (hoard > 0)[:, None], top, 0), grain)
    )
    if (smallest > pack).any():
        marks.append(np.where((smallest > pack)[:, None] & ~coarse[:, None], floor + smallest[:, None], 0))
    step = np.where(in_packs, pack, step)
    offsets = _offsets(problem, costs, np.column_stack(marks), step, in_packs)
    return Ladders(step, offsets, floor, top, smallest, largest, in_packs, slot)


def relaxed_ladders(problem: Problem, needs: Needs, costs: Costs, work: float) -> Ladders:
    """Ladders that hold a best plan of an easier problem, whose profit is therefore a bound.

    Order sizes are dropped unless an order holds few packs.
    """
    top = _tops(problem, needs, costs, np.zeros(len(problem.products)))
    reach = top - costs.needed[:, :-1] * ~problem.backorder[:, None]
    together = by_arrival(problem, sizes.allowed_orders(problem)[:, :, None])[:, :, 0]
    largest = np.minimum(np.minimum(together, reach), needs.room[:, :, 0])
    in_packs = _few_packs(problem, costs, top, largest, work)
    largest = np.where(in_packs[:, None] | (together == 0), largest, reach)
    slot = _slots(replace(problem, fleet=np.where(_divided(problem), problem.fleet, -1)), largest)
    steps = _span(problem, costs, top) / np.where(slot > 0, slot, np.inf)
    slot = np.where(in_packs | (2 * problem.horizon**2 * steps * (4 + steps) < 20 * work), slot, 0)
    step = np.select([in_packs, slot > 0], [problem.pack_size, slot], 2 * top.max(axis=1) + 1)
    closing = costs.needed[:, -1] + costs.closing
    marks = np.column_stack([costs.needed, closing, np.where(_binding(needs, costs, top), top, 0)])
    smallest = np.where(in_packs, sizes.smallest_orders(problem), 0)
    offsets = _offsets(problem, costs, marks, step, in_packs)
    return Ladders(step, offsets, costs.needed, top, smallest, largest, in_packs, slot)


def _tops(problem: Problem, needs: Needs, costs: Costs, hoard: Floats) -> Floats:
    """No best plan stocks up for a period whose sales would not pay for the holding."""
    whole = np.maximum(costs.needed.max(axis=1) + costs.closing, 0) + hoard
    worth = costs.shortage - (costs.holding.cumsum(axis=1) - costs.holding)
    best_from = np.maximum.accumulate(worth[:, ::-1], axis=1)[:, ::-1]
    paid = np.where(costs.placed >= 0, costs.unit_cost + worth - costs.shortage, np.inf)
    covered = np.array(
        [np.searchsorted(-best, -cost, "right") for best, cost in zip(best_from, paid, strict=True)]
    )
    top = np.take_along_axis(costs.needed, covered, axis=1)
    everything = problem.backorder | (problem.fill_rate > 0) | (costs.closing > 0) | (hoard > 0)
    top = np.where(everything[:, None], whole[:, None], np.maximum(top, costs.needed[:, :-1]))
    overshoot = sizes.smallest_orders(problem) * (costs.placed >= 0).any(axis=1)
    top = np.maximum.accumulate(top, axis=1) + overshoot[:, None]
    return np.maximum(np.minimum(top, costs.needed[:, :-1] + needs.room[:, :, 0]), 0)


def _binding(needs: Needs, costs: Costs, top: Floats) -> Flags:
    return top >= costs.needed[:, :-1] + needs.room[:, :, 0]


def _span(problem: Problem, costs: Costs, top: Floats) -> Floats:
    """By product: the most supply that one period's rungs cover."""
    highest = np.maximum(top, costs.needed[:, 1:])
    return (highest - costs.needed[:, :-1] * ~problem.backorder[:, None]).max(axis=1)


def _divided(problem: Problem) -> Flags:
    return sizes.by_fleet(problem, [fleet.vehicle.compartments or 0 for fleet in problem.fleets], 0) > 0


def _slots(problem: Problem, largest: Floats) -> Floats:
    each = [fleet.vehicle.compartment_capacity or fleet.vehicle.capacity for fleet in problem.fleets]
    slot = sizes.by_fleet(problem, each, 0)
    return np.where(largest.max(axis=1) <= (MOST_SLOTS - 1) * slot, slot, 0)


def _few_packs(problem: Problem, costs: Costs, top: Floats, largest: Floats, work: float) -> Flags:
    pack = np.where(problem.pack_size > 0, problem.pack_size, 1)
    whole = (np.abs(costs.needed / pack[:, None] - np.rint(costs.needed / pack[:, None])) < 1e-9).all(axis=1)
    rungs = (_span(problem, costs, top) / pack + 1) * np.where(whole | problem.backorder, 1, problem.horizon)
    return (problem.pack_size > 0) & (problem.horizon * rungs * (largest.max(axis=1) / pack + 4) <= work)


def _offsets(problem: Problem, costs: Costs, marks: Floats, step: Floats, in_packs: Flags) -> Floats:
    """The distinct remainders of the marks. In whole packs, only a lost sale moves supply off the packs."""
    periods = costs.needed.shape[1]
    marks[in_packs, periods:] = 0
    marks[in_packs & problem.backorder] = 0
    close = 1e-11 * np.abs(marks).max(axis=1, keepdims=True)
    offsets = np.maximum(marks, 0) % step[:, None]
    offsets = np.sort(np.where(offsets > step[:, None] - close, 0, offsets), axis=1)
    offsets[:, 1:][np.diff(offsets, axis=1) <= close] = np.inf
    offsets.sort(axis=1)
    return np.ascontiguousarray(offsets[:, : np.isfinite(offsets).sum(axis=1).max()])
