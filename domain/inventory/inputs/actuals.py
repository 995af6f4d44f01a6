"""What really sold, as demand to hold orders against."""

from dataclasses import replace
from typing import Literal

import numpy as np

from domain.control import Control
from domain.demand.distribution import normal_distribution
from domain.demand.lineage import with_successors
from domain.demand.panel import Panel
from domain.demand.request import Loaded, all_sales
from domain.demand.totals import in_stocked_units
from domain.errors import InvalidInput
from domain.forecast.pipeline import FutureDemand
from domain.inventory.inputs.instance import (
    Instance,
    TradeRequest,
    instance_for,
    planning_instance,
)
from domain.schema import Notice

Against = Literal["demand", "forecast", "actual"]


def stocked_sales(request: TradeRequest, loaded: Loaded) -> Panel:
    """The wanted products' sales in the units that are stocked, up to the last period with any known."""
    sold, _ = all_sales(request.model_copy(update={"only": None}), loaded)
    stocked, _ = with_successors(in_stocked_units(sold, request.conversions), request.whole_lineage)
    wanted, _ = all_sales(request.model_copy(update={"series": None}), Loaded(sales=stocked))
    return wanted.between(0, int(np.flatnonzero(wanted.known.any(axis=0)).max(initial=-1)) + 1)


def periods_from_start(request: TradeRequest, sales: Panel) -> int:
    """How many periods of sales there are from `start` on."""
    if request.start is None:
        return 0
    return max(sales.timeline.length - sales.timeline.index_starting(request.start, "/start"), 0)


def actual_demand(sales: Panel, first: int, stop: int) -> FutureDemand:
    """Periods `first` to `stop` - 1. An unknown period counts as what is known to have sold in it."""
    window = sales.between(first, stop)
    at_least = window.values if window.lower_bounds is None else np.fmax(window.values, window.lower_bounds)
    values = np.nan_to_num(at_least)
    distribution = normal_distribution(window.products, window.timeline, values, np.zeros(values.shape))
    launched = np.maximum.accumulate(sales.between(min(first, 0), stop).known, axis=1)[:, first - stop :]
    warnings = [
        Notice(
            code="unknown_demand",
            product=product,
            detail=f"Its demand is unknown in {count} of these periods. Only known sales count there.",
        )
        for product, count in zip(window.products, (launched & ~window.known).sum(axis=1), strict=True)
        if count
    ]
    return FutureDemand(replace(distribution, whole=sales.whole & sales.known.any(axis=1)), {}, warnings)


def demand_to_meet(
    request: TradeRequest, asked: Against | None, loaded: Loaded, control: Control
) -> tuple[Instance, Against]:
    if request.demand is not None:
        return planning_instance(request, loaded, control), "demand"
    if asked == "forecast" or (asked is None and loaded.stored_means is not None):
        return planning_instance(request, loaded, control), "forecast"
    sales, horizon = stocked_sales(request, loaded), request.horizon_or_default
    sold = periods_from_start(request, sales)
    if asked is None and sold < min(2, horizon):
        return planning_instance(request, loaded, control), "forecast"
    if not sold:
        raise InvalidInput(
            "There are no sales from `start` on. Give an earlier `start`, or post them.", "/start"
        )
    first = sales.timeline.length - sold
    future = actual_demand(sales, first, first + min(sold, horizon))
    if sold < horizon:
        detail = f"Sales are in for {sold} of the {horizon} periods, so only those are evaluated."
        future.warnings.append(Notice(code="horizon_shortened", detail=detail))
    return instance_for(request, future, loaded), "actual"
