from typing import Any

from api.context import SiteName, TheService
from api.lists import Page, ThePaging
from api.routing import new_router
from domain.inventory.inputs.sources import folded
from models.sites import get_site
from worker import site_suppliers
from worker.site_suppliers import SupplierProfile

router = new_router("Open orders")


@router.get("/sites/{site}/suppliers", response_model=Page[SupplierProfile])
def list_suppliers(name: SiteName, service: TheService, paging: ThePaging) -> Any:
    """Each supplier's terms, its promised against its actual lead time, and what plans learn from that."""
    after = paging.after(str, None)
    with service.database.read() as connection:
        found = site_suppliers.list_suppliers(connection, get_site(connection, name))
    later = [each for each in found if after is None or folded(each.name) > after]
    return paging.page(later, lambda each: folded(each.name))
