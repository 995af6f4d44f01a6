"""A job as users see it, in answers and in events."""

from datetime import UTC, datetime
from types import SimpleNamespace
from typing import Any, Self

from sqlalchemy import Row

from domain.schema import Frozen
from models.jobs import Status
from worker.problems import ProblemDetails


class Job(Frozen):
    """Work that has been accepted. It ends exactly once."""

    id: str
    """Also the id of its result."""
    kind: str
    """The route that made it, such as `plans`."""
    status: Status
    """How far it has come."""
    site: str | None
    """The site whose data it uses."""
    progress: float
    """The share done, from 0 to 1."""
    seconds_left: float | None
    """An estimate from its pace so far, while it runs."""
    result_url: str
    """Where its result is, once it has succeeded."""
    error: ProblemDetails | None
    """Why it failed."""
    created_at: datetime
    """When it was accepted."""
    started_at: datetime | None
    """When a worker first took it."""
    finished_at: datetime | None
    """When it ended."""

    @classmethod
    def of(cls, row: Row[Any] | SimpleNamespace, root_path: str) -> Self:
        has_pace = row.status == "running" and (row.chunks_done or row.progress > 0.05)
        left = (row.now - row.started_at) * (1 - row.progress) / row.progress if has_pace else None
        moments = {name: getattr(row, name) for name in ("created_at", "started_at", "finished_at")}
        return cls(
            id=row.id,
            kind=row.kind,
            status=row.status,
            site=row.site,
            progress=round(row.progress, 4),
            seconds_left=left and round(left, 1),
            result_url=f"{root_path}/v1/{row.kind}/{row.id}",
            error=row.error,
            **{name: moment and datetime.fromtimestamp(moment, UTC) for name, moment in moments.items()},
        )
