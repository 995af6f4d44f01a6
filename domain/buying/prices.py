"""What one order line costs, from a product's terms as they are stored."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from domain.inventory.inputs.sources import folded

Json = dict[str, Any]


def bought_from(terms: Mapping[str, Any], supplier: str | None) -> Json:
    """The product's terms, under those of its source of this name."""
    named = (each for each in terms.get("sources") or () if folded(each["supplier"]) == folded(supplier))
    source = {name: value for name, value in next(named, {}).items() if value is not None}
    if "unit_cost" in source:
        source.setdefault("price_breaks", None)
    if "pack_size" in source or "purchase_unit" in source:
        source = {"pack_size": None, "purchase_unit": None, **source}
    return {**terms, **source}


def value_on(schedule: Any, day: date) -> float | None:
    """One number, or steps by date, of which the earliest also holds before its date."""
    if not isinstance(schedule, list):
        return None if schedule is None else float(schedule)
    if not isinstance(schedule[0], dict):
        return float(schedule[0])
    steps = sorted((str(step["from"]), step["value"]) for step in schedule)
    return float(next((value for first, value in reversed(steps) if first <= str(day)), steps[0][1]))


def unit_cost_of(terms: Mapping[str, Any], quantity: float, day: date) -> float | None:
    """Null if the product has none."""
    usual = value_on(terms.get("unit_cost"), day)
    reached = [
        each["unit_cost"] for each in terms.get("price_breaks") or () if quantity >= each["from_quantity"]
    ]
    return min(reached if usual is None else [usual, *reached], default=None)


def edited_cost(line: Mapping[str, Any], quantity: float, terms: Mapping[str, Any]) -> float:
    """Of a plan's order line with another quantity, which may reach or miss a price break."""
    own = bought_from(terms, line["supplier"])
    if own.get("price_breaks"):
        return quantity * (unit_cost_of(own, quantity, date.fromisoformat(line["order_date"])) or 0)
    return float(line["cost"] * quantity / line["quantity"])
