"""The API's names and messages in a buyer's words."""

import re

NAMES = {
    "on_hand": "stock",
    "on_hand_date": "date of the count",
    "fill_rate": "service target",
    "holding_rate": "yearly holding cost",
    "lead_time_days": "lead time in days",
    "min_order": "smallest order",
    "max_order": "largest order",
    "min_stock": "minimum stock",
    "min_value": "minimum order value",
    "capacity": "storage limit",
    "end_date": "last day on sale",
    "launch_date": "first day on sale",
    "arrival_date": "due date",
}

WARNINGS = {
    "no_stock_count": "Not planned: no stock count",
    "no_terms": "Not planned: no stock count or terms",
    "no_history": "Not planned: no sales yet",
    "nothing_rewards_stock": "Not ordered: no price and no service target",
    "old_sales": "The sales are old, so the plan does not start today",
    "late_sales": "The latest sales are missing, so stock is an estimate",
    "negative_stock": "More was sold than the stock can have held",
    "terms_clash": "Terms that cannot all be kept",
    "no_unit_cost": "Some products have no cost",
    "no_holding_cost": "No holding cost, so orders may be large",
    "not_selling": "In stock and not selling",
    "unprofitable": "Not worth buying at this price",
    "target_missed": "The service target is missed",
    "expired_stock": "Stock that is past its date",
    "season_unconfirmed": "Last year's season may or may not come again",
    "overdue_order": "Waiting for a late delivery",
    "chase": "Open orders to chase",
    "not_needed": "Open orders that are no longer needed",
    "customer_order_short": "A customer's order cannot be served in full",
}

DONE = {
    "accepted": "Accepted. Print or download each order and send it to its supplier.",
    "accepted_before": "That had been accepted already. Nothing was ordered a second time.",
    "dropped": "Accepted with no lines, so nothing was ordered.",
    "saved": "Saved.",
    "counted": "The count is stored.",
    "ordered": "The order is under Deliveries, where you can print it.",
    "received": "Received. The goods count as stock now.",
    "rescheduled": "The due date is changed.",
    "cancelled": "What was still to come is cancelled.",
    "imported": "The file is imported.",
    "removed": "Removed.",
}


def name_of(field: str) -> str:
    return NAMES.get(field, field.replace("_", " "))


def headline_of(code: str) -> str:
    return WARNINGS.get(code) or name_of(code).capitalize()


def plain(message: str) -> str:
    """Field names become words, and what a program posts a buyer enters."""
    message = re.sub(r" to /v1/\S*\w", "", message)
    shares = r"([\d.e-]+) of a `fill_rate` of (\d+(?:\.\d+)?)"
    message = re.sub(
        shares, lambda m: f"{float(m[1]):.1%} against a `fill_rate` of {100 * float(m[2]):g}%", message
    )
    message = re.sub(r", or (?:try another `method`|give `start`)", "", message)
    message = re.sub(r"`([a-z_]+)`", lambda name: name_of(name[1]), message).replace("`", "")
    for word, replacement in {"Post": "Enter", "post": "enter", "posted": "entered"}.items():
        message = re.sub(rf"(?<![\w'\"]){word}(?= )|(?<= ){word}(?=[.,])", replacement, message)
    return message[:1].upper() + message[1:]
