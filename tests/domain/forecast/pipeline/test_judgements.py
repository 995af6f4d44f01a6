import numpy as np
import pytest
from pydantic import ValidationError

from domain.demand.panel import Panel
from domain.demand.periods import Timeline
from domain.forecast.contract import Task
from domain.forecast.judgements import Judgement
from domain.forecast.pipeline.judgement_effects import chosen_periods, place_judgements
from tests.domain.forecast.sales import MONDAY, codes, day, forecast, forecast_of, series

FLAT = [1000] * 56
SATURDAYS = {"weekdays": ["saturday"], "amount": [300, 450]}


def means(values, *judgements, model="seasonal_naive", horizon=7, **fields):
    return forecast_of(values, judgements=judgements, model=model, horizon=horizon, **fields).mean


def chosen_dates(**conditions):
    line = Timeline("day", MONDAY, 91)
    share = chosen_periods(Judgement(amount=1, **conditions), line).share
    return [f"{line.date_at(index):%m-%d}" for index in np.flatnonzero(share)]


def test_conditions_choose_the_days_that_a_calendar_shows():
    assert chosen_dates(weekdays=["tuesday"], week_of_month="last") == ["01-30", "02-27", "03-26"]
    assert chosen_dates(weekdays=["thursday"], week_of_month=5) == ["02-29"]
    assert chosen_dates(days_of_month=[15, 31], months=[2]) == ["02-15", "02-29"]
    assert chosen_dates(start="2024-03-01", end="2024-03-02") == ["03-01", "03-02"]


def test_a_range_moves_the_mean_by_its_middle_and_widens_the_band():
    product = forecast_of(FLAT, judgements=[SATURDAYS], model="seasonal_naive", horizon=14)
    assert product.mean[:7] == pytest.approx([1000] * 5 + [1375, 1000])
    assert [product.quantiles[level][5] for level in ("0.1", "0.9")] == pytest.approx([1315, 1435], abs=1)
    # Both Saturdays are off the same way.
    assert product.total.quantiles["0.9"] == pytest.approx(14_000 + 2 * 435, abs=2)


@pytest.mark.parametrize("model", ["auto", "seasonal_naive", "lm", "bdlm2", "croston"])
@pytest.mark.parametrize("shown", [0, 200, 375])
def test_what_the_history_shows_is_not_counted_twice(model, shown):
    history = ([1000] * 5 + [1000 + shown, 1000]) * 8
    assert means(history, SATURDAYS, model=model) == pytest.approx([1000] * 5 + [1375, 1000], rel=0.01)


def test_a_percentage_on_weekends_is_of_ordinary_days():
    weekends = {"weekdays": ["saturday", "sunday"], "percent": [-20, -30]}
    assert means(([100] * 5 + [80, 80]) * 8, weekends)[4:] == pytest.approx([100, 75, 75])


def test_two_judgements_do_not_distort_each_others_ordinary_days():
    history = ([1000] * 5 + [1400, 500]) * 8
    sundays = {"weekdays": ["sunday"], "percent": -40}
    assert means(history, SATURDAYS, sundays)[4:] == pytest.approx([1000, 1375, 600])


def test_the_last_tuesday_is_held_against_other_tuesdays():
    history = np.tile([1000, 600, 1000, 1000, 1000, 1000, 1000], 9)
    history[[29, 57]] = 350
    mean = means(
        history, {"weekdays": ["tuesday"], "week_of_month": "last", "amount": [-200, -300]}, horizon=28
    )
    assert mean[1::7] == pytest.approx([600, 600, 600, 350])


def test_a_change_that_has_begun_is_not_added_again():
    assert means([100] * 42 + [120] * 14, {"start": day(42), "percent": 20}) == pytest.approx([120] * 7)


def test_something_new_comes_on_top_of_the_weekly_pattern():
    history = ([100] * 5 + [200, 100]) * 8
    assert means(history, {"dates": [day(61)], "percent": 50})[5] == pytest.approx(300)
    assert means(history, {"weekdays": ["saturday"], "start": day(56), "amount": 10})[5] == pytest.approx(210)


def test_a_cut_does_not_take_demand_below_zero():
    # The cut is uniform on 0 to 20, so E max(10 − cut, 0) = 2.5.
    assert means([10] * 28, {"dates": [day(28)], "amount": [-20, 0]})[:2] == pytest.approx(
        [2.5, 10], abs=0.01
    )


def test_a_judgement_about_one_product_leaves_the_others_alone():
    result = forecast(
        series(FLAT),
        series(FLAT, "b"),
        judgements=[{"product": "b", "percent": 10}, {"product": "typo", "amount": 1}],
        model="seasonal_naive",
    )
    assert [each.mean[0] for each in result.products] == pytest.approx([1000, 1100])
    assert [(each.code, each.product) for each in result.warnings] == [("unknown_product", "typo")]


def test_weekly_sales_already_hold_their_saturdays():
    result = forecast(series([7000] * 12), frequency="week", judgements=[SATURDAYS], model="seasonal_naive")
    assert result.products[0].mean == pytest.approx([7000] * 8)
    assert codes(result) == ["judgement_in_history"]


def test_a_date_chooses_its_whole_week():
    mean = means(
        [700] * 12,
        {"dates": [day(93)], "percent": 50},
        {"start": day(98), "end": day(98), "amount": 7},
        frequency="week",
        horizon=4,
    )
    assert mean == pytest.approx([700, 1050, 707, 700])


@pytest.mark.parametrize(
    "fields",
    [{}, {"amount": 1, "percent": 1}, {"percent": -101}, {"amount": 1, "start": day(1), "end": day(0)}],
)
def test_a_judgement_that_makes_no_sense_is_refused(fields):
    with pytest.raises(ValidationError):
        Judgement(**fields)


def test_a_slow_movers_sales_are_not_rounded_away():
    history = [0, 1, 0, 0, 0, 1, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 1, 0] * 8
    judgement = Judgement(weekdays=["saturday"], percent=500)
    task = Task(Panel(("a",), Timeline("day", MONDAY, 168), np.array([history], dtype=float)), 7)
    saturdays = (
        place_judgements([judgement], task).ordinary(task.history, task.control).history.values[0, 5::7]
    )
    assert set(saturdays) == {0, 1}
    assert saturdays.mean() == pytest.approx(1 / 6, abs=0.03)


def test_fitted_values_compare_with_the_real_sales():
    history = ([1000] * 5 + [1200, 1000]) * 8
    product = forecast_of(history, judgements=[SATURDAYS], model="seasonal_naive", include=["fitted"])
    assert product.history.fitted[7:] == pytest.approx(history[7:])
