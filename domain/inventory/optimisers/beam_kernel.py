"""The promising ways down from a rung, compiled. Import it only where it is run."""

import numpy as np
from numba import njit

from domain.arrays import Floats, Ints
from domain.inventory.optimisers.ladder_kernel import Table, Tariff, delivery_cost
from domain.inventory.optimisers.ladders import Costs, Ladders


@njit(cache=True, nogil=True)
def ways_down(
    costs: Costs,
    ladders: Ladders,
    i: int,
    t: int,
    tariff: Tariff,
    table: Table,
    ends: Ints,
    slack: float,
    ways: Floats,
) -> None:
    """For each rung at the end of period t, list starts of the period that lose at most `slack` against
    its best one. `ways` is (regret, starting rung, delivery) × end × way, and keeps those of least regret.

    For each number of slots there are two ways worth listing: the best, and the one that fills the slots.
    """
    here, shift = table.rungs[table.low[t] :], table.low[t + 1] - table.low[t]
    jump, slot = table.stride if ladders.in_packs[i] else 1, ladders.slot[i] or np.inf
    for end in range(len(ends)):
        regrets, best_end = ways[0, end], table.before[t + 1, ends[end]]
        first = ends[end] + shift if ends[end] else 0
        for post in range(first, min(ends[end] + shift + 1, table.after.shape[1])):
            # The closing penalty is in the last row of `before` only, and is the same for all ways.
            lost = best_end - table.after[t, post] if ends[end] == 0 and t + 2 < len(table.low) else 0.0
            if ends[end] == 0 and t + 2 == len(table.low):
                lost = table.after[t, : shift + 1].max() - table.after[t, post]
            if not lost <= slack:
                continue
            count = post // jump + 1
            values, slots, top = np.empty(count), np.full(count + 1, -1.0), -np.inf
            for n in range(count):
                quantity = here[post] - here[post - n * jump]
                cost = delivery_cost(costs, ladders, i, t, tariff, table, quantity)
                values[n] = table.before[t, post - n * jump] - cost
                slots[n] = np.ceil(quantity / slot - 1e-7) if values[n] > -np.inf else -1.0
                top = max(top, values[n])
            record = -np.inf
            for n in range(count):
                record = values[n] if n == 0 or slots[n] != slots[n - 1] else max(record, values[n])
                last = slots[n + 1] != slots[n]
                peak = values[n] >= record and (last or values[n + 1] < values[n])
                regret, worst = lost + top - values[n], 0
                if not ((last or peak) and regret <= slack):
                    continue
                for way in range(len(regrets)):
                    worst = way if regrets[way] > regrets[worst] else worst
                if regret < regrets[worst]:
                    regrets[worst], ways[1, end, worst] = regret, post - n * jump
                    ways[2, end, worst] = here[post] - here[post - n * jump]
