from typing import Annotated, Any

from fastapi import Query, Response

from api.context import SiteName, TheService
from api.lists import UP_TO_THE_ROW_LIMIT, OneProduct, Page, ThePaging
from api.routing import new_router
from api.writing import TheSiteWriter
from domain.schema import Frozen
from models import open_orders
from models.changes import Changes
from models.open_orders import OpenOrder, OrdersMode, Receipt
from models.sites import get_site

router = new_router("Open orders")

OpenOrdersMode = Annotated[
    OrdersMode,
    Query(description="`set` adds or updates these orders. `replace` also closes those that are not listed."),
]


class OpenOrders(Frozen):
    """Orders that have been placed."""

    items: Annotated[list[OpenOrder], UP_TO_THE_ROW_LIMIT]
    """One entry for each reference and product."""


class Receipts(Frozen):
    """Deliveries that have come in."""

    items: Annotated[list[Receipt], UP_TO_THE_ROW_LIMIT]
    """One entry for each delivery of a product, or of a whole order."""


@router.post("/sites/{site}/open-orders", response_model=Changes)
def post_open_orders(body: OpenOrders, writer: TheSiteWriter, mode: OpenOrdersMode = "set") -> Response:
    """Store, reschedule or close orders that are on their way."""
    return writer.answer(
        lambda connection, site: open_orders.store_open_orders(connection, site, body.items, mode)
    )


@router.get("/sites/{site}/open-orders", response_model=Page[OpenOrder])
def list_open_orders(
    name: SiteName, service: TheService, paging: ThePaging, product: OneProduct = None
) -> Any:
    """Orders with the quantities that are still to come."""
    after = paging.after(tuple[str, str], ("", ""))
    with service.database.read() as connection:
        found = open_orders.list_open_orders(
            connection, get_site(connection, name), product, after, paging.to_fetch
        )
    return paging.page(found, lambda order: (order.reference, order.product))


@router.post("/sites/{site}/open-orders/receive", response_model=Changes)
def receive_orders(body: Receipts, writer: TheSiteWriter) -> Response:
    """Move deliveries from the open orders into stock. A reference alone receives the whole order."""
    return writer.answer(lambda connection, site: open_orders.receive(connection, site, body.items))
