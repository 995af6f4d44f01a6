"""A plan with the orders of its first period as they were accepted, for its report and its export."""

from typing import Any

from sqlalchemy import Connection

from domain.buying.overview import references_of
from models.acceptances import read_accepted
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
    orders: list[Json] = []
    dropped: list[Json] = []
    for line in plan["orders"]:
        is_due = line["order_date"] == plan["start"]
        if is_due and (order := placed.get((references[line["supplier"]], line["product"]))):
            orders.append({**_with_quantity(line, order.quantity), "reference": order.reference})
        else:
            is_dropped = is_due and accepted.settles(references[line["supplier"]])
            (dropped if is_dropped else orders).append(line)
    listed = {None, *(each["product"] for each in plan["products"])}
    warnings = [each.model_dump() for each in accepted.warnings if each.product in listed]
    return {
        **plan,
        "orders": orders,
        "accepted": {"complete": accepted.complete, "dropped": dropped, "planned": plan["orders"]},
        "warnings": [*warnings, *plan["warnings"]],
    }


def _with_quantity(line: Json, quantity: float) -> Json:
    planned = line["quantity"]
    if quantity == planned:
        return {**line, "planned_quantity": planned}
    return {
        **line,
        "quantity": quantity,
        "planned_quantity": planned,
        "cost": round(line["cost"] * quantity / planned, 6),
        "reason": f"Changed by the buyer from {planned:.12g}. As planned: {line['reason']}",
    }
