"""What every worker does unasked: it starts scheduled runs, rings for waiting work, takes steps back from
dead workers, and prunes."""

import logging
import os
import threading
import time
from typing import Any

from sqlalchemy import Row

from domain.errors import RestockError
from models import steps
from models.database import UNAVAILABLE, Database
from models.deliveries import prune_deliveries
from models.idempotency import prune_answers
from models.jobs import prune_jobs
from models.settings import Settings
from models.snapshots import prune_snapshots
from models.workers import forget_absent
from worker.problems import problem_of
from worker.queue import MOST_RINGS, Doorbell
from worker.scheduler import start_due_runs

SWEEP_SECONDS = 2
PRUNE_SECONDS = 60
DAY_SECONDS = 86_400
KILLS_ITS_WORKER = RestockError(
    f"The job's worker died or fell silent {steps.MOST_ATTEMPTS} times. It may need more memory than the "
    "worker has, or the disk may be full. Check the worker's log, or ask for fewer products at once."
)

log = logging.getLogger(__name__)


class Sweep:
    def __init__(self, database: Database, settings: Settings, name: str, doorbell: Doorbell) -> None:
        self._database, self._settings, self._name, self._doorbell = database, settings, name, doorbell
        self._suspects: set[tuple[str, int, float]] = set()
        self._next_pruning = 0.0

    def run_until(self, stop: threading.Event) -> None:
        while not stop.wait(SWEEP_SECONDS):
            try:
                self.recover()
                start_due_runs(self._database)
                self.ring_for_waiting_steps()
                if time.monotonic() > self._next_pruning:
                    self._next_pruning = time.monotonic() + (0 if self.prune() else PRUNE_SECONDS)
            except UNAVAILABLE as error:
                self._suspects = set()
                log.warning("The sweep could not reach the database: %s", error)
            except Exception:
                log.exception("The sweep failed")

    def recover(self) -> None:
        """A silent step gets one more sweep to show life, since the database may have held its beat up."""
        with self._database.glance() as connection:
            running = steps.running_steps(connection)
        lost = [step for step in running if _mark(step) in self._suspects or self._has_died_here(step)]
        silent = [step for step in running if step.silent_seconds > self._settings.silence_seconds]
        if lost or silent:
            # Writing, even nothing, proves that the workers could have written too.
            with self._database.write() as connection:
                for step in lost:
                    if steps.take_back(connection, step, problem_of(KILLS_ITS_WORKER).model_dump()):
                        log.warning(
                            "Took a step back from a lost worker", extra={"fields": {"job_id": step.job_id}}
                        )
        self._suspects = {_mark(step) for step in silent}

    def _has_died_here(self, step: Row[Any]) -> bool:
        if step.worker != self._name:
            return False
        try:
            os.kill(step.pid, 0)
        except OSError:
            return True
        return False

    def ring_for_waiting_steps(self) -> None:
        with self._database.glance() as connection:
            waiting = steps.count_queued(connection, MOST_RINGS)
        if waiting and (unanswered := self._doorbell.unanswered()) is not None:
            self._doorbell.ring(max(waiting - unanswered, 0))

    def prune(self) -> int:
        """Returns how many jobs went. They go a few at a time, so that no write waits long."""
        with self._database.write() as connection:
            steps.remove_leftover_steps(connection)
            forget_absent(connection)
            prune_answers(connection, self._settings.keep_idempotency_days * DAY_SECONDS)
            kept_seconds = self._settings.keep_jobs_days * DAY_SECONDS
            prune_deliveries(connection, kept_seconds)
            pruned = prune_jobs(connection, kept_seconds)
            prune_snapshots(connection)
            return pruned


def _mark(step: Row[Any]) -> tuple[str, int, float]:
    return step.job_id, step.position, step.heartbeat_at
