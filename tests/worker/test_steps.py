"""Claims, recovery and pruning, one transition at a time."""

import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
from sqlalchemy import func, select, update
from sqlalchemy.exc import OperationalError

from models import steps, tables
from tests.support.client import TERMS, inline, sales_of
from worker.kinds import KINDS
from worker.queue import Doorbell
from worker.sweep import Sweep

FORECAST = {**inline("tea"), "model": "seasonal_naive"}


def claim(service, worker="elsewhere"):
    with service.database.write() as connection:
        return steps.claim_next(connection, worker, 1)


def age(service, table, days, *columns):
    with service.database.write() as connection:
        connection.execute(update(table).values({name: table.c[name] - days * 86_400 for name in columns}))


@pytest.fixture
def sweep(service):
    doorbell = Doorbell(service.settings)
    yield Sweep(service.database, service.settings, "sweeper", doorbell)
    doorbell.close()


def fall_silent(service, sweep):
    age(service, tables.steps, 1, "heartbeat_at")
    sweep.recover()
    sweep.recover()


def test_workers_claiming_at_once_never_share_a_job(service):
    submitted = {service.submit("forecasts", FORECAST) for _ in range(6)}
    with ThreadPoolExecutor(8) as pool:
        claims = [each.job.id for each in pool.map(lambda _: claim(service), range(8)) if each]
    assert sorted(claims) == sorted(submitted)


def test_a_worker_given_up_for_dead_cannot_write_over_its_successor(service, sweep):
    job = service.submit("forecasts", FORECAST)
    lapsed = claim(service)
    fall_silent(service, sweep)
    current = claim(service)
    service.runner.run(lapsed)
    assert service.get(f"/v1/jobs/{job}")["status"] == "running"
    service.runner.run(current)
    assert service.get(f"/v1/jobs/{job}")["status"] == "succeeded"


def test_a_heartbeat_that_the_database_held_up_keeps_its_claim(service, sweep):
    service.submit("forecasts", FORECAST)
    held = claim(service)
    age(service, tables.steps, 1, "heartbeat_at")
    sweep.recover()
    with service.database.write() as connection:
        assert steps.beat(connection, held, 0.5)
    sweep.recover()
    assert claim(service) is None


def test_a_job_fails_when_its_third_worker_falls_silent(service, sweep):
    job, statuses = service.submit("forecasts", FORECAST), []
    for _ in range(3):
        claim(service)
        fall_silent(service, sweep)
        statuses.append(service.get(f"/v1/jobs/{job}")["status"])
    assert statuses == ["running", "running", "failed"]


def test_a_job_cancelled_while_it_runs_stores_no_result(service):
    job = service.submit("forecasts", FORECAST)
    running = claim(service)
    service.ok("POST", f"/v1/jobs/{job}/cancel")
    service.runner.run(running)
    assert service.get(f"/v1/jobs/{job}")["status"] == "cancelled"
    with service.database.glance() as connection:
        assert connection.scalar(select(func.count()).select_from(tables.results)) == 0


def test_a_job_past_the_time_limit_fails_by_that_name(service_with, monkeypatch):
    def endless(request, loaded, control):
        while not threading.Event().wait(0.01):
            control.check()

    monkeypatch.setitem(KINDS, "forecasts", replace(KINDS["forecasts"], work=endless))
    assert "RESTOCK_JOB_SECONDS" in service_with(job_seconds=0.1).failure("forecasts", FORECAST)["detail"]


def test_a_bug_fails_its_job_without_showing_its_insides(service, monkeypatch):
    monkeypatch.setitem(KINDS, "forecasts", replace(KINDS["forecasts"], work=lambda *_: {}["secret"]))
    problem = service.failure("forecasts", FORECAST)
    assert (problem["status"], "secret" in str(problem)) == (500, False)


def test_pruning_spares_sales_accepted_plans_and_unfinished_jobs(service, sweep):
    service.store("sales", sales_of("tea", "2024-01-01", [10] * 30))
    service.store("products", [{"product": "tea", **TERMS, "on_hand": 0}])
    accepted, _ = (service.run("plans", {"site": "shop"}) for _ in range(2))
    service.ok("POST", f"/v1/plans/{accepted['id']}/accept")
    waiting = service.http.post("/v1/forecasts", json=FORECAST, headers={"Idempotency-Key": "old"}).json()[
        "id"
    ]
    assert sweep.prune() == 0
    age(service, tables.jobs, 91, "created_at", "finished_at")
    age(service, tables.idempotency_keys, 8, "created_at")
    assert sweep.prune() == 1
    assert {job["id"] for job in service.get("/v1/jobs")["items"]} == {accepted["id"], waiting}
    with service.database.read() as connection:
        assert [row.job_id for row in connection.execute(tables.snapshots.select())] == [accepted["id"]]
    assert (service.get(f"/v1/plans/{accepted['id']}"), len(service.stored("sales"))) == (accepted, 30)
    assert (
        service.http.post("/v1/forecasts", json=FORECAST, headers={"Idempotency-Key": "old"}).json()["id"]
        != waiting
    )


def test_a_job_whose_inputs_can_never_be_read_does_not_block_the_queue(service, monkeypatch):
    def time_out(*_):
        raise OperationalError("SELECT", {}, Exception("statement timeout"))

    monkeypatch.setattr("worker.runner.load_inputs", time_out)
    assert service.failure("forecasts", FORECAST)["status"] == 503
