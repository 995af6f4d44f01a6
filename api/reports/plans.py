"""The pages of a plan, which opens with what to order now, and of an evaluation."""

from dataclasses import dataclass

from api.reports.charts import Chart
from api.reports.sales import fan_chart, recent_sales
from api.reports.shortlist import Json, grouped
from api.reports.stock import Stock, stocks_of
from domain.demand.panel import Panel

MOST_ORDER_LINES = 200
LEAST_WASTE_SHOWN = 0.5


@dataclass(frozen=True)
class Purchase:
    """One supplier's orders of the first period."""

    supplier: str | None
    orders: list[Json]
    shown: list[Json]
    whole: Json
    """Its entry in `supplier_orders`, if it has one."""

    @property
    def reference(self) -> str | None:
        """That of its open orders, once it has been accepted."""
        return self.orders[0].get("reference")


def plan_view(plan: Json, history: Panel | None) -> Json:
    accepted = plan.get("accepted")
    as_planned = {**plan, "orders": accepted["planned"]} if accepted else plan
    stocks = sorted(stocks_of(as_planned), key=lambda stock: (-stock.risk, -stock.short))
    by_date = grouped(plan["orders"], lambda order: order["order_date"])
    due = by_date.pop(plan["start"], [])
    wholes = {e["supplier"]: e for e in plan.get("supplier_orders", ()) if e["order_date"] == plan["start"]}

    def demand_chart(stock: Stock) -> Chart:
        product = stock.outcome["product"]
        past = recent_sales(history, product, stock.timeline)
        return fan_chart(product, stock.timeline, past, stock.outcome["demand"], {})

    return {
        "stocks": stocks,
        "stock_of": {stock.outcome["product"]: stock for stock in stocks},
        "due": due,
        "accepted": accepted,
        "is_edited": accepted and (accepted["dropped"] or any(_is_edited(order) for order in due)),
        "purchases": _purchases(due, stocks, wholes),
        "expiring": _expiring(stocks),
        "later": dict(sorted(by_date.items())),
        "demand_chart": demand_chart,
    }


def _expiring(stocks: list[Stock]) -> list[Stock]:
    """The most money first."""
    wasting = [each for each in stocks if each.outcome["totals"].get("wasted", 0) >= LEAST_WASTE_SHOWN]
    return sorted(wasting, key=lambda stock: -stock.outcome["totals"]["wasted_value"])


def _is_edited(order: Json) -> bool:
    return bool(order.get("planned_quantity", order["quantity"]) != order["quantity"])


def _purchases(due: list[Json], stocks: list[Stock], wholes: dict[str, Json]) -> list[Purchase]:
    """If the orders are too many, those for the products most at risk are shown."""
    ordered = {order["product"] for order in due}
    urgent = [stock.outcome["product"] for stock in stocks if stock.outcome["product"] in ordered]
    kept = set(urgent[:MOST_ORDER_LINES])
    purchases = [
        Purchase(
            supplier,
            orders,
            [order for order in orders if order["product"] in kept],
            wholes.get(supplier, {}),
        )
        for supplier, orders in grouped(due, lambda order: order["supplier"]).items()
    ]
    return sorted(
        (each for each in purchases if each.shown),
        key=lambda each: (each.supplier is None, (each.supplier or "").casefold()),
    )


def evaluation_view(evaluation: Json, history: Panel | None) -> Json:
    stocks = sorted(stocks_of(evaluation), key=lambda stock: -stock.short)
    return {
        "stocks": stocks,
        "expiring": _expiring(stocks),
        "later": dict(sorted(grouped(evaluation["orders"], lambda order: order["order_date"]).items())),
    }
