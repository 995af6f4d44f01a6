from typing import Any

from fastapi import Response
from pydantic import Field

from api.context import SiteName, TheService
from api.lists import Page, ThePaging
from api.routing import new_router
from api.writing import TheSiteWriter
from domain.inventory.inputs.sources import folded
from domain.inventory.terms import Supplier
from domain.schema import Frozen
from models.changes import Changes
from models.sites import MOST_SUPPLIERS, get_site
from models.suppliers import store_suppliers
from worker import site_suppliers
from worker.site_suppliers import SupplierProfile

router = new_router("Open orders")


class SupplierTerms(Frozen):
    """Suppliers' terms."""

    items: list[Supplier] = Field(max_length=MOST_SUPPLIERS)
    """One entry for each supplier."""


@router.post("/sites/{site}/suppliers", response_model=Changes)
def post_suppliers(body: SupplierTerms, writer: TheSiteWriter) -> Response:
    """Add to or change the site's `suppliers`. A field left out keeps its value, and `null` clears it."""
    return writer.answer(lambda connection, site: store_suppliers(connection, site, body.items))


@router.get("/sites/{site}/suppliers", response_model=Page[SupplierProfile])
def list_suppliers(name: SiteName, service: TheService, paging: ThePaging) -> Any:
    """Each supplier's terms, its promised against its actual lead time, and what plans learn from that."""
    after = paging.after(str, None)
    with service.database.read() as connection:
        found = site_suppliers.list_suppliers(connection, get_site(connection, name))
    later = [each for each in found if after is None or folded(each.name) > after]
    return paging.page(later, lambda each: folded(each.name))
