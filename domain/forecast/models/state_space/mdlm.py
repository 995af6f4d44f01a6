"""The thesis's multivariate dynamic linear models: V = Σ and W = diag(w) ⊗ Σ for all products jointly."""

from dataclasses import replace
from typing import Literal

import numpy as np

from domain.arrays import Floats, Ints, listed
from domain.forecast.contract import Model, Prediction, Task
from domain.forecast.models.numerics.blocks import records
from domain.forecast.models.numerics.censored_student import FEWEST_DEGREES
from domain.forecast.models.numerics.seasons import SeasonalModel, known_mean, spans_seasons
from domain.forecast.models.state_space.correlation import (
    MOST_FACTORS,
    Correlation,
    estimate_correlation,
    few_products,
    unit_rows,
)
from domain.forecast.models.state_space.kalman import Filtered
from domain.forecast.models.state_space.minimise import minimise_each
from domain.forecast.models.state_space.structural import Structure

THESIS_RATIO = 0.01
# Three or four shared numbers are pinned down long before a large site is used up.
MOST_PRODUCTS_FOR_RATIOS = 200


class JointLinearGrowth(Model):
    """A wandering level and slope for every product, filtered jointly. Paths keep products' correlation."""

    name: Literal["mdlm1"] = "mdlm1"
    variances: Literal["maximum_likelihood", "thesis"] = "maximum_likelihood"
    """`thesis` fixes w at 0.01 and Σ at the data's covariance, which makes the bands very wide."""
    use_when = "Related products drift together, have no season, and share trucks or a budget."

    def predict(self, task: Task) -> Prediction:
        structure = Structure(task, growth=True)
        if self.variances == "maximum_likelihood":
            return _by_maximum_likelihood(structure)
        centred = structure.space.values
        filtered = structure.filter(np.full((len(centred), 2), np.log(THESIS_RATIO)))
        filtered = replace(filtered, variance=known_mean(centred**2))
        return _joint_prediction(structure, filtered, estimate_correlation(centred))


class JointSeasonalLevel(SeasonalModel):
    """A wandering level and seasonal effects for every product, filtered jointly. Paths keep products'
    correlation."""

    name: Literal["mdlm2"] = "mdlm2"
    growth: bool = False
    """Whether each product also has a wandering slope."""
    use_when = "Related seasonal products move together, and their total or their shared trucks matter."

    def predict(self, task: Task) -> Prediction:
        season = self.season_of(task)
        seasonal = spans_seasons(task.history.known, season).any()
        return _by_maximum_likelihood(Structure(task, self.growth, season if seasonal else 1))


def _by_maximum_likelihood(structure: Structure) -> Prediction:
    space = structure.space
    filtered = structure.filter(np.tile(_shared_ratios(structure), (len(space.values), 1)))
    return _joint_prediction(structure, filtered, estimate_correlation(_innovations(space.values, filtered)))


def _innovations(values: Floats, filtered: Filtered) -> Floats:
    return (values - filtered.predictions) / np.sqrt(filtered.variances)


def _shared_ratios(structure: Structure) -> Floats:
    """log w. With Σ concentrated out, −2 log L is the products' own deviances plus n·log|R|.

    When products are many R cannot be estimated freely, and that last term is left out.
    """
    space = structure.space
    varies = np.nansum(np.abs(space.values), axis=1) > 1e-9 * structure.mean[:, 0]
    rows = np.flatnonzero(varies & (space.counted >= FEWEST_DEGREES))
    if not len(rows):
        return structure.starts[0]
    rows = rows[:: -(-len(rows) // MOST_PRODUCTS_FOR_RATIOS)]
    # Products with the same gaps share one run of the filter if they are next to each other.
    rows = np.array(sorted(rows, key=lambda row: np.isnan(space.values[row]).tobytes()))
    periods = int(space.counted[rows].min())

    def deviance(_: Ints, parameters: Floats) -> Floats:
        structure.task.control.check()
        filtered = space.filter(rows, np.repeat(parameters, len(rows), axis=0))
        total = filtered.deviance.sum(keepdims=True)
        if few_products(len(rows), periods):
            units = unit_rows(_innovations(space.values[rows], filtered))
            total += periods * np.linalg.slogdet(units @ units.T + 1e-6 * np.eye(len(rows))).logabsdet
        return total

    return minimise_each(deviance, 1, structure.starts, 0.03, structure.task.control)[0]


def _joint_prediction(structure: Structure, filtered: Filtered, correlation: Correlation) -> Prediction:
    products = structure.task.history.products
    fits = records(**structure.estimates(filtered), shrinkage=np.full(len(products), correlation.shrinkage))
    if len(products) <= MOST_FACTORS:
        matrix = correlation.loadings @ correlation.loadings.T
        for fit, own, row in zip(fits, products, listed(matrix), strict=True):
            fit["correlations"] = {other: r for other, r in zip(products, row, strict=True) if other != own}
    return replace(structure.forecast(filtered), normals=correlation.normals).prediction(
        fits,
        fitted=structure.fitted(filtered),
        components=structure.components(filtered),
        failures=structure.space.failures,
    )
