"""The `forecasts` job: each product's mean and quantiles, by period and in total."""

from collections import defaultdict
from datetime import date
from typing import Any

from pydantic import Field

from domain.arrays import listed
from domain.control import Control
from domain.demand.periods import DEFAULT_HORIZON, Frequency
from domain.demand.request import Loaded, history_before_start
from domain.forecast.contract import Task
from domain.forecast.fallback import predict_safely
from domain.forecast.request import ForecastingRequest
from domain.forecast.summary import Levels, Total, path_count, summarise
from domain.schema import Frozen, Notice, Result


class ForecastRequest(ForecastingRequest):
    """Forecast demand from sales history."""

    quantiles: Levels = Field(default=[0.1, 0.5, 0.9])
    """The quantile levels wanted, each between 0 and 1."""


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
    """Demand over the whole horizon."""
    fit: dict[str, Any]
    """The model's fitted parameters."""
    warnings: list[Notice]
    """What to know about this product's forecast."""


class Forecast(Result):
    """Future demand."""

    frequency: Frequency
    """The length of a period."""
    start: date
    """The first period forecast."""
    horizon: int
    """How many periods are forecast."""
    products: list[ProductForecast]
    """Each product's forecast."""


def make_forecast(request: ForecastRequest, loaded: Loaded, control: Control) -> Forecast:
    history, notices = history_before_start(request, loaded)
    horizon = request.horizon or DEFAULT_HORIZON[request.frequency]
    count = path_count(request.paths, len(history.products), horizon)
    closed = frozenset(request.closed_dates)
    task = Task(history, horizon, (), request.country, closed, request.seed, False, control.part(0, 0.7))
    prediction = predict_safely(request.model, task)
    whole = history.whole & history.known.any(axis=1)
    summary = summarise(prediction, request.quantiles, whole, count, request.seed, control.part(0.7, 1))
    about = defaultdict(list)
    for notice in prediction.warnings:
        about[notice.product].append(notice)
    products = [
        ProductForecast(
            product=product, model=model, dates=task.future.dates, fit=fit, warnings=about[product], **fields
        )
        for product, model, fit, fields in zip(
            history.products, prediction.models or (), prediction.fits, summary.as_fields(), strict=True
        )
    ]
    return Forecast(
        frequency=request.frequency,
        start=task.future.start,
        horizon=horizon,
        products=products,
        warnings=[*notices, *about[None]],
    )
