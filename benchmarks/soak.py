"""Posts jobs and sales, and runs schedules and a webhook, while seeded faults strike. Then checks that
nothing was lost or doubled.

Run from the repository: python -m benchmarks.soak [--servers]
With --servers it starts a Postgres and a Redis of its own. Filling a disk needs root, and is else left out.
"""

import argparse
import random
import signal
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import httpx
import redis

from benchmarks.soak_automation import Automation, Events, Runs, flaky_answers
from tests.support.client import TERMS, inline, seconds_between
from tests.support.processes import eventually, send
from tests.support.receiver import receiving
from tests.support.rig import Rig, rigged
from worker.queue import QUEUE

FAULT_SECONDS = 2
SETTINGS = {"silence_seconds": 4, "webhook_hosts": "127.0.0.1"}


@dataclass(frozen=True)
class Soaked:
    faults: Counter[str]
    statuses: Counter[str]
    jobs_lost: int
    jobs_doubled: int
    longest_job_seconds: float
    """From acceptance to the end, through every fault on the way."""
    batches_acknowledged: int
    units_stored: float
    """Each batch adds one unit, so a lost or doubled one shows here."""
    runs: Runs
    events: Events

    @property
    def is_intact(self) -> bool:
        faults = (
            self.jobs_lost,
            self.jobs_doubled,
            self.runs.missed,
            self.runs.doubled,
            self.events.lost,
            self.events.unexpected,
        )
        return self.units_stored == self.batches_acknowledged and not any(faults)


def _faults(rig: Rig) -> dict[str, Callable[[], object]]:
    def freeze(processes: list[Any]) -> None:
        with rig.frozen(processes):
            time.sleep(3 * FAULT_SECONDS)

    def repeat_messages() -> None:
        for message in rig.broker_client().lrange(QUEUE, 0, -1):
            rig.broker_client().lpush(QUEUE, message)

    def fill_disk() -> None:
        with rig.full_disk():
            time.sleep(FAULT_SECONDS)

    def restart(server: Any) -> None:
        server.kill()
        time.sleep(FAULT_SECONDS)
        server.start()

    faults: dict[str, Callable[[], object]] = {
        "kill a pool process": lambda: send(rig.pool()[:1], signal.SIGKILL),
        "kill the worker": lambda: send(rig.worker(), signal.SIGKILL),
        "terminate the worker": lambda: send(rig.processes("restock worker"), signal.SIGTERM),
        "kill the API": lambda: send(rig.api(), signal.SIGKILL),
        "kill everything": lambda: (rig.kill_everything(), rig.start_everything()),
        "freeze the worker": lambda: freeze(rig.worker()),
        "freeze the broker": lambda: freeze(rig.broker()),
        "kill the broker": lambda: restart(rig.redis) if rig.redis else send(rig.broker(), signal.SIGKILL),
        "flush the broker": lambda: rig.broker_client().flushall(),
        "repeat messages": repeat_messages,
    }
    if rig.postgres:
        faults["restart the database"] = lambda: restart(rig.postgres)
    if rig.disk:
        faults["fill the disk"] = fill_disk
    return faults


def _post(rig: Rig, path: str, body: dict[str, Any], key: str) -> dict[str, Any]:
    """As an ERP would: the same request with the same key, until it is acknowledged."""

    def attempt() -> Any:
        answer = rig.http.post(path, json=body, headers={"Idempotency-Key": key})
        assert answer.is_success or answer.status_code in (429, 503), answer.text
        return answer.is_success and answer.json()

    return eventually(attempt)


def _request(number: int) -> tuple[str, dict[str, Any]]:
    if number % 2:
        return "forecasts", {**inline(*"abcdefghij"), "seed": number}
    return "plans", {**inline("tea"), "products": [{"product": "tea", **TERMS}], "seed": number}


def soak(rig: Rig, jobs: int, faults: int, seed: int, schedules: int) -> Soaked:
    with receiving(flaky_answers(seed)) as receiver:
        return _soak(rig, Automation(rig, receiver, schedules), jobs, faults, seed)


def _soak(rig: Rig, automation: Automation, jobs: int, faults: int, seed: int) -> Soaked:
    draw, available, over = random.Random(seed), _faults(rig), threading.Event()
    struck = [draw.choice(sorted(available)) for _ in range(faults)]

    def post_sales() -> int:
        batches = 0
        while not over.wait(0.1):
            row = {"product": f"p{batches % 50}", "date": f"2024-01-{batches % 28 + 1:02}", "quantity": 1}
            _post(rig, "/v1/sites/soak/sales?mode=add", {"items": [row]}, f"batch-{batches}")
            batches += 1
        return batches

    def post_job(number: int) -> str:
        kind, body = _request(number)
        return str(_post(rig, f"/v1/{kind}", body, f"job-{number}")["id"])

    with ThreadPoolExecutor(3) as clients:
        selling, posted = clients.submit(post_sales), []
        try:
            for index, fault in enumerate(struck):
                posted += [clients.submit(post_job, number) for number in range(index, jobs, faults)]
                time.sleep(draw.uniform(0.05, 0.5))
                with suppress(redis.RedisError, httpx.TransportError):
                    available[fault]()
                time.sleep(draw.uniform(0, FAULT_SECONDS))
                rig.wait_until_ready()
            accepted = [each.result() for each in posted]
        finally:
            over.set()
    ended = [rig.outcome(job) for job in accepted]
    statuses = Counter(job["status"] for job in ended)
    runs = automation.stop()
    listed = {job["id"]: job["status"] for job in rig.get("/v1/jobs", limit=100_000)["items"]}
    endings, with_result = rig.tally()
    return Soaked(
        faults=Counter(struck),
        statuses=statuses,
        jobs_lost=jobs - len(with_result & set(accepted)) - statuses["failed"],
        jobs_doubled=max(len(listed), endings) - jobs - runs.started,
        longest_job_seconds=max(seconds_between(job, "created_at", "finished_at") for job in ended),
        batches_acknowledged=selling.result(),
        units_stored=sum(row["quantity"] for row in rig.stored("sales", site="soak", limit=100_000)),
        runs=runs,
        events=automation.events(),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--servers", action="store_true")
    parser.add_argument("--jobs", type=int, default=500)
    parser.add_argument("--faults", type=int, default=50)
    parser.add_argument("--schedules", type=int, default=10)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    with (
        tempfile.TemporaryDirectory() as folder,
        rigged(Path(folder), options.servers, workers=2, **SETTINGS) as rig,
    ):
        soaked = soak(rig, options.jobs, options.faults, options.seed, options.schedules)
    for name, value in vars(soaked).items():
        print(f"{name}: {dict(value) if isinstance(value, Counter) else value}")
    raise SystemExit(0 if soaked.is_intact else 1)


if __name__ == "__main__":
    main()
