from datetime import date
from typing import Annotated, Any

from fastapi import Query, Response

from api.context import SiteName, TheService
from api.lists import UP_TO_THE_ROW_LIMIT, OneProduct, Page, ThePaging, TheSpan
from api.routing import new_router
from api.writing import TheSiteWriter
from domain.schema import Code, Frozen
from models import covariates
from models.changes import Changes
from models.covariates import CovariateValue
from models.sites import get_site, open_existing_site

router = new_router("Covariates and judgements")

OneName = Annotated[Code | None, Query(description="Only the covariate of this name.")]


class CovariateValues(Frozen):
    """Values of covariates."""

    items: Annotated[list[CovariateValue], UP_TO_THE_ROW_LIMIT]
    """One entry for each name, product and date."""


@router.post("/sites/{site}/covariates", response_model=Changes)
def post_covariates(body: CovariateValues, writer: TheSiteWriter) -> Response:
    """Store prices, promotions, weather or anything else that moves demand, past and planned."""
    return writer.answer(lambda connection, site: covariates.store_covariates(connection, site, body.items))


@router.get("/sites/{site}/covariates", response_model=Page[CovariateValue])
def list_covariates(
    site: SiteName,
    service: TheService,
    paging: ThePaging,
    span: TheSpan,
    name: OneName = None,
    product: OneProduct = None,
) -> Any:
    """Stored values by name, product and date."""
    after = paging.after(tuple[str, str, date], ("", "", date.min))
    with service.database.read() as connection:
        stored = get_site(connection, site)
        found = covariates.list_covariates(connection, stored, name, product, span, after, paging.to_fetch)
    return paging.page(found, lambda each: (each.name, each.product or "", each.date))


@router.delete("/sites/{site}/covariates")
def delete_covariates(
    site: SiteName, service: TheService, span: TheSpan, name: OneName = None, product: OneProduct = None
) -> Changes:
    """Remove values. With no name, product or dates, all of them go."""
    with service.database.write() as connection:
        return covariates.delete_covariates(
            connection, open_existing_site(connection, site), name, product, span
        )
