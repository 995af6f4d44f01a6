"""Where values fall along a chart's edge, and how that edge is labelled."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from api.reports.wording import compact, long_date, short_date
from domain.demand.periods import Timeline


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    labels: dict[float, str]

    def at(self, value: float) -> float:
        """Percent of the way along."""
        return round(100 * (value - self.low) / (self.high - self.low), 1)


def value_axis(values: Iterable[float | None], label: Callable[[float], str] = compact) -> Axis:
    """Spans the known values in about five round steps."""
    known = [value for value in values if value is not None and math.isfinite(value)] or [0]
    low, high = min(known), max(known)
    if high - low <= max(1e-6, 1e-6 * abs(high)):
        high = low + max(abs(low) / 10, 1)
    magnitude = 10 ** math.floor(math.log10((high - low) / 5))
    step = next(each * magnitude for each in (1, 2, 5, 10, 20) if each * magnitude * 5 >= high - low)
    ticks = [index * step for index in range(math.floor(low / step), math.ceil(high / step) + 1)]
    return Axis(ticks[0], ticks[-1], {tick: label(tick) for tick in ticks})


def time_axis(timeline: Timeline) -> Axis:
    """Period i is centred on i. Few labels, so that they fit on a phone."""
    days = (timeline.end - timeline.start).days
    step = math.ceil(timeline.length / 4)
    if timeline.frequency == "day" and step > 4:
        step = 7 * math.ceil(step / 7)

    def label(index: int) -> str:
        day = timeline.date_at(index)
        return long_date(day, "month") if days > 300 else short_date(day, timeline.frequency)

    return Axis(-0.5, timeline.length - 0.5, {i: label(i) for i in range(0, timeline.length, step)})
