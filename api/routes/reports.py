"""Pages for people: a report for every result, and the home page that leads to them."""

from datetime import UTC, datetime

from fastapi.responses import HTMLResponse
from pydantic_core import from_json
from sqlalchemy import Connection

from api.accepted_plans import as_accepted
from api.context import JobId, TheCaller, TheService
from api.exporting.kinds import SHEETS
from api.keyless_notice import with_keyless_notice
from api.lists import OneProduct
from api.reports import Served, render_report
from api.reports.history import history_of
from api.reports.pages import CONTENT_POLICY, render_page
from api.routing import new_router
from domain.schema import Code
from models.inputs import posted_request, read_inputs
from models.jobs import get_finished, list_jobs
from models.keys import Caller
from models.products import read_terms
from models.results import Selection, read_result_text
from models.sites import Site, find_site, list_sites
from worker.kinds import KINDS, Kind

router = new_router("Reports", "")

LATEST_JOBS = 20
MOST_SITES = 100


def _page(caller: Caller, html: str) -> HTMLResponse:
    return HTMLResponse(
        html if caller.key_id else with_keyless_notice(html),
        headers={"Content-Security-Policy": f"{CONTENT_POLICY}; frame-ancestors 'self'"},
    )


def _moment(seconds: float, site: Site | None) -> str:
    moment = datetime.fromtimestamp(seconds, (site and site.zone) or UTC)
    return f"{moment.day} {moment:%b %Y, %H:%M %Z}"


@router.get("/", response_class=HTMLResponse, include_in_schema=False)
def get_home(service: TheService, caller: TheCaller, site: Code | None = None) -> HTMLResponse:
    with service.database.read() as connection:
        sites = list_sites(connection, caller.sites, "", MOST_SITES + 1)
        jobs = list_jobs(connection, caller, None, LATEST_JOBS, site=site)
    named = {each.name: each for each in sites}
    return _page(
        caller,
        render_page(
            "home",
            sites=sites[:MOST_SITES],
            more_sites=len(sites) > MOST_SITES,
            chosen=site,
            jobs=jobs,
            kinds=KINDS,
            made={job.id: _moment(job.created_at, named.get(job.site)) for job in jobs},
        ),
    )


def _names(connection: Connection, job_id: str, site: Site | None) -> dict[str, str]:
    """For the results that hold only codes: the request's names, over those that the site has now."""
    stored = read_terms(connection, site) if site else {}
    posted = {each["product"]: each for each in posted_request(connection, job_id).get("products", ())}
    return {code: own["name"] for code, own in (*stored.items(), *posted.items()) if own.get("name")}


def _add_report(kind: Kind) -> None:
    @router.get(
        f"/v1/{kind.name}/{{id}}/report", name=f"get_{kind.singular}_report", response_class=HTMLResponse
    )
    def get_report(
        id: JobId, service: TheService, caller: TheCaller, product: OneProduct = None
    ) -> HTMLResponse:
        """A page to read or print. Open its address in a browser, or find it on the [home page](./)."""
        with service.database.read() as connection:
            job = get_finished(connection, kind.name, id, caller)
            result = from_json(read_result_text(connection, id, Selection(product)))
            if kind.name == "plans":
                result = as_accepted(connection, result)
            site = find_site(connection, job.site) if job.site else None
            charts_sales = kind.name == "forecasts" or (kind.name == "plans" and product)
            inputs = read_inputs(connection, id) if charts_sales else None
            names = {} if kind.name in ("plans", "evaluations") else _names(connection, id, site)
        served = Served(job.site, _moment(job.finished_at, site), kind.name in SHEETS, product)
        currency = site.settings.currency if site else None
        return _page(
            caller,
            render_report(kind.name, result, history_of(inputs) if inputs else None, currency, served, names),
        )


for _kind in KINDS.values():
    _add_report(_kind)
