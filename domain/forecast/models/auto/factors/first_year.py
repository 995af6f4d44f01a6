"""Strong yearly seasons in a history of little over a year, where most weeks have been seen only once.

A swing that was seen once may be a season or an accident. It is taken for a season as far as the weeks that
were seen twice are unusual in the same way, or other products swung with it. The forecast is then last
year's course (a smoothed seasonal naive), and otherwise the level as it stands.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit

from domain.arrays import Flags, Floats
from domain.demand.periods import Timeline
from domain.forecast.models.auto.arrays import ratio, sums_by_key
from domain.forecast.models.auto.cleaning.sales import Sales

SMOOTHING_WEEKS = 1.5
"""The deviation of the Gaussian smoother."""
OFF_SEASON_SHARE = 0.05
"""This share of a product's mean is added before taking logs."""
LEAST_SWING, FULL_SWING = 3.0, 6.0
"""Busy weeks over quiet ones, beyond the noise. Milder seasons are left to the shrunk yearly factor."""
GROWTH_SD = 0.5
"""Of the log of sales over those a year before, if the season repeats."""
PRIOR_LOG_ODDS = -1.5
UNUSUAL_SD, MOST_UNUSUAL = 0.7, 4.0
"""The scale of an ordinary departure from the median log level, and the most log odds that one adds."""
PEER_CORRELATION, MOST_PEER_LOG_ODDS = 0.8, 2.5
"""Two products swung together if their log levels correlate this well."""
FEWEST_SALES = 8
"""Weeks or months with a sale."""


@dataclass(frozen=True, eq=False)
class FirstYear:
    factor: Floats
    """Product × (history + horizon): the yearly factor, with last year's course mixed in."""
    chance: Floats
    """The chance that each product's swing is a season; 0 where it had none."""
    gap: Floats
    """Product × (history + horizon): the log of the forecast if it is a season over that if it is not."""

    @cached_property
    def sd(self) -> Floats:
        """Product × (history + horizon): the deviation of the log forecast between the two cases."""
        return np.sqrt(self.chance * (1 - self.chance))[:, None] * np.abs(self.gap)


def first_year(sales: Sales, others: Floats, yearly: Floats, line: Timeline) -> FirstYear:
    """`others` are the factors besides the `yearly` one."""
    length = sales.values.shape[1]
    step, year = (7 if line.frequency == "day" else 1), (12 if line.frequency == "month" else 52)
    at = np.arange(line.length) + (-length) % step
    count = int(at[length - 1]) // step + 1
    # Long runs of zeros count here: they are the off season that is being looked for.
    sold, exposure = (
        sums_by_key(each, at[:length] // step, count)
        for each in (np.nan_to_num(sales.values), np.isfinite(sales.values) * others[:, :length])
    )
    distance = (np.arange(count)[:, None] - np.arange(count)) / (SMOOTHING_WEEKS * year / 52)
    kernel = np.exp(-0.5 * np.minimum(np.abs(distance), 12) ** 2)
    mean = ratio(sold.sum(axis=1), exposure.sum(axis=1))[:, None] + 1e-9
    course = ratio(sold @ kernel, exposure @ kernel) / mean + OFF_SEASON_SHARE
    size = ratio((np.nan_to_num(sales.values) ** 2).sum(axis=1), sold.sum(axis=1))[:, None]
    dispersion = np.minimum(size, np.maximum(sales.dispersion[:, None], 1))
    noise = ratio(dispersion * (exposure @ kernel**2), mean * (exposure @ kernel) ** 2)
    chance = _chance_of_season(course, noise, exposure > 0, year) * ((sold > 0).sum(axis=1) >= FEWEST_SALES)

    rows = np.flatnonzero(chance > 0.01)
    factor, gap = yearly.copy(), np.zeros(yearly.shape)
    periods = np.arange(line.length)
    years_back = np.maximum((periods - length) // round(sales.settings.year) + 1, 0)
    source = (at - years_back * round(sales.settings.year) - step // 2) / step
    for row in rows:
        own = np.interp(source, np.arange(count), course[row]) / course[row, -1]
        # Half of the change since last year, in logs, is taken to last.
        own[length:] *= np.sqrt(course[row, -1] / course[row, max(count - 1 - year, 0)])
        plain = yearly[row] / yearly[row, length - 1]
        factor[row] = yearly[row, length - 1] * (chance[row] * own + (1 - chance[row]) * plain)
        gap[row, length:] = np.log(own / plain)[length:]
    return FirstYear(factor, chance, gap)


def _chance_of_season(course: Floats, noise: Floats, seen: Flags, year: int) -> Floats:
    """`course` is product × bin, about 1 on average, and `noise` is its variance where it is 1."""
    logs, count = np.log(course), course.shape[1]
    last_year = logs[:, -year:]
    quiet, median, busy = np.quantile(last_year, [0.1, 0.5, 0.92], axis=1)
    typical_noise = np.median(noise[:, -year:], axis=1)
    swing = busy - quiet - 3 * np.sqrt(typical_noise)
    strong = np.clip((swing - np.log(LEAST_SWING)) / np.log(FULL_SWING / LEAST_SWING), 0, 1)
    strong *= seen[:, -year:].mean(axis=1) > 0.8

    # The latest weeks against the same weeks a year before: at most a quarter of a year.
    overlap = int(np.clip(count - year, 1, year // 4))
    now, then = slice(count - overlap, count), slice(max(count - year - overlap, 0), max(count - year, 1))
    paired = seen[:, now] & seen[:, then]
    variance = noise[:, now] / course[:, now] + noise[:, then] / course[:, then]
    departures = logs[:, now] - median[:, None], logs[:, then] - median[:, None]
    shared = np.minimum(*np.abs(departures)) * (departures[0] * departures[1] > 0)
    unusual = np.minimum(shared**2 / (2 * UNUSUAL_SD**2 + variance), MOST_UNUSUAL)
    mismatch = (logs[:, now] - logs[:, then]) ** 2 / (2 * (GROWTH_SD**2 + variance))
    evidence = ratio(((unusual - mismatch) * paired).sum(axis=1), paired.sum(axis=1))

    peers, swinging = np.zeros(len(logs)), np.flatnonzero(strong > 0)
    centred = last_year[swinging] - last_year[swinging].mean(axis=1, keepdims=True)
    centred /= np.linalg.norm(centred, axis=1, keepdims=True)
    peers[swinging] = (centred @ centred.T > PEER_CORRELATION).sum(axis=1) - 1
    support = np.minimum(np.log1p(peers), MOST_PEER_LOG_ODDS)
    return strong * paired.any(axis=1) * expit(PRIOR_LOG_ODDS + evidence + support)
