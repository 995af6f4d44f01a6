"""When orders can be placed, and when they arrive."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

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
    of_supplier: frozenset[date] = frozenset()
    """Like `dates`. On a weekly or monthly site, a delivery also waits if they fill its period."""

    def bar_delivery(self, day: date) -> bool:
        is_closed = day in self.dates or day in self.of_supplier
        return is_closed or bool(self.holidays_of and day in holidays_in(self.holidays_of, day.year))


class Calendar(NamedTuple):
    """By period."""

    arrival: Ints  # of an order placed in it
    order_allowed: Flags
    delivery_allowed: Flags


def ordering_calendar(
    timeline: Timeline,
    lead_time: int,
    order_days: Sequence[Weekday],
    delivery_days: Sequence[Weekday],
    closed: Closures,
    working_days: Sequence[Weekday] | None = None,
) -> Calendar:
    """A week holds every weekday. With `working_days`, only those count towards a lead time in days."""
    arrival = np.arange(timeline.length) + lead_time
    can_order = open_share(timeline, closed.dates | closed.of_supplier) > 0
    if timeline.frequency == "day":
        can_order &= [WEEKDAYS[day.weekday()] in order_days for day in timeline.dates]
    if timeline.frequency == "day" and working_days:
        days, holidays = np.array(timeline.dates, dtype="datetime64[D]"), sorted(closed.of_supplier)
        week = [day in working_days for day in WEEKDAYS]
        arrival = (np.busday_offset(days, lead_time, "forward", week, holidays) - days[0]).astype(np.int64)

    def delivers(period: int) -> bool:
        day = timeline.date_at(period)
        if timeline.frequency == "day":
            return WEEKDAYS[day.weekday()] in delivery_days and not closed.bar_delivery(day)
        return (
            day not in closed.of_supplier or open_share(timeline.window(period, 1), closed.of_supplier)[0] > 0
        )

    due = 0
    for period in range(timeline.length):
        due = max(due, int(arrival[period]))
        while not delivers(due):
            due += 1
        arrival[period] = due
    return Calendar(arrival, can_order, np.array([delivers(period) for period in range(timeline.length)]))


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
