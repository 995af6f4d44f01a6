"""Merges a few sales in memory. Making the tables that stage a large load would cost more than the rest."""

from collections.abc import Mapping

from sqlalchemy import Connection, bindparam, select

from models.changes import Changes
from models.products import ensure_products
from models.sites import Site
from models.sql import upsert_tuples
from models.tables import products, sales

Sums = Mapping[tuple[str, int], tuple[float, bool]]
"""Quantity and whether it was in stock, by product and day number."""

_ON_THE_DAYS = (sales.c.product_id == products.c.id) & sales.c.day.in_(bindparam("days"))
_STORED = (
    select(products.c.code, products.c.id, sales.c.day, sales.c.quantity, sales.c.in_stock)
    .outerjoin_from(products, sales, _ON_THE_DAYS)
    .where(products.c.site_id == bindparam("site"), products.c.code.in_(bindparam("codes")))
)


def merge_few(connection: Connection, site: Site, sums: Sums, adding: bool) -> Changes:
    """The site must be held, so that nothing changes between the reading and the writing."""
    codes, days = list(dict.fromkeys(code for code, _ in sums)), list({day for _, day in sums})
    found = connection.execute(_STORED, {"site": site.id, "codes": codes, "days": days}).all()
    ids = {code: number for code, number, *_ in found}
    if len(ids) < len(codes):
        ids = ensure_products(connection, site, codes)
    stored = {(code, day): (quantity, in_stock) for code, _, day, quantity, in_stock in found}
    rows, added = [], 0
    for (code, day), new in sums.items():
        old = stored.get((code, day))
        if old is None:
            added += 1
        elif adding:
            new = (old[0] + new[0], old[1] and new[1])
        if new != old:
            rows.append((ids[code], day, *new))
    upsert_tuples(connection, sales, rows, overwrite=("quantity", "in_stock"))
    return Changes(added=added, changed=len(rows) - added)
