"""Array types, and the way arrays become numbers in a result."""

from collections.abc import Callable
from typing import Any, TypeVar, get_type_hints

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Records = NDArray[Any]
"""An array made by `Record.array`."""

_Function = TypeVar("_Function", bound=Callable[..., Any])
JITABLE: list[Callable[..., Any]] = []


class Record:
    """Declares the fields of a structured array. Python reads `table["name"]`; kernels, `table[i].name`."""

    dtype = np.dtype([])

    def __init_subclass__(cls) -> None:
        cls.dtype = np.dtype(list(get_type_hints(cls).items()), align=True)

    @classmethod
    def zeros(cls, shape: int | tuple[int, ...]) -> Records:
        return np.zeros(shape, cls.dtype)

    @classmethod
    def array(cls, shape: int | tuple[int, ...], **columns: ArrayLike) -> Records:
        """Every field must be given."""
        table = cls.zeros(shape)
        if mismatched := columns.keys() ^ set(table.dtype.names or ()):
            raise TypeError(f"{cls.__name__} and its columns differ in {sorted(mismatched)}")
        for name, values in columns.items():
            table[name] = values
        return table


def jitable(function: _Function) -> _Function:
    """Lets kernels call this plain function too, without loading numba here.

    One that branches only through `where` serves both arrays in Python and numbers in a kernel.
    """
    JITABLE.append(function)
    return function


def where(condition: Any, then: Any, otherwise: Any) -> Any:
    """`np.where`, which a kernel compiles to a plain conditional."""
    return np.where(condition, then, otherwise)


def listed(values: ArrayLike, decimals: int = 6) -> Any:
    """Plain Python numbers without floating-point dust or negative zeros, nested like `values`."""
    return (np.round(np.asarray(values, dtype=float), decimals) + 0.0).tolist()
