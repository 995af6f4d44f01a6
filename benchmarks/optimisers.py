"""The planning methods' profit and speed.

python -m benchmarks.optimisers [station] [uncertain] [lot_size] [sites] [terms]

Time limits run on the wall clock, so use a quiet machine. Each row shows the share of a core that it got.
"""

import sys
import time
from dataclasses import dataclass

import numpy as np

from domain.demand.distribution import DemandDistribution
from domain.inventory.contract import Method, Search, Solution
from domain.inventory.ledger import run_ledger
from domain.inventory.planners.exact.method import Exact
from domain.inventory.planners.patterns.method import Hominv, Sominv
from domain.inventory.planners.stochastic.method import Stochastic
from domain.inventory.problem import Problem
from tests.domain.inventory.planners import cases

PUBLISHED = {(4300, 1000, 2150): 85_466_688, (2000, 1000, 2000): 68_198_490}


@dataclass(frozen=True)
class Run:
    solution: Solution
    seconds: float
    core: float

    def __str__(self) -> str:
        gap = self.solution.findings.gap
        proven = "" if gap is None else f"gap {gap:.3%}, "
        return f"{proven}{self.seconds:.2f} s of processor time on {self.core:.0%} of a core"


def run(method: Method, problem: Problem, distribution: DemandDistribution, time_limit: float) -> Run:
    began, wall = time.process_time(), time.perf_counter()
    solution = method.solve(problem, distribution, Search(time_limit))
    seconds = time.process_time() - began
    return Run(solution, seconds, seconds / (time.perf_counter() - wall))


def station() -> None:
    for on_hand, optimum in PUBLISHED.items():
        problem, distribution = cases.station(on_hand)
        for method in (Hominv(), Exact()):
            done = run(method, problem, distribution, 5)
            share = cases.profit(problem, distribution, done.solution.orders) / optimum
            print(f"{on_hand} {method.name}: {share:.4%} of the optimum, {done}")


def uncertain() -> None:
    problem, distribution = cases.station((4300, 1000, 2150), spread=0.2)
    fresh, base = distribution.paths(4_000, seed=99), None
    methods = {
        "exact": Exact(),
        "hominv": Hominv(),
        "sominv, 1,000 paths and 3 percentiles": Sominv(),
        "stochastic": Stochastic(),
        "stochastic, extensive form": Stochastic(form="extensive"),
        "stochastic, Ward centroids": Stochastic(reduction="ward", representative="centroid"),
    }
    for name, method in methods.items():
        done = run(method, problem, distribution, 120 if method.name == "sominv" else 10)
        earned = run_ledger(problem, done.solution.orders, fresh).profit.mean()
        base = base or earned
        print(f"{name}: {earned:,.0f} on fresh paths, {earned / base - 1:+.2%} on exact, {done}")


def lot_size() -> None:
    terms = {"unit_cost": 4, "holding_cost": 0.5, "shortage_cost": 20, "order_cost": 60}
    problem, distribution = cases.case([[100, 120, 90]], [terms], spread=0.3, budget=1_000)
    for method in (Stochastic(), Stochastic(form="extensive")):
        done = run(method, problem, distribution, 10)
        print(f"1 product, 3 periods, {method.form}: {done.solution.findings.scenarios}, {done}")


def mixed_site(count: int, suppliers: int = 1) -> tuple[np.ndarray, list[dict]]:
    """Slow and fast movers over four weeks, with packs, lead times and, for some, every other term."""
    random = np.random.default_rng(0)
    rates = np.exp(random.normal(2, 1.5, count))
    demand, products = rates[:, None] * random.uniform(0.6, 1.4, (count, 28)), []
    for row, rate in enumerate(rates):
        cost = random.uniform(2, 20)
        terms = {"price": 1.4 * cost, "unit_cost": cost, "holding_cost": cost * 0.005}
        terms |= {"order_cost": float(random.choice([0, 10, 30])), "on_hand": rate * random.uniform(0, 4)}
        terms |= {"lead_time": int(random.integers(0, 3)), "pack_size": float(random.choice([1, 1, 6, 12]))}
        rarer = {
            5: ("min_order", 24),
            7: ("capacity", 12 * rate + 30),
            11: ("fill_rate", 0.95),
            13: ("unmet", "backorder"),
        }
        terms |= dict(term for every, term in rarer.items() if row % every == 0)
        products.append(terms | {"supplier": f"s{row % suppliers}"})
    return demand, products


