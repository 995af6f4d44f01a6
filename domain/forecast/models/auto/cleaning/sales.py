"""A panel made ready to learn from: in comparable units, and with what is not demand set aside."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from domain.arrays import Flags, Floats
from domain.demand.panel import Panel
from domain.forecast.models.auto.arrays import ratio, window_sums
from domain.forecast.models.auto.cleaning.zero_runs import OUTAGE_NLL, run_totals
from domain.forecast.models.auto.settings import SETTINGS, FrequencySettings

CLIPPED_SQUARES = 16
"""A squared error counts for at most this many variances."""
SITE_CLOSED_NLL = 10
"""A period in which nothing sold is a closure if its zeros' negative log-likelihood passes this."""
LAUNCH_NLL = 4
"""Leading zeros are before a launch if their negative log-likelihood passes this."""
CAP_MULTIPLE, CAP_UNITS = 4, 6
"""Sales are capped at this multiple of the product's 98th percentile, plus these units."""
TYPING_ERROR_MULTIPLE = 5
"""An entry this many times the cap is taken for a mistake, and set to the 98th percentile."""


@dataclass(frozen=True, eq=False)
class Sales:
    values: Floats
    """Product × period, in each product's `unit`; NaN where demand is unknown."""
    unit: Floats
    """About a product's smallest sale. Counted in these, any product's zeros are roughly a count's."""
    whole: Flags
    settings: FrequencySettings
    outage: Flags
    """Zeros too many or too abrupt to be chance: a stock-out, a closure or the end of the product."""
    dispersion: Floats
    """Each product's variance over its mean, at its typical level."""
    bounds: Floats | None = None
    """What was sold in the periods that sold out, else 0. `values` holds it until they are filled in."""
    fill_noise: Floats | None = None
    """How far each value that was filled in lies above its conditional mean."""

    @cached_property
    def selling(self) -> Floats:
        """1 where a value shows the demand for a product on sale, else 0."""
        return (~np.isnan(self.values) & ~self.outage).astype(float)

    @cached_property
    def sold(self) -> Floats:
        return np.where(self.selling > 0, self.values, 0)

    @cached_property
    def typical(self) -> Floats:
        return np.maximum(ratio(self.sold.sum(axis=1), self.selling.sum(axis=1)), 1e-3)

    def expected(self, factor: Floats, width: int | None = None) -> Floats:
        """The level about each period, times that period's factor."""
        width, factor = width or self.settings.local, factor[:, : self.values.shape[1]]
        return factor * ratio(window_sums(self.sold, width), window_sums(self.selling * factor, width))

    def variance(self, mean: Floats) -> Floats:
        return self.dispersion[:, None] * variance_shape(mean, self.typical[:, None])

    def precision(self, mean: Floats) -> Floats:
        """The inverse variance of sales over `mean`; 0 where the product was not on sale."""
        return self.selling * ratio(mean * mean, self.variance(mean))


def variance_shape(mean: Floats, typical: Floats) -> Floats:
    """Variance grows as a count's does below the typical level, and in proportion to size above it."""
    return mean * (0.5 + mean * (0.5 / typical))


def nll_of_zero(mean: Floats, dispersion: Floats) -> Floats:
    """−log P(0) for a negative binomial with this mean, and this variance over mean.

    Only a product that sells a few units a period is believed to be steadier than a Poisson count.
    """
    excess = np.maximum(dispersion, np.maximum(1.5 - mean / 2, 0.02).clip(max=1)) - 1 + 1e-7
    return mean * np.log1p(excess) / excess


def read_sales(panel: Panel, explained: Flags) -> Sales:
    """`explained` marks the periods in which a spike has a known cause, such as a promotion."""
    values, settings = panel.sold, SETTINGS[panel.timeline.frequency]
    positive = values > 0
    sold_out = positive & ~panel.known
    size = ratio(np.where(positive, values, 0).sum(axis=1), positive.sum(axis=1), 1)
    smallest = np.minimum(np.where(positive, values, np.inf).min(axis=1), size)
    # The smallest sale of a product that sells every period is many customers', not one's.
    regularity = ratio(positive.sum(axis=1), (values >= 0).sum(axis=1)) ** 4
    unit = np.maximum(np.maximum(smallest / (2 + 8 * regularity), size / 100), panel.whole)
    values = _from_launch(np.ascontiguousarray(values) / unit[:, None])
    values = np.where(explained, values, _capped(values, settings))
    bounds = np.where(sold_out, values, 0) if sold_out.any() else None
    no_outage = np.zeros(values.shape, bool)
    return Sales(values, unit, panel.whole, settings, no_outage, np.ones(len(values)), bounds)


def remeasured(sales: Sales, factor: Floats) -> Sales:
    """Measure the noise about the local level under these factors, and mark the outages that it implies."""
    mean = sales.expected(factor)
    shape = variance_shape(mean, sales.typical[:, None]) * sales.selling
    squares = (sales.sold - mean) ** 2 * sales.selling
    dispersion = ratio(squares.sum(axis=1), shape.sum(axis=1), 1)
    squares = np.minimum(squares, CLIPPED_SQUARES * dispersion[:, None] * np.maximum(shape, 1))
    dispersion = ratio(squares.sum(axis=1), shape.sum(axis=1), 1) / (1 - 1 / sales.settings.local)
    dispersion = np.maximum(dispersion, 1e-5 * sales.typical)
    zero_nll = nll_of_zero(mean, dispersion[:, None] * (0.5 + 0.5 * mean / sales.typical[:, None]))
    outage = run_totals(sales.values, zero_nll, 1) > OUTAGE_NLL
    zero = sales.values == 0
    site_closed = ~(sales.values > 0).any(axis=0) & ((zero_nll * zero).sum(axis=0) > SITE_CLOSED_NLL)
    return replace(sales, outage=outage | (zero & site_closed), dispersion=dispersion)


def _from_launch(values: Floats) -> Floats:
    """Leading zeros are not demand if the product has since sold too often for them to be chance."""
    positive, known = values > 0, ~np.isnan(values)
    before = np.arange(values.shape[1]) < positive.argmax(axis=1)[:, None]
    share = (positive.sum(axis=1) - 1).clip(0) / ((known & ~before).sum(axis=1) + 1)
    launched = -np.log1p(-share) * (known & before).sum(axis=1) > LAUNCH_NLL
    return np.where(before & launched[:, None], np.nan, values)


def _capped(values: Floats, settings: FrequencySettings) -> Floats:
    """Cut down entries that dwarf all the product's other sales, unless they recur a year apart."""
    sold = np.nan_to_num(values)
    count = (sold > 0).sum(axis=1)
    rank = np.minimum(1 + count // 50, values.shape[1] - 1)
    high = np.sort(sold, axis=1)[np.arange(len(sold)), -1 - rank]
    cap = np.where(count >= 4, CAP_MULTIPLE * high + CAP_UNITS, np.inf)[:, None]
    values = values.copy()
    for row, t in np.argwhere(sold > cap):
        year = round(settings.year)
        a_year_apart = [sold[row, max(at - 1, 0) : max(at + 2, 0)] for at in (t - year, t + year)]
        if np.concatenate(a_year_apart).max(initial=0) < sold[row, t] / 3:
            values[row, t] = high[row] if sold[row, t] > TYPING_ERROR_MULTIPLE * cap[row, 0] else cap[row, 0]
    return values
