"""Fitting a panel a block of products at a time, and joining the answers."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from domain.arrays import Flags, Floats, Ints, listed
from domain.demand.distribution import Draw, derived_seed, row_blocks
from domain.forecast.contract import Prediction, Task

PATHS_FOR_QUANTILES = 4_000


def records(**columns: ArrayLike) -> list[dict[str, Any]]:
    """One dictionary of plain numbers for each product, from arrays with one row for each."""
    lists = []
    for column in map(np.asarray, columns.values()):
        lists.append(listed(column, decimals=10) if column.dtype.kind == "f" else column.tolist())
    return [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]


def too_short(needed: int) -> str:
    return f"It needs at least {needed} known periods. Use `auto` or `elicited` until there is more history."


def failing(rows: Flags, reason: str) -> dict[int, str]:
    return dict.fromkeys(np.flatnonzero(rows).tolist(), reason)


def all_failed(task: Task, reason: str) -> Prediction:
    products = len(task.history.products)
    return Prediction(
        np.zeros((products, task.horizon)),
        lambda rows, count, seed: np.zeros((len(rows), task.horizon, count)),
        [{} for _ in range(products)],
        lambda rows, levels: np.zeros((len(rows), task.horizon, len(levels))),
        failures=dict.fromkeys(range(products), reason),
    )


def in_blocks(task: Task, cells_per_row: int, predict: Callable[[Task], Prediction]) -> Prediction:
    """Keeps the working arrays small, and reports progress between blocks."""
    products = len(task.history.products)
    parts = []
    for rows in row_blocks(products, cells_per_row):
        control = task.control.part(rows[0] / products, (rows[-1] + 1) / products)
        parts.append(predict(replace(task.take(rows), control=control)))
        control.report(1.0)
    return joined(task, parts)


def joined(task: Task, parts: Sequence[Prediction]) -> Prediction:
    """One answer from those for consecutive blocks of independent products."""
    if not parts:
        return all_failed(task, "")
    if len(parts) == 1:
        return parts[0]
    firsts = np.cumsum([0, *(len(part.mean) for part in parts)])

    def gather(rows: Ints, width: int, draw: Callable[[int, Ints], Floats]) -> Floats:
        gathered = np.empty((len(rows), task.horizon, width))
        owners = np.searchsorted(firsts, rows, side="right") - 1
        for index in np.unique(owners):
            gathered[owners == index] = draw(int(index), rows[owners == index] - firsts[index])
        return gathered

    def sample(rows: Ints, count: int, seed: int) -> Floats:
        return gather(
            rows,
            count,
            lambda i, local: parts[i].sample(local, count, Draw(derived_seed(seed, i), task.horizon)),
        )

    def quantiles(rows: Ints, levels: Floats) -> Floats:
        return gather(rows, len(levels), lambda i, local: _quantiles(parts[i], local, levels, task.seed))

    def stacked(arrays: Sequence[Floats | None]) -> Floats:
        length = task.history.timeline.length
        unknown = (np.full((len(part.mean), length), np.nan) for part in parts)
        return np.concatenate([gap if a is None else a for a, gap in zip(arrays, unknown, strict=True)])

    answered = [part for part in parts if len(part.failures) < len(part.mean)]
    points = [part.mean if part.point is None else part.point for part in parts]
    names = dict.fromkeys(name for part in parts for name in part.components)
    return Prediction(
        np.concatenate([part.mean for part in parts]),
        sample,
        [fit for part in parts for fit in part.fits],
        quantiles if any(part.quantiles for part in answered) else None,
        stacked([part.fitted for part in parts]),
        np.concatenate(points) if any(part.point is not None for part in parts) else None,
        {name: stacked([part.components.get(name) for part in parts]) for name in names},
        {int(firsts[i]) + row: why for i, part in enumerate(parts) for row, why in part.failures.items()},
        warnings=[notice for part in parts for notice in part.warnings],
    )


def _quantiles(part: Prediction, rows: Ints, levels: Floats, seed: int) -> Floats:
    if part.quantiles is not None:
        return part.quantiles(rows, levels)
    return np.moveaxis(np.quantile(part.sample(rows, PATHS_FOR_QUANTILES, seed), levels, axis=2), 0, 2)
