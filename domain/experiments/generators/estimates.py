"""What one product's history says about its level, season and noise."""

from dataclasses import dataclass

import numpy as np

from domain.arrays import Floats
from domain.demand.panel import Panel
from domain.experiments.generators.contract import LARGEST_MEAN

STRONGEST_LAG = 0.98
# A position's variance is pooled with the product's as if the latter were this many observations.
POOLING_WEIGHT = 4


@dataclass(frozen=True, eq=False)
class Estimates:
    mean: float
    season_factors: Floats
    """By position in the season. All 1 where the history is too short to show a season."""
    lag_coefficient: float
    sd: Floats
    """By position: the deviation of the one-step errors."""
    errors: Floats
    """By period: one-step errors over `sd`, NaN where there is none."""

    def moment(self, order: int) -> float:
        """The errors' standardised moment, or the normal's where they do not vary."""
        errors = self.errors[~np.isnan(self.errors)]
        if len(errors) < 3 or errors.std() < 1e-9:
            return 0 if order == 3 else 3
        return float((((errors - errors.mean()) / errors.std()) ** order).mean())


def rounded(values: Floats) -> list[float]:
    """Six significant digits, and one number where all are the same."""
    digits = [float(f"{value:.6g}") for value in np.minimum(values, LARGEST_MEAN)]
    return digits[:1] if len(set(digits)) == 1 else digits


def position_means(history: Panel) -> Floats:
    """Each position's mean, shrunk by 1 − 1/F toward the overall one so that noise is not taken for a season.

    A position that never sold in three seasons or more, such as a closed Sunday, stays at 0.
    """
    known, season = history.known[0], history.timeline.season_length
    values, positions = history.values[0, known], history.timeline.season_positions[known]
    counts = np.bincount(positions, minlength=season)
    if len(values) < 2 * np.count_nonzero(counts) or not values.any():
        return np.full(season, values.mean())
    means = np.bincount(positions, values, season) / np.maximum(counts, 1)
    # In a slow seller, a few seasons without a sale are chance.
    closed = (counts >= 3) & (means == 0) & ((values > 0).mean() * counts >= 2.5)
    is_open = ~closed[positions]
    values, positions, groups = values[is_open], positions[is_open], np.count_nonzero(counts[~closed])
    between = ((means[positions] - values.mean()) ** 2).sum() / max(groups - 1, 1)
    within = ((values - means[positions]) ** 2).sum() / max(len(values) - groups, 1)
    trust = max(1 - within / between, 0) if between > 0 else 0
    shrunk = values.mean() + trust * np.where(counts > 0, means - values.mean(), 0)
    return np.where(closed, 0, shrunk)


def estimate(history: Panel, mean: float | None = None, lag_coefficient: float | None = None) -> Estimates:
    """By moments. A stated `mean` rescales the history, and a stated `lag_coefficient` is kept."""
    positions, season = history.timeline.season_positions, history.timeline.season_length
    means = position_means(history)
    level = float(means.mean())
    stretch = mean / level if mean is not None and level > 0 else 1
    deviations = np.where(means[positions] > 0, history.values[0] - means[positions], np.nan) * stretch
    seen = ~np.isnan(deviations)
    previous = np.nan_to_num(np.r_[0, deviations[:-1]]) * seen
    if lag_coefficient is None:
        slope = np.nansum(deviations * previous) / ((previous**2).sum() or 1)
        lag_coefficient = round(float(np.clip(slope, -STRONGEST_LAG, STRONGEST_LAG)), 6)
    errors = deviations - lag_coefficient * previous
    squares = np.bincount(positions[seen], errors[seen] ** 2, season)
    counts = np.bincount(positions[seen], minlength=season)
    pooled = squares.sum() / max(counts.sum() - 1, 1)
    sd = np.sqrt((squares + POOLING_WEIGHT * pooled) / (counts + POOLING_WEIGHT)) * (means > 0)
    if counts.max() < 2:
        sd = np.full(season, np.sqrt(pooled))
    return Estimates(
        mean=min(level, LARGEST_MEAN) if mean is None else mean,
        season_factors=means / level if level > 0 else np.ones(season),
        lag_coefficient=lag_coefficient,
        sd=sd,
        errors=errors / np.where(sd > 0, sd, 1)[positions],
    )
