from collections.abc import Iterator
from datetime import date, datetime
from functools import cache
from typing import Annotated, Any, NotRequired

from fastapi import Query, Response
from pydantic import Field, with_config
from typing_extensions import TypedDict

from api.context import SiteName, TheService
from api.lists import UP_TO_THE_ROW_LIMIT, OneProduct, Page, Position, SomeProducts, ThePaging, TheSpan
from api.routing import new_router
from api.writing import TheSiteWriter
from domain.errors import InvalidInput
from domain.schema import Code, Frozen, Number
from models import sales
from models.changes import Changes
from models.sales import Mode, SaleLine, Span
from models.sites import Site, get_site, open_existing_site

router = new_router("Sales")

SalesMode = Annotated[
    Mode,
    Query(
        description="`set`: each product's sum for a date replaces the stored one, so a day can be resent. "
        "`add`: it is added, for a day sent in batches. `replace`: everything from `from` to `to` is "
        "replaced, and those days are marked complete."
    ),
]


# A dictionary, not a model: a request may hold a million.
@with_config(Frozen.model_config)
class Sale(TypedDict):
    """What was sold of one product. Rows for the same product and date are summed."""

    product: Code
    """The product's code."""
    date: Annotated[str, Field(max_length=40, examples=["2024-03-13"])]
    """The day as YYYY-MM-DD, or an ISO 8601 timestamp, which lands on the site's own date."""
    quantity: Number
    """Units sold; negative for a return."""
    in_stock: NotRequired[bool]
    """False if it ran out that day, so that demand was at least `quantity`."""


class Sales(Frozen):
    """Rows of sales."""

    items: Annotated[list[Sale], UP_TO_THE_ROW_LIMIT]
    """The rows."""


class DaySales(Frozen):
    """One product's stored sales on one day."""

    product: str
    """The product's code."""
    date: date
    """The site's own date."""
    quantity: float
    """Units sold, net of returns."""
    in_stock: bool
    """False if it ran out that day."""


def _lines(items: list[Sale], site: Site, span: Span) -> Iterator[SaleLine]:
    today, zone = site.today(), site.zone

    @cache
    def day_of(text: str) -> str:
        try:
            day = sales.local_date(datetime.fromisoformat(text), zone)
        except (ValueError, OverflowError):
            raise InvalidInput(
                f"{text!r} is not a date. Write YYYY-MM-DD or an ISO 8601 timestamp."
            ) from None
        sales.check_sale_date(day, today, span)
        return day.isoformat()

    for index, item in enumerate(items):
        try:
            yield item["product"], day_of(item["date"]), item["quantity"], item.get("in_stock", True)
        except InvalidInput as error:
            raise InvalidInput(
                f"Row {index} ({item['product']}): {error.detail}", f"/items/{index}/date"
            ) from None


@router.post("/sites/{site}/sales", response_model=Changes)
def post_sales(body: Sales, writer: TheSiteWriter, span: TheSpan, mode: SalesMode = "set") -> Response:
    """Store sales. After a product's first sale, a day with no row for it is a day with no demand."""
    return writer.answer(
        lambda connection, site: sales.store_sales(
            connection, site, _lines(body.items, site, span), mode, span
        )
    )


@router.get("/sites/{site}/sales", response_model=Page[DaySales])
def list_sales(
    name: SiteName, service: TheService, paging: ThePaging, span: TheSpan, product: OneProduct = None
) -> Any:
    """Stored sales, one row for each product and date."""
    after = paging.after(tuple[str, Position], ("", 0))
    with service.database.read() as connection:
        rows = sales.list_sales(connection, get_site(connection, name), product, span, after, paging.to_fetch)
    found = [
        DaySales(product=code, date=sales.date_of(day), quantity=round(quantity, 9), in_stock=in_stock)
        for code, day, quantity, in_stock in rows
    ]
    return paging.page(found, lambda sale: (sale.product, sales.day_number(sale.date)))


@router.delete("/sites/{site}/sales")
def delete_sales(name: SiteName, service: TheService, span: TheSpan, product: SomeProducts = None) -> Changes:
    """Remove sales. With no product and no dates, all of the site's sales go."""
    with service.database.write() as connection:
        return sales.delete_sales(connection, open_existing_site(connection, name), product, span)
