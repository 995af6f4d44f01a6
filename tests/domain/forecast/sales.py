"""Small requests for the forecasting tests."""

from datetime import date, timedelta

import numpy as np

from domain.control import Control
from domain.demand.request import Loaded
from domain.forecast.forecasts import ForecastRequest, make_forecast

MONDAY = date(2024, 1, 1)
WEEK = [20, 20, 22, 25, 30, 50, 10]
NEEDED_OPTIONS = {"elicited": {"estimates": [{"points": [5, 20, 60]}]}}


def day(offset):
    return MONDAY + timedelta(offset)


def series(values, product="a", start=MONDAY, **fields):
    values = values.tolist() if isinstance(values, np.ndarray) else values
    return {"product": product, "start": start, "values": values, **fields}


def weekly_pattern(weeks, seed=0):
    return np.random.default_rng(seed).poisson(np.tile(WEEK, weeks)).astype(float)


def named(name):
    """The model with as few options as it can run with."""
    return {"name": name, **NEEDED_OPTIONS.get(name, {})}


def forecast(*entries, loaded=None, **fields):
    request = ForecastRequest(series=list(entries) or None, **fields)
    return make_forecast(request, loaded or Loaded(), Control())


def forecast_of(values, **fields):
    return forecast(series(values), **fields).products[0]


def codes(result):
    return [notice.code for notice in result.warnings]
