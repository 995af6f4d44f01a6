"""The history that generators are fitted to, and demand drawn from them."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from domain.arrays import Floats, Ints
from domain.demand.closures import as_if_open, open_share
from domain.demand.distribution import DemandDistribution, row_generator
from domain.demand.outliers import find_outliers
from domain.demand.panel import Panel
from domain.demand.periods import Timeline
from domain.demand.request import Loaded
from domain.errors import InvalidInput
from domain.experiments.generators.contract import Generator
from domain.experiments.generators.multivariate import JointErrors
from domain.forecast.pipeline.training_data import training_data
from domain.forecast.request import ForecastingRequest
from domain.schema import Notice

FEWEST_PERIODS = 8
# A Monday that also begins a month and a year.
DEFAULT_START = date(2024, 1, 1)


@dataclass(frozen=True, eq=False)
class FittingData:
    history: Panel
    """The products with enough history to fit."""
    warnings: list[Notice]

    def fitted(self, generator: Generator, row: int) -> Generator:
        """To one product; a joint generator, to all."""
        return generator.fitted_to(self.history if generator.joint else self.history.take(np.array([row])))


def fitting_data_of(request: ForecastingRequest, loaded: Loaded) -> FittingData | None:
    """None where the request has no history, so that generators keep to their stated parameters."""
    if request.series is None and loaded.sales is None:
        return None
    data = training_data(request, loaded)
    history = as_if_open(data.history, frozenset(request.closed_dates))
    if request.outliers == "replace":
        history = find_outliers(history).replaced_in(history)
    enough = history.known.sum(axis=1) >= FEWEST_PERIODS
    needed = f"A generator needs {FEWEST_PERIODS} known periods to be fitted"
    if not enough.any():
        raise InvalidInput(f"{needed}, and no product has them. Give more history, or none and parameters.")
    notices = [
        Notice(code="short_history", product=history.products[row], detail=f"{needed}, so it is left out.")
        for row in np.flatnonzero(~enough)
    ]
    return FittingData(history.take(np.flatnonzero(enough)), [*data.warnings, *notices])


def synthetic_timeline(request: ForecastingRequest, length: int) -> Timeline:
    timeline = Timeline(request.frequency, request.start or DEFAULT_START, length)
    timeline.index_starting(timeline.start, "/start")
    return timeline


def generated_demand(
    generator: Generator, distribution: DemandDistribution, request: ForecastingRequest, loaded: Loaded
) -> DemandDistribution:
    """`distribution` with its paths from the generator. Its mean stays: that is what the buyer goes by."""
    fitting_data, products, timeline = (
        fitting_data_of(request, loaded),
        distribution.products,
        distribution.timeline,
    )
    fitted: list[Generator]
    if fitting_data is None:
        joint = generator.for_products(len(products)) if isinstance(generator, JointErrors) else None
        fitted = [joint] if joint else [generator] * len(products)
    else:
        row_of = {product: row for row, product in enumerate(fitting_data.history.products)}
        if lacking := [product for product in products if product not in row_of]:
            raise InvalidInput(
                f"{lacking[0]!r} has under {FEWEST_PERIODS} known periods, too few to fit a generator. "
                "Leave it out with `only`."
            )
        own = FittingData(fitting_data.history.take(np.array([row_of[product] for product in products])), [])
        fitted = [own.fitted(generator, row) for row in range(1 if generator.joint else len(products))]
    is_open = open_share(timeline, frozenset(request.closed_dates))[:, None]

    def sample(rows: Ints, count: int, seed: int) -> Floats:
        if generator.joint:
            return fitted[0].draw(timeline, count, row_generator(seed, -1)).values[rows] * is_open
        draws = [fitted[row].draw(timeline, count, row_generator(seed, row)).values[0] for row in rows]
        return np.array(draws) * is_open

    return replace(distribution, sample=sample, sd=None)
