"""A plan's tables. The orders come first, grouped by supplier and date."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import groupby
from typing import Any

from api.exporting.sheet import Json, Sheet, flattened, sheet_of, warnings_sheet

_ORDER_COLUMNS = ("supplier", "order_date", "arrival_date", "product", "quantity", "cost", "reason")
_ACCEPTED_COLUMNS = (
    *("reference", "supplier", "order_date", "arrival_date", "product", "name"),
    *("quantity", "cost", "planned_quantity"),
)
_DATES = ("order_date", "arrival_date", "arithmetic_until")
_STOCK_COLUMNS = ("demand", "stock", "stock_low", "stock_high", "stockout_risk")


def plan_sheets(plan: Json) -> list[Sheet]:
    """Tables: `orders` by supplier and date, `suppliers`, `stock`, `loads`, `totals` and `warnings`.

    An accepted plan's orders are as they were accepted, and the table `accepted` holds only those.
    """

    def place(order: Json) -> tuple[Any, ...]:
        supplier = order["supplier"] or ""
        return not supplier, supplier.casefold(), supplier, order["order_date"], order["product"]

    orders = sorted(plan["orders"], key=place)

    named = ("name",) if any(each.get("name") for each in plan["products"]) else ()
    as_accepted = ("reference", "planned_quantity") if "accepted" in plan else ()
    parts: Json = next((order["arithmetic"] for order in orders if order.get("arithmetic")), {})
    # Later columns come last, so that those of earlier releases keep their places.
    order_columns = (*_ORDER_COLUMNS, *named, *as_accepted, *(f"arithmetic_{part}" for part in parts))

    def supplier_rows() -> Iterator[list[Any]]:
        for (supplier, day), group in groupby(orders, lambda order: (order["supplier"], order["order_date"])):
            lines = list(group)
            sums = [round(sum(line[name] for line in lines), 6) for name in ("quantity", "cost")]
            yield [supplier, date.fromisoformat(day), len(lines), *sums]

    def stock_rows() -> Iterator[list[Any]]:
        days = [date.fromisoformat(day) for day in plan["dates"]]
        for each in plan["products"]:
            for figures in zip(days, *(each[name] for name in _STOCK_COLUMNS), strict=True):
                yield [each["product"], *figures, *(each.get(name) for name in named)]

    loads = [{**load, "date": date.fromisoformat(load["date"])} for load in plan["loads"]]
    sheets = [
        Sheet("orders", order_columns, lambda: _order_rows(orders, order_columns), grouped_by=2),
        Sheet(
            "suppliers",
            ("supplier", "order_date", "products", "quantity", "cost"),
            supplier_rows,
            grouped_by=1,
        ),
        Sheet("stock", ("product", "date", *_STOCK_COLUMNS, *named), stock_rows, grouped_by=1),
        sheet_of("loads", loads, ("date", "supplier", "vehicles")),
        Sheet("totals", ("figure", "value"), plan["totals"].items),
        warnings_sheet(plan["warnings"]),
    ]
    if as_accepted:
        placed = [order for order in orders if "reference" in order]
        sheets.append(
            Sheet("accepted", _ACCEPTED_COLUMNS, lambda: _order_rows(placed, _ACCEPTED_COLUMNS), grouped_by=1)
        )
    return sheets


def _order_rows(orders: list[Json], columns: Sequence[str]) -> Iterator[list[Any]]:
    for order in map(flattened, orders):
        order |= {name: date.fromisoformat(order[name]) for name in _DATES if name in order}
        yield [order.get(column) for column in columns]
