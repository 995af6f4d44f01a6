"""Reduces many demand paths to a few scenarios with probabilities (Rojas et al. 2019, section 3.2).

Orders are fixed before demand is known, so products affect each other only through them. Each product can
therefore have its own scenarios, and the reduction does not get coarser as products are added.
"""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.cluster.vq import kmeans2

from domain.arrays import Floats, Ints
from domain.inventory.planners.common.clock import Clock
from domain.inventory.planners.stochastic.options import StochasticOptions


@dataclass(frozen=True, eq=False)
class WeightedScenarios:
    demand: Floats
    """Product × period × scenario."""
    weights: Floats
    """Product × scenario. A product with few distinct paths has zeros at the end."""

    def take(self, rows: Ints) -> "WeightedScenarios":
        return WeightedScenarios(self.demand[rows], self.weights[rows])

    def mean_of(self, values: Floats) -> Floats:
        """Product × period means of product × period × scenario values."""
        return np.einsum("its,is->it", values, self.weights)

    def spread_kept(self, paths: Floats) -> float:
        variance = self.mean_of((self.demand - self.mean_of(self.demand)[:, :, None]) ** 2)
        spread = paths.std(axis=2).sum()
        return float(np.sqrt(variance).sum() / spread) if spread > 1e-12 * paths.max() else 1.0


def reduced(paths: Floats, options: StochasticOptions, seed: int, clock: Clock) -> WeightedScenarios:
    """Products that there is no time for keep their first paths, equally weighted."""
    count = min(options.scenarios, paths.shape[2])
    demand, weights = paths[:, :, :count].copy(), np.full((len(paths), count), 1 / count)
    for row in range(len(paths) if count < paths.shape[2] else 0):
        if row and not clock.running():
            break
        own = paths[row].T
        # Stock follows the running total, so paths are alike if their running totals are.
        totals = own.cumsum(axis=1)
        labels = _clusters(totals, count, options.reduction, seed)
        sizes = np.bincount(labels)
        centres = np.zeros((len(sizes), own.shape[1]))
        np.add.at(centres, labels, own / sizes[labels, None])
        if options.representative == "member":
            distance = ((totals - centres.cumsum(axis=1)[labels]) ** 2).sum(axis=1)
            centres = own[np.lexsort((distance, labels))[sizes.cumsum() - sizes]]
        demand[row, :, : len(sizes)], weights[row] = centres.T, 0
        weights[row, : len(sizes)] = sizes / len(own)
    return WeightedScenarios(demand, weights)


def _clusters(points: Floats, count: int, reduction: str, seed: int) -> Ints:
    """Labels from 0 up, with none unused."""
    distinct, labels = np.unique(points, axis=0, return_inverse=True)
    if len(distinct) <= count:
        return labels
    if reduction == "ward":
        labels = fcluster(linkage(points, "ward"), count, "maxclust")
    else:
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # an empty cluster is harmless
            _, labels = kmeans2(points - points.mean(axis=0), count, minit="++", rng=seed)
    return np.unique(labels, return_inverse=True)[1]
