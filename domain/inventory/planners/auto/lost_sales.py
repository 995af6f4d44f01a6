"""How much of a lost sale's cost a larger order really saves, when other orders are on their way. Compiled.

With lost sales and a long lead time, stock-outs come in runs. A unit that prevents one sale from being lost
is then missing a little later, before any order can make up for it. So the best policy accepts more
stock-outs than the newsvendor's ratio does. Keeping the chance of a stock-out fixed from one delivery to the
next is close to optimal, and this finds the best chance P from a mean-field model of the steady state:

    P = h / (φ (h + p)),   φ = E[d stock / d level | stock-out]

The model follows the deliveries of one lead time on all paths. Each delivery is the same on every path, since
it was ordered before any of this demand was seen.
"""

import numpy as np

from domain.arrays import Floats
from domain.compiled import in_place, inner

ROUNDS, FIRST_GUESS = 3, 0.6
# φ is measured on at least so many stock-outs. It changes little with their chance.
FEWEST_STOCKOUTS, HIGHEST_CHANCE = 24, 0.9
MOST_DEFERRED = 0.95
BINS = 256


@in_place
def _exceeded_by(values: Floats, share: float, counts: Floats) -> float:
    """About the value that this share of `values` lie above, from a histogram."""
    low, high = np.inf, -np.inf
    for path in range(len(values)):
        low, high = min(low, values[path]), max(high, values[path])
    width = max(high - low, 1e-300) / len(counts)
    for index in range(len(counts)):
        counts[index] = 0.0
    for path in range(len(values)):
        counts[min(int((values[path] - low) / width), len(counts) - 1)] += 1
    wanted = share * len(values)
    for index in range(len(counts) - 1, -1, -1):
        if counts[index] >= wanted:
            return low + (index + 1 - wanted / counts[index]) * width
        wanted -= counts[index]
    return low


@inner
def deferred_share(totals: Floats, lead_time: int, cycle: int, holding: float, shortage: float) -> float:
    """The share by which to lower the `shortage` cost in a newsvendor's choice. `holding` is for a period."""
    deliveries, paths, keeping = lead_time // cycle, totals.shape[1], holding * cycle
    if deliveries <= 0 or shortage <= 0 or holding <= 0:
        return 0.0
    needs, slopes, counts, weight = np.empty(paths), np.empty(paths), np.empty(BINS), FIRST_GUESS
    for _ in range(ROUNDS):
        chance = min(max(keeping / (weight * (keeping + shortage)), FEWEST_STOCKOUTS / paths), HIGHEST_CHANCE)
        weight, mean_slope = 1.0, 0.0
        for path in range(paths):
            needs[path] = slopes[path] = 0.0
        for first in range(lead_time - deliveries * cycle, lead_time + 1, cycle):
            stop, wanted = min(first + cycle, len(totals) - 1), 0.0
            for path in range(paths):
                needs[path] += totals[stop, path] - totals[first, path]
                wanted += totals[stop, path] - totals[first, path]
            if wanted == 0:
                continue
            level, shift = _exceeded_by(needs, chance, counts), 1 - mean_slope
            stockouts = slope_if_out = mean_slope = 0.0
            for path in range(paths):
                out = needs[path] > level
                stockouts, slope_if_out = stockouts + out, slope_if_out + out * (slopes[path] + shift)
                slopes[path] = 0.0 if out else slopes[path] + shift
                needs[path] = min(needs[path] - level, 0.0)
                mean_slope += slopes[path] / paths
            weight = min(max(slope_if_out / stockouts, 1 - MOST_DEFERRED), 1.0) if stockouts else weight
    return min((1 - weight) * (keeping + shortage) / shortage, MOST_DEFERRED)
