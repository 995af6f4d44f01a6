"""Future demand that is multivariate Student t (or normal), floored at 0."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from domain.arrays import Floats, Ints
from domain.demand.distribution import row_blocks, row_generator, row_normals
from domain.forecast.contract import Prediction

NORMAL = 1e7
"""Degrees of freedom at which Student's t is the normal distribution."""
FEWEST_DEGREES = 3
"""With fewer degrees of freedom a t distribution has no variance."""
SMALLEST_SCALE = 1e-12


@dataclass(frozen=True, eq=False)
class CensoredStudent:
    """demand = max(centre + root · z · √(ν/χ²_ν), 0), with one χ² draw for a product's whole path."""

    centre: Floats
    """Product × period."""
    scale: Floats
    """Product × period: the length of each row of `root`."""
    degrees: Floats
    """Each product's degrees of freedom, ν."""
    root: Callable[[Ints], Floats]
    """Row × period × period: a lower-triangular root of the scale matrix over time."""
    normals: Callable[[Ints, tuple[int, int], int], Floats] = row_normals
    """Draws z, independent over time. A multivariate model correlates it between products."""

    @cached_property
    def _degrees(self) -> Floats:
        return np.maximum(self.degrees, FEWEST_DEGREES)

    def mean(self) -> Floats:
        """E max(c + sT, 0) = c·F(z) + s·f(z)·(ν + z²)/(ν − 1), where z = c/s."""
        from scipy.special import betaln, stdtr

        nu, scale = self._degrees[:, None], np.maximum(self.scale, SMALLEST_SCALE)
        z = self.centre / scale
        density = np.exp(-(nu + 1) / 2 * np.log1p(z**2 / nu) - betaln(0.5, nu / 2)) / np.sqrt(nu)
        return np.maximum(self.centre * stdtr(nu, z) + scale * density * (nu + z**2) / (nu - 1), 0)

    def standard_quantiles(self, rows: Ints, levels: Floats) -> Floats:
        """Row × level, for a centre of 0 and a scale of 1."""
        from scipy.special import stdtrit

        degrees, which = np.unique(self._degrees[rows], return_inverse=True)
        return stdtrit(degrees[:, None], np.asarray(levels))[which]

    def quantiles(self, rows: Ints, levels: Floats) -> Floats:
        standard = self.standard_quantiles(rows, levels)[:, None, :]
        return np.maximum(self.centre[rows, :, None] + self.scale[rows, :, None] * standard, 0)

    def sample(self, rows: Ints, count: int, seed: int) -> Floats:
        horizon = self.centre.shape[1]
        paths = self.normals(rows, (horizon, count), seed)
        for block in row_blocks(len(rows), horizon * (horizon + count)):
            paths[block] = self.root(rows[block]) @ paths[block]
        for path, row, nu in zip(paths, rows, self._degrees[rows], strict=True):
            if nu < NORMAL:
                path *= np.sqrt(nu / row_generator(seed, row, stream=1).chisquare(nu, count))
        paths += self.centre[rows, :, None]
        return np.maximum(paths, 0, out=paths)

    def prediction(self, fits: Sequence[dict[str, Any]], **fields: Any) -> Prediction:
        return Prediction(self.mean(), self.sample, fits, self.quantiles, **fields)


def lower_root(covariance: Floats) -> Floats:
    """Cholesky factors of matrices that may be singular up to rounding."""
    steps = np.arange(covariance.shape[-1])
    padded = covariance.copy()
    padded[..., steps, steps] = covariance[..., steps, steps] * (1 + 1e-8) + SMALLEST_SCALE**2
    return np.asarray(np.linalg.cholesky(padded))


def one_series(centre: Floats, shocks: Callable[[], Floats], degrees: float = NORMAL) -> CensoredStudent:
    """`shocks()` is period × shock: what each independent standard shock adds to each period.

    It is made again when paths are drawn, because for a long horizon it is too large to keep.
    """

    def root(rows: Ints) -> Floats:
        effects = shocks()
        return lower_root(effects @ effects.T)[None][rows]

    return CensoredStudent(centre[None], np.linalg.norm(shocks(), axis=1)[None], np.array([degrees]), root)


def impulse_effects(weights: Floats, horizon: int) -> Floats:
    """Period × shock for the last `horizon` periods of e_t = Σ ψ_j·z_{t−j}, which has one for each ψ."""
    age = np.arange(len(weights) - horizon, len(weights))[:, None] - np.arange(len(weights))
    return np.where(age >= 0, weights[np.maximum(age, 0)], 0.0)
