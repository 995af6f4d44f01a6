"""Each period repeats the latest known one at the same place in the season."""

from typing import Literal

import numpy as np

from domain.arrays import Flags, Floats, Ints
from domain.forecast.contract import Prediction, Task
from domain.forecast.models.numerics.blocks import in_blocks, records
from domain.forecast.models.numerics.censored_student import FEWEST_DEGREES, NORMAL, CensoredStudent
from domain.forecast.models.numerics.seasons import SeasonalModel, first_known, known_mean


class SeasonalNaive(SeasonalModel):
    """Repeats the last season: last Monday's sales for every coming Monday."""

    name: Literal["seasonal_naive"] = "seasonal_naive"
    use_when = "As the yardstick that other models must beat."

    def predict(self, task: Task) -> Prediction:
        return in_blocks(task, 2 * task.timeline.length, self._predict_block)

    def _predict_block(self, task: Task) -> Prediction:
        """Each position is a random walk, whose variance grows with the seasons since it was last known."""
        values, length = task.history.values, task.history.timeline.length
        # A product younger than one season repeats its latest period.
        seasons = np.where(
            length - first_known(task.history.known) >= self.season_of(task), self.season_of(task), 1
        )
        repeated, ages = np.empty((2, len(values), length + task.horizon))
        for season in np.unique(seasons):
            rows = seasons == season
            sources = _latest_known(task.history.known[rows], int(season), task.horizon)
            padded = np.pad(values[rows], ((0, 0), (0, 1)), constant_values=np.nan)
            repeated[rows] = np.take_along_axis(padded, sources, axis=1)
            ages[rows] = (
                np.arange(sources.shape[1]) - np.where(sources < 0, length - season, sources)
            ) // season
        errors = (values - repeated[:, :length]) / np.sqrt(np.maximum(ages[:, :length], 1))
        level, step = known_mean(values), np.sqrt(known_mean(errors**2))
        # With next to no errors to go by, the band is as wide as the demand is large.
        scant = np.sum(~np.isnan(errors), axis=1) < FEWEST_DEGREES
        step = np.where(scant, np.maximum(step, level / 2), step)
        centre = np.where(np.isnan(repeated[:, length:]), level[:, None], repeated[:, length:])
        ahead, periods = ages[:, length:].copy(), np.arange(task.horizon)

        def root(rows: Ints) -> Floats:
            season, gap = seasons[rows, None], periods[:, None] - periods
            lasts = (gap >= 0) & (gap % season[:, :, None] == 0)
            shocks = step[rows, None] * np.sqrt(np.where(periods < season, ahead[rows], 1))
            return np.asarray(lasts * shocks[:, None, :])

        future = CensoredStudent(centre, step[:, None] * np.sqrt(ahead), np.full(len(values), NORMAL), root)
        return future.prediction(records(season_length=seasons, sd=step), fitted=repeated[:, :length])


def _latest_known(known: Flags, season: int, horizon: int) -> Ints:
    """For each period, past or future, the latest known one that is whole seasons earlier; else -1."""
    rows, length = known.shape
    cycles = -(-(length + horizon) // season) + 1
    periods = np.full((rows, cycles * season), -1)
    periods[:, season : season + length] = np.where(known, np.arange(length), -1)
    latest = np.maximum.accumulate(periods.reshape(rows, cycles, season), axis=1)
    return latest.reshape(rows, -1)[:, : length + horizon]
