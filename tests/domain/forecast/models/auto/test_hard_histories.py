"""Ordinary histories that break forecasters, each alone and as the first product of a noisy panel."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from domain.forecast.contract import Regressor


@pytest.fixture(params=[0, 40], ids=["alone", "in_a_panel"])
def first(request, auto, draw):
    """The first product's mean and its 5th and 95th percentiles."""

    def run(values, **options):
        rates = draw.lognormal(2, 1, (request.param, 1)) * draw.gamma(10, 0.1, (request.param, len(values)))
        answer = auto(np.vstack([np.array(values, dtype=float), draw.poisson(rates)]), **options)
        return answer.mean[0], answer.quantile(0.05)[0], answer.quantile(0.95)[0]

    return run


def test_constant_sales_give_that_constant_with_a_narrow_band(first):
    mean, low, high = first([7] * 100)
    assert mean == pytest.approx(7, abs=0.15)
    assert low.min() >= 6
    assert high.max() <= 8


def test_a_product_that_never_sold_is_forecast_at_zero(first):
    mean, _, high = first([0] * 100)
    assert not mean.any()
    assert not high.any()


@pytest.mark.parametrize("month", [0, 10, 23])
def test_one_sale_in_two_years_gives_nearly_zero(first, month):
    mean, low, _ = first(np.eye(24)[month], frequency="month", horizon=6)
    assert 0 < mean.mean() < 0.25
    assert not low.any()


@pytest.mark.parametrize("values", [[20], [20, 20], [20, 22], [19, 20, 22, 20]])
def test_a_few_observations_give_a_wide_band(first, values):
    mean, low, high = first(values)
    assert mean == pytest.approx(20, rel=0.25)
    assert (high - low).min() > 12


def test_less_than_a_year_of_weeks_has_no_seasonal_shift(first, draw):
    mean, _, _ = first(draw.poisson(100, 39), frequency="week", horizon=26)
    assert mean == pytest.approx(100, rel=0.08)


def test_erratic_months_give_a_mean_inside_their_range(first):
    values = [1, 140, 3, 265, 12, 7, 90, 2, 33, 201, 5, 18, 60, 4, 170, 9, 1, 230, 41, 6, 110, 2, 75, 15]
    mean, _, _ = first(values, frequency="month", horizon=12)
    assert mean.min() > 20
    assert mean.max() < 150


@pytest.mark.parametrize("weeks", [2, 4, 20, 110])
def test_closed_weekends_stay_at_zero(first, weeks):
    mean, _, high = first([50, 50, 50, 50, 50, 0, 0] * weeks, horizon=7)
    assert mean[:5] == pytest.approx(50, rel=0.05)
    assert not mean[5:].any()
    assert not high[5:].any()


def test_a_week_out_of_stock_is_not_a_slump(first):
    mean, _, _ = first([10] * 60 + [np.nan] * 7)
    assert mean == pytest.approx(10, abs=0.3)


@pytest.mark.parametrize("day", [0, 30, 58, 59])
def test_one_absurd_entry_is_ignored(first, day):
    mean, _, high = first(np.where(np.arange(60) == day, 10_000, 10))
    assert mean == pytest.approx(10, abs=0.5)
    assert high.max() <= 13


@pytest.mark.parametrize("days", [30, 100, 700])
def test_a_product_that_stopped_selling_is_forecast_near_zero(first, days):
    mean, _, high = first([100] * days + [0] * 60)
    assert mean.max() < 2
    assert not high.any()


def test_millions_give_the_same_forecast_as_integers_and_as_decimals(auto, draw):
    values = np.rint(draw.normal(5e6, 4e5, 120))
    whole, decimal = auto(values), auto(values + 0.25)
    assert whole.mean == pytest.approx(decimal.mean, rel=1e-4)
    assert whole.quantile(0.9) == pytest.approx(decimal.quantile(0.9), rel=1e-4)


def test_the_unit_of_measure_does_not_matter(auto, draw):
    tonnes = draw.gamma(2, 0.003, (3, 120)) * (draw.random((3, 120)) < 0.7)
    assert auto(tonnes * 1000).mean == pytest.approx(1000 * auto(tonnes).mean, rel=1e-4)


def test_a_product_with_no_known_sales_fails_alone(auto, draw):
    values = draw.poisson(8, (499, 60))
    alone, beside = auto(values), auto(np.vstack([values, np.full(60, np.nan)]))
    assert list(beside.prediction.failures) == [499]
    assert np.array_equal(beside.mean[:499], alone.mean)


AMOUNTS = st.sampled_from([0, 0, 0, np.nan, 1, 2, 7, 0.001, 1e-300, 350.5, 1e15])


@settings(max_examples=120, suppress_health_check=list(HealthCheck))
@given(
    runs=st.lists(
        st.lists(st.tuples(AMOUNTS, st.sampled_from([1, 1, 2, 9, 200])), max_size=8), min_size=1, max_size=4
    ),
    frequency=st.sampled_from(["day", "week", "month"]),
    country=st.sampled_from([None, "DE"]),
    prices=st.lists(st.sampled_from([0, 1, 2.5, -3, 1e15]), max_size=5),
    sold_out_at=st.sampled_from([np.nan, 0.5, 1e6]),
)
def test_any_history_gives_finite_ordered_quantiles(auto, runs, frequency, country, prices, sold_out_at):
    rows = [[amount for amount, length in row for _ in range(length)] for row in runs]
    longest = max(map(len, rows))
    padded = [[np.nan] * (longest - len(row)) + row for row in rows]
    bounds = np.where(np.isnan(padded), sold_out_at, np.nan)
    regressors = (
        (Regressor("price", np.resize(1.0 * np.array(prices), (1, longest + 40)), longest),) if prices else ()
    )
    with np.errstate(all="raise", under="ignore"):
        answer = auto(padded, 40, frequency, lower_bounds=bounds, country=country, regressors=regressors)
    quantiles = answer.prediction.quantiles(answer.rows, np.array([0.001, 0.1, 0.5, 0.9, 0.999]))
    for values in (answer.mean, quantiles, answer.paths(20)):
        assert np.isfinite(values).all()
        assert values.min() >= 0
    assert np.diff(quantiles).min() >= 0


@pytest.mark.parametrize("trickle", [0, 1])
def test_a_long_stock_out_leaves_the_level_as_it_was(auto, draw, trickle):
    values = np.append(draw.poisson(10, 200), np.full(90, np.nan))
    bounds = np.where(np.isnan(values), trickle, np.nan)
    assert auto(values, lower_bounds=bounds).mean.mean() == pytest.approx(10, rel=0.15)
