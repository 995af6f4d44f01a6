"""Demand made from a known rule: the forecast must find the rule, and find none in noise."""

from datetime import date, timedelta

import numpy as np
import pytest

from domain.forecast.contract import Regressor

WEEK = np.array([0.7, 0.8, 0.9, 1.0, 1.2, 1.6, 0.8])


def days_from(start, count):
    return [start + timedelta(offset) for offset in range(count)]


def test_noise_is_not_taken_for_a_season(auto, draw):
    assert auto(draw.poisson(20, (30, 800)), horizon=60).mean == pytest.approx(20, rel=0.1)


def test_a_new_product_borrows_the_weekdays_of_the_others(auto, draw):
    values = draw.poisson(30 * np.tile(WEEK, (20, 12))).astype(float)
    values[0, :-4] = np.nan
    mean = auto(values, horizon=7).mean[0]
    assert mean / mean.mean() == pytest.approx(WEEK, rel=0.08)


def test_a_product_keeps_weekdays_of_its_own(auto, draw):
    rates = 100 * np.tile(WEEK, (20, 12))
    rates[0] = rates[0, ::-1]
    assert auto(draw.poisson(rates), horizon=7).mean[0] == pytest.approx(100 * WEEK[::-1], rel=0.12)


@pytest.mark.parametrize(("frequency", "year"), [("day", 365), ("week", 52), ("month", 12)])
def test_a_yearly_season_is_carried_forward(auto, draw, frequency, year):
    rate = 200 * (1 + 0.5 * np.sin(2 * np.pi * np.arange(4 * year) / year))
    mean = auto(draw.poisson(rate[: 3 * year]), horizon=year, frequency=frequency).mean[0]
    assert np.abs(mean / rate[3 * year :] - 1).mean() < 0.07


def test_a_december_peak_is_not_cut_as_an_outlier(auto, draw):
    rate = np.tile([10] * 11 + [300], 3)
    mean = auto(draw.poisson(rate), horizon=12, frequency="month").mean[0]
    assert mean[11] == pytest.approx(300, rel=0.2)
    assert mean[:11].mean() == pytest.approx(10, abs=3)


def test_steady_growth_continues(auto, draw):
    rate = 200 + 10 * np.arange(42)
    mean = auto(draw.poisson(rate[:36]), horizon=6, frequency="month").mean[0]
    assert mean.mean() == pytest.approx(rate[36:].mean(), rel=0.06)
    assert mean[3:].mean() > mean[:3].mean()


@pytest.mark.parametrize(("frequency", "year"), [("day", 365), ("week", 52), ("month", 12)])
def test_a_product_sold_only_in_summer_comes_back_in_summer(auto, draw, frequency, year):
    season = np.arange(year) / year
    rate = np.where((season >= 5 / 12) & (season < 9 / 12), 40, 0)
    mean = auto(draw.poisson(np.tile(rate, 2)), horizon=year, frequency=frequency).mean[0]
    assert mean[(season >= 6 / 12) & (season < 8 / 12)] == pytest.approx(40, rel=0.25)
    assert mean[(season < 4 / 12) | (season >= 10 / 12)].max() < 0.01


@pytest.mark.parametrize("after", [20, 150])
def test_a_new_level_is_followed_within_ten_days(auto, draw, after):
    mean = auto(draw.poisson([60] * 200 + [after] * 10), horizon=7).mean[0]
    assert mean.mean() == pytest.approx(after, rel=0.2)


def test_zeros_before_a_launch_are_not_demand(auto, draw):
    assert auto([0] * 300 + list(draw.poisson(12, 14))).mean.mean() == pytest.approx(12, rel=0.2)


def test_an_unmarked_stock_out_does_not_lower_the_level(auto, draw):
    values = draw.poisson([40] * 150 + [0] * 12 + [40] * 3)
    assert auto(values, horizon=7).mean.mean() == pytest.approx(40, rel=0.1)


def test_days_that_sold_out_count_as_at_least_what_was_sold(auto, draw):
    demand = draw.poisson(20, (10, 150)).astype(float)
    values, bounds = np.where(demand < 20, demand, np.nan), np.where(demand < 20, np.nan, 20)
    assert auto(values).mean.mean() < 17
    assert auto(values, lower_bounds=bounds).mean.mean() == pytest.approx(20, abs=1.2)


def test_a_part_week_is_not_a_slump(auto, draw):
    values, bounds = [*draw.poisson(70, 20), np.nan], [np.nan] * 20 + [30]
    assert auto(values, frequency="week", lower_bounds=bounds).mean == pytest.approx(70, rel=0.08)


def test_price_elasticity_is_recovered_and_applied(auto, draw):
    price = np.repeat(draw.choice([2.0, 2.0, 1.8, 1.5], (8, 30)), 7, axis=1)
    rate = 50 * (price / 2) ** -2.0
    answer = auto(draw.poisson(rate[:, :196]), regressors=(Regressor("price", price, 210),))
    assert answer.mean == pytest.approx(rate[:, 196:], rel=0.1)
    assert [fit["elasticities"]["price"] for fit in answer.prediction.fits] == pytest.approx(
        [-2] * 8, abs=0.2
    )


def test_a_product_never_promoted_borrows_the_lift_of_the_others(auto, draw):
    promotion = 1.0 * (draw.random((12, 107)) < 0.1)
    promotion[0] = np.arange(107) == 103
    values = draw.poisson(30 * 3 ** promotion[:, :100])
    mean = auto(values, horizon=7, regressors=(Regressor("promotion", promotion, 107),)).mean[0]
    assert mean[3] / mean[2] == pytest.approx(3, rel=0.15)


def test_easter_and_christmas_are_learned_without_a_country(auto, draw):
    start = date(2022, 1, 1)
    effects = {date(2022, 4, 16): 2, date(2023, 4, 8): 2, date(2022, 12, 25): 0, date(2023, 12, 25): 0}
    rate = [50 * effects.get(day, 1) for day in days_from(start, 730)]
    mean = auto(draw.poisson(rate, (6, 730)), horizon=366, start=start).mean.mean(axis=0)
    by_day = dict(zip(days_from(date(2024, 1, 1), 366), mean, strict=True))
    assert by_day[date(2024, 3, 30)] == pytest.approx(100, rel=0.15)
    assert by_day[date(2024, 4, 8)] == pytest.approx(50, rel=0.1)
    assert by_day[date(2024, 12, 25)] < 2


def test_a_holiday_not_yet_seen_is_like_the_others_of_its_country(auto, draw):
    start, holidays = date(2024, 3, 1), {date(2024, 3, 29), date(2024, 4, 1), date(2024, 5, 1)}
    values = draw.poisson([20 if day in holidays else 80 for day in days_from(start, 66)], (4, 66))
    ascension = 3
    assert auto(values, start=start, country="DE").mean[:, ascension].mean() == pytest.approx(20, abs=8)
    assert auto(values, start=start).mean[:, ascension].min() > 60


def test_the_fit_shows_what_the_mean_is_made_of(auto, draw):
    answer = auto(draw.poisson(100 * np.tile(WEEK, 10)), horizon=7, details=True)
    fit = answer.prediction.fits[0]
    assert fit["level"] * np.array(fit["factors"]["weekday"]) == pytest.approx(answer.mean[0], rel=0.03)
    assert answer.prediction.components["level"][0, 14:] == pytest.approx(100, rel=0.1)
    assert answer.prediction.fitted[0, -7:] == pytest.approx(100 * WEEK, rel=0.12)
