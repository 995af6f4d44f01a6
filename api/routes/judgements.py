from typing import Annotated, Any

from fastapi import Query, Response

from api.context import SiteName, TheService
from api.lists import UP_TO_THE_ROW_LIMIT, Page, ThePaging
from api.routing import new_router
from api.writing import TheSiteWriter
from domain.schema import Code, Frozen
from models import judgements
from models.changes import Changes
from models.judgements import StoredJudgement
from models.sites import get_site, open_existing_site

router = new_router("Covariates and judgements")


class Judgements(Frozen):
    """Standing judgements."""

    items: Annotated[list[StoredJudgement], UP_TO_THE_ROW_LIMIT]
    """The judgements."""


@router.post("/sites/{site}/judgements", response_model=Changes)
def post_judgements(body: Judgements, writer: TheSiteWriter) -> Response:
    """Store what a buyer knows about chosen days, such as "Saturdays +300 to +450"."""
    return writer.answer(lambda connection, site: judgements.store_judgements(connection, site, body.items))


@router.get("/sites/{site}/judgements", response_model=Page[StoredJudgement])
def list_judgements(name: SiteName, service: TheService, paging: ThePaging) -> Any:
    """Stored judgements by reference."""
    after = paging.after(str, "")
    with service.database.read() as connection:
        stored = judgements.read_judgements(connection, get_site(connection, name))
    found = [StoredJudgement(reference=ref, **stored[ref]) for ref in stored if ref > after][
        : paging.to_fetch
    ]
    return paging.page(found, lambda each: each.reference)


@router.delete("/sites/{site}/judgements")
def delete_judgements(
    name: SiteName,
    service: TheService,
    reference: Annotated[
        list[Code] | None, Query(max_length=1_000, description="Only these. By default all.")
    ] = None,
) -> Changes:
    """Remove judgements."""
    with service.database.write() as connection:
        return judgements.delete_judgements(connection, open_existing_site(connection, name), reference)
