"""When orders can be placed, and when they arrive."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from domain.arrays import Flags, Floats, Ints
from domain.demand.closures import open_share
from domain.demand.countries import holidays_in
from domain.demand.periods import WEEKDAYS, Timeline, Weekday
from domain.inventory.problem import Problem


@dataclass(frozen=True)
class Closures:
    """Nobody orders or takes deliveries on the `dates`. Nobody delivers on the holidays of `holidays_of`."""

    dates: frozenset[date] = frozenset()
    holidays_of: str | None = None

    def bar_delivery(self, day: date) -> bool:
        return day in self.dates or bool(self.holidays_of and day in holidays_in(self.holidays_of, day.year))


def ordering_calendar(
    timeline: Timeline,
    lead_time: int,
    order_days: Sequence[Weekday],
    delivery_days: Sequence[Weekday],
    closed: Closures,
) -> tuple[Ints, Flags]:
    """Each period's arrival, and whether an order can be placed in it. A week holds every weekday."""
    arrival, is_open = np.arange(timeline.length) + lead_time, open_share(timeline, closed.dates) > 0
    if timeline.frequency != "day":
        return arrival, is_open
    due = 0
    for period in range(timeline.length):
        due = max(due, arrival[period])
        while (
            closed.bar_delivery(day := timeline.date_at(due)) or WEEKDAYS[day.weekday()] not in delivery_days
        ):
            due += 1
        arrival[period] = due
    return arrival, is_open & [WEEKDAYS[day.weekday()] in order_days for day in timeline.dates]


def at_arrival(problem: Problem, values: np.ndarray) -> np.ndarray:
    """For each product and period of an order, the value in the period of its arrival."""
    return np.take_along_axis(values, np.minimum(problem.arrival, problem.horizon - 1), axis=1)


def by_arrival(problem: Problem, amounts: Floats) -> Floats:
    """Move product × period × path amounts from the period of the order to that of the arrival."""
    moved = np.zeros(amounts.shape)
    for period in range(problem.horizon):
        rows = np.flatnonzero(problem.arrival[:, period] < problem.horizon)
        moved[rows, problem.arrival[rows, period]] += amounts[rows, period]
    return moved


def next_where(flags: Flags) -> Ints:
    """For each product and period, the next later period that is flagged, or the horizon."""
    count, horizon = flags.shape
    later = np.column_stack([np.where(flags, np.arange(horizon), horizon)[:, 1:], np.full(count, horizon)])
    return np.minimum.accumulate(later[:, ::-1], axis=1)[:, ::-1]


def last_opportunities(problem: Problem) -> Flags:
    """Product × period: the last order that makes each delivery. An earlier one has less information."""
    last, taken = problem.can_order.copy(), np.full(len(problem.products), -1)
    for period in reversed(range(problem.horizon)):
        last[:, period] &= problem.arrival[:, period] != taken
        taken = np.where(last[:, period], problem.arrival[:, period], taken)
    return last


@dataclass(frozen=True, eq=False)
class Reviews:
    """When stock is reviewed. An order of period t covers the periods from `arrival` to `end` - 1."""

    held: Flags
    arrival: Ints
    end: Ints


def reviews_every(problem: Problem, periods: Ints | int) -> Reviews:
    """The first order opportunity, and then the first one at least `periods` after each review."""
    held, due = last_opportunities(problem), np.zeros(len(problem.products), dtype=np.int64)
    for period in range(problem.horizon):
        held[:, period] &= period >= due
        due = np.where(held[:, period], period + periods, due)
    arrival = np.minimum(problem.arrival, problem.horizon)
    ends = np.column_stack([arrival, np.full(len(due), problem.horizon)])
    return Reviews(held, arrival, np.take_along_axis(ends, next_where(held), axis=1))


def closed_today(problem: Problem, settled: Flags) -> Problem:
    """The problem in which the `settled` products cannot be ordered in the first period."""
    allowed = problem.order_allowed.copy()
    allowed[settled, 0] = False
    return replace(problem, order_allowed=allowed)
