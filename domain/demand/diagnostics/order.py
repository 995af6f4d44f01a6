"""How a series behaves over time. All functions take values that vary, with NaN for unknown periods."""

import numpy as np

from domain.arrays import Floats, Ints, listed
from domain.demand.diagnostics.findings import UNTESTABLE, Finding, HypothesisTest, verdict

FEWEST_FOR_ADF = 15
FEWEST_IN_A_GROUP = 3


class Correlogram(Finding):
    """How each period goes with those before it."""

    values: list[float]
    """The correlation at lags 1, 2 and so on."""
    bound: float
    """Pure noise stays within ± this at 95% of the lags."""


def autocorrelations(series: Floats, lags: int) -> Floats:
    """From lag 0. Unknown periods keep their place, so that a lag of 7 is still a week."""
    from statsmodels.tsa.stattools import acf

    return np.asarray(acf(series, nlags=lags, missing="conservative", result_object=False))


def acf(correlations: Floats, count: int, season: int) -> Correlogram:
    """`correlations` begin at lag 0."""
    bound = _bound(count)
    lag = int(np.abs(correlations[1:]).argmax()) + 1
    if not _stands_out(correlations[1:], count):
        reading = "No lag stands out: past values say little about the next."
    elif lag % season == 0 and correlations[lag] > 0:
        reading = (
            f"The strongest link is at lag {lag} ({correlations[lag]:.2f}): a pattern repeats each season."
        )
    else:
        follows = "high values follow high ones" if correlations[lag] > 0 else "low values follow high ones"
        reading = f"The strongest link is at lag {lag} ({correlations[lag]:.2f}): {follows}."
    return Correlogram(values=listed(correlations[1:]), bound=bound, reading=reading)


def pacf(correlations: Floats, count: int) -> Correlogram:
    from statsmodels.tsa.stattools import levinson_durbin

    partial = np.nan_to_num(levinson_durbin(correlations, len(correlations) - 1, isacov=True)[2][1:])
    strongest = [int(i) + 1 for i in np.argsort(-np.abs(partial))[:4] if abs(partial[i]) > _bound(count)]
    reading = (
        f"These lags add most beyond the shorter ones: {', '.join(map(str, sorted(strongest)))}."
        if _stands_out(partial, count)
        else "No lag adds anything beyond the shorter ones."
    )
    return Correlogram(values=listed(partial), bound=_bound(count), reading=reading)


def _bound(count: int) -> float:
    return round(1.96 / count**0.5, 6)


def _stands_out(correlations: Floats, count: int) -> bool:
    """Among many lags one passes the 95% bound by chance, so the bound is widened (Bonferroni)."""
    from scipy.special import ndtri

    return bool(np.abs(correlations).max() * np.sqrt(count) > ndtri(1 - 0.025 / len(correlations)))


def ljung_box(correlations: Floats, count: int) -> HypothesisTest:
    from statsmodels.tsa.stattools import q_stat

    test, lags = q_stat(correlations[1:], count), len(correlations) - 1
    return verdict(
        test[0][-1],
        test[1][-1],
        f"Up to lag {lags} the values depend on earlier ones: there is a pattern that a model could use.",
        f"Up to lag {lags} the values look like independent noise.",
    )


def levene(series: Floats, groups: Ints, between: str) -> HypothesisTest:
    """Brown and Forsythe's form, about the medians. `between` names the groups in the reading."""
    from scipy import stats

    known = np.isfinite(series)
    samples = [series[known & (groups == group)] for group in np.unique(groups)]
    samples = [sample for sample in samples if len(sample) >= FEWEST_IN_A_GROUP]
    if len(samples) < 2:
        return UNTESTABLE
    test = stats.levene(*samples, center="median")
    return verdict(
        test.statistic,
        test.pvalue,
        f"The spread differs between {between}.",
        f"The spread shows no clear difference between {between}.",
    )


def adf(series: Floats) -> HypothesisTest:
    """With a constant, and lags chosen by AIC. Unknown periods are closed up."""
    from statsmodels.tsa.stattools import adfuller

    values = series[np.isfinite(series)]
    if len(values) < FEWEST_FOR_ADF:
        return UNTESTABLE
    try:
        test = adfuller((values - values.mean()) / values.std(), result_object=True)
    except (ValueError, np.linalg.LinAlgError):
        return UNTESTABLE
    return verdict(
        test.statistic,
        test.pvalue,
        "The series keeps returning to a steady level.",
        "The level may wander or trend, so recent periods deserve more weight than old ones.",
    )
