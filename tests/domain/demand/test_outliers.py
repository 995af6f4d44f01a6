import numpy as np
import pytest

from domain.demand.outliers import find_outliers
from domain.demand.panel import Panel
from domain.demand.periods import Timeline
from tests.domain.forecast.sales import MONDAY, weekly_pattern

SHAPE = (400, 365)


def outliers_in(values, frequency="day"):
    values = np.atleast_2d(np.array(values, dtype=float))
    return find_outliers(
        Panel(tuple(map(str, range(len(values)))), Timeline(frequency, MONDAY, values.shape[1]), values)
    )


def test_a_spike_is_found_with_the_usual_figure_for_its_weekday():
    sales = weekly_pattern(12)
    sales[40] = 500
    found = outliers_in(sales)
    assert found.periods.tolist() == [40]
    assert found.usual[0] == pytest.approx(50, abs=8)


@pytest.mark.parametrize(
    ("values", "periods"),
    [
        ([100] * 20 + [0] + [100] * 20, [20]),
        ([10] * 20 + [10_000], [20]),
        ([10, 12, 9, 10_000, 11], [3]),
        ([0, 0, 1, 0, 2] * 9 + [300], [45]),
    ],
)
def test_a_lone_dip_a_last_day_a_short_history_and_a_slow_mover_are_covered(values, periods):
    assert outliers_in(values).periods.tolist() == periods


@pytest.mark.parametrize(
    ("values", "frequency"),
    [
        ([10] * 100 + [100] * 4, "day"),
        ([100] * 100 + [0] * 5, "day"),
        (([10] * 11 + [90]) * 3, "month"),
        ([0] * 23 + [1], "month"),
        ([], "day"),
    ],
)
def test_a_new_level_a_yearly_peak_and_a_single_sale_are_not_outliers(values, frequency):
    assert not len(outliers_in(values, frequency).rows)


@pytest.mark.parametrize(
    "draw",
    [
        lambda random: random.poisson(0.05, SHAPE),
        lambda random: random.poisson(0.5, SHAPE),
        lambda random: random.poisson(30, SHAPE),
        lambda random: (random.random(SHAPE) < 0.1) * random.geometric(0.3, SHAPE),
    ],
    ids=["rare", "slow", "fast", "lumpy"],
)
def test_few_clean_products_draw_a_false_alarm_in_a_year(draw):
    assert len(set(outliers_in(draw(np.random.default_rng(0))).rows)) <= 0.02 * SHAPE[0]
