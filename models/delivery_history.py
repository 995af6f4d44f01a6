"""A site's past deliveries, added up in the database by supplier and due date."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date, timedelta

from sqlalchemy import Connection, func, select

from domain.deliveries.history import Delivery
from domain.inventory.inputs.sources import folded
from models.open_orders import ITS_ORDER
from models.sites import Site
from models.tables import open_orders, products, receipts

REMEMBERED = timedelta(730)

_LINE = open_orders.c
_DUE = func.coalesce(_LINE.promised_date, _LINE.arrival_date)
_SUPPLIER = func.coalesce(_LINE.supplier, products.c.terms["supplier"].as_string())
# A reference that is used again must not take over the receipts of its earlier order.
_ITS_RECEIPTS = ITS_ORDER & (receipts.c.date >= func.coalesce(_LINE.order_date, receipts.c.date))


@dataclass
class DeliveryHistory:
    by_supplier: dict[str, dict[date, Delivery]] = field(default_factory=lambda: defaultdict(dict))
    """Names are folded to lower case, and empty for orders with no supplier."""
    names: dict[str, str] = field(default_factory=dict)
    """How each is written."""


def read_delivery_history(connection: Connection, site: Site, known_before: date) -> DeliveryHistory:
    """What came on `known_before` or later counts as still awaited."""
    history, default = DeliveryHistory(), site.settings.product_defaults
    lead_days = defaultdict(list)

    def delivery(supplier: str | None, ordered: date | None, due: date, amount: float = 0) -> Delivery:
        name = supplier or (default and default.supplier) or ""
        history.names.setdefault(key := folded(name), name)
        if ordered and amount:
            lead_days[key, due].append(((due - ordered).days, amount))
        return history.by_supplier[key].setdefault(due, Delivery(due))

    lines = (
        select(_SUPPLIER.label("supplier"), _LINE.order_date, _DUE.label("due"))
        .select_from(open_orders.join(products))
        .where(products.c.site_id == site.id, _LINE.ordered > 0, known_before - REMEMBERED <= _DUE)
    )
    came = lines.join(receipts, _ITS_RECEIPTS).add_columns(
        receipts.c.date, (receipts.c.quantity / _LINE.ordered).label("amount")
    )
    open_lines = lines.where(_LINE.outstanding > 0).add_columns(
        (_LINE.outstanding / _LINE.ordered).label("amount")
    )
    for query in (came, open_lines):
        *keys, amounts = query.subquery().c
        sums = select(*keys, func.sum(amounts)).group_by(*keys).order_by(*keys)
        for supplier, ordered, due, *day, amount in connection.execute(sums):
            own = delivery(supplier, ordered, due, amount)
            if day and day[0] < known_before:
                own.came.append(((day[0] - due).days, amount))
            else:
                own.waiting += amount
    its = select(receipts).where(_ITS_RECEIPTS).correlate(open_orders)
    short = lines.where(_LINE.undelivered > 0).add_columns(
        _LINE.undelivered,
        its.with_only_columns(func.coalesce(func.sum(receipts.c.quantity), 0)).scalar_subquery(),
        its.with_only_columns(func.max(receipts.c.date)).scalar_subquery(),
    )
    for supplier, ordered, due, undelivered, received, last in connection.execute(short):
        # With no receipt at all, the order was cancelled or its receipt was never posted.
        if (own := delivery(supplier, ordered, due)).came and (last or due) < known_before:
            own.short.append(received / (received + undelivered))
    for (key, due), pairs in lead_days.items():
        mean = sum(days * amount for days, amount in pairs) / sum(amount for _, amount in pairs)
        history.by_supplier[key][due].lead_days = mean
    return history
