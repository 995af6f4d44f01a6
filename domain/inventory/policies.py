"""The policy job: standing numbers for each product, with what they cost and how well they serve."""

import math
from dataclasses import fields
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from domain.arrays import Floats, listed
from domain.control import Control
from domain.demand.periods import Frequency
from domain.demand.request import Loaded
from domain.inventory.assessment.outcome import fresh_seed
from domain.inventory.assessment.targets import shortfall
from domain.inventory.assessment.warnings import notices_for
from domain.inventory.inputs.instance import TradeRequest, instance_of
from domain.inventory.problem import Problem
from domain.inventory.rules.catalog import POLICIES, AnyPolicy, OrderUpToPolicy, cheapest
from domain.inventory.rules.formulas import unit_shortage_cost
from domain.inventory.rules.settings import Settings
from domain.inventory.rules.steady_state import Performance, SteadyState
from domain.inventory.support import stated_terms
from domain.schema import Frozen, Notice, Result

# Simulated fill rates of a sound policy scatter this far below the target.
FILL_RATE_NOISE = 0.015


class PolicyRequest(TradeRequest):
    """Demand, the terms of trade, and the kind of standing policy to work out."""

    policy: AnyPolicy = OrderUpToPolicy()
    """A policy's name, or an object with `name` and options."""

    @model_validator(mode="after")
    def _something_to_tune(self) -> Self:
        self.policy.refuse_unsupported(stated_terms(self, self.only), POLICIES)
        if self.inline:
            self.policy.untunable(self.products, self.wanted_inline())
        return self


class PolicyFigures(Frozen):
    """A policy's numbers for one product, and its means for one period in the long run."""

    review_period: int
    """Periods from one look at stock to the next."""
    reorder_point: float | None
    """Order when stock, less backorders, plus what is on order is at or below this many units."""
    order_up_to_level: float | None
    """Order up to this many units."""
    order_quantity: float | None
    """Units in one lot."""
    safety_stock: float
    """Units that mean demand leaves just before a delivery."""
    cost: float
    """Money a period: `holding` + `shortage` + `ordering`."""
    holding: float
    """Money a period for keeping stock."""
    shortage: float
    """Money a period for units short: `shortage_cost`, and the margin of the sales lost."""
    ordering: float
    """Money a period for placing orders."""
    fill_rate: float
    """The share of demand served from stock."""
    average_stock: float
    """Units left at the end of a period."""
    orders_per_period: float
    """How often it is ordered."""


class ProductPolicy(PolicyFigures):
    """One product's policy."""

    product: str
    """The product's code."""
    model: str | None = None
    """The model that forecast its demand, if one did."""
    compared: list[PolicyFigures]
    """The figures for each review period, if several were listed."""


class Policies(Result):
    """A standing policy for each product."""

    policy: str
    """The policy's name."""
    frequency: Frequency
    """The length of a period."""
    cost: float
    """Money a period for all products, `transport` included."""
    transport: float
    """Money a period for vehicles."""
    simulated_periods: int
    """How many periods of fresh demand each product's figures rest on."""
    products: list[ProductPolicy]
    """Each product's numbers, cost and fill rate."""


def make_policies(request: PolicyRequest, loaded: Loaded, control: Control) -> Policies:
    instance, policy, seed = (
        instance_of(request, loaded, control.part(0, 0.2)),
        request.policy,
        request.seed,
    )
    left_out = policy.untunable(request.products, set(instance.problem.products))
    rows = np.flatnonzero(~instance.problem.among({notice.product for notice in left_out}))
    problem = instance.problem.take(rows)
    run = SteadyState.of(problem, instance.distribution.take(rows), policy.review_periods[-1])
    candidates = policy.candidates(run, seed, control.part(0.2, 0.6))
    several = candidates if len(candidates) > 1 else []
    tried = [run.performance(each, seed, control.part(0.6, 0.8)) for each in several]
    settings = cheapest(candidates, tried) if several else candidates[0]
    performance = run.performance(settings, fresh_seed(seed), control.part(0.8, 1))
    compared = [_figures(*pair) for pair in zip(several, tried, strict=True)]
    products = [
        ProductPolicy(
            product=product,
            model=instance.models.get(product),
            compared=[PolicyFigures(**each[row]) for each in compared],
            **figures,
        )
        for row, (product, figures) in enumerate(
            zip(problem.products, _figures(settings, performance), strict=True)
        )
    ]
    return Policies(
        policy=policy.name,
        frequency=problem.timeline.frequency,
        cost=listed(performance.cost.sum() + performance.transport),
        transport=listed(performance.transport),
        simulated_periods=(run.problem.horizon - run.warm_up) * run.count,
        products=products,
        warnings=[*instance.warnings, *left_out, *_cautions(problem, performance, run)],
    )


def _figures(settings: Settings, performance: Performance) -> list[dict[str, Any]]:
    columns: dict[str, Floats] = {
        **{each.name: getattr(settings, each.name) for each in fields(settings)},
        **{
            name: getattr(performance, name)
            for name in ("cost", "holding", "shortage", "ordering", "fill_rate")
        },
        "average_stock": performance.stock,
        "orders_per_period": performance.orders,
    }
    return [
        {name: None if math.isnan(value) else value for name, value in zip(columns, row, strict=True)}
        for row in zip(*map(listed, columns.values()), strict=True)
    ]


def _cautions(problem: Problem, performance: Performance, run: SteadyState) -> list[Notice]:
    units = run.distribution.mean.mean(axis=1) * run.problem.horizon * run.count
    at_best = performance.fill_rate + FILL_RATE_NOISE + 1 / np.sqrt(units + 1)
    missed = shortfall(problem, at_best, problem.final_stock).fill_rate > 0
    rules = [
        (
            "target_missed",
            missed,
            "In simulation it misses its `fill_rate`. Check `capacity`, `max_order`, budget and vehicles.",
        ),
        (
            "no_holding_cost",
            ~problem.holding_cost.any(axis=1),
            "With a `holding_cost` of 0, stock is free to keep. Give one.",
        ),
        (
            "term_not_used",
            problem.final_stock > 0,
            "A standing policy has no last period, so `final_stock` plays no part.",
        ),
        (
            "lead_time_rounded",
            problem.lead_days > 0,
            "A standing policy counts whole periods, so its `lead_time_days` is rounded up.",
        ),
        (
            "unprofitable",
            (unit_shortage_cost(problem) == 0) & (problem.fill_rate == 0) & problem.price.any(axis=1),
            "By its terms a unit short costs nothing. Give a `shortage_cost` or a `fill_rate`.",
        ),
    ]
    return notices_for(problem, rules)
