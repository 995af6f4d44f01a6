"""What is known of a product at an origin and a lead, and the forecast before calibration."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from domain.arrays import Flags, Floats, Ints
from domain.forecast.models.auto.arrays import ratio, softmax
from domain.forecast.models.auto.cleaning.sales import variance_shape
from domain.forecast.models.auto.cleaning.zero_runs import OUTAGE_NLL
from domain.forecast.models.auto.factors.fit import Factors
from domain.forecast.models.auto.level.smoothing import LEVELS, MEMBERS, TRENDS, States
from domain.forecast.models.auto.settings import FrequencySettings

NEAR_TEMPERING, FAR_TEMPERING = 0.35, 0.2
"""The powers of the members' likelihoods, at one period and at `far_lead`."""
PRIOR_WIDTH, TREND_PENALTY = 1.5, 2.5
"""The members' prior is normal in the discount's index, less this log weight for a trend."""
TREND_LIFE = 0.7
"""A trend fades to 1/e in this share of `memory`."""
LEAST_TREND_SHARE = 0.3
"""A trend takes the level no lower than this share of it."""
FAR_SHARE_FIRST, FAR_SHARE_GAIN = 0.2, 0.6
"""The weight of the far blend at the first lead, and what it has gained by `far_lead`."""
FLOOR_SALES = 0.15
"""The level is at least this many sales of the usual size, spread over the history."""
DISPERSION_PRIOR_LIFE = 30
"""The weight of the first dispersion has halved after this many periods."""
LEAST_VARIANCE_SHARE = 0.02
"""Added to a variance, as a share of the typical one."""


@dataclass(frozen=True, eq=False)
class Blend:
    """The members averaged: each product × origin × 1, and `weights` by member."""

    level: Floats
    slope: Floats
    weights: Floats


