"""Warnings about the history that a forecast rests on."""

from itertools import groupby

import numpy as np

from domain.demand.outliers import Outliers
from domain.demand.panel import Panel
from domain.demand.periods import Timeline
from domain.schema import Notice

SHORT_HISTORY = 8
MOST_DATES_NAMED = 5
RECENT = {"day": 14, "week": 4, "month": 2}
SWAYING_SHARE = 0.1


def short_histories(history: Panel) -> list[Notice]:
    counts = np.isfinite(history.sold).sum(axis=1)
    return [
        Notice(
            code="short_history",
            product=history.products[row],
            detail=f"It has only {_periods(counts[row], history.timeline)} of known sales, so its forecast "
            "is rough. Post more history if there is any.",
        )
        for row in np.flatnonzero((counts > 0) & (counts < SHORT_HISTORY))
    ]


def late_sales(gap: Timeline) -> Notice:
    detail = (
        f"Sales are unknown or incomplete for the {_periods(gap.length, gap)} from {gap.start}, up to the "
        "start. That time is forecast too, not read as zero. Post those sales for a closer forecast."
    )
    return Notice(code="late_sales", detail=detail)


def borrowed_histories(own: Panel, filled: Panel) -> list[Notice]:
    counts = own.known.sum(axis=1)
    return [
        Notice(
            code="stands_in",
            product=own.products[row],
            detail=f"It has {_periods(counts[row], own.timeline)} of known sales, so its forecast rests "
            "on the product that it is `like`, and may be further off than its range says.",
        )
        for row in np.flatnonzero(
            (counts < RECENT[own.timeline.frequency]) & (filled.known.sum(axis=1) > counts)
        )
    ]


def stale_histories(history: Panel) -> list[Notice]:
    """Products whose demand stops being known a season or more before the others'."""
    if not history.timeline.length:
        return []
    started = np.logical_or.accumulate(np.isfinite(history.sold), axis=1).sum(axis=1)
    unknown, notices = np.where(history.known.any(axis=1), history.known[:, ::-1].argmax(axis=1), started), []
    for row in np.flatnonzero(unknown >= min(history.timeline.season_length, SHORT_HISTORY)):
        span = _periods(unknown[row], history.timeline)
        if history.lower_bounds is not None and np.all(history.lower_bounds[row, -unknown[row] :] > 0):
            detail = (
                f"It has sold out in each of the last {span}, so its demand is estimated and may be higher."
            )
            notices.append(Notice(code="sold_out", product=history.products[row], detail=detail))
        elif history.lower_bounds is not None and np.isfinite(history.lower_bounds[row, -1]):
            detail = (
                f"It has been out of stock for {span}, so its forecast rests on the time before. "
                "If it is no longer sold, do not order it."
            )
            notices.append(Notice(code="sold_out", product=history.products[row], detail=detail))
        else:
            detail = (
                f"Its demand is unknown for the last {span} reported, so its forecast rests on the time "
                "before. If it was in stock and sold nothing, post zeros."
            )
            notices.append(Notice(code="stale_history", product=history.products[row], detail=detail))
    return notices


def outlier_notices(outliers: Outliers, history: Panel, consequence: str, discounted: bool) -> list[Notice]:
    """One warning a product, for its outliers that are recent or that sway the forecast.

    An old one sways it by being a large part of all sales, unless it is `discounted` or replaced. One that
    exceeds all other sales together is most likely a mistake, and is named in any case.
    """
    line, sold = history.timeline, history.sold[outliers.rows, outliers.periods]
    ordinary = np.nansum(history.sold, axis=1)[outliers.rows] - sold + outliers.usual
    sways = (np.abs(sold - outliers.usual) > SWAYING_SHARE * ordinary) & (not discounted)
    raised = sways | (sold > ordinary) | (outliers.periods >= line.length - RECENT[line.frequency])
    notices = []
    for row, group in groupby(np.flatnonzero(raised), key=lambda cell: outliers.rows[cell]):
        found = list(group)
        named = [
            f"{sold[cell]:,.10g} on {line.date_at(outliers.periods[cell])} "
            f"(usually {outliers.usual[cell]:,.10g})"
            for cell in found[-MOST_DATES_NAMED:]
        ]
        earlier = f", and {len(found) - len(named)} earlier" if len(found) > len(named) else ""
        notices.append(
            Notice(
                code="outlier",
                product=history.products[row],
                detail=f"Unusual sales: {', '.join(named)}{earlier}. {consequence}",
                severity="warning" if sways[found].any() else "info",
            )
        )
    return notices


def _periods(count: int, timeline: Timeline) -> str:
    return f"{count} {timeline.frequency}{'' if count == 1 else 's'}"
