"""The thesis's regression equations (table 3.14) as standardised design matrices."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from pydantic import Field

from domain.arrays import Flags, Floats, Ints, listed
from domain.forecast.contract import Task
from domain.forecast.models.numerics.seasons import (
    SeasonalModel,
    first_known,
    indicators,
    last_known,
    positions_in,
    spans_seasons,
)

Term = Literal["intercept", "lag", "trend", "sine", "covariate", "season"]
EQUATIONS: dict[int, tuple[Term, ...]] = {
    1: ("trend", "sine", "season"),
    2: (),
    3: ("trend",),
    4: ("sine",),
    5: ("sine", "season"),
    6: ("season",),
    7: ("trend", "sine"),
}
INTERCEPT, LAG = 0, 1


class RegressionModel(SeasonalModel):
    equation: int = Field(6, ge=1, le=7)
    """What joins the intercept, last period's demand and the covariates: 1 trend, sine and season
    indicators; 2 nothing; 3 trend; 4 sine; 5 sine and indicators; 6 indicators; 7 trend and sine."""
    lag: bool = True
    """Whether last period's demand is a regressor."""
    uses_covariates = True

    def cells_per_row(self, task: Task) -> int:
        width = 4 + len(task.regressors) + self.season_of(task) * ("season" in EQUATIONS[self.equation])
        return width * (task.timeline.length + width)

    def usable_periods(self, task: Task) -> Flags:
        """The known periods, less each product's first if that is needed as a lag."""
        known = task.history.known
        return known & (np.arange(known.shape[1]) >= first_known(known)[:, None] + self.lag)

    def columns(self, task: Task) -> list["Column"]:
        """The intercept and the lag come first, and the season indicators last."""
        known, season, terms = task.history.known, self.season_of(task), EQUATIONS[self.equation]
        positions = positions_in(task.timeline, season)
        columns = [
            Column("intercept", np.ones((1, len(positions)))),
            Column("lag", _latest_values(task), self.lag),
        ]
        if "trend" in terms:
            columns.append(Column("trend", np.arange(1.0, len(positions) + 1) - first_known(known)[:, None]))
        if "sine" in terms:
            wave = np.sin(2 * np.pi * positions / season).round(15)
            columns.append(Column("sine", wave[None], known.sum(axis=1) >= season))
        columns += [Column("covariate", each.values, name=each.name) for each in task.regressors]
        if "season" in terms and season > 1:
            seasonal = spans_seasons(known, season)
            columns += [Column("season", flags[None], seasonal) for flags in indicators(positions, season).T]
        return columns


@dataclass(frozen=True, eq=False)
class Column:
    term: Term
    values: Floats
    """(1 or product) × (history + horizon)."""
    active: Flags | bool = True
    """The products whose history can support it."""
    name: str = ""


