"""Single weeks or months that stand out from their neighbours in every year, such as Christmas week.

Shrinkage under a normal prior flattens one large effect among many small ones, so these are found first.
"""

from datetime import date, timedelta

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import expit

from domain.arrays import Floats, Ints
from domain.demand.periods import Timeline
from domain.forecast.models.auto.arrays import softmax
from domain.forecast.models.auto.factors.seasons import Season

NEIGHBOURS = 3
"""On each side. A bin is held against the median of itself and these."""
PEAK_SCORE, SCORE_WIDTH = 20, 3
"""A peak is as likely as not when the years × their squared mean z-score reach the first."""
CHRISTMAS_SCORE = 12
"""The same for Christmas week, which is the first place and the likeliest to be a peak."""
WEEKS = 52
WEAKEST_MULTIPLE = 1.6
"""That mean counts as at most this many times the weakest year's score."""
DAYS_BEFORE_CHRISTMAS = (0, 2, 4)
"""A date falls in different weeks in different years, so each of these is tried as the fixed point."""
ALIGNMENT_SHARPNESS = 2.0
"""The log weight that an alignment gains for each past bin that it makes part of a peak."""
LEAST_NOISE = 0.01
"""In the cube root of a ratio."""


def recurring_peaks(deviations: Floats, precision: Floats, line: Timeline) -> Season:
    """Factors for all periods of `line`, from the row × bin relative `deviations` of the first of them."""
    roots = np.where(precision > 1e-6, np.cbrt(np.maximum(1 + deviations, 0)), np.nan)
    padded = np.pad(roots, ((0, 0), (NEIGHBOURS, NEIGHBOURS)), constant_values=np.nan)
    around = _median(sliding_window_view(padded, 2 * NEIGHBOURS + 1, axis=1))
    # A difference of neighbours has √2 deviations, and a normal's median size is 0.6745 of one.
    noise = _median(np.abs(np.diff(roots, axis=1)))[:, None] / (0.6745 * np.sqrt(2))
    noise = np.fmax(np.fmax(noise, LEAST_NOISE), 1 / (3 * np.sqrt(precision + 1e-9)))
    base = np.where(around > 0.5, around, np.nan)

    scores, ratios = (roots - base) / noise, (roots / base) ** 3
    found = [_aligned(scores, ratios, places, line.season_length) for places in _alignments(line)]
    weights = softmax(ALIGNMENT_SHARPNESS * np.array([support for _, support in found]).T).T[..., None]
    return Season(
        (weights * [each.fitted for each, _ in found]).sum(axis=0),
        (weights * [each.held_out for each, _ in found]).sum(axis=0),
    )


def _alignments(line: Timeline) -> list[Ints]:
    """Ways to give each period a place in the year. In each, the weeks that hold one date share a place."""
    if line.frequency == "month":
        return [line.season_positions]
    ends = [day + timedelta(6) for day in line.dates]
    days = np.array([(end - date(end.year - (end.month <= 6), 12, 25)).days for end in ends])
    return [(days + earlier) // 7 % WEEKS for earlier in DAYS_BEFORE_CHRISTMAS]


def _aligned(scores: Floats, ratios: Floats, places: Ints, year: int) -> tuple[Season, Floats]:
    """The peaks under one alignment, and for each row how many past bins are part of one."""
    rows, count = scores.shape
    cycles = np.concatenate([[0], np.cumsum(np.diff(places[:count]) < 0)])
    tables = np.full((2, rows, cycles[-1] + 1, year), np.nan)
    tables[:, :, cycles, places[:count]] = scores, ratios
    factors, chance = _factors(*tables)
    fitted, held_out = factors[:, places], factors[:, places]
    for cycle in range(cycles[-1] + 1):
        own = np.flatnonzero(cycles == cycle)
        held_out[:, own] = _factors(*np.delete(tables, cycle, axis=2))[0][:, places[own]]
    return Season(fitted, held_out), chance[:, places[:count]].sum(axis=1)


def _factors(scores: Floats, ratios: Floats) -> tuple[Floats, Floats]:
    """Factors and the chance of a peak, by row × place, from row × year × place.

    The weakest year bounds the evidence, so one odd year proves nothing.
    """
    years = np.isfinite(scores).sum(axis=1)
    lowest = np.fmin.reduce(scores, axis=1, initial=1e6)
    highest = np.fmax.reduce(scores, axis=1, initial=-1e6)
    weakest = np.maximum(np.maximum(lowest, -highest), 0)
    strength = np.minimum(
        np.abs(np.nansum(scores, axis=1)) / np.maximum(years, 1), WEAKEST_MULTIPLE * weakest
    )
    needed = np.full(scores.shape[2], PEAK_SCORE)
    if len(needed) == WEEKS:
        needed[0] = CHRISTMAS_SCORE
    chance = expit((years * strength**2 - needed) / SCORE_WIDTH) * (years >= 2)
    return np.maximum(1 + chance * (np.nansum(ratios, axis=1) / np.maximum(years, 1) - 1), 0.05), chance


def _median(values: Floats) -> Floats:
    """Along the last axis, skipping NaN. Several times faster than `np.nanmedian` on short rows."""
    ordered, known = np.sort(values, axis=-1), np.isfinite(values).sum(axis=-1, keepdims=True)
    middle = np.concatenate([np.maximum(known - 1, 0) // 2, known // 2], axis=-1)
    return np.take_along_axis(ordered, middle, axis=-1).mean(axis=-1)
