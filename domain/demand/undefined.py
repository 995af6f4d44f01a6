"""Figures that may be undefined: NaN in arrays, null in results."""

from typing import Any

import numpy as np

from domain.arrays import Floats


def ratio(numerator: Floats, denominator: Floats) -> Floats:
    """NaN where the denominator is not above 0."""
    with np.errstate(over="ignore"):
        return numerator / np.where(denominator > 0, denominator, np.nan)


def known_mean(values: Floats) -> Floats:
    """Each row's mean over its finite values; NaN, and no warning, where it has none."""
    return ratio(np.nansum(values, axis=1), np.isfinite(values).sum(axis=1))


def listed_or_null(values: Floats) -> Any:
    """Like `listed`, with None for what is not finite."""
    with np.errstate(over="ignore"):
        rounded = np.round(values, 6) + 0.0
    plain = rounded.astype(object)
    plain[~np.isfinite(rounded)] = None
    return plain.tolist()
