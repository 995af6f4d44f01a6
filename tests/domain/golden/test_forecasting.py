import json

import pytest

from tests.domain.golden.forecasting import CASES, RECORD, digest


@pytest.mark.parametrize("name", CASES)
def test_the_recorded_result_holds(name):
    recorded = json.loads(RECORD.read_text())[name]
    assert digest(CASES[name]()) == {path: pytest.approx(each, rel=1e-5) for path, each in recorded.items()}
