from typing import Annotated, Any

from fastapi import Response

from api.context import SiteName, TheService
from api.lists import UP_TO_THE_ROW_LIMIT, OneProduct, Page, ThePaging
from api.routes.open_orders import OpenOrdersMode
from api.routing import new_router
from api.writing import TheSiteWriter
from domain.schema import Frozen
from models import customer_orders
from models.changes import Changes
from models.customer_orders import CustomerOrderLine
from models.sites import get_site

router = new_router("Customer orders")


class CustomerOrderLines(Frozen):
    """Sales that are booked and not yet delivered."""

    items: Annotated[list[CustomerOrderLine], UP_TO_THE_ROW_LIMIT]
    """One entry for each reference and product."""


@router.post("/sites/{site}/customer-orders", response_model=Changes)
def post_customer_orders(
    body: CustomerOrderLines, writer: TheSiteWriter, mode: OpenOrdersMode = "set"
) -> Response:
    """Store, reschedule or close booked sales. A period's demand is at least what is booked for it."""
    return writer.answer(
        lambda connection, site: customer_orders.store_customer_orders(connection, site, body.items, mode)
    )


@router.get("/sites/{site}/customer-orders", response_model=Page[CustomerOrderLine])
def list_customer_orders(
    name: SiteName, service: TheService, paging: ThePaging, product: OneProduct = None
) -> Any:
    """Booked sales with the quantities that are still to deliver."""
    after = paging.after(tuple[str, str], ("", ""))
    with service.database.read() as connection:
        found = customer_orders.list_customer_orders(
            connection, get_site(connection, name), product, after, paging.to_fetch
        )
    return paging.page(found, lambda order: (order.reference, order.product))
