"""Claims steps and runs them: load the inputs, call one domain function, store what it gives."""

import logging
import os
import threading
import time
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache, partial
from typing import Any

from pydantic import ValidationError
from pydantic_core import from_json, to_json
from sqlalchemy import Connection

from domain.control import Control
from domain.demand.request import HistoryRequest, Loaded
from domain.errors import RestockError, Stopped, TooLarge, Unavailable
from domain.inventory.plans import PlanRequest
from domain.schema import Result
from models import steps
from models.database import UNAVAILABLE, Database
from models.inputs import Inputs, lineage_of, pack, posted_request, read_inputs, store_inputs
from models.jobs import end_job
from models.results import SplitResult, split_result, store_result
from models.settings import Settings
from models.snapshots import Snapshot, latest_base
from models.steps import Claim
from worker.accepting import accept_as_scheduled
from worker.current_plan import CurrentPlan, is_current_plan
from worker.heartbeat import Heartbeat
from worker.kinds import KINDS, Chunked, Kind
from worker.loading import load_inputs, uses_stored_data
from worker.logs import logged_as
from worker.problems import ProblemDetails, problem_of, validation_problem

STORING_PATIENCE_SECONDS = 30

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Outcome:
    """What to write in the one transaction that ends a step."""

    store: Callable[[Connection], object]
    output: bytes | None = None
    new_steps: int = 0


class _Invalid(Exception):
    """The request is not valid together with the stored data."""

    def __init__(self, problem: ProblemDetails) -> None:
        self.problem = problem


