"""Each period repeats the latest known one at the same place in the season."""

from typing import Literal

import numpy as np

from domain.arrays import Floats, Ints
from domain.demand.outlook import row_normals
from domain.forecast.contract import Model, Prediction, Task


class SeasonalNaive(Model):
    """Repeats the last season: last Monday's sales for every coming Monday."""

    name: Literal["seasonal_naive"] = "seasonal_naive"
    use_when = "As the yardstick that other models must beat."

    def predict(self, task: Task) -> Prediction:
        from scipy.stats import norm

        history = task.history
        length, season = history.timeline.length, history.timeline.season_length
        season = season if length > season else 1
        carried = np.full((len(history.products), length + task.horizon), np.nan)
        carried[:, :length] = history.values
        for t in range(season, carried.shape[1]):
            carried[:, t] = np.where(np.isnan(carried[:, t]), carried[:, t - season], carried[:, t])
        fitted = np.full(history.values.shape, np.nan)
        fitted[:, season:] = carried[:, : max(length - season, 0)]
        errors = history.values - fitted
        counts = np.isfinite(errors).sum(axis=1)
        level = np.nansum(history.values, axis=1) / np.maximum(history.known.sum(axis=1), 1)
        step = np.sqrt(np.nansum(errors**2, axis=1) / np.maximum(counts, 1))
        step = np.maximum(np.where(counts >= 3, step, np.maximum(step, level / 2)), 1e-12)
        centre = np.where(np.isnan(carried[:, length:]), level[:, None], carried[:, length:])
        spread = step[:, None] * np.sqrt(np.arange(task.horizon) // season + 1)

        def sample(rows: Ints, count: int, seed: int) -> Floats:
            walk = row_normals(rows, (task.horizon, count), seed)
            for t in range(season, task.horizon):
                walk[:, t] += walk[:, t - season]
            return np.maximum(centre[rows, :, None] + step[rows, None, None] * walk, 0)

        mean = centre * norm.cdf(centre / spread) + spread * norm.pdf(centre / spread)
        fits = [{"season_length": season, "sd": float(sd)} for sd in step]
        return Prediction(mean, sample, fits, fitted=fitted)
