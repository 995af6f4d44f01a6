"""Complete requests for the OpenAPI page. Each takes a few seconds."""

from typing import Any

_SALES = [
    {
        "product": "bread",
        "start": "2024-01-01",
        "values": [
            *(38, 35, 41, 44, 58, 77, 52, 33, 39, 37, 47, 63, 70, 49, 36, 31, 43, 40, 55, 92, 57),
            *(41, 37, 36, 45, 61, 74, 46, 35, 42, 39, 51, 54, 81, 60, 39, 34, 40, 43, 66, 72, 50),
        ],
    }
]
_TERMS = [
    {"product": "bread", "price": 3, "unit_cost": 1.2, "holding_cost": 0.15, "order_cost": 12, "on_hand": 60}
]

SIMULATION_EXAMPLES: dict[str, dict[str, Any]] = {
    "stated": {
        "summary": "Three series with skew t errors",
        "value": {"generator": {"name": "skew_t", "mean": 200, "skew": 10}, "length": 63, "replications": 3},
    },
    "like_mine": {
        "summary": "Series that resemble my sales",
        "value": {"series": _SALES, "replications": 3},
    },
    "orders": {
        "summary": "The risk in my own orders",
        "value": {
            "series": _SALES,
            "horizon": 7,
            "products": _TERMS,
            "orders": [
                {"product": "bread", "order_date": "2024-02-13", "quantity": 120},
                {"product": "bread", "order_date": "2024-02-16", "quantity": 190},
            ],
        },
    },
    "policy": {
        "summary": "A min-max policy over 10,000 demand paths",
        "value": {"series": _SALES, "horizon": 28, "products": _TERMS, "policy": "s_S"},
    },
}

EXPERIMENT_EXAMPLES: dict[str, dict[str, Any]] = {
    "like_mine": {
        "summary": "Forecast study: which model suits data like mine?",
        "value": {
            "study": "forecast",
            "series": _SALES,
            "factors": {"model": ["auto", "seasonal_naive", "brm", "bdlm2"], "horizon": [7, 14]},
            "replications": 100,
        },
    },
    "protocols": {
        "summary": "Forecast study: part of the thesis's comparison, under its protocol and the honest one",
        "value": {
            "preset": "thesis_wins",
            "factors": {"mean": [200], "skew": [50], "protocol": ["honest", "papers"]},
            "replications": 50,
        },
    },
    "policy": {
        "summary": "Policy study: which method earns most, and does opening stock matter?",
        "value": {
            "study": "policy",
            "series": _SALES,
            "products": _TERMS,
            "factors": {"method": ["auto", "order_up_to", "hominv"], "opening_stock": [0, 150]},
            "replications": 200,
        },
    },
    "lot_size": {
        "summary": "Lot-size study: GARMA(1, 1) against the GLM",
        "value": {"study": "lot_size", "factors": {"sd": [10, 20]}, "replications": 12},
    },
}
