"""Every diagnostic of one series."""

import warnings
from collections.abc import Mapping

import numpy as np

from domain.arrays import Floats
from domain.demand.diagnostics import order, shape
from domain.demand.diagnostics.anova import RegressorAnova, regressor_anova
from domain.demand.diagnostics.cullen_frey import CullenFrey, cullen_frey
from domain.demand.diagnostics.findings import FEWEST_VALUES, UNTESTABLE, HypothesisTest
from domain.demand.periods import Timeline
from domain.schema import Frozen

SEASON_NAMES = {"day": "weekdays", "week": "weeks of the year", "month": "months"}


class SeriesDiagnostics(Frozen):
    """With fewer than 8 values, or values that never vary, only the summary is filled."""

    summary: shape.SummaryStatistics
    """Where the values lie."""
    histogram: shape.Histogram | None = None
    """How often each range of values occurs."""
    pp_plot: shape.PpPlot | None = None
    """The values against a normal distribution."""
    cullen_frey: CullenFrey | None = None
    """The distributions that skewness and kurtosis suggest."""
    acf: order.Correlogram | None = None
    """Autocorrelations."""
    pacf: order.Correlogram | None = None
    """Partial autocorrelations."""
    ljung_box: HypothesisTest = UNTESTABLE
    """Null hypothesis: no autocorrelation at any of the lags of `acf`."""
    jarque_bera: HypothesisTest = UNTESTABLE
    """Null hypothesis: normal skewness and kurtosis."""
    shapiro_wilk: HypothesisTest = UNTESTABLE
    """Null hypothesis: a normal distribution."""
    levene: HypothesisTest = UNTESTABLE
    """Null hypothesis: the same spread in the first and the second half."""
    levene_by_season: HypothesisTest = UNTESTABLE
    """Null hypothesis: the same spread on every weekday, or in every week or month of the year."""
    adf: HypothesisTest = UNTESTABLE
    """The augmented Dickey-Fuller test. Null hypothesis: a unit root, so a level that wanders."""
    anova: RegressorAnova | None = None
    """Which regressors explain the values."""


def diagnose(
    series: Floats, timeline: Timeline, covariates: Mapping[str, Floats], lags: int | None, seed: int
) -> SeriesDiagnostics | None:
    """`series` and `covariates` have a value for each period. None if no value of the series is known."""
    known = np.flatnonzero(np.isfinite(series))
    if not len(known):
        return None
    values, count = series[known], len(known)
    summary = shape.summary_statistics(values, int(len(series) - known[0] - count))
    # Differences this small are floating-point dust.
    if count < FEWEST_VALUES or np.ptp(values) <= 1e-9 * max(np.abs(values).max(), 1):
        return SeriesDiagnostics(summary=summary)
    season, positions = timeline.season_length, timeline.season_positions
    lags = min(lags, count - 2) if lags else min(2 * season, max(count // 3, 3))
    regressors = {
        **{name: each[:, None] for name, each in covariates.items()},
        "trend": np.arange(len(series), dtype=float)[:, None],
        "previous_period": np.append(np.nan, series[:-1])[:, None],
        **({"season": np.eye(season)[positions]} if count >= 2 * season else {}),
    }
    halves = (np.arange(len(series)) >= known[count // 2]).astype(np.int64)
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        correlations = order.autocorrelations(series[known[0] : known[-1] + 1], lags)
        return SeriesDiagnostics(
            summary=summary,
            histogram=shape.histogram(values),
            pp_plot=shape.pp_plot(values),
            cullen_frey=cullen_frey(values, seed),
            acf=order.acf(correlations, count, season),
            pacf=order.pacf(correlations, count),
            ljung_box=order.ljung_box(correlations, count),
            jarque_bera=shape.jarque_bera(values),
            shapiro_wilk=shape.shapiro_wilk(values),
            levene=order.levene(series, halves, "the first half and the second"),
            levene_by_season=order.levene(series, positions, SEASON_NAMES[timeline.frequency]),
            adf=order.adf(series),
            anova=regressor_anova(series, regressors),
        )
