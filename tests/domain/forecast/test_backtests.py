import numpy as np
import pytest

from domain.control import Control
from domain.demand.request import Loaded
from domain.errors import InvalidInput
from domain.forecast.backtests import BacktestRequest, run_backtest
from tests.domain.forecast.sales import MONDAY, codes, day, forecast_of, series, weekly_pattern

SALES = weekly_pattern(20)


def backtest(*entries, control=None, **fields):
    return run_backtest(BacktestRequest(series=list(entries), **fields), Loaded(), control or Control())


def test_series_alone_hold_auto_against_the_seasonal_naive():
    shares = []
    result = backtest(series(SALES), series(weekly_pattern(20, 1), "b"), control=Control(shares.append))
    auto, naive = result.models
    assert [(each.model, each.rank, each.wins) for each in result.models] == [
        ("auto", 1, 2),
        ("seasonal_naive", 2, 0),
    ]
    assert auto.against_naive < 0.9
    assert naive.against_naive == 1
    assert 0.85 < auto.forecast.coverage < 0.99
    assert result.origins == [day(offset) for offset in (70, 84, 98, 112, 126)]
    assert np.all(np.diff(shares) > -1e-9)
    assert shares[-1] == pytest.approx(1)


def test_the_errors_are_those_of_forecasts_made_at_each_origin():
    result = backtest(series(SALES), model="lm", horizon=5, origins=3, step=2, window=49)
    misses = [
        forecast.mean - SALES[origin : origin + 5]
        for origin in (131, 133, 135)
        for forecast in [forecast_of(SALES[origin - 49 : origin], model="lm", horizon=5)]
    ]
    score = result.products[0].models[0].forecast
    assert (score.periods, score.mad, score.bias) == pytest.approx(
        (15, np.abs(misses).mean(), np.mean(misses)), abs=1e-5
    )


def test_the_seasonal_naives_fit_is_the_unit_of_mase():
    (naive,) = backtest(series(SALES), model="seasonal_naive").models
    assert naive.fit.mase == pytest.approx(1)
    assert naive.fit.coverage == pytest.approx(0.9, abs=0.05)


def test_one_model_with_two_sets_of_options_gets_two_names():
    result = backtest(series(SALES), models=[{"name": "lm", "equation": 2}, "lm"], rank_by="rmse", origins=2)
    assert [each.model for each in result.models] == ["lm (2)", "seasonal_naive", "lm"]


def test_a_product_launched_after_the_last_origin_is_not_scored():
    result = backtest(series(SALES), series([4, 5], "new", day(138)), origins=1)
    assert (result.products[1].best, result.models[0].forecast.periods) == (None, 14)
    assert codes(result) == ["not_scored"]


def test_a_late_feed_moves_the_origins_back():
    assert backtest(series(SALES), start=day(150), origins=1).origins == [day(126)]


def test_covariates_taken_as_known_ahead_help_and_draw_a_warning():
    weather = np.random.default_rng(0).normal(0, 10, 140)
    fields = {"model": "lm", "covariates": [{"name": "weather", "start": MONDAY, "values": weather.tolist()}]}
    given, forecast = (
        backtest(series(100 + weather), future_covariates=way, **fields) for way in ("given", "forecast")
    )
    assert given.products[0].models[0].forecast.rmse < 1 < 8 < forecast.products[0].models[0].forecast.rmse
    assert codes(given) == ["covariates_known_ahead"]


def test_a_short_history_gets_a_short_horizon_unless_one_is_asked_for():
    assert backtest(series(SALES[:12])).horizon == 4
    assert "fewer_origins" in codes(backtest(series(SALES[:12]), origins=9))
    with pytest.raises(InvalidInput, match="lower `horizon`"):
        backtest(series(SALES[:12]), horizon=14)
