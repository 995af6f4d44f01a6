from fastapi import Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from api.context import TheCaller, TheService
from api.metrics import JobMetrics
from api.routing import new_router
from domain.errors import Forbidden, Unavailable
from domain.schema import Frozen
from models.workers import count_present

router = new_router("Operations", prefix="")


class Health(Frozen):
    """The service answers."""

    status: str = "ok"
    """Always `ok`."""


class Readiness(Health):
    """The database, the broker and a worker all answer."""

    workers: int
    """Worker processes that are ready for jobs."""


@router.get("/healthz")
async def get_health() -> Health:
    """Whether this API process is alive. It needs no key."""
    return Health()


@router.get("/readyz")
def get_readiness(service: TheService) -> Readiness:
    """200 once the database, the broker and a worker answer; else 503 naming the one that does not."""
    with service.database.glance() as connection:
        workers = count_present(connection)
    if service.doorbell.unanswered() is None:
        raise Unavailable("The broker does not answer. Jobs are still accepted, and run once it is back.")
    if not workers:
        raise Unavailable("No worker is ready. Jobs are still accepted, and run once one is.")
    return Readiness(workers=workers)


@router.get("/metrics", response_class=PlainTextResponse)
def get_metrics(service: TheService, caller: TheCaller) -> Response:
    """Queue depth, waiting and running times, and failures, for Prometheus."""
    if caller.sites is not None:
        raise Forbidden("Metrics cover every site. Use a key that is not limited to some.")
    with service.database.read() as connection:
        return Response(generate_latest(JobMetrics(connection)), media_type=CONTENT_TYPE_LATEST)
