"""Runs any model so that a product which it cannot forecast fails alone, and says so."""

import logging
import warnings
from collections import deque
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from domain.arrays import Floats, Ints
from domain.demand.distribution import row_blocks
from domain.errors import RestockError
from domain.forecast.contract import Model, Prediction, Task, is_installation_fault
from domain.forecast.models.naming import listed_under
from domain.forecast.models.seasonal_naive import SeasonalNaive
from domain.forecast.predictions import Part, joined
from domain.limits import LARGEST_NUMBER
from domain.schema import Notice

logger = logging.getLogger(__name__)

FALLBACK = SeasonalNaive()
# Enough to corner two or three series that raise among thousands; a model that always raises stops here.
MOST_ATTEMPTS = 64
# The paths drawn to check a prediction: fewer for a large panel, to stay near so many values in all.
FEWEST_PROBE_PATHS, MOST_PROBE_PATHS, PROBE_CELLS = 3, 16, 2_000_000
# A mean this many times the most ever sold is a model that exploded, not growth.
ABSURD_MULTIPLE = 100
PATH_CEILING = LARGEST_NUMBER * 1_000


def predict_safely(model: Model, task: Task) -> Prediction:
    """The model's prediction, finite and never negative in every row, with `models` naming who made each.

    A row for which the model raises, gives up or explodes comes from `seasonal_naive` instead, with a
    `fallback` warning. A row with no history and no expert behind it is 0, with a `no_history` warning.
    `InvalidInput` passes through: it is the request that must change. So does a fault of the installation.
    """
    products, has_history = task.history.products, np.asarray(task.history.known.any(axis=1))
    prediction = predict_where_possible(model, task)
    notices = []
    retried = np.array([row for row in sorted(prediction.failures) if has_history[row]], dtype=np.int64)
    for row in retried.tolist():
        detail = (
            f"`{model.name}` could not forecast it, so `{FALLBACK.name}` did. "
            f"The cause: {prediction.failures[row].rstrip('.')}."
        )
        notices.append(Notice(code="fallback", product=products[row], detail=detail))
    for row in np.flatnonzero(~has_history).tolist():
        detail = (
            "It has no known sales, so its forecast is 0. Post some, or give `like` or a judgement."
            if row in prediction.failures
            else "It has no known sales, so its forecast rests on the expert's figures alone."
        )
        notices.append(Notice(code="no_history", product=products[row], detail=detail))
    if len(retried):
        second = predict_where_possible(FALLBACK, task.quiet.take(retried))
        prediction = joined(
            [Part(np.arange(len(products)), prediction), Part(retried, second)], len(products)
        )
    return replace(prediction, failures={}, warnings=list(dict.fromkeys([*prediction.warnings, *notices])))


def predict_where_possible(model: Model, task: Task) -> Prediction:
    """Like `predict_safely`, but a row that fails is 0 and stays in `failures`.

    A panel for which the model raises is halved and retried, to find the rows that cause it.
    """
    size = len(task.history.products)
    unknown = [] if model.heeds_expert else np.flatnonzero(~task.history.known.any(axis=1)).tolist()
    parts, failures = [], dict.fromkeys(unknown, "it has no known sales")
    # With no history at all a model is still asked, since it may refuse the request as a whole.
    waiting, attempts = deque([np.arange(size)]), 1
    while waiting:
        rows = waiting.popleft()
        task.control.check()
        piece = task if len(rows) == size else task.take(rows)
        try:
            with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
                prediction = model.predict(piece)
                faults = {**_faults(model, piece, prediction), **prediction.failures}
        except RestockError:
            raise
        except Exception as error:
            if is_installation_fault(error):
                raise
            if attempts == 1 and len(unknown) < size:
                logger.warning("The %s model raised", model.name, exc_info=True)
            if len(rows) > 1 and attempts < MOST_ATTEMPTS:
                waiting += np.array_split(rows, 2)
                attempts += 2
            else:
                failures |= dict.fromkeys(rows.tolist(), f"fitting it raised {type(error).__name__}")
            continue
        parts.append(Part(rows, _tidied(prediction, model.name)))
        failures |= {int(rows[row]): why for row, why in faults.items()}
    if failures:
        parts.append(_zeros(np.array(sorted(failures)), task.horizon))
    return replace(parts[0].prediction if len(parts) == 1 else joined(parts, size), failures=failures)


def predict_each(models: Sequence[Model], task: Task) -> list[Prediction]:
    """`predict_where_possible` for each of a combining model's `models`."""
    predictions = []
    for index, model in enumerate(models):
        control = task.control.part(index / len(models), (index + 1) / len(models))
        with listed_under(f"/model/models/{index}"):
            predictions.append(predict_where_possible(model, replace(task, control=control)))
    return predictions


def _faults(model: Model, task: Task, prediction: Prediction) -> dict[int, str]:
    rows = np.setdiff1d(np.arange(len(task.history.products)), list(prediction.failures)).astype(np.int64)
    peak = np.abs(prediction.mean[rows]).max(axis=1)
    finite = np.isfinite(peak)
    count = int(np.clip(PROBE_CELLS // prediction.mean.size, FEWEST_PROBE_PATHS, MOST_PROBE_PATHS))
    for block in row_blocks(len(rows), task.horizon * count):
        if len(probed := block[finite[block]]):
            paths = prediction.sample(rows[probed], count, task.seed)
            finite[probed] = np.isfinite(paths).all(axis=(1, 2))
            # The median, since a heavy tail may rightly give one huge path.
            peak[probed] = np.fmax(peak[probed], np.median(paths, axis=2).max(axis=1))
    most_sold = np.fmax.reduce(task.history.values, axis=1, initial=0)[rows]
    bounded = (most_sold > 0) & (not model.heeds_expert)
    absurd = peak > np.where(bounded, ABSURD_MULTIPLE * np.maximum(most_sold, 1), PATH_CEILING)
    faults = {
        int(rows[i]): f"its forecast reached {peak[i]:.3g}, against at most {most_sold[i]:g} ever sold"
        for i in np.flatnonzero(absurd)
    }
    return faults | dict.fromkeys(rows[~finite].tolist(), "its forecast was not a finite number")


def _tidied(prediction: Prediction, name: str) -> Prediction:
    """The probe saw only a few paths, so the rest are held in range as they are drawn."""
    exact = prediction.quantiles

    def in_range(values: Floats) -> Floats:
        floored = np.fmax(values, 0.0)
        return np.minimum(floored, PATH_CEILING, out=floored)

    def sample(rows: Ints, count: int, seed: int) -> Floats:
        with np.errstate(all="ignore"):
            return in_range(prediction.sample(rows, count, seed))

    return replace(
        prediction,
        mean=in_range(prediction.mean),
        sample=sample,
        quantiles=exact and (lambda rows, levels: in_range(exact(rows, levels))),
        models=prediction.models or [name] * len(prediction.mean),
    )


def _zeros(rows: Ints, horizon: int) -> Part:
    nothing = Prediction(
        mean=np.zeros((len(rows), horizon)),
        sample=lambda picked, count, seed: np.zeros((len(picked), horizon, count)),
        fits=[{}] * len(rows),
        models=[FALLBACK.name] * len(rows),
    )
    return Part(rows, nothing)
