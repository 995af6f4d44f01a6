"""Open orders by reference, to follow up or to send to a supplier."""

from typing import Annotated

from fastapi import Query, Response

from api.context import SiteName, TheService
from api.exporting.sheet import sheet_of
from api.exporting.writers import as_csv, as_xlsx
from api.lists import Page, ThePaging
from api.routes.exports import MEDIA_TYPES, DecimalMark, FileFormat, attachment
from api.routes.overview import first_of, following
from api.routing import new_router
from domain.schema import Code
from models import purchase_orders
from models.purchase_orders import PurchaseOrder, WholePurchaseOrder
from models.sites import get_site

router = new_router("Open orders")

Reference = Annotated[Code, Query(description="The order's reference.")]
_FILE = {"schema": {"type": "string", "format": "binary"}}


@router.get("/sites/{site}/purchase-orders")
def list_purchase_orders(name: SiteName, service: TheService, paging: ThePaging) -> Page[PurchaseOrder]:
    """One entry for each reference that has lines still to come. Those that are due first come first."""
    with service.database.read() as connection:
        site = get_site(connection, name)
        total, _ = purchase_orders.count_purchase_orders(connection, site)
        found = purchase_orders.list_purchase_orders(connection, site, first_of(paging), paging.limit)
    return Page[PurchaseOrder](items=found, next=following(paging, total))


@router.get("/sites/{site}/purchase-orders/lines")
def get_purchase_order(name: SiteName, service: TheService, reference: Reference) -> WholePurchaseOrder:
    """One order's lines with their names and costs."""
    with service.database.read() as connection:
        return purchase_orders.get_purchase_order(connection, get_site(connection, name), reference)


@router.get(
    "/sites/{site}/purchase-orders/export",
    response_class=Response,
    responses={200: {"description": "The file.", "content": dict.fromkeys(MEDIA_TYPES.values(), _FILE)}},
)
def export_purchase_order(
    name: SiteName,
    service: TheService,
    reference: Reference,
    format: FileFormat = "csv",
    decimal: DecimalMark = "point",
) -> Response:
    """One order as a file for its supplier."""
    order = get_purchase_order(name, service, reference)
    head = order.model_dump(include={"reference", "supplier", "order_date"})
    rows = [head | line.model_dump(exclude={"outstanding"}) for line in order.items]
    filled = {column for row in rows for column, value in row.items() if value is not None}
    sheet = sheet_of("order", ({column: row[column] for column in row if column in filled} for row in rows))
    content = as_xlsx([sheet]) if format == "xlsx" else as_csv(sheet, "," if decimal == "comma" else ".")
    headers = {"Content-Disposition": attachment(f"order-{reference[:60]}.{format}")}
    return Response(content, headers=headers, media_type=MEDIA_TYPES[format])
