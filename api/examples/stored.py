"""One made-up bakery, as the bodies of the routes that store data. In this order they run as they stand."""

from typing import Any

SITE = "shop"

BREAD = {"product": "bread", "price": 3, "unit_cost": 1.2, "holding_cost": 0.15, "order_cost": 4}
COFFEE = {"product": "coffee", "price": 9, "unit_cost": 5.5, "holding_cost": 0.03, "order_cost": 6}
TERMS = [
    {**BREAD, "on_hand": 60, "lead_time": 1, "pack_size": 10, "supplier": "Mill Bakery"},
    {**COFFEE, "on_hand": 20, "lead_time": 2, "pack_size": 6, "supplier": "Roastery"},
]
_ORDER = {"reference": "PO-1001", "product": "coffee"}

STORED_EXAMPLES: dict[str, dict[str, Any]] = {
    "put_site": {"frequency": "day", "time_zone": "Europe/Madrid", "country": "ES", "currency": "EUR"},
    "post_sales": {
        "items": [
            {"product": "bread", "date": "2024-01-27", "quantity": 74},
            {"product": "bread", "date": "2024-01-28", "quantity": 46, "in_stock": False},
            {"product": "coffee", "date": "2024-01-27", "quantity": 11},
            {"product": "coffee", "date": "2024-01-28", "quantity": 7},
        ]
    },
    "post_products": {"items": TERMS},
    "post_suppliers": {"items": [{"name": "Roastery", "closed_dates": ["2024-02-13"]}]},
    "post_open_orders": {
        "items": [{**_ORDER, "order_date": "2024-01-26", "arrival_date": "2024-01-29", "quantity": 24}]
    },
    "receive_orders": {"items": [{**_ORDER, "date": "2024-01-29", "quantity": 18}]},
    "post_waste": {"items": [{"product": "bread", "date": "2024-01-27", "quantity": 6, "reason": "stale"}]},
    "post_customer_orders": {
        "items": [{"reference": "SO-31", "product": "bread", "date": "2024-02-03", "quantity": 120}]
    },
    "post_covariates": {
        "items": [
            {"name": "price", "product": "coffee", "date": "2024-01-27", "value": 9},
            {"name": "price", "product": "coffee", "date": "2024-01-28", "value": 7.5},
        ]
    },
    "post_judgements": {
        "items": [{"name": "market day", "product": "bread", "weekdays": ["thursday"], "percent": [20, 30]}]
    },
    # No edits, so that pressing Execute accepts the plan's own quantities.
    "accept_plan": {"items": []},
}
"""By operation id."""

WORKSPACE_EXAMPLES: dict[str, dict[str, Any]] = {
    "edit_draft_lines": {"items": [{"reference": "RS-5F0C2A9BE1-1", "product": "bread", "quantity": 80}]}
}
"""These name what only a plan can give, so they need editing before they run."""
