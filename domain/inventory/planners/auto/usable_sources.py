"""The sources that a product can count on. Its own tables know nothing of a supplier's minimum."""

import numpy as np

from domain.arrays import Flags, Floats
from domain.inventory.ordering.resources import order_limits
from domain.inventory.ordering.vendors import reaches
from domain.inventory.problem import Problem
from domain.inventory.problem.arrays import UNLIMITED

# With another source at hand, no order is more than this multiple of what sells within the shelf life.
MOST_LIVES = 2


def usable_sources(problem: Problem, mean: Floats) -> Flags:
    """Row × period: false for a source whose supplier's `min_value` is out of reach, if another's is not."""
    if not (problem.vendors and problem.source_rank.any()):
        return np.ones(problem.price.shape, dtype=bool)
    sold = MOST_LIVES * problem.shelf_life * mean.max(axis=1)
    kept = np.minimum(problem.capacity, np.where(problem.shelf_life > 0, sold, UNLIMITED))
    values = np.minimum(order_limits(problem), kept[:, None]) * problem.unit_cost
    usable = np.ones(values.shape, dtype=bool)
    for index, vendor in enumerate(problem.vendors):
        own = problem.vendor == index
        most = np.minimum(values[own].sum(axis=0), problem.budget)
        usable[own] = reaches(most + vendor.placed, vendor.min_value)
    return usable | ~problem.over_sources(np.maximum, usable.max(axis=1, keepdims=True))
