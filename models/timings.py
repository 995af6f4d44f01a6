"""How long jobs waited and ran, and what is waiting now."""

from bisect import bisect_left
from typing import Any

from sqlalchemy import Connection, Row, func, select

from models.sql import Now, insert_into
from models.tables import jobs, timings

# Stored rows hold an index into this, so bounds may only be appended.
BUCKET_SECONDS = (0.05, 0.25, 1, 2, 5, 15, 60, 300, 1800)


def record_timings(connection: Connection, job: Row[Any]) -> None:
    started = job.started_at or job.finished_at
    for measure, seconds in (("waiting", started - job.created_at), ("running", job.finished_at - started)):
        key = {"kind": job.kind, "status": job.status, "measure": measure}
        row = insert_into(connection, timings).values(
            **key, bucket=bisect_left(BUCKET_SECONDS, seconds), jobs=1, seconds=seconds
        )
        added = {"jobs": timings.c.jobs + 1, "seconds": timings.c.seconds + seconds}
        connection.execute(row.on_conflict_do_update(index_elements=timings.primary_key, set_=added))


def read_timings(connection: Connection) -> list[Row[Any]]:
    return list(connection.execute(select(timings)))


def read_backlog(connection: Connection) -> list[Row[Any]]:
    """Rows of `kind`, `status`, `jobs` and the `oldest_seconds` among unfinished jobs."""
    oldest = (Now() - func.min(jobs.c.created_at)).label("oldest_seconds")
    query = select(jobs.c.kind, jobs.c.status, func.count().label("jobs"), oldest)
    query = query.where(jobs.c.status.in_(("queued", "running"))).group_by(jobs.c.kind, jobs.c.status)
    return list(connection.execute(query))
