"""Histories in which the shelf was often empty, against the demand that made them."""

import numpy as np
import pytest
from scipy.stats import poisson

from domain.demand.panel import Panel
from domain.demand.periods import Timeline
from domain.demand.request import Loaded
from domain.demand.totals import summed
from tests.domain.forecast.sales import MONDAY, WEEK, codes, forecast


def sales(demand, stock):
    demand = np.atleast_2d(demand).astype(float)
    out, names = demand >= stock, tuple(f"p{row}" for row in range(len(demand)))
    line = Timeline("day", MONDAY, demand.shape[1])
    return Panel(names, line, np.where(out, np.nan, demand), np.where(out, stock, np.nan))


def forecast_from(panel, **fields):
    return forecast(loaded=Loaded(sales=panel), site="shop", start=panel.timeline.end, horizon=7, **fields)


@pytest.mark.parametrize("model", ["auto", "theta"])
@pytest.mark.parametrize("rate", [3, 40])
def test_level_and_range_are_those_of_demand_when_half_the_days_sell_out(model, rate):
    demand = np.random.default_rng(0).poisson(rate, (12, 140))
    products = forecast_from(sales(demand, rate), model=model).products
    assert np.mean([each.mean for each in products]) == pytest.approx(rate, abs=0.25 * rate**0.5)
    high = np.mean([each.quantiles["0.9"] for each in products])
    assert high == pytest.approx(poisson.ppf(0.9, rate), abs=0.45 * rate**0.5)


def test_a_product_that_has_always_sold_out_is_forecast_a_little_above_its_sales():
    (product,) = forecast_from(sales([50] * 21, 12.5)).products
    assert 12.5 <= np.mean(product.mean) < 25
    assert codes(product) == ["sold_out"]
    assert "sold out in each of the last 21 days" in product.warnings[0].detail


def test_a_few_sell_outs_between_empty_days_do_not_run_away():
    stock = [99] * 60 + ([0] * 5 + [1, 2]) * 8
    demand = [0, 0, 5, 0, 1, 0] * 10 + [2] * 56
    assert np.mean(forecast_from(sales(demand, np.array(stock))).products[0].mean) < 4


def test_an_outage_may_have_ended_while_nothing_was_stocked():
    demand = [*np.random.default_rng(0).poisson(10, 80), *[0] * 5, *[10] * 30]
    (product,) = forecast_from(sales(demand, np.array([99] * 85 + [0] * 30))).products
    assert product.quantiles["0.5"][0] > 5


def test_a_mistyped_sale_that_empties_the_books_is_named_and_ignored():
    demand, stock = np.random.default_rng(0).poisson(10, 60), np.full(60, 99)
    demand[-3] = stock[-3] = 10_000
    (product,) = forecast_from(sales(demand, stock)).products
    assert codes(product) == ["outlier"]
    assert np.mean(product.mean) == pytest.approx(10, rel=0.2)


def test_a_judged_weekday_that_sells_out_is_not_counted_twice():
    demand = np.random.default_rng(0).poisson(np.tile([20] * 5 + [50, 20], 12))
    judgements = [{"weekdays": ["saturday"], "amount": 30}]
    (product,) = forecast_from(
        sales(demand, np.tile([99] * 5 + [42, 99], 12)), judgements=judgements
    ).products
    assert product.mean[5] == pytest.approx(50, rel=0.1)


def test_a_sum_counts_all_that_a_sold_out_source_sold():
    panel = sales([[100] * 7, [2] * 6 + [30]], np.array([[999], [30]]))
    assert summed(panel, {"both": {0: 1, 1: 1}}).values[0, -1] == 130


def test_a_converted_product_stays_out_of_stock():
    panel = sales(WEEK, np.array([99] * 6 + [0]))
    assert summed(panel, {"cans": {0: 6}}).lower_bounds[0, -1] == 0
