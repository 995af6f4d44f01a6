"""How a series' values are distributed, whatever their order. All functions take known values that vary."""

import numpy as np

from domain.arrays import Floats, listed
from domain.demand.diagnostics.findings import Finding, HypothesisTest, figure, verdict

MOST_BINS = 30
MOST_PP_POINTS = 50
# Beyond this, Royston's approximation to the p-value is not known to hold.
MOST_FOR_SHAPIRO = 5_000


class SummaryStatistics(Finding):
    """Where the values lie, in units."""

    count: int
    """How many values are known."""
    unknown: int
    """How many are unknown, after the first known one."""
    zeros: int
    """How many are 0."""
    mean: float
    """The mean."""
    sd: float
    """The sample standard deviation."""
    minimum: float
    """The least value."""
    lower_quartile: float
    """The 25th percentile."""
    median: float
    """The 50th percentile."""
    upper_quartile: float
    """The 75th percentile."""
    maximum: float
    """The greatest value."""


class Histogram(Finding):
    """How often each range of values occurs."""

    edges: list[float]
    """The bins' edges in units: one more than there are bins."""
    counts: list[int]
    """How many values fall in each bin."""


class PpPlot(Finding):
    """The values against a normal distribution with their mean and deviation."""

    theoretical: list[float]
    """The normal probability below each of up to 50 sorted values."""
    observed: list[float]
    """The share of values below each, (rank − ½) / count."""
    largest_gap: float
    """The greatest distance from the diagonal, over all values."""


def summary_statistics(values: Floats, unknown: int) -> SummaryStatistics:
    """The values need not vary here."""
    low, lower, median, upper, high = listed(np.quantile(values, [0, 0.25, 0.5, 0.75, 1]))
    zeros = int((values == 0).sum())
    middle = f"half of the values lie between {figure(lower)} and {figure(upper)}"
    reading = f"The mean is {figure(values.mean())}, and {middle}"
    return SummaryStatistics(
        count=len(values),
        unknown=unknown,
        zeros=zeros,
        mean=listed(values.mean()),
        sd=listed(values.std(ddof=1)) if len(values) > 1 else 0,
        minimum=low,
        lower_quartile=lower,
        median=median,
        upper_quartile=upper,
        maximum=high,
        reading=reading + (f"; {zeros / len(values):.0%} are zero." if 10 * zeros >= len(values) else "."),
    )


def histogram(values: Floats) -> Histogram:
    bins = min(int(np.ceil(2 * len(values) ** (1 / 3))), MOST_BINS)
    if np.all(values == np.rint(values)):
        # Bins that hold unequal numbers of integers would show peaks that are not there.
        width = np.ceil((np.ptp(values) + 1) / bins)
        counts, edges = np.histogram(values, np.arange(values.min() - 0.5, values.max() + width, width))
    else:
        counts, edges = np.histogram(values, bins)
    top = int(counts.argmax())
    span = f"between {figure(edges[top])} and {figure(edges[top + 1])}"
    reading = f"The commonest values, {counts[top] / len(values):.0%} of all, lie {span}."
    return Histogram(edges=listed(edges), counts=counts.tolist(), reading=reading)


def pp_plot(values: Floats) -> PpPlot:
    from scipy.special import ndtr

    theoretical = ndtr((np.sort(values) - values.mean()) / values.std(ddof=1))
    observed = (np.arange(len(values)) + 0.5) / len(values)
    gap = float(np.abs(theoretical - observed).max())
    shown = np.unique(np.linspace(0, len(values) - 1, MOST_PP_POINTS).round().astype(int))
    # Lilliefors's 5% bound for large samples.
    fits = "well" if gap < 0.886 / np.sqrt(len(values)) else "poorly"
    reading = f"The points lie up to {gap:.2f} from the diagonal: a normal curve fits {fits}."
    return PpPlot(
        theoretical=listed(theoretical[shown]),
        observed=listed(observed[shown]),
        largest_gap=listed(gap),
        reading=reading,
    )


def jarque_bera(values: Floats) -> HypothesisTest:
    from scipy import stats

    test = stats.jarque_bera(values)
    return verdict(
        test.statistic,
        test.pvalue,
        "The skew or the tails are not those of a normal distribution, so normal bands will mislead.",
        "The skew and the tails are in keeping with a normal distribution.",
    )


def shapiro_wilk(values: Floats) -> HypothesisTest:
    from scipy import stats

    test = stats.shapiro(values[-MOST_FOR_SHAPIRO:])
    return verdict(
        test.statistic,
        test.pvalue,
        "The values are not normally distributed.",
        "The values could be normally distributed.",
    )
