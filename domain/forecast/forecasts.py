"""The `forecasts` job: each product's mean and quantiles, by period and in total."""

import math
from collections import defaultdict
from datetime import date
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from domain.arrays import listed
from domain.control import Control
from domain.demand.periods import Frequency
from domain.demand.request import Loaded
from domain.demand.undefined import listed_or_null
from domain.forecast.pipeline.groups import GroupForecast, find_groups, forecast_groups
from domain.forecast.pipeline.projection import Projection, project
from domain.forecast.pipeline.training_data import training_data
from domain.forecast.request import ForecastingRequest
from domain.forecast.summary import Levels, Total, check_result_size, path_count, summarise
from domain.schema import Frozen, Notice, Result


class ForecastRequest(ForecastingRequest):
    """Forecast demand from sales history."""

    quantiles: Levels = Field(default=[0.1, 0.5, 0.9])
    """The quantile levels wanted, each between 0 and 1."""
    include: list[Literal["fitted", "components"]] = Field(default_factory=list, max_length=2)
    """Adds each product's `history` to the result, with the model's `fitted` values or its `components`:
    a filter's states, or SSA's parts."""

    @property
    def wants_details(self) -> bool:
        return "components" in self.include

    def check_size(self, products: int, history_periods: int) -> None:
        numbers = products * self.horizon_or_default * (len(self.quantiles) + 2)
        check_result_size(numbers, "Ask for fewer quantiles, periods or products.", "/quantiles")
        if self.include:
            check_result_size(2 * products * history_periods, "Pick products with `only`.", "/include")

    @model_validator(mode="after")
    def _inline_series_in_bounds(self) -> Self:
        if self.series is not None and self.only is None and not self.conversions:
            self.check_size(len(self.series), 0)
        return self


class FittedHistory(Frozen):
    """The past as the model sees it. Each list has an entry for each period from `start`."""

    start: date
    """The first day of the first period."""
    values: list[float | None]
    """Units sold; null is unknown."""
    fitted: list[float | None] | None
    """The model's one-step predictions in units, if asked for; null where it has none."""
    components: dict[str, list[float | None]]
    """The model's states or components by name, if asked for and it has any."""


class ProductForecast(Frozen):
    """One product's future demand."""

    product: str
    """The product's code."""
    model: str
    """The model that really produced these numbers."""
    dates: list[date]
    """The first day of each period."""
    mean: list[float]
    """Expected units in each period."""
    quantiles: dict[str, list[float]]
    """Units in each period, by quantile level."""
    total: Total
    """Units over the whole horizon."""
    point: list[float] | None = None
    """Units in each period, where the model has a point forecast other than the mean."""
    fit: dict[str, Any]
    """The model's fitted parameters."""
    history: FittedHistory | None = None
    """Given when the request has `include`."""
    warnings: list[Notice]
    """What to know about this product's forecast."""


class Forecast(Result):
    """Future demand. Warnings about one product are with that product."""

    frequency: Frequency
    """The length of a period."""
    start: date
    """The first period forecast."""
    horizon: int
    """How many periods are forecast."""
    products: list[ProductForecast]
    """Each product's forecast."""
    groups: list[GroupForecast] = Field(default_factory=list)
    """If any product has `groups`: each group's forecast, and last that of all products together."""


def make_forecast(request: ForecastRequest, loaded: Loaded, control: Control) -> Forecast:
    data = training_data(request, loaded)
    codes, levels = data.history.products, request.quantiles
    horizon = request.horizon_or_default
    count = path_count(request.paths, len(codes), horizon)
    request.check_size(len(codes), data.history.timeline.length)
    stated = {each.product: each.groups for each in request.series or () if each.groups is not None}
    groups = find_groups(codes, {**loaded.groups, **stated})
    summarised_at = 0.85 if groups else 1

    projection = project(request, data, horizon, control.part(0, 0.7))
    prediction, dates = projection.prediction, projection.timeline.dates
    summary = summarise(
        prediction, levels, projection.whole, count, request.seed, control.part(0.7, summarised_at)
    )
    about = defaultdict(list)
    for notice in prediction.warnings:
        about[notice.product].append(notice)
    histories = _histories(request, projection) if request.include else [None] * len(codes)
    products = [
        ProductForecast(
            product=codes[row],
            model=(prediction.models or ())[row],
            dates=dates,
            point=_point(projection, row),
            fit=_plain(prediction.fits[row]),
            history=histories[row],
            warnings=about[codes[row]],
            **fields,
        )
        for row, fields in enumerate(summary.as_fields())
    ]
    rest = control.part(summarised_at, 1)
    return Forecast(
        frequency=request.frequency,
        start=dates[0],
        horizon=horizon,
        products=products,
        groups=forecast_groups(request, data, projection, groups, levels, count, rest) if groups else [],
        warnings=[*data.warnings, *about[None]],
    )


def _point(projection: Projection, row: int) -> list[float] | None:
    point = projection.prediction.point
    return None if point is None or not np.isfinite(point[row]).all() else listed(np.maximum(point[row], 0))


def _histories(request: ForecastRequest, projection: Projection) -> list[FittedHistory | None]:
    prediction = projection.prediction
    history = projection.history.between(0, projection.history.timeline.length - projection.gap_mean.shape[1])
    fitted = prediction.fitted if "fitted" in request.include else None
    components = prediction.components if "components" in request.include else {}
    check_result_size(history.values.size * (2 + len(components)), "Pick products with `only`.", "/include")
    return [
        FittedHistory(
            start=history.timeline.start,
            values=listed_or_null(values),
            fitted=None if fitted is None else listed_or_null(fitted[row]),
            components={
                name: listed_or_null(each[row])
                for name, each in components.items()
                if np.isfinite(each[row]).any()
            },
        )
        for row, values in enumerate(history.values)
    ]


def _plain(value: Any) -> Any:
    """Strict JSON: no numpy types, and null for what is not finite."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, dict):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return _plain(value.tolist()) if isinstance(value, np.ndarray | np.generic) else value
