"""The evaluation job: what given orders, a standing policy or a method earn against some demand."""

import datetime
from dataclasses import dataclass, field, replace
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from domain.arrays import Floats
from domain.control import Control
from domain.demand.periods import Frequency
from domain.demand.request import Loaded
from domain.errors import InvalidInput
from domain.inventory.assessment.breaches import Breach, order_breaches, target_breaches
from domain.inventory.assessment.order_lines import Order, VehicleLoad, list_loads, list_orders
from domain.inventory.assessment.outcome import (
    Outcome,
    ProductOutcome,
    Totals,
    assess,
    assess_rollout,
    fixed,
)
from domain.inventory.assessment.suppliers import SupplierOrder, list_supplier_orders
from domain.inventory.contract import Search
from domain.inventory.inputs.actuals import (
    Against,
    actual_demand,
    demand_to_meet,
    periods_from_start,
    stocked_sales,
)
from domain.inventory.inputs.checks import unplannable
from domain.inventory.inputs.given_orders import GivenOrder, order_array
from domain.inventory.inputs.instance import Instance, TradeRequest, instance_for, instance_of
from domain.inventory.methods import METHODS, AnyMethod
from domain.inventory.ordering.sizes import tidy_orders
from domain.inventory.planners.auto.method import AutoMethod
from domain.inventory.replay import A_QUARTER, Replay, replay
from domain.inventory.rules.catalog import POLICIES, AnyPolicy, Policy, binding, not_tuned_for
from domain.inventory.rules.settings import following
from domain.inventory.support import stated_terms
from domain.limits import LONGEST_SEARCH_SECONDS
from domain.schema import Code, Frozen, Notice, Result

MOST_ORDERS = 4_000_000


class EvaluationRequest(TradeRequest):
    """A plan's inputs, and one thing to evaluate: `orders`, `plan_id`, `policy` or `replay`."""

    orders: list[GivenOrder] | None = Field(None, max_length=MOST_ORDERS)
    """Orders to cost as they stand, whether or not they keep to the terms."""
    plan_id: Code | None = None
    """A stored plan. Its inputs fill the fields that are left out here."""
    policy: AnyPolicy | None = None
    """A standing policy, tuned on the forecast from `start` and then followed."""
    replay: Replay | None = None
    """Replay `method` through past sales. `{}` replays the last quarter."""
    against: Literal["forecast", "actual"] | None = None
    """Whether history gives a forecast or the actual sales from `start` on. By default actual sales, if
    there are some for two periods or the whole horizon."""
    method: AnyMethod = AutoMethod()
    """The method to replay. Only `replay` uses it."""
    time_limit: float = Field(2, gt=0, le=LONGEST_SEARCH_SECONDS)
    """Seconds for each of a replay's plans."""

    @property
    def inline(self) -> bool:
        return self.plan_id is None and super().inline

    def demand_sources(self) -> dict[str, object]:
        sources = super().demand_sources()
        named = any(source is not None for source in sources.values())
        return sources if named or self.plan_id is None else {**sources, "plan_id": self.plan_id}

    @model_validator(mode="after")
    def _one_thing_to_evaluate(self) -> Self:
        given = [
            name for name in ("orders", "plan_id", "policy", "replay") if getattr(self, name) is not None
        ]
        if len(given) != 1:
            detail = "Say what to evaluate: give exactly one of orders, plan_id, policy and replay."
            raise InvalidInput(detail, f"/{given[1]}" if given else "/orders")
        if self.replay is not None and self.against == "forecast":
            raise InvalidInput("A replay is always against actual sales. Leave `against` out.", "/against")
        if self.replay is not None and (self.demand is not None or self.forecast_id is not None):
            raise InvalidInput("A replay needs sales history: give `site` or `series`.", "/replay")
        choosers = [self.policy] if self.replay is None else [self.method, *self.replay.compare_with]
        for chooser in filter(None, choosers):
            stated = stated_terms(self, self.only)
            chooser.refuse_unsupported(
                stated if self.replay else binding(stated), METHODS if self.replay else POLICIES
            )
        if self.inline and self.replay is not None:
            unplannable(self.products, self.wanted_inline())
        if self.inline and self.policy is not None:
            self.policy.untunable(self.products, self.wanted_inline())
        return self


class MethodTotals(Frozen):
    """What another method earned in the same replay."""

    method: str
    """The method's name."""
    totals: Totals
    """Its totals."""


class Evaluation(Result):
    """What the orders earn, and the terms that they break."""

    against: Against
    """The demand that they were held against: given outright, forecast, or actual sales."""
    method: str | None = None
    """The method that was replayed."""
    policy: str | None = None
    """The policy that was followed."""
    start: datetime.date
    """The first period."""
    frequency: Frequency
    """The length of a period."""
    horizon: int
    """How many periods are covered."""
    dates: list[datetime.date]
    """Each period's first day."""
    totals: Totals
    """The same totals as a plan has."""
    compared: list[MethodTotals]
    """The totals of the methods in `replay.compare_with`, in that order."""
    profit_quantiles: dict[str, float]
    """Money by quantile level: the spread of `totals.profit` over the demand paths."""
    paths: int
    """How many demand paths the figures rest on."""
    breaches: list[Breach]
    """The terms that the orders break, and the targets that they miss."""
    orders: list[Order]
    """The orders. For a policy under uncertain demand, those that it places if mean demand comes."""
    supplier_orders: list[SupplierOrder] = Field(default_factory=list)
    """The same orders, added up for each supplier and period."""
    loads: list[VehicleLoad]
    """What the vehicles bring, by period."""
    products: list[ProductOutcome]
    """Each product's stock, risk and totals."""


