"""What routes need from the running service and from the request."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Path, Request

from api.lookups import Lookups
from api.waiting import JobWatch
from domain.schema import Code
from models.database import Database
from models.keys import Caller
from models.settings import Settings
from worker.queue import Doorbell
from worker.submission import check_site_access


@dataclass(frozen=True)
class Service:
    settings: Settings
    database: Database
    doorbell: Doorbell
    watch: JobWatch
    lookups: Lookups


def service_of(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


def caller_of(request: Request) -> Caller:
    caller: Caller = request.state.caller
    return caller


async def _service(request: Request) -> Service:
    return service_of(request)


async def _caller(request: Request) -> Caller:
    return caller_of(request)


# FastAPI spends tens of microseconds on each dependency, so the busiest routes call the functions.
TheService = Annotated[Service, Depends(_service)]
TheCaller = Annotated[Caller, Depends(_caller)]


async def _site_name(
    site: Annotated[Code, Path(description="The site's name. Posting to a new one creates it.")],
    request: Request,
) -> str:
    check_site_access(caller_of(request), site)
    return site


SiteName = Annotated[str, Depends(_site_name)]
JobId = Annotated[Code, Path(description="The job's id, which is also its result's.")]
