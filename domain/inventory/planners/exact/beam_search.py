"""Beam search: plans a few products of one fleet together, backward through their value tables.

Coordinate descent cannot find changes in which products swap places on several vehicles at once. Here a
state holds a grid point for each product. It is ranked by its regret: what its products have given up against
their best plans at the multipliers, plus the space wasted on the vehicles so far.
"""

from copy import deepcopy

import numpy as np

from domain.arrays import Floats, Ints, Record, Records
from domain.compiled import kernel
from domain.inventory.ordering.vehicles import space_for, trips_for
from domain.inventory.planners.common.clock import Clock
from domain.inventory.planners.common.linear_costs import LinearCosts, book_deliveries
from domain.inventory.planners.exact.coordinate_descent import Candidate, Multipliers, relaxed_charges
from domain.inventory.planners.exact.decomposition import Decomposition
from domain.inventory.planners.exact.recursion import (
    DeliveryCosts,
    ValueTable,
    delivery_cost,
    forward_recursion,
)
from domain.inventory.planners.exact.state_grid import StateGrid

BEAM_PRODUCTS = 4
MOST_PREDECESSORS = 24


class Predecessor(Record):
    regret: float  # what it loses against the best one
    point: int  # at the start of the period
    delivery: float


def planned_together(
    decomposition: Decomposition,
    candidate: Candidate,
    multipliers: Multipliers,
    rows: Ints,
    width: int,
    clock: Clock,
) -> Candidate | None:
    """A copy of the candidate with new plans for these rows, yet to be settled. None if the search fails."""
    costs, grid, resources = decomposition.costs, decomposition.grid, decomposition.resources
    candidate, fleet = deepcopy(candidate), resources.fleet[rows[0]]
    for row in rows:
        book_deliveries(costs, resources, candidate.usage, 0, row, candidate.deliveries[row], -1.0)
    charges = [relaxed_charges(costs, grid, resources, multipliers, row) for row in rows]
    tables = [
        forward_recursion(costs, grid, row, own, multipliers.shortage[row])
        for row, own in zip(rows, charges, strict=True)
    ]
    slack = max(resources.trip_cost[fleet], multipliers.space[fleet].max() * resources.per_vehicle[fleet])
    keys = np.random.default_rng(0).random(len(rows) + 1)

    points, regret = np.zeros((1, len(rows)), dtype=np.int64), np.zeros(1)
    for member, table in enumerate(tables):
        options = table.before[-1].max() - table.before[-1]
        ends = np.argsort(options)[: min(np.count_nonzero(options <= slack), 4)]
        points, regret = np.repeat(points, len(ends), axis=0), (regret[:, None] + options[ends]).ravel()
        points[:, member] = np.tile(ends, len(points) // len(ends))
    trail: list[tuple[int, int, Ints, Floats]] = []
    for period in reversed(range(decomposition.problem.horizon)):
        load = np.zeros(len(regret))
        for member, row in enumerate(rows):
            ends, end_of = np.unique(points[:, member], return_inverse=True)
            predecessors = Predecessor.array(
                (len(ends), MOST_PREDECESSORS), regret=np.inf, point=0, delivery=0
            )
            cheapest_predecessors(
                costs, grid, row, period, charges[member], tables[member], ends, slack, predecessors
            )
            parent, option = np.nonzero(np.isfinite(predecessors["regret"])[end_of])
            added, start, delivery = (
                predecessors[name][end_of[parent], option] for name in ("regret", "point", "delivery")
            )
            load = load[parent] + space_for(delivery, resources.compartment[fleet])
            regret = regret[parent] + added
            last = member == len(rows) - 1
            if last:
                regret += _waste(
                    decomposition, multipliers, fleet, period, candidate.usage.load[0, fleet, period], load
                )
            key = (points @ keys[1:] - points[:, member] * keys[1 + member])[parent] + start * keys[
                1 + member
            ]
            kept = _best_distinct(regret, key if last else key + load * keys[0], width if last else 2 * width)
            if not len(kept) or not clock.running():
                return None
            points, regret, load = points[parent[kept]], regret[kept], load[kept]
            points[:, member] = start[kept]
            trail.append((row, period, parent[kept], delivery[kept]))
    state = int(regret.argmin())
    for row, period, parents, deliveries in reversed(trail):
        candidate.deliveries[row, period], state = deliveries[state], parents[state]
    for row in rows:
        book_deliveries(costs, resources, candidate.usage, 0, row, candidate.deliveries[row], 1.0)
    # Limits on money were only priced, so each product must plan again before its value counts.
    candidate.value[rows] = -np.inf
    return candidate


def _waste(
    decomposition: Decomposition,
    multipliers: Multipliers,
    fleet: int,
    period: int,
    others: float,
    load: Floats,
) -> Floats:
    """What whole vehicles cost beyond the priced space."""
    resources = decomposition.resources
    trips = trips_for(others + load, resources.free[fleet, period], resources.per_vehicle[fleet])
    waste = trips * resources.trip_cost[fleet] - load * multipliers.space[fleet, period]
    return np.where(others + load <= resources.most[fleet, period] * (1 + 1e-12), waste, np.inf)


def _best_distinct(regret: Floats, key: Floats, width: int) -> Ints:
    order = np.flatnonzero(np.isfinite(regret))
    if len(order) > 4 * width:
        order = np.argpartition(regret, 4 * width)[: 4 * width]
    order = order[np.argsort(regret[order])]
    _, first = np.unique(np.round(key[order], 9), return_index=True)
    return order[np.sort(first)[:width]]


@kernel
def cheapest_predecessors(
    costs: LinearCosts,
    grid: StateGrid,
    i: int,
    t: int,
    charges: DeliveryCosts,
    table: ValueTable,
    ends: Ints,
    slack: float,
    predecessors: Records,
) -> None:
    """The cheapest predecessor states of each grid point in `ends`, at the end of period t.

    `predecessors` is end × option, and keeps those of least regret, up to `slack`. For each number of
    slots two are worth listing: the best, and the one that fills the slots.
    """
    here, shift = table.points[table.low[t] :], table.low[t + 1] - table.low[t]
    jump, slot = table.stride if grid.in_packs[i] else 1, grid.slot[i] or np.inf
    for end in range(len(ends)):
        kept, best_end = predecessors[end], table.before[t + 1, ends[end]]
        first = ends[end] + shift if ends[end] else 0
        for post in range(first, min(ends[end] + shift + 1, table.after.shape[1])):
            # The closing penalty is in the last row of `before` only, and is the same for all predecessors.
            lost = best_end - table.after[t, post] if ends[end] == 0 and t + 2 < len(table.low) else 0.0
            if ends[end] == 0 and t + 2 == len(table.low):
                lost = table.after[t, : shift + 1].max() - table.after[t, post]
            if not lost <= slack:
                continue
            count = post // jump + 1
            values, slots, top = np.empty(count), np.full(count + 1, -1.0), -np.inf
            for n in range(count):
                quantity = here[post] - here[post - n * jump]
                cost = delivery_cost(costs, grid, i, t, charges, table, quantity)
                values[n] = table.before[t, post - n * jump] - cost
                slots[n] = space_for(quantity, slot) if values[n] > -np.inf else -1.0
                top = max(top, values[n])
            record = -np.inf
            for n in range(count):
                record = values[n] if n == 0 or slots[n] != slots[n - 1] else max(record, values[n])
                last = slots[n + 1] != slots[n]
                peak = values[n] >= record and (last or values[n + 1] < values[n])
                regret, worst = lost + top - values[n], 0
                if not ((last or peak) and regret <= slack):
                    continue
                for option in range(len(kept)):
                    worst = option if kept[option].regret > kept[worst].regret else worst
                if regret < kept[worst].regret:
                    kept[worst].regret, kept[worst].point = regret, post - n * jump
                    kept[worst].delivery = here[post] - here[post - n * jump]