@dataclass(frozen=True, eq=False)
class _Evaluated:
    instance: Instance
    against: Against
    orders: Floats
    outcome: Outcome
    warnings: list[Notice]
    compared: list[MethodTotals] = field(default_factory=list)


def evaluate(request: EvaluationRequest, loaded: Loaded, control: Control) -> Evaluation:
    if request.replay is not None:
        evaluated = _replayed(request, request.replay, loaded, control)
    elif request.policy is not None:
        evaluated = _followed(request, request.policy, loaded, control)
    else:
        instance, against = demand_to_meet(request, request.against, loaded, control.part(0, 0.5))
        orders, notices = order_array(request.orders or [], instance.problem, request.only)
        evaluated = _Evaluated(
            instance, against, orders, _of_fixed(instance, orders, request, control), notices
        )
    instance, outcome, orders = evaluated.instance, evaluated.outcome, evaluated.orders
    problem, mean = instance.problem, instance.distribution.mean
    names = request.product_names
    # A policy or a method keeps to the terms as far as it can foresee; only stated orders are checked.
    known = instance.distribution.longest.timeline.length
    stated = order_breaches(problem, orders, mean, known) if request.orders is not None else []
    return Evaluation(
        against=evaluated.against,
        method=request.method.name if request.replay is not None else None,
        policy=None if request.policy is None else request.policy.name,
        start=problem.timeline.start,
        frequency=problem.timeline.frequency,
        horizon=problem.horizon,
        dates=problem.timeline.dates,
        totals=outcome.totals(),
        compared=evaluated.compared,
        profit_quantiles=outcome.profit_quantiles(),
        paths=len(outcome.profit),
        breaches=[*stated, *target_breaches(problem, outcome.reachable_fill_rate, outcome.stock)],
        orders=list_orders(problem, orders, instance.distribution, names),
        supplier_orders=list_supplier_orders(problem, orders),
        loads=list_loads(problem, orders),
        products=outcome.products(mean, instance.models, names),
        warnings=[*instance.warnings, *evaluated.warnings],
    )


def _of_fixed(instance: Instance, orders: Floats, request: TradeRequest, control: Control) -> Outcome:
    part = control.part(0.9, 1)
    return assess(
        instance.problem, instance.distribution, [fixed(orders)], instance.paths, request.seed, part
    )[0]


def _followed(request: EvaluationRequest, policy: Policy, loaded: Loaded, control: Control) -> _Evaluated:
    instance, against = demand_to_meet(request, request.against, loaded, control.part(0, 0.2))
    problem, distribution = instance.problem, instance.distribution
    foreseen = instance
    if against == "actual":
        foreseen = instance_of(
            request.model_copy(update={"horizon": problem.horizon}), loaded, control.part(0, 0.2)
        )
    known = foreseen.problem.rows_of(problem.products)
    expected, tuning = foreseen.distribution.take(known), control.part(0.2, 0.7)
    settings = policy.settings(foreseen.problem.take(known), expected, request.seed, tuning)
    left_out = policy.untunable(request.products, set(problem.products))
    rollout = following(problem, settings, expected.mean, left_out)
    on_time = following(problem.punctual, settings, expected.mean, left_out)
    orders = tidy_orders(problem, on_time(np.arange(len(known)), distribution.mean[:, :, None])[:, :, 0])
    outcome = assess_rollout(
        problem, distribution, rollout, instance.paths, request.seed, control.part(0.7, 1)
    )
    return _Evaluated(
        replace(instance, models=foreseen.models),
        against,
        orders,
        outcome,
        [*left_out, *not_tuned_for(problem.stated_terms)],
    )


def _replayed(request: EvaluationRequest, asked: Replay, loaded: Loaded, control: Control) -> _Evaluated:
    sales = stocked_sales(request, loaded)
    sold, usual = periods_from_start(request, sales), A_QUARTER[request.frequency]
    before = sales.timeline.length - sold
    if sold > 1:
        first, stop = before, before + min(asked.periods or usual, sold)
    else:
        first, stop = before - (asked.periods or min(usual, before // 2)), before
    if not 0 < first < stop:
        raise InvalidInput(
            f"A replay needs sales before its first period and in it, and there are {sales.timeline.length} "
            f"periods from {sales.timeline.start}. Replay fewer, or move `start`.",
            "/replay/periods" if asked.periods and sold <= 1 else "/start",
        )
    loaded = replace(loaded, unseen_from={})
    instance = instance_for(request, actual_demand(sales, first, stop), loaded)
    # The orders react to one path of late and short deliveries, so they are costed on that path.
    instance = replace(instance, paths=1)
    problem, methods = instance.problem, [request.method, *asked.compare_with]
    left_out = unplannable(request.products, set(problem.products))
    search = Search(request.time_limit, request.seed, control.part(0, 0.9))
    idle = {notice.product for notice in left_out}
    request = request.model_copy(update={"products": instance.terms})
    own, *others = replay(request, loaded, problem, instance.distribution.mean, methods, search, idle)
    compared = [
        MethodTotals(
            method=other.method.name, totals=_of_fixed(instance, other.orders, request, control).totals()
        )
        for other in others
    ]
    outcome = _of_fixed(instance, own.orders, request, control)
    return _Evaluated(instance, "actual", own.orders, outcome, [*left_out, *own.warnings.values()], compared)
