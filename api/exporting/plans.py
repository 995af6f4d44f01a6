"""A plan's tables. The orders come first, grouped by supplier and date."""

from collections.abc import Iterator
from datetime import date
from itertools import groupby
from typing import Any

from api.exporting.sheet import Json, Sheet, sheet_of, warnings_sheet

_ORDER_COLUMNS = ("supplier", "order_date", "arrival_date", "product", "quantity", "cost", "reason")
_STOCK_COLUMNS = ("demand", "stock", "stock_low", "stock_high", "stockout_risk")


def plan_sheets(plan: Json) -> list[Sheet]:
    """Tables: `orders` by supplier and date, `suppliers`, `stock`, `loads`, `totals` and `warnings`."""

    def place(order: Json) -> tuple[Any, ...]:
        supplier = order["supplier"] or ""
        return not supplier, supplier.casefold(), supplier, order["order_date"], order["product"]

    orders = sorted(plan["orders"], key=place)

    def order_rows() -> Iterator[list[Any]]:
        for order in orders:
            yield [date.fromisoformat(order[c]) if c.endswith("_date") else order[c] for c in _ORDER_COLUMNS]

    def supplier_rows() -> Iterator[list[Any]]:
        for (supplier, day), group in groupby(orders, lambda order: (order["supplier"], order["order_date"])):
            lines = list(group)
            sums = [round(sum(line[name] for line in lines), 6) for name in ("quantity", "cost")]
            yield [supplier, date.fromisoformat(day), len(lines), *sums]

    def stock_rows() -> Iterator[list[Any]]:
        days = [date.fromisoformat(day) for day in plan["dates"]]
        for each in plan["products"]:
            for figures in zip(days, *(each[name] for name in _STOCK_COLUMNS), strict=True):
                yield [each["product"], *figures]

    loads = [{**load, "date": date.fromisoformat(load["date"])} for load in plan["loads"]]
    return [
        Sheet("orders", _ORDER_COLUMNS, order_rows, grouped_by=2),
        Sheet(
            "suppliers",
            ("supplier", "order_date", "products", "quantity", "cost"),
            supplier_rows,
            grouped_by=1,
        ),
        Sheet("stock", ("product", "date", *_STOCK_COLUMNS), stock_rows, grouped_by=1),
        sheet_of("loads", loads, ("date", "supplier", "vehicles")),
        Sheet("totals", ("figure", "value"), plan["totals"].items),
        warnings_sheet(plan["warnings"]),
    ]
