"""Products: the list to search, sort and page through."""

from typing import Annotated

from fastapi import Query, Response

from api.routes.overview import overview_of
from api.workspace.desk import PageNumber, Pager, TheDesk, page_router
from models.overviews import ProductConcern, ProductQuery, ProductSort, find_overview, list_health

PRODUCTS_A_PAGE = 40

router = page_router()


@router.get("/products")
def get_products(
    desk: TheDesk,
    search: Annotated[str, Query(max_length=200, pattern=r"^[^\x00]*$")] = "",
    sort: ProductSort = "sales",
    descending: bool = False,
    concern: ProductConcern | None = None,
    page: PageNumber = 1,
) -> Response:
    query = ProductQuery(search.strip(), sort, descending, concern)
    with desk.service.database.read() as connection:
        row = find_overview(connection, desk.site)
        found, total = list_health(
            connection, desk.site, query, (page - 1) * PRODUCTS_A_PAGE, PRODUCTS_A_PAGE
        )
    overview = row and overview_of(row, desk.site)
    return desk.show(
        "products", products=found, query=query, pager=Pager(page, PRODUCTS_A_PAGE, total), overview=overview
    )
