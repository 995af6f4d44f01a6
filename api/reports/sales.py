"""Recent sales, and the demand expected after them, in one chart."""

from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np

from api.reports.axes import time_axis, value_axis
from api.reports.charts import Chart
from domain.demand.panel import Panel
from domain.demand.periods import Timeline

USUAL_LOOK_BACK = {"day": 42, "week": 52, "month": 24}
MOST_BANDS = 3


def timeline_of(result: Mapping) -> Timeline:
    return Timeline(result["frequency"], date.fromisoformat(result["start"]), result["horizon"])


def recent_sales(history: Panel | None, product: str, future: Timeline) -> list[float]:
    """They end where `future` begins. NaN is unknown."""
    if history is None or history.timeline.frequency != future.frequency or product not in history.products:
        return []
    stop = history.timeline.index_of(future.start)
    first = stop - max(USUAL_LOOK_BACK[future.frequency], min(2 * future.length, 365))
    values = history.take(np.array([history.products.index(product)])).between(first, stop).values[0]
    known = np.flatnonzero(~np.isnan(values))
    return list(values[known[0] :].tolist()) if len(known) else []


def band_levels(quantiles: Mapping[str, object]) -> list[list[str]]:
    """Pairs of levels, from the outside in."""
    levels = sorted(quantiles, key=float)
    pairs = [[levels[index], levels[-1 - index]] for index in range(len(levels) // 2)]
    return pairs[:: -(-len(pairs) // MOST_BANDS) or 1]


def fan_chart(
    name: str,
    future: Timeline,
    past: Sequence[float],
    mean: Sequence[float],
    quantiles: Mapping[str, Sequence[float]],
) -> Chart:
    bands = band_levels(quantiles)
    whole = future.window(-len(past), len(past) + future.length)
    top = quantiles[bands[0][1]] if bands else []
    description = f"{name}: units sold each {future.frequency}, then the forecast"
    chart = Chart(description, time_axis(whole), value_axis([0, *past, *mean, *top]))
    ahead = range(len(past), whole.length)
    for low, high in bands:
        chart.band("band", ahead, quantiles[low], quantiles[high])
    if past:
        chart.divide(len(past) - 0.5)
        chart.line("past", range(len(past)), past)
    chart.line("mean" if len(mean) > 1 else "mean dots", ahead, mean)
    return chart
