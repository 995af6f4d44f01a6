"""The ledger's inner loop, compiled. Import it only where it is run: numba is slow to load."""

import numpy as np
from numba import njit

from domain.arrays import Flags, Floats


@njit(cache=True, nogil=True)
def run_periods(
    demand: Floats,
    deliveries: Floats,
    delivered_cost: Floats,
    incoming: Floats,
    rates: Floats,
    opening: Floats,
    backorder: Flags,
) -> tuple[Floats, Floats, Floats]:
    """Each period: receive, sell, lose or backlog the rest, pay holding.

    `deliveries` and their unit cost have one entry for all paths, or one for each. `rates` stacks price,
    holding and shortage cost; `opening` stacks stock, backlog and capacity.
    """
    products, periods, paths = demand.shape
    stock, short = np.empty_like(demand), np.empty_like(demand)
    sums = np.zeros((6, products, paths))
    held, owed, sent, unit_cost = np.empty(paths), np.empty(paths), np.empty(paths), np.empty(paths)
    for i in range(products):
        revenue, purchases, holding = sums[0, i], sums[1, i], sums[2, i]
        shortage, received, turned_away = sums[3, i], sums[4, i], sums[5, i]
        held[:], owed[:], capacity = opening[0, i], opening[1, i], opening[2, i]
        waits = 1.0 if backorder[i] else 0.0
        for t in range(periods):
            if deliveries.shape[2] == 1:
                sent[:], unit_cost[:] = deliveries[i, t, 0], delivered_cost[i, t, 0]
            else:
                sent[:], unit_cost[:] = deliveries[i, t], delivered_cost[i, t]
            due, price, keep, lack = incoming[i, t], rates[0, i, t], rates[1, i, t], rates[2, i, t]
            wanted, left, missed = demand[i, t], stock[i, t], short[i, t]
            for s in range(paths):
                room = max(capacity - held[s], 0.0)
                from_open = min(due, room)
                from_new = min(sent[s], room - from_open)
                held[s] += from_open + from_new
                received[s] += from_open
                purchases[s] += from_new * unit_cost[s]
                turned_away[s] += due - from_open + sent[s] - from_new
            for s in range(paths):
                sold = min(held[s], owed[s] + wanted[s])
                unmet = owed[s] + wanted[s] - sold
                held[s] -= sold
                owed[s] = unmet * waits
                left[s], missed[s] = held[s], min(unmet, wanted[s])
                revenue[s] += price * sold
                shortage[s] += lack * unmet
            for s in range(paths):
                holding[s] += keep * held[s]
    return stock, short, sums
