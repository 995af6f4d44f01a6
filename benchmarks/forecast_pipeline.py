"""What the forecasts job costs beyond its model, and how that grows from 1,000 to 10,000 products.

    python benchmarks/forecast_pipeline.py [MODEL]

Each site has two years of daily sales, 50 categories, closed days and a judgement on every product.
Times are CPU seconds; memory is the peak that Python and numpy allocate.
"""

import sys
import time
import tracemalloc
from collections.abc import Callable
from datetime import date
from functools import partial

import numpy as np

from domain.control import Control
from domain.demand.panel import Panel
from domain.demand.periods import Timeline
from domain.demand.request import Loaded
from domain.forecast.contract import Task
from domain.forecast.forecasts import ForecastRequest, make_forecast

DAYS = 730


def site_of(products: int) -> Panel:
    random = np.random.default_rng(0)
    means = random.lognormal(1, 1.5, (products, 1)) * np.resize([1, 1, 1, 1.1, 1.3, 1.8, 0.6], DAYS)
    codes = tuple(f"P{row}" for row in range(products))
    return Panel(codes, Timeline("day", date(2024, 1, 1), DAYS), random.poisson(means).astype(float))


def seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def megabytes(work: Callable[[], object]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main(model: str = "seasonal_naive") -> None:
    plain = ForecastRequest.model_validate({"site": "shop", "model": model})
    extras = {
        "closed_dates": ["2024-12-25", "2026-01-01"],
        "judgements": [{"weekdays": ["saturday"], "percent": [60, 80]}],
    }
    full = ForecastRequest.model_validate({"site": "shop", "model": model, **extras})
    make_forecast(full, Loaded(sales=site_of(5)), Control())
    print(f"{'products':>9}{'model s':>9}{'job s':>9}{'job MB':>9}{'full s':>9}{'full MB':>9}")
    figures = []
    for products in (1_000, 10_000):
        sales = site_of(products)
        groups = {code: {"category": str(row % 50)} for row, code in enumerate(sales.products)}
        job = partial(make_forecast, plain, Loaded(sales=sales), Control())
        full_job = partial(make_forecast, full, Loaded(sales=sales, groups=groups), Control())
        fit = partial(plain.model.predict, Task(sales, 14))
        figures.append([seconds(fit), seconds(job), megabytes(job), seconds(full_job), megabytes(full_job)])
        print(f"{products:9,}" + "".join(f"{figure:9.2f}" for figure in figures[-1]))
    print(f"{'growth':>9}" + "".join(f"{large / small:9.1f}" for small, large in zip(*figures, strict=True)))


if __name__ == "__main__":
    main(*sys.argv[1:])
