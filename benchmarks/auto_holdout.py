"""Scores `auto` on real sales that the scoreboard does not score, as ratios to a peer (below 1 is better).

    RESTOCK_REFERENCE_DATA=FOLDER python benchmarks/auto_holdout.py [PEER]

PEER is any model's name; `seasonal_naive` by default. Every product-period that a scoreboard case or game
scores is left out. Losses are summed over products, so the larger sellers count for more. `lead time` is the
quantile loss of the first four periods' total, at the levels that orders are placed at.
"""

import csv
import json
import math
import os
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from statistics import geometric_mean

import numpy as np
from pydantic import TypeAdapter

from domain.arrays import Floats
from domain.demand.panel import Panel
from domain.demand.periods import Frequency, Timeline
from domain.forecast.catalog import AnyModel
from domain.forecast.contract import Model, Task
from domain.forecast.models.auto import Auto

LEVELS = np.array([0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95])
ORDER_LEVELS = np.array([0.8, 0.9, 0.95])
LEAD_TIME = 4


@dataclass(frozen=True)
class Case:
    data: str
    frequency: Frequency
    history: int
    horizon: int
    origins: int
    first_origin: int
    stride: int = 1
    """Each origin takes every `stride`-th product, starting one further on."""


CASES = {
    "restaurant, 5 weeks": Case("restaurant", "day", 35, 7, 60, 35),
    "restaurant, 600 days": Case("restaurant", "day", 600, 14, 14, 400),
    "bakery, 12 weeks": Case("bakery_chain", "day", 84, 14, 20, 84, 2),
    "bakery, 2 years": Case("bakery_chain", "day", 730, 28, 12, 730, 2),
    "bakery, one product": Case("bakery_chain", "day", 200, 14, 40, 200, 105),
    "bakery, by week": Case("bakery_chain", "week", 120, 8, 10, 60),
    "supermarket, 6 months": Case("supermarket", "day", 182, 14, 14, 182),
    "supermarket, 2 years": Case("supermarket", "day", 730, 28, 10, 730),
    "supermarket, by month": Case("supermarket", "month", 36, 3, 6, 18),
    "cafe": Case("cafe", "day", 84, 14, 10, 30),
    "retail, weekly": Case("retail_weekly", "week", 130, 6, 14, 70, 3),
    "hospital, monthly": Case("hospital", "month", 48, 6, 8, 30, 4),
    "car parts, monthly": Case("car_parts", "month", 39, 6, 6, 24, 7),
}


@dataclass(frozen=True)
class Window:
    history: Panel
    future: Floats


def windows(case: Case, folder: Path) -> Iterator[Window]:
    with (folder / "data" / f"{case.data}.csv").open(newline="", encoding="utf-8") as file:
        header, *lines = csv.reader(file)
    values = np.array([[float(cell or "nan") for cell in line[1:]] for line in lines]).T
    listed = [json.loads((folder / "scoreboard" / name).read_text()) for name in ("cases.json", "games.json")]
    taken = [each for entries in listed for each in entries if each["data"] == case.data]
    unscored = values.copy()
    for each in taken:
        for back in range(each["origins"]):
            stop = len(lines) - back * each["step"]
            stride = math.ceil(len(values) / each.get("products", len(values)))
            unscored[::stride, stop - each["horizon"] : stop] = np.nan
    line = Timeline(taken[0]["frequency"], date.fromisoformat(lines[0][0]), len(lines))
    as_read = Panel(tuple(header[1:]), line, values)
    sales, targets = (each.summed_to(case.frequency) for each in (as_read, replace(as_read, values=unscored)))

    last = sales.timeline.length - case.horizon - 1
    for index, origin in enumerate(np.linspace(case.first_origin, last, case.origins).astype(int)):
        history = sales.between(max(origin - case.history, 0), origin)
        wanted = np.arange(len(values)) % case.stride == (index + 1) % case.stride
        rows = np.flatnonzero(wanted & (history.known.sum(axis=1) >= 14) & (history.values > 0).any(axis=1))
        future = targets.values[rows, origin : origin + case.horizon]
        if np.isfinite(future).any():
            yield Window(history.take(rows), future)


def pinball(misses: Floats, levels: Floats) -> float:
    return float(np.nansum(np.maximum(levels * misses, (levels - 1) * misses)))


@dataclass
class Score:
    loss: float = 0
    rmse: float = 0
    lead_time: float = 0
    under: int = 0
    count: int = 0
    seconds: float = 0

    def add(self, model: Model, window: Window) -> None:
        future, known, rows = window.future, np.isfinite(window.future), np.arange(len(window.future))
        began = time.process_time()
        prediction = model.predict(Task(window.history, future.shape[1]))
        self.seconds += time.process_time() - began
        paths = prediction.sample(rows, 500, 0)
        if prediction.quantiles:
            quantiles = prediction.quantiles(rows, LEVELS)
        else:
            quantiles = np.moveaxis(np.quantile(paths, LEVELS, axis=2), 0, 2)
        # Rounding helps a peer that does not know about whole units.
        quantiles = np.where(window.history.whole[:, None, None], np.rint(quantiles), quantiles)
        self.loss += pinball(future[..., None] - quantiles, LEVELS)
        self.rmse += np.sqrt(known.sum(axis=1) * np.nansum((future - prediction.mean) ** 2, axis=1)).sum()
        totals = np.quantile((paths * known[..., None])[:, :LEAD_TIME].sum(axis=1), ORDER_LEVELS, axis=1)
        self.lead_time += pinball((np.nansum(future[:, :LEAD_TIME], axis=1) - totals).T, ORDER_LEVELS)
        self.under += int((future <= quantiles[..., 5]).sum())
        self.count += int(known.sum())


def main(peer_name: str = "seasonal_naive") -> None:
    folder = Path(os.environ["RESTOCK_REFERENCE_DATA"])
    peer: Model = TypeAdapter(AnyModel).validate_python(peer_name)
    print(f"{'case':24}{'loss':>7}{'rmse':>7}{'lead time':>11}{'under q90':>11}{'CPU seconds':>13}")
    table = []
    for name, case in CASES.items():
        ours, theirs = Score(), Score()
        for window in windows(case, folder):
            ours.add(Auto(), window)
            theirs.add(peer, window)
        loss, rmse, lead_time = (
            ours.loss / theirs.loss,
            ours.rmse / theirs.rmse,
            ours.lead_time / theirs.lead_time,
        )
        table.append((loss, rmse, lead_time))
        under = ours.under / ours.count
        print(
            f"{name:24}{loss:7.3f}{rmse:7.3f}{lead_time:11.3f}{under:11.3f}{ours.seconds:13.2f}", flush=True
        )
    print(
        "{:24}{:7.3f}{:7.3f}{:11.3f}".format("geometric mean", *map(geometric_mean, zip(*table, strict=True)))
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
