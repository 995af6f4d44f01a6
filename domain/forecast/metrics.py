"""Error measures, kept as sums so that origins and products can be pooled."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Literal

import numpy as np

from domain.arrays import Floats, Ints
from domain.demand.undefined import known_mean, listed_or_null, ratio
from domain.schema import Frozen

PointMeasure = Literal["rmse", "mad", "mape", "smape"]


class Errors(Frozen):
    """How far predictions were from the known sales. A measure is null where it is undefined."""

    periods: int
    """How many periods were scored."""
    mape: float | None
    """Mean absolute error as a percentage of sales, over the periods that had sales."""
    mape_left_out: int
    """How many periods MAPE leaves out because nothing was sold."""
    smape: float | None
    """Mean of 200·|error| / (sales + prediction), in percent; 0 where both are 0."""
    mad: float | None
    """Mean absolute error, in units."""
    rmse: float | None
    """Root mean squared error, in units."""
    bias: float | None
    """Mean of prediction less sales, in units: above 0 is too high."""
    mase: float | None
    """Mean absolute error over that of the seasonal naive on the history (Hyndman and Koehler 2006)."""
    quantile_loss: float | None
    """Pinball loss in units, averaged over the periods and the quantile levels."""
    coverage: float | None
    """The share of sales from the lowest to the highest quantile, both included."""


@dataclass(frozen=True, eq=False)
class ErrorSums:
    """Each row's sums over the periods scored. `a + b` pools two sets of periods."""

    periods: Floats
    periods_with_sales: Floats
    periods_with_scale: Floats
    periods_with_quantiles: Floats
    signed: Floats
    absolute: Floats
    squared: Floats
    relative: Floats
    symmetric: Floats
    scaled: Floats
    pinball: Floats
    covered: Floats

    def __add__(self, other: "ErrorSums") -> "ErrorSums":
        return ErrorSums(*(getattr(self, each.name) + getattr(other, each.name) for each in fields(self)))

    def take(self, rows: Ints) -> "ErrorSums":
        return ErrorSums(*(getattr(self, each.name)[rows] for each in fields(self)))

    @staticmethod
    def stacked(parts: Sequence["ErrorSums"]) -> "ErrorSums":
        """The rows of all parts, in order."""
        return ErrorSums(
            *(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(ErrorSums))
        )

    def pooled(self) -> "ErrorSums":
        """All rows as one."""
        return ErrorSums(*(getattr(self, each.name).sum(keepdims=True) for each in fields(self)))

    def measures(self) -> dict[str, Floats]:
        """Each measure by row, NaN where it is undefined."""
        return {
            "mape": 100 * ratio(self.relative, self.periods_with_sales),
            "smape": 200 * ratio(self.symmetric, self.periods),
            "mad": ratio(self.absolute, self.periods),
            "rmse": np.sqrt(ratio(self.squared, self.periods)),
            "bias": ratio(self.signed, self.periods),
            "mase": ratio(self.scaled, self.periods_with_scale),
            "quantile_loss": ratio(self.pinball, self.periods_with_quantiles),
            "coverage": ratio(self.covered, self.periods_with_quantiles),
        }

    def errors(self) -> list[Errors]:
        columns = {name: listed_or_null(values) for name, values in self.measures().items()}
        return [
            Errors(
                periods=int(periods),
                mape_left_out=int(periods - with_sales),
                **{name: column[row] for name, column in columns.items()},
            )
            for row, (periods, with_sales) in enumerate(
                zip(self.periods, self.periods_with_sales, strict=True)
            )
        ]


def naive_scale(history: Floats, season_length: int) -> Floats:
    """MASE's denominator: the mean of |y_t − y_{t−L}|, with L = 1 where no two seasons overlap."""
    seasonal, stepwise = (
        known_mean(np.abs(history[:, lag:] - history[:, :-lag])) for lag in (season_length, 1)
    )
    return np.where(np.isnan(seasonal), stepwise, seasonal)


def point_errors(actual: Floats, predicted: Floats, scale: Floats | None = None) -> ErrorSums:
    """Score row × period predictions, skipping the periods where either side is NaN."""
    scored = np.isfinite(actual) & np.isfinite(predicted)
    error = np.where(scored, predicted - actual, 0)
    size, periods = np.abs(error), scored.sum(axis=1).astype(float)
    nothing = np.zeros(len(actual))
    scale = nothing if scale is None else scale
    return ErrorSums(
        periods=periods,
        periods_with_sales=(scored & (actual > 0)).sum(axis=1).astype(float),
        periods_with_scale=periods * (scale > 0),
        periods_with_quantiles=nothing,
        signed=error.sum(axis=1),
        absolute=size.sum(axis=1),
        squared=(error**2).sum(axis=1),
        relative=np.nansum(ratio(size, actual), axis=1),
        symmetric=np.nansum(ratio(size, np.abs(actual) + np.abs(predicted)), axis=1),
        scaled=np.nan_to_num(ratio(size.sum(axis=1), scale)),
        pinball=nothing,
        covered=nothing,
    )


def with_quantiles(tally: ErrorSums, actual: Floats, quantiles: Floats, levels: Sequence[float]) -> ErrorSums:
    """Add the scores of row × period × level quantiles, whose levels rise."""
    miss = actual[:, :, None] - quantiles
    pinball = np.maximum(np.array(levels) * miss, (np.array(levels) - 1) * miss).mean(axis=2)
    return replace(
        tally,
        periods_with_quantiles=np.isfinite(pinball).sum(axis=1).astype(float),
        pinball=np.nansum(pinball, axis=1),
        covered=((miss[:, :, 0] >= 0) & (miss[:, :, -1] <= 0)).sum(axis=1).astype(float),
    )
