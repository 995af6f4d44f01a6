"""One module for each page, or for a list and its entries."""

from api.workspace.pages import (
    deliveries,
    entrance,
    files,
    overview,
    product,
    products,
    settings,
    suppliers,
    today,
)

ROUTERS = [
    each.router
    for each in (entrance, today, deliveries, products, product, suppliers, overview, files, settings)
]
