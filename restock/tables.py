"""A plan as text for the terminal."""

from collections import defaultdict
from datetime import date
from typing import Any

from rich import box
from rich.console import Console, Group, JustifyMethod
from rich.table import Table
from rich.text import Text

MOST_ROWS = 60
MOST_WARNINGS = 10


def print_plan(plan: dict[str, Any], console: Console) -> None:
    start = date.fromisoformat(plan["start"])
    now = [order for order in plan["orders"] if order["order_date"] == plan["start"]]
    console.print(
        f"[bold]Order plan: {plan['horizon']} {plan['frequency']}s from {start:%a %d %b %Y}[/bold]\n"
    )
    console.print(_orders_now(now) if now else "Nothing to order now.\n")
    _print_supplier_terms(plan, console)
    if advice := plan["open_order_advice"]:
        console.print(_advice(advice))
    if later := [order for order in plan["orders"] if order["order_date"] != plan["start"]]:
        console.print(_later_orders(later))
    _print_totals(plan["totals"], "with these orders as they stand", console)
    if replanned := plan.get("totals_if_replanned"):
        _print_totals(replanned, f"if you plan again each {plan['frequency']}", console)
    print_warnings(plan["warnings"], console)


def print_warnings(warnings: list[dict[str, Any]], console: Console) -> None:
    for warning in warnings[:MOST_WARNINGS]:
        about = f"{warning['product']}: " if warning["product"] else ""
        console.print(Text.assemble(("Warning: ", "yellow"), about, warning["detail"]))
    if len(warnings) > MOST_WARNINGS:
        console.print(f"... and {len(warnings) - MOST_WARNINGS:,} more warnings.")


def _print_supplier_terms(plan: dict[str, Any], console: Console) -> None:
    bound = [
        each
        for each in plan["supplier_orders"]
        if each["order_date"] == plan["start"] and (each["fee"] or each["min_value"] or each["free_from"])
    ]
    if bound:
        table = _table("Each supplier's order", len(bound))
        table.add_column("Supplier")
        for heading in ("Value", "Minimum", "Fee", "Free from"):
            table.add_column(heading, justify="right")
        for each in bound[:MOST_ROWS]:
            amounts = (each[name] for name in ("value", "min_value", "fee", "free_from"))
            table.add_row(Text(each["supplier"]), *(f"{money:,.2f}" if money else "-" for money in amounts))
        console.print(table)


def _advice(advice: list[dict[str, Any]]) -> Group:
    lines = [
        Text.assemble(
            (each["product"], "bold"),
            f": {_units(each['quantity'])} due {_short(each['arrival_date'])}",
            *(f", {each[name]}" for name in ("supplier", "reference") if each[name]),
            f". {each['detail']}",
        )
        for each in advice[:MOST_ROWS]
    ]
    more = [f"... and {len(advice) - MOST_ROWS:,} more."] * (len(advice) > MOST_ROWS)
    return Group(Text("Open orders to take up", "italic"), *lines, *more, "")


def _table(title: str, rows: int) -> Table:
    caption = f"The first {MOST_ROWS} of {rows:,} rows." if rows > MOST_ROWS else None
    return Table(title=title, caption=caption, box=box.SIMPLE_HEAD, title_justify="left", pad_edge=False)


def _short(day: str) -> str:
    return f"{date.fromisoformat(day):%a %d %b}"


def _units(quantity: float) -> str:
    return f"{quantity:,.3f}".rstrip("0").rstrip(".")


def _label(order: dict[str, Any]) -> Text:
    return Text.assemble(order["product"], (f" {order['name']}" if order.get("name") else "", "dim"))


def _note(order: dict[str, Any]) -> str:
    notes = (
        [f"{_units(order['purchase_quantity'])} x {order['purchase_unit']}"] if order["purchase_unit"] else []
    )
    if top_up := order["top_up"]:
        notes.append("top-up" if top_up >= order["quantity"] else f"{_units(top_up)} to top up")
    return ", ".join(notes)


def _orders_now(orders: list[dict[str, Any]]) -> Group:
    """The reasons stand below the table, where a sum has the room for one line."""
    table, reasons = _table("Order now", len(orders)), []
    notes = ["Note"] if any(map(_note, orders)) else []
    for heading in ("Supplier", "Product", "Units", "Cost", "Arrives", *notes):
        justify: JustifyMethod = "right" if heading in ("Units", "Cost") else "left"
        table.add_column(heading, justify=justify, no_wrap=heading not in ("Product", "Note"))
    for order in sorted(orders, key=lambda each: (each["supplier"] or "", each["product"]))[:MOST_ROWS]:
        figures = [_units(order["quantity"]), f"{order['cost']:,.2f}", _short(order["arrival_date"])]
        table.add_row(
            Text(order["supplier"] or ""), _label(order), *figures, *(Text(_note(order)) for _ in notes)
        )
        reasons.append(Text.assemble((order["product"], "bold"), f": {order['reason']}"))
    return Group(table, Text("Why", "italic"), *reasons, "")


def _later_orders(orders: list[dict[str, Any]]) -> Table:
    days = sorted({order["order_date"] for order in orders})
    units: defaultdict[str, defaultdict[str, float]] = defaultdict(lambda: defaultdict(float))
    for order in orders:
        units[order["product"]][order["order_date"]] += order["quantity"]
    labels = {order["product"]: order for order in orders}
    shown = days[:6]
    more = f" (the first {len(shown)} of {len(days)} dates)" if shown != days else ""
    table = _table(f"Order later{more}", len(units))
    table.add_column("Product")
    for day in shown:
        table.add_column(_short(day), justify="right")
    for product in sorted(units)[:MOST_ROWS]:
        own = units[product]
        table.add_row(_label(labels[product]), *(_units(own[day]) if day in own else "-" for day in shown))
    return table


def _print_totals(totals: dict[str, Any], condition: str, console: Console) -> None:
    profit, served = f"[bold]{totals['profit']:,.2f}[/]", f"[bold]{totals['fill_rate']:.1%}[/]"
    more = (
        f", waste {totals['wasted_value']:,.2f} ({totals['wasted']:,.1f} units)" if totals["wasted"] else ""
    )
    more += f", fees {totals['fees']:,.2f}" if totals["fees"] else ""
    console.print(f"Expected profit {profit}, fill rate {served}{more} {condition}.")
