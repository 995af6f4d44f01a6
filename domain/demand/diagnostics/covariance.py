"""How products move together."""

from collections.abc import Sequence

import numpy as np

from domain.arrays import Floats
from domain.demand.diagnostics.findings import FEWEST_VALUES, SIGNIFICANCE, Finding
from domain.demand.undefined import listed_or_null


class ProductCovariance(Finding):
    """Each pair is measured on the periods known for both; null if there are too few."""

    products: list[str]
    """The order of the rows and columns."""
    covariance: list[list[float | None]]
    """Sample covariances, in the product of the two products' units."""
    correlation: list[list[float | None]]
    """Pearson correlations, from −1 to 1."""


def product_covariance(products: Sequence[str], values: Floats) -> ProductCovariance | None:
    import pandas as pd
    from scipy.special import ndtri

    if len(products) < 2 or not values.shape[1]:
        return None
    table, known = pd.DataFrame(values.T), np.isfinite(values).astype(float)
    covariance = table.cov(min_periods=FEWEST_VALUES).to_numpy()
    correlation = table.corr(min_periods=FEWEST_VALUES).to_numpy()
    # Fisher's z, with a bound that allows for the number of pairs tried.
    z = np.abs(np.arctanh(np.clip(correlation, -1 + 1e-12, 1 - 1e-12))) * np.sqrt(
        np.maximum(known @ known.T - 3, 0)
    )
    z = np.triu(np.nan_to_num(z), 1)
    pairs = len(products) * (len(products) - 1) // 2
    linked = int((z > ndtri(1 - SIGNIFICANCE / 2 / pairs)).sum())
    first, second = np.unravel_index(z.argmax(), z.shape)
    way = "together" if correlation[first, second] > 0 else "in opposite directions"
    reading = (
        f"Clearly linked pairs: {linked} of {pairs}. {products[first]!r} and {products[second]!r} "
        f"most clearly move {way} ({correlation[first, second]:.2f})."
        if linked
        else "No two products clearly move together."
    )
    return ProductCovariance(
        products=list(products),
        covariance=listed_or_null(covariance),
        correlation=listed_or_null(correlation),
        reading=reading,
    )
