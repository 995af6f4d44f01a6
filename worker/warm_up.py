"""Loads the numerical code before the first job, so that it is as quick as the tenth.

The first time, numba also compiles it. `python -m worker.warm_up` does that ahead of the first start.
"""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from domain.control import Control
from domain.demand.request import Loaded
from domain.inventory.plans import PlanRequest, make_plan

_SIZES = {"slow": 0, "fast": 40, "loose": 7.5}
_TERMS = [
    {"product": name, "price": 2, "unit_cost": 1, "holding_cost": 0.1, "order_cost": 3, "lead_time": 1}
    for name in _SIZES
]
_SALES = [
    {"product": name, "start": "2024-01-01", "values": [size + day * 7 % 5 for day in range(60)]}
    for name, size in _SIZES.items()
]
_TRUCK = {"cost": 9, "compartments": 2, "compartment_capacity": 50}
_REQUESTS = ({"series": _SALES}, {"demand": _SALES, "vehicle": _TRUCK})


def warm_up(turn: int = 0) -> None:
    """Processes with different turns begin at different ends, and each finds the other's work cached."""
    for request in _REQUESTS[:: -1 if turn % 2 else 1]:
        plan = PlanRequest.model_validate({**request, "products": _TERMS, "horizon": 4})
        make_plan(plan, Loaded(), Control())


if __name__ == "__main__":
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        list(pool.map(warm_up, range(2)))
