from typing import Annotated, Any

from fastapi import Query, Request, Response
from sqlalchemy import Connection

from api.context import JobId, Service, TheCaller, TheService, caller_of, service_of
from api.lists import Page, Paging, ThePaging
from api.routing import new_router
from api.writing import TheWriter, json_response
from domain.schema import Code
from models import jobs
from models.jobs import UNFINISHED, Status
from models.keys import Caller
from worker.job_status import Job
from worker.kinds import KindName

LONGEST_WAIT_SECONDS = 300

router = new_router("Jobs")


Wait = Annotated[
    float,
    Query(
        ge=0,
        allow_inf_nan=False,
        description=f"Seconds to wait for the job to end; at most {LONGEST_WAIT_SECONDS} are used.",
    ),
]
OneSite = Annotated[Code | None, Query(description="Only this site's.")]


def job_response(job: Job, status: int = 200, **headers: str) -> Response:
    polling = {"Retry-After": "1"} if job.status in UNFINISHED else {}
    return json_response(job.model_dump_json(), status, {**polling, **headers})


async def job_after_waiting(service: Service, caller: Caller, job_id: str, seconds: float) -> Job:
    async def look() -> Job:
        row = await service.lookups.job.ask((caller, job_id))
        if row is None:
            raise jobs.no_such_job(job_id)
        return Job.of(row, service.settings.root_path)

    job = await look()
    if not seconds or job.status not in UNFINISHED:
        return job
    await service.watch.wait(job_id, min(seconds, LONGEST_WAIT_SECONDS))
    return await look()


def page_of_jobs(service: Service, caller: Caller, paging: Paging, **equal: str | None) -> dict[str, Any]:
    with service.database.glance() as connection:
        rows = jobs.list_jobs(
            connection, caller, paging.after(tuple[float, str], None), paging.to_fetch, **equal
        )
    page = paging.page(rows, lambda row: (row.created_at, row.id))
    return {**page, "items": [Job.of(row, service.settings.root_path) for row in page["items"]]}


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
async def get_job(id: JobId, request: Request, wait: Wait = 0) -> Response:
    """A job's state. With `wait`, the answer comes as soon as the job ends."""
    return job_response(await job_after_waiting(service_of(request), caller_of(request), id, wait))


@router.post("/jobs/{id}/cancel", response_model=Job)
def cancel_job(id: JobId, service: TheService, caller: TheCaller, writer: TheWriter) -> Response:
    """Stop a job. One that has ended already stays as it is."""

    def cancel(connection: Connection) -> Job:
        jobs.end_job(connection, jobs.get_job(connection, id, caller).id, "cancelled")
        return Job.of(jobs.get_job(connection, id, caller), service.settings.root_path)

    return writer.answer(cancel)
