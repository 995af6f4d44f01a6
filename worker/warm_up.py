"""Loads the numerical code before the first job, so that it is as quick as the tenth.

The first time, numba also compiles it. A worker is ready once a default forecast and plan are compiled, and
the rest follows in the background. `python -m worker.warm_up` compiles everything ahead of the first start.
"""

import os
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

from domain.control import Control
from domain.demand.request import Loaded
from domain.inventory.plans import PlanRequest, make_plan
from domain.inventory.policies import PolicyRequest, make_policies

_SIZES = {"slow": 0, "fast": 40, "loose": 7.5}
_TERMS = [
    {"product": name, "price": 2, "unit_cost": 1, "holding_cost": 0.1, "order_cost": 3, "lead_time": 1}
    for name in _SIZES
]
_SALES = [
    {"product": name, "start": "2024-01-01", "values": [size + day * 7 % 5 for day in range(60)]}
    for name, size in _SIZES.items()
]
_UNCERTAIN = [{**each, "sd": [1] * 60} for each in _SALES]
_TRUCK = {"cost": 9, "compartments": 2, "compartment_capacity": 50}
_DEFAULTS: list[dict[str, Any]] = [{"series": _SALES}, {"demand": _UNCERTAIN}]
_OTHERS: list[dict[str, Any]] = [
    {"demand": _UNCERTAIN, "vehicle": _TRUCK},
    {"demand": _SALES, "vehicle": _TRUCK, "method": "exact"},
    {"demand": _SALES, "method": "hominv"},
    {"demand": _SALES, "policy": "s_S"},
    {"series": _SALES, "model": "bdlm"},
    {"series": _SALES, "model": "garma"},
]
LOWEST_PRIORITY = 19


def _run(request: dict[str, Any]) -> None:
    request = {**request, "products": _TERMS, "horizon": 4}
    if "policy" in request:
        make_policies(PolicyRequest.model_validate(request), Loaded(), Control())
    else:
        make_plan(PlanRequest.model_validate(request), Loaded(), Control())


def warm_up(turn: int = 0) -> None:
    """Processes with different turns begin at different ends, and each finds the other's work cached."""
    from domain.compiled import has_compiled

    for request in _DEFAULTS[:: -1 if turn % 2 else 1]:
        _run(request)
    if turn == 0 and has_compiled():
        # In a process of its own, since compiling holds the GIL.
        command = [sys.executable, "-P", "-m", __name__, "--background"]
        threading.Thread(target=subprocess.run, args=[command], daemon=True).start()


if __name__ == "__main__":
    if "--background" in sys.argv:
        os.nice(LOWEST_PRIORITY)
        for other in _OTHERS:
            _run(other)
    else:
        with ProcessPoolExecutor(2, get_context("spawn")) as pool:
            list(pool.map(_run, [*_DEFAULTS, *_OTHERS]))
