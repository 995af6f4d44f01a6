"""Long work is shared out in chunks, and nothing about the sharing shows in its result."""

import signal
from collections import Counter
from pathlib import Path

import pytest

from tests.support.client import inline
from tests.support.local import local_service
from tests.support.processes import WITH_PUPPETS, Served, eventually, restock, send

EXPERIMENT = {"study": "forecast", "factors": {"model": ["lm", "brm"]}, "replications": 4_000}
FORECAST = {**inline("tea"), "model": "seasonal_naive"}


class Gate:
    """Chunks from one index on wait at it."""

    def __init__(self, path):
        self.path, self._starts = path, Path(f"{path}.starts")

    def close_from(self, index):
        self._starts.write_text("")
        self.path.write_text(str(index))

    def starts(self):
        return Counter(map(int, self._starts.read_text().split()))

    def open(self):
        self.path.unlink()


@pytest.fixture(scope="module")
def gate(tmp_path_factory):
    return Gate(tmp_path_factory.mktemp("gate") / "gate")


@pytest.fixture(scope="module")
def two_workers(servers, gate):
    variables = {"PYTHONPATH": WITH_PUPPETS, "PUPPET_CHUNK_GATE": str(gate.path)}
    with Served(gate.path.parent, 2, variables, silence_seconds=4, **servers) as running:
        yield running


def test_the_result_is_the_same_with_one_worker_as_with_two_killed_halfway(two_workers, gate, tmp_path):
    gate.close_from(2)
    job = two_workers.submit("experiments", EXPERIMENT)
    eventually(lambda: {2, 3} <= gate.starts().keys())
    halfway = two_workers.get(f"/v1/jobs/{job}")
    assert 0 < halfway["progress"] < 1
    assert halfway["seconds_left"] > 0
    send(two_workers.worker(), signal.SIGKILL)
    gate.open()
    shared = two_workers.get(two_workers.ended(job)["result_url"])
    assert {index for index, count in gate.starts().items() if count > 1} == {2, 3}
    restock("migrate", data_dir=tmp_path)
    with local_service(data_dir=tmp_path) as alone:
        assert {**alone.run("experiments", EXPERIMENT), "id": job} == shared


def test_a_short_job_goes_ahead_of_waiting_chunks_and_cancelling_stops_them(two_workers, gate):
    gate.close_from(0)
    experiment = two_workers.submit("experiments", {**EXPERIMENT, "replications": 20_000})
    eventually(lambda: len(gate.starts()) == 2)
    forecast = two_workers.submit("forecasts", FORECAST)
    gate.close_from(1)
    assert two_workers.ended(forecast)["status"] == "succeeded"
    eventually(lambda: 2 in gate.starts())
    assert two_workers.ok("POST", f"/v1/jobs/{experiment}/cancel")["status"] == "cancelled"
    # Both workers are inside chunks that wait at the gate, so only a stop frees one for this.
    assert two_workers.run("forecasts", FORECAST)["products"]
    assert gate.starts().keys() == {2}
