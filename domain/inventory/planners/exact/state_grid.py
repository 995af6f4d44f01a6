"""The state grid of one product's dynamic programme: a finite set of values of cumulative supply.

Once the paid-for slots on the vehicles are fixed, a product's problem is a network flow, and in a basic
solution at most one flow is fractional between two periods in which the shelf is empty or full. So some
best plan has its cumulative supply at "empty in some period" or "full in some period", give or take whole
slots. Those are the grid points. Where an order holds few packs, the points are whole packs instead.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from domain.arrays import Flags, Floats
from domain.inventory.ordering.resources import largest_orders
from domain.inventory.ordering.sizes import down_to_multiple, smallest_orders, up_to_multiple
from domain.inventory.planners.common.linear_costs import LinearCosts, linear_costs
from domain.inventory.planners.common.net_requirements import NetRequirements
from domain.inventory.planners.common.order_bounds import speculative_gains, useful_orders
from domain.inventory.problem import Problem
from domain.inventory.problem.calendar import by_arrival

# A delivery is costed slot by slot only if it fills fewer than this.
MOST_SLOTS = 48


class StateGrid(NamedTuple):
    """Point j of product i is at `step[i]` × (j // n) + its (j % n)th offset, where it has n offsets."""

    step: Floats
    offsets: Floats  # × point, sorted, padded with infinity
    floor: Floats  # × (1 + period): cumulative need, moved up to a point
    top: Floats  # × period: the most cumulative supply
    smallest: Floats
    largest: Floats  # × period of arrival
    in_packs: Flags  # a step is one pack, and orders are whole steps
    slot: Floats  # units in a compartment or a mixed load; 0 if transport is charged by the unit


def relaxed_costs(problem: Problem, requirements: NetRequirements) -> LinearCosts:
    """Costs that are no higher than any plan's: orders that arrive together get the best of their terms, and
    the gain from speculative stock is granted in advance."""
    costs = at_budget_multipliers(problem, linear_costs(problem, requirements), np.zeros(problem.horizon))
    rows, periods = np.nonzero(largest_orders(problem) > 0)
    np.minimum.at(costs.order_cost, (rows, problem.arrival[rows, periods]), problem.order_cost[rows, periods])
    speculation = speculative_gains(problem) * useful_orders(problem, requirements)
    return costs._replace(base=costs.base + speculation.sum(axis=1))


def at_budget_multipliers(problem: Problem, costs: LinearCosts, money: Floats) -> LinearCosts:
    """Each arrival is ordered in the period in which a unit costs least, the price of money included."""
    rows, periods = np.nonzero(largest_orders(problem) > 0)
    due = problem.arrival[rows, periods]
    each = (problem.unit_cost * (1 + money) + speculative_gains(problem))[rows, periods]
    unit_cost, placed = np.where(costs.placed >= 0, np.inf, 0), costs.placed.copy()
    np.minimum.at(unit_cost, (rows, due), each)
    least = each == unit_cost[rows, due]
    placed[rows[least], due[least]] = periods[least]
    return costs._replace(unit_cost=unit_cost, placed=placed)


def feasible_grid(
    problem: Problem, requirements: NetRequirements, costs: LinearCosts, work: float
) -> StateGrid:
    """A grid on which every plan keeps to the terms. `work` caps the steps of one product's programme."""
    largest = np.take_along_axis(useful_orders(problem, requirements), np.maximum(costs.placed, 0), axis=1)
    largest = np.minimum(np.where(costs.placed >= 0, largest, 0), requirements.room[:, :, 0])
    speculative = np.where(speculative_gains(problem).any(axis=1), largest.sum(axis=1), 0)
    top = _highest_supply(problem, requirements, costs, speculative)
    largest = np.minimum(largest, top - costs.needed[:, :-1] * ~problem.backorder[:, None])
    slot, pack, smallest = _slots(problem, largest), problem.pack_size, smallest_orders(problem)
    in_packs = _few_packs(problem, costs, top, largest, work)

    # Elsewhere a step is the size that orders will often have, so that such orders land on points.
    beyond = 2 * top.max(axis=1) + 1
    limit = largest_orders(problem).max(axis=1)
    limit = np.where(limit < np.minimum(problem.capacity, top.max(axis=1)), limit, 0)
    step = down_to_multiple(np.select([slot > 0, limit > 0], [slot, limit], problem.min_order), pack)
    step = np.where(step > 0, np.maximum(step, np.where(slot > 0, 0, smallest)), up_to_multiple(beyond, pack))
    span = _span(problem, costs, top)
    step *= np.maximum(np.ceil(span / step / (4 * MOST_SLOTS)), 1)

    # Need is rounded up to packs, and further where there would be too many points.
    pieces = 4 + np.where(slot > 0, largest.max(axis=1) / step, 0)
    offsets = np.maximum(work / (problem.horizon * (span / step + 1) * pieces), 8)
    anchor_count = problem.horizon * (1 + np.isfinite(problem.capacity) + (smallest > pack))
    coarse = (offsets < anchor_count) & (step < beyond)
    grain = np.where(coarse, up_to_multiple(step / np.floor(offsets), pack), pack)
    step = np.where(coarse, np.maximum(down_to_multiple(step, grain), grain), step)
    grain = np.where(in_packs, 0, grain)[:, None]
    floor = up_to_multiple(costs.needed, grain)
    anchors = [floor, up_to_multiple(costs.needed[:, -1:] + costs.closing[:, None], grain)]
    anchors.append(
        down_to_multiple(
            np.where(_binding(requirements, costs, top) | (speculative > 0)[:, None], top, 0), grain
        )
    )
    if (smallest > pack).any():
        anchors.append(np.where((smallest > pack)[:, None] & ~coarse[:, None], floor + smallest[:, None], 0))
    step = np.where(in_packs, pack, step)
    offsets = _offsets(problem, costs, np.column_stack(anchors), step, in_packs)
    return StateGrid(step, offsets, floor, top, smallest, largest, in_packs, slot)


def relaxed_grid(
    problem: Problem, requirements: NetRequirements, costs: LinearCosts, work: float
) -> StateGrid:
    """A grid that holds a best plan of an easier problem, whose profit is therefore a bound.

    Order sizes are dropped unless an order holds few packs.
    """
    top = _highest_supply(problem, requirements, costs, np.zeros(len(problem.products)))
    reach = top - costs.needed[:, :-1] * ~problem.backorder[:, None]
    together = by_arrival(problem, largest_orders(problem)[:, :, None])[:, :, 0]
    largest = np.minimum(np.minimum(together, reach), requirements.room[:, :, 0])
    in_packs = _few_packs(problem, costs, top, largest, work)
    largest = np.where(in_packs[:, None] | (together == 0), largest, reach)
    slot = _slots(replace(problem, fleet=np.where(problem.compartment > 0, problem.fleet, -1)), largest)
    steps = _span(problem, costs, top) / np.where(slot > 0, slot, np.inf)
    slot = np.where(in_packs | (2 * problem.horizon**2 * steps * (4 + steps) < 20 * work), slot, 0)
    step = np.select([in_packs, slot > 0], [problem.pack_size, slot], 2 * top.max(axis=1) + 1)
    closing = costs.needed[:, -1] + costs.closing
    anchors = np.column_stack([costs.needed, closing, np.where(_binding(requirements, costs, top), top, 0)])
    smallest = np.where(in_packs, smallest_orders(problem), 0)
    offsets = _offsets(problem, costs, anchors, step, in_packs)
    return StateGrid(step, offsets, costs.needed, top, smallest, largest, in_packs, slot)


def _highest_supply(
    problem: Problem, requirements: NetRequirements, costs: LinearCosts, speculative: Floats
) -> Floats:
    """No best plan stocks up for a period whose sales would not pay for the holding."""
    whole = np.maximum(costs.needed.max(axis=1) + costs.closing, 0) + speculative
    value = costs.shortage - (costs.holding.cumsum(axis=1) - costs.holding)
    best_from = np.maximum.accumulate(value[:, ::-1], axis=1)[:, ::-1]
    paid = np.where(costs.placed >= 0, costs.unit_cost + value - costs.shortage, np.inf)
    covered = np.array(
        [np.searchsorted(-best, -cost, "right") for best, cost in zip(best_from, paid, strict=True)]
    )
    top = np.take_along_axis(costs.needed, covered, axis=1)
    everything = problem.backorder | (problem.fill_rate > 0) | (costs.closing > 0) | (speculative > 0)
    top = np.where(everything[:, None], whole[:, None], np.maximum(top, costs.needed[:, :-1]))
    overshoot = smallest_orders(problem) * (costs.placed >= 0).any(axis=1)
    top = np.maximum.accumulate(top, axis=1) + overshoot[:, None]
    return np.maximum(np.minimum(top, costs.needed[:, :-1] + requirements.room[:, :, 0]), 0)


def _binding(requirements: NetRequirements, costs: LinearCosts, top: Floats) -> Flags:
    return top >= costs.needed[:, :-1] + requirements.room[:, :, 0]


def _span(problem: Problem, costs: LinearCosts, top: Floats) -> Floats:
    """By product: the most supply that one period's points cover."""
    highest = np.maximum(top, costs.needed[:, 1:])
    return (highest - costs.needed[:, :-1] * ~problem.backorder[:, None]).max(axis=1)


def _slots(problem: Problem, largest: Floats) -> Floats:
    slot = problem.by_fleet(lambda fleet: fleet.compartment or fleet.space_per_vehicle, 0)
    return np.where(largest.max(axis=1) <= (MOST_SLOTS - 1) * slot, slot, 0)


def _few_packs(problem: Problem, costs: LinearCosts, top: Floats, largest: Floats, work: float) -> Flags:
    pack = np.where(problem.pack_size > 0, problem.pack_size, 1)
    whole = (np.abs(costs.needed / pack[:, None] - np.rint(costs.needed / pack[:, None])) < 1e-9).all(axis=1)
    points = (_span(problem, costs, top) / pack + 1) * np.where(whole | problem.backorder, 1, problem.horizon)
    return (problem.pack_size > 0) & (problem.horizon * points * (largest.max(axis=1) / pack + 4) <= work)


def _offsets(problem: Problem, costs: LinearCosts, anchors: Floats, step: Floats, in_packs: Flags) -> Floats:
    """The distinct remainders of the anchors. In whole packs, only a lost sale moves supply off the packs."""
    periods = costs.needed.shape[1]
    anchors[in_packs, periods:] = 0
    anchors[in_packs & problem.backorder] = 0
    epsilon = 1e-11 * np.abs(anchors).max(axis=1, keepdims=True)
    offsets = np.maximum(anchors, 0) % step[:, None]
    offsets = np.sort(np.where(offsets > step[:, None] - epsilon, 0, offsets), axis=1)
    offsets[:, 1:][np.diff(offsets, axis=1) <= epsilon] = np.inf
    offsets.sort(axis=1)
    return np.ascontiguousarray(offsets[:, : np.isfinite(offsets).sum(axis=1).max()])
