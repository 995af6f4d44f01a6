"""Every accepted job ends exactly once, whatever happens to the processes around it."""

import signal
from pathlib import Path

import psutil
import pytest

from tests.support.client import inline, sales_of
from tests.support.databases import POSTGRES
from tests.support.processes import WITH_PUPPETS, eventually, send
from tests.support.rig import rigged
from worker.queue import QUEUE

pytestmark = pytest.mark.service


def forecast_of(product):
    return {**inline(product), "model": "seasonal_naive"}


@pytest.fixture(scope="module")
def _rig(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rig")
    variables = {"PYTHONPATH": WITH_PUPPETS}
    with rigged(folder, bool(POSTGRES), workers=2, silence_seconds=4, variables=variables) as rig:
        yield rig


@pytest.fixture
def rig(_rig):
    _rig.wait_until_ready()
    yield _rig
    jobs = _rig.get("/v1/jobs")["items"]
    assert all(job["finished_at"] for job in jobs)
    assert _rig.tally() == (len(jobs), {job["id"] for job in jobs if job["status"] == "succeeded"})


class Held:
    """A job that is running, and stays so until it is released."""

    def __init__(self, rig, folder, order="hold"):
        self.rig, self.flag = rig, folder / "go"
        self.id = rig.submit("forecasts", forecast_of(f"{order}:{self.flag}"))
        self.process = psutil.Process(eventually(self.starts)[0])

    def starts(self):
        noted = Path(f"{self.flag}.starts")
        return [int(pid) for pid in noted.read_text().split()] if noted.exists() else []

    def release(self):
        self.flag.touch()
        return self.rig.outcome(self.id)["status"]


def test_a_killed_workers_job_is_run_again(rig, tmp_path):
    job = Held(rig, tmp_path)
    send(rig.worker(), signal.SIGKILL)
    assert (job.release(), len(job.starts())) == ("succeeded", 2)


def test_a_killed_api_loses_nothing_that_it_acknowledged(rig, tmp_path):
    job = Held(rig, tmp_path)
    rig.store("sales", sales_of("tea", "2024-01-01", [1, 2]), site="api")
    send(rig.api(), signal.SIGKILL)
    assert (job.release(), len(job.starts())) == ("succeeded", 1)
    assert len(rig.stored("sales", site="api")) == 2


def test_after_everything_is_killed_a_restart_finishes_the_work(rig, tmp_path):
    job = Held(rig, tmp_path)
    rig.store("sales", sales_of("tea", "2024-01-01", [1, 2]), site="all")
    rig.kill_everything()
    rig.start_everything()
    assert job.release() == "succeeded"
    assert len(rig.stored("sales", site="all")) == 2


def test_what_a_killed_launcher_leaves_behind_is_gone_after_the_next_start(rig):
    before = rig.processes()
    rig.launcher.kill()
    rig.launcher.wait()
    rig.start()
    eventually(lambda: not set(before) & set(rig.processes()))
    rig.wait_until_ready()
    assert rig.run("forecasts", forecast_of("tea"))["products"]


def test_a_frozen_worker_is_replaced_and_changes_nothing_when_it_wakes(rig, tmp_path):
    job = Held(rig, tmp_path, "deaf")
    with rig.frozen([job.process]):
        eventually(lambda: len(job.starts()) == 2)
        assert job.release() == "succeeded"
        ended = rig.get(f"/v1/jobs/{job.id}")
    eventually(lambda: '"stored": false' in rig.log.read_text() or "Step stopped" in rig.log.read_text())
    assert rig.get(f"/v1/jobs/{job.id}") == ended


@pytest.mark.parametrize("fault", ["stop", "flush", "freeze"])
def test_jobs_are_accepted_without_the_broker_and_run_once_it_is_back(rig, fault):
    with rig.frozen(rig.broker() if fault == "freeze" else rig.worker() if fault == "flush" else []):
        if fault == "stop":
            send(rig.broker(), signal.SIGKILL)
        jobs = [rig.submit("forecasts", forecast_of("tea")) for _ in range(3)]
        if fault == "freeze":
            assert "broker" in rig.http.get("/readyz").json()["detail"]
        if fault == "flush":
            rig.broker_client().flushall()
    if rig.redis:
        rig.redis.start()
    assert [rig.outcome(job)["status"] for job in jobs] == ["succeeded"] * 3


def test_a_message_is_json_and_delivering_it_twice_runs_the_job_once(rig, tmp_path):
    broker, flag = rig.broker_client(), tmp_path / "go"
    with rig.frozen(rig.worker()):
        others = [rig.submit("forecasts", forecast_of("tea")) for _ in range(2)]
        job = rig.submit("forecasts", forecast_of(f"hold:{flag}"))
        message = eventually(lambda: broker.lindex(QUEUE, 0))
        broker.lpush(QUEUE, message, message)
    assert b'"content-type": "application/json"' in message
    eventually(lambda: broker.llen(QUEUE) == 0)
    flag.touch()
    assert {rig.outcome(each)["status"] for each in (*others, job)} == {"succeeded"}
    assert len(Path(f"{flag}.starts").read_text().split()) == 1


def test_a_job_that_kills_its_worker_each_time_fails_clearly_and_others_go_on(rig):
    poison, other = (rig.submit("forecasts", forecast_of(product)) for product in ("crash", "tea"))
    assert "died or fell silent 3 times" in rig.outcome(poison)["error"]["detail"]
    assert rig.outcome(other)["status"] == "succeeded"


@pytest.mark.parametrize("order", ["hold", "deaf"])
def test_cancelling_frees_the_worker_even_from_code_that_does_not_listen(rig, tmp_path, order):
    stops = rig.log.read_text().count("Step stopped")
    job = Held(rig, tmp_path, order)
    assert rig.ok("POST", f"/v1/jobs/{job.id}/cancel")["status"] == "cancelled"
    if order == "hold":
        eventually(lambda: rig.log.read_text().count("Step stopped") > stops)
    else:
        eventually(lambda: job.process not in rig.pool())
    assert (job.release(), len(job.starts())) == ("cancelled", 1)


@pytest.mark.parametrize("whole_worker", [True, False])
def test_sigterm_hands_running_work_back_without_counting_it_as_lost(rig, tmp_path, whole_worker):
    job = Held(rig, tmp_path)
    lost = rig.log.read_text().count("Took a step back")
    send(rig.processes("restock worker") if whole_worker else [job.process], signal.SIGTERM)
    eventually(lambda: len(job.starts()) == 2 and job.process not in rig.pool())
    assert job.release() == "succeeded"
    assert rig.log.read_text().count("Took a step back") == lost


@pytest.mark.skipif(not POSTGRES, reason="the embedded database is a file")
def test_while_the_database_is_down_requests_are_told_to_retry(rig, tmp_path):
    job = Held(rig, tmp_path)
    rig.postgres.kill()
    for answer in (rig.http.get("/v1/jobs"), rig.http.post("/v1/forecasts", json=forecast_of("tea"))):
        assert (answer.status_code, answer.headers["retry-after"]) == (503, "5")
    assert [rig.http.get(path).status_code for path in ("/healthz", "/readyz")] == [200, 503]
    job.flag.touch()
    rig.postgres.start()
    assert job.release() == "succeeded"


def test_a_full_disk_refuses_whole_requests_and_work_resumes_once_there_is_room(rig, tmp_path):
    if rig.disk is None:
        pytest.skip("mounting a small disk needs root")
    job = Held(rig, tmp_path)
    rows = [row for product in range(300) for row in sales_of(str(product), "2022-01-01", [1.5] * 700)]
    with rig.full_disk():
        answer = rig.http.post("/v1/sites/full/sales", json={"items": rows})
        assert (answer.status_code, "retry-after" in answer.headers) == (503, True)
        job.flag.touch()
    assert job.release() == "succeeded"
    assert rig.http.get("/v1/sites/full").status_code == 404
    assert rig.store("sales", rows[:9], site="full") == (9, 0, 0)
