"""Which way of ordering earns most, and what else matters (Valencia Cárdenas 2016, section 4.1.6)."""

from dataclasses import replace
from typing import Any

import numpy as np

from domain.arrays import Floats
from domain.control import Control
from domain.demand.distribution import DemandDistribution, normal_distribution
from domain.errors import InvalidInput
from domain.experiments.factorial.analysis.report import Response
from domain.experiments.factorial.inputs import ExperimentInputs
from domain.experiments.factorial.studies.contract import Cell, Runs, Study
from domain.experiments.sampling.chunks import Effort
from domain.experiments.sampling.efforts import planning_effort, policy_effort
from domain.experiments.sampling.instance import SimulatedInstance, instance_effort, simulated_instance
from domain.experiments.sampling.trials import (
    CERTAIN,
    Trial,
    numbered_paths,
    planned,
    try_orders,
    tuned_and_followed,
)
from domain.inventory.assessment.outcome import Ordering, fixed
from domain.inventory.contract import Search
from domain.inventory.inputs.checks import unplannable
from domain.inventory.methods import METHODS
from domain.inventory.planners.exact.method import Exact
from domain.inventory.problem import Problem
from domain.inventory.problem.horizon import shortened
from domain.schema import Notice

DEFAULT_METHODS = ("auto", "order_up_to", "eoq")
HINDSIGHT = Notice(
    code="papers_protocol",
    detail="Under the `papers` protocol, each plan is made for the very demand that it is costed on. No real "
    "plan can earn that: choose a method by the `honest` runs.",
)


class PolicyStudy(Study):
    """A replication is a new demand path. A method that expects to plan again reacts to it as it unfolds."""

    responses = (
        Response("profit", "profit", higher_is_better=True),
        Response("fill_rate", "fill rate", higher_is_better=True),
        Response("stockouts", "number of stock-outs"),
        Response("average_stock", "stock"),
    )
    default_responses = ("profit",)
    default_replications = 200

    def default_levels(self) -> dict[str, list[Any]]:
        inputs = self.inputs
        methods = [METHODS[name](name=name) for name in DEFAULT_METHODS]
        return {
            "method": [None] if inputs.factors.policy else methods,
            "policy": [None],
            "opening_stock": [None],
            "opening_cover": [None],
            "horizon": [inputs.periods(self.loaded)],
            "model": [inputs.model if inputs.has_demand and inputs.demand is None else None],
            "generator": [None],
            "stock_valuation": ["terms"],
            "protocol": ["honest"],
        }

    def check(self, cell: Cell) -> None:
        inputs = self.inputs
        inputs.check_tradable(cell["generator"])
        if inputs.demand is not None:
            self._request(cell).horizon_inline()
        for one, other in (("method", "policy"), ("opening_stock", "opening_cover")):
            if cell[one] is not None and cell[other] is not None:
                raise InvalidInput(f"Give only one of `{one}` and `{other}`.", f"/factors/{other}")
        if inputs.inline and cell["method"] is not None:
            unplannable(inputs.products, inputs.wanted_inline())
        if inputs.factors.model and (inputs.demand or inputs.forecast_id or not inputs.has_demand):
            raise InvalidInput("A `model` needs `series` or `site` to forecast from.", "/factors/model")
        if isinstance(cell["opening_stock"], dict) and inputs.products:
            strays = set(cell["opening_stock"]) - {each.product for each in inputs.products}
            if strays:
                detail = f"{min(strays)!r} has no terms. Check the code, or add it to `products`."
                raise InvalidInput(detail, "/factors/opening_stock")

    def effort(self, cell: Cell) -> Effort:
        request = self._request(cell)
        products, horizon = request.product_count(self.loaded), cell["horizon"]
        instance = instance_effort(request, self.loaded, cell["generator"])
        if cell["policy"] is not None:
            ordering = policy_effort(cell["policy"], products, horizon)
        else:
            # Where demand is known, `auto` hands over to `exact`.
            known = cell["protocol"] == "papers" and cell["method"].name == "auto"
            ordering = planning_effort(
                Exact() if known else cell["method"], products, horizon, request.time_limit
            )
        if cell["protocol"] == "papers":
            return Effort(instance.setup, ordering.setup + 0.001)
        return Effort(instance.setup + ordering.setup, instance.each + ordering.each)

    def run(self, cell: Cell, replications: range, control: Control) -> Runs:
        instance = simulated_instance(self._request(cell), self.loaded, cell["generator"], control)
        horizon, notices = cell["horizon"], list(instance.warnings)
        problem, expected = _with_stock(instance, cell), instance.expected.between(0, horizon)
        blocks = (
            paths[:, :horizon]
            for paths in numbered_paths(instance.actual, replications, self.inputs.seed, control)
        )
        trials: list[Trial]
        if cell["protocol"] == "papers":
            notices.append(HINDSIGHT)
            paths = (block[:, :, [path]] for block in blocks for path in range(block.shape[2]))
            trials = [
                try_orders(
                    problem, self._ordering(cell, problem, _known(expected, path), notices, control), path
                )
                for path in paths
            ]
        else:
            ordering = self._ordering(cell, problem, expected, notices, control)
            trials = [try_orders(problem, ordering, block) for block in blocks]
        totals = [trial.totals() for trial in trials]
        responses = {each.name: np.concatenate([own[each.name] for own in totals]) for each in self.responses}
        return Runs(responses, [*notices, *([CERTAIN] if instance.actual.certain else [])])

    def _request(self, cell: Cell) -> ExperimentInputs:
        """For the longest horizon, so that a shorter one meets the start of the same paths."""
        longest = max(self.inputs.factors.horizon or [cell["horizon"]])
        return self.inputs.model_copy(
            update={"horizon": longest, "model": cell["model"] or self.inputs.model}
        )

    def _ordering(
        self,
        cell: Cell,
        problem: Problem,
        distribution: DemandDistribution,
        notices: list[Notice],
        control: Control,
    ) -> Ordering:
        inputs = self.inputs
        control.check()
        if cell["policy"] is not None:
            left_out = cell["policy"].untunable(inputs.products, set(problem.products))
            notices += left_out
            return tuned_and_followed(cell["policy"], problem, distribution, left_out, inputs.seed, control)
        left_out = unplannable(inputs.products, set(problem.products))
        search = Search(inputs.time_limit, inputs.seed, control)
        solution = planned(cell["method"], problem, distribution, left_out, search)
        notices += [*left_out, *solution.warnings]
        return solution.rollout or fixed(solution.orders)


def _with_stock(instance: SimulatedInstance, cell: Cell) -> Problem:
    problem, stock = shortened(instance.problem, cell["horizon"]), cell["opening_stock"]
    on_hand = problem.on_hand
    if isinstance(stock, dict):
        on_hand = np.array([stock.get(*own) for own in zip(problem.products, on_hand, strict=True)])
    elif stock is not None:
        on_hand = np.full(len(on_hand), stock)
    elif cell["opening_cover"] is not None:
        on_hand = np.minimum(cell["opening_cover"] * instance.expected.mean.mean(axis=1), problem.capacity)
        on_hand = np.where(instance.expected.whole, np.rint(on_hand), on_hand)
    return replace(
        problem, on_hand=on_hand, stock_value=problem.stock_value * (cell["stock_valuation"] != "free")
    )


def _known(distribution: DemandDistribution, path: Floats) -> DemandDistribution:
    return normal_distribution(
        distribution.products, distribution.timeline, path[:, :, 0], np.zeros(path.shape[:2])
    )
