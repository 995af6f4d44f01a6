"""From a request to the terms and the demand of the products that have both."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from pydantic import model_validator

from domain.control import Control
from domain.demand.distribution import DemandDistribution
from domain.demand.lineage import final_successors
from domain.demand.request import Loaded
from domain.demand.series import distribution_of, refuse_repeats
from domain.errors import InvalidInput
from domain.forecast.pipeline import FutureDemand, future_demand
from domain.forecast.request import FutureDemandRequest
from domain.forecast.summary import check_result_size, path_count
from domain.inventory.inputs.assemble import assemble, by_row, check_schedules
from domain.inventory.inputs.look_ahead import periods_shown_and_known
from domain.inventory.inputs.stated_demand import with_stated_demand
from domain.inventory.inputs.succession import with_inherited_stock
from domain.inventory.problem import Problem
from domain.inventory.terms import ProductTerms, Trade
from domain.schema import Notice

NUMBERS_A_PERIOD = 5
# Where a slow supplier lengthens a large site's plan, its figures rest on fewer paths.
LONG_PLAN_CELLS, FEWEST_PATHS = 50_000_000, 50


class TradeRequest(FutureDemandRequest, Trade):
    """Future demand and the terms of trade: the inputs of a plan, a policy or an evaluation."""

    @property
    def inline(self) -> bool:
        """Whether the request holds all its inputs, so that nothing stored can make up for a fault."""
        return self.site is None and not self.conversions and (self.series or self.demand) is not None

    @property
    def product_names(self) -> dict[str, str]:
        return {each.product: each.name for each in self.products if each.name}

    def wanted_inline(self) -> set[str]:
        """The products of an inline request that have demand and terms, and that `only` lets through."""
        wanted = {each.product for each in self.demand or self.series or ()}
        if wanted and self.only is not None:
            wanted.intersection_update(self.only)
            if not wanted:
                raise InvalidInput(
                    "None of the products in `only` has any demand. Check their codes.", "/only"
                )
        if wanted.isdisjoint(stated := {each.product for each in self.products}):
            raise no_terms_error(sorted(wanted))
        return wanted & stated

    def horizon_inline(self) -> int:
        if self.demand is not None:
            return distribution_of(self.demand, self.frequency, self.start, self.horizon).timeline.length
        return self.horizon_or_default

    @model_validator(mode="after")
    def _terms_fit_the_demand(self) -> Self:
        refuse_repeats([each.product for each in self.products], "/products")
        refuse_repeats([each.name for each in self.suppliers], "/suppliers", "name")
        if self.inline:
            horizon = self.horizon_inline()
            check_size(len(self.wanted_inline()), horizon)
            check_schedules(self, horizon)
        return self


@dataclass(frozen=True, eq=False)
class Instance:
    """`problem` and `distribution` have the same rows."""

    problem: Problem
    distribution: DemandDistribution
    models: dict[str, str]
    """The model that forecast each product; empty for demand given outright."""
    paths: int
    """How many paths the reported figures rest on."""
    warnings: list[Notice]
    terms: list[ProductTerms]
    """The request's, with the stock and open orders that successors take over."""


def no_terms_error(with_demand: list[str]) -> InvalidInput:
    example = f", such as {with_demand[0]!r}" if with_demand else ""
    return InvalidInput(
        f"No product has both demand and terms. Under `products`, give costs and `on_hand` for a product "
        f"that has demand{example}.",
        "/products",
    )


def check_size(products: int, horizon: int) -> None:
    remedy = "Lower `horizon`, or pick products with `only`."
    check_result_size(products * horizon * NUMBERS_A_PERIOD, remedy, "/horizon")


def with_terms(
    request: TradeRequest, distribution: DemandDistribution
) -> tuple[DemandDistribution, list[Notice]]:
    """The distribution of the wanted products that have terms, and a warning for each that lacks either."""
    stated, with_demand = {each.product for each in request.products}, set(distribution.products)
    wanted = stated | with_demand if request.only is None else set(request.only)
    usable = stated & wanted
    rows = np.flatnonzero([product in usable for product in distribution.products])
    if not len(rows):
        raise no_terms_error(sorted(with_demand & wanted))
    replaced = set(final_successors(request.whole_lineage))
    lacks = {
        "no_terms": ((with_demand & wanted) - stated, "It has demand and no terms. Add it to `products`."),
        "no_history": (
            wanted - with_demand - replaced,
            "It has no sales history or demand, so it is left out.",
        ),
    }
    notices = [
        Notice(code=code, product=product, detail=detail)
        for code, (products, detail) in lacks.items()
        for product in sorted(products)
    ]
    return distribution.take(rows), notices


def instance_of(request: TradeRequest, loaded: Loaded, control: Control) -> Instance:
    return instance_for(request, future_demand(request, loaded, control), loaded)


def planning_demand(request: TradeRequest, loaded: Loaded, control: Control) -> FutureDemand:
    """Demand over the periods that a plan shows, with those that it looks at besides in `ahead`."""
    shown, known = periods_shown_and_known(request, request, loaded)
    future = future_demand(request.model_copy(update={"horizon": known, "paths": None}), loaded, control)
    return replace(future, distribution=future.distribution.first(shown)) if shown else future


def planning_instance(request: TradeRequest, loaded: Loaded, control: Control) -> Instance:
    """For a plan, and for an evaluation that is to give the same totals."""
    return instance_for(request, planning_demand(request, loaded, control), loaded)


def problem_and_demand(
    request: TradeRequest, distribution: DemandDistribution
) -> tuple[Problem, DemandDistribution, list[Notice]]:
    problem, notices = assemble(request, distribution, request.closed_dates, request.country)
    distribution, more = with_stated_demand(by_row(distribution, problem), request.products, problem)
    return replace(problem, luck=request.seed), distribution, [*notices, *more]


def instance_for(request: TradeRequest, future: FutureDemand, loaded: Loaded) -> Instance:
    products = with_inherited_stock(request.products, request.whole_lineage, future.distribution.products)
    request = request.model_copy(update={"products": products})
    distribution, lacking = with_terms(request, future.distribution)
    size, horizon = distribution.mean.shape
    check_size(size, horizon)
    # A list by period need not cover what a long lead time adds to the default horizon.
    is_stated = request.horizon or loaded.stored_means or any(each.values for each in request.demand or ())
    stated = horizon if is_stated else min(horizon, request.horizon_or_default)
    check_schedules(request, stated)
    problem, distribution, assembled = problem_and_demand(request, distribution)
    unseen = np.array([future.unseen.get(product, 0) for product in problem.products])
    unseen = unseen * (problem.source_rank == 0)
    backlog = problem.backlog + np.maximum(unseen - problem.on_hand, 0) * problem.backorder
    problem = replace(problem, on_hand=np.maximum(problem.on_hand - unseen, 0), backlog=backlog)
    said = {(notice.code, notice.product) for notice in (*future.warnings, *loaded.warnings)}
    left_out = set(future.distribution.products) - set(distribution.products)
    warnings = [
        *(notice for notice in future.warnings if notice.product not in left_out),
        *(notice for notice in (*lacking, *assembled) if (notice.code, notice.product) not in said),
    ]
    is_certain = distribution.certain and not problem.unreliable.any()
    paths = 1 if is_certain else path_count(request.paths, size, horizon)
    if request.paths is None and stated < horizon:
        paths = min(paths, max(LONG_PLAN_CELLS // (size * horizon), FEWEST_PATHS))
    return Instance(problem, distribution, future.models, paths, warnings, products)
