"""Singular spectrum analysis, multivariate when there are covariates (Momesso 2020, section 2.2.3)."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import Field

from domain.arrays import Floats, listed
from domain.forecast.contract import Model, Prediction, Task
from domain.forecast.models.numerics.censored_student import impulse_effects, one_series
from domain.forecast.models.numerics.per_series import CannotFit, Stretch, fit_per_series
from domain.forecast.models.ssa.decomposition import Decomposition, decompose

FEWEST_PERIODS = 12
MOST_AUTOMATIC_COMPONENTS = 20
WINDOW_TRIALS = (1.0, 0.8, 0.6)
VALIDATION_ORIGINS = 3


@dataclass(frozen=True, eq=False)
class _Continuation:
    decomposition: Decomposition
    components: int
    values: Floats


class SingularSpectrum(Model):
    """Splits the history into trend and cycles by SVD, and continues them by a linear recurrence.

    Covariates' history is decomposed together with demand; their future values are not used.
    """

    name: Literal["ssa"] = "ssa"
    window_length: int | None = Field(None, ge=2, le=1_000)
    """L, in periods. By default, chosen by validation near (N + 1)/(D + 1), for D series of N periods."""
    components: int | None = Field(None, ge=1, le=100)
    """How many leading components form the signal. By default, as many as leave white noise."""
    window: int = Field(730, ge=FEWEST_PERIODS, le=2_000)
    """How many of the latest periods are decomposed."""
    use_when = "Demand is a smooth trend with cycles of unknown length, perhaps shared with indicators."
    uses_covariates = True

    def predict(self, task: Task) -> Prediction:
        return fit_per_series(task, self._forecast, FEWEST_PERIODS, self.window)

    def _forecast(self, stretch: Stretch) -> Prediction:
        if stretch.constant:
            return stretch.unchanging()
        stack, horizon = _stacked(stretch), stretch.task.horizon
        length = stack.shape[1]
        if self.window_length and self.window_length >= length:
            raise CannotFit(f"`window_length` must be below its {length} periods of history. Lower it.")
        suggested = math.ceil((length + 1) / (len(stack) + 1))
        trials = sorted({self.window_length or max(round(suggested * share), 2) for share in WINDOW_TRIALS})
        held = min(stretch.steps, length // (2 * VALIDATION_ORIGINS))
        errors = [self._validation_error(stretch, stack, trial, held) for trial in trials]
        window, error = trials[int(np.argmin(errors))], min(errors)
        best = self._continue(stack, window, stretch.steps)
        parts = best.decomposition.parts[: best.components]
        signal = parts.sum(axis=0)
        noise = float(np.mean((stack[0] - signal)[stretch.known] ** 2))
        shocks = _Shocks(noise, max(error - noise, 0), held, stretch.steps, horizon)
        fit = {
            "window_length": window,
            "components": best.components,
            "series": len(stack),
            "shares": listed(best.decomposition.shares[: best.components]),
            "residual_sd": math.sqrt(noise),
            "validation_rmse": math.sqrt(error),
        }
        components = {}
        if stretch.task.details:
            named = {f"component_{i}": part for i, part in enumerate(parts, start=1)}
            components = {k: stretch.placed(v) for k, v in {**named, "residual": stack[0] - signal}.items()}
        future = one_series(best.values[-horizon:], shocks.effects)
        return future.prediction([fit], fitted=stretch.placed(np.maximum(signal, 0)), components=components)

    def _continue(self, stack: Floats, window: int, steps: int) -> _Continuation:
        decomposition = decompose(
            stack, window, self.components or min(MOST_AUTOMATIC_COMPONENTS, -(-window // 2))
        )
        most = len(decomposition.parts) if self.components else decomposition.components_until_white()
        # Noise components can make the recurrence explode, and then the last ones are dropped.
        for components in range(most, 0, -1):
            values = decomposition.forecast(components, steps)
            reach = (1 + steps / len(stack[0])) * 2 * stack[0].max()
            if np.all(np.abs(values) <= reach) or (self.components and np.all(np.isfinite(values))):
                return _Continuation(decomposition, components, values)
        raise CannotFit("Its recurrence is explosive. Use another `window_length`, or `auto`.")

    def _validation_error(self, stretch: Stretch, stack: Floats, window: int, held: int) -> float:
        """The mean squared error over the last stretches of `held` periods, each forecast from before it."""
        errors = []
        for back in range(1, VALIDATION_ORIGINS + 1):
            stretch.task.control.check()
            origin = stack.shape[1] - back * held
            # The window keeps its share of the history.
            shorter = min(max(round(window * origin / stack.shape[1]), 2), origin - 1)
            try:
                values = np.maximum(self._continue(stack[:, :origin], shorter, held).values, 0)
            except CannotFit:
                values = np.zeros(held)
            errors.append(stretch.values[origin : origin + held] - values)
        return float(np.nanmean(np.square(errors)))


def _stacked(stretch: Stretch) -> Floats:
    """Demand, then each covariate centred and scaled to demand's deviation."""
    demand = stretch.filled(stretch.task.history.timeline.season_length)
    others = (each.values[0, stretch.first : stretch.stop] for each in stretch.task.regressors)
    return np.array([demand, *((x - x.mean()) * demand.std() / x.std() for x in others if np.ptp(x) > 0)])


@dataclass(frozen=True)
class _Shocks:
    """SSA has no model of its errors. Ours are the residual's noise plus a random walk for the signal's own
    error, sized so that over the validation horizon they add up to the error measured there."""

    noise: float
    excess: float
    held: int
    steps: int
    horizon: int

    def effects(self) -> Floats:
        walk = impulse_effects(np.full(self.steps, math.sqrt(self.excess / (self.held + 1))), self.horizon)
        lasting = np.full((self.horizon, 1), math.sqrt(self.excess / 2))
        return np.hstack([math.sqrt(self.noise) * np.eye(self.horizon), lasting, walk])
