"""The terms, the demand that a buyer expects and the demand that orders are tried against."""

from dataclasses import dataclass

import numpy as np

from domain.control import Control
from domain.demand.distribution import DemandDistribution, default_path_count
from domain.demand.request import Loaded
from domain.errors import InvalidInput
from domain.experiments.generators.contract import Generator
from domain.experiments.sampling.chunks import Effort
from domain.experiments.sampling.efforts import drawing_effort, forecasting_effort
from domain.experiments.sampling.generated_demand import generated_demand, synthetic_timeline
from domain.inventory.inputs.assemble import by_row, check_schedules
from domain.inventory.inputs.instance import (
    TradeRequest,
    check_size,
    instance_of,
    no_terms_error,
    problem_and_demand,
)
from domain.inventory.problem import Problem
from domain.schema import Notice


class SimulatedRequest(TradeRequest):
    """Terms and demand are optional, since a generator can do without both."""

    needs_demand = False

    @property
    def frequency_known(self) -> bool:
        """False until the stored data that decides it has been merged in."""
        return "frequency" in self.model_fields_set or (self.site is None and self.forecast_id is None)

    @property
    def has_demand(self) -> bool:
        return self.site is not None or any(source is not None for source in self.demand_sources().values())

    @property
    def inline(self) -> bool:
        return super().inline and bool(self.products)

    def check_tradable(self, generator: Generator | None) -> None:
        if not self.has_demand and generator is None:
            raise InvalidInput(
                "Say where demand comes from: give site, series, forecast_id, demand or a generator."
            )
        if self.site is None and self.forecast_id is None and not self.products:
            raise no_terms_error([each.product for each in self.demand or self.series or ()])

    def product_count(self, loaded: Loaded) -> int:
        """At most this many have both terms and demand. A site's terms count once they are merged in."""
        sold = None if loaded.sales is None or self.conversions else loaded.sales.products
        lists = (self.products, self.only, self.demand or self.series or sold)
        return min((len(each) for each in lists if each), default=1)

    def periods(self, loaded: Loaded) -> int:
        """The horizon, whether it is stated or not."""
        if loaded.stored_means and not self.horizon:
            return len(next(iter(loaded.stored_means.values())))
        return self.horizon_inline()


@dataclass(frozen=True, eq=False)
class SimulatedInstance:
    problem: Problem
    expected: DemandDistribution
    """What plans and policies are made for."""
    actual: DemandDistribution
    """What they meet: the same, unless a generator is named."""
    warnings: list[Notice]


def simulated_instance(
    request: SimulatedRequest, loaded: Loaded, generator: Generator | None, control: Control
) -> SimulatedInstance:
    if request.has_demand or generator is None:
        instance = instance_of(request, loaded, control)
        expected = instance.distribution
        actual = expected
        if generator:
            by_product = expected.take(instance.problem.product_rows)
            actual = by_row(generated_demand(generator, by_product, request, loaded), instance.problem)
        return SimulatedInstance(instance.problem, expected, actual, instance.warnings)
    wanted = None if request.only is None else set(request.only)
    products = tuple(each.product for each in request.products if wanted is None or each.product in wanted)
    if not products:
        raise no_terms_error([])
    timeline = synthetic_timeline(request, request.horizon_or_default)
    check_size(len(products), timeline.length)
    blank = np.zeros((len(products), timeline.length))
    unknown = DemandDistribution(
        products, timeline, blank, lambda rows, count, seed: blank, np.zeros(len(products), dtype=bool)
    )
    distribution = generated_demand(generator, unknown, request, loaded)
    for rows, paths in distribution.blocks(default_path_count(*blank.shape), request.seed):
        control.check()
        distribution.mean[rows], distribution.whole[rows] = (
            paths.mean(axis=2),
            (paths == np.rint(paths)).all(axis=(1, 2)),
        )
    check_schedules(request, timeline.length)
    problem, distribution, notices = problem_and_demand(request, distribution)
    return SimulatedInstance(problem, distribution, distribution, notices)


def instance_effort(request: SimulatedRequest, loaded: Loaded, generator: Generator | None) -> Effort:
    """For building the instance, and for drawing and costing one path."""
    products, horizon = request.product_count(loaded), request.periods(loaded)
    setup, each = 0.005 + 1e-4 * products, products * (3e-7 + 8e-8 * horizon)
    if request.demand is None and request.has_demand:
        if request.series is not None:
            series, length = len(request.series), max(len(own.values) for own in request.series)
        else:
            series, length = (1, 364) if loaded.sales is None else loaded.sales.values.shape
        forecasting = forecasting_effort(request.model, min(length, 730))
        setup += forecasting.seconds(min(series, len(request.only or ()) or series))
    if generator is not None:
        drawing = drawing_effort(generator, horizon)
        setup, each = setup + products * drawing.setup, each + products * drawing.each / 50
    return Effort(setup, each)
