"""Which distributions a series' skewness and kurtosis suggest (Cullen and Frey 1999)."""

from dataclasses import dataclass

import numpy as np

from domain.arrays import Floats, listed
from domain.demand.diagnostics.findings import Finding

RESAMPLES = 200
# The radius of a 95% region in two dimensions.
PLAUSIBLE_DISTANCE = 2.45


class CullenFrey(Finding):
    """The series' place in the plane of skewness and kurtosis."""

    skewness: float
    """The sample skewness, adjusted for bias: 0 is symmetric."""
    kurtosis: float
    """The sample kurtosis, adjusted for bias: 3 is normal."""
    suggested: list[str]
    """The families within sampling error of it, those with fewer shape parameters first; else the nearest."""


@dataclass(frozen=True, eq=False)
class _Family:
    name: str
    shape_parameters: int
    skewness: Floats | float
    kurtosis: Floats | float


def cullen_frey(values: Floats, seed: int) -> CullenFrey:
    """Distances are Mahalanobis distances, with the covariance of the two statistics from a bootstrap."""
    point = _moments(values)
    resampled = _moments(np.random.default_rng(seed).choice(values, (RESAMPLES, len(values))))
    usable = resampled[:, np.isfinite(resampled).all(axis=0)]
    precision = np.linalg.inv(np.cov(usable) + 1e-3 * np.eye(2))
    families, distances = _families(values, *point), {}
    for family in families:
        offsets = np.array([family.skewness, family.kurtosis]).reshape(2, -1) - point[:, None]
        distances[family.name] = np.sqrt(np.einsum("in,ij,jn->n", offsets, precision, offsets).min())
    families.sort(key=lambda family: (family.shape_parameters, distances[family.name]))
    names = [family.name for family in families if distances[family.name] <= PLAUSIBLE_DISTANCE]
    nearest = min(distances, key=distances.__getitem__)
    reading = (
        f"The skew and the tails suit these distributions: {', '.join(names)}."
        if names
        else f"The skew and the tails suit no common distribution; the nearest is {nearest}."
    )
    return CullenFrey(
        skewness=listed(point[0]),
        kurtosis=listed(point[1]),
        suggested=names or [nearest],
        reading=reading.replace("_", " "),
    )


def _moments(values: Floats) -> Floats:
    from scipy import stats

    return np.array(
        [stats.skew(values, axis=-1, bias=False), stats.kurtosis(values, axis=-1, fisher=False, bias=False)]
    )


def _families(values: Floats, skewness: float, kurtosis: float) -> list[_Family]:
    """Each family's point, curve or region. A region is given by its points nearest in kurtosis."""
    skew = np.append(np.linspace(0, max(2 * skewness, 3), 300), max(skewness, 0))
    gamma_line = 3 + 1.5 * skew**2
    beta_kurtosis = np.clip(kurtosis, 1 + skewness**2, 3 + 1.5 * skewness**2)
    families = [
        _Family("normal", 0, 0, 3),
        _Family("uniform", 0, 0, 1.8),
        _Family("logistic", 0, 0, 4.2),
        _Family("beta", 2, skewness, beta_kurtosis),
    ]
    if values.min() < 0:
        return families
    w = np.exp(np.linspace(0, 1.6, 400) ** 2)
    families += [
        _Family("exponential", 0, 2, 9),
        _Family("gamma", 1, skew, gamma_line),
        _Family("lognormal", 1, (w + 2) * np.sqrt(w - 1), w**4 + 2 * w**3 + 3 * w**2 - 3),
    ]
    if np.all(values == np.rint(values)):
        dispersion = values.var(ddof=1) / values.mean()
        # A Poisson's variance is its mean, and a negative binomial's is greater.
        if abs(dispersion - 1) < 3 * np.sqrt(2 / (len(values) - 1)):
            families.append(_Family("poisson", 0, values.mean() ** -0.5, 3 + 1 / values.mean()))
        if dispersion > 1:
            families.append(_Family("negative_binomial", 2, skew, np.clip(kurtosis, 3 + skew**2, gamma_line)))
    return families
