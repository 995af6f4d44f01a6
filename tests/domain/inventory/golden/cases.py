"""Varied requests for every planning method and policy, and the part of each result that is recorded.

Every search ends on a limit of work (`gap`, `patience`, `paths`), so no result depends on the clock.
After a change that is meant to alter results: python -m tests.domain.inventory.golden.cases
"""

import json
import random
from datetime import date, timedelta
from pathlib import Path

from domain.control import Control
from domain.demand.request import Loaded
from domain.errors import InvalidInput
from domain.inventory.evaluations import EvaluationRequest, evaluate
from domain.inventory.plans import PlanRequest, make_plan
from domain.inventory.policies import PolicyRequest, make_policies

RECORD = Path(__file__).with_name("results.json")
SEEDS = 6
MONDAY = date(2024, 1, 1)
METHODS = {
    "auto": {},
    "exact": {"gap": 0.01},
    "stochastic": {"paths": 40, "scenarios": 8, "gap": 0.05},
    "hominv": {"policies": ["P11", "P12", "P13", "P21", "P22", "P23"], "patience": 4},
    "sominv": {"paths": 4, "percentiles": [50], "patience": 2},
    "wagner_whitin": {},
    "eoq": {},
    "order_up_to": {"review_period": 2},
}
POLICIES = ("order_up_to", "s_S", "r_Q", "eoq")
KINDS = (*(f"plan {name}" for name in METHODS), *(f"policy {name}" for name in POLICIES), "follow", "replay")


def day(offset):
    return str(MONDAY + timedelta(offset))


def site(seed, most_products, history=False):
    """Each term is present by chance. Two sites in three share vehicles or a budget."""
    draw = random.Random(seed)
    count, horizon = draw.randint(1, most_products), draw.randint(4, 9)

    def some(chance, **terms):
        return {name: value for name, value in terms.items() if draw.random() < chance}

    def money(low, high):
        values = [round(draw.uniform(low, high), 2) for _ in range(horizon)]
        return values if draw.random() < 0.25 and not history else values[0]

    def product(code):
        due = [{"arrival_date": day(draw.randrange(horizon + 2)), "quantity": draw.randint(3, 18)}]
        terms = {"product": code, "price": money(6, 9), "unit_cost": money(2, 4)}
        terms |= {"holding_cost": money(0.05, 0.5), "lead_time": draw.randint(0, 2)}
        terms |= some(0.5, order_cost=money(1, 20), on_hand=draw.randint(0, 30), shortage_cost=money(0.5, 3))
        terms |= some(0.3, open_orders=due, unmet="backorder", supplier="own")
        terms |= some(0.3, pack_size=draw.choice([0.5, 1, 4]))
        terms |= some(0.2, capacity=draw.randint(25, 60), stock_value=1, fill_rate=draw.choice([0.8, 0.95]))
        terms |= some(0.2, min_order=draw.randint(2, 12), max_order=draw.randint(16, 40))
        terms |= some(0.1, final_stock=draw.randint(1, 10), order_days=["mon", "tue", "fri"])
        return terms | some(0.1, delivery_days=["mon", "wed", "thu", "sat"])

    def vehicle():
        kind = draw.choice([{"capacity": 15 * count}, {"compartments": 3, "compartment_capacity": 12}])
        return {"cost": draw.randint(5, 30), **kind, **some(0.4, max_per_period=1)}

    def demand(code):
        if history:
            rate = draw.randint(2, 15)
            return {
                "product": code,
                "start": day(-42),
                "values": [draw.randint(0, 2 * rate) for _ in range(42)],
            }
        values = [round(draw.uniform(0, 20), seed % 2) for _ in range(horizon)]
        return {"product": code, "start": day(0), "values": values, "sd": [0.3 * each for each in values]}

    codes = [f"p{index}" for index in range(count)]
    request = {"products": [product(code) for code in codes], "horizon": horizon, "paths": 60, "seed": seed}
    request["series" if history else "demand"] = [demand(code) for code in codes]
    if history:
        request["model"] = "lm"
    if seed % 3:
        request |= some(0.6, vehicle=vehicle(), budget=draw.randint(30, 60) * count)
        request |= some(0.4, suppliers=[{"name": "own", "vehicle": vehicle()}])
    return request


def _run(kind, seed):
    job, _, name = kind.partition(" ")
    if job == "plan":
        most = {"auto": 8, "stochastic": 2, "wagner_whitin": 2}.get(name, 5)
        request = site(seed, most, history=seed % 4 == 3)
        method = {"name": name, **METHODS[name]}
        return make_plan(PlanRequest(**request, method=method, time_limit=1800), Loaded(), Control())
    if job == "policy":
        request = site(seed, 2, history=seed % 4 == 3)
        return make_policies(PolicyRequest(**request, policy=name), Loaded(), Control())
    if job == "follow":
        asked = {**site(seed, 3), "policy": "order_up_to"}
    else:
        replay = {"periods": 5, "compare_with": ["eoq"]}
        asked = {**site(seed, 3, history=True), "replay": replay, "time_limit": 1800}
    return evaluate(EvaluationRequest(**asked), Loaded(), Control())


def summary(kind, seed):
    """A flat dictionary of the figures, orders and warning codes; or the refusal."""
    try:
        result = _run(kind, seed).model_dump(mode="json")
    except InvalidInput as error:
        return {"refusal": error.detail}
    found = {"warnings": " ".join(sorted(f"{each['code']}:{each['product']}" for each in result["warnings"]))}
    found |= {
        f"{each['product']} {each['order_date']}": each["quantity"] for each in result.get("orders", ())
    }
    for part in ("totals", "totals_if_replanned"):
        found |= {
            f"{part} {name}": result[part][name] for name in ("profit", "fill_rate") if result.get(part)
        }
    found |= {f"compared {each['method']}": each["totals"]["profit"] for each in result.get("compared", ())}
    found |= {name: result[name] for name in ("bound", "perfect_information", "cost") if result.get(name)}
    for each in result["products"] if kind.startswith("policy") else ():
        numbers = ("reorder_point", "order_up_to_level", "order_quantity", "fill_rate")
        found |= {f"{each['product']} {name}": each[name] for name in numbers if each[name] is not None}
    return {name: round(value, 5) if isinstance(value, float) else value for name, value in found.items()}


if __name__ == "__main__":
    names = [(kind, seed) for kind in KINDS for seed in range(SEEDS)]
    lines = [f'"{kind} {seed}": {json.dumps(summary(kind, seed))}' for kind, seed in names]
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")
