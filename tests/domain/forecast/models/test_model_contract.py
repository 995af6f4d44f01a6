"""What every stand-alone model promises by itself, before any fallback steps in."""

import json
from dataclasses import replace
from typing import get_args

import numpy as np
import pytest

from domain.control import Control
from domain.demand import distribution
from domain.errors import Stopped
from domain.forecast.models import Elicited, SingleModel

MODELS = [model() for model in get_args(SingleModel) if model is not Elicited]
MODELS.append(Elicited(estimates=[{"points": [0, 20, 25, 40, 90]}]))
LEVELS = np.array([0.05, 0.5, 0.95])
GAP = [np.nan]
ERRATIC = [3, 265, 1, 40, 7, 180, 2, 95, 1, 12, 240, 5, 66, 1, 150, 9, 2, 210, 30, 1, 4, 120, 8, 55]
AWKWARD = {
    "day": [
        [7] * 100,
        [0] * 100,
        [],
        [5],
        [5, 9],
        [5, 9, 2, 7],
        [5, 9, 2, 7, 4, 4, 0, 8, 3],
        [50, 50, 50, 50, 50, 0, 0] * 8,
        [10] * 50 + GAP * 7,
        [10] * 30 + [10_000] + [10] * 30,
        [100] * 40 + [0] * 60,
        list(range(40)),
        [3e6 + 1e5 * (day % 5) ** 2 for day in range(45)],
        [1e15, 0, 3e14] * 10,
        [1e-9, 0, 3e-9, 2e-9] * 8,
        [4, 8, 1, 6, 9, 3, np.nan] * 3 + GAP * 20 + [5, 7, 2, 6, 4, 1, np.nan] * 3,
    ],
    "week": [[20 + week % 5 for week in range(39)]],
    "month": [[0] * 11 + [1] + [0] * 12, ERRATIC],
}
pytestmark = pytest.mark.parametrize("model", MODELS, ids=lambda model: model.name)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_awkward_histories_give_sound_numbers_or_a_reason(model, task_of):
    for frequency, series in [*AWKWARD.items(), ("day", [[]]), ("day", [[3]])]:
        length = max(map(len, series))
        values = [GAP * (length - len(row)) + row for row in series]
        prediction = model.predict(task_of(values, 9, frequency, details=True))
        rows = np.setdiff1d(np.arange(len(series)), list(prediction.failures)).astype(int)
        # A single sale has no recurrence for `ssa` to continue.
        assert all(np.count_nonzero(series[row]) < 10 for row in prediction.failures), prediction.failures
        paths = prediction.sample(rows, 50, 0)
        for numbers in (prediction.mean[rows], paths):
            assert np.all(np.isfinite(numbers) & (numbers >= 0))
        if prediction.quantiles is not None:
            assert np.all(np.diff(prediction.quantiles(rows, LEVELS), prepend=0) >= 0)
        json.dumps([prediction.fits[row] for row in rows], allow_nan=False)


@pytest.fixture
def ragged(task_of, weekly_sales, generator):
    """One product starts late, one ends early, and one is near 0."""
    values = np.rint(weekly_sales(3, 42))
    values[0, :10] = values[1, -3:] = np.nan
    values[2] = generator.poisson(1.5, 42)
    return task_of(values, 10, covariates={"price": generator.random(52)})


def test_paths_have_the_stated_mean_and_quantiles_whichever_rows_are_drawn(model, ragged):
    prediction, rows = model.predict(ragged), np.arange(3)
    paths = prediction.sample(rows, 10_000, 5)
    assert not prediction.failures
    assert np.all(np.abs(paths.mean(axis=2) - prediction.mean) <= 0.07 * paths.std(axis=2))
    if prediction.quantiles is not None:
        quantiles = prediction.quantiles(rows, LEVELS)[:, :, :, None]
        assert np.all(np.mean(paths[:, :, None] < quantiles, axis=3) <= LEVELS + 0.03)
        assert np.all(np.mean(paths[:, :, None] <= quantiles, axis=3) >= LEVELS - 0.03)
    assert np.allclose(prediction.sample(np.array([2, 0]), 10_000, 5), paths[[2, 0]])


def test_a_large_site_is_forecast_the_same_in_blocks(model, ragged, monkeypatch):
    whole = model.predict(ragged)
    monkeypatch.setattr(distribution, "BLOCK_CELLS", 1)
    blocks = model.predict(ragged)
    assert blocks.mean == pytest.approx(whole.mean, rel=1e-4)
    assert blocks.fitted == pytest.approx(whole.fitted, rel=1e-4, nan_ok=True)


def test_a_cancelled_job_stops(model, ragged):
    if model.name in ("lmm", "elicited"):
        pytest.skip("it has no long loop")
    with pytest.raises(Stopped):
        model.predict(replace(ragged, control=Control(should_stop=lambda: True)))
