"""Which regressors explain a series."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from domain.arrays import Floats
from domain.demand.diagnostics.findings import SIGNIFICANCE, Finding
from domain.schema import Frozen

FEWEST_SPARE_VALUES = 3


class RegressorEffect(Frozen):
    """What one regressor explains once all the others are allowed for (type II)."""

    regressor: str
    """`trend`, `season`, `previous_period`, or a covariate's name."""
    degrees_of_freedom: int
    """How many coefficients it adds."""
    sum_of_squares: float
    """The variation that only it explains, in squared units."""
    f: float | None
    """The F statistic; null if it adds nothing or the fit is exact."""
    p_value: float | None
    """The chance of so large an F if it had no effect."""


class RegressorAnova(Finding):
    """A least-squares regression on the trend, the season, the previous period and the covariates."""

    effects: list[RegressorEffect]
    """One for each regressor."""
    residual_degrees_of_freedom: int
    """Values used, less coefficients fitted."""
    residual_sum_of_squares: float
    """The variation left, in squared units."""
    r_squared: float
    """The share of the variation that all regressors explain together."""


@dataclass(frozen=True)
class _Fit:
    rank: int
    left: float


def regressor_anova(series: Floats, regressors: Mapping[str, Floats]) -> RegressorAnova | None:
    """Each regressor is period × column. Periods with a NaN are left out; None if too few remain."""
    from scipy import stats

    usable = np.isfinite(np.column_stack([series, *regressors.values()])).all(axis=1)
    y = series[usable]
    if len(y) <= FEWEST_SPARE_VALUES or not np.ptp(y):
        return None
    y = y - y.mean()
    centred = {name: each[usable] - each[usable].mean(axis=0) for name, each in regressors.items()}
    # Scaled, so that a regressor's unit does not decide whether it counts as collinear.
    columns = {
        name: each / np.where(np.ptp(each, axis=0) > 0, each.std(axis=0), np.inf)
        for name, each in centred.items()
    }

    def fit(without: str | None) -> _Fit:
        design = np.column_stack(
            [np.ones(len(y)), *(each for name, each in columns.items() if name != without)]
        )
        coefficients, _, rank, _ = np.linalg.lstsq(design, y, rcond=1e-9)
        return _Fit(int(rank), float(np.sum((y - design @ coefficients) ** 2)))

    full, total = fit(None), float(y @ y)
    spare, exact = len(y) - full.rank, full.left < 1e-18 * total
    if spare < FEWEST_SPARE_VALUES:
        return None
    effects = []
    for name in columns:
        reduced = fit(name)
        degrees, explained = full.rank - reduced.rank, max(reduced.left - full.left, 0)
        f = explained / degrees / (full.left / spare) if degrees > 0 and not exact else None
        p_value = None if f is None else float(stats.f.sf(f, degrees, spare))
        effects.append(
            RegressorEffect(
                regressor=name, degrees_of_freedom=degrees, sum_of_squares=explained, f=f, p_value=p_value
            )
        )
    r_squared = max(1 - full.left / total, 0)
    clear = [each.regressor for each in effects if each.p_value is not None and each.p_value < SIGNIFICANCE]
    named = (
        f"these have a clear effect: {', '.join(clear)}" if clear else "none has a clear effect of its own"
    )
    return RegressorAnova(
        effects=effects,
        residual_degrees_of_freedom=spare,
        residual_sum_of_squares=full.left,
        r_squared=round(r_squared, 6),
        reading="The regressors explain the values exactly."
        if exact
        else f"The regressors explain {r_squared:.0%} of the variation, and {named}.",
    )
