"""Short ways to a first plan."""

import csv
from collections.abc import Iterator
from datetime import date, timedelta
from importlib.resources import as_file, files

from fastapi import Response
from sqlalchemy import Connection

from api.importing import storing
from api.importing.options import ProductFileOptions
from api.importing.source import tables_in
from api.routing import new_router
from api.writing import TheSiteWriter
from domain.errors import Conflict
from models.changes import Changes
from models.products import StoredProduct, product_ids, read_terms, store_products
from models.sales import SaleLine, store_sales
from models.sites import Site, SiteSettings, get_site, store_settings

router = new_router("Workspace")

EXAMPLE = files("restock") / "example"
EXAMPLE_SETTINGS = {
    "currency": "EUR",
}


def _example_sales(today: date) -> Iterator[SaleLine]:
    """Moved by whole weeks, so that they end yesterday and keep their weekdays."""
    days = list(csv.DictReader((EXAMPLE / "restaurant.csv").read_text("utf-8").splitlines()))
    shift = timedelta(weeks=(today - date.fromisoformat(days[-1]["date"])).days // 7 + 1)
    for row in days:
        if (day := date.fromisoformat(row.pop("date")) + shift) < today:
            yield from ((product, str(day), float(sold), True) for product, sold in row.items() if sold)


@router.post("/sites/{site}/example", response_model=Changes)
def load_example(writer: TheSiteWriter) -> Response:
    """Fill a new site with a real restaurant's sales, moved to end yesterday, and made-up terms and stock."""

    def load(connection: Connection, site: Site) -> Changes:
        if site.revision > 1:
            raise Conflict(f"There is a site {site.name!r} already. Choose another name for the example.")
        store_settings(connection, site, SiteSettings.model_validate(EXAMPLE_SETTINGS))
        options = ProductFileOptions(remember=False)
        with as_file(EXAMPLE / "terms.csv") as path, tables_in(path, options) as tables:
            storing.import_products(connection, site, tables, options)
        with as_file(EXAMPLE / "suppliers.csv") as path, tables_in(path, options) as tables:
            storing.import_suppliers(connection, get_site(connection, site.name), tables, options)
        return store_sales(connection, site, _example_sales(site.today()))

    return writer.answer(load)


@router.post("/sites/{site}/products/zero-uncounted", response_model=Changes)
def zero_uncounted_products(writer: TheSiteWriter) -> Response:
    """Count each product that has no stock count as out of stock today, so that plans take it in."""

    def count(connection: Connection, site: Site) -> Changes:
        terms = read_terms(connection, site)
        sold_only = {
            each.product for each in site.settings.conversions if each.stocked_as not in (None, each.product)
        }
        codes = (code for code in product_ids(connection, site) if code not in sold_only)
        items = [
            StoredProduct(product=code, on_hand=0) for code in codes if "on_hand" not in terms.get(code, {})
        ]
        return store_products(connection, site, items)

    return writer.answer(count)
