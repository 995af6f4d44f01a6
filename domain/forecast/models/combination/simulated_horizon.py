"""A simulated future that stands in for the real one when models are compared (T 3.4)."""

from dataclasses import dataclass

import numpy as np

from domain.arrays import Floats
from domain.demand.distribution import derived_seed
from domain.demand.undefined import known_mean, ratio
from domain.forecast.contract import Model, Task
from domain.forecast.models.fallback import predict_where_possible
from domain.forecast.models.naming import listed_under

SOURCES = ("skew_normal", "skew_t", "elicited")
DRAWS = 40
T_DEGREES = 5
RECENT_PERIODS = {"day": 91, "week": 26, "month": 36}


@dataclass(frozen=True, eq=False)
class SimulatedHorizon:
    values: Floats
    """Product × (draw × period): the draws of the horizon, end to end."""
    sources: list[str]
    """Which distribution each product's draws come from."""


def simulate_horizon(task: Task, expert: Model | None) -> SimulatedHorizon:
    """Each source is fitted without the latest stretch of sales and held against it. The one with the
    lowest CRPS, E|X − y| − E|X − X′|/2, is then fitted with that stretch, and draws the horizon."""
    length = task.history.timeline.length
    stretch = min(task.horizon, length // 3)
    closest = np.zeros(len(task.history.products), dtype=np.int64)
    if stretch:
        latest = task.history.values[:, -stretch:]
        pair_weights = (2 * np.arange(DRAWS) + 1 - DRAWS) / (DRAWS * (DRAWS - 1))
        distances = []
        for draws in _draws(task.from_origin(length - stretch, stretch), expert):
            crps = np.abs(draws - latest[:, :, None]).mean(axis=2) - np.sort(draws, axis=2) @ pair_weights
            distances.append(known_mean(crps))
        closest = np.nan_to_num(distances, nan=np.inf).argmin(axis=0)
    chosen = np.choose(closest[:, None, None], _draws(task, expert))
    return SimulatedHorizon(
        chosen.swapaxes(1, 2).reshape(len(chosen), -1), [SOURCES[index] for index in closest]
    )


def _draws(task: Task, expert: Model | None) -> list[Floats]:
    """Product × period × draw from each source, NaN where it has nothing to go on."""
    from scipy.special import gamma

    timeline, length = task.timeline, task.history.timeline.length
    first = max(length - RECENT_PERIODS[timeline.frequency], 0)
    recent, past = task.history.values[:, first:], timeline.season_positions[first:length]

    # A season position has its own mean once it has been seen twice.
    means = np.empty((len(recent), timeline.season_length))
    for position in range(timeline.season_length):
        own = recent[:, past == position]
        means[:, position] = np.where(np.isfinite(own).sum(axis=1) >= 2, known_mean(own), known_mean(recent))
    residuals = recent - means[:, past]
    spread = np.sqrt(known_mean(residuals**2))
    skewness = np.clip(np.nan_to_num(ratio(known_mean(residuals**3), spread**3)), -0.99, 0.99)
    # Azzalini's skew normal by moments: Z = δ|U| + √(1 − δ²)V has this skewness and the mean δ√(2/π).
    root = np.cbrt(2 * skewness / (4 - np.pi))
    delta = (np.sqrt(np.pi / 2) * root / np.sqrt(1 + root**2))[:, None, None]
    random = np.random.default_rng(derived_seed(task.seed, length))
    u, v = random.standard_normal((2, task.horizon, DRAWS))
    z = delta * np.abs(u) + np.sqrt(1 - delta**2) * v
    t = z / np.sqrt(random.chisquare(T_DEGREES, u.shape) / T_DEGREES)
    z_mean = delta * np.sqrt(2 / np.pi)
    t_mean = delta * np.sqrt(T_DEGREES / np.pi) * gamma((T_DEGREES - 1) / 2) / gamma(T_DEGREES / 2)
    standard = [
        (z - z_mean) / np.sqrt(1 - z_mean**2),
        (t - t_mean) / np.sqrt(T_DEGREES / (T_DEGREES - 2) - t_mean**2),
    ]
    centre = means[:, timeline.season_positions[length:], None]
    draws = [np.maximum(centre + spread[:, None, None] * each, 0) for each in standard]
    if expert is not None:
        with listed_under("/model/expert"):
            elicited = predict_where_possible(expert, task)
        draws.append(elicited.sample(np.arange(len(recent)), DRAWS, task.seed))
        draws[-1][list(elicited.failures)] = np.nan
    return draws