@dataclass(frozen=True, eq=False)
class Features:
    """Arrays are product × origin × lead, or broadcast to that. Amounts are in each product's unit."""

    factors: Factors
    rows: Ints
    states: States
    """Product × origin."""
    origins: Ints
    leads: Ints
    first_dispersion: Floats

    @property
    def settings(self) -> FrequencySettings:
        return self.factors.sales.settings

    def state(self, name: str) -> Floats:
        return self.states[name][..., None]

    def weekday_state(self, name: str) -> Floats:
        return np.take_along_axis(self.states[name], self.periods % 7, axis=2)

    def by_product(self, values: Floats) -> Floats:
        return values[self.rows, None, None]

    def by_period(self, values: Floats) -> Floats:
        return values[self.rows[:, None, None], np.minimum(self.periods, values.shape[1] - 1)]

    @cached_property
    def periods(self) -> Ints:
        return self.origins[..., None] + self.leads - 1

    @cached_property
    def near_leads(self) -> Ints:
        """Leads, held at the longest that was validated."""
        return np.minimum(self.leads, self.settings.lead_edges[-1])

    @cached_property
    def distance(self) -> Floats:
        """From −½ at the first lead to ½ at `usual_lead`, and on to the longest validated."""
        return np.log(self.near_leads) / np.log(self.settings.usual_lead) - 0.5

    @cached_property
    def factor(self) -> Floats:
        return self.by_period(self.factors.held_out) * np.exp(self.reversion)

    @cached_property
    def reversion(self) -> Floats:
        """The log of the part of the panel's recent shifts that is expected to be undone."""
        common = self.factors.common
        return self.by_product(common.loadings) * common.reversion(self.origins[..., None], self.leads)

    @cached_property
    def season_sd(self) -> Floats:
        """The deviation of the log level that comes from not knowing whether last year's swing will recur."""
        first_year = self.factors.first_year
        return np.zeros(self.periods.shape) if first_year is None else self.by_period(first_year.sd)

    @cached_property
    def special(self) -> Floats:
        return self.factors.special[np.minimum(self.periods, len(self.factors.special) - 1)]

    @cached_property
    def typical(self) -> Floats:
        return self.by_product(self.factors.sales.typical)

    @cached_property
    def half_unit(self) -> Floats:
        """Half of a whole unit, or 0 for a product sold in any amount."""
        return self.by_product(0.5 * self.factors.sales.whole / self.factors.sales.unit)

    @cached_property
    def in_outage(self) -> Flags:
        return self.state("zero_nll") > OUTAGE_NLL

    @cached_property
    def levels(self) -> Floats:
        """Product × origin × discount."""
        return ratio(self.states["total"], self.states["weight"])

    @cached_property
    def slopes(self) -> Floats:
        ages, quick, slow = self.states["age"], slice(2, 2 + TRENDS), slice(4, 4 + TRENDS)
        return (self.levels[..., quick] - self.levels[..., slow]) / (ages[..., slow] - ages[..., quick] + 1)

    @cached_property
    def trend_steps(self) -> Floats:
        """φ⁰ + … + φ^(lead − 1), for a trend damped by φ."""
        damping = 1 - 1 / (TREND_LIFE * self.settings.memory)
        return (1 - damping**self.leads) / (1 - damping)

    def _blend(self, loss: str, sharpness: float) -> Blend:
        """Weights are a prior times loss^(−sharpness × n): a likelihood, tempered since errors overlap."""
        places = np.concatenate([np.arange(LEVELS), np.arange(TRENDS) + 1.5])
        prior = -0.5 * ((places - self.settings.usual_level) / PRIOR_WIDTH) ** 2 - TREND_PENALTY * (
            np.arange(MEMBERS) >= LEVELS
        )
        weights = softmax(prior - sharpness * self.state("scored") * np.log(self.states[loss] + 1e-6))
        starts = slice(1, 1 + TRENDS)
        caught_up = self.levels[..., starts] + self.slopes * self.states["age"][..., starts]
        members = np.concatenate([self.levels, np.maximum(caught_up, 0)], axis=2)
        slope = (weights[..., LEVELS:] * self.slopes).sum(axis=2, keepdims=True)
        return Blend((weights * members).sum(axis=2, keepdims=True), slope, weights)

    @cached_property
    def near(self) -> Blend:
        return self._blend("near_loss", NEAR_TEMPERING)

    @cached_property
    def far(self) -> Blend:
        return self._blend("far_loss", FAR_TEMPERING)

    @cached_property
    def level(self) -> Floats:
        """The default level at each lead. Whatever has sold may sell again, so it is never quite 0."""
        near, far = (
            np.maximum(each.level + each.slope * self.trend_steps, LEAST_TREND_SHARE * each.level)
            for each in (self.near, self.far)
        )
        share = FAR_SHARE_FIRST + FAR_SHARE_GAIN * np.minimum((self.leads - 1) / self.settings.far_lead, 1)
        floor = FLOOR_SALES * ratio(self.state("sizes"), self.state("size_count")) / (self.state("seen") + 1)
        return np.maximum(near + share * (far - near), floor + 1e-6)

    @cached_property
    def mean(self) -> Floats:
        return self.level * self.factor

    @cached_property
    def dispersion(self) -> Floats:
        borrowed = 2 / (1 + self.state("seen") / DISPERSION_PRIOR_LIFE)
        squares = self.state("squares") + borrowed * self.by_product(self.first_dispersion)
        return np.maximum(squares / (self.state("count") + borrowed), 1e-8 * self.typical)

    @cached_property
    def sd(self) -> Floats:
        shape = variance_shape(self.mean, self.typical) + LEAST_VARIANCE_SHARE * self.typical * self.factor
        return np.sqrt(self.dispersion * shape)

    @cached_property
    def noisiness(self) -> Floats:
        """Near 1 where noise swamps the level, near 0 where it is slight."""
        return 1 / (1 + self.level**2 / (4 * self.dispersion * variance_shape(self.level, self.typical)))

    @cached_property
    def count_share(self) -> Floats:
        """The share of the variance that a Poisson count of whole units would have by itself."""
        variance = self.dispersion * variance_shape(self.level, self.typical)
        return np.minimum(2 * self.half_unit * self.level / variance, 1)
