"""The yearly season, on weeks or months: the panel's pattern, then each product's departure."""

from dataclasses import dataclass

import numpy as np

from domain.arrays import Floats, Ints
from domain.demand.periods import Timeline
from domain.forecast.models.auto.arrays import TINY, ratio, sums_by_key, window_sums
from domain.forecast.models.auto.cleaning.sales import Sales
from domain.forecast.models.auto.factors.peaks import recurring_peaks
from domain.forecast.models.auto.factors.seasons import Season, as_factor, pooled
from domain.forecast.models.auto.factors.shrinkage import SCEPTICAL_PRIOR, geometric_prior, recurring

BIN_VARIANCE = 0.02
"""The relative variance that a week or month has however much it sells."""
MOST_LOG_GROWTH = 0.7
"""In one year."""
GROWTH_PRIOR_UNITS = 5
"""Added to both years' sales, to shrink a slow mover's growth."""
BAND_WIDTHS = {12: (1.0, 0.0), 52: (4.0, 1.2, 0.0)}
"""The deviations of the Gaussian smoothers that split a year of months or weeks into bands."""
LIFE_YEARS = 3
HIGHEST_RATIO = 12
LARGE_PANEL = 30
OWN_PRIOR = geometric_prior(0.55)
"""For a product's departure from the panel."""
TRUSTING_PRIOR = geometric_prior(2.0)
"""For the pattern of ten products or more: what they all did together is likely to recur."""


@dataclass(frozen=True, eq=False)
class _Bins:
    """History in weeks or months, which end at the origin."""

    sales: Sales
    sold: Floats
    periods: Floats
    exposure: Floats
    """The other factors and steady growth, summed over each bin's periods on sale."""
    year: int

    def level(self, shape: Floats) -> Floats:
        """Each bin's sales without a yearly season, from the year around it."""
        return self.exposure * ratio(
            window_sums(self.sold, self.year), window_sums(self.exposure * shape, self.year)
        )

    def relative(self, mean: Floats) -> Floats:
        return np.minimum(ratio(self.sold, mean, 1), HIGHEST_RATIO) - 1

    def sampling_precision(self, mean: Floats) -> Floats:
        each = ratio(mean, self.periods)
        return self.periods * ratio(each * each, self.sales.variance(each))

    def precision(self, mean: Floats) -> Floats:
        precision = self.sampling_precision(mean)
        return precision / (1 + BIN_VARIANCE * precision)


def yearly_season(sales: Sales, others: Floats, line: Timeline) -> Season:
    length = sales.values.shape[1]
    step, year = (7 if line.frequency == "day" else 1), (12 if line.frequency == "month" else 52)
    at = np.arange(line.length) + (-length) % step
    count = int(at[length - 1]) // step + 1
    sold, periods, exposure = (
        sums_by_key(each, at[:length] // step, count)
        for each in (sales.sold, sales.selling, sales.selling * others[:, :length])
    )
    trend = _trend(sold, exposure, year)
    bins = _Bins(sales, sold, periods, exposure * trend, year)
    # Counting from the origin keeps the weeks that matter most in line with the same weeks of past years.
    offsets = np.arange(-count, int(at[-1]) // step + 2 - count)
    places = np.rint(offsets * step / sales.settings.year * year).astype(int) % year

    def profile(deviations: Floats, precision: Floats, weights: Floats, prior: Floats) -> Season:
        """Recurring peaks, times the bands of what they leave. In daily sales, peaks are special days."""
        if step > 1 or count <= year:
            return _by_band(deviations, weights, places, year, prior)
        peaks = recurring_peaks(deviations, precision, line.window(0, len(places)))
        rest = _by_band((1 + deviations) / peaks.fitted[:, :count] - 1, weights, places, year, prior)
        return Season(peaks.fitted * rest.fitted, peaks.held_out * rest.held_out)

    common = Season(np.ones((1, len(places))), np.ones((1, len(places))))
    shape = np.ones((1, count))
    if len(sold) > 1:
        for _ in range(2):
            level = bins.level(shape)
            panel = pooled(bins.relative(level), bins.precision(level * shape))
            shape = as_factor(panel.values)
        weights = panel.weights / (panel.weights + panel.weights.mean() + TINY)
        common = profile(
            panel.values, panel.weights, weights, TRUSTING_PRIOR if len(sold) >= 10 else SCEPTICAL_PRIOR
        )
        # In a large panel, what moved every product at once is no part of any product's own pattern.
        shape = shape if len(sold) >= LARGE_PANEL else common.held_out[:, :count]
    mean = bins.level(shape) * shape
    prior = OWN_PRIOR if len(sold) > 1 else SCEPTICAL_PRIOR
    own = profile(bins.relative(mean), bins.sampling_precision(mean), bins.precision(mean), prior)

    middle = np.maximum((at - step // 2) / step, 0)
    left, part = middle.astype(int), middle % 1

    def by_period(factors: Floats) -> Floats:
        return factors[:, left] * (1 - part) + factors[:, left + 1] * part

    return Season(by_period(common.fitted * own.fitted), by_period(common.held_out * own.held_out))


def _trend(sold: Floats, exposure: Floats, year: int) -> Floats:
    """Compounded growth, measured between bins a year apart so that no season is taken for it."""
    count = sold.shape[1]
    if count <= year:
        return np.ones(sold.shape)
    both, rate = np.minimum(exposure[:, year:], exposure[:, :-year]), ratio(sold, exposure)
    now, then, pairs = (
        window_sums(each, year) for each in (both * rate[:, year:], both * rate[:, :-year], both > 0)
    )
    growth = (
        np.clip(
            np.log((now + GROWTH_PRIOR_UNITS) / (then + GROWTH_PRIOR_UNITS)),
            -MOST_LOG_GROWTH,
            MOST_LOG_GROWTH,
        )
        * pairs
        / (pairs + year / 12)
    )
    return np.exp(
        np.cumsum(growth[:, np.clip(np.arange(count) - year // 2, 0, count - year - 1)], axis=1) / year
    )


def _by_band(deviations: Floats, weights: Floats, places: Ints, year: int, prior: Floats) -> Season:
    """Slow swings and sharp peaks recur to different degrees, so each band is shrunk on its own."""
    count = deviations.shape[1]
    past = places[:count]
    weights = weights * np.exp(np.arange(-count, 0) / year / LIFE_YEARS)
    gaps = np.abs(np.arange(count)[:, None] - np.arange(count))
    profile, held_out, used = np.zeros((len(weights), year)), np.zeros(weights.shape), 0.0
    for width in BAND_WIDTHS[year]:
        band, passed = deviations, 1.0
        if width:
            kernel = np.exp(-0.5 * np.minimum(gaps / width, 12) ** 2)
            band, passed = (
                ratio((deviations * weights) @ kernel, weights @ kernel),
                0.4 / width,
            )  # About 1/√(2π)/width.
        pattern = recurring(band, weights, past, year, prior, (passed - used))
        profile, held_out = profile + pattern.profile, held_out + pattern.past
        deviations, used = deviations - band, passed
    future = profile[:, places[count:]]
    # A bin's own share in its factor would hide a recent change of level, so it is used only where no
    # other year was seen.
    alone = sums_by_key(weights > 0, past, year)[:, past] < 2
    fitted = np.where(alone, profile[:, past], held_out)
    return Season(as_factor(np.hstack([fitted, future])), as_factor(np.hstack([held_out, future])))
