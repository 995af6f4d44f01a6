"""Requests and problems that the inventory tests share."""

import csv
import json
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np
from scipy.stats import poisson

from domain.control import Control
from domain.demand.distribution import row_generator
from domain.demand.request import Loaded
from domain.inventory.evaluations import EvaluationRequest, evaluate
from domain.inventory.inputs.instance import TradeRequest, instance_of
from domain.inventory.plans import PlanRequest, make_plan

ROOT = Path(__file__).parents[3]
STATION = json.loads((ROOT / "tests" / "fixtures" / "gas_station.json").read_text())
MONDAY = date(2024, 1, 1)


def day(index):
    return MONDAY + timedelta(int(index))


def demand(values, product="a", sd=None):
    spread = {} if sd is None else {"sd": [sd] * len(values)}
    return {"product": product, "start": MONDAY, "values": list(values), **spread}


def single(values, sd=None, **terms):
    """One product that costs 1 a period to keep and 10 to lack, unless `terms` say otherwise."""
    product = {"product": "a", "holding_cost": 1, "shortage_cost": 10, **terms}
    return {"demand": [demand(values, sd=sd)], "products": [product]}


def sold(values, product="a"):
    """A history that ends the day before `MONDAY`."""
    return {"product": product, "start": day(-len(values)), "values": list(values)}


def steady(**terms):
    """One product that has sold about 10 a day for 200 days, and is cheap to keep."""
    product = {"product": "a", "price": 4, "unit_cost": 2, "holding_cost": 0.004, **terms}
    return {"series": [sold(np.random.default_rng(0).poisson(10, 200).tolist())], "products": [product]}


def plan(request, loaded=None, **fields):
    return make_plan(PlanRequest(**{**request, **fields}), loaded or Loaded(), Control())


def evaluation(request, loaded=None, **fields):
    return evaluate(EvaluationRequest(**{**request, **fields}), loaded or Loaded(), Control())


def instance(request):
    return instance_of(TradeRequest(**request), Loaded(), Control())


def ordered(result, product="a"):
    """Quantities by period of the order."""
    return {
        result.dates.index(order.order_date): order.quantity
        for order in result.orders
        if order.product == product
    }


def codes(result):
    return {(notice.code, notice.product) for notice in result.warnings}


def with_poisson_demand(request):
    """The request's problem, and Poisson demand with its values as the means."""
    found = instance(request)
    mean = found.distribution.mean

    def sample(rows, count, seed):
        shape = (mean.shape[1], count)
        return np.array(
            [row_generator(seed, row).poisson(mean[row, :, None], shape) for row in rows], dtype=float
        )

    return found.problem, replace(
        found.distribution, sample=sample, sd=None, whole=np.ones(len(mean), dtype=bool)
    )


def best_s_S(rate, order_cost, shortage_cost):
    """The cost a period, s and S of the best policy for Poisson demand, backorders and a holding cost of 1.

    By renewal: a cycle spends m(j) periods at S − j, where m(j) = [j = 0] + Σ P(demand = k) m(j − k).
    """
    units = np.arange(100)
    chances, visits = poisson.pmf(units, rate), np.zeros(100)
    for j in units:
        visits[j] = ((j == 0) + chances[1 : j + 1] @ visits[:j][::-1]) / (1 - chances[0])
    left = units[:, None] - units
    costs = (np.maximum(left, 0) + shortage_cost * np.maximum(-left, 0)) @ chances
    return min(
        ((order_cost + visits[: top - s] @ costs[top:s:-1]) / visits[: top - s].sum(), s, top)
        for top in range(1, 80)
        for s in range(top)
    )


def restaurant(days, products=("chicken", "lamb", "steak")):
    with (ROOT / "restock" / "example" / "restaurant.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))[:days]
    return [
        {
            "product": name,
            "start": rows[0]["date"],
            "values": [float(row[name]) if row[name] else None for row in rows],
        }
        for name in products
    ]


def random_trade(seed, spread=0.0):
    """A small site on which each term is present by chance."""
    draw = np.random.default_rng(seed)
    horizon = int(draw.integers(1, 13))

    def maybe(terms, chance=0.35):
        return {name: value for name, value in terms.items() if draw.random() < chance}

    def costs(low, high):
        return draw.uniform(low, high, horizon).round(2).tolist() if draw.random() < 0.3 else (low + high) / 2

    demands, products = [], []
    for name in "abc"[: draw.integers(1, 4)]:
        values = draw.uniform(0, 20, horizon).round(draw.integers(0, 2)) * (draw.random(horizon) < 0.85)
        demands.append(demand(values.tolist(), name, spread or None))
        due = [{"arrival_date": day(draw.integers(0, horizon + 2)), "quantity": int(draw.integers(1, 15))}]
        optional = {
            "shortage_cost": costs(0.5, 3),
            "order_cost": costs(1, 20),
            "stock_value": 1,
            "on_hand": int(draw.integers(0, 30)),
            "open_orders": due,
            "lead_time": int(draw.integers(0, 4)),
            "order_days": ["monday", "tuesday", "friday"],
            "delivery_days": ["monday", "wednesday", "thursday", "saturday"],
            "capacity": int(draw.integers(20, 60)),
            "min_order": int(draw.integers(1, 12)),
            "max_order": int(draw.integers(16, 40)),
            "pack_size": float(draw.choice([0.1, 1, 4, 5])),
            "final_stock": int(draw.integers(1, 10)),
            "fill_rate": float(draw.choice([0.5, 0.9, 1])),
            "unmet": "backorder",
            "supplier": "s",
        }
        basic = {
            "product": name,
            "price": costs(6, 9),
            "unit_cost": costs(2, 4),
            "holding_cost": costs(0.05, 0.5),
        }
        products.append({**basic, **maybe(optional)})
    vehicles = [{"capacity": 30}, {"compartments": 3, "compartment_capacity": 12}]
    first, second = ({"cost": 15, **vehicles[draw.integers(2)], **maybe({"max_per_period": 1})} for _ in "12")
    shared = {"vehicle": first, "budget": costs(40, 120), "suppliers": [{"name": "s", "vehicle": second}]}
    return {"demand": demands, "products": products, **maybe(shared, 0.5)}
