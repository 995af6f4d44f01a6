"""Closed days: no demand in the future, and no evidence of low demand in the past."""

from collections.abc import Collection
from dataclasses import replace
from datetime import date

import numpy as np

from domain.arrays import Floats
from domain.demand.panel import Panel
from domain.demand.periods import Timeline


def open_share(timeline: Timeline, closed: Collection[date]) -> Floats:
    """The share of each period's days that are not closed."""
    periods = np.array([timeline.index_of(day) for day in set(closed)], dtype=np.int64)
    inside = periods[(periods >= 0) & (periods < timeline.length)]
    return 1 - np.bincount(inside, minlength=timeline.length) / np.diff(timeline.day_offsets)


def as_if_open(history: Panel, closed: Collection[date]) -> Panel:
    """A closed period is unknown, and one that was partly closed is scaled up to all its days."""
    share = open_share(history.timeline, closed)
    if np.all(share == 1):
        return history
    share = np.where(share > 0, share, np.nan)
    bounds = None if history.lower_bounds is None else history.lower_bounds / share
    return replace(revised(history, history.values / share), lower_bounds=bounds)


def revised(history: Panel, values: Floats) -> Panel:
    """The panel with other values. Counts stay counts, so that models still treat them as such."""
    return replace(history, values=np.where(history.whole[:, None], np.rint(values), values))
