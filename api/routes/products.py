from typing import Annotated, Any

from fastapi import Response

from api.context import SiteName, TheService
from api.lists import UP_TO_THE_ROW_LIMIT, OneProduct, Page, SomeProducts, ThePaging
from api.routing import new_router
from api.writing import TheSiteWriter
from domain.schema import Frozen
from models import products
from models.changes import Changes
from models.products import StoredProduct
from models.sites import get_site, open_existing_site

router = new_router("Products and stock")


class Products(Frozen):
    """Products' terms and stock."""

    items: Annotated[list[StoredProduct], UP_TO_THE_ROW_LIMIT]
    """One entry for each product."""


@router.post("/sites/{site}/products", response_model=Changes)
def post_products(body: Products, writer: TheSiteWriter) -> Response:
    """Store terms and stock counts. A field left out keeps its value, and `null` clears it."""
    return writer.answer(lambda connection, site: products.store_products(connection, site, body.items))


@router.get("/sites/{site}/products", response_model=Page[StoredProduct])
def list_products(name: SiteName, service: TheService, paging: ThePaging, product: OneProduct = None) -> Any:
    """Stored terms, and stock as it was counted."""
    with service.database.read() as connection:
        site = get_site(connection, name)
        found = products.list_products(connection, site, product, paging.after(str, ""), paging.to_fetch)
    return paging.page(found, lambda each: each.product)


@router.delete("/sites/{site}/products")
def delete_products(name: SiteName, service: TheService, product: SomeProducts = None) -> Changes:
    """Forget products' terms and stock, so that plans leave them out. Their sales stay."""
    with service.database.write() as connection:
        return products.delete_terms(connection, open_existing_site(connection, name), product)
