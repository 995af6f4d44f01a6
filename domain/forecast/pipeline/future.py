"""From a request to the future demand that planners work with."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np

from domain.arrays import Floats, Ints
from domain.control import Control
from domain.demand.distribution import DemandDistribution
from domain.demand.request import Loaded
from domain.demand.series import distribution_of
from domain.errors import InvalidInput
from domain.forecast.pipeline.projection import Projection, project
from domain.forecast.pipeline.training_data import training_data
from domain.forecast.predictions import between
from domain.forecast.request import FutureDemandRequest
from domain.forecast.summary import path_count
from domain.schema import Notice


@dataclass(frozen=True, eq=False)
class FutureDemand:
    distribution: DemandDistribution
    unseen: dict[str, float]
    """Units expected to have been sold between `Loaded.unseen_from` and the start, to take from stock."""
    warnings: list[Notice]
    models: dict[str, str] = field(default_factory=dict)
    """The model that really forecast each product; empty for demand given outright."""


def future_demand(request: FutureDemandRequest, loaded: Loaded, control: Control) -> FutureDemand:
    if request.demand is not None:
        distribution = distribution_of(request.demand, request.frequency, request.start, request.horizon)
        notices = [
            Notice(code="field_ignored", detail=f"`demand` is taken as given, so `{name}` has no effect.")
            for name in ("covariates", "judgements", "demand_covariates", "conversions", "lineage")
            if getattr(request, name)
        ]
        return _narrowed(FutureDemand(distribution, {}, notices), request.only, "`demand`")
    if loaded.stored_means is not None:
        return _narrowed(
            _as_stored(request, loaded, loaded.stored_means, control), request.only, "the forecast"
        )
    data = training_data(request, loaded)
    horizon = request.horizon_or_default
    path_count(request.paths, len(data.history.products), horizon)
    projection = project(request, data, horizon, control)
    notices = [*data.warnings, *projection.prediction.warnings]
    return FutureDemand(
        projection.distribution, _unseen(projection, loaded.unseen_from), notices, projection.models
    )


def _narrowed(demand: FutureDemand, only: list[str] | None, source: str) -> FutureDemand:
    if only is None:
        return demand
    wanted = set(only)
    rows = np.flatnonzero([product in wanted for product in demand.distribution.products])
    if not len(rows):
        raise InvalidInput(f"None of the products in `only` is in {source}. Check their codes.", "/only")
    notices = [notice for notice in demand.warnings if notice.product is None or notice.product in wanted]
    notices += [
        Notice(code="no_history", product=product, detail=f"It is not in {source}, so it is left out.")
        for product in sorted(wanted - set(demand.distribution.products))
    ]
    unseen = {product: units for product, units in demand.unseen.items() if product in wanted}
    return FutureDemand(demand.distribution.take(rows), unseen, notices, demand.models)


def _as_stored(
    request: FutureDemandRequest, loaded: Loaded, means: Mapping[str, list[float]], control: Control
) -> FutureDemand:
    """Paths are not stored, so the forecast is made again: for all its products and periods, since a
    model's answer for one may depend on the others."""
    stored_horizon = len(next(iter(means.values())))
    horizon = request.horizon or stored_horizon
    if horizon > stored_horizon:
        raise InvalidInput(
            f"The stored forecast has {stored_horizon} periods. Use at most that many, or forecast again.",
            "/horizon",
        )
    path_count(request.paths, len(means), horizon)
    data = training_data(request.model_copy(update={"only": list(means)}), loaded)
    projection = project(request, data, stored_horizon, control)
    projection = replace(projection, prediction=between(projection.prediction, 0, horizon))
    distribution, notices = projection.distribution, [*data.warnings, *projection.prediction.warnings]
    stored = np.array([means[product][:horizon] for product in distribution.products])
    # Stored means are rounded to six decimals.
    if not np.allclose(distribution.mean, stored, rtol=1e-6, atol=1e-6):
        distribution = _with_mean(distribution, stored)
        detail = (
            "Made again, the stored forecast comes out differently, as after an upgrade or with another "
            "`seed`. Its stored means are used, with today's spread around them."
        )
        notices.append(Notice(code="forecast_rescaled", detail=detail))
    return FutureDemand(distribution, _unseen(projection, loaded.unseen_from), notices, projection.models)


def _with_mean(distribution: DemandDistribution, mean: Floats) -> DemandDistribution:
    # Paths that are all but always 0 cannot be scaled up, so they are shifted.
    scalable = distribution.mean > 1e-3 * mean
    factor = np.where(scalable, mean / np.where(scalable, distribution.mean, 1), 1)
    shift = np.where(scalable, 0, mean - distribution.mean)

    def sample(rows: Ints, count: int, seed: int) -> Floats:
        paths = distribution.sample(rows, count, seed)
        return paths * factor[rows, : paths.shape[1], None] + shift[rows, : paths.shape[1], None]

    return replace(distribution, mean=mean, sample=sample)


def _unseen(projection: Projection, unseen_from: Mapping[str, date]) -> dict[str, float]:
    """A period counts by the share of its days from `unseen_from` on."""
    history, gap = projection.history, projection.gap_mean.shape[1]
    edges, unseen = history.timeline.day_offsets, {}
    for row, product in enumerate(history.products):
        if product in unseen_from:
            expected = np.where(
                history.known[row], history.values[row], projection.prediction.mean[row].mean()
            )
            expected[len(expected) - gap :] = projection.gap_mean[row]
            first_day = (unseen_from[product] - history.timeline.start).days
            unseen[product] = float(expected @ np.clip((edges[1:] - first_day) / np.diff(edges), 0, 1))
    return unseen
