"""The demand paths that the simulating methods draw."""

from typing import Annotated

import numpy as np
from pydantic import Field

from domain.arrays import Floats
from domain.demand.distribution import DemandDistribution, derived_seed
from domain.errors import InvalidInput

Percentile = Annotated[float, Field(gt=0, lt=100)]

MOST_CELLS = 4_000_000
FEWEST_PATHS = 20
# Quantiles of cumulative demand for which candidate plans are made, the likeliest winners first.
SAFETY_LEVELS = (0.7, 0.5, 0.9, 0.8, 0.6, 0.97, 0.3, 1.0)


def drawn_paths(distribution: DemandDistribution, wanted: int, seed: int, purpose: int) -> Floats:
    """As many of the wanted paths as fit in memory. Each purpose has its own, and none is the plan's."""
    most = MOST_CELLS // distribution.mean.size
    if most < min(wanted, FEWEST_PATHS):
        raise InvalidInput(
            f"This method simulates at most {MOST_CELLS // FEWEST_PATHS:,} product-periods, and there are "
            f"{distribution.mean.size:,}. Shorten `horizon`, pick products with `only`, or use `auto`.",
            "/method",
        )
    return distribution.paths(min(wanted, most), derived_seed(seed, 4, purpose))


def shift_to(paths: Floats, percentile: float) -> Floats:
    """Product × period × 1: what moves each period's mean to this percentile of its demand."""
    return (np.percentile(paths, percentile, axis=2) - paths.mean(axis=2))[:, :, None]


def shifted(paths: Floats, shift: Floats) -> Floats:
    return np.maximum(paths + shift, 0)


def demand_with_safety(paths: Floats, level: float) -> Floats:
    """Product × period: the demand whose running total is this quantile of the paths' running totals."""
    return np.maximum(np.diff(np.quantile(paths.cumsum(axis=1), level, axis=2), axis=1, prepend=0), 0)
