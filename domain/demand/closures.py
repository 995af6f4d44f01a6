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
    """The panel with other values. Counts stay counts, so that models still treat them as such.

    What rounding takes from one period is carried to the next, or a slow mover's sales would be lost.
    """
    rounded = np.floor(values)
    columns = np.flatnonzero((values > rounded).any(axis=0))
    owed = np.nancumsum(values[:, columns] - rounded[:, columns], axis=1)
    rounded[:, columns] += np.diff(np.floor(owed + 0.5), axis=1, prepend=0)
    np.copyto(rounded, values, where=~history.whole[:, None])
    return replace(history, values=rounded)
