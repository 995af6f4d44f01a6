"""Paths must agree with the quantiles, and be right for the sums that orders depend on."""

import numpy as np
import pytest
from scipy import stats

from domain.control import Control
from domain.errors import Stopped
from domain.forecast.models.auto import forecaster


@pytest.fixture
def mixed(draw):
    """From a sale a month to hundreds a day, and one product sold by weight."""
    counts = draw.poisson(np.array([[0.04], [0.5], [3], [300]]), (4, 200))
    return np.vstack([counts, draw.gamma(4, 0.6, 200)])


def test_paths_have_the_stated_mean_and_quantiles(auto, mixed):
    answer = auto(mixed, horizon=3)
    paths = answer.paths(100_000)
    assert paths.mean(axis=2) == pytest.approx(answer.mean, rel=0.015, abs=0.002)
    for level in (0.1, 0.5, 0.9):
        quantile = answer.quantile(level)[..., None]
        assert (paths < quantile).mean(axis=2).max() < level + 0.01
        assert (paths <= quantile).mean(axis=2).min() > level - 0.01


def test_only_whole_unit_products_get_whole_paths(auto, mixed):
    paths = auto(mixed).paths(50)
    assert (paths == np.rint(paths)).all(axis=(1, 2)).tolist() == [True, True, True, True, False]


def test_a_products_paths_do_not_depend_on_the_others_asked_for(auto, mixed):
    answer = auto(mixed)
    assert np.array_equal(answer.prediction.sample(np.array([3, 1]), 40, 5), answer.paths(40, 5)[[3, 1]])
    assert not np.array_equal(answer.paths(40, 5), answer.paths(40, 6))


def test_the_first_periods_do_not_depend_on_the_horizon(auto, mixed):
    short, long = auto(mixed, horizon=5), auto(mixed, horizon=730)
    assert long.mean[:, :5] == pytest.approx(short.mean)
    assert long.paths(30)[:, :5] == pytest.approx(short.paths(30))


@pytest.mark.parametrize("rate", [0.3, 4, 60])
def test_ten_day_totals_of_poisson_demand_have_poisson_quantiles(auto, draw, rate):
    totals = auto(draw.poisson(rate, (40, 300)), horizon=10).paths().sum(axis=1)
    share_under = stats.poisson.cdf(
        np.quantile(totals, 0.9, axis=1) - 0.5 * draw.integers(0, 2, 40), 10 * rate
    )
    assert share_under.mean() == pytest.approx(0.9, abs=0.04)


def test_totals_of_a_wandering_level_are_covered(auto, draw):
    values = draw.poisson(100 * np.exp(np.cumsum(draw.normal(0, 0.05, (400, 130)), axis=1)))
    totals = auto(values[:, :120], horizon=10).paths(500).sum(axis=1)
    low, high = np.quantile(totals, [0.1, 0.9], axis=1)
    actual = values[:, 120:].sum(axis=1)
    assert np.mean((low <= actual) & (actual <= high)) == pytest.approx(0.8, abs=0.06)


@pytest.mark.parametrize(("shock", "expected"), [(0, 0), (0.1, 0.5)])
def test_products_move_together_as_much_as_they_have(auto, draw, shock, expected):
    paths = auto(draw.poisson(100 * draw.normal(1, shock, 300), (10, 300)), horizon=1).paths()
    assert np.corrcoef(paths[:, 0])[np.triu_indices(10, 1)].mean() == pytest.approx(expected, abs=0.08)


def test_a_panel_dealt_into_groups_keeps_each_product_in_its_row(auto, draw, monkeypatch):
    monkeypatch.setattr(forecaster, "GROUP_CELLS", 500)
    rates = 100 * np.arange(1, 21)
    answer = auto(draw.poisson(rates[:, None], (20, 60)))
    assert answer.mean.mean(axis=1) == pytest.approx(rates, rel=0.04)
    assert answer.paths(200).mean(axis=(1, 2)) == pytest.approx(rates, rel=0.04)
    assert [fit["level"] for fit in answer.prediction.fits] == pytest.approx(rates, rel=0.04)


def test_a_cancelled_job_stops(auto, mixed):
    with pytest.raises(Stopped):
        auto(mixed, control=Control(should_stop=lambda: True))
