import pytest

from benchmarks.soak import soak
from tests.support.databases import POSTGRES
from tests.support.rig import rigged


@pytest.mark.service
def test_a_short_soak_loses_and_doubles_nothing(tmp_path):
    with rigged(tmp_path, bool(POSTGRES), silence_seconds=4) as rig:
        soaked = soak(rig, jobs=30, faults=4, seed=1)
    assert (soaked.jobs_lost, soaked.jobs_doubled, soaked.statuses) == (0, 0, {"succeeded": 30})
    assert soaked.units_stored == soaked.batches_acknowledged > 0
