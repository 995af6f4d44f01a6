"""Accepting a job. Whoever commits the transaction then rings the doorbell."""

from sqlalchemy import Connection

from domain.demand.request import HistoryRequest
from domain.errors import Forbidden, InvalidInput, NotFound, TooBusy
from models.jobs import count_waiting, create_job, get_finished
from models.keys import Caller
from models.settings import Settings
from models.sites import get_site
from worker.kinds import Kind
from worker.loading import REFERENCES


def check_site_access(caller: Caller, site: str) -> None:
    if not caller.may_use(site):
        raise Forbidden(f"This key is not for site {site!r}. Use one that is.")


def submit(
    connection: Connection,
    settings: Settings,
    kind: Kind,
    request: HistoryRequest,
    body: bytes,
    caller: Caller,
    request_id: str | None,
) -> str:
    """`body` is the JSON that `request` was validated from. Returns the job's id."""
    site = site_of(connection, request, caller)
    if count_waiting(connection) >= settings.max_waiting_jobs:
        raise TooBusy(
            f"{settings.max_waiting_jobs:,} jobs are waiting, which is the limit (RESTOCK_MAX_WAITING_JOBS). "
            "Try again shortly, or add workers."
        )
    return create_job(connection, kind.name, body, site, caller, request_id)


def site_of(connection: Connection, request: HistoryRequest, caller: Caller) -> str | None:
    """Check what the request refers to. A job belongs to the one site whose data it reveals."""
    sites = {request.site}
    field = "site"
    try:
        if request.site is not None:
            check_site_access(caller, request.site)
            get_site(connection, request.site)
        for field, kind in REFERENCES.items():
            if job_id := getattr(request, field, None):
                sites.add(get_finished(connection, kind, job_id, caller).site)
                if len(sites - {None}) > 1:
                    raise InvalidInput("It was made for another site. Keep to one site.", f"/{field}")
    except NotFound as error:
        raise InvalidInput(error.detail, f"/{field}") from None
    return next(iter(sites - {None}), None)
