from datetime import date
from typing import Annotated, Any

from fastapi import Response

from api.context import SiteName, TheService
from api.lists import UP_TO_THE_ROW_LIMIT, OneProduct, Page, ThePaging, TheSpan
from api.routing import new_router
from api.writing import TheSiteWriter
from domain.schema import Frozen
from models import waste
from models.changes import Changes
from models.sites import get_site
from models.waste import WasteEntry

router = new_router("Products and stock")


class WasteEntries(Frozen):
    """Stock that was thrown away."""

    items: Annotated[list[WasteEntry], UP_TO_THE_ROW_LIMIT]
    """One entry for each product, date and reason."""


@router.post("/sites/{site}/waste", response_model=Changes)
def post_waste(body: WasteEntries, writer: TheSiteWriter) -> Response:
    """Record what was thrown away. It comes off the stock, the oldest first, and is not demand."""
    return writer.answer(lambda connection, site: waste.store_waste(connection, site, body.items))


@router.get("/sites/{site}/waste", response_model=Page[WasteEntry])
def list_waste(
    name: SiteName, service: TheService, paging: ThePaging, span: TheSpan, product: OneProduct = None
) -> Any:
    """What was thrown away, by date and product."""
    after = paging.after(tuple[date, str, str], (date.min, "", ""))
    with service.database.read() as connection:
        site = get_site(connection, name)
        found = waste.list_waste(connection, site, product, span, after, paging.to_fetch)
    return paging.page(found, lambda entry: (entry.date, entry.product, entry.reason or ""))
