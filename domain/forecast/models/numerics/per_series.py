"""For models that are fitted to one series at a time."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from domain.arrays import Flags, Floats, Ints
from domain.demand.distribution import Sampler, row_generator
from domain.forecast.contract import Prediction, Task, is_installation_fault
from domain.forecast.models.numerics.blocks import all_failed, joined, too_short
from domain.forecast.models.numerics.censored_student import one_series
from domain.forecast.models.numerics.seasons import position_means, positions_in, spans_seasons
from domain.limits import LONGEST_HORIZON

PATHS_FOR_MEAN = 2_000
# A forecast this many times the largest sale comes from an explosive fit.
RUNAWAY = 1_000

Fit = TypeVar("Fit")


class CannotFit(Exception):
    """One series does not suit the model. The text says why, and what to use."""


@dataclass(frozen=True, eq=False)
class Stretch:
    """One product's history, from the first to the last known period that a model uses."""

    task: Task
    """The task for this product alone."""
    first: int
    stop: int

    @property
    def values(self) -> Floats:
        return self.task.history.values[0, self.first : self.stop]

    @cached_property
    def known(self) -> Flags:
        return ~np.isnan(self.values)

    @property
    def steps(self) -> int:
        """The periods to forecast: the unknown ones that end the history, and then the horizon."""
        return self.task.history.timeline.length - self.stop + self.task.horizon

    @property
    def constant(self) -> bool:
        return bool(np.nanmax(self.values) - np.nanmin(self.values) <= 1e-12 * np.nanmax(self.values))

    @property
    def gap_allowance(self) -> float:
        """Interpolated periods have next to no error, so a deviation fitted on them is too small by this."""
        return float(1 / np.sqrt(self.known.mean()))

    def usable_season(self, season: int) -> int:
        return season if spans_seasons(self.known[None], season)[0] else 1

    def filled(self, season: int) -> Floats:
        """The values with gaps interpolated around the seasonal pattern."""
        if self.known.all():
            return self.values.copy()
        positions = positions_in(self.task.history.timeline, season)[self.first : self.stop]
        pattern = position_means(self.values[None], positions, season)[0, positions]
        periods = np.arange(len(pattern))
        rest = np.interp(periods, periods[self.known], (self.values - pattern)[self.known])
        return np.where(self.known, self.values, np.maximum(pattern + rest, np.nanmin(self.values)))

    def placed(self, values: Floats) -> Floats:
        """Values for this stretch as a row on the history's timeline."""
        row = np.full((1, self.task.history.timeline.length), np.nan)
        row[0, self.first : self.stop] = values
        return row

    def unchanging(self) -> Prediction:
        """The answer for a series that never varied, which leaves nothing to estimate."""
        level, horizon = float(np.nanmean(self.values)), self.task.horizon
        certain = one_series(np.full(horizon, level), lambda: np.zeros((horizon, 1)))
        return certain.prediction([{"constant": level}], fitted=self.placed(np.full(len(self.values), level)))


def fit_per_series(
    task: Task, forecast: Callable[[Stretch], Prediction], fewest: int, longest: int
) -> Prediction:
    """Forecast each product from its last `longest` periods. One that cannot be fitted fails alone."""
    parts = []
    products = len(task.history.products)
    for row in range(products):
        single = replace(
            task.take(np.array([row])), control=task.control.part(row / products, (row + 1) / products)
        )
        try:
            with warnings.catch_warnings(), np.errstate(all="ignore"):
                # Searches try many poor candidates, and the libraries warn about each.
                warnings.simplefilter("ignore")
                stretch = _stretch(single, fewest, longest)
                parts.append(_checked(forecast(stretch), stretch))
        except (CannotFit, np.linalg.LinAlgError) as error:
            parts.append(all_failed(single, str(error)))
        single.control.report(1.0)
    return joined(task, parts)


def _stretch(task: Task, fewest: int, longest: int) -> Stretch:
    periods = np.flatnonzero(task.history.known[0])
    periods = periods[periods > periods.max(initial=0) - longest]
    if len(periods) < fewest:
        raise CannotFit(too_short(fewest))
    if task.history.timeline.length - periods[-1] > LONGEST_HORIZON:
        raise CannotFit(f"Its last known period is over {LONGEST_HORIZON} periods ago. Send newer sales.")
    return Stretch(task, int(periods[0]), int(periods[-1]) + 1)


def _checked(prediction: Prediction, stretch: Stretch) -> Prediction:
    if not np.all(prediction.mean <= RUNAWAY * (np.nanmax(stretch.values) + 1)):
        raise CannotFit("The fitted model is explosive. Use a simpler model or `auto`.")
    return prediction


def library_fit(fit: Callable[[], Fit]) -> Fit:
    """statsforecast raises a bare `Exception`, among others, when no candidate fits."""
    try:
        return fit()
    except Exception as error:
        if is_installation_fault(error):
            raise
        raise CannotFit(f"No model of this family fits it ({error}). Use `auto`.") from error


def simulated(draw: Callable[[np.random.Generator, int], Floats]) -> Sampler:
    """The sampler of one series, from a function that draws period × path."""

    def sample(rows: Ints, count: int, seed: int) -> Floats:
        return draw(row_generator(seed, 0), count)[None][rows]

    return sample
