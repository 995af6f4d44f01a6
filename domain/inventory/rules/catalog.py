"""Every standing policy that a request can name."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import fields
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from domain.choices import by_name, name_or_object
from domain.control import Control
from domain.demand.distribution import DemandDistribution
from domain.demand.series import refuse_repeats
from domain.errors import InvalidInput
from domain.inventory.inputs.checks import REWARDS, unplannable
from domain.inventory.problem import Problem
from domain.inventory.rules import tuning
from domain.inventory.rules.formulas import LONGEST_CYCLE
from domain.inventory.rules.settings import Settings
from domain.inventory.rules.steady_state import Performance, SteadyState
from domain.inventory.support import BASIC_TERMS, DELIVERY_TERMS, SHELF_LIFE_TERMS, SupportsTerms
from domain.inventory.terms import ProductTerms
from domain.limits import MOST_PRODUCTS
from domain.schema import Amount, Code, Frozen, Notice, Number, Positive

ReviewPeriod = Annotated[int, Field(ge=1, le=LONGEST_CYCLE)]

# No policy is tuned for these terms. No order can break them either, so a policy can be tried against them.
ONLY_CHARGED = SHELF_LIFE_TERMS | DELIVERY_TERMS | {"price_breaks", "suppliers.order_cost"}


def binding(stated: Mapping[str, str]) -> dict[str, str]:
    return {term: pointer for term, pointer in stated.items() if term not in ONLY_CHARGED}


def not_tuned_for(stated: Mapping[str, str]) -> list[Notice]:
    """A warning for an evaluation or a simulation of a policy."""
    if not (terms := " and ".join(f"`{term}`" for term in stated if term in ONLY_CHARGED)):
        return []
    detail = f"The figures allow for {terms}, and the policy's numbers do not. A plan with `auto` does."
    return [Notice(code="policy_ignores_term", detail=detail)]


class OwnParameters(Frozen):
    """Your own numbers for one product. Give all that the policy has."""

    product: Code
    """The product's code."""
    order_up_to_level: Amount | None = None
    """Units, for `order_up_to` and `s_S`."""
    reorder_point: Number | None = None
    """Units, for `s_S`, `r_Q` and `eoq`."""
    order_quantity: Positive | None = None
    """Units, for `r_Q` and `eoq`."""


