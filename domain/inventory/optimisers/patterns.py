"""The ordering patterns of Valencia Cárdenas (2016, table 4.2) and Valencia-Cárdenas et al. (2016, table 5).

A pattern marks the periods of delivery. Each delivery covers the need up to the next, net of stock.
"""

import numpy as np

from domain.arrays import Flags

LONGEST_SHIFTED_CYCLE = 7
MOST_OF_A_KIND = 32


def order_patterns(periods: int) -> Flags:
    """Pattern × period, with ordering in every period first."""
    period = np.arange(periods)
    patterns = [period >= 0]
    # Every k periods. The economic order quantity is the cycle of its own length.
    for cycle in range(2, min(periods, LONGEST_SHIFTED_CYCLE) + 1):
        patterns += [(period % cycle == shift) | (period == 0) for shift in range(cycle)]
    patterns += [period % cycle == 0 for cycle in _spread(LONGEST_SHIFTED_CYCLE + 1, periods // 2)]
    # One period's demand, then two periods', in turn.
    patterns += [(period % 3 != shift) | (period == 0) for shift in range(3)]
    # Period by period up to some period, and then all the rest at once.
    patterns += [period <= last for last in _spread(0, periods - 2)]
    # Each cycle again with no order in the final period, and last of all no order at all.
    patterns += [pattern & (period < periods - 1) for pattern in patterns if pattern[-1]]
    patterns.append(period < 0)
    table = np.array(patterns)
    return table[np.sort(np.unique(table, axis=0, return_index=True)[1])]


def _spread(first: int, last: int) -> list[int]:
    if last < first:
        return []
    return sorted(set(np.linspace(first, last, MOST_OF_A_KIND).round().astype(int).tolist()))