@dataclass(frozen=True, eq=False)
class Design:
    """Columns with mean 0 and variance 1 over the fitted periods, so that no prior depends on units."""

    columns: list[Column]
    centres: Floats
    """Product × column."""
    weights: Floats
    """Product × column: 1 over the deviation, or 0 for a column that is left out."""

    @classmethod
    def standardised(cls, columns: list[Column], fitted: Flags) -> "Design":
        products, length = fitted.shape
        shares = fitted / np.maximum(fitted.sum(axis=1), 1)[:, None]
        centres, weights = np.zeros((products, len(columns))), np.ones((products, len(columns)))
        for index, column in enumerate(columns[1:], start=1):
            past = column.values[:, :length]
            centre = np.einsum("rt,rt->r", shares, np.broadcast_to(past, shares.shape))
            deviation = np.sqrt(np.einsum("rt,rt->r", shares, (past - centre[:, None]) ** 2))
            dust = 1e-10 * np.abs(centre)
            if column.term != "lag" and np.any(deviation <= dust):
                # It never moved, so only a prior can speak for it: its unit is its largest move elsewhere.
                largest = np.abs(column.values - centre[:, None]).max(axis=1)
                deviation = np.where(deviation > dust, deviation, largest)
            moves = (deviation > dust) & column.active
            centres[:, index], weights[:, index] = centre, moves / np.where(moves, deviation, 1)
        return cls(columns, centres, weights)

    def where(self, term: Term) -> Ints:
        return np.flatnonzero([column.term == term for column in self.columns])

    def matrix(self, periods: slice, rows: Ints | slice = slice(None)) -> Floats:
        """Row × period × column."""
        centres, weights = self.centres[rows], self.weights[rows]
        matrix = np.empty((*centres.shape, self.columns[0].values[0, periods].size))
        for index, column in enumerate(self.columns):
            values = column.values[:, periods]
            matrix[:, index] = values if len(values) == 1 else values[rows]
        matrix -= centres[:, :, None]
        matrix *= weights[:, :, None]
        return matrix.transpose(0, 2, 1)

    def in_own_units(self, coefficients: Floats, level: Floats) -> Floats:
        """The coefficients of the raw columns, given those for demand less `level`."""
        raw = coefficients * self.weights
        raw[:, INTERCEPT] += level - np.sum(raw * self.centres, axis=1)
        return raw

    def named(self, numbers: Floats) -> list[dict[str, Any]]:
        """Each product's numbers by term: `season` is a list by position, and `covariates` is by name."""
        season = self.where("season")
        single = [(i, c.term) for i, c in enumerate(self.columns) if c.term not in ("season", "covariate")]
        covariates = [(index, self.columns[index].name) for index in self.where("covariate")]
        entries = []
        for row in listed(numbers, decimals=10):
            entry: dict[str, Any] = {term: row[index] for index, term in single}
            if len(season):
                entry["season"] = row[season[0] :]
            if covariates:
                entry["covariates"] = {name: row[index] for index, name in covariates}
            entries.append(entry)
        return entries


def _latest_values(task: Task) -> Floats:
    """The latest known demand before each period, so that a gap does not cost the period after it too."""
    known = task.history.known
    length = known.shape[1]
    latest = np.maximum.accumulate(np.where(known, np.arange(length), 0), axis=1)
    lags = np.zeros((len(known), length + task.horizon))
    lags[:, 1 : length + 1] = np.nan_to_num(np.take_along_axis(task.history.values, latest, axis=1))
    return lags


@dataclass(frozen=True, eq=False)
class Unrolled:
    centre: Floats
    """Product × period."""
    carry: Floats
    """Product × period: the lag's coefficient in the data's own units."""
    last_variance: Floats
    """The variance of the last period of history, as a multiple of the noise's: 0 if it is known."""


def unroll(design: Design, task: Task, coefficients: Floats, level: Floats) -> Unrolled:
    """Forecast recursively from each product's last known period, writing the results into the lag column.

    `coefficients` is product × (1 or horizon) × column, for demand less `level`.
    """
    length, last = task.history.timeline.length, last_known(task.history.known)
    lags = design.columns[LAG].values
    begin = int(np.min(last, where=last >= 0, initial=length - 1)) + 1
    matrix = design.matrix(slice(begin, None))
    matrix[:, :, LAG] = 0
    # The unknown periods that end the history take the coefficients of the first period forecast.
    which = np.clip(np.arange(begin, length + task.horizon) - length, 0, coefficients.shape[1] - 1)
    rest = level[:, None] + np.einsum("rtk,rtk->rt", matrix, coefficients[:, which])
    carry = coefficients[:, which, LAG] * design.weights[:, LAG, None]
    last_variance = np.zeros(len(level))
    for step, period in enumerate(range(begin, length + task.horizon)):
        rest[:, step] += carry[:, step] * (lags[:, period] - design.centres[:, LAG])
        if period + 1 < lags.shape[1]:
            lags[:, period + 1] = np.where(period > last, rest[:, step], lags[:, period + 1])
        if period < length:
            last_variance = np.where(period > last, 1 + carry[:, step] ** 2 * last_variance, 0)
    return Unrolled(rest[:, length - begin :], carry[:, length - begin :], last_variance)
