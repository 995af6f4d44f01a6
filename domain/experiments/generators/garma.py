"""GARMA series (Rojas, Leiva, Wanke, Lillo and Pascual 2019, algorithm 1)."""

from dataclasses import replace
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, field_validator

from domain.arrays import Floats
from domain.demand.panel import Panel
from domain.demand.periods import Timeline
from domain.experiments.generators.contract import (
    LARGEST_MEAN,
    BySeason,
    Draws,
    Generator,
    Size,
    completed,
    season_means,
)
from domain.experiments.generators.counts import MOST_DISPERSION, draw_counts
from domain.experiments.generators.estimates import estimate, rounded
from domain.forecast.contract import Task
from domain.forecast.models.fallback import predict_safely
from domain.forecast.models.garma.model import Garma, GarmaFamily
from domain.limits import LARGEST_NUMBER
from domain.schema import Number

RUN_IN = 50
# Observations are raised to this inside a log or inverse link, and so is a mean that must be positive.
FLOOR = 0.1

Link = Literal["identity", "log", "inverse"]
Coefficients = Annotated[list[Annotated[float, Field(ge=-10, le=10)]], Field(max_length=7)]


def linked(link: Link, values: Floats | float) -> Floats:
    if link == "identity":
        return np.asarray(values)
    return np.log(np.maximum(values, FLOOR)) if link == "log" else 1 / np.maximum(values, FLOOR)


def _unlinked(link: Link, predictor: Floats) -> Floats:
    if link == "identity":
        return np.clip(predictor, -LARGEST_MEAN, LARGEST_MEAN)
    if link == "log":
        return np.exp(np.minimum(predictor, np.log(LARGEST_MEAN)))
    return 1 / np.maximum(predictor, 1 / LARGEST_MEAN)


def _is_stationary(coefficients: list[float]) -> bool:
    return bool(np.abs(np.roots([1, *(-each for each in coefficients)])).max(initial=0) < 1)


class GarmaGenerator(Generator):
    """g(μ_t) = η_t = x_t′β + Σφ_h[g(y_{t−h}) − x_{t−h}′β] + Σθ_j[g(y_{t−j}) − η_{t−j}].

    x_t′β = g(`mean` × season factor) + `slope` × (x_t − 0.5), with x_t uniform on 0 to 1.
    """

    name: Literal["garma"] = "garma"
    """Names this generator."""
    family: GarmaFamily = "normal"
    """The distribution of a period's demand, given the past."""
    link: Link = "identity"
    """g."""
    mean: Size = 100
    """Units a period, at the covariate's middle value and with no recent shocks."""
    sd: Size | None = None
    """The deviation in units when μ is `mean`; by default a tenth of `mean`. A gamma keeps that ratio to μ, a
    Poisson ignores it, and a negative binomial has at least a Poisson's."""
    autoregressive: Coefficients = Field([0.5])
    """φ. With none, and no `moving_average`, this is the GLM."""
    moving_average: Coefficients = Field([0.25])
    """θ."""
    slope: Number = 0
    """The covariate's coefficient, on the link's scale. At 0 there is no covariate."""
    season_factors: BySeason = Field([1.0])
    """Each season position's mean, relative to the others; 0 is closed."""

    @field_validator("autoregressive")
    @classmethod
    def _stationary(cls, coefficients: list[float]) -> list[float]:
        if not _is_stationary(coefficients):
            raise ValueError("With these coefficients the series explodes. Make them smaller.")
        return coefficients

    def _observed(self, means: Floats, random: np.random.Generator) -> Floats:
        sd, level = self.mean / 10 if self.sd is None else self.sd, max(self.mean, 1e-9)
        if self.family == "normal":
            return means + sd * random.standard_normal(len(means))
        means = np.maximum(means, min(FLOOR, level) / 100)
        if self.family == "gamma":
            variation = max(sd / level, 1e-9) ** 2
            return means * random.gamma(1 / variation, variation, len(means))
        excess = 0 if self.family == "poisson" else (sd**2 - level) / level**2
        return draw_counts(means, min(excess, MOST_DISPERSION), random)

    def draw(self, timeline: Timeline, count: int, random: np.random.Generator) -> Draws:
        first = timeline.season_positions[0]
        positions = np.r_[(first + np.arange(-RUN_IN, 0)) % timeline.season_length, timeline.season_positions]
        levels = season_means(self.mean, self.season_factors, timeline)[positions]
        covariate = random.random((len(positions), count))
        regression = linked(self.link, levels)[:, None] + self.slope * (covariate - 0.5)
        values, departures, surprises = np.zeros((3, len(positions), count))
        for t in np.flatnonzero(levels > 0):
            predictor = regression[t].copy()
            for coefficients, past in ((self.autoregressive, departures), (self.moving_average, surprises)):
                for lag, coefficient in enumerate(coefficients[:t], 1):
                    predictor += coefficient * past[t - lag]
            predictor = np.clip(predictor, -LARGEST_NUMBER, LARGEST_NUMBER)
            values[t] = self._observed(_unlinked(self.link, predictor), random)
            seen = linked(self.link, values[t])
            departures[t], surprises[t] = seen - regression[t], seen - predictor
        values = np.clip(values[None, RUN_IN:], 0, LARGEST_NUMBER)
        return Draws(values, covariate[RUN_IN:] if self.slope else None)

    def fitted_to(self, history: Panel) -> Self:
        """Level and season by moments; φ, θ and the deviation by the `garma` model's maximum likelihood."""
        from domain.forecast.models.garma.families import FAMILIES

        estimates, known = estimate(history), history.values[0, history.known[0]]
        usual = "negative_binomial" if history.whole[0] else "gamma" if known.min() > 0 else "normal"
        fitted = completed(self, family=usual, mean=estimates.mean)
        fitted = completed(fitted, link="identity" if fitted.family == "normal" else "log")
        seasonal = len(factors := rounded(estimates.season_factors)) > 1
        order = (len(self.autoregressive), len(self.moving_average))
        is_open = estimates.season_factors[history.timeline.season_positions] > 0
        opened = replace(history, values=np.where(is_open, history.values, np.nan))
        model = Garma(family=fitted.family, link=fitted.link, order=order, season=seasonal)
        prediction = predict_safely(model, Task(opened, 1))
        fit, stretch = prediction.fits[0], fitted.mean / (estimates.mean or 1)
        if "coefficients" in fit and _is_stationary(fit["coefficients"]["phi"]):
            phi, theta = (np.clip(fit["coefficients"][name], -10, 10).tolist() for name in ("phi", "theta"))
            variance = FAMILIES[fitted.family].variance(np.array(estimates.mean), fit["dispersion"])
        else:
            # With no likelihood to go by, the moments give an autoregression of order 1.
            phi, theta, variance = [estimates.lag_coefficient], [], np.array(np.mean(estimates.sd**2))
        sd = rounded(np.sqrt([variance]) * stretch)[0]
        return completed(fitted, sd=sd, autoregressive=phi, moving_average=theta, season_factors=factors)
