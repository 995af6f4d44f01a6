"""Two evaluations against the same past sales and opening stock: a replay, and what was really ordered."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from typing import Any

from sqlalchemy import Connection

from domain.buying.overview import PlanSummary
from domain.demand.periods import Frequency, Timeline
from domain.errors import Conflict
from models.comparisons import first_received_order, sold_between
from models.open_orders import list_open_orders, receipts_since
from models.overviews import ProductQuery, list_health
from models.products import read_terms
from models.sites import Site
from models.waste import waste_since

Json = dict[str, Any]
MOST_PERIODS: dict[Frequency, int] = {"day": 56, "week": 13, "month": 6}
FEWEST_PERIODS: dict[Frequency, int] = {"day": 7, "week": 2, "month": 2}
MOST_PRODUCTS = 200


def comparison_requests(connection: Connection, site: Site, plan: PlanSummary) -> tuple[Json, Json]:
    """The replay and the real orders, for the best sellers and the periods before the current plan."""
    line, began = Timeline(plan.frequency, plan.start, 0), first_received_order(connection, site)
    periods = min(-line.index_of(began or plan.start), MOST_PERIODS[plan.frequency])
    if periods < (fewest := FEWEST_PERIODS[plan.frequency]):
        raise Conflict(
            f"A comparison needs {fewest} {plan.frequency}s of real purchases before the current plan. "
            "Record orders with their dates, receive them, and try again then."
        )
    start = line.date_at(-periods)
    converted = {code for each in site.settings.conversions for code in (each.product, each.stocked_as)}
    best, _ = list_health(connection, site, ProductQuery(), 0, MOST_PRODUCTS)
    codes = [each.product for each in best if each.planned and each.product not in converted]
    if not codes:
        raise Conflict("A comparison needs products that are stocked in the units in which they are sold.")
    products, orders = _as_things_stood(connection, site, codes, start, plan.start)
    shared = {"site": site.name, "start": str(start), "only": codes, "products": products}
    return (
        {**shared, "replay": {"periods": periods}},
        {**shared, "horizon": periods, "against": "actual", "orders": orders},
    )


def _as_things_stood(
    connection: Connection, site: Site, codes: Sequence[str], start: date, end: date
) -> tuple[list[Json], list[Json]]:
    """Each product's stock and open orders on `start`, and the orders placed from then until `end`."""
    terms = read_terms(connection, site)
    counted = {code: terms[code] for code in codes if "on_hand_date" in terms.get(code, {})}
    received = [
        (row.code, row.date, row.quantity, row.order_date, row.supplier)
        for row in receipts_since(connection, site, start)
    ]
    due = [
        (order.product, order.arrival_date, order.quantity, order.order_date, order.supplier)
        for order in list_open_orders(connection, site, None, ("", ""), None)
    ]
    products: dict[str, Json] = {code: {"product": code, "open_orders": []} for code in codes}
    orders = []
    for code, day, quantity, placed, supplier in (*received, *due):
        line = {"quantity": quantity, "supplier": supplier}
        if code in products and (placed is None or placed < start):
            products[code]["open_orders"].append({"arrival_date": str(day), **line})
        elif code in products and placed and placed < end:
            orders.append({"product": code, "order_date": str(placed), **line})

    # The site rolls an earlier count forward by itself. A later one is rolled back here.
    later: defaultdict[date, set[str]] = defaultdict(set)
    for code, own in counted.items():
        if (day := date.fromisoformat(own["on_hand_date"])) > start:
            later[day].add(code)
    wasted = waste_since(connection, site, start)
    for day, alike in later.items():
        stock = {
            code: counted[code]["on_hand"] + sum(n for when, n in wasted.get(code, {}).items() if when < day)
            for code in alike
        }
        for code, units in sold_between(connection, site, alike, start, day).items():
            stock[code] += units
        for code, came, quantity, *_ in received:
            if code in alike and came < day:
                stock[code] -= quantity
        for code, units in stock.items():
            products[code]["on_hand"] = max(round(units, 9), 0)
    return list(products.values()), orders
