from datetime import UTC, datetime
from typing import Annotated, Any, Self

from fastapi import Query, Response
from pydantic import AfterValidator, Field
from sqlalchemy import Connection, Row
from starlette.concurrency import run_in_threadpool

from api.context import JobId, Service, TheCaller, TheService
from api.lists import Page, Paging, ThePaging
from api.routing import new_router
from api.writing import TheWriter, json_response
from domain.errors import InvalidInput
from domain.schema import Code, Frozen
from models import jobs
from models.jobs import UNFINISHED, Status
from models.keys import Caller
from worker.kinds import KINDS
from worker.problems import ProblemDetails

LONGEST_WAIT_SECONDS = 300

router = new_router("Jobs")


def _known_kind(name: str) -> str:
    if name not in KINDS:
        raise InvalidInput(f"Use one of {', '.join(KINDS)}.")
    return name


Wait = Annotated[
    float,
    Query(
        ge=0,
        allow_inf_nan=False,
        description=f"Seconds to wait for the job to end; at most {LONGEST_WAIT_SECONDS} are used.",
    ),
]
KindName = Annotated[str, Field(json_schema_extra={"enum": list(KINDS)}), AfterValidator(_known_kind)]
OneSite = Annotated[Code | None, Query(description="Only this site's.")]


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
    def of(cls, row: Row[Any]) -> Self:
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
            result_url=f"/v1/{row.kind}/{row.id}",
            error=row.error,
            **{name: moment and datetime.fromtimestamp(moment, UTC) for name, moment in moments.items()},
        )

    def response(self, status: int = 200, **headers: str) -> Response:
        polling = {"Retry-After": "1"} if self.status in UNFINISHED else {}
        return json_response(self.model_dump_json(), status, {**polling, **headers})


async def job_after_waiting(service: Service, caller: Caller, job_id: str, seconds: float) -> Job:
    def look() -> Job:
        with service.database.glance() as connection:
            return Job.of(jobs.get_job(connection, job_id, caller))

    job = await run_in_threadpool(look)
    if not seconds or job.status not in UNFINISHED:
        return job
    await service.watch.wait(job_id, min(seconds, LONGEST_WAIT_SECONDS))
    return await run_in_threadpool(look)


def page_of_jobs(service: Service, caller: Caller, paging: Paging, **equal: str | None) -> dict[str, Any]:
    with service.database.glance() as connection:
        rows = jobs.list_jobs(
            connection, caller, paging.after(tuple[float, str], None), paging.to_fetch, **equal
        )
    page = paging.page(rows, lambda row: (row.created_at, row.id))
    return {**page, "items": [Job.of(row) for row in page["items"]]}


@router.get("/jobs", response_model=Page[Job])
def list_jobs(
    service: TheService,
    caller: TheCaller,
    paging: ThePaging,
    status: Annotated[Status | None, Query(description="Only jobs in this state.")] = None,
    kind: Annotated[KindName | None, Query(description="Only this kind.")] = None,
    site: OneSite = None,
) -> Any:
    """Jobs, newest first."""
    return page_of_jobs(service, caller, paging, status=status, kind=kind, site=site)


@router.get("/jobs/{id}", response_model=Job)
async def get_job(id: JobId, service: TheService, caller: TheCaller, wait: Wait = 0) -> Response:
    """A job's state. With `wait`, the answer comes as soon as the job ends."""
    return (await job_after_waiting(service, caller, id, wait)).response()


@router.post("/jobs/{id}/cancel", response_model=Job)
def cancel_job(id: JobId, caller: TheCaller, writer: TheWriter) -> Response:
    """Stop a job. One that has ended already stays as it is."""

    def cancel(connection: Connection) -> Job:
        jobs.end_job(connection, jobs.get_job(connection, id, caller).id, "cancelled")
        return Job.of(jobs.get_job(connection, id, caller))

    return writer.answer(cancel)
