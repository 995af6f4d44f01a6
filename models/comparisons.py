"""What a site really bought, and the evaluations that hold it against a replay."""

from collections.abc import Collection
from datetime import date
from typing import Any

from sqlalchemy import Connection, Row, func, select

from models.open_orders import ITS_ORDER
from models.sales import day_number
from models.sites import Site
from models.sql import upsert
from models.tables import comparisons, open_orders, products, receipts, sales


def first_received_order(connection: Connection, site: Site) -> date | None:
    """The earliest date on which an order was placed that has a receipt."""
    query = select(func.min(open_orders.c.order_date)).select_from(
        receipts.join(open_orders, ITS_ORDER).join(products, products.c.id == receipts.c.product_id)
    )
    return connection.scalar(query.where(products.c.site_id == site.id))


def sold_between(
    connection: Connection, site: Site, codes: Collection[str], first: date, end: date
) -> dict[str, float]:
    """Units by product, from `first` to the day before `end`."""
    days = sales.c.day.between(day_number(first), day_number(end) - 1)
    query = select(products.c.code, func.sum(sales.c.quantity)).join_from(
        products, sales, sales.c.product_id == products.c.id
    )
    query = query.where(products.c.site_id == site.id, products.c.code.in_(codes), days)
    return dict(connection.execute(query.group_by(products.c.code)).all())


def store_comparison(connection: Connection, site: Site, replay_id: str, bought_id: str, count: int) -> None:
    row = {"site_id": site.id, "replay_id": replay_id, "bought_id": bought_id, "products": count}
    upsert(connection, comparisons, [row])


def find_comparison(connection: Connection, site: Site) -> Row[Any] | None:
    return connection.execute(select(comparisons).where(comparisons.c.site_id == site.id)).first()
