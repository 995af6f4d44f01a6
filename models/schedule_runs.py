"""The jobs that schedules have started. A run is pruned with its job."""

from typing import Any

from sqlalchemy import Connection, Row, insert, select, update

from models.sql import Now
from models.tables import jobs, schedule_runs, schedules


def record_run(
    connection: Connection, schedule_id: str, job_id: str, due_at: float, skipped: int, waited_for: str | None
) -> None:
    row = {"schedule_id": schedule_id, "due_at": due_at, "skipped": skipped, "waited_for": waited_for}
    connection.execute(insert(schedule_runs).values(job_id=job_id, **row))


def list_runs(connection: Connection, schedule_id: str, before: float | None, limit: int) -> list[Row[Any]]:
    """Newest first, each with its job's columns."""
    query = select(schedule_runs, jobs, Now().label("now")).join(jobs)
    query = query.where(schedule_runs.c.schedule_id == schedule_id)
    if before is not None:
        query = query.where(schedule_runs.c.due_at < before)
    return list(connection.execute(query.order_by(schedule_runs.c.due_at.desc()).limit(limit)))


def last_run(connection: Connection, schedule_id: str) -> Row[Any] | None:
    return next(iter(list_runs(connection, schedule_id, None, 1)), None)


def schedule_of(connection: Connection, job_id: str) -> dict[str, Any]:
    """The present definition of the schedule that started the job. Empty if none did."""
    query = select(schedules.c.definition).join(schedule_runs).where(schedule_runs.c.job_id == job_id)
    return connection.scalar(query) or {}


def record_accepting(connection: Connection, job_id: str, outcome: dict[str, Any]) -> None:
    connection.execute(
        update(schedule_runs).where(schedule_runs.c.job_id == job_id).values(accepting=outcome)
    )
