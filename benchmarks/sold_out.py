"""Whether `auto` keeps its level and its range when its own orders leave the shelf empty on many days.

    RESTOCK_REFERENCE_DATA=FOLDER python -m benchmarks.sold_out

Each day a shop stocks a quantile of `auto`'s forecast, and throws away what is left. A day that sold out is
known only as a lower bound. A second shop does the same, but is told all demand. Figures are the first shop's
over the second's, after the days on which the history is still mostly uncensored.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import numpy as np

from benchmarks.long_totals import Case, read_panel
from domain.arrays import Floats
from domain.demand.panel import Panel
from domain.demand.periods import Timeline
from domain.forecast.contract import Task
from domain.forecast.models.auto import Auto

HISTORY, SETTLING, DAYS = 56, 70, 140
"""Days of uncensored history, then days of ordering: those not scored, and all."""
STOCKED_LEVELS = (0.4, 0.7)
LEVELS = np.array([0.1, 0.9])


def panels() -> Iterator[tuple[str, Panel]]:
    length, random = HISTORY + DAYS, np.random.default_rng(0)
    week = np.resize([0.8, 0.8, 0.8, 0.9, 1.0, 1.2, 1.5], length)
    for name, rate in (("simulated, 40 a day", 40), ("simulated, 3 a day", 3)):
        sales = random.poisson(rate * week * random.gamma(16, 1 / 16, (20, length))).astype(float)
        yield name, Panel(tuple(map(str, range(20))), Timeline("day", date(2024, 1, 1), length), sales)
    for data, first, stride in (("restaurant", 100, 1), ("bakery_chain", 380, 4), ("supermarket", 200, 4)):
        panel = read_panel(Case(data, "day", 0)).between(first, first + length)
        rows = np.flatnonzero((panel.values[:, :HISTORY] > 0).mean(axis=1) > 0.5)
        yield data, panel.take(rows[::stride])


def trade(demand: Panel, level: float, censored: bool) -> Floats:
    """The share of days sold out, and the sums of the mean, the range's width and the newsvendor's cost."""
    values, bounds = demand.values.copy(), np.full(demand.values.shape, np.nan)
    rows, scores = np.arange(len(values)), []
    for day in range(HISTORY, HISTORY + DAYS):
        history = replace(demand, values=values, lower_bounds=bounds).between(0, day)
        prediction = Auto().predict(Task(history, 1))
        assert prediction.quantiles is not None
        stock, low, high = prediction.quantiles(rows, np.array([level, *LEVELS]))[:, 0].T
        short = demand.values[:, day] - stock
        if censored:
            values[short >= 0, day], bounds[short >= 0, day] = np.nan, stock[short >= 0]
        cost = np.nansum(np.maximum(level * short, (level - 1) * short))
        scores.append([np.mean(short >= 0), prediction.mean.sum(), (high - low).sum(), cost])
    return np.mean(scores[SETTLING:], axis=0)


def main() -> None:
    print(f"{'panel':22}{'stocked':>8}{'sold out':>10}{'mean':>7}{'range':>7}{'cost':>7}")
    for name, demand in panels():
        for level in STOCKED_LEVELS:
            ours, told = trade(demand, level, True), trade(demand, level, False)
            mean, width, cost = (ours / told)[1:]
            print(f"{name:22}{level:8.1f}{ours[0]:10.2f}{mean:7.3f}{width:7.3f}{cost:7.3f}", flush=True)


if __name__ == "__main__":
    main()
