"""What Restock would have earned, against what was really bought."""

from datetime import date

from fastapi import Request, Response
from pydantic_core import from_json, to_json
from sqlalchemy import Connection

from api.context import Service, SiteName, TheCaller, TheService
from api.routes.overview import current_plan, overview_of
from api.routing import new_router
from api.writing import TheWriter, json_response
from domain.errors import NotFound
from domain.inventory.assessment.outcome import Totals
from domain.schema import Frozen
from models import comparisons
from models.jobs import get_job
from models.keys import Caller
from models.results import read_head
from models.sites import Site, get_site
from worker.comparisons import comparison_requests
from worker.job_status import Job
from worker.kinds import KINDS
from worker.submission import submit

router = new_router("Workspace")


class ComparedOrders(Frozen):
    """One way of ordering, held against past sales."""

    job: Job
    """Its evaluation."""
    start: date | None = None
    """Once that has succeeded: the first period."""
    horizon: int | None = None
    """How many periods it covers."""
    totals: Totals | None = None
    """What it earned."""


class PurchaseComparison(Frozen):
    """Both begin with the same stock and open orders, meet the same sales and get the promised lead times.
    Demand that went unserved was never recorded, so no credit is given for serving it."""

    products: int
    """How many products are compared: the best sellers, up to 200."""
    replay: ComparedOrders
    """Planning each period from what was known then, and placing the orders then due."""
    bought: ComparedOrders
    """The orders that were really placed, and have been received or are still open."""


def comparison_at(service: Service, connection: Connection, site: Site) -> PurchaseComparison | None:
    def compared(job_id: str) -> ComparedOrders:
        job = Job.of(get_job(connection, job_id, Caller()), service.settings.root_path)
        head = from_json(read_head(connection, job_id)) if job.status == "succeeded" else {}
        return ComparedOrders(job=job, **{name: head.get(name) for name in ("start", "horizon", "totals")})

    row = comparisons.find_comparison(connection, site)
    if row is None:
        return None
    return PurchaseComparison(
        products=row.products, replay=compared(row.replay_id), bought=compared(row.bought_id)
    )


@router.post("/sites/{site}/comparison", status_code=202, response_model=PurchaseComparison)
def create_comparison(
    name: SiteName, request: Request, service: TheService, caller: TheCaller, writer: TheWriter
) -> Response:
    """Replay up to 8 weeks before the current plan (13 at a weekly site, 6 months at a monthly one), and cost
    the real orders of that time. It takes the place of the site's last comparison."""
    with service.database.read() as connection:
        site = get_site(connection, name)
        bodies = comparison_requests(connection, site, overview_of(current_plan(connection, site), site))
    kind = KINDS["evaluations"]
    checked = [(kind.request.model_validate(body), to_json(body)) for body in bodies]

    def start(connection: Connection) -> str:
        replay_id, bought_id = (
            submit(connection, service.settings, kind, *each, caller, request.state.id) for each in checked
        )
        comparisons.store_comparison(connection, site, replay_id, bought_id, len(bodies[0]["only"]))
        return to_json(comparison_at(service, connection, site)).decode()

    answer = writer.once(start)
    for _ in checked:
        service.doorbell.ring()
    return json_response(answer, 202)


@router.get("/sites/{site}/comparison")
def get_comparison(name: SiteName, service: TheService) -> PurchaseComparison:
    """The site's latest comparison, with its totals once both jobs have succeeded."""
    with service.database.read() as connection:
        comparison = comparison_at(service, connection, get_site(connection, name))
    if comparison is None:
        raise NotFound(f"Site {name!r} has no comparison. Post to this address to make one.")
    return comparison