def sites() -> None:
    demand, products = mixed_site(300)
    spending = sum(each["unit_cost"] * row.mean() for each, row in zip(products, demand, strict=True))
    trucks = [
        {"name": f"s{n}", "vehicle": {"cost": 150, "capacity": 1_500, "max_per_period": 1}} for n in range(40)
    ]
    for name, (problem, distribution) in {
        "3,000 products that share nothing": cases.case(*mixed_site(3_000)),
        "300 products, a budget for 70% of demand": cases.case(demand, products, budget=0.7 * spending),
        "50 products on one truck": cases.case(*mixed_site(50), vehicle={"cost": 800, "capacity": 6_000}),
        "600 products, 40 suppliers' trucks": cases.case(*mixed_site(600, 40), suppliers=trucks),
    }.items():
        done = run(Exact(), problem, distribution, 10)
        print(f"{name}: {cases.profit(problem, distribution, done.solution.orders):,.0f}, {done}")


def site_with_terms(count: int, suppliers: int, **trade: object) -> tuple[Problem, DemandDistribution]:
    """`mixed_site` in which half the products perish, a quarter have price breaks and a tenth two sources.
    Each supplier has a minimum of two days' demand, or a fee that is waived from four days' on."""
    demand, products = mixed_site(count, max(suppliers, 1))
    daily = np.zeros(max(suppliers, 1))
    for row, (each, rate) in enumerate(zip(products, demand.mean(axis=1), strict=True)):
        cost = each["unit_cost"]
        daily[row % len(daily)] += rate * cost
        each |= {"weight": 1 + row % 3, "volume": 1 + row % 5, "order_cost": each["order_cost"] / 5}
        if row % 2:
            each |= {"shelf_life": 3 + row % 7, "oldest_first": 0.6 if row % 6 == 1 else 1}
        if row % 4 == 2:
            each["price_breaks"] = [{"from_quantity": round(8 * rate) + 1, "unit_cost": 0.97 * cost}]
        if row % 10 == 4:
            far = {"supplier": "far", "unit_cost": 0.9 * cost, "lead_time": 10}
            each["sources"] = [{"supplier": each.pop("supplier")}, far]
    entries = [
        {"name": f"s{n}"}
        | ({"order_cost": 0.03 * value, "free_from": 4 * value} if n % 2 else {"min_value": 2 * value})
        for n, value in enumerate(daily[:suppliers])
    ]
    if trade.pop("tight", False):
        trade["budget"] = 0.7 * daily.sum()
    return cases.case(demand, products, suppliers=entries, **trade)


def terms() -> None:
    breaks = [{"from_quantity": 400, "unit_cost": 0.72}, {"from_quantity": 800, "unit_cost": 0.68}]
    discount = {
        "price": 4,
        "unit_cost": 0.75,
        "price_breaks": breaks,
        "order_cost": 8,
        "holding_cost": 0.21 / 52,
    }
    truck = {"cost": 300, "max_weight": 9_000, "max_volume": 12_000, "max_per_period": 1}
    for name, (problem, distribution) in {
        "1 product, 96 periods, 2 price breaks": cases.case([[25] * 96], [discount]),
        "5 products, 1 supplier": site_with_terms(5, 1),
        "30 products that share nothing": site_with_terms(30, 0),
        "30 products, 3 suppliers": site_with_terms(30, 3),
        "50 products, 5 suppliers, one truck a day": site_with_terms(50, 5, vehicle=truck),
        "300 products that share nothing": site_with_terms(300, 0),
        "300 products, 20 suppliers": site_with_terms(300, 20),
        "300 products, a budget for 70% of demand": site_with_terms(300, 0, tight=True),
        "300 products, 20 suppliers and that budget": site_with_terms(300, 20, tight=True),
        "3,000 products, 50 suppliers": site_with_terms(3_000, 50),
    }.items():
        done = run(Exact(), problem, distribution, 10)
        print(f"{name}: {cases.profit(problem, distribution, done.solution.orders):,.0f}, {done}", flush=True)


if __name__ == "__main__":
    for part in (station, uncertain, lot_size, sites, terms):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
