"""Independent counts (Valencia-Cárdenas, Díaz-Serna and Correa-Morales 2016, cases S3 and S4)."""

from typing import Literal, Self

import numpy as np
from pydantic import Field

from domain.arrays import Floats
from domain.demand.panel import Panel
from domain.demand.periods import Timeline
from domain.experiments.generators.contract import (
    DEFAULT_MEAN,
    BySeason,
    Draws,
    Generator,
    Size,
    completed,
    season_means,
)
from domain.experiments.generators.estimates import estimate, rounded
from domain.limits import LARGEST_NUMBER

MOST_DISPERSION = 1_000


def draw_counts(means: Floats, dispersion: float, random: np.random.Generator) -> Floats:
    """Negative binomial with variance μ + dispersion × μ², which is Poisson at 0."""
    if dispersion > 1e-12:
        means = means * random.gamma(1 / dispersion, dispersion, means.shape)
    return random.poisson(np.minimum(means, LARGEST_NUMBER / 2)).astype(float)


class CountsGenerator(Generator):
    """Independent Poisson counts, whose mean may change over the season."""

    name: Literal["poisson_counts"] = "poisson_counts"
    """Names this generator."""
    mean: Size = DEFAULT_MEAN
    """Units a period, on average."""
    season_factors: BySeason = Field([1.0])
    """Each season position's mean, relative to the others (Monday, the first week or January first)."""
    dispersion: float = Field(0, ge=0, le=MOST_DISPERSION)
    """Above 0 the counts are negative binomial, with variance μ + dispersion × μ²."""

    def draw(self, timeline: Timeline, count: int, random: np.random.Generator) -> Draws:
        means = season_means(self.mean, self.season_factors, timeline)[timeline.season_positions]
        return Draws(draw_counts(np.repeat(means[None, :, None], count, axis=2), self.dispersion, random))

    def fitted_to(self, history: Panel) -> Self:
        estimates, known = estimate(history), history.known[0]
        means = estimates.mean * estimates.season_factors[history.timeline.season_positions[known]]
        excess = ((history.values[0, known] - means) ** 2 - means).sum() / ((means**2).sum() or 1)
        return completed(
            self,
            mean=estimates.mean,
            season_factors=rounded(estimates.season_factors),
            dispersion=round(float(np.clip(excess, 0, MOST_DISPERSION)), 9),
        )
