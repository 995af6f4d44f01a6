"""How often the total of 90 days, 13 weeks or 3 months stays at or under `auto`'s 90th percentile.

    RESTOCK_REFERENCE_DATA=FOLDER python -m benchmarks.long_totals

A total that equals the percentile counts by the share of that tie which lies under it, so that slow movers,
whose totals are small whole numbers, can reach 90% too. Unknown periods are left out of both sides.
"""

import csv
import os
import sys
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np

from domain.demand.panel import Panel
from domain.demand.periods import Frequency, Timeline
from domain.forecast.contract import Task
from domain.forecast.models.auto import Auto

HORIZONS: dict[Frequency, int] = {"day": 90, "week": 13, "month": 3}
ORIGINS = 25
PRODUCTS = 40
PATHS = 200


@dataclass(frozen=True)
class Case:
    data: str
    frequency: Frequency
    history: int


CASES = {
    "restaurant, 6 months": Case("restaurant", "day", 182),
    "restaurant, 13 months": Case("restaurant", "day", 400),
    "bakery, 12 weeks": Case("bakery_chain", "day", 84),
    "bakery, 13 months": Case("bakery_chain", "day", 400),
    "bakery, 2 years": Case("bakery_chain", "day", 730),
    "bakery, 3 years": Case("bakery_chain", "day", 1000),
    "supermarket, 6 months": Case("supermarket", "day", 182),
    "supermarket, 2 years": Case("supermarket", "day", 730),
    "retail, 60 weeks": Case("retail_weekly", "week", 60),
    "retail, 2 years": Case("retail_weekly", "week", 105),
    "juice, 1 year": Case("juice", "week", 52),
    "hospital": Case("hospital", "month", 48),
    "car parts": Case("car_parts", "month", 30),
}


def read_panel(case: Case) -> Panel:
    path = Path(os.environ["RESTOCK_REFERENCE_DATA"]) / "data" / f"{case.data}.csv"
    with path.open(newline="", encoding="utf-8") as file:
        header, *lines = csv.reader(file)
    values = np.array([[float(cell or "nan") for cell in line[1:]] for line in lines]).T
    return Panel(
        tuple(header[1:]), Timeline(case.frequency, date.fromisoformat(lines[0][0]), len(lines)), values
    )


def measure(case: Case) -> tuple[float, float, float, float]:
    """The shares under the 10th, 50th and 90th percentile, and their quantile loss over the units sold."""
    sales, horizon, levels = read_panel(case), HORIZONS[case.frequency], np.array([0.1, 0.5, 0.9])
    stride = -(-len(sales.products) // PRODUCTS)
    under, loss, sold = [], 0.0, 0.0
    for index, origin in enumerate(
        np.linspace(case.history, sales.timeline.length - horizon, ORIGINS).astype(int)
    ):
        history, future = (
            sales.between(origin - case.history, origin),
            sales.values[:, origin : origin + horizon],
        )
        usable = (history.known.sum(axis=1) >= 14) & (history.values > 0).any(axis=1)
        usable &= np.isfinite(future).mean(axis=1) > 0.8
        rows = np.flatnonzero(usable & (np.arange(len(usable)) % stride == index % stride))
        if not len(rows):
            continue
        paths = Auto().predict(Task(history.take(rows), horizon)).sample(np.arange(len(rows)), PATHS, index)
        totals = (paths * np.isfinite(future[rows, :, None])).sum(axis=1)
        actual = np.nansum(future[rows], axis=1, keepdims=True)
        below, tied = (
            (compare(totals, actual)).mean(axis=1, keepdims=True) for compare in (np.less, np.equal)
        )
        under.append(np.clip((levels - below) / (tied + 1e-9), 0, 1))
        misses = actual - np.quantile(totals, levels, axis=1).T
        loss, sold = (
            loss + np.maximum(levels * misses, (levels - 1) * misses).mean(axis=1).sum(),
            sold + actual.sum(),
        )
    low, middle, high = np.concatenate(under).mean(axis=0)
    return low, middle, high, 2 * loss / sold


def main(*wanted: str) -> None:
    print(f"{'case':24}{'under q10':>11}{'under q50':>11}{'under q90':>11}{'loss':>8}")
    for name, case in CASES.items():
        if name.startswith(wanted or ""):
            print("{:24}{:11.3f}{:11.3f}{:11.3f}{:8.4f}".format(name, *measure(case)), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
