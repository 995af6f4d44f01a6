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
_PURCHASE_UNIT = ("purchase_unit", "purchase_quantity")
_ADVICE_COLUMNS = ("advice", "supplier", "reference", "product", "name", "arrival_date", "quantity", "detail")
_DATES = ("order_date", "arrival_date", "arithmetic_until")
_STOCK_COLUMNS = ("demand", "stock", "stock_low", "stock_high", "stockout_risk")


def plan_sheets(plan: Json) -> list[Sheet]:
    """Tables: `orders` by supplier and date, `suppliers`, `stock`, `loads`, `totals`, `warnings`,
    `expiring` and `open_order_advice`.

    An accepted plan's orders are as they were accepted, and the table `accepted` holds only those.
    """

    def place(order: Json) -> tuple[Any, ...]:
        supplier = order["supplier"] or ""
        return not supplier, supplier.casefold(), supplier, order["order_date"], order["product"]

    orders = sorted(plan["orders"], key=place)

    named = ("name",) if any(each.get("name") for each in plan["products"]) else ()
    as_accepted = ("reference", "planned_quantity") if "accepted" in plan else ()
    parts: Json = next((order["arithmetic"] for order in orders if order.get("arithmetic")), {})
    in_units = _PURCHASE_UNIT if any(order.get("purchase_unit") for order in orders) else ()
    topped_up = ("top_up",) if any(order.get("top_up") for order in orders) else ()
    wholes = {(each["supplier"], each["order_date"]): each for each in plan.get("supplier_orders", ())}
    of_the_whole = [n for n in ("fee", "min_value", "free_from") if any(each[n] for each in wholes.values())]
    # Later columns come last, so that those of earlier releases keep their places.
    order_columns = (*_ORDER_COLUMNS, *named, *as_accepted, *(f"arithmetic_{part}" for part in parts))
    order_columns += (*in_units, *topped_up)

    def supplier_rows() -> Iterator[list[Any]]:
        for (supplier, day), group in groupby(orders, lambda order: (order["supplier"], order["order_date"])):
            lines = list(group)
            sums = [round(sum(line[name] for line in lines), 6) for name in ("quantity", "cost")]
            whole = wholes.get((supplier, day), {})
            yield [supplier, date.fromisoformat(day), len(lines), *sums, *map(whole.get, of_the_whole)]

    def stock_rows() -> Iterator[list[Any]]:
        days = [date.fromisoformat(day) for day in plan["dates"]]
        for each in plan["products"]:
            for figures in zip(days, *(each[name] for name in _STOCK_COLUMNS), strict=True):
                yield [each["product"], *figures, *(each.get(name) for name in named)]

    def expiring_rows() -> Iterator[list[Any]]:
        for each in plan["products"]:
            for day, units in zip(plan["dates"], each.get("expiring") or (), strict=False):
                if round(units, 2):
                    yield [each["product"], each.get("name"), date.fromisoformat(day), round(units, 2)]

    names = {each["product"]: each.get("name") for each in plan["products"]}
    advice = [{**each, "name": names.get(each["product"])} for each in plan.get("open_order_advice", ())]
    loads = [{**load, "date": date.fromisoformat(load["date"])} for load in plan["loads"]]
    sheets = [
        Sheet("orders", order_columns, lambda: _order_rows(orders, order_columns), grouped_by=2),
        Sheet(
            "suppliers",
            ("supplier", "order_date", "products", "quantity", "cost", *of_the_whole),
            supplier_rows,
            grouped_by=1,
        ),
        Sheet("stock", ("product", "date", *_STOCK_COLUMNS, *named), stock_rows, grouped_by=1),
        sheet_of("loads", loads, ("date", "supplier", "vehicles")),
        Sheet("totals", ("figure", "value"), plan["totals"].items),
        warnings_sheet(plan["warnings"]),
        Sheet("expiring", ("product", "name", "date", "quantity"), expiring_rows, grouped_by=1),
        Sheet(
            "open_order_advice", _ADVICE_COLUMNS, lambda: _order_rows(advice, _ADVICE_COLUMNS), grouped_by=1
        ),
    ]
    if as_accepted:
        placed = [order for order in orders if "reference" in order]
        columns = (*_ACCEPTED_COLUMNS, *in_units)
        sheets.append(Sheet("accepted", columns, lambda: _order_rows(placed, columns), grouped_by=1))
    return sheets


def _order_rows(orders: Sequence[Json], columns: Sequence[str]) -> Iterator[list[Any]]:
    for order in map(flattened, orders):
        order |= {name: date.fromisoformat(order[name]) for name in _DATES if name in order}
        yield [order.get(column) for column in columns]
