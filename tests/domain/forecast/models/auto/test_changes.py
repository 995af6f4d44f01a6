"""Shifts, young seasons, promotions and large orders, each against the process that made the sales."""

from datetime import date, timedelta

import numpy as np
import pytest

from domain.forecast.contract import Regressor

RISE = np.linspace(1, 2.4, 10).tolist()


def shop(draw, levels, products=30):
    rates = 10 * draw.lognormal(0, 1, (products, 1))
    days = np.array(levels) * draw.gamma(100, 0.01, len(levels))
    return rates, draw.poisson(rates * days * draw.gamma(20, 0.05, (products, len(levels))))


@pytest.mark.parametrize(
    "levels",
    [
        [2] * 65 + [1] * 19,
        [0.5] * 56 + [1] * 28,
        [1] * 11 + RISE + [2.4] * 34 + RISE[::-1] + [1] * 19,
        [1] * 74 + [2.5] * 3 + [1] * 7,
    ],
    ids=["halved", "doubled", "tourists left", "festival"],
)
def test_the_whole_shops_level_is_followed_once_it_has_held(auto, draw, levels):
    rates, sales = shop(draw, levels)
    assert auto(sales).mean.mean() / rates.mean() == pytest.approx(1, abs=0.11)


def test_a_large_seller_that_did_not_shift_with_the_shop_keeps_its_level(auto, draw):
    sales = np.vstack([draw.poisson(100, 84), shop(draw, [2] * 60 + [1] * 24)[1]])
    assert auto(sales).mean[0].mean() == pytest.approx(100, rel=0.1)


def days_before(end, count, step=1):
    return [end - timedelta(step * (count - t)) for t in range(count)]


def christmas_share(days):
    return np.array(
        [0.01 if d.month < 9 or (d.month, d.day) > (12, 22) else min((d.month - 8) / 3, 1) for d in days]
    )


def test_one_year_is_enough_where_this_years_turn_agrees(auto, draw):
    days = days_before(date(2025, 12, 10), 374)
    mean = auto(draw.poisson(80 * christmas_share(days)), 110, start=days[0]).mean[0]
    assert mean[:5].mean() > 55
    assert mean[54:].mean() < 16


def test_a_swing_seen_once_is_believed_of_many_products_and_doubted_of_one(auto, draw):
    days = days_before(date(2025, 8, 1), 400)
    sales = draw.poisson(80 * christmas_share(days), (20, 400))
    alone, together = (auto(each, 130, start=days[0]) for each in (sales[:1], sales))
    assert together.mean[:, -20:].mean() > 40 > alone.mean[0, -20:].mean()
    assert [notice.code for notice in alone.prediction.warnings] == ["season_unconfirmed"]
    assert alone.quantile(0.95)[0, -1] > 2 * alone.mean[0, -1]


def test_a_product_that_has_only_grown_is_not_sent_back_to_last_year(auto, draw):
    answer = auto(draw.poisson([4] * 250 + [60] * 130), 90)
    assert answer.mean[0, -30:].mean() == pytest.approx(60, rel=0.25)


def test_a_season_ends_on_the_day_it_always_has(auto, draw):
    days = days_before(date(2024, 12, 21), 1140)
    sales = [draw.poisson(30) * ((11, 10) <= (d.month, d.day) <= (12, 24)) for d in days]
    mean = auto(sales, 20, start=days[0]).mean[0]
    assert mean[:3].min() > 22
    assert mean[4:].sum() < 15


@pytest.mark.parametrize("flat_products", [0, 40])
def test_christmas_week_keeps_its_height_in_weekly_sales(auto, draw, flat_products):
    weeks = days_before(date(2024, 11, 25), 160, 7)
    rates = np.full((1 + flat_products, 160), 100)
    rates[0, [week.month == 12 and 19 <= week.day <= 25 for week in weeks]] = 300
    mean = auto(draw.poisson(rates), 8, "week", weeks[0]).mean[0]
    assert mean == pytest.approx([100, 100, 100, 100, 300, 100, 100, 100], rel=0.17)


