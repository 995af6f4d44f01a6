"""Ranges follow the evidence: narrow for a plain count, wide where large orders have been seen."""

from datetime import date

import numpy as np
import pytest
from scipy import stats

from domain.demand.panel import Panel
from domain.demand.periods import Timeline
from domain.forecast.contract import Task
from domain.forecast.models.auto import Auto


def predict(values, horizon=7):
    line = Timeline("day", date(2024, 1, 1), values.shape[1])
    return Auto().predict(Task(Panel(tuple(map(str, range(len(values)))), line, values * 1.0), horizon))


def far_quantile(values):
    return predict(values).quantiles(np.array([0]), np.array([0.998])).mean()


@pytest.mark.parametrize("rate", [3, 10, 50])
def test_a_poisson_count_gets_a_poisson_tail(rate):
    found = [far_quantile(np.random.default_rng(seed).poisson(rate, (1, 200))) for seed in range(6)]
    assert np.mean(found) == pytest.approx(stats.poisson.ppf(0.998, rate), rel=0.1)


def test_a_heavy_tail_is_kept():
    truth = stats.lognorm(0.6, scale=20)
    found = [far_quantile(truth.rvs((1, 400), random_state=seed).round()) for seed in range(6)]
    assert np.mean(found) == pytest.approx(truth.ppf(0.998), rel=0.2)


def test_two_unrelated_products_get_unrelated_paths():
    values = np.random.default_rng(0).poisson(20, (2, 300))
    first, second = predict(values).sample(np.arange(2), 2000, 0)
    assert np.corrcoef(first.ravel(), second.ravel())[0, 1] < 0.08


def test_a_weeks_total_of_constant_demand_varies_as_a_count_does():
    values = np.random.default_rng(0).poisson(10, (20, 200))
    totals = predict(values).sample(np.arange(20), 2000, 0).sum(axis=1)
    assert totals.var(axis=1).mean() == pytest.approx(70, rel=0.12)
