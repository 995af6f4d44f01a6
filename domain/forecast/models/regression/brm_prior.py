"""Where the Bayesian regression's prior mean β₀ comes from."""

from collections.abc import Sequence
from datetime import date

import numpy as np
from pydantic import Field

from domain.arrays import Flags, Floats
from domain.errors import InvalidInput
from domain.forecast.contract import Task
from domain.forecast.models.numerics.conjugate_regression import solve
from domain.forecast.models.numerics.design import INTERCEPT, Design
from domain.forecast.models.numerics.seasons import LONGEST_SEASON
from domain.schema import Code, Day, Frozen, Notice, Number


class ExpertPrior(Frozen):
    """What an expert expects the coefficients to be, in the data's own units. One left out is 0."""

    product: Code | None = None
    """The product that it is about. By default, every product that has no prior of its own in force."""
    start: Day | None = None
    """The first day on which it holds; it lasts until one that starts later. By default, always."""
    intercept: Number | None = None
    """Units a period with every regressor at 0. By default, whatever matches the history's mean."""
    lag: float = Field(0, ge=-1, le=1)
    """The share of last period's demand that carries over."""
    trend: Number = 0
    """Units gained each period, counted from 1 at the product's first known period."""
    sine: Number = 0
    """The height of the seasonal wave, in units."""
    season: list[Number] | None = Field(None, min_length=2, max_length=LONGEST_SEASON)
    """Units added at each place in the season, from Monday, the year's first week or January."""
    covariates: dict[Code, Number] = Field(default_factory=dict, max_length=100)
    """Units added for each unit of a covariate, by its name."""

    def slopes(self, design: Design) -> Floats:
        slopes = np.zeros(len(design.columns))
        slopes[design.where("lag")], slopes[design.where("trend")] = self.lag, self.trend
        slopes[design.where("sine")] = self.sine
        for index in design.where("covariate"):
            slopes[index] = self.covariates.get(design.columns[index].name, 0)
        if self.season is not None and len(design.where("season")):
            slopes[design.where("season")] = self.season
        return slopes


def check_seasons(priors: Sequence[ExpertPrior], season: int) -> None:
    for index, prior in enumerate(priors):
        if prior.season is not None and len(prior.season) != season:
            raise InvalidInput(
                f"Give {season} effects, one for each place in the season.", f"/model/prior/{index}/season"
            )


def unused_beliefs(priors: Sequence[ExpertPrior], terms: set[str], task: Task) -> list[Notice]:
    """A belief about something that is not in the model would otherwise vanish without a word."""
    unused = {term for prior in priors for term in ("lag", "trend", "sine", "season") if getattr(prior, term)}
    covariates = {name for prior in priors for name in prior.covariates}
    names = sorted(unused - terms) + sorted(covariates - {each.name for each in task.regressors})
    detail = (
        f"The prior's figures for {', '.join(names[:10])} are ignored, because the model has no such "
        "regressor. Check `equation` and the covariates' names."
    )
    return [Notice(code="prior_ignored", detail=detail)] if names else []


def earlier_prior(task: Task, design: Design, level: Floats, earlier: Flags) -> Floats:
    """Product × 1 × column: the fit on the `earlier` periods, or 0 where they are too few to trust."""
    prior = np.zeros_like(design.weights)[:, None]
    enough = earlier.sum(axis=1) >= 2 * len(design.columns)
    if not enough.any():
        return prior
    matrix, target = design.matrix(slice(earlier.shape[1])), task.history.values - level[:, None]
    return solve(matrix, target, earlier & enough[:, None], prior, precision=1).coefficients


def with_experts(
    default: Floats, priors: Sequence[ExpertPrior], task: Task, design: Design, level: Floats
) -> Floats:
    """Product × period × column: the prior in force in each period forecast (thesis equation 2.44)."""
    means = np.repeat(default, task.horizon, axis=1)
    row_of = {product: row for row, product in enumerate(task.history.products)}
    # Later entries overwrite earlier ones: a product's own come after those for all products.
    for prior in sorted(priors, key=lambda each: (each.product is not None, each.start or date.min)):
        if prior.product is not None and prior.product not in row_of:
            continue
        rows = np.arange(len(level)) if prior.product is None else np.array([row_of[prior.product]])
        slopes, weights = prior.slopes(design), design.weights[rows]
        standardised = np.divide(slopes, weights, out=np.zeros_like(weights), where=weights > 0)
        if prior.intercept is not None:
            standardised[:, INTERCEPT] = prior.intercept + design.centres[rows] @ slopes - level[rows]
        first = 0 if prior.start is None else max(task.future.index_of(prior.start), 0)
        means[rows, first:] = standardised[:, None]
    return means
