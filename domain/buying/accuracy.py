"""How the first week or month of a plan's forecast compares with what then sold."""

import datetime
from collections.abc import Mapping, Sequence

import numpy as np

from domain.demand.panel import Panel
from domain.demand.periods import Frequency
from domain.inventory.plans import Plan
from domain.schema import Frozen

PERIODS_SCORED: dict[Frequency, int] = {"day": 7, "week": 1, "month": 1}
MOST_MISSES = 5

Forecast = Mapping[str, Sequence[float]]
"""By product, the expected units of each period that is scored."""


class ForecastMiss(Frozen):
    """One product's forecast against its sales."""

    product: str
    """The product's code."""
    name: str | None = None
    """The product's name."""
    forecast: float
    """Units expected."""
    sold: float
    """Units sold."""


class ForecastScore(Frozen):
    """A plan's forecast against sales. A product's sold-out and unreported periods are left out."""

    start: datetime.date
    """The plan's first day."""
    end: datetime.date
    """The last day that is scored."""
    forecast: float
    """Units expected, of all products."""
    sold: float
    """Units sold."""
    error: float
    """Units: each product's difference between the two, added up without its sign."""
    error_share: float | None
    """`error` over `sold` (the WAPE). Null if nothing sold."""
    misses: list[ForecastMiss]
    """The products with the largest differences."""


def forecast_of(plan: Plan) -> Forecast:
    periods = PERIODS_SCORED[plan.frequency]
    return {each.product: [round(units, 3) for units in each.demand[:periods]] for each in plan.products}


def score_forecast(
    start: datetime.date, forecast: Forecast, history: Panel, names: Mapping[str, str]
) -> ForecastScore | None:
    """None until the sales of all its periods are in."""
    first, periods = history.timeline.index_of(start), len(next(iter(forecast.values())))
    rows = np.flatnonzero([product in forecast for product in history.products])
    if not history.known[rows, max(first + periods - 1, 0) :].any():
        return None
    actual = history.take(rows).between(first, first + periods)
    expected = (np.array([forecast[product] for product in actual.products]) * actual.known).sum(axis=1)
    sold = np.nansum(actual.values, axis=1)
    errors = np.abs(expected - sold)
    return ForecastScore(
        start=start,
        end=actual.timeline.end - datetime.timedelta(1),
        forecast=round(expected.sum(), 3),
        sold=round(sold.sum(), 3),
        error=round(errors.sum(), 3),
        error_share=round(errors.sum() / sold.sum(), 4) if sold.any() else None,
        misses=[
            ForecastMiss(
                product=actual.products[row],
                name=names.get(actual.products[row]),
                forecast=round(expected[row], 3),
                sold=sold[row],
            )
            for row in np.argsort(-errors, kind="stable")[:MOST_MISSES]
            if errors[row]
        ],
    )
