"""A mixed-integer programme, built from arrays of columns and rows."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from domain.arrays import Flags, Floats, Ints

ABSENT = -1
"""Stands for a column or row that does not exist. Terms that mention it are dropped."""


class Programme:
    """Columns are stated in the user's units. `unit` is their typical size, by which they are scaled so
    that the solver's absolute tolerances mean the same for grams and for tonnes."""

    def __init__(self) -> None:
        self.gain, self.lower, self.upper, self.unit = np.zeros((4, 0))
        self.whole = np.zeros(0, dtype=bool)
        self.row_lower, self.row_upper = np.zeros((2, 0))
        self.offset = 0.0
        self._terms: list[Floats] = [np.zeros((3, 0))]

    def columns(
        self,
        where: Flags,
        *,
        gain: ArrayLike = 0,
        lower: ArrayLike = 0,
        upper: ArrayLike = np.inf,
        unit: ArrayLike = 1,
        whole: ArrayLike = False,
    ) -> Ints:
        """One column for each true cell. The other cells get `ABSENT`."""
        index = _numbered(where, len(self.gain))
        for name, values in {
            "gain": gain,
            "lower": lower,
            "upper": upper,
            "unit": unit,
            "whole": whole,
        }.items():
            setattr(self, name, np.append(getattr(self, name), np.broadcast_to(values, where.shape)[where]))
        return index

    def rows(self, where: Flags, *, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> Ints:
        index = _numbered(where, len(self.row_lower))
        self.row_lower = np.append(self.row_lower, np.broadcast_to(lower, where.shape)[where])
        self.row_upper = np.append(self.row_upper, np.broadcast_to(upper, where.shape)[where])
        return index

    def add(self, rows: ArrayLike, columns: ArrayLike, factor: ArrayLike = 1) -> None:
        """Add `factor` × column to each row. The three broadcast together."""
        row, column, value = np.broadcast_arrays(rows, columns, factor)
        kept = (row != ABSENT) & (column != ABSENT) & (value != 0)
        self._terms.append(np.array([row[kept], column[kept], value[kept]], dtype=float))

    def matrix(self) -> csr_array:
        row, column, value = np.concatenate(self._terms, axis=1)
        shape = len(self.row_lower), len(self.gain)
        return csr_array((value, (row.astype(np.int32), column.astype(np.int32))), shape=shape)


def _numbered(where: Flags, first: int) -> Ints:
    index = np.full(where.shape, ABSENT)
    index[where] = first + np.arange(np.count_nonzero(where))
    return index
