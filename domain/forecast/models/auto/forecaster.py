"""From a task to a prediction, a group of products at a time."""

from dataclasses import dataclass, fields, replace
from math import ceil
from typing import Any

import numpy as np
from scipy.special import ndtri

from domain.arrays import Flags, Floats, Ints
from domain.demand.distribution import Draw, periods_needed, row_normals
from domain.forecast.contract import Prediction, Task
from domain.forecast.models.auto.calibration.cross_validation import cross_validate
from domain.forecast.models.auto.calibration.fit import Calibration, Marginals, apply, learn
from domain.forecast.models.auto.distribution import correlated_scores, to_demand
from domain.forecast.models.auto.explain import explain, season_notices
from domain.forecast.models.auto.factors.fit import fit_factors
from domain.forecast.models.auto.level.features import Features
from domain.forecast.models.auto.settings import SETTINGS
from domain.schema import Notice

CELLS_AT_ONCE = 50_000
GROUP_CELLS = 800_000
"""Larger panels are dealt into groups of about this many values, so time is linear and memory flat."""
LARGEST_GROUP = 2_500


@dataclass(frozen=True, eq=False)
class Group:
    demand: Marginals
    whole: Flags
    calibration: Calibration
    autocorrelation: Floats
    fits: list[dict[str, Any]]

    def demand_at(self, row: int, scores: Floats) -> Floats:
        """Turn one product's normal scores, period × path, into demand, in place."""
        of = self.demand
        to_demand(
            scores,
            of.chance[row],
            of.size[row],
            of.sigma[row],
            of.fast[row],
            self.calibration.shapes,
            self.whole[row],
        )
        return scores

    def paths(self, row: int, own: Floats, shared: Floats | None) -> Floats:
        """Without `shared` normals, the product is drawn on its own."""
        cross_correlation = 0.0 if shared is None else self.calibration.copula.cross_correlation
        shared = own if shared is None else shared
        return self.demand_at(
            row,
            correlated_scores(
                own, shared, cross_correlation, self.demand.persistence[row], self.autocorrelation
            ),
        )


@dataclass(frozen=True, eq=False)
class Fitted:
    group: Group
    history: dict[str, Floats]
    """The level and each factor, product × history."""
    predictions: Floats
    warnings: list[Notice]


def fit_group(task: Task) -> Fitted:
    products, length = task.history.values.shape
    factors = fit_factors(task)
    task.control.check()
    smoothed = cross_validate(factors)
    calibration = learn(smoothed.validation)
    pieces, fits = [], []
    for rows in np.array_split(
        np.arange(products), min(products * task.horizon // CELLS_AT_ONCE + 1, products)
    ):
        task.control.check()
        leads = np.broadcast_to(np.arange(1, task.horizon + 1), (len(rows), 1, task.horizon))
        origins = np.full((len(rows), 1), length)
        features = Features(
            factors,
            rows,
            smoothed.latest[rows],
            origins,
            leads,
            smoothed.validation.features.first_dispersion,
        )
        pieces.append(apply(calibration, features))
        fits += explain(features, pieces[-1])
    demand = Marginals(
        *(np.concatenate([getattr(piece, each.name) for piece in pieces]) for each in fields(Marginals))
    )
    level = smoothed.levels * factors.sales.unit[:, None]
    history = {"level": level} | {name: part.fitted[:, :length] for name, part in factors.parts.items()}
    closed = np.isnan(factors.sales.values) & (task.history.values == 0) & ~np.isnan(level)
    predictions = np.where(closed, 0, level * factors.fitted[:, :length])
    group = Group(
        demand, factors.sales.whole, calibration, calibration.copula.autocorrelation(task.horizon), fits
    )
    return Fitted(group, history, predictions, season_notices(factors, task.history.products))


def forecast(task: Task) -> Prediction:
    products, length = task.history.values.shape
    first = max(length - SETTINGS[task.history.timeline.frequency].history, 0)
    task = _from_period(task, first)
    history, horizon = task.history, task.horizon
    seen = np.isfinite(history.sold)
    order = _canonical_order(history.values)
    usable, streams = order[seen[order].any(axis=1)], np.argsort(order)
    # The horizon is left out, so that asking for a longer one changes no group.
    cells = (history.timeline.length + 1) * (1 + len(task.regressors) / 4)
    group_count = ceil(len(usable) / np.clip(GROUP_CELLS // cells, 1, LARGEST_GROUP))

    mean, fitted = np.zeros((products, horizon)), np.full((products, length), np.nan)
    components: dict[str, Floats] = {}
    homes: dict[int, tuple[Group, int]] = {}
    notices: list[Notice] = []
    for index in range(group_count):
        rows = usable[index::group_count]
        result = fit_group(task.take(rows))
        mean[rows], fitted[rows, first:] = result.group.demand.mean, result.predictions
        notices += result.warnings
        homes |= {row: (result.group, place) for place, row in enumerate(rows.tolist())}
        for name, values in result.history.items() if task.details else ():
            components.setdefault(name, np.full((products, length), np.nan))[rows, first:] = values
        task.control.report((index + 1) / group_count)

    def sample(rows: Ints, count: int, seed: int) -> Floats:
        periods = periods_needed(seed, horizon)

        def normals(row: int) -> Floats:
            # Periods come first in the stream, so a longer horizon leaves the early paths as they were.
            return row_normals(np.array([row]), (periods, count), seed)[0]

        paths, shared = np.zeros((len(rows), periods, count)), None if Draw(seed).stratified else normals(-1)
        for out, row in zip(paths, rows, strict=True):
            if row in homes:
                group, place = homes[row]
                out[:] = group.paths(place, normals(streams[row]), shared)
        return paths

    def quantiles(rows: Ints, levels: Floats) -> Floats:
        result, scores = np.zeros((len(rows), horizon, len(levels))), np.tile(ndtri(levels), (horizon, 1))
        for out, row in zip(result, rows, strict=True):
            if row in homes:
                group, place = homes[row]
                out[:] = group.demand_at(place, scores.copy())
        return result

    fits = [homes[row][0].fits[homes[row][1]] if row in homes else {} for row in range(products)]
    reason = (
        f"None of its last {length - first:,} periods has known sales." if first else "It has no known sales."
    )
    failures = {row: reason for row in range(products) if row not in homes}
    return Prediction(
        mean, sample, fits, quantiles, fitted, components=components, failures=failures, warnings=notices
    )


def _canonical_order(values: Floats) -> Ints:
    """The rows in an order that their sales decide, so that neither codes nor the request's order matter.

    The earliest sales decide first, since those stay the same from one day to the next.
    """
    weights = 2 + np.sin(np.arange(values.shape[1]))
    sums = np.array(
        [[each[:64].sum(), each.sum()] for each in (np.nan_to_num(row, nan=-1) * weights for row in values)]
    )
    return np.lexsort(sums.T[::-1])


def _from_period(task: Task, first: int) -> Task:
    regressors = tuple(
        replace(each, values=each.values[:, first:], given_until=each.given_until - first)
        for each in task.regressors
    )
    history = task.history.between(first, task.history.timeline.length)
    return replace(task, history=history, regressors=regressors)
