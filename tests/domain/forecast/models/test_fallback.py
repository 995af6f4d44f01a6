from dataclasses import replace

import numpy as np
import pytest

from domain.control import Control
from domain.demand.panel import Panel
from domain.demand.periods import Timeline
from domain.errors import InvalidInput, Stopped
from domain.forecast.contract import Model, Prediction, Task
from domain.forecast.models.fallback import predict_safely
from domain.forecast.models.seasonal_naive import SeasonalNaive
from tests.domain.forecast.sales import MONDAY, forecast, series, weekly_pattern

BAD = 17


class Faulty(Model):
    """Forecasts 25 for every product but one."""

    name: str = "faulty"
    fault: str

    def predict(self, task):
        bad = np.array(task.history.products) == str(BAD)
        if self.fault == "always_raises" or (self.fault == "raises" and bad.any()):
            raise np.linalg.LinAlgError
        if self.fault == "refuses":
            raise InvalidInput("Give a covariate.", "/covariates")
        mean = np.full((len(bad), task.horizon), 25.0)
        mean[bad] = {"nan": np.nan, "explodes": 1e21}.get(self.fault, 25)
        paths = np.where(bad[:, None] & (self.fault == "infinite_paths"), np.inf, mean)
        failures = (
            dict.fromkeys(np.flatnonzero(bad).tolist(), "Too few values.") if self.fault == "gives_up" else {}
        )
        return Prediction(
            mean,
            lambda rows, count, seed: np.repeat(paths[rows, :, None], count, 2),
            [{}] * len(bad),
            failures=failures,
        )


def task_of(size=500):
    values = np.array([weekly_pattern(4, seed) for seed in range(size)])
    return Task(Panel(tuple(map(str, range(size))), Timeline("day", MONDAY, 28), values), 3)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("raises", "LinAlgError"),
        ("nan", "not a finite"),
        ("infinite_paths", "not a finite"),
        ("explodes", "1e+21"),
        ("gives_up", "Too few values"),
    ],
)
def test_one_series_among_500_falls_back_alone_and_says_to_what_and_why(fault, cause):
    task = task_of()
    prediction = predict_safely(Faulty(fault=fault), task)
    assert list(prediction.models) == ["faulty"] * BAD + ["seasonal_naive"] + ["faulty"] * (499 - BAD)
    assert np.all(np.delete(prediction.sample(np.arange(500), 5, 0), BAD, axis=0) == 25)
    np.testing.assert_allclose(
        prediction.mean[BAD], SeasonalNaive().predict(task.take(np.array([BAD]))).mean[0]
    )
    (notice,) = prediction.warnings
    assert (notice.code, notice.product) == ("fallback", str(BAD))
    assert "seasonal_naive" in notice.detail
    assert cause in notice.detail


def test_a_model_that_always_raises_leaves_every_product_with_the_fallback():
    assert set(predict_safely(Faulty(fault="always_raises"), task_of()).models) == {"seasonal_naive"}


def test_a_request_that_the_model_refuses_is_not_papered_over():
    with pytest.raises(InvalidInput):
        predict_safely(Faulty(fault="refuses"), task_of(2))


def test_a_cancelled_job_does_not_fall_back():
    with pytest.raises(Stopped):
        predict_safely(SeasonalNaive(), replace(task_of(2), control=Control(should_stop=lambda: True)))


def test_a_product_with_no_history_is_zero_with_a_warning():
    task = task_of(2)
    task.history.values[1] = np.nan
    prediction = predict_safely(Faulty(fault="none"), task)
    assert prediction.mean.tolist() == [[25] * 3, [0] * 3]
    assert [(each.code, each.product) for each in prediction.warnings] == [("no_history", "1")]


@pytest.mark.parametrize("fault", [ImportError, MemoryError, PermissionError])
@pytest.mark.parametrize(
    ("model", "target"),
    [("auto", "domain.forecast.models.auto.forecaster.fit_factors"), ("ets", "statsforecast.ets.ets_f")],
)
def test_a_fault_of_the_installation_fails_the_job(monkeypatch, model, target, fault):
    def broken(*arguments, **options):
        raise fault

    monkeypatch.setattr(target, broken)
    with pytest.raises(fault):
        forecast(series(weekly_pattern(6)), model=model)
