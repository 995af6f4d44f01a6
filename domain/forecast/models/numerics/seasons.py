"""Where each period falls in the season, and what can be said from that alone."""

import numpy as np
from pydantic import Field

from domain.arrays import Flags, Floats, Ints
from domain.demand.periods import MEAN_DAYS, Timeline
from domain.forecast.contract import Model, Task

LONGEST_SEASON = 60
# With one observation of a position, its effect cannot be told from noise.
FEWEST_SEASONS = 2


class SeasonalModel(Model):
    season_length: int | None = Field(None, ge=1, le=LONGEST_SEASON)
    """Periods in a season; 1 for none. By default 7 days, 52 weeks or 12 months."""

    def season_of(self, task: Task) -> int:
        return self.season_length or task.history.timeline.season_length


def positions_in(timeline: Timeline, season: int) -> Ints:
    """Each period's place in the season. It depends on the date, not on where the history begins."""
    if season == timeline.season_length:
        return timeline.season_positions
    start = timeline.start
    if timeline.frequency == "month":
        first = start.year * 12 + start.month - 1
    else:
        first = (start.toordinal() - 1) // int(MEAN_DAYS[timeline.frequency])
    return (first + np.arange(timeline.length)) % season


def indicators(positions: Ints, season: int) -> Floats:
    """Period × position, 1 where the period falls."""
    return np.eye(season)[positions]


def spans_seasons(known: Flags, season: int) -> Flags:
    """The rows that are long enough, from first to last observation, for a season to be estimated."""
    observed = known.sum(axis=1)
    span = last_known(known) - first_known(known) + 1
    return (season > 1) & (span >= FEWEST_SEASONS * season) & (observed >= 1.5 * season)


def first_known(known: Flags) -> Ints:
    """The length of the history for a row with no observation."""
    return np.concatenate([known, np.ones((len(known), 1), dtype=bool)], axis=1).argmax(axis=1)


def last_known(known: Flags) -> Ints:
    """-1 for a row with no observation."""
    return known.shape[1] - 1 - first_known(known[:, ::-1])


def known_mean(values: Floats) -> Floats:
    """Each row's mean over its known periods, 0 if it has none."""
    return np.nansum(values, axis=1) / np.maximum(np.sum(~np.isnan(values), axis=1), 1)


def position_means(values: Floats, positions: Ints, season: int) -> Floats:
    """Row × position. A position never seen, or a row too short for a season, gets the row's mean."""
    known, places = ~np.isnan(values), indicators(positions, season)
    counts = known @ places
    means = np.nan_to_num(values) @ places / np.maximum(counts, 1)
    return np.where((counts > 0) & spans_seasons(known, season)[:, None], means, known_mean(values)[:, None])
