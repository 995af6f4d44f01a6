"""The correlation between products, kept as a few factors so that it scales to a whole site."""

from dataclasses import dataclass

import numpy as np

from domain.arrays import Floats, Ints
from domain.demand.distribution import row_generator, row_normals

MOST_FACTORS = 32
LATEST_PERIODS = 730
# With this many periods for each product, the sample correlation needs no shrinking.
PERIODS_PER_PRODUCT = 10


@dataclass(frozen=True, eq=False)
class Correlation:
    """R = ΛΛ′ off the diagonal."""

    loadings: Floats
    """Product × factor: Λ."""
    shrinkage: float
    """The weight moved from each pair's own correlation to the average over all pairs."""

    def normals(self, rows: Ints, shape: tuple[int, int], seed: int) -> Floats:
        """Standard normals that are correlated across rows, whichever rows are drawn together."""
        loadings = self.loadings[rows]
        normals = row_normals(rows, shape, seed)
        normals *= np.sqrt(np.maximum(1 - np.sum(loadings**2, axis=1), 0))[:, None, None]
        shared = row_generator(seed, -1)
        for period in range(shape[0]):
            normals[:, period] += loadings @ shared.standard_normal((loadings.shape[1], shape[1]))
        return normals


def unit_rows(errors: Floats) -> Floats:
    """Rows of length 1, whose products are correlations. An unknown error counts as 0."""
    errors = np.nan_to_num(errors)
    lengths = np.linalg.norm(errors, axis=1, keepdims=True)
    return np.divide(errors, lengths, out=np.zeros_like(errors), where=lengths > 1e-9)


def few_products(products: int, periods: int) -> bool:
    return products <= MOST_FACTORS and products * PERIODS_PER_PRODUCT <= periods


def estimate_correlation(errors: Floats) -> Correlation:
    """The sample correlation of product × period `errors`, shrunk when products are many.

    The weight is Σ Var(r_ij) / Σ (r_ij − r̄)², after Ledoit and Wolf. The target is the average
    correlation r̄ and not 0, because that is what the spread of a total depends on.
    """
    units = unit_rows(errors[:, -LATEST_PERIODS:])
    varying, periods = np.count_nonzero(units, axis=1) > 0, int(units.any(axis=0).sum())
    products = int(varying.sum())
    if products < 2:
        return Correlation(np.zeros((len(units), 0)), 0.0)
    # The smaller of the two Gram matrices has the same spectrum.
    wide = len(units) <= units.shape[1]
    roots, axes = np.linalg.eigh(units @ units.T if wide else units.T @ units)
    top = axes[:, -MOST_FACTORS:]
    loadings = top * np.sqrt(np.maximum(roots[-MOST_FACTORS:], 0)) if wide else units @ top
    if few_products(products, periods):
        return Correlation(loadings, 0.0)
    pairs = products * (products - 1)
    average = (np.sum(units.sum(axis=0) ** 2) - products) / pairs
    squares = np.sum(roots**2) - products
    noise = np.sum(np.sum(units**2, axis=0) ** 2) - np.sum(units**4) - squares / periods
    target = max(average, 0.0)
    distance = squares - pairs * target * (2 * average - target)
    shrinkage = float(np.clip(noise / max(distance, 1e-12), 0, 1))
    common = np.sqrt(shrinkage * target) * varying[:, None]
    return Correlation(np.hstack([np.sqrt(1 - shrinkage) * loadings, common]), shrinkage)
