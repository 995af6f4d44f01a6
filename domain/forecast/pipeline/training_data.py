"""The history that a request forecasts from, in the units that are stocked."""

from dataclasses import dataclass, replace

import numpy as np

from domain.demand.countries import region_notices
from domain.demand.lineage import analogues, with_successors
from domain.demand.panel import Panel
from domain.demand.request import Loaded, all_sales, history_before_start
from domain.demand.totals import in_stocked_units
from domain.errors import InvalidInput
from domain.forecast.request import ForecastingRequest
from domain.schema import Notice


@dataclass(frozen=True, eq=False)
class TrainingData:
    history: Panel
    drivers: Panel
    """The products whose demand is a covariate, on the same timeline."""
    analogues: Panel
    """For each product that is `like` another, that one's sales."""
    warnings: tuple[Notice, ...] = ()

    def between(self, first: int, stop: int) -> "TrainingData":
        return replace(
            self,
            history=self.history.between(first, stop),
            drivers=self.drivers.between(first, stop),
            analogues=self.analogues.between(first, stop),
        )

    @property
    def reported_length(self) -> int:
        """The number of periods up to the last for which any product's sales are in."""
        reported = self.history.known.any(axis=0)
        # A day with a stock-out has been reported; a week with a lower bound may just be unfinished.
        if self.history.lower_bounds is not None and self.history.timeline.frequency == "day":
            reported |= np.isfinite(self.history.lower_bounds).any(axis=0)
        return int(np.flatnonzero(reported)[-1]) + 1 if reported.any() else 0


def training_data(request: ForecastingRequest, loaded: Loaded) -> TrainingData:
    # `only` names stocked products, and a driver need not be among them, so it is applied last.
    sold, _ = all_sales(request.model_copy(update={"only": None}), loaded)
    lineage = request.whole_lineage
    stocked, of_successors = with_successors(in_stocked_units(sold, request.conversions), lineage)
    borrowed, of_analogues = analogues(stocked, lineage)
    stocked = stocked.with_products(borrowed.products)
    history, notices = history_before_start(
        request.model_copy(update={"series": None}), Loaded(sales=stocked)
    )
    for index, product in enumerate(request.demand_covariates):
        if product not in stocked.products:
            raise InvalidInput(
                f"{product!r} has no sales history. Check the code.", f"/demand_covariates/{index}"
            )
    rows = [stocked.products.index(product) for product in dict.fromkeys(request.demand_covariates)]
    first = stocked.timeline.index_of(history.timeline.start)
    drivers = stocked.take(np.array(rows, dtype=np.int64)).between(first, first + history.timeline.length)
    wanted = None if request.only is None else set(request.only)
    notices += [each for each in (*of_successors, *of_analogues) if wanted is None or each.product in wanted]
    notices += region_notices(request.country)
    if request.series is not None:
        notices += _strays(request, {*sold.products, *stocked.products})
    return TrainingData(
        history, drivers, borrowed.between(first, first + history.timeline.length), tuple(notices)
    )


def _strays(request: ForecastingRequest, products: set[str]) -> list[Notice]:
    named = {each.product for each in request.covariates} | {each.product for each in request.judgements}
    detail = "A covariate or judgement names it, but it has no sales history. Check the code."
    return [
        Notice(code="unknown_product", product=product, detail=detail)
        for product in sorted(product for product in named - products if product is not None)
    ]