class Policy(SupportsTerms):
    """A policy is its options, a `name` literal and `tuned`."""

    supported_terms = BASIC_TERMS
    numbers: ClassVar[tuple[str, ...]]

    review_period: ReviewPeriod | Annotated[list[ReviewPeriod], Field(min_length=1, max_length=12)] = 1
    """Periods from one look at stock to the next. List several, and each product gets its cheapest."""
    parameters: list[OwnParameters] = Field(default_factory=list, max_length=MOST_PRODUCTS)
    """Numbers to use as they stand, such as those in your ERP. Other products get tuned ones."""

    @model_validator(mode="after")
    def _own_numbers_fit(self) -> Self:
        refuse_repeats([own.product for own in self.parameters], "/parameters")
        for index, own in enumerate(self.parameters):
            if set(own.model_dump(exclude_none=True)) != {"product", *self.numbers}:
                detail = f"For `{self.name}`, give {' and '.join(self.numbers)}, and no other number."
                raise InvalidInput(detail, f"/parameters/{index}")
            if own.order_up_to_level is not None and (own.reorder_point or 0) > own.order_up_to_level:
                detail = "Keep `reorder_point` at or below `order_up_to_level`."
                raise InvalidInput(detail, f"/parameters/{index}/reorder_point")
        return self

    @property
    def review_periods(self) -> list[int]:
        return (
            sorted(set(self.review_period)) if isinstance(self.review_period, list) else [self.review_period]
        )

    def untunable(self, terms: list[ProductTerms], wanted: set[str]) -> list[Notice]:
        """As `unplannable`. The economic order quantity and the buyer's own numbers need no reward for
        stock."""
        given = wanted if isinstance(self, EoqPolicy) else {own.product for own in self.parameters}
        return unplannable(terms, wanted, rewarded=given, rewards=REWARDS[:3])

    @abstractmethod
    def tuned(self, run: SteadyState, review_period: int, seed: int, control: Control) -> Settings: ...

    def candidates(self, run: SteadyState, seed: int, control: Control) -> list[Settings]:
        """The settings for each review period, with the buyer's own numbers in place of tuned ones."""
        self.refuse_unsupported(binding(run.problem.stated_terms))
        periods = self.review_periods
        row_of = {product: row for row, product in enumerate(run.problem.products)}
        found = []
        for index, period in enumerate(periods):
            settings = self.tuned(
                run, period, seed, control.part(index / len(periods), (index + 1) / len(periods))
            )
            trigger = (
                settings.reorder_point if "reorder_point" in self.numbers else settings.order_up_to_level
            )
            protected = trigger - settings.safety_stock
            for own in self.parameters:
                for name in self.numbers if own.product in row_of else ():
                    getattr(settings, name)[row_of[own.product]] = getattr(own, name)
            settings.safety_stock[:] = trigger - protected
            found.append(settings)
        return found

    def settings(
        self, problem: Problem, distribution: DemandDistribution, seed: int, control: Control
    ) -> Settings:
        """Each product's numbers for this demand, to follow with `policy_orders`."""
        run = SteadyState.of(problem, distribution, self.review_periods[-1])
        candidates = self.candidates(run, seed, control.part(0, 0.6))
        if len(candidates) == 1:
            return candidates[0]
        return cheapest(
            candidates, [run.performance(each, seed, control.part(0.6, 1)) for each in candidates]
        )


def cheapest(candidates: list[Settings], performances: list[Performance]) -> Settings:
    """For each product, the candidate that costs least."""
    best = np.argmin([performance.cost for performance in performances], axis=0)
    return Settings(
        *(
            np.choose(best, [getattr(settings, each.name) for settings in candidates])
            for each in fields(Settings)
        )
    )


class OrderUpToPolicy(Policy):
    """At each review, order up to a level: the one that meets `fill_rate`, or else the newsvendor's."""

    name: Literal["order_up_to"] = "order_up_to"
    numbers = ("order_up_to_level",)

    def tuned(self, run: SteadyState, review_period: int, seed: int, control: Control) -> Settings:
        return tuning.order_up_to(run, review_period, seed, control)


class MinMaxPolicy(Policy):
    """When the position is at or below a reorder point s, order up to a level S."""

    name: Literal["s_S"] = "s_S"
    numbers = ("reorder_point", "order_up_to_level")

    def tuned(self, run: SteadyState, review_period: int, seed: int, control: Control) -> Settings:
        return tuning.LotSearch(run, review_period, whole_lots=False).tuned(tuning.LOT_STEPS, seed, control)


class FixedLotPolicy(Policy):
    """When the position is at or below a reorder point r, order as many lots of Q as lift it above r."""

    name: Literal["r_Q"] = "r_Q"
    numbers = ("reorder_point", "order_quantity")

    def tuned(self, run: SteadyState, review_period: int, seed: int, control: Control) -> Settings:
        return tuning.LotSearch(run, review_period, whole_lots=True).tuned(tuning.LOT_STEPS, seed, control)


class EoqPolicy(Policy):
    """The same with the economic order quantity √(2Kλ/h) as the lot."""

    name: Literal["eoq"] = "eoq"
    numbers = ("reorder_point", "order_quantity")

    def tuned(self, run: SteadyState, review_period: int, seed: int, control: Control) -> Settings:
        return tuning.economic_lots(run, review_period, seed, control)


_Union = OrderUpToPolicy | MinMaxPolicy | FixedLotPolicy | EoqPolicy
AnyPolicy = Annotated[_Union, Field(discriminator="name"), name_or_object(_Union, "policy")]
POLICIES: dict[str, type[Policy]] = by_name(_Union)
