"""Normal numbers that cover their distribution evenly, in each period and in each running total.

This is array-RQMC (L'Ecuyer, Lécot and Tuffin 2008) with a golden-ratio lattice. Each period's numbers are
the normal's exact quantiles. They are dealt to the paths in the order of their totals so far, so that low and
high totals each meet the whole range. Far quantiles of a total then need far fewer paths than by chance.
"""

from functools import lru_cache

import numpy as np

from domain.arrays import Floats

GOLDEN_RATIO = (5**0.5 - 1) / 2
# Periods are made in runs of this many, so that few sizes are cached.
RUN = 128


def stratified_normals(periods: int, count: int) -> Floats:
    """Period × path, the same at every call. More periods leave the earlier ones as they were."""
    return _design(-(-periods // RUN) * RUN, count)[:periods]


@lru_cache(maxsize=8)
def _design(periods: int, count: int) -> Floats:
    from scipy.special import ndtri

    quantiles = ndtri((np.arange(count) + 0.5) / count)
    quantiles /= quantiles.std() or 1
    random, normals = np.random.default_rng(0), np.empty((periods, count))
    ranked, totals = random.permutation(count), np.zeros(count)
    for period in range(periods):
        lattice = (np.arange(count) * GOLDEN_RATIO + random.random()) % 1
        normals[period, ranked[np.argsort(lattice)]] = quantiles
        totals += normals[period]
        ranked = np.argsort(totals, kind="stable")
    normals.flags.writeable = False
    return normals
