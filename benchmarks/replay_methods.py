"""Replays every planning method through real sales, planning again each period.

    python benchmarks/replay_methods.py [CASE ...]

Each method's cost is what it earns less than a buyer who serves all demand at no cost but the purchases,
as a ratio to `auto`'s. TIME_LIMIT is the seconds for each plan.
The sales are real and the costs are made up. Cases other than the restaurant's read
the folder in RESTOCK_REFERENCE_DATA.
"""

import csv
import os
import sys
from pathlib import Path
from typing import Any

from domain.control import Control
from domain.demand.request import Loaded
from domain.inventory.assessment.outcome import Totals
from domain.inventory.evaluations import EvaluationRequest, evaluate
from domain.inventory.methods import METHODS

Json = dict[str, Any]
RESTAURANT = Path(__file__).parent.parent / "restock" / "example" / "restaurant.csv"
PRICE, UNIT_COST = 3.0, 2.0
PRICED = {"price": PRICE, "unit_cost": UNIT_COST, "holding_cost": 0.04, "lead_time": 1}
SERVICE = {"holding_cost": 1, "fill_rate": 0.95, "lead_time": 2}
# The last is the order-up-to rule at the interval that the truck's cost calls for.
ALL = [*(name for name in METHODS if name != "auto"), {"name": "order_up_to", "review_period": 4}]
# Wagner and Whitin's model refuses a budget that binds.
UNDER_LIMITS = [name for name in ALL if name != "wagner_whitin"]


def sales(name: str, history: int, every: int = 1, back: int = 0) -> list[Json]:
    """`history` periods that end `back` before the file does, for every so many products."""
    path = (
        RESTAURANT
        if name == "restaurant"
        else Path(os.environ["RESTOCK_REFERENCE_DATA"], "data", f"{name}.csv")
    )
    with path.open(newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    rows = rows[-history - back : len(rows) - back]
    series = [
        {
            "product": product,
            "start": rows[0][0],
            "values": [float(row[i]) if row[i] else None for row in rows],
        }
        for i, product in list(enumerate(header))[1::every]
    ]
    return [each for each in series if any(each["values"][: history // 2]) and each["values"][-1] is not None]


def case(series: list[Json], periods: int, terms: Json, others: list[Any], **fields: Any) -> Json:
    products = []
    for each in series:
        recent = [value or 0 for value in each["values"][-periods - 14 : -periods]]
        on_hand = round(sum(recent) / len(recent) * (terms["lead_time"] + 1))
        products.append({"product": each["product"], "on_hand": on_hand, **terms})
    return {
        "series": series,
        "products": products,
        "replay": {"periods": periods, "compare_with": others},
        **fields,
    }


CASES = {
    "truck": lambda: case(
        sales("restaurant", 400), 56, {**PRICED, "order_cost": 3}, ALL, vehicle={"cost": 30, "capacity": 600}
    ),
    "compartments": lambda: case(
        sales("restaurant", 400),
        56,
        PRICED,
        ALL,
        vehicle={"cost": 30, "compartments": 5, "compartment_capacity": 90},
    ),
    "budget": lambda: case(sales("restaurant", 400), 56, PRICED, UNDER_LIMITS, budget=290),
    "order-costs": lambda: case(sales("restaurant", 400), 56, {**PRICED, "order_cost": 6}, ALL),
    "fill-restaurant": lambda: case(sales("restaurant", 300, back=200), 91, SERVICE, []),
    "fill-bakery": lambda: case(sales("bakery_chain", 180, 3, back=300), 35, SERVICE, []),
    "fill-supermarket": lambda: case(sales("supermarket", 220, 2, back=300), 35, SERVICE, []),
    "fill-weekly": lambda: case(sales("retail_weekly", 157, 8), 26, SERVICE, [], frequency="week"),
    "fill-hospital": lambda: case(sales("hospital", 84, 15), 18, SERVICE, [], frequency="month"),
}


def cost(totals: Totals, demand: float, priced: bool) -> float:
    return (PRICE - UNIT_COST) * demand * priced - totals.profit


def main(names: list[str]) -> None:
    for name in names or CASES:
        request = EvaluationRequest(**CASES[name](), time_limit=float(os.environ.get("TIME_LIMIT", 2)))
        result = evaluate(request, Loaded(), Control())
        demand, priced = sum(sum(each.demand) for each in result.products), bool(request.products[0].price)
        own = cost(result.totals, demand, priced)
        for method, totals in [
            ("auto", result.totals),
            *((each.method, each.totals) for each in result.compared),
        ]:
            lost = cost(totals, demand, priced)
            print(
                f"{name:18}{method:15}cost {lost:9.1f}  ratio {lost / own:.3f}  "
                f"fill rate {totals.reachable_fill_rate:.3f}  trips {totals.vehicles}",
                flush=True,
            )


if __name__ == "__main__":
    main(sys.argv[1:])
