"""Which periods a judgement is about."""

from dataclasses import dataclass

import numpy as np

from domain.arrays import Floats
from domain.demand.periods import WEEKDAYS, Timeline
from domain.forecast.judgements import Judgement


@dataclass(frozen=True, eq=False)
class Chosen:
    times: Floats
    """How many times an amount counts in each period."""
    share: Floats
    """The share of each period to which a percentage applies."""


def picks_days(judgement: Judgement) -> bool:
    """Whether it chooses days within a week or month, rather than whole periods."""
    return bool(judgement.weekdays or judgement.week_of_month or judgement.days_of_month)


def chosen_periods(judgement: Judgement, timeline: Timeline) -> Chosen:
    edges = timeline.day_offsets
    days = np.datetime64(timeline.start) + np.arange(edges[-1])
    month = days.astype("datetime64[M]")
    day_of_month = (days - month).astype(np.int64) + 1
    days_left = (month + 1 - days).astype(np.int64) - 1
    chosen = np.ones(len(days), dtype=bool)
    if judgement.weekdays:
        weekday = (timeline.start.weekday() + np.arange(len(days))) % 7
        chosen &= np.isin(weekday, [WEEKDAYS.index(name) for name in judgement.weekdays])
    if judgement.week_of_month == "last":
        chosen &= days_left < 7
    elif judgement.week_of_month:
        chosen &= (day_of_month + 6) // 7 == judgement.week_of_month
    if judgement.days_of_month:
        chosen &= np.isin(day_of_month, judgement.days_of_month) | (days_left == 0) & (
            31 in judgement.days_of_month
        )
    if judgement.months:
        chosen &= np.isin(month.astype(np.int64) % 12 + 1, judgement.months)
    if judgement.start:
        chosen &= days >= np.datetime64(judgement.start)
    if judgement.end:
        # A week or month is named by its first day, so that day as `end` takes in all of it.
        last = timeline.index_of(judgement.end)
        whole_period = timeline.date_at(last) == judgement.end and not picks_days(judgement)
        stop = np.datetime64(timeline.date_at(last + 1)) if whole_period else np.datetime64(judgement.end) + 1
        chosen &= days < stop
    count = np.add.reduceat(chosen.astype(float), edges[:-1])
    if judgement.dates:
        count *= np.isin(np.arange(timeline.length), [timeline.index_of(day) for day in judgement.dates])
    share = count / np.diff(edges)
    return Chosen(count if picks_days(judgement) else share, share)