@pytest.mark.parametrize("length", [110, 160])
def test_christmas_week_is_found_in_small_counts(auto, draw, length):
    weeks = days_before(date(2024, 11, 25), length, 7)
    rates = [30 if week.month == 12 and 19 <= week.day <= 25 else 10 for week in weeks]
    means = [auto(draw.poisson(rates), 8, "week", weeks[0]).mean[0] for _ in range(8)]
    assert np.mean(means, axis=0) == pytest.approx([10, 10, 10, 10, 30, 10, 10, 10], rel=0.25)


def test_a_promotion_leaves_a_dip_and_takes_from_its_rival(auto, draw):
    promoted = draw.random((40, 104)) < 0.2
    promoted[:, -5:] = False
    promoted[::2, -3] = True
    rival = promoted[np.arange(40) ^ 1]
    rates = 200 * 2.0**promoted * 0.8 ** np.roll(promoted, 1, axis=1) * 0.6**rival
    price = Regressor("price", np.where(promoted, 3.0, 4.0), 104)
    mean = auto(draw.poisson(rates[:, :100]), 4, "week", regressors=(price,)).mean
    assert mean[::2].mean(axis=0) == pytest.approx([200, 400, 160, 200], rel=0.08)
    assert mean[1::2].mean(axis=0) == pytest.approx([200, 120, 200, 200], rel=0.1)


def test_products_promoted_together_find_a_rival_that_each_alone_would_miss(auto, draw):
    promoted = np.repeat(draw.random((24, 54)) < 0.25, 6, axis=0)
    promoted[:, 50:] = False
    promoted[np.arange(144) // 6 % 2 == 0, 51] = True
    rates = 20 * 2.0**promoted * 0.7 ** promoted[(np.arange(144) // 6 ^ 1) * 6]
    price = Regressor("price", np.where(promoted, 3.0, 4.0), 54)
    sales = draw.poisson(rates * draw.gamma(10, 0.1, rates.shape))
    mean = auto(sales[:, :50], 4, "week", regressors=(price,)).mean[~promoted[:, 51]].mean(axis=0)
    assert mean[1] / mean[0] == pytest.approx(0.7, abs=0.08)


def test_large_orders_count_in_the_mean_and_in_long_totals(auto, draw):
    sales = np.ceil(draw.lognormal(2, 1.4, (120, 390))) * (draw.random((120, 390)) < 0.9)
    answer = auto(sales[:, :300], 90)
    assert answer.mean.mean() == pytest.approx(sales.mean(), rel=0.07)
    covered = sales[:, 300:].sum(axis=1) <= np.quantile(answer.paths(200).sum(axis=1), 0.9, axis=1)
    assert 0.82 < covered.mean() < 0.96


def test_the_order_of_the_products_changes_nothing(auto, draw):
    sales, order = shop(draw, [1] * 60, 12)[1], draw.permutation(12)
    first, second = auto(sales), auto(sales[order])
    np.testing.assert_array_equal(first.mean[order], second.mean)
    np.testing.assert_array_equal(first.paths(20)[order], second.paths(20))


def test_the_first_periods_do_not_depend_on_the_horizon(auto, draw):
    days = days_before(date(2025, 12, 10), 400)
    sales = shop(draw, christmas_share(days) * np.repeat([1, 2], [370, 30]), 5)[1]
    price = draw.choice([3.0, 4.0], (5, 900))
    short, long = (
        auto(sales, horizon, start=days[0], regressors=(Regressor("price", price[:, : 400 + horizon], 900),))
        for horizon in (7, 500)
    )
    np.testing.assert_allclose(short.quantile(0.9), long.quantile(0.9)[:, :7])
    np.testing.assert_allclose(short.mean, long.mean[:, :7])
