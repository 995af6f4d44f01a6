"""A mixed-integer programme, built from arrays of columns and rows and maximised by HiGHS."""

from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from domain.arrays import Flags, Floats, Ints
from domain.inventory.optimisers.clock import Clock

ABSENT = -1
"""Stands for a column or row that does not exist. Terms that mention it are dropped."""


@dataclass(frozen=True, eq=False)
class Answer:
    values: Floats | None
    """By column; None if no solution was found."""
    bound: float
    finished: bool

    def of(self, columns: Ints) -> Floats:
        assert self.values is not None
        return np.append(self.values, 0.0)[columns]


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

    def maximise(
        self, clock: Clock, gap: float, start: dict[int, float] | None = None, **options: Any
    ) -> Answer:
        """Stop at this relative gap or when time is up. `start` holds a known solution's whole columns."""
        if not len(self.gain):
            return Answer(np.zeros(0), self.offset, finished=True)
        money = float(np.abs(self.gain * self.unit).max()) / 1e3 or 1.0
        highs = self._loaded(money)
        settings = {"time_limit": max(clock.left, 1e-3), "mip_rel_gap": gap, "mip_abs_gap": 1e-7, **options}
        for name, value in settings.items():
            highs.setOptionValue(name, value)
        if start:
            columns = np.fromiter(start, dtype=np.int32)
            highs.setSolution(len(start), columns, np.fromiter(start.values(), float) / self.unit[columns])

        def watch(event: Any) -> None:
            # Raising here would unwind through the solver, so cancellation is raised after it returns.
            if clock.control.should_stop() or (self.whole.any() and not clock.left):
                event.interrupt()

        highs.cbMipInterrupt.subscribe(watch)
        if len(self.gain) > 5_000 and not self.whole.any():
            highs.cbSimplexInterrupt.subscribe(watch)
        highs.run()
        clock.running()
        info = highs.getInfo()
        finished = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
            return Answer(None, np.inf, finished=False)
        linear_bound = info.objective_function_value if finished else np.inf
        bound = info.mip_dual_bound if self.whole.any() else linear_bound
        return Answer(np.array(highs.getSolution().col_value) * self.unit, bound * money, finished)

    def _loaded(self, money: float) -> Any:
        row, column, value = np.concatenate(self._terms, axis=1)
        row, column = row.astype(np.int32), column.astype(np.int32)
        value = value * self.unit[column]
        largest, smallest = np.zeros(len(self.row_lower)), np.full(len(self.row_lower), np.inf)
        np.maximum.at(largest, row, np.abs(value))
        np.minimum.at(smallest, row, np.abs(value))
        # Powers of two keep whole coefficients whole, which the solver's cuts rely on.
        size = np.where(largest > 0, np.maximum(np.minimum(smallest, largest), largest / 1e4), 1)
        size = 2 ** np.floor(np.log2(size))
        matrix = csr_array((value / size[row], (row, column)), shape=(len(size), len(self.gain)))
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 1)
        # It costs a small programme more than the whole search, and every search here has a start.
        highs.setOptionValue("mip_heuristic_run_feasibility_jump", False)
        highs.passModel(
            len(self.gain),
            len(size),
            matrix.nnz,
            int(highspy.MatrixFormat.kRowwise),
            int(highspy.ObjSense.kMaximize),
            self.offset / money,
            self.gain * self.unit / money,
            self.lower / self.unit,
            self.upper / self.unit,
            self.row_lower / size,
            self.row_upper / size,
            matrix.indptr.astype(np.int32),
            matrix.indices.astype(np.int32),
            matrix.data,
            self.whole.astype(np.int32),
        )
        return highs


def _numbered(where: Flags, first: int) -> Ints:
    index = np.full(where.shape, ABSENT)
    index[where] = first + np.arange(np.count_nonzero(where))
    return index
