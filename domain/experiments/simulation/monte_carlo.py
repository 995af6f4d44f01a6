"""Figures estimated from independent paths, each with its Monte Carlo error."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from domain.arrays import Flags, Floats, listed
from domain.schema import Frozen

QUANTILE_LEVELS = (0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99)
HISTOGRAM_BINS = 30
Z_95 = 1.959964


class SimulatedFigure(Frozen):
    """A figure and its Monte Carlo error."""

    value: float
    """The estimate."""
    standard_error: float
    """How much it would differ with another seed. Four times the paths halve it."""


class SimulatedHistogram(Frozen):
    """How the paths spread."""

    edges: list[float]
    """The bins' edges, one more than there are bins."""
    shares: list[float]
    """The share of paths in each bin."""


class SimulatedDistribution(Frozen):
    """How one figure varies over the demand paths, in its own unit."""

    mean: SimulatedFigure
    """The mean."""
    sd: SimulatedFigure
    """The standard deviation between paths."""
    quantiles: dict[str, SimulatedFigure]
    """By level."""
    histogram: SimulatedHistogram
    """The whole distribution."""


def figure(value: Any, standard_error: Any) -> SimulatedFigure:
    return SimulatedFigure(value=listed(value), standard_error=listed(standard_error, 9))


def mean_of(values: Floats | Flags, weights: Floats | None = None) -> SimulatedFigure:
    """With weights it is a ratio of sums, whose error comes from the delta method."""
    weights = weights / weights.mean() if weights is not None and weights.any() else np.ones(len(values))
    mean = np.mean(weights * values)
    return figure(mean, np.sqrt(np.mean((weights * (values - mean)) ** 2) / max(len(values) - 1, 1)))


def distribution_of(values: Floats, weights: Floats | None = None) -> SimulatedDistribution:
    """A quantile's error is from the order statistics that bracket it 95% of the time; the deviation's is
    √((m₄ − s⁴)/n) / 2s. `weights` apply to the mean alone."""
    count, levels = len(values), np.array(QUANTILE_LEVELS)
    reach = Z_95 * np.sqrt(levels * (1 - levels) / count)
    low, middle, high = np.quantile(values, np.clip([levels - reach, levels, levels + reach], 0, 1))
    sd = values.std(ddof=1) if count > 1 else 0.0
    scores = (values - values.mean()) / (sd or 1)
    return SimulatedDistribution(
        mean=mean_of(values, weights),
        sd=figure(sd, sd * np.std(scores**2) / (2 * np.sqrt(count))),
        quantiles=dict(
            zip(map(str, QUANTILE_LEVELS), map(figure, middle, (high - low) / (2 * Z_95)), strict=True)
        ),
        histogram=_histogram(values),
    )


def _histogram(values: Floats) -> SimulatedHistogram:
    low, high = values.min(), values.max()
    if high - low <= 1e-9 * abs(high):
        return SimulatedHistogram(edges=listed([low, high]), shares=[1])
    edges = np.linspace(low, high, HISTOGRAM_BINS + 1)
    if high > low + 1 and np.all(values == np.rint(values)):
        # Bins that hold unequal numbers of whole values would make a comb.
        step = np.ceil((high - low + 1) / HISTOGRAM_BINS)
        edges = np.arange(low - 0.5, high + step, step)
    return SimulatedHistogram(
        edges=listed(edges), shares=listed(np.histogram(values, edges)[0] / len(values))
    )


@dataclass(frozen=True, eq=False)
class Moments:
    """Means and centred cross-products of a few figures for each product. `a + b` pools two sets of paths by
    Chan's formula, which loses no digits where a mean dwarfs its spread."""

    count: int
    means: Floats
    """Product × figure."""
    products: Floats
    """Product × figure × figure."""

    @classmethod
    def of(cls, figures: Floats) -> "Moments":
        """From product × figure × path."""
        means = figures.mean(axis=2)
        centred = figures - means[:, :, None]
        return cls(figures.shape[2], means, np.einsum("ijp,ikp->ijk", centred, centred))

    def __add__(self, other: "Moments") -> "Moments":
        count, gap = self.count + other.count, other.means - self.means
        between = gap[:, :, None] * gap[:, None, :] * (self.count * other.count / count)
        return Moments(
            count, self.means + gap * other.count / count, self.products + other.products + between
        )

    def error_of(self, weights: Floats) -> Floats:
        """By product, the standard error of a weighted sum of its means. `weights` is product × figure."""
        squares = np.einsum("ij,ijk,ik->i", weights, self.products, weights)
        return np.sqrt(np.maximum(squares, 0) / (self.count * max(self.count - 1, 1)))
