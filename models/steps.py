"""Jobs as workers see them: steps that are claimed, kept alive, finished or taken back.

Step 0 loads a job's inputs and, for most kinds, does all of its work. A job split into n chunks gets
steps 1 to n, and step n + 1 to combine them once all are done. Every write names the attempt that it
belongs to, so a worker that was given up for dead changes nothing when it wakes.
"""

from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, delete, func, insert, select, tuple_, update

from models.jobs import end_job, is_unfinished
from models.sql import Now
from models.tables import jobs, steps

MOST_ATTEMPTS = 3


@dataclass(frozen=True)
class Claim:
    job: Row[Any]
    position: int
    attempt: int


def _held(job_id: str, position: int, attempt: int) -> ColumnElement[bool]:
    this = (steps.c.job_id == job_id) & (steps.c.position == position)
    return this & (steps.c.attempt == attempt) & (steps.c.status == "running")


def _set(connection: Connection, claim: Claim, **values: Any) -> bool:
    held = _held(claim.job.id, claim.position, claim.attempt)
    return connection.execute(update(steps).where(held).values(**values)).rowcount == 1


def count_queued(connection: Connection, most: int | None = None) -> int:
    queued = select(steps.c.position).where(steps.c.status == "queued").limit(most).subquery()
    return connection.scalar(select(func.count()).select_from(queued)) or 0


def claim_next(connection: Connection, worker: str, pid: int) -> Claim | None:
    """Whole jobs go before chunks, oldest first, and split jobs take turns."""
    while True:
        first = select(steps.c.job_id, steps.c.position).where(steps.c.status == "queued")
        first = first.order_by(steps.c.turn, steps.c.queued_at).limit(1).with_for_update(skip_locked=True)
        step = connection.execute(first).first()
        if step is None:
            return None
        this = (steps.c.job_id == step.job_id) & (steps.c.position == step.position)
        running = update(jobs).where(jobs.c.id == step.job_id, is_unfinished)
        running = running.values(status="running", started_at=func.coalesce(jobs.c.started_at, Now()))
        job = connection.execute(running.returning(jobs)).first()
        if job is None:
            connection.execute(delete(steps).where(this))
            continue
        taken = update(steps).where(this, steps.c.status == "queued")
        taken = taken.values(
            status="running", attempt=steps.c.attempt + 1, worker=worker, pid=pid, heartbeat_at=Now()
        )
        return Claim(job, step.position, connection.execute(taken.returning(steps.c.attempt)).scalar_one())


def beat(connection: Connection, claim: Claim, progress: float) -> bool:
    """Show that the step is alive. False if the job was cancelled, or the step given to another."""
    if not _set(connection, claim, heartbeat_at=Now()):
        return False
    shown = jobs.c.progress if claim.position else progress
    job = update(jobs).where(jobs.c.id == claim.job.id, is_unfinished).values(progress=shown)
    return connection.execute(job).rowcount == 1


def finish(connection: Connection, claim: Claim, output: bytes | None = None) -> bool:
    """Mark the step done and hold its job. False, with nothing to be written, if the claim has lapsed."""
    if not _set(connection, claim, status="done", output=output):
        return False
    job = select(jobs.c.id).where(jobs.c.id == claim.job.id, is_unfinished).with_for_update(key_share=True)
    return connection.execute(job).first() is not None


def hand_back(connection: Connection, claim: Claim) -> None:
    _set(connection, claim, status="queued")


def requeue(connection: Connection, claim: Claim, error: dict[str, Any]) -> None:
    """Undo `finish`, in its transaction, for a step that could not read its inputs."""
    _lose(connection, claim.job.id, claim.position, error)


def _lose(connection: Connection, job_id: str, position: int, error: dict[str, Any]) -> None:
    again = update(steps).where(steps.c.job_id == job_id, steps.c.position == position)
    again = again.values(status="queued", losses=steps.c.losses + 1)
    if connection.execute(again.returning(steps.c.losses)).scalar_one() >= MOST_ATTEMPTS:
        end_job(connection, job_id, "failed", error)


def queue_chunks(connection: Connection, job_id: str, count: int) -> None:
    connection.execute(update(jobs).where(jobs.c.id == job_id).values(chunks=count, progress=0))
    rows = [{"job_id": job_id, "position": position, "turn": position} for position in range(1, count + 1)]
    connection.execute(insert(steps).values(status="queued", queued_at=Now()), rows)


def count_chunk_done(connection: Connection, job_id: str) -> None:
    done = jobs.c.chunks_done + 1
    counting = (
        update(jobs)
        .where(jobs.c.id == job_id)
        .values(chunks_done=done, progress=done / (jobs.c.chunks + 1.0))
    )
    job = connection.execute(counting.returning(jobs.c.chunks, jobs.c.chunks_done)).one()
    if job.chunks_done == job.chunks:
        last = {"job_id": job_id, "position": job.chunks + 1, "turn": 1}
        connection.execute(insert(steps).values(**last, status="queued", queued_at=Now()))


def chunk_outputs(connection: Connection, job_id: str) -> list[bytes]:
    query = select(steps.c.output).where(steps.c.job_id == job_id, steps.c.output.is_not(None))
    return list(connection.scalars(query.order_by(steps.c.position)))


def running_steps(connection: Connection) -> list[Row[Any]]:
    columns = (steps.c[name] for name in ("job_id", "position", "attempt", "worker", "pid", "heartbeat_at"))
    silence = (Now() - steps.c.heartbeat_at).label("silent_seconds")
    return list(connection.execute(select(*columns, silence).where(steps.c.status == "running")))


def take_back(connection: Connection, step: Row[Any], error: dict[str, Any]) -> bool:
    """Queue a step whose worker is gone, or fail its job with `error` if that keeps happening."""
    silent = _held(step.job_id, step.position, step.attempt) & (steps.c.heartbeat_at == step.heartbeat_at)
    if not connection.execute(
        select(steps.c.position).where(silent).with_for_update(skip_locked=True)
    ).first():
        return False
    _lose(connection, step.job_id, step.position, error)
    return True


def remove_leftover_steps(connection: Connection) -> None:
    key = (steps.c.job_id, steps.c.position)
    ended = select(*key).join(jobs).where(~is_unfinished).with_for_update(skip_locked=True, of=steps)
    connection.execute(delete(steps).where(tuple_(*key).in_(ended)))
