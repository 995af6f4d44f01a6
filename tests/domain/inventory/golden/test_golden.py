"""Results do not change by accident. `cases.py` says how to record them again."""

import json

import pytest

from tests.domain.inventory.golden.cases import KINDS, RECORD, SEEDS, summary

RECORDED = json.loads(RECORD.read_text())


@pytest.mark.parametrize("seed", range(SEEDS))
@pytest.mark.parametrize("kind", KINDS)
def test_the_result_is_the_recorded_one(kind, seed):
    assert summary(kind, seed) == {
        name: value if isinstance(value, str) else pytest.approx(value, rel=1e-5, abs=1e-4)
        for name, value in RECORDED[f"{kind} {seed}"].items()
    }
