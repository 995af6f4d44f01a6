"""A mixed-integer programme, built from arrays of columns and rows, and maximised by HiGHS on one thread."""

from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from domain.arrays import Flags, Floats, Ints
from domain.inventory.planners.common.clock import Clock

ABSENT = -1
"""Stands for a column or row that does not exist. Terms that mention it are dropped."""


class MipModel:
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


@dataclass(frozen=True, eq=False)
class Answer:
    values: Floats | None
    """By column; None if no solution was found."""
    bound: float
    finished: bool

    def of(self, columns: Ints) -> Floats:
        assert self.values is not None
        return np.append(self.values, 0.0)[columns]


class Solver:
    """Holds a programme between solves, so that each starts from the last one's basis."""

    def __init__(self, mip: MipModel) -> None:
        self.mip, self.unit = mip, mip.unit
        self.money = float(np.abs(mip.gain * self.unit).max(initial=0)) / 1e3 or 1.0
        self.highs = highspy.Highs()
        self.highs.setOptionValue("output_flag", False)
        self.highs.setOptionValue("threads", 1)
        self.highs.setOptionValue("mip_abs_gap", 1e-7)
        # It costs a small programme more than the whole search, and every search here has a start.
        self.highs.setOptionValue("mip_heuristic_run_feasibility_jump", False)
        self.highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        self.highs.changeObjectiveOffset(mip.offset / self.money)
        self.every = np.arange(len(self.unit), dtype=np.int32)
        self.highs.addVars(len(self.unit), mip.lower / self.unit, mip.upper / self.unit)
        self.highs.changeColsCost(len(self.unit), self.every, mip.gain * self.unit / self.money)
        self.add_rows(mip.matrix(), mip.row_lower, mip.row_upper)

    def add_rows(self, matrix: csr_array, lower: Floats, upper: Floats) -> None:
        values = matrix.data * self.unit[matrix.indices]
        row = np.repeat(np.arange(len(lower)), np.diff(matrix.indptr))
        largest, smallest = np.zeros(len(lower)), np.full(len(lower), np.inf)
        np.maximum.at(largest, row, np.abs(values))
        np.minimum.at(smallest, row, np.abs(values))
        # Powers of two keep whole coefficients whole, which the solver's cuts rely on.
        size = 2 ** np.floor(np.log2(np.where(largest > 0, np.maximum(smallest, largest / 1e4), 1)))
        starts, columns = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32)
        self.highs.addRows(
            len(lower), lower / size, upper / size, len(values), starts, columns, values / size[row]
        )

    def favour_proof(self) -> None:
        """For a start that is all but optimal: spend nothing on looking for better ones."""
        for heuristic in ("rins", "rens", "root_reduced_cost"):
            self.highs.setOptionValue(f"mip_heuristic_run_{heuristic}", False)
        self.highs.setOptionValue("mip_heuristic_effort", 0.0)
        self.highs.setOptionValue("mip_pscost_minreliable", 2)

    def linear(self, clock: Clock, fixed: dict[int, float] | None = None) -> Answer:
        """With no column held to whole numbers, and these held to their values."""
        lower, upper = self.mip.lower.copy(), self.mip.upper.copy()
        for column, value in (fixed or {}).items():
            lower[column] = upper[column] = value
        self._restrict(lower, upper, np.zeros(len(lower)))
        # The time limit of a linear solve counts from the solver's first run.
        self.highs.setOptionValue("time_limit", self.highs.getRunTime() + max(clock.left, 1e-3))
        values = self._run(clock, self.highs.cbSimplexInterrupt if len(lower) > 5_000 else None)
        finished = self.highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return Answer(values, self.highs.getObjectiveValue() * self.money if finished else np.inf, finished)

    def whole(self, clock: Clock, gap: float, start: dict[int, float], most_nodes: int = 2**31 - 1) -> Answer:
        """Stop at this relative gap or when time is up. `start` holds a known solution's whole columns."""
        if not self.mip.whole.any():
            return self.linear(clock)
        self._restrict(self.mip.lower, self.mip.upper, self.mip.whole)
        self.highs.clearSolver()
        self.highs.setOptionValue("time_limit", max(clock.left, 1e-3))
        self.highs.setOptionValue("mip_rel_gap", gap)
        self.highs.setOptionValue("mip_max_nodes", most_nodes)
        columns = np.fromiter(start, dtype=np.int32)
        self.highs.setSolution(len(start), columns, np.fromiter(start.values(), float) / self.unit[columns])
        values = self._run(clock, self.highs.cbMipInterrupt)
        bound = np.inf if values is None else self.highs.getInfo().mip_dual_bound * self.money
        if np.isnan(bound) and self.highs.getOptionValue("presolve")[1] != "off":
            # Presolve has called the programme infeasible, although the start is a solution.
            self.highs.setOptionValue("presolve", "off")
            return self.whole(clock, gap, start, most_nodes)
        return Answer(values, bound, self.highs.getModelStatus() == highspy.HighsModelStatus.kOptimal)

    def _restrict(self, lower: Floats, upper: Floats, whole: Any) -> None:
        self.highs.changeColsBounds(len(lower), self.every, lower / self.unit, upper / self.unit)
        self.highs.changeColsIntegrality(len(lower), self.every, whole.astype(np.uint8))

    def _run(self, clock: Clock, interrupts: Any) -> Floats | None:
        def watch(event: Any) -> None:
            # Raising here would unwind through the solver, so cancellation is raised after it returns.
            event.interrupt(clock.control.should_stop() or not clock.left)

        if interrupts is not None:
            interrupts.subscribe(watch)
        self.highs.run()
        if interrupts is not None:
            interrupts.unsubscribe(watch)
        clock.running()
        if self.highs.getInfo().primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
            return None
        return np.array(self.highs.getSolution().col_value) * self.unit
