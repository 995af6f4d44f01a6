import numpy as np
import pytest
from pydantic import ValidationError

from domain.demand.panel import Panel
from domain.demand.periods import Timeline
from domain.errors import InvalidInput
from domain.forecast.contract import Task
from domain.forecast.covariates import Covariate
from domain.forecast.pipeline.regressors import extended, stated_regressors
from tests.domain.forecast.sales import MONDAY, codes, day, forecast, series


def aligned(entries, frequency, length, horizon):
    history = Panel(("a", "b"), Timeline(frequency, MONDAY, length), np.ones((2, length)))
    covariates = [Covariate(**{"name": "x", "start": MONDAY, **entry}) for entry in entries]
    return stated_regressors(covariates, frequency, Task(history, horizon))


def test_a_week_that_straddles_two_months_weighs_them_by_its_days():
    (regressor,) = aligned([{"frequency": "month", "values": [7, 14]}], "week", 4, 2).regressors
    assert regressor.values.tolist() == [[7, 7, 7, 7, (3 * 7 + 4 * 14) / 7, 14]]


def test_days_are_averaged_over_the_week():
    (regressor,) = aligned([{"frequency": "day", "values": list(range(14))}], "week", 1, 1).regressors
    assert regressor.values.tolist() == [[3, 10]]


def test_a_products_own_entry_wins_over_the_shared_one():
    entries = [{"product": "b", "values": [5, None, 6]}, {"values": [1, 2, 3]}]
    assert aligned(entries, "day", 2, 1).regressors[0].values.tolist() == [[1, 2, 3], [5, 5, 6]]


def test_missing_future_values_are_forecast_with_a_warning():
    pattern = [-3, -1, 0, 2, 5, 9, 4]
    explanation = aligned([{"values": pattern * 6}], "day", 42, 7)
    assert explanation.regressors[0].values[0, 42:].tolist() == pattern
    assert explanation.regressors[0].given_until == 42
    assert codes(explanation) == ["covariate_forecast"]


def test_a_price_that_has_stepped_stays_where_it_is():
    assert extended(np.repeat([5.0, 6.0], [30, 20]), 7, np.arange(1, 4)).tolist() == [6, 6, 6]


def test_a_planned_price_moves_the_forecast():
    price = np.random.default_rng(0).uniform(8, 12, 63)
    covariates = [{"name": "price", "start": MONDAY, "values": price.tolist()}]
    result = forecast(series(200 - 10 * price[:56]), model="lm", horizon=7, covariates=covariates)
    assert result.products[0].mean == pytest.approx(200 - 10 * price[56:], rel=0.01)
    assert not result.warnings


def test_a_model_that_ignores_covariates_says_so():
    covariates = [{"name": "price", "start": MONDAY, "values": [1] * 40}]
    assert codes(forecast(series([5] * 20), model="seasonal_naive", covariates=covariates)) == [
        "covariates_ignored"
    ]


def test_another_products_demand_explains_but_never_its_own():
    driver = np.random.default_rng(0).normal(100, 20, 70)
    entries = series(driver, "driver"), series(3 * driver, "follower")
    result = forecast(
        *entries, model={"name": "lm", "equation": 2}, demand_covariates=["driver"], include=["fitted"]
    )
    own, follower = (np.array(each.history.fitted[1:]) for each in result.products)
    assert follower == pytest.approx(3 * driver[1:], rel=1e-3)
    assert np.abs(own - driver[1:]).mean() > 10
    assert "covariate_forecast" in codes(result)


def test_an_unknown_driver_and_a_repeated_covariate_are_refused():
    with pytest.raises(InvalidInput, match="no sales history"):
        forecast(series([5] * 20), demand_covariates=["b"])
    with pytest.raises(ValidationError, match="listed twice"):
        forecast(series([5] * 20), covariates=[{"name": "x", "start": MONDAY, "values": [1]}] * 2)


def test_a_covariate_that_the_history_cannot_teach_draws_a_warning():
    assert codes(aligned([{"values": [0, 0, 0, 1]}], "day", 3, 1)) == ["covariate_constant"]
    late = {"product": "a", "start": day(1), "values": [1, 2, 3]}
    assert codes(aligned([late], "day", 3, 1)) == ["covariate_starts_late"]
