"""The short form of benchmarks/model_recovery.py. With fewer series, its bounds are wider."""

import pytest

from benchmarks.model_recovery import CASES, run

GARMA = [
    "garma_normal_identity",
    "garma_gamma_inverse",
    "garma_poisson_identity",
    "garma_negative_binomial_log",
]


@pytest.mark.parametrize("name", [name for name in CASES if not name.startswith("garma")] + GARMA)
def test_a_model_recovers_its_own_parameters_and_its_band_covers(name):
    outcome = run(CASES[name], series=60)
    assert outcome.failures == 0
    assert 0.82 <= outcome.coverage <= 0.97
    for path, (true, slack) in CASES[name].truth.items():
        assert outcome.medians[path] == pytest.approx(true, abs=2 * slack), path
