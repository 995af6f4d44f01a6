"""Warnings about the history that a forecast rests on."""

from itertools import groupby

import numpy as np

from domain.demand.outliers import Outliers
from domain.demand.panel import Panel
from domain.demand.periods import Timeline
from domain.schema import Notice

SHORT_HISTORY = 8
MOST_DATES_NAMED = 5


def short_histories(history: Panel) -> list[Notice]:
    counts = history.known.sum(axis=1)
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


def stale_histories(history: Panel) -> list[Notice]:
    """Products whose sales stop being known a season or more before the others'."""
    if not history.timeline.length:
        return []
    unknown = history.known[:, ::-1].argmax(axis=1)
    return [
        Notice(
            code="stale_history",
            product=history.products[row],
            detail=f"Its demand is unknown for the last {_periods(unknown[row], history.timeline)} reported, "
            "so its forecast rests on the time before. If it was in stock and sold nothing, post zeros.",
        )
        for row in np.flatnonzero(unknown >= min(history.timeline.season_length, SHORT_HISTORY))
    ]


def outlier_notices(outliers: Outliers, history: Panel, consequence: str) -> list[Notice]:
    """One warning a product, which names its latest outliers."""
    notices, date_at = [], history.timeline.date_at
    cells = zip(outliers.rows.tolist(), outliers.periods.tolist(), outliers.usual.tolist(), strict=True)
    for row, group in groupby(cells, key=lambda cell: cell[0]):
        found = list(group)
        named = [
            f"{history.values[row, period]:,.10g} on {date_at(period)} (usually {usual:,.10g})"
            for _, period, usual in found[-MOST_DATES_NAMED:]
        ]
        earlier = f", and {len(found) - len(named)} earlier" if len(found) > len(named) else ""
        detail = f"Unusual sales: {', '.join(named)}{earlier}. {consequence}"
        notices.append(Notice(code="outlier", product=history.products[row], detail=detail))
    return notices


def _periods(count: int, timeline: Timeline) -> str:
    return f"{count} {timeline.frequency}{'' if count == 1 else 's'}"