class Runner:
    def __init__(
        self, database: Database, settings: Settings, name: str, ring: Callable[[int], None]
    ) -> None:
        self.database, self.settings, self.name, self._ring = database, settings, name, ring
        self.leaving = threading.Event()
        self._stored_inputs = lru_cache(maxsize=2)(self._read_stored_inputs)

    def work(self) -> None:
        """Run steps until none is waiting."""
        try:
            while not self.leaving.is_set() and (claim := self._claim()):
                with logged_as(job_id=claim.job.id, request_id=claim.job.request_id, step=claim.position):
                    self.run(claim)
        except UNAVAILABLE as error:
            log.warning("The database is unavailable; the sweep will ring again: %s", error)

    def _claim(self) -> Claim | None:
        with self.database.write() as connection:
            return steps.claim_next(connection, self.name, os.getpid())

    def run(self, claim: Claim) -> None:
        level = logging.DEBUG if 0 < claim.position <= claim.job.chunks else logging.INFO
        log.log(level, "Step started", extra={"fields": {"kind": claim.job.kind, "attempt": claim.attempt}})
        with Heartbeat(self.database, self.settings, claim, self.leaving) as heartbeat:
            try:
                outcome = self._outcome(claim, heartbeat.control)
            except Stopped:
                log.info("Step stopped: it was cancelled, timed out or handed back")
                return
            stored = self._store(claim, outcome)
        log.log(level, "Step ended", extra={"fields": {"stored": stored}})

    def _outcome(self, claim: Claim, control: Control) -> Outcome:
        try:
            return self._compute(KINDS[claim.job.kind], claim, control)
        except UNAVAILABLE as error:
            log.warning("The step's inputs could not be read: %s", error)
            unread = Unavailable("The database kept failing to read this job's inputs. See the worker's log.")
            return Outcome(partial(steps.requeue, claim=claim, error=problem_of(unread).model_dump()))
        except _Invalid as invalid:
            problem = invalid.problem
        except RestockError as error:
            problem = problem_of(error)
        except MemoryError:
            problem = problem_of(TooLarge("The job ran out of memory. Ask for fewer products or paths."))
        except Exception:
            log.exception("The job failed unexpectedly")
            problem = problem_of(
                RestockError(f"Restock failed. The worker's log has more on job {claim.job.id}.")
            )
        return Outcome(partial(end_job, job_id=claim.job.id, status="failed", error=problem.model_dump()))

    def _compute(self, kind: Kind, claim: Claim, control: Control) -> Outcome:
        if claim.position == 0:
            return self._begin(kind, claim, control)
        assert isinstance(kind.work, Chunked)
        request, loaded = self._stored_inputs(kind.name, claim.job.id)
        if claim.position <= claim.job.chunks:
            output = zlib.compress(to_json(kind.work.run(request, loaded, claim.position - 1, control)), 1)
            return Outcome(partial(steps.count_chunk_done, job_id=claim.job.id), output)
        with self.database.read() as connection:
            chunks = [
                from_json(zlib.decompress(each)) for each in steps.chunk_outputs(connection, claim.job.id)
            ]
        return _success(claim, kind.work.combine(request, loaded, chunks, control), loaded)

    def _begin(self, kind: Kind, claim: Claim, control: Control) -> Outcome:
        with self.database.read() as connection:
            posted = posted_request(connection, claim.job.id)
            inputs = load_inputs(connection, kind, posted, datetime.fromtimestamp(claim.job.created_at, UTC))
        request = _validated(kind, inputs)
        control.report(0.05)
        if isinstance(kind.work, Chunked):
            count = max(kind.work.count(request, inputs.loaded), 1)
            outcome = Outcome(partial(steps.queue_chunks, job_id=claim.job.id, count=count), new_steps=count)
        elif inputs.site and isinstance(request, PlanRequest) and is_current_plan(posted):
            current = CurrentPlan.make(request, inputs.loaded, control.part(0.05, 0.95))
            prepare = partial(current.prepare, self.database, inputs.site, claim.job)
            outcome = _success(claim, current.plan, inputs.loaded, prepare)
        else:
            outcome = _success(
                claim, kind.work(request, inputs.loaded, control.part(0.05, 0.95)), inputs.loaded
            )
        if not uses_stored_data(posted):
            return outcome
        with self.database.read() as connection:
            base = latest_base(connection, lineage_of(claim.job.site, inputs))
        snapshot = Snapshot.of(pack(inputs), base)

        def store(connection: Connection) -> None:
            store_inputs(connection, claim.job.id, snapshot, inputs.site)
            outcome.store(connection)

        return Outcome(store, new_steps=outcome.new_steps)

    def _read_stored_inputs(self, kind: str, job_id: str) -> tuple[HistoryRequest, Loaded]:
        with self.database.read() as connection:
            inputs = read_inputs(connection, job_id)
        return _validated(KINDS[kind], inputs), inputs.loaded

    def _store(self, claim: Claim, outcome: Outcome) -> bool:
        """Wait out a short outage rather than compute again. After that, the sweep takes over."""
        give_up = time.monotonic() + STORING_PATIENCE_SECONDS
        while True:
            try:
                with self.database.write() as connection:
                    if not steps.finish(connection, claim, outcome.output):
                        return False
                    outcome.store(connection)
                self._ring(outcome.new_steps)
                return True
            except UNAVAILABLE as error:
                if time.monotonic() > give_up or self.leaving.is_set():
                    raise
                log.warning("The step's outcome could not be stored yet: %s", error)
                time.sleep(1)


def _validated(kind: Kind, inputs: Inputs) -> HistoryRequest:
    try:
        return kind.request.model_validate(inputs.request)
    except ValidationError as error:
        raise _Invalid(validation_problem(error.errors(), inputs.request)) from None


def _success(
    claim: Claim,
    result: Result,
    loaded: Loaded,
    prepare: Callable[[Any, SplitResult], Callable[[Connection], None]] | None = None,
) -> Outcome:
    """`prepare` takes the finished result, and gives what else to store with it."""
    named = result.model_copy(update={"id": claim.job.id, "warnings": [*loaded.warnings, *result.warnings]})
    split = split_result(named)
    store_more = prepare(named, split) if prepare else None

    def store(connection: Connection) -> None:
        store_result(connection, claim.job.id, split)
        if store_more:
            store_more(connection)
        # It may wait for the site, so it comes before `end_job`, which locks rows that all jobs share.
        accept_as_scheduled(connection, claim.job)
        end_job(connection, claim.job.id, "succeeded")

    return Outcome(store)
