"""The schedules and the webhook that run through the soak, and the audit of what they did."""

import math
import random
import time
from collections import Counter
from contextlib import closing
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

from sqlalchemy import update

from models.database import Database
from models.settings import Settings
from models.tables import schedules
from tests.support.client import TERMS, WEEK, sales_of
from tests.support.processes import eventually
from tests.support.rig import Rig

MINUTE = 60
REFUSED_SHARE = 0.1
EVERYTHING = {"limit": 100_000}


@dataclass(frozen=True)
class Runs:
    times_due: int
    started: int
    missed: int
    """Times that no job stands for."""
    doubled: int
    merged: int
    """Times that passed while an earlier run was held up, and that it stands for."""
    latest_start_seconds: float


@dataclass(frozen=True)
class Events:
    expected: int
    lost: int
    unexpected: int
    """Messages beyond one id for each expected event."""
    repeated: int
    """Messages that were taken more than once, with the same id."""
    refused: int
    """Attempts that the receiver answered with 503."""


def flaky_answers(seed: int) -> Any:
    draw = random.Random(seed)
    return lambda path: 503 if draw.random() < REFUSED_SHARE else 204


def _seconds(moment: str) -> float:
    return datetime.fromisoformat(moment).timestamp()


class Automation:
    """Each site has a schedule that plans and accepts every minute. One webhook hears of everything."""

    def __init__(self, rig: Rig, receiver: Any, sites: int) -> None:
        self._rig, self._receiver, self._schedules = rig, receiver, {}
        events = ["job.succeeded", "job.failed", "plan.accepted"]
        self._webhook = rig.ok("POST", "/v1/webhooks", {"url": receiver.url, "events": events})["id"]
        for site in (f"site-{number}" for number in range(sites)):
            rig.store("sales", sales_of("tea", datetime.now(UTC).date() - timedelta(28), WEEK * 4), site=site)
            rig.store("products", [{"product": "tea", **TERMS, "on_hand": 0}], site=site)
            body = {
                "kind": "plans",
                "request": {"site": site},
                "cron": "* * * * *",
                "accept_below": 1e6,
                "paused": True,
            }
            self._schedules[site] = f"/v1/schedules/{rig.ok('POST', '/v1/schedules', body)['id']}"
        self._first = self._start_in_this_minute()

    def _start_in_this_minute(self) -> int:
        """So that a soak of under a minute has runs too."""
        first = int(time.time() // MINUTE * MINUTE)
        with (
            closing(Database(Settings(**self._rig.settings).database)) as database,
            database.write() as connection,
        ):
            for row in connection.execute(schedules.select()).all():
                values = {
                    "definition": {**row.definition, "paused": False},
                    "next_run": first,
                    "check_at": first,
                }
                connection.execute(update(schedules).where(schedules.c.id == row.id).values(values))
        return first

    def stop(self) -> Runs:
        """Every time up to now must have exactly one job: the first that was made at or after it."""
        times = range(self._first, math.floor(time.time()) + 1, MINUTE)
        counts: Counter[str] = Counter()
        delays = []
        for site, path in self._schedules.items():
            eventually(lambda path=path: _seconds(self._rig.get(path)["next_run"]) > times[-1])
            self._rig.ok("POST", f"{path}/pause")
            jobs = self._rig.get("/v1/jobs", site=site, **EVERYTHING)["items"]
            runs = self._rig.get(f"{path}/runs", **EVERYTHING)["items"]
            spans = [(_seconds(run["due_at"]), _seconds(run["job"]["created_at"])) for run in runs]
            covering = [sum(due <= each <= started for due, started in spans) for each in times]
            counts["missed"] += covering.count(0)
            counts["doubled"] += sum(max(count - 1, 0) for count in covering) + len(jobs) - len(runs)
            counts["merged"] += sum(run["skipped"] for run in runs)
            counts["started"] += len(runs)
            delays += [started - due for due, started in spans if due > self._first]
            for job in jobs:
                self._rig.outcome(job["id"])
        return Runs(len(times) * len(self._schedules), **counts, latest_start_seconds=max(delays, default=0))

    def events(self) -> Events:
        """Once every job has ended."""
        deliveries = f"/v1/webhooks/{self._webhook}/deliveries"
        eventually(lambda: not self._rig.get(deliveries, status="pending")["items"])
        jobs = self._rig.get("/v1/jobs", **EVERYTHING)["items"]
        expected = {(f"job.{job['status']}", job["id"]) for job in jobs}
        for job in jobs:
            if job["site"] and self._rig.http.get(f"{job['result_url']}/acceptance").is_success:
                expected.add(("plan.accepted", job["id"]))
        taken = [each for each in self._receiver.received if each.status == 204]
        by_id = {each.headers["webhook-id"]: each.event for each in taken}
        heard = {
            (event["type"], event["data"].get("id") or event["data"]["plan_id"]) for event in by_id.values()
        }
        return Events(
            expected=len(expected),
            lost=len(expected - heard),
            unexpected=len(by_id) - len(expected & heard),
            repeated=len(taken) - len(by_id),
            refused=len(self._receiver.received) - len(taken),
        )
