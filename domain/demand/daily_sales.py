"""Reads demand out of a site's rows of sales: which silences are zeros, and which are unknown."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from domain.arrays import Flags, Floats
from domain.demand.panel import Panel
from domain.demand.periods import Frequency, Timeline, period_start
from domain.demand.returns import booking_days
from domain.schema import Notice

NEARLY_ALWAYS = 0.9
HARDLY_EVER = 0.1
OUTAGE_DAYS = 7


@dataclass(frozen=True, eq=False)
class Reporting:
    """Day by day, what the ERP has said about a site."""

    timeline: Timeline
    has_rows: Flags
    complete: Flags
    """Declared complete by the ERP."""

    @cached_property
    def days_reported(self) -> int:
        """How many days there are up to the last one with sales, or declared complete after it."""
        heard = np.flatnonzero(self.has_rows)
        stop = int(heard[-1]) + 1 if len(heard) else 0
        declared = np.flatnonzero(self.complete[stop:])
        return stop + (int(declared[-1]) + 1 if len(declared) else 0)

    def unknown_days(self, closed_dates: Collection[date]) -> Flags:
        """Silent days on which the site would have sold: gaps in the feed, and the days after it."""
        weekdays, index = self.timeline.season_positions, np.arange(self.timeline.length)
        closed = np.isin(index, [self.timeline.index_of(day) for day in closed_dates])
        silent = ~self.has_rows & ~self.complete & ~closed
        trading = (index >= self.has_rows.argmax()) & (index < self.days_reported) & ~closed

        def by_weekday(days: Flags) -> Floats:
            return np.bincount(weekdays[days & trading], minlength=7).astype(float)

        sold, seen = by_weekday(self.has_rows), by_weekday(trading)
        # Neither the day in question nor a long outage should count against a site's regularity.
        others = by_weekday(~_in_long_runs(silent)) - 1
        regular = (sold >= 2) & (sold >= seen / 2) & (sold >= NEARLY_ALWAYS * others)
        idle = (seen >= 2) & (sold <= HARDLY_EVER * seen) & (sold.max() >= seen.max() / 2)
        return silent & np.where(index < self.days_reported, regular[weekdays] & trading, ~idle[weekdays])

    def spanning(self, first: date, end: date) -> "Reporting":
        """The days from `first` to just before `end`, silent where they lie outside this timeline."""
        index = np.arange(self.timeline.index_of(first), self.timeline.index_of(end))
        has_rows, complete = (np.isin(index, np.flatnonzero(f)) for f in (self.has_rows, self.complete))
        return Reporting(Timeline("day", first, len(index)), has_rows, complete)

    def in_whole_periods(self, frequency: Frequency, week_start: int) -> "Reporting":
        """For rows that are each a period's sum: the first and last period are reported in full."""
        periods = Timeline(frequency, period_start(self.timeline.start, frequency, week_start), 0)
        end = periods.date_at(periods.index_of(self.last_day) + 1)
        whole = self.spanning(periods.start, end)
        whole.complete[whole.days_reported :] = True
        return Reporting(whole.timeline, whole.has_rows, whole.complete)

    @property
    def last_day(self) -> date:
        return self.timeline.date_at(self.days_reported - 1)

    @property
    def only_weekday(self) -> int | None:
        """The weekday of all rows, if sales are posted as weekly sums."""
        weekdays = np.unique(self.timeline.season_positions[self.has_rows])
        return int(weekdays[0]) if len(weekdays) == 1 else None

    def posted_as(self, frequency: Frequency) -> bool:
        """Whether rows look like sums for whole periods of this length: at most one date in each."""
        week_start = self.only_weekday or 0
        days = [self.timeline.date_at(int(index)) for index in np.flatnonzero(self.has_rows)]
        return len({period_start(day, frequency, week_start) for day in days}) == len(days)


def _in_long_runs(flags: Flags) -> Flags:
    run = np.cumsum(~flags)
    return flags & (np.bincount(run[flags], minlength=run[-1] + 1)[run] >= OUTAGE_DAYS)


@dataclass(frozen=True, eq=False)
class DailySales:
    products: tuple[str, ...]
    reporting: Reporting
    quantities: Floats
    """Product × day, net of returns. NaN where there is no row."""
    out_of_stock: Flags

    def demand(self, unknown_days: Flags) -> Panel:
        launched = np.logical_or.accumulate(~np.isnan(self.quantities), axis=1)
        values = np.maximum(np.nan_to_num(self.quantities), 0)
        bounds = np.where(self.out_of_stock, values, np.nan) if self.out_of_stock.any() else None
        values[~launched | self.out_of_stock | unknown_days] = np.nan
        return Panel(self.products, self.reporting.timeline, values, bounds)

    def demand_by(self, frequency: Frequency, week_start: int, unknown_days: Flags) -> Panel:
        """Returns are netted within each period, and a launch counts from the start of its period."""
        daily = self.demand(unknown_days)
        if frequency == "day":
            daily.values[booking_days(self.quantities)] = np.nan
            return daily
        values = np.where(np.isnan(daily.values), np.nan, np.nan_to_num(self.quantities))
        line = daily.timeline
        for row, first in zip(values, (~np.isnan(self.quantities)).argmax(axis=1), strict=True):
            opens = max(line.index_of(period_start(line.date_at(int(first)), frequency, week_start)), 0)
            row[opens:first] = np.where(unknown_days[opens:first], np.nan, 0)
        summed = Panel(self.products, line, values, daily.lower_bounds).summed_to(frequency, week_start)
        return Panel(self.products, summed.timeline, np.maximum(summed.values, 0), summed.lower_bounds)


def missing_days_notice(reporting: Reporting, unknown_days: Flags, before: date) -> list[Notice]:
    stop = max(min(reporting.days_reported, reporting.timeline.index_of(before)), 0)
    gaps = [reporting.timeline.date_at(int(index)) for index in np.flatnonzero(unknown_days[:stop])]
    if not gaps:
        return []
    named = ", ".join(map(str, gaps[-5:])) + (f" and {len(gaps) - 5} earlier days" if len(gaps) > 5 else "")
    detail = (
        f"No sales at all were posted for {named}, when the site nearly always sells, so demand then is "
        "taken as unknown. Post those days, or list them in the site's `closed_dates`."
    )
    return [Notice(code="missing_days", detail=detail)]
