"""A site's current plan as a buyer and a manager see it."""

from datetime import UTC, date, datetime
from typing import Annotated, Any

from fastapi import Query
from pydantic import Field
from pydantic_core import from_json
from sqlalchemy import Connection, Row

from api.context import SiteName, TheService
from api.lists import Page, Paging, ThePaging, cursor_at
from api.routing import new_router
from domain.buying.accuracy import ForecastScore
from domain.buying.overview import PlanSummary
from domain.buying.stock_health import ProductHealth
from domain.errors import NotFound
from domain.schema import Code
from models import forecast_scores, overviews
from models.overviews import ProductConcern, ProductQuery, ProductSort
from models.sites import Site, get_site

router = new_router("Workspace")


class Overview(PlanSummary):
    """A site's current plan: the latest that asked for the whole site with its stored terms."""

    plan_id: str
    """The plan."""
    planned_at: datetime
    """When it was asked for."""
    outdated: bool
    """Whether anything has been stored at the site since, other than by accepting this plan."""


class StockPage(Page[ProductHealth]):
    """One page of a site's products."""

    total: int
    """How many there are on all pages."""


def current_plan(connection: Connection, site: Site) -> Row[Any]:
    row = overviews.find_overview(connection, site)
    if row is None:
        raise NotFound(f"Site {site.name!r} has no current plan. Post its name alone to /v1/plans.")
    return row


def overview_of(row: Row[Any], site: Site) -> Overview:
    return Overview(
        **from_json(row.summary),
        plan_id=row.job_id,
        planned_at=datetime.fromtimestamp(row.asked_at, UTC),
        outdated=site.revision > row.revision,
    )


def first_of(paging: Paging) -> int:
    """For a list whose cursor is a position."""
    first: int = paging.after(Annotated[int, Field(ge=0, le=2**30)], 0)
    return first


def following(paging: Paging, total: int) -> str | None:
    stop = first_of(paging) + paging.limit
    return cursor_at(stop) if stop < total else None


@router.get("/sites/{site}/overview")
def get_overview(name: SiteName, service: TheService) -> Overview:
    """What needs attention, the money in stock, an ABC ranking and the spending to come."""
    with service.database.read() as connection:
        site = get_site(connection, name)
        return overview_of(current_plan(connection, site), site)


@router.get("/sites/{site}/stock")
def list_stock(
    name: SiteName,
    service: TheService,
    paging: ThePaging,
    search: Annotated[
        Code | None, Query(description="Words that the code, name or supplier must have.")
    ] = None,
    sort: Annotated[ProductSort, Query(description="`sales` has the best sellers first.")] = "sales",
    descending: Annotated[bool, Query(description="Turns the order round.")] = False,
    concern: Annotated[
        ProductConcern | None, Query(description="Only the products that have it, the worst first.")
    ] = None,
) -> StockPage:
    """Each product's stock, cover and sales as the current plan found them. Newer products come last."""
    query = ProductQuery(search or "", sort, descending, concern)
    with service.database.read() as connection:
        site = get_site(connection, name)
        found, total = overviews.list_health(
            connection, site, query, first_of(paging), min(paging.limit, 10_000)
        )
    stop = first_of(paging) + len(found)
    return StockPage(items=found, total=total, next=cursor_at(stop) if stop < total else None)


@router.get("/sites/{site}/forecast-scores", response_model=Page[ForecastScore])
def list_forecast_scores(name: SiteName, service: TheService, paging: ThePaging) -> Any:
    """Past plans' forecasts for their first week, or month, against what sold. Newest first.

    A plan is scored by the first plan that is made once those sales are in.
    """
    with service.database.read() as connection:
        site = get_site(connection, name)
        found = forecast_scores.list_scores(connection, site, paging.after(date, date.max), paging.to_fetch)
    return paging.page(found, lambda score: score.start)
