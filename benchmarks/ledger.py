"""The ledger against a plain Python loop, and a plan for a large site.

python -m benchmarks.ledger [PRODUCTS]
"""

import resource
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from domain.control import Control
from domain.demand.request import Loaded
from domain.inventory.inputs.given_orders import GivenOrder, order_array
from domain.inventory.ledger import run_ledger
from domain.inventory.plans import PlanRequest, make_plan
from tests.domain.inventory.plain_ledger import plain_profits
from tests.domain.inventory.trade_cases import STATION, demand, instance

PATHS = 2_000


def seconds(work: Callable[[], Any], repeats: int) -> float:
    """The least processor time of several runs."""
    times = []
    for _ in range(repeats):
        began = time.process_time()
        work()
        times.append(time.process_time() - began)
    return min(times)


def ledger() -> None:
    uncertain = [{**each, "sd": [0.2 * v for v in each["values"]]} for each in STATION["request"]["demand"]]
    found = instance({**STATION["request"], "demand": uncertain})
    published = [GivenOrder(**order) for order in STATION["published"][0]["orders"]]
    run = (found.problem, order_array(published, found.problem, None)[0], found.distribution.paths(PATHS, 0))
    assert np.allclose(run_ledger(*run).profit, plain_profits(*run))
    fast, slow = seconds(lambda: run_ledger(*run).profit, 30), seconds(lambda: plain_profits(*run), 3)
    print(f"ledger {fast * 1e3:.2f} ms, plain loop {slow * 1e3:.0f} ms: {slow / fast:.0f} times faster")


def site(size: int, **shared: Any) -> PlanRequest:
    """Slow and fast sellers, a third of them with an order cost and a third with a fill rate."""
    rates = np.random.default_rng(0).lognormal(1.5, 1, size)
    week = np.resize([0.8, 0.8, 0.9, 1, 1.3, 1.5, 0.7], 14)
    terms = {"price": 3, "unit_cost": 2, "holding_cost": 0.02, "lead_time": 2, "pack_size": 1}
    extra = [{}, {"order_cost": 1}, {"fill_rate": 0.97}]
    return PlanRequest(
        demand=[demand(rate * week, str(i), rate**0.7) for i, rate in enumerate(rates)],
        products=[
            {"product": str(i), "on_hand": round(4 * rate), **terms, **extra[i % 3]}
            for i, rate in enumerate(rates)
        ],
        **shared,
    )


def plans(size: int) -> None:
    cases = {
        "nothing shared": {},
        "a budget": {"budget": 16.5 * size},
        "a truck": {"vehicle": {"cost": size, "capacity": 40 * size}},
    }
    make_plan(site(3), Loaded(), Control())
    for name, shared in cases.items():
        request = site(size, **shared)
        took = seconds(
            lambda request=request: make_plan(request, Loaded(), Control()), 1 if size > 100 else 5
        )
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(f"auto, {size} products, {name}: {took:.3f} s, peak so far {peak:.0f} MB", flush=True)


if __name__ == "__main__":
    ledger()
    plans(int(sys.argv[1]) if sys.argv[1:] else 3)
