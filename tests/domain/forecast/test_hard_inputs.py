"""Ordinary histories that break forecasters. The values bind `auto`; no model may give nonsense."""

import json
from datetime import date

import numpy as np
import pytest
from pydantic import ValidationError

from domain.demand.panel import Panel
from domain.demand.periods import Timeline
from domain.demand.request import Loaded
from domain.forecast.catalog import MODELS
from domain.forecast.forecasts import ForecastRequest
from domain.forecast.models.auto import Auto
from tests.domain.forecast.sales import (
    MONDAY,
    codes,
    day,
    forecast,
    forecast_of,
    named,
    series,
    weekly_pattern,
)

ERRATIC = [3, 120, 1, 45, 265, 8, 17, 190, 2, 66, 5, 31, 240, 1, 12, 88, 4, 150, 9, 27, 1, 205, 14, 52]
MILLIONS = (np.random.default_rng(1).normal(5e6, 4e5, 60)).round()
UNDER_A_SEASON = np.random.default_rng(2).poisson(100, 39)
SPIKE = [10] * 40 + [10_000] + [10] * 19
HISTORIES = {
    "day": {
        "constant": [7] * 100,
        "zeros": [0] * 60,
        "one": [12],
        "two": [12, 15],
        "four": [12, 15, 9, 14],
        "weekends_closed": [50, 50, 50, 50, 50, 0, 0] * 8,
        "out_of_stock": [10] * 49 + [None] * 7,
        "spike": SPIKE,
        "discontinued": [100] * 40 + [0] * 60,
        "millions": MILLIONS.tolist(),
        "millions_decimal": (MILLIONS + 0.25).tolist(),
        "hopeless": [1e15, None, 0, None, 1e-9, 1e15, 0, None, 3],
        "nothing": [None] * 5,
    },
    "week": {"under_a_season": UNDER_A_SEASON.tolist(), "one": [3]},
    "month": {"one_sale": [0] * 9 + [1] + [0] * 14, "erratic": ERRATIC, "two": [0, 40]},
}


def ending_together(frequency):
    line = Timeline(frequency, MONDAY, 0)
    return [series(values, name, line.date_at(-len(values))) for name, values in HISTORIES[frequency].items()]


def assert_sound(result):
    json.dumps(result.model_dump(mode="json"), allow_nan=False)
    for product in result.products:
        quantiles, totals = np.array(list(product.quantiles.values())), list(product.total.quantiles.values())
        assert min(product.mean) >= 0, product.product
        assert quantiles.min() >= 0, product.product
        assert np.all(np.diff(quantiles, axis=0) >= 0), product.product
        assert totals == sorted(totals), product.product
        assert product.model in MODELS
        assert not [each for each in product.warnings if "raised" in each.detail], product.product


@pytest.mark.parametrize("frequency", HISTORIES)
@pytest.mark.parametrize("name", MODELS)
def test_every_model_gives_finite_ordered_quantiles_that_are_not_negative(name, frequency):
    fields = {"quantiles": [0.01, 0.1, 0.5, 0.9, 0.99], "paths": 200, "include": ["fitted", "components"]}
    assert_sound(forecast(*ending_together(frequency), model=named(name), frequency=frequency, **fields))


@pytest.mark.parametrize("values", [[], [None], [12], [0, 0], [12, 15, 9, 14]], ids=str)
@pytest.mark.parametrize("name", MODELS)
def test_every_model_copes_when_the_whole_panel_is_tiny(name, values):
    result = forecast(series(values), model=named(name), horizon=3, paths=50)
    assert_sound(result)
    assert {"short_history", "no_history"} & set(codes(result.products[0]))


def test_a_constant_is_forecast_with_a_narrow_band():
    product = forecast_of([7] * 100)
    assert product.mean == pytest.approx([7] * 14, abs=0.1)
    assert min(product.quantiles["0.1"]) >= 6
    assert max(product.quantiles["0.9"]) <= 8


@pytest.mark.parametrize(
    ("values", "frequency"), [([0] * 60, "day"), (HISTORIES["month"]["one_sale"], "month")]
)
def test_next_to_no_sales_forecast_next_to_none(values, frequency):
    product = forecast_of(values, frequency=frequency)
    assert max(product.mean) < 0.2
    assert max(product.quantiles["0.5"]) == 0


@pytest.mark.parametrize("name", ["one", "two", "four"])
def test_a_few_observations_give_a_wide_band_and_a_warning(name):
    product = forecast_of(HISTORIES["day"][name])
    assert product.quantiles["0.9"][0] - product.quantiles["0.1"][0] >= 0.5 * product.mean[0]
    assert "short_history" in codes(product)


