import pytest

from benchmarks.soak import SETTINGS, soak
from tests.support.databases import POSTGRES
from tests.support.rig import rigged


@pytest.mark.service
def test_a_short_soak_loses_and_doubles_nothing(tmp_path):
    with rigged(tmp_path, bool(POSTGRES), **SETTINGS) as rig:
        soaked = soak(rig, jobs=30, faults=4, seed=1, schedules=2)
    assert (soaked.jobs_lost, soaked.jobs_doubled, soaked.statuses) == (0, 0, {"succeeded": 30})
    assert soaked.units_stored == soaked.batches_acknowledged > 0
    assert (soaked.runs.missed, soaked.runs.doubled, soaked.events.lost, soaked.events.unexpected) == (
        0,
        0,
        0,
        0,
    )
    assert soaked.events.expected == 30 + soaked.runs.started + 2 > 32
