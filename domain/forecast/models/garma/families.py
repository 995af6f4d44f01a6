"""GARMA's distributions and links. Importing this loads scipy."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from domain.arrays import Floats

DEMAND_FLOOR = 0.1
SMALLEST_MEAN = 1e-8


@dataclass(frozen=True)
class Link:
    apply: Callable[[Floats], Floats]
    """g, for observed demand."""
    mean: Callable[[Floats], Floats]
    """g⁻¹."""
    slope: Callable[[Floats], Floats]
    """dμ/dη, from μ."""


LINKS = {
    "identity": Link(lambda y: y, lambda eta: eta, np.ones_like),
    "log": Link(
        lambda y: np.log(np.maximum(y, DEMAND_FLOOR)), lambda eta: np.exp(np.minimum(eta, 60)), lambda mu: mu
    ),
    "inverse": Link(
        lambda y: 1 / np.maximum(y, DEMAND_FLOOR), lambda eta: 1 / np.maximum(eta, 1e-20), lambda mu: -(mu**2)
    ),
}


class Family(ABC):
    """A distribution by its mean μ and a dispersion."""

    lowest_mean = SMALLEST_MEAN
    has_dispersion = True
    counts = False

    @abstractmethod
    def variance(self, mean: Floats, dispersion: float) -> Floats: ...

    @abstractmethod
    def log_density(self, y: Floats, mean: Floats, dispersion: float) -> Floats: ...

    @abstractmethod
    def cdf(self, y: Floats, mean: Floats, dispersion: float) -> Floats: ...

    @abstractmethod
    def draw(self, generator: np.random.Generator, mean: Floats, dispersion: float) -> Floats: ...

    def first_dispersion(self, y: Floats, mean: Floats) -> float:
        """By the method of moments."""
        fixed = self.variance(mean, 0)
        excess = np.sum((y - mean) ** 2 - fixed) / max(np.sum(self.variance(mean, 1) - fixed), 1e-300)
        return max(float(excess), self.lowest_dispersion(y))

    def lowest_dispersion(self, y: Floats) -> float:
        return 1e-8

    def expected_demand(self, mean: Floats, dispersion: float) -> Floats:
        return mean


class Normal(Family):
    lowest_mean = -np.inf

    def variance(self, mean: Floats, dispersion: float) -> Floats:
        return np.full_like(mean, dispersion)

    def log_density(self, y: Floats, mean: Floats, dispersion: float) -> Floats:
        return -(np.log(2 * np.pi * dispersion) + (y - mean) ** 2 / dispersion) / 2

    def cdf(self, y: Floats, mean: Floats, dispersion: float) -> Floats:
        return special.ndtr((y - mean) / np.sqrt(dispersion))

    def draw(self, generator: np.random.Generator, mean: Floats, dispersion: float) -> Floats:
        return generator.normal(mean, np.sqrt(dispersion))

    def lowest_dispersion(self, y: Floats) -> float:
        return 1e-12 * float(np.var(y)) + 1e-24

    def expected_demand(self, mean: Floats, dispersion: float) -> Floats:
        """Demand is floored at 0."""
        z = mean / np.sqrt(dispersion)
        return np.maximum(mean * special.ndtr(z) + np.sqrt(dispersion / (2 * np.pi)) * np.exp(-(z**2) / 2), 0)


class Gamma(Family):
    def variance(self, mean: Floats, dispersion: float) -> Floats:
        return dispersion * mean**2

    def log_density(self, y: Floats, mean: Floats, dispersion: float) -> Floats:
        scaled = y / (mean * dispersion)
        return np.log(scaled) / dispersion - scaled - np.log(y) - special.gammaln(1 / dispersion)

    def cdf(self, y: Floats, mean: Floats, dispersion: float) -> Floats:
        return special.gammainc(1 / dispersion, y / (mean * dispersion))

    def draw(self, generator: np.random.Generator, mean: Floats, dispersion: float) -> Floats:
        return generator.gamma(1 / dispersion, mean * dispersion)


class Poisson(Family):
    has_dispersion = False
    counts = True

    def variance(self, mean: Floats, dispersion: float) -> Floats:
        return mean

    def log_density(self, y: Floats, mean: Floats, dispersion: float) -> Floats:
        return y * np.log(mean) - mean - special.gammaln(y + 1)

    def cdf(self, y: Floats, mean: Floats, dispersion: float) -> Floats:
        return np.where(y < 0, 0, special.gammaincc(y + 1, mean))

    def draw(self, generator: np.random.Generator, mean: Floats, dispersion: float) -> Floats:
        return generator.poisson(mean).astype(float)

    def first_dispersion(self, y: Floats, mean: Floats) -> float:
        return 1.0


class NegativeBinomial(Family):
    counts = True

    def variance(self, mean: Floats, dispersion: float) -> Floats:
        return mean + dispersion * mean**2

    def log_density(self, y: Floats, mean: Floats, dispersion: float) -> Floats:
        size, odds = 1 / dispersion, mean * dispersion
        ways = special.gammaln(y + size) - special.gammaln(size) - special.gammaln(y + 1)
        return ways + y * np.log(odds) - (y + size) * np.log1p(odds)

    def cdf(self, y: Floats, mean: Floats, dispersion: float) -> Floats:
        return np.where(y < 0, 0, special.betainc(1 / dispersion, y + 1, 1 / (1 + mean * dispersion)))

    def draw(self, generator: np.random.Generator, mean: Floats, dispersion: float) -> Floats:
        rate = generator.gamma(1 / dispersion, mean * dispersion)
        return generator.poisson(np.minimum(rate, 1e18)).astype(float)

    def lowest_dispersion(self, y: Floats) -> float:
        """Where it adds 0.1% to the variance, the distribution is Poisson's for any practical purpose."""
        return max(1e-3 / (float(y.mean()) + 1), 1e-8)


FAMILIES: dict[str, Family] = {
    "normal": Normal(),
    "gamma": Gamma(),
    "poisson": Poisson(),
    "negative_binomial": NegativeBinomial(),
}
