"""Loads the numerical code before the first job, so that it is as quick as the tenth.

The first time, numba also compiles it. A worker is ready once a default forecast and plan are compiled, and
the rest follows in the background. `python -m worker.warm_up` compiles everything ahead of the first start.
"""

import logging
import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from multiprocessing import get_context
from pathlib import Path
from typing import Any

from domain.control import Control
from domain.demand.request import Loaded
from domain.inventory.inputs.instance import planning_instance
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
_FRESH = [{**each, "shelf_life": 3, "supplier": "farm"} for each in _TERMS]
_SUPPLIER = {"name": "farm", "min_value": 60, "delays": [{"periods": 1, "probability": 0.3}]}
_DEFAULTS: list[dict[str, Any]] = [{"series": _SALES}, {"demand": _UNCERTAIN}]
_OTHERS: list[dict[str, Any]] = [
    {"demand": _UNCERTAIN, "vehicle": _TRUCK},
    {"demand": _UNCERTAIN, "products": _FRESH},
    {"demand": _UNCERTAIN, "products": _FRESH, "suppliers": [_SUPPLIER]},
    {"demand": _SALES, "vehicle": _TRUCK, "method": "exact"},
    {"demand": _SALES, "vehicle": {"cost": 9, "max_weight": 50}, "method": "exact"},
    {"demand": _SALES, "method": "hominv"},
    {"demand": _SALES, "policy": "s_S"},
    {"series": _SALES, "model": "bdlm1"},
    {"series": _SALES, "model": "garma"},
]
LOWEST_PRIORITY = 19

log = logging.getLogger(__name__)


def _validated(request: dict[str, Any]) -> PlanRequest | PolicyRequest:
    kind = PolicyRequest if "policy" in request else PlanRequest
    return kind.model_validate({"products": _TERMS, "horizon": 4, **request})


def _run(request: dict[str, Any]) -> None:
    job = _validated(request)
    if isinstance(job, PolicyRequest):
        make_policies(job, Loaded(), Control())
    else:
        make_plan(job, Loaded(), Control())


def _unfinished() -> Path:
    """A file in the cache that is there from the first compilation until the last."""
    from domain.inventory.simulation.loops import run_pipeline

    return Path(run_pipeline.stats.cache_path or os.devnull, "unfinished")


def warm_up(turn: int = 0) -> None:
    """Processes with different turns begin at different ends, and each finds the other's work cached."""
    from domain.compiled import has_compiled
    from domain.inventory.planners.auto.planner import compile_rollouts

    if turn % 2:
        instance = planning_instance(_validated(_DEFAULTS[-1]), Loaded(), Control())
        compile_rollouts(instance.problem, instance.distribution)
    for request in _DEFAULTS:
        _run(request)
    if has_compiled():
        # With no cache to write to, there is nothing to compile for.
        with suppress(OSError):
            _unfinished().touch()
    if turn == 0 and _unfinished().exists():
        threading.Thread(target=_compile_the_rest, daemon=True).start()


def _compile_the_rest() -> None:
    """In a process of its own, since compiling holds the GIL."""
    if code := subprocess.run([sys.executable, "-P", "-m", __name__, "--for", str(os.getpid())]).returncode:
        log.warning("Compiling in the background ended with %s, so a method's first job may be slow", code)


def _end_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(0)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--for"]:
        os.nice(LOWEST_PRIORITY)
        threading.Thread(target=_end_with, args=[int(sys.argv[2])], daemon=True).start()
        for other in _OTHERS:
            _run(other)
    else:
        with ProcessPoolExecutor(2, get_context("spawn")) as pool:
            list(pool.map(_run, [*_DEFAULTS, *_OTHERS]))
    _unfinished().unlink(missing_ok=True)
