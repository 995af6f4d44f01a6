"""Puts covariates on a task's timeline, and forecasts the values that were not given."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache

import numpy as np

from domain.arrays import Floats, Ints
from domain.demand.panel import Panel
from domain.demand.periods import Frequency, Timeline
from domain.errors import InvalidInput
from domain.forecast.contract import Regressor, Task
from domain.forecast.covariates import Covariate
from domain.forecast.models.auto import Auto
from domain.forecast.models.fallback import predict_safely
from domain.limits import MOST_HISTORY_CELLS
from domain.schema import Notice

RECENT_SEASONS = 4
DRIFT_DAMPING = 0.95


@dataclass(frozen=True, eq=False)
class Regressors:
    regressors: tuple[Regressor, ...]
    warnings: list[Notice]


@dataclass(frozen=True, eq=False)
class _Aligned:
    values: Floats
    given_from: int
    given_until: int


def stated_regressors(
    covariates: Sequence[Covariate], frequency: Frequency, task: Task, known_until: date | None = None
) -> Regressors:
    """`frequency` is for entries that name none. Periods that end after `known_until` count as not given."""
    timeline, products = task.timeline, task.history.products
    row_of = {product: row for row, product in enumerate(products)}
    by_name = defaultdict(list)
    # Shared entries come first, so that a product's own overwrites them.
    for entry in sorted(covariates, key=lambda each: each.product is not None):
        if entry.product is None or entry.product in row_of:
            by_name[entry.name].append(entry)
    heights = {name: 1 if entries[-1].product is None else len(products) for name, entries in by_name.items()}
    _check_size(sum(heights.values()) * timeline.length, "/covariates")
    days = np.datetime64(timeline.start) + np.arange(timeline.day_offsets[-1])

    @lru_cache(64)
    def own_periods(own: Timeline) -> Ints:
        if own.frequency == "month":
            return (days.astype("datetime64[M]") - np.datetime64(own.start, "M")).astype(np.int64)
        return (days - np.datetime64(own.start)).astype(np.int64) // (7 if own.frequency == "week" else 1)

    length = task.history.timeline.length
    first_sales = np.array([known.argmax() if known.any() else length for known in task.history.known])
    regressors: list[Regressor] = []
    notices: list[Notice] = []
    for name, entries in by_name.items():
        values = np.zeros((heights[name], timeline.length))
        given_from, given_until = np.zeros(len(products), dtype=np.int64), timeline.length
        for entry in entries:
            task.control.check()
            own = Timeline(entry.frequency or frequency, entry.start, 0)
            stop = None if known_until is None else max(own.index_of(known_until), 0)
            aligned = _align(np.array(entry.values[:stop], dtype=float), own, own_periods(own), timeline)
            rows = slice(None) if entry.product is None else row_of[entry.product]
            values[rows], given_from[rows] = aligned.values, aligned.given_from
            given_until = min(given_until, aligned.given_until)
        regressors.append(Regressor(name, values, given_until))
        notices += _cautions(
            regressors[-1], task, int(given_from.max(initial=0, where=given_from > first_sales))
        )
    return Regressors(tuple(regressors), notices)


def _cautions(regressor: Regressor, task: Task, given_from: int) -> Iterator[Notice]:
    name, timeline, length = regressor.name, task.timeline, task.history.timeline.length
    if given_from:
        first_day = timeline.date_at(given_from)
        detail = f"{name!r} is not given for some sales before {first_day}, so its mean stands in."
        yield Notice(code="covariate_starts_late", detail=detail)
    if regressor.given_until < timeline.length:
        detail = (
            f"{name!r} is not given from {timeline.date_at(regressor.given_until)} on, so it is forecast, "
            "and the quantiles leave that error out. Give its future values if you know them."
        )
        yield Notice(code="covariate_forecast", detail=detail)
    moves = ~np.isclose(regressor.values, regressor.values[:, :1], rtol=1e-12, atol=0)
    if length and moves.any() and not moves[:, :length].any():
        detail = f"{name!r} never changes in the history, so its effect cannot be learned. Use a judgement."
        yield Notice(code="covariate_constant", detail=detail)


def demand_regressors(drivers: Panel, task: Task) -> Regressors:
    """Other products' demand, on the same timeline as the task's history, and forecast from there."""
    if not drivers.products:
        return Regressors((), [])
    products = np.array(task.history.products)
    _check_size(len(drivers.products) * len(products) * task.timeline.length, "/demand_covariates")
    future = predict_safely(Auto(), replace(task, history=drivers, regressors=())).mean
    regressors = []
    for product, past, ahead in zip(drivers.products, drivers.values, future, strict=True):
        values = np.concatenate([_filled(past), ahead])[None, :]
        # A product does not explain itself.
        others = (products != product)[:, None]
        regressors.append(
            Regressor(f"demand:{product}", values if others.all() else values * others, len(past))
        )
    detail = (
        f"The future demand for {', '.join(map(repr, drivers.products))} is forecast by `auto` for use as a "
        "covariate, and the quantiles leave that error out."
    )
    return Regressors(tuple(regressors), [Notice(code="covariate_forecast", detail=detail)])


def _check_size(cells: int, pointer: str) -> None:
    if cells > MOST_HISTORY_CELLS:
        raise InvalidInput(
            f"Covariates × products × periods come to {cells:,}; the limit is {MOST_HISTORY_CELLS:,}. "
            "Use fewer covariates, or pick products with `only`.",
            pointer,
        )


def _align(stated: Floats, own: Timeline, own_period_of_day: Ints, timeline: Timeline) -> _Aligned:
    """Each day takes the value of the covariate's period that holds it; each period, its days' mean."""
    given = np.flatnonzero(np.isfinite(stated))
    if not len(given):
        return _Aligned(np.zeros(timeline.length), timeline.length, 0)
    values = _filled(stated[: given[-1] + 1])
    early, late = own_period_of_day < given[0], own_period_of_day > given[-1]
    daily = values[np.clip(own_period_of_day, 0, given[-1])]
    daily[early] = stated[given].mean()
    if late.any():
        daily[late] = extended(values[given[0] :], own.season_length, own_period_of_day[late] - given[-1])
    edges = timeline.day_offsets
    return _Aligned(
        np.add.reduceat(daily, edges[:-1]) / np.diff(edges),
        given_from=int(early[edges[1:] - 1].sum()),
        given_until=int((~late[edges[1:] - 1]).sum()),
    )


def _filled(values: Floats) -> Floats:
    """An unknown value repeats the one before it; those at the start take the mean."""
    known = np.isfinite(values)
    if not known.any():
        return np.zeros(len(values))
    latest = np.maximum.accumulate(np.where(known, np.arange(len(values)), -1))
    return np.where(latest >= 0, values[latest], values[known].mean())


def extended(values: Floats, season: int, steps: Ints) -> Floats:
    """The values `steps` periods after the last, by whichever simple rule did best on the latest stretch.

    The demand models do not serve here, since a covariate such as temperature can be negative.
    """

    def last(past: Floats, ahead: Ints) -> Floats:
        return np.full(len(ahead), past[-1])

    def recent_mean(past: Floats, ahead: Ints) -> Floats:
        return np.full(len(ahead), past[-RECENT_SEASONS * season :].mean())

    def damped_drift(past: Floats, ahead: Ints) -> Floats:
        recent = past[-RECENT_SEASONS * season :]
        slope = (recent[-1] - recent[0]) / max(len(recent) - 1, 1)
        return past[-1] + slope * DRIFT_DAMPING * (1 - DRIFT_DAMPING**ahead) / (1 - DRIFT_DAMPING)

    def seasonal_mean(past: Floats, ahead: Ints) -> Floats:
        seasons = min(len(past) // season, RECENT_SEASONS)
        return past[-seasons * season :].reshape(seasons, season).mean(axis=0)[(ahead - 1) % season]

    held = min(max(season, 14), len(values) // 3)
    rules: list[Callable[[Floats, Ints], Floats]] = [last]
    if held >= 2:
        rules += [recent_mean, damped_drift, *([seasonal_mean] if len(values) - held >= season else [])]
        misses = [
            np.sum((rule(values[:-held], np.arange(1, held + 1)) - values[-held:]) ** 2) for rule in rules
        ]
        rules = [rules[int(np.argmin(misses))]]
    return rules[0](values, steps)
