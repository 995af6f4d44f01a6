"""A plan with the orders of its first period as they were accepted, for its report and its export."""

from collections import defaultdict
from collections.abc import Callable
from functools import cache
from typing import Any

from sqlalchemy import Connection

from domain.buying.overview import references_of
from domain.buying.prices import edited_cost
from domain.inventory.inputs.sources import Suppliers, folded
from domain.inventory.ordering.vendors import reaches
from domain.inventory.terms import Supplier
from models.acceptances import read_accepted
from models.inputs import read_inputs
from models.results import read_entries

Json = dict[str, Any]


def as_accepted(connection: Connection, plan: Json) -> Json:
    """An accepted line gains `reference` and `planned_quantity`, and the plan gains `accepted`, with the
    lines that the buyer `dropped` and all those `planned`. Stock, loads and totals do not change."""
    accepted = read_accepted(connection, plan["id"])
    if accepted is None:
        return plan
    placed = {(order.reference, order.product): order for order in accepted.orders}
    # `plan` may be narrowed to one product, and references are numbered over all.
    every = read_entries(connection, plan["id"], "orders")
    references = references_of(plan["id"], [e["supplier"] for e in every if e["order_date"] == plan["start"]])
    request = cache(lambda: read_inputs(connection, plan["id"]).request)
    terms = cache(lambda: {each["product"]: each for each in request().get("products", ())})
    orders: list[Json] = []
    dropped: list[Json] = []
    for line in plan["orders"]:
        is_due = line["order_date"] == plan["start"]
        if is_due and (order := placed.get((references[line["supplier"]], line["product"]))):
            orders.append({**_with_quantity(line, order.quantity, terms), "reference": order.reference})
        else:
            is_dropped = is_due and accepted.settles(references[line["supplier"]])
            (dropped if is_dropped else orders).append(line)
    listed = {None, *(each["product"] for each in plan["products"])}
    warnings = [each.model_dump() for each in accepted.warnings if each.product in listed]
    return {
        **plan,
        "orders": orders,
        "supplier_orders": _supplier_orders(plan, orders, request),
        "accepted": {"complete": accepted.complete, "dropped": dropped, "planned": plan["orders"]},
        "warnings": [*warnings, *plan["warnings"]],
    }


def _with_quantity(line: Json, quantity: float, terms: Callable[[], Json]) -> Json:
    planned = line["quantity"]
    if quantity == planned:
        return {**line, "planned_quantity": planned}
    in_units = line.get("purchase_quantity")
    return {
        **line,
        "quantity": quantity,
        "planned_quantity": planned,
        "purchase_quantity": in_units and round(in_units * quantity / planned, 6),
        "top_up": 0,
        "cost": round(edited_cost(line, quantity, terms().get(line["product"], {})), 6),
        "reason": f"Changed by the buyer from {planned:.12g}. As planned: {line['reason']}",
    }


def _supplier_orders(plan: Json, orders: list[Json], request: Callable[[], Json]) -> list[Json]:
    """Those of the first period follow the lines that are left, and may gain or lose their fee."""
    costs: defaultdict[str, list[float]] = defaultdict(list)
    for order in orders:
        if order["order_date"] == plan["start"]:
            costs[folded(order["supplier"])].append(order["cost"])
    found = []
    for whole in plan.get("supplier_orders", ()):
        if whole["order_date"] != plan["start"]:
            found.append(whole)
        elif own := costs[folded(whole["supplier"])]:
            value, fee, free_from = round(sum(own), 6), whole["fee"], whole["free_from"]
            if free_from and reaches(value, free_from):
                fee = 0
            elif free_from and reaches(whole["value"], free_from):
                entries = Suppliers([Supplier(**each) for each in request().get("suppliers", ())])
                fee = getattr(entries.get(whole["supplier"]), "order_cost", None) or 0
            found.append({**whole, "lines": len(own), "value": value, "fee": fee})
    return found
