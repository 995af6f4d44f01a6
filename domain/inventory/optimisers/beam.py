"""Plans a few products of one fleet together, by a beam search down their ladders.

Taking turns cannot find changes in which products swap places on several vehicles at once. Here a state
holds a rung for each product. It is ranked by its regret: what its products have given up against their
best plans at priced space, plus the space wasted on the vehicles so far.
"""

import numpy as np

from domain.arrays import Floats, Ints
from domain.inventory.optimisers.beam_kernel import ways_down
from domain.inventory.optimisers.clock import Clock
from domain.inventory.optimisers.drafting import Drafter, copied
from domain.inventory.optimisers.ladder_kernel import climb
from domain.inventory.optimisers.sharing_kernel import Draft, Prices, book, priced_tariff
from domain.inventory.problem import DUST

BEAM_PRODUCTS = 4
MOST_WAYS = 24


def planned_together(
    drafter: Drafter, draft: Draft, prices: Prices, rows: Ints, width: int, clock: Clock
) -> Draft | None:
    """A copy of the draft with new plans for these rows, yet to be settled. None if the search fails."""
    costs, ladders, shared = drafter.costs, drafter.ladders, drafter.shared
    draft, fleet = copied(draft), shared.fleet[rows[0]]
    for row in rows:
        book(costs, shared, draft, row, -1.0)
    tariffs = [priced_tariff(costs, ladders, shared, prices, row) for row in rows]
    tables = [
        climb(costs, ladders, row, tariff, prices.lack[row])
        for row, tariff in zip(rows, tariffs, strict=True)
    ]
    slack = max(shared.trip_cost[fleet], prices.space[fleet].max() * shared.per_vehicle[fleet])
    keys = np.random.default_rng(0).random(len(rows) + 1)

    rungs, regret = np.zeros((1, len(rows)), dtype=np.int64), np.zeros(1)
    for member, table in enumerate(tables):
        options = table.before[-1].max() - table.before[-1]
        ends = np.argsort(options)[: min(np.count_nonzero(options <= slack), 4)]
        rungs, regret = np.repeat(rungs, len(ends), axis=0), (regret[:, None] + options[ends]).ravel()
        rungs[:, member] = np.tile(ends, len(rungs) // len(ends))
    trail: list[tuple[int, int, Ints, Floats]] = []
    for period in reversed(range(drafter.problem.horizon)):
        load = np.zeros(len(regret))
        for member, row in enumerate(rows):
            ends, end_of = np.unique(rungs[:, member], return_inverse=True)
            ways = np.full((3, len(ends), MOST_WAYS), np.inf)
            ways_down(costs, ladders, row, period, tariffs[member], tables[member], ends, slack, ways)
            parent, way = np.nonzero(np.isfinite(ways[0])[end_of])
            added, start, delivery = ways[:, end_of[parent], way]
            size = shared.compartment[fleet]
            load, regret = (
                load[parent] + (np.ceil(delivery / size - DUST) if size else delivery),
                regret[parent] + added,
            )
            last = member == len(rows) - 1
            if last:
                regret += _waste(drafter, prices, fleet, period, draft.load[fleet, period], load)
            key = (rungs @ keys[1:] - rungs[:, member] * keys[1 + member])[parent] + start * keys[1 + member]
            kept = _best_distinct(regret, key if last else key + load * keys[0], width if last else 2 * width)
            if not len(kept) or not clock.running():
                return None
            rungs, regret, load = rungs[parent[kept]], regret[kept], load[kept]
            rungs[:, member] = start[kept]
            trail.append((row, period, parent[kept], delivery[kept]))
    state = int(regret.argmin())
    for row, period, parents, deliveries in reversed(trail):
        draft.deliveries[row, period], state = deliveries[state], parents[state]
    for row in rows:
        book(costs, shared, draft, row, 1.0)
    # Limits on money were only priced, so each product must plan again before its worth counts.
    draft.worth[rows] = -np.inf
    return draft


def _waste(drafter: Drafter, prices: Prices, fleet: int, period: int, others: float, load: Floats) -> Floats:
    """What whole vehicles cost beyond the priced space."""
    shared = drafter.shared
    beyond = np.maximum(others + load - shared.free[fleet, period], 0)
    trips = np.ceil(beyond / shared.per_vehicle[fleet] - DUST)
    waste = trips * shared.trip_cost[fleet] - load * prices.space[fleet, period]
    return np.where(others + load <= shared.most[fleet, period] * (1 + 1e-12), waste, np.inf)


def _best_distinct(regret: Floats, key: Floats, width: int) -> Ints:
    order = np.flatnonzero(np.isfinite(regret))
    if len(order) > 4 * width:
        order = np.argpartition(regret, 4 * width)[: 4 * width]
    order = order[np.argsort(regret[order])]
    _, first = np.unique(np.round(key[order], 9), return_index=True)
    return order[np.sort(first)[:width]]
