"""Jobs as their owners see them: made, looked up, ended and pruned."""

import uuid
import zlib
from collections.abc import Collection, Sequence
from typing import Any, Literal

from sqlalchemy import (
    ColumnElement,
    Connection,
    Row,
    bindparam,
    delete,
    func,
    insert,
    literal,
    select,
    true,
    tuple_,
    update,
)

from domain.errors import NotFound
from models.deliveries import Event, announce
from models.keys import Caller
from models.sql import Now, in_batches
from models.tables import acceptances, job_inputs, jobs, steps
from models.timings import record_timings

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
UNFINISHED = ("queued", "running")

is_unfinished = jobs.c.status.in_(UNFINISHED)
_with_clock = select(jobs, Now().label("now"))

# Building a statement takes longer than running it, so those of the busiest routes are built once.
_WITH_IDS = _with_clock.where(jobs.c.id.in_(bindparam("ids")))
_COUNT_WAITING = select(func.count()).where(jobs.c.status == "queued")
_NEW_JOB = insert(jobs).values(status="queued", created_at=Now())
_NEW_INPUTS = insert(job_inputs)
_FIRST_STEP = insert(steps).values(position=0, status="queued", turn=0, queued_at=Now())


def create_job(
    connection: Connection,
    kind: str,
    request: bytes,
    site: str | None,
    caller: Caller,
    request_id: str | None,
) -> str:
    job_id = uuid.uuid4().hex
    row = {"id": job_id, "kind": kind, "site": site, "key_id": caller.key_id, "request_id": request_id}
    connection.execute(_NEW_JOB, row)
    connection.execute(_NEW_INPUTS, {"job_id": job_id, "request": zlib.compress(request, 1)})
    connection.execute(_FIRST_STEP, {"job_id": job_id})
    return job_id


def _visible_to(caller: Caller) -> ColumnElement[bool]:
    """A key limited to some sites sees their jobs, and those that it made itself from inline data."""
    if caller.sites is None:
        return true()
    return jobs.c.site.in_(caller.sites) | (jobs.c.site.is_(None) & (jobs.c.key_id == caller.key_id))


def find_jobs(connection: Connection, asked: Sequence[tuple[Caller, str]]) -> list[Row[Any] | None]:
    """For each caller and id, the job if it is there and the caller may see it."""
    found = {
        job.id: job
        for ids in in_batches({job_id for _, job_id in asked})
        for job in connection.execute(_WITH_IDS, {"ids": ids}).all()
    }
    return [
        job if (job := found.get(job_id)) and caller.may_see(job.site, job.key_id) else None
        for caller, job_id in asked
    ]


def no_such_job(job_id: str) -> NotFound:
    return NotFound(f"There is no job {job_id!r}. It may have been pruned; GET /v1/jobs lists them.")


def get_job(connection: Connection, job_id: str, caller: Caller) -> Row[Any]:
    (job,) = find_jobs(connection, [(caller, job_id)])
    if job is None:
        raise no_such_job(job_id)
    return job


def get_finished(connection: Connection, kind: str, job_id: str, caller: Caller) -> Row[Any]:
    """The job of a result."""
    job = get_job(connection, job_id, caller)
    if job.kind != kind:
        raise NotFound(f"{job_id!r} is not among the {kind}. It is at /v1/{job.kind}/{job_id}.")
    if job.status != "succeeded":
        raise NotFound(f"Job {job_id!r} has no result: it is {job.status}. See /v1/jobs/{job_id}.")
    return job


def list_jobs(
    connection: Connection, caller: Caller, before: tuple[float, str] | None, limit: int, **equal: str | None
) -> list[Row[Any]]:
    """Newest first. `equal` filters by column, where a value is given."""
    query = _with_clock.where(_visible_to(caller))
    query = query.where(*(jobs.c[name] == value for name, value in equal.items() if value is not None))
    if before:
        query = query.where(tuple_(jobs.c.created_at, jobs.c.id) < tuple_(*map(literal, before)))
    return list(connection.execute(query.order_by(jobs.c.created_at.desc(), jobs.c.id.desc()).limit(limit)))


def unfinished_among(connection: Connection, ids: Collection[str]) -> set[str]:
    return set(connection.scalars(select(jobs.c.id).where(jobs.c.id.in_(ids), is_unfinished)))


def count_waiting(connection: Connection) -> int:
    return connection.scalar(_COUNT_WAITING) or 0


def end_job(connection: Connection, job_id: str, status: Status, error: dict[str, Any] | None = None) -> bool:
    """The one way in which a job ends. False if it has ended already."""
    progress = 1 if status == "succeeded" else jobs.c.progress
    ending = update(jobs).where(jobs.c.id == job_id, is_unfinished)
    ending = ending.values(status=status, error=error, progress=progress, finished_at=Now())
    job = connection.execute(ending.returning(jobs)).first()
    if job is None:
        return False
    # Workers lock a step and then its job, so waiting here could deadlock. The sweep takes the rest.
    free = select(steps.c.position).where(steps.c.job_id == job_id).with_for_update(skip_locked=True)
    connection.execute(delete(steps).where(steps.c.job_id == job_id, steps.c.position.in_(free)))
    record_timings(connection, job)
    if status != "cancelled":
        event: Event = "job.succeeded" if status == "succeeded" else "job.failed"
        announce(connection, event, job, job._asdict())
    return True


def prune_jobs(connection: Connection, older_than_seconds: float, most: int = 50) -> int:
    """Remove a few ended jobs with their inputs and results. Accepted plans stay."""
    cutoff = Now() - older_than_seconds
    old = select(jobs.c.id).where(jobs.c.created_at < cutoff, jobs.c.finished_at < cutoff)
    old = old.where(~select(acceptances.c.job_id).where(acceptances.c.job_id == jobs.c.id).exists())
    ids = connection.scalars(old.limit(most).with_for_update(skip_locked=True)).all()
    return connection.execute(delete(jobs).where(jobs.c.id.in_(ids))).rowcount
