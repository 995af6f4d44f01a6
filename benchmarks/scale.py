"""`auto` on large sites through the real service, against statsforecast's AutoETS in the same run.

Run from the repository: python -m benchmarks.scale [--database-url URL --broker-url URL]
One worker process does the work, and AutoETS is timed on a sample in one process, so each has one core.
"""

import argparse
import os
import re
import statistics
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from tests.support.client import TERMS, days_from, inline
from tests.support.processes import Served

DAYS, HORIZON, ETS_SAMPLE, SUPPLIERS = 730, 14, 20, 50
SHELF_LIVES = (3, 5, 7, 14, 30, 90)
DELAYS = [{"periods": 1, "probability": 0.2}, {"periods": 3, "probability": 0.1}]


@dataclass(frozen=True)
class Timed:
    forecast: float
    plan: float
    megabytes: float
    """The most that any one process has held."""
    slow_suppliers: dict[str, tuple[float, float]]
    """By horizon: seconds and megabytes for the plan once a tenth of the lead times are 60 to 100 days."""
    real_terms: tuple[float, float]
    """Seconds and megabytes for the plan with shelf lives, delays and suppliers with minimum values."""


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def made_up_sales(products: int, days: int = DAYS) -> np.ndarray:
    """Counts from slow to fast movers, with weekly and yearly seasons and a drifting level."""
    random, day = np.random.default_rng(0), np.arange(days)
    weekly = (np.array([0.8, 0.8, 0.9, 1, 1.2, 1.4, 0.9]) ** random.uniform(0, 2, (products, 1)))[:, day % 7]
    yearly = 1 + random.uniform(0, 0.3, (products, 1)) * np.sin(2 * np.pi * day / 365)
    level = np.exp(
        random.normal(1.5, 1.3, (products, 1)) + random.normal(0, 0.015, (products, days)).cumsum(axis=1)
    )
    return random.poisson(level * weekly * yearly * random.gamma(10, 0.1, (products, days)))


def ets_seconds_each() -> float:
    from statsforecast.models import AutoETS

    def fit(series: np.ndarray) -> None:
        AutoETS(season_length=7).forecast(series.astype(float), HORIZON, level=[80])

    sample = made_up_sales(ETS_SAMPLE + 1)
    fit(sample[0])
    return seconds(lambda: [fit(series) for series in sample[1:]]) / ETS_SAMPLE


def peak_megabytes(service: Served) -> float:
    statuses = (Path(f"/proc/{process.pid}/status").read_text() for process in service.processes())
    return max(int(re.findall(r"VmHWM:\s+(\d+)", status)[0]) for status in statuses) / 1024


def real_terms(sales: np.ndarray) -> dict[str, list[dict]]:
    """Each supplier's minimum is worth two days of its products' sales."""
    daily = np.bincount(np.arange(len(sales)) % SUPPLIERS, sales[:, -28:].mean(axis=1)) * TERMS["unit_cost"]
    return {
        "suppliers": [
            {"name": f"s{index}", "min_value": round(2 * value), "delays": DELAYS}
            for index, value in enumerate(daily.tolist())
        ],
        "products": [
            {
                "product": f"p{product}",
                "supplier": f"s{product % SUPPLIERS}",
                "shelf_life": SHELF_LIVES[product // SUPPLIERS % len(SHELF_LIVES)],
            }
            for product in range(len(sales))
        ],
    }


def time_site(service: Served, products: int) -> Timed:
    site, days, sales = f"site-{products}", days_from("2023-01-01", DAYS), made_up_sales(products)
    for first in range(0, products, 250):
        rows = [
            {"product": f"p{product}", "date": day, "quantity": sold}
            for product in range(first, first + 250)
            for day, sold in zip(days, sales[product].tolist(), strict=True)
        ]
        service.store("sales", rows, site=site)
    terms = {**TERMS, "lead_time": 2, "order_cost": 1, "on_hand": 20}
    service.store("products", [{"product": f"p{product}", **terms} for product in range(products)], site=site)

    def run(kind: str, horizon: int | None = HORIZON, **more: list[dict]) -> None:
        answer = service.http.post(f"/v1/{kind}?wait=300", json={"site": site, "horizon": horizon, **more})
        assert answer.status_code == 201, answer.text

    timed = Timed(
        forecast=seconds(lambda: run("forecasts")),
        plan=seconds(lambda: run("plans")),
        megabytes=peak_megabytes(service),
        slow_suppliers={},
        real_terms=(seconds(lambda: run("plans", **real_terms(sales))), peak_megabytes(service)),
    )
    slow = [
        {
            "product": f"p{product}",
            "lead_time": 60 + product % 41,
            "on_hand": round(70 * sales[product, -90:].mean()),
        }
        for product in range(0, products, 10)
    ]
    service.store("products", slow, site=site)
    for name, horizon in (("14 days", HORIZON), ("default", None)):
        timed.slow_suppliers[name] = seconds(partial(run, "plans", horizon)), peak_megabytes(service)
    service.ok("DELETE", f"/v1/sites/{site}")
    return timed


def first_against_tenth(service: Served) -> None:
    request = {
        **inline(*"abc", weeks=12),
        "products": [{"product": name, **TERMS, "lead_time": 1} for name in "abc"],
    }
    times = [seconds(lambda: service.ok("POST", "/v1/plans", request, wait=60)) for _ in range(10)]
    print(
        f"three-product plan: first {times[0]:.3f} s, tenth {times[-1]:.3f} s, "
        f"ratio {times[0] / times[-1]:.2f}, median {statistics.median(times):.3f} s"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--database-url", help="an empty database")
    parser.add_argument("--broker-url")
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with (
        tempfile.TemporaryDirectory() as folder,
        Served(Path(folder), **vars(parser.parse_args())) as service,
    ):
        first_against_tenth(service)
        ets = ets_seconds_each()
        small, large = time_site(service, 1_000), time_site(service, 10_000)
    print(f"AutoETS: {ets:.3f} s a product\n1,000 products: {small}\n10,000 products: {large}")
    print(f"forecasting 1,000 is {1_000 * ets / small.forecast:.1f} times as fast as AutoETS")
    print(f"a plan for 10,000 takes {large.plan / (500 * ets):.2f} of AutoETS's time for 500")
    print(f"a forecast and a plan take {(large.forecast + large.plan) / (500 * ets):.2f} of it")
    growth = (large.forecast + large.plan) / (small.forecast + small.plan)
    print(f"growth from 1,000 to 10,000: time {growth:.1f}, memory {large.megabytes / small.megabytes:.1f}")
    print(
        f"real terms take {large.real_terms[0] / large.plan:.1f} times as long as plain ones, "
        f"and grow {large.real_terms[0] / small.real_terms[0]:.1f} times"
    )


if __name__ == "__main__":
    main()
