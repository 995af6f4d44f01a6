"""Exponential smoothing in state-space form, selected and fitted by statsforecast."""

from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from domain.arrays import Floats, listed
from domain.errors import InvalidInput
from domain.forecast.contract import Prediction, Task
from domain.forecast.models.numerics.censored_student import impulse_effects, one_series
from domain.forecast.models.numerics.per_series import (
    PATHS_FOR_MEAN,
    CannotFit,
    Stretch,
    fit_per_series,
    library_fit,
    simulated,
)
from domain.forecast.models.numerics.seasons import SeasonalModel

FEWEST_PERIODS = 7
# R's `ets` has the same limit: there is one initial state to estimate for each position.
LONGEST_SEASON = 24
LETTERS = {None: "Z", "none": "N", "additive": "A", "damped": "A", "multiplicative": "M"}


class ExponentialSmoothing(SeasonalModel):
    """Exponential smoothing, with the form of error, trend and season chosen by AICc, or fixed."""

    name: Literal["ets"] = "ets"
    error: Literal["additive", "multiplicative"] | None = None
    """Whether errors grow with the level, which needs demand above 0. By default, chosen."""
    trend: Literal["none", "additive", "damped"] | None = None
    """By default, chosen."""
    season: Literal["none", "additive", "multiplicative"] | None = None
    """By default, chosen. A season needs two seasons of history, and at most 24 periods in each."""
    window: int = Field(730, ge=FEWEST_PERIODS, le=5_000)
    """How many of the latest periods are fitted."""
    use_when = "A dependable classical choice for regular demand with a level, trend or season that drifts."

    @model_validator(mode="after")
    def _stable_form(self) -> Self:
        if self.error == "additive" and self.season == "multiplicative":
            raise InvalidInput("A multiplicative season needs a multiplicative error. Change one.", "/error")
        return self

    def predict(self, task: Task) -> Prediction:
        return fit_per_series(task, self._forecast, FEWEST_PERIODS, self.window)

    def _forecast(self, stretch: Stretch) -> Prediction:
        from statsforecast.ets import ets_f

        if stretch.constant:
            return stretch.unchanging()
        season = stretch.usable_season(self.season_of(stretch.task))
        season = season if season <= LONGEST_SEASON else 1
        series = stretch.filled(season)
        unit = float(series.mean())
        form = "".join(LETTERS[part] for part in (self.error, self.trend, self.season))
        damped = None if self.trend is None else self.trend == "damped"
        fit = library_fit(lambda: ets_f(series / unit, season, model=form, damped=damped))
        smoother = Smoother.of(fit, unit, stretch.gap_allowance)
        fields: dict[str, Any] = {"fitted": stretch.placed(np.maximum(unit * fit["fitted"], 0))}
        if stretch.task.details:
            states = _states(fit, unit)
            fields["components"] = {name: stretch.placed(values[1:, 0]) for name, values in states.items()}
        steps, horizon = stretch.steps, stretch.task.horizon
        fits = [{"form": fit["method"], "season_length": len(smoother.season), **smoother.summary()}]
        if smoother.form[0] == "A":
            centre = smoother.run(np.zeros((steps, 1)))[:, 0]
            weights = smoother.run(np.eye(steps, 1))[:, 0] - centre
            future = one_series(centre[-horizon:], lambda: impulse_effects(weights, horizon))
            return future.prediction(fits, **fields)

        def draw(generator: np.random.Generator, count: int) -> Floats:
            return np.maximum(smoother.run(generator.standard_normal((steps, count)))[-horizon:], 0)

        # Mirrored shocks cancel nearly all the simulation error of the mean.
        shocks = np.random.default_rng(stretch.task.seed).standard_normal((steps, PATHS_FOR_MEAN // 2))
        mean = np.maximum(smoother.run(np.hstack([shocks, -shocks]))[-horizon:], 0).mean(axis=1)
        return Prediction(mean[None], simulated(draw), fits, **fields)


def _states(fit: dict[str, Any], unit: float) -> dict[str, Floats]:
    """Period × column for each part that the form has, in the data's units. The newest season is first."""
    _, trend, season, _ = fit["components"]
    states = {"level": unit * fit["states"][:, :1]}
    if trend != "N":
        states["growth"] = unit * fit["states"][:, 1:2]
    if season != "N":
        states["season"] = (unit if season == "A" else 1) * fit["states"][:, -fit["m"] :]
    return states


@dataclass(frozen=True, eq=False)
class Smoother:
    """A fitted model at the origin, in the error-correction form of Hyndman and others (2008)."""

    form: str
    alpha: float
    beta: float
    gamma: float
    phi: float
    deviation: float
    level: float
    growth: float
    season: Floats
    """From the next period on."""

    @classmethod
    def of(cls, fit: dict[str, Any], unit: float, widening: float) -> "Smoother":
        form, states = fit["components"], _states(fit, unit)
        alpha, beta, gamma, phi = np.nan_to_num(fit["par"][:4])
        deviation = np.sqrt(fit["sigma2"]) * widening * (unit if form[0] == "A" else 1)
        if not np.all(np.isfinite([deviation, *fit["states"][-1]])):
            raise CannotFit("The smoothing fit did not converge. Use `auto`.")
        growth = states["growth"][-1, 0] if "growth" in states else 0.0
        season = states["season"][-1, ::-1].copy() if "season" in states else np.zeros(1)
        phi = phi if form[3] == "D" else 1.0
        return cls(form, alpha, beta, gamma, phi, deviation, states["level"][-1, 0], growth, season)

    def summary(self) -> dict[str, Any]:
        names = ["alpha", "level"]
        names += ["beta", "phi", "growth"] if self.form[1] != "N" else []
        names += ["gamma", "season"] if self.form[2] != "N" else []
        return {name: listed(getattr(self, name)) for name in names} | {"sd": listed(self.deviation)}

    def run(self, shocks: Floats) -> Floats:
        """Step × path: demand under the given standard shocks."""
        level, growth = np.full(shocks.shape[1], self.level), np.full(shocks.shape[1], self.growth)
        seasons = np.repeat(self.season[:, None], shocks.shape[1], axis=1)
        demand = np.empty_like(shocks)
        for step, shock in enumerate(self.deviation * shocks):
            season, base = seasons[step % len(seasons)], level + self.phi * growth
            if self.form[2] == "M":
                demand[step] = base * season * (1 + shock)
                error = base * shock
                season *= 1 + self.gamma * shock
            else:
                error = shock * (base + season) if self.form[0] == "M" else shock
                demand[step] = base + season + error
                season += self.gamma * error
            level, growth = base + self.alpha * error, self.phi * growth + self.beta * error
        return demand
