"""Promises that every model in the catalog keeps."""

from functools import cache

import numpy as np
import pytest
from pydantic import TypeAdapter, ValidationError

from domain.control import Control
from domain.demand.panel import Panel
from domain.demand.periods import Timeline
from domain.demand.request import Loaded
from domain.forecast.backtests import BacktestRequest, run_backtest
from domain.forecast.catalog import MODELS, AnyModel
from domain.forecast.contract import Task
from domain.forecast.models.fallback import predict_safely
from tests.domain.forecast.sales import MONDAY, day, named, series, weekly_pattern

ROWS = np.arange(3)
every_model = pytest.mark.parametrize("name", MODELS)


@cache
def prediction_of(name):
    slow = np.random.default_rng(5).poisson(0.6, 42)
    values = np.array([weekly_pattern(6), weekly_pattern(6, seed=1) * 3.7, slow])
    task = Task(Panel(("a", "b", "slow"), Timeline("day", MONDAY, 42), values), 8)
    return predict_safely(TypeAdapter(AnyModel).validate_python(named(name)), task)


@every_model
def test_an_ordinary_history_needs_no_fallback(name):
    assert not [
        each for each in prediction_of(name).warnings if each.code == "fallback" and each.product != "slow"
    ]


@every_model
def test_a_products_paths_do_not_depend_on_which_others_are_drawn(name):
    sample = prediction_of(name).sample
    together = sample(ROWS, 40, 7)
    assert together.shape == (3, 8, 40)
    np.testing.assert_allclose(sample(np.array([2, 0]), 40, 7), together[[2, 0]], rtol=1e-9, atol=1e-9)
    np.testing.assert_allclose(sample(np.array([1]), 40, 7), together[[1]], rtol=1e-9, atol=1e-9)
    assert not np.array_equal(sample(ROWS, 40, 8), together)


@every_model
def test_the_paths_average_to_the_mean(name):
    prediction, count = prediction_of(name), 8_000
    paths = prediction.sample(ROWS, count, 1)
    allowed = 4.5 * paths.std(axis=2) / np.sqrt(count) + 0.02 * prediction.mean + 1e-3
    assert np.all(np.abs(paths.mean(axis=2) - prediction.mean) <= allowed)


@every_model
def test_changing_data_after_the_origin_changes_no_backtest_forecast(name):
    origin, price = 35, np.random.default_rng(9).normal(10, 1, 42)

    def forecasts(factor):
        later = np.where(np.arange(42) >= origin, factor, 1)
        request = BacktestRequest(
            series=[series(weekly_pattern(6, seed) * later, code) for seed, code in enumerate("abc")],
            only=["a", "b"],
            demand_covariates=["c"],
            covariates=[{"name": "price", "start": MONDAY, "values": (price * later).tolist()}],
            future_covariates="forecast",
            judgements=[{"weekdays": ["saturday"], "percent": [80, 120]}],
            outliers="replace",
            model=named(name),
            horizon=7,
            origins=1,
            paths=50,
            include=["forecasts"],
        )
        return run_backtest(request, Loaded(), Control()).forecasts

    before, after = forecasts(1), forecasts(31.7)
    assert {each.origin for each in before} == {day(origin)}
    assert [each.actual for each in before] != [each.actual for each in after]
    assert [(each.mean, each.quantiles) for each in before] == [(each.mean, each.quantiles) for each in after]


def test_an_unknown_name_is_refused_with_the_list_of_names():
    with pytest.raises(
        ValidationError, match=r"'prophet' is not a model here\. Use one of: auto, best, ensemble"
    ):
        TypeAdapter(AnyModel).validate_python("prophet")


def test_the_schema_shows_that_a_name_alone_is_enough():
    assert TypeAdapter(AnyModel).json_schema()["anyOf"][0]["enum"] == list(MODELS)
