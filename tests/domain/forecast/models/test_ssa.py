import json

import numpy as np
import pytest

from domain.forecast.models import SingularSpectrum

DAYS = np.arange(134)
SIGNAL = 100 + 0.3 * DAYS + 20 * np.sin(2 * np.pi * DAYS / 11)


def test_the_recurrent_forecast_of_co2_matches_rssa(task_of, reference_data):
    case = json.loads((reference_data / "reference" / "ssa_co2.json").read_text())
    model = SingularSpectrum(window_length=case["window"], components=len(case["components"]))
    mean = model.predict(task_of(case["series"], 24, "month")).mean[0]
    assert mean == pytest.approx(case["recurrent_forecast"], abs=1e-6, rel=0)


def test_a_trend_and_a_cycle_are_continued_exactly(task_of):
    prediction = SingularSpectrum().predict(task_of(SIGNAL[:120], 14))
    assert prediction.fits[0]["components"] == 4
    assert prediction.mean[0] == pytest.approx(SIGNAL[120:])


def test_components_stop_at_the_noise_and_add_up_to_the_history(task_of, generator):
    y = SIGNAL[:120] + generator.normal(0, 3, 120)
    prediction = SingularSpectrum().predict(task_of(y, 14, details=True))
    assert prediction.fits[0]["components"] in (3, 4, 5)
    assert sum(prediction.components.values())[0] == pytest.approx(y)
    assert prediction.mean[0] == pytest.approx(SIGNAL[120:], rel=0.06)


def test_a_clean_covariate_sharpens_a_noisy_cycle_in_any_unit(task_of, generator):
    wave = np.sin(2 * np.pi * np.arange(74) / 11)
    values = 100 + 10 * wave[:60] + generator.normal(0, 12, (20, 60))
    model = SingularSpectrum(window_length=20, components=3)
    alone, joint, rescaled = (
        model.predict(task_of(values, 14, covariates=x)).mean
        for x in ({}, {"x": wave}, {"x": 5 + 1e6 * wave})
    )
    assert np.abs(joint - 100 - 10 * wave[60:]).mean() < 0.9 * np.abs(alone - 100 - 10 * wave[60:]).mean()
    assert rescaled == pytest.approx(joint)
