"""The manager's page: money in stock, spending to come, and how well the plans have done."""

from datetime import date
from typing import get_args

from fastapi import Response

from api.routes.comparisons import comparison_at, create_comparison, get_comparison
from api.routes.jobs import cancel_job
from api.routes.overview import overview_of
from api.workspace.desk import Desk, TheDesk, page_router, writer_for
from domain.errors import Conflict
from models.forecast_scores import list_scores
from models.overviews import ProductConcern, ProductQuery, find_overview, list_health

ROWS_A_LIST = 6

router = page_router()


def _overview(desk: Desk, refusal: Conflict | None = None) -> Response:
    site = desk.site
    with desk.service.database.read() as connection:
        row = find_overview(connection, site)
        lists = {
            concern: list_health(connection, site, ProductQuery(concern=concern), 0, ROWS_A_LIST)[0]
            for concern in get_args(ProductConcern)
        }
        scores = list_scores(connection, site, date.max, ROWS_A_LIST)
        comparison = comparison_at(desk.service, connection, site)
    return desk.show(
        "overview",
        refusal.status if refusal else 200,
        overview=row and overview_of(row, site),
        lists=lists,
        scores=scores,
        comparison=comparison,
        problem=refusal and refusal.detail,
    )


@router.get("/overview")
def get_overview(desk: TheDesk) -> Response:
    return _overview(desk)


@router.post("/comparison")
def compare(desk: TheDesk) -> Response:
    try:
        create_comparison(desk.site.name, desk.request, desk.service, desk.caller, writer_for(desk.request))
    except Conflict as refusal:
        return _overview(desk, refusal)
    return desk.go("overview", "comparison")


@router.post("/comparison/stop")
def stop_comparing(desk: TheDesk) -> Response:
    comparison = get_comparison(desk.site.name, desk.service)
    for each in (comparison.replay, comparison.bought):
        cancel_job(each.job.id, desk.service, desk.caller, writer_for(desk.request))
    return desk.go("overview", "comparison")
