"""Ways to cut, scale and join predictions that keep their means, quantiles and paths in step."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from domain.arrays import Floats, Ints
from domain.demand.distribution import default_path_count, derived_seed, periods_needed, periods_of
from domain.forecast.contract import Prediction


@dataclass(frozen=True, eq=False)
class Part:
    """A prediction for some rows of a larger task, in their order."""

    rows: Ints
    prediction: Prediction


def path_quantiles(paths: Floats, levels: Floats) -> Floats:
    """Quantiles over the last axis. Each is a value that a path took, so counts stay whole."""
    count = paths.shape[-1]
    ranks = np.clip(np.ceil(levels * count - 1e-9).astype(np.int64) - 1, 0, count - 1)
    return np.sort(paths, axis=-1)[..., ranks]


def joined(parts: Sequence[Part], size: int) -> Prediction:
    """One prediction from parts that cover `size` rows. Where they overlap, the later part wins.

    Every part must name its rows' models.
    """
    owner, local = np.zeros((2, size), dtype=np.int64)
    for index, part in enumerate(parts):
        owner[part.rows], local[part.rows] = index, np.arange(len(part.rows))
    predictions = [part.prediction for part in parts]
    horizon = predictions[0].mean.shape[1]

    def gather(rows: Ints, shape: tuple[int, ...], read: Callable[[int, Ints], Floats]) -> Floats:
        gathered = np.empty((len(rows), *shape))
        for index in np.unique(owner[rows]):
            mine = owner[rows] == index
            gathered[mine] = read(int(index), local[rows[mine]])
        return gathered

    def table(tables: Sequence[Floats | None]) -> Floats | None:
        width = next((each.shape[1] for each in tables if each is not None), None)
        if width is None:
            return None
        whole = np.full((size, width), np.nan)
        for index, each in enumerate(tables):
            if each is not None:
                whole[owner == index] = each[local[owner == index]]
        return whole

    def draw(index: int, rows: Ints, count: int, seed: int) -> Floats:
        # Each part numbers its rows from 0, so with one seed they would share random numbers.
        return predictions[index].sample(rows, count, derived_seed(seed, index) if index else seed)

    def sample(rows: Ints, count: int, seed: int) -> Floats:
        periods = periods_needed(seed, horizon)
        return gather(rows, (periods, count), lambda index, own: draw(index, own, count, seed)[:, :periods])

    def quantiles(rows: Ints, levels: Floats) -> Floats:
        def read(index: int, own: Ints) -> Floats:
            if exact := predictions[index].quantiles:
                return exact(own, levels)
            return path_quantiles(draw(index, own, default_path_count(size, horizon), 0), levels)

        return gather(rows, (horizon, len(levels)), read)

    def entries(lists: Sequence[Sequence[Any]]) -> list[Any]:
        return [lists[index][row] for index, row in zip(owner, local, strict=True)]

    names = dict.fromkeys(name for each in predictions for name in each.components)
    components = {name: table([each.components.get(name) for each in predictions]) for name in names}
    return Prediction(
        mean=gather(np.arange(size), (horizon,), lambda index, own: predictions[index].mean[own]),
        sample=sample,
        fits=entries([each.fits for each in predictions]),
        quantiles=quantiles if any(each.quantiles for each in predictions) else None,
        fitted=table([each.fitted for each in predictions]),
        point=table([each.point for each in predictions]),
        components={name: values for name, values in components.items() if values is not None},
        models=entries([each.models or () for each in predictions]),
        warnings=[notice for each in predictions for notice in each.warnings],
    )


def scaled(prediction: Prediction, factors: Floats) -> Prediction:
    """The future multiplied by `factors`, which broadcast to product × period and are not negative."""
    by, exact = np.broadcast_to(factors, prediction.mean.shape), prediction.quantiles

    def sample(rows: Ints, count: int, seed: int) -> Floats:
        paths = prediction.sample(rows, count, seed)
        return paths * by[rows, : paths.shape[1], None]

    return replace(
        prediction,
        mean=prediction.mean * by,
        sample=sample,
        quantiles=exact and (lambda rows, levels: exact(rows, levels) * by[rows, :, None]),
        point=None if prediction.point is None else prediction.point * by,
    )


def between(prediction: Prediction, first: int, stop: int) -> Prediction:
    """Periods `first` to `stop` - 1 of the same future."""
    if (first, stop) == (0, prediction.mean.shape[1]):
        return prediction
    exact = prediction.quantiles

    return replace(
        prediction,
        mean=prediction.mean[:, first:stop],
        sample=periods_of(prediction.sample, prediction.mean.shape[1], first, stop),
        quantiles=exact and (lambda rows, levels: exact(rows, levels)[:, first:stop]),
        point=None if prediction.point is None else prediction.point[:, first:stop],
    )


def taken(prediction: Prediction, rows: Ints) -> Prediction:
    """Some rows of a prediction that names its models, without its warnings."""
    exact = prediction.quantiles
    return Prediction(
        mean=prediction.mean[rows],
        sample=lambda picked, count, seed: prediction.sample(rows[picked], count, seed),
        fits=[prediction.fits[row] for row in rows],
        quantiles=exact and (lambda picked, levels: exact(rows[picked], levels)),
        fitted=None if prediction.fitted is None else prediction.fitted[rows],
        point=None if prediction.point is None else prediction.point[rows],
        components={name: values[rows] for name, values in prediction.components.items()},
        models=[(prediction.models or ())[row] for row in rows],
    )


def point_forecast(prediction: Prediction) -> Floats:
    """What point errors are measured on: the model's own point forecast where it has one, else its mean."""
    if prediction.point is None:
        return prediction.mean
    return np.where(np.isfinite(prediction.point), np.maximum(prediction.point, 0), prediction.mean)
