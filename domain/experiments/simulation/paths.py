"""The simulation that runs orders or a standing policy over many demand paths."""

from dataclasses import dataclass, replace
from functools import reduce
from operator import add
from typing import Any

import numpy as np

from domain.arrays import Floats, listed
from domain.control import Control
from domain.demand.distribution import derived_seed
from domain.demand.request import Loaded
from domain.errors import InvalidInput
from domain.experiments.sampling.chunks import Effort, check_seconds, even_part
from domain.experiments.sampling.efforts import policy_effort
from domain.experiments.sampling.instance import instance_effort, simulated_instance
from domain.experiments.sampling.trials import CERTAIN, numbered_paths, try_orders
from domain.experiments.simulation.monte_carlo import Moments, distribution_of, figure, mean_of
from domain.experiments.simulation.schema import SimulatedProduct, Simulation, SimulationInputs
from domain.inventory.assessment.outcome import fixed
from domain.inventory.inputs.given_orders import order_array
from domain.inventory.rules.catalog import not_tuned_for
from domain.inventory.rules.settings import following

DEFAULT_PATHS, FEWEST_DEFAULT_PATHS, DEFAULT_CELLS = 10_000, 250, 100_000_000
# Every chunk stores its own sums for every product.
MOST_STORED_PRODUCTS = 200_000
PROFIT, STOCKOUTS, RAN_OUT, SHORT, DEMAND = range(5)


@dataclass(frozen=True, eq=False)
class PathSimulation:
    """Every chunk makes the same forecast and tunes the same policy, and runs its own paths."""

    inputs: SimulationInputs
    loaded: Loaded
    paths: int
    chunks: int

    @classmethod
    def of(cls, inputs: SimulationInputs, loaded: Loaded) -> "PathSimulation":
        if inputs.length is not None:
            raise InvalidInput("`length` is for generated series. Use `horizon` here.", "/length")
        if inputs.plan_id is None:
            inputs.check_tradable(inputs.generator)
        if inputs.inline and inputs.policy is not None:
            inputs.policy.untunable(inputs.products, inputs.wanted_inline())
        products, horizon = inputs.product_count(loaded), inputs.periods(loaded)
        usual = int(np.clip(DEFAULT_CELLS // (products * horizon), FEWEST_DEFAULT_PATHS, DEFAULT_PATHS))
        paths, effort = (
            inputs.replications or inputs.paths or usual,
            instance_effort(inputs, loaded, inputs.generator),
        )
        steering = Effort(0, 0) if inputs.policy is None else policy_effort(inputs.policy, products, horizon)
        effort = Effort(effort.setup + steering.setup, effort.each + steering.each)
        check_seconds(effort.total(paths), f"{products:,} products × {horizon:,} periods × {paths:,} paths")
        return cls(
            inputs, loaded, paths, min(effort.batches(paths), max(MOST_STORED_PRODUCTS // products, 1))
        )

    def count_chunks(self) -> int:
        return self.chunks

    def run_chunk(self, index: int, control: Control) -> dict[str, Any]:
        inputs = self.inputs
        instance = simulated_instance(inputs, self.loaded, inputs.generator, control.part(0, 0.2))
        problem = instance.problem
        if inputs.policy is None:
            orders, notices = order_array(inputs.orders or [], problem, inputs.only)
        else:
            notices = inputs.policy.untunable(inputs.products, set(problem.products))
            settings = inputs.policy.settings(problem, instance.expected, inputs.seed, control.part(0.2, 0.4))
        totals: list[dict[str, Floats]] = []
        moments = None
        numbers = even_part(self.paths, self.chunks, index)
        for demand in numbered_paths(instance.actual, numbers, inputs.seed, control.part(0.4, 1)):
            # Each block of paths gets late and short deliveries of its own.
            own_luck = replace(problem, luck=derived_seed(inputs.seed, index, len(totals)))
            if inputs.policy is None:
                trial = try_orders(own_luck, fixed(orders), demand)
            else:
                trial = try_orders(
                    own_luck, following(own_luck, settings, instance.expected.mean, notices), demand
                )
            totals.append(trial.totals())
            figures = [trial.profit, trial.stockouts, trial.stockouts > 0, trial.short, trial.demand]
            own = Moments.of(np.stack(figures, axis=1))
            moments = own if moments is None else moments + own
        assert moments is not None
        chunk: dict[str, Any] = {
            "paths": {name: listed(np.concatenate([each[name] for each in totals]), 9) for name in totals[0]},
            "moments": [moments.count, moments.means.tolist(), moments.products.tolist()],
        }
        if index == 0:
            is_certain = instance.actual.certain and not problem.unreliable.any()
            notices = [*instance.warnings, *notices, *([CERTAIN] if is_certain else [])]
            notices += not_tuned_for(problem.stated_terms) if inputs.policy else []
            chunk["products"] = list(problem.row_of)
            chunk["result"] = {
                "start": problem.timeline.start.isoformat(),
                "frequency": problem.timeline.frequency,
                "length": problem.horizon,
                "warnings": [notice.model_dump() for notice in notices],
            }
        return chunk

    def combine(self, chunks: list[dict[str, Any]]) -> Simulation:
        # A chunk that an earlier release stored has no `wasted`.
        names = set.intersection(*(set(chunk["paths"]) for chunk in chunks))
        paths = {name: np.concatenate([chunk["paths"][name] for chunk in chunks]) for name in names}
        stored = (chunk["moments"] for chunk in chunks)
        moments = reduce(
            add, (Moments(count, np.array(means), np.array(sums)) for count, means, sums in stored)
        )
        return Simulation(
            **chunks[0]["result"],
            replications=self.paths,
            profit=distribution_of(paths["profit"]),
            fill_rate=distribution_of(paths["fill_rate"], paths["demand"]),
            stockouts=distribution_of(paths["stockouts"]),
            average_stock=distribution_of(paths["average_stock"]),
            wasted=mean_of(paths["wasted"]) if np.any(paths.get("wasted", 0)) else None,
            loss_risk=mean_of(paths["profit"] < 0),
            stockout_risk=mean_of(paths["stockouts"] > 0),
            products=_products(chunks[0]["products"], moments),
        )


def _products(products: list[str], moments: Moments) -> list[SimulatedProduct]:
    means, alone = moments.means, np.eye(moments.means.shape[1])

    def own(column: int) -> list:
        errors = moments.error_of(np.broadcast_to(alone[column], means.shape))
        return list(map(figure, means[:, column], errors))

    demand = np.where(means[:, DEMAND] > 0, means[:, DEMAND], 1)
    missed = means[:, SHORT] / demand
    # The delta method for a ratio of means.
    errors = moments.error_of(alone[SHORT] - missed[:, None] * alone[DEMAND]) / demand
    columns = (products, own(PROFIT), map(figure, 1 - missed, errors), own(STOCKOUTS), own(RAN_OUT))
    return [
        SimulatedProduct(product=product, profit=profit, fill_rate=fill, stockouts=count, stockout_risk=risk)
        for product, profit, fill, count, risk in zip(*columns, strict=True)
    ]
