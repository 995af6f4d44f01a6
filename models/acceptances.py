"""Which of a plan's first orders have become open orders."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from pydantic_core import from_json, to_json
from sqlalchemy import Connection, select, update

from domain.errors import Conflict
from domain.schema import Notice
from models.open_orders import OpenOrder, store_open_orders
from models.products import changed_since, product_ids
from models.sites import Site
from models.sql import Now, in_batches, insert_into
from models.tables import acceptances, job_inputs, open_orders, products


@dataclass(frozen=True)
class Accepted:
    orders: list[OpenOrder]
    complete: bool
    """False while some suppliers' orders have not been accepted."""
    warnings: Sequence[Notice] = ()
    dropped: Sequence[str] = ()
    """The references that were accepted with no line left."""
    revisions: Sequence[int] = ()
    """The site's revision each time that a part was accepted."""

    def settles(self, reference: str) -> bool:
        return self.complete or reference in self._references

    @cached_property
    def _references(self) -> set[str]:
        return {*self.dropped, *(order.reference for order in self.orders)}


def read_accepted(connection: Connection, plan_id: str) -> Accepted | None:
    row = connection.execute(select(acceptances).where(acceptances.c.job_id == plan_id)).first()
    if row is None:
        return None
    orders = [OpenOrder(**order) for order in from_json(zlib.decompress(row.orders))]
    warnings = [Notice(**each) for each in row.warnings or ()]
    return Accepted(orders, row.complete, warnings, row.dropped or (), row.revisions or ())


def store_accepted(connection: Connection, plan_id: str, accepted: Accepted) -> None:
    values = {
        "accepted_at": Now(),
        "orders": zlib.compress(to_json(accepted.orders)),
        "complete": accepted.complete,
        "warnings": [each.model_dump() for each in accepted.warnings] or None,
        "dropped": list(accepted.dropped) or None,
        "revisions": list(accepted.revisions) or None,
    }
    row = insert_into(connection, acceptances).values(job_id=plan_id, **values)
    connection.execute(row.on_conflict_do_update(index_elements=acceptances.primary_key, set_=values))


def stale_products(connection: Connection, site: Site, plan_id: str, own: Sequence[int] = ()) -> set[str]:
    """Those whose stock or open orders changed after the plan read them, except in its `own` revisions."""
    made_from = select(job_inputs.c.site_id, job_inputs.c.site_revision).where(job_inputs.c.job_id == plan_id)
    site_id, revision = connection.execute(made_from).one()
    if site_id != site.id:
        raise Conflict(f"This plan was not made from the present data of {site.name!r}. Plan again.")
    by_itself = select(products.c.code).where(
        products.c.site_id == site.id, products.c.stock_revision.in_(own)
    )
    return changed_since(connection, site, revision).difference(connection.scalars(by_itself))


def place_orders(connection: Connection, site: Site, orders: Sequence[OpenOrder], unedited: set[str]) -> None:
    store_open_orders(connection, site, orders)
    ids = product_ids(connection, site)
    references = {order.reference for order in orders}
    for batch in in_batches(ids[product] for product in unedited):
        these = open_orders.c.product_id.in_(batch) & open_orders.c.reference.in_(references)
        connection.execute(update(open_orders).where(these).values(as_planned=True))
