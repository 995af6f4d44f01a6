"""Array types, and the way arrays become numbers in a result."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


def listed(values: ArrayLike, decimals: int = 6) -> Any:
    """Plain Python numbers without floating-point dust or negative zeros, nested like `values`."""
    return (np.round(np.asarray(values, dtype=float), decimals) + 0.0).tolist()