def test_less_than_a_season_gives_no_seasonal_shift():
    product = forecast_of(UNDER_A_SEASON, frequency="week", horizon=26)
    assert product.mean == pytest.approx([UNDER_A_SEASON.mean()] * 26, rel=0.07)


def test_erratic_months_give_a_mean_inside_their_range():
    assert all(1 <= mean <= 265 for mean in forecast_of(ERRATIC, frequency="month", horizon=12).mean)


def test_weekends_without_sales_stay_at_zero():
    product = forecast_of(HISTORIES["day"]["weekends_closed"], horizon=7)
    assert product.mean[:5] == pytest.approx([50] * 5, rel=0.05)
    assert product.mean[5:] == pytest.approx([0, 0], abs=0.25)
    assert product.quantiles["0.9"][5:] == [0, 0]


def test_a_week_out_of_stock_is_not_a_slump():
    values, bounds = np.full((2, 1, 56), np.nan)
    values[0, :49], bounds[0, 49:] = 10, 0
    sales = Panel(("a",), Timeline("day", MONDAY, 56), values, bounds)
    result = forecast(site="shop", loaded=Loaded(sales=sales))
    assert result.products[0].mean == pytest.approx([10] * 14, rel=0.1)
    assert "late_sales" not in codes(result)


def test_one_huge_entry_is_resisted_and_its_date_is_named():
    product = forecast_of(SPIKE)
    assert product.mean == pytest.approx([10] * 14, rel=0.15)
    assert any(str(day(40)) in notice.detail for notice in product.warnings)


def test_a_product_that_stopped_selling_is_forecast_near_zero():
    assert max(forecast_of(HISTORIES["day"]["discontinued"]).mean) < 2


@pytest.mark.parametrize(
    ("frequency", "start", "length", "expected"),
    [
        ("week", "2024-01-06", 10, ["2024-03-16", "2024-03-23"]),
        ("week", "2019-12-30", 53, ["2021-01-04", "2021-01-11"]),
        ("month", "2023-01-01", 13, ["2024-02-01", "2024-03-01"]),
        ("day", "2024-02-01", 28, ["2024-02-29", "2024-03-01"]),
    ],
)
def test_dates_keep_their_anchor(frequency, start, length, expected):
    result = forecast(series([5] * length, start=start), frequency=frequency, horizon=2)
    assert result.products[0].dates == [date.fromisoformat(each) for each in expected]


def test_a_part_week_is_not_read_as_a_slump():
    product = forecast_of([10] * (12 * 7 + 3), series_frequency="day", frequency="week")
    assert product.mean == pytest.approx([70] * 8, rel=0.03)


def test_the_quantile_of_a_total_is_below_the_sum_of_the_periods_quantiles():
    sales = np.random.default_rng(3).poisson(20, 300)
    product = forecast_of(sales, horizon=10)
    assert product.total.mean < product.total.quantiles["0.9"] < 0.92 * sum(product.quantiles["0.9"])
    # The sum of ten days is Poisson with mean 200, whose 90th percentile is 218.
    assert product.total.quantiles["0.9"] == pytest.approx(218, rel=0.05)


def test_one_hopeless_series_among_500_leaves_the_others_alone():
    others = [series(weekly_pattern(8, seed), str(seed)) for seed in range(499)]
    hopeless = series([1e15, None, 0, None, 1e-9, 1e15, 0, None, 3], "hopeless", day(47))
    without, together = (forecast(*entries, horizon=7, paths=50) for entries in (others, [*others, hopeless]))
    assert_sound(together)
    assert {product.model for product in together.products[:499]} == {Auto().name}
    np.testing.assert_allclose(
        [each.mean for each in together.products[:499]], [each.mean for each in without.products], rtol=0.02
    )


def test_millions_as_integers_and_as_decimals_give_the_same_forecast():
    whole, decimal = forecast_of(MILLIONS.astype(int)), forecast_of(MILLIONS + 0.25)
    assert whole.mean == pytest.approx(decimal.mean, rel=1e-3)
    assert whole.quantiles["0.9"] == pytest.approx(decimal.quantiles["0.9"], rel=0.02)


@pytest.mark.parametrize("value", [float("inf"), float("nan")])
def test_a_quantity_that_is_not_finite_is_refused_and_pointed_at(value):
    with pytest.raises(ValidationError) as refusal:
        ForecastRequest(series=[series([1, 2, value])])
    assert refusal.value.errors()[0]["loc"] == ("series", 0, "values", 2)
