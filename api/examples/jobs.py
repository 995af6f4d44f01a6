"""Named requests for each kind of job. The first of a kind holds its own data, so it runs at once."""

from typing import Any

from api.examples.stored import BREAD, COFFEE, SITE, TERMS
from domain.experiments.examples import EXPERIMENT_EXAMPLES, SIMULATION_EXAMPLES

_BREAD_SOLD = [
    *(38, 35, 41, 44, 58, 77, 52, 33, 39, 37, 47, 63, 70, 49),
    *(36, 31, 43, 40, 55, 92, 57, 41, 37, 36, 45, 61, 74, 46),
]
_COFFEE_SOLD = [6, 4, 7, 5, 9, 12, 8, 5, 6, 4, 8, 10, 13, 6, 7, 3, None, 6, 8, 14, 9, 4, 7, 6, 5, 11, 11, 7]
_BREAD_SALES = {"product": "bread", "start": "2024-01-01", "values": _BREAD_SOLD}
_SALES: list[dict[str, Any]] = [
    _BREAD_SALES,
    {"product": "coffee", "start": "2024-01-01", "values": _COFFEE_SOLD},
]
_FUEL = {
    "demand": [
        {"product": "diesel", "start": "2024-01-01", "values": [620, 580, 640, 700, 810, 450, 300]},
        {"product": "petrol", "start": "2024-01-01", "values": [410, 390, 420, 460, 590, 640, 520]},
    ],
    "products": [
        {"product": "diesel", "price": 1.6, "unit_cost": 1.4, "holding_cost": 0.01, "on_hand": 900},
        {"product": "petrol", "price": 1.75, "unit_cost": 1.5, "holding_cost": 0.01, "on_hand": 300},
    ],
    "vehicle": {"cost": 90, "compartments": 3, "compartment_capacity": 1000},
}


def _example(summary: str, **request: Any) -> dict[str, Any]:
    return {"summary": summary, "value": request}


def _from_site(**request: Any) -> dict[str, Any]:
    hint = "Store the site's data first, and put its name in `site`."
    return {**_example("From a site's stored data", site=SITE, **request), "description": hint}


EXAMPLES: dict[str, dict[str, Any]] = {
    "forecasts": {
        "inline": _example("Two products, two weeks ahead", horizon=14, series=_SALES),
        "site": _from_site(horizon=14),
        "judgement": _example(
            "With what I know: a fair on Saturday",
            horizon=7,
            judgements=[{"name": "fair", "dates": ["2024-02-03"], "percent": [30, 50]}],
            series=[_BREAD_SALES],
        ),
        "model": _example(
            "A chosen model, with more quantiles and its fit",
            model={"name": "brm", "equation": 6},
            quantiles=[0.05, 0.25, 0.5, 0.75, 0.95],
            include=["fitted"],
            series=[_BREAD_SALES],
        ),
        "groups": _example(
            "Weekly totals of a group",
            frequency="week",
            series_frequency="day",
            horizon=2,
            series=[{**each, "groups": ["breakfast"]} for each in _SALES],
        ),
    },
    "plans": {
        "inline": _example("Two products from two suppliers", horizon=14, products=TERMS, series=_SALES),
        "site": _from_site(horizon=14),
        "trucks": _example("Known demand, on trucks with compartments", method="exact", **_FUEL),
        "limits": _example(
            "With a budget, order days and a service target",
            horizon=14,
            budget=400,
            products=[
                {**BREAD, "on_hand": 60, "fill_rate": 0.98, "capacity": 200},
                {**COFFEE, "on_hand": 20, "order_days": ["monday", "thursday"], "min_order": 12},
            ],
            series=_SALES,
        ),
        "stochastic": _example(
            "What uncertainty costs, and plans for low and high demand",
            method={"name": "stochastic", "percentiles": [10, 90], "value_of_uncertainty": True},
            time_limit=5,
            products=[{**BREAD, "shortage_cost": 1}],
            demand=[{"product": "bread", "start": "2024-01-01", "values": [40, 60, 80], "sd": [8, 10, 15]}],
        ),
    },
    "policies": {
        "inline": _example(
            "Order-up-to levels, and how often to check",
            policy={"name": "order_up_to", "review_period": [1, 2, 7]},
            products=TERMS,
            series=_SALES,
        ),
        "site": _from_site(policy="s_S"),
        "min_max": _example("Minimum and maximum stock", policy="s_S", products=TERMS, series=_SALES),
    },
    "evaluations": {
        "inline": _example(
            "What will my own orders earn?",
            horizon=7,
            orders=[
                {"product": "bread", "order_date": "2024-01-29", "quantity": 120},
                {"product": "bread", "order_date": "2024-02-01", "quantity": 185},
            ],
            products=TERMS[:1],
            series=[_BREAD_SALES],
        ),
        "site": _from_site(replay={"periods": 7, "compare_with": ["order_up_to"]}),
        "replay": _example(
            "What would Restock have earned last week?",
            replay={"periods": 7, "compare_with": ["order_up_to"]},
            products=TERMS,
            series=_SALES,
        ),
    },
    "backtests": {
        "inline": _example("Which model forecasts best?", models=["auto", "lm"], horizon=3, series=_SALES),
        "site": _from_site(models=["auto", "lm"], horizon=7),
        "forecasts": _example(
            "With every forecast made", horizon=3, include=["forecasts"], series=[_BREAD_SALES]
        ),
    },
    "diagnostics": {
        "inline": _example("Patterns, distribution and correlation", model="lm", series=_SALES),
        "site": _from_site(),
    },
    "simulations": {**SIMULATION_EXAMPLES, "site": _from_site(policy="s_S")},
    "experiments": EXPERIMENT_EXAMPLES,
}
