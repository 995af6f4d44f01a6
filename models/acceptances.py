"""Turning a plan's first orders into open orders, once."""

from collections.abc import Sequence

from sqlalchemy import Connection, insert, select, update

from domain.errors import Conflict
from models.open_orders import OpenOrder, store_open_orders
from models.products import changed_since, product_ids
from models.sites import Site
from models.sql import Now, in_batches
from models.tables import acceptances, job_inputs, open_orders


def accepted_orders(connection: Connection, plan_id: str) -> list[OpenOrder] | None:
    stored = connection.scalar(select(acceptances.c.orders).where(acceptances.c.job_id == plan_id))
    return None if stored is None else [OpenOrder(**order) for order in stored]


def accept_orders(
    connection: Connection, site: Site, plan_id: str, orders: Sequence[OpenOrder], unedited: set[str]
) -> None:
    made_from = select(job_inputs.c.site_id, job_inputs.c.site_revision).where(job_inputs.c.job_id == plan_id)
    site_id, revision = connection.execute(made_from).one()
    if site_id != site.id:
        raise Conflict(f"This plan was not made from the present data of {site.name!r}. Plan again.")
    stale = sorted(changed_since(connection, site, revision) & {order.product for order in orders})
    if stale:
        named = ", ".join(map(repr, stale[:5])) + (f" and {len(stale) - 5} more" if len(stale) > 5 else "")
        raise Conflict(f"The stock or open orders of {named} changed after this plan was made. Plan again.")
    store_open_orders(connection, site, orders)
    ids = product_ids(connection, site)
    references = {order.reference for order in orders}
    for batch in in_batches(ids[product] for product in unedited):
        these = open_orders.c.product_id.in_(batch) & open_orders.c.reference.in_(references)
        connection.execute(update(open_orders).where(these).values(as_planned=True))
    stored = [order.model_dump(mode="json") for order in orders]
    connection.execute(insert(acceptances).values(job_id=plan_id, accepted_at=Now(), orders=stored))
