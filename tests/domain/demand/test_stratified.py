import numpy as np
import pytest
from scipy.stats import norm

from domain.demand.stratified import stratified_normals


def test_far_quantiles_of_every_running_total_are_near_the_normals():
    """Plain random paths miss the 99.8% quantile by 0.15 deviations at this count."""
    totals = stratified_normals(100, 2048).cumsum(axis=0) / np.sqrt(np.arange(1, 101))[:, None]
    errors = np.quantile(totals, 0.998, axis=1, method="hazen") - norm.ppf(0.998)
    assert np.sqrt(np.mean(errors**2)) < 0.09
    assert totals.std(axis=1) == pytest.approx(1, abs=0.015)


def test_more_periods_leave_the_earlier_ones_as_they_were():
    assert np.array_equal(stratified_normals(300, 64)[:20], stratified_normals(20, 64))
