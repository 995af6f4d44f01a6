"""What a model with memory does for stochastic lot sizes (Rojas and others 2019, section 5.1)."""

from dataclasses import replace
from typing import Any

import numpy as np

from domain.arrays import Floats, Ints
from domain.control import Control
from domain.demand.distribution import DemandDistribution, derived_seed
from domain.demand.panel import Panel
from domain.experiments.factorial.analysis.report import Response
from domain.experiments.factorial.studies.contract import Cell, Runs
from domain.experiments.factorial.studies.generated import GeneratedStudy
from domain.experiments.generators.contract import Draws
from domain.experiments.generators.garma import GarmaGenerator, linked
from domain.experiments.sampling.chunks import Effort
from domain.experiments.sampling.efforts import forecasting_effort, planning_effort
from domain.experiments.sampling.trials import planned
from domain.forecast.contract import Model, Regressor, Task
from domain.forecast.models.fallback import predict_safely
from domain.forecast.models.garma.model import Garma
from domain.inventory.contract import Search
from domain.inventory.inputs.assemble import assemble
from domain.inventory.ledger import run_ledger
from domain.inventory.planners.common.sampling import shift_to, shifted
from domain.inventory.planners.stochastic.method import Stochastic
from domain.inventory.terms import ProductTerms, Trade
from domain.schema import Notice

FITTED_PERIODS, USUAL_HORIZON, PATHS = 100, 3, 1_000
METHOD = Stochastic(value_of_uncertainty=True)
# The covariate moves the mean by this share, down at one end of its range and up at the other.
COVARIATE_REACH = 0.2
# The paper's costs make nothing worth buying when sales are lost, so these are ours.
USUAL_TERMS = ProductTerms(
    product="series", unit_cost=1, order_cost=50, holding_cost=0.2, shortage_cost=5, stock_value=0
)


class LotSizeStudy(GeneratedStudy):
    """A replication is a GARMA series. A model is fitted to all but its end, for which orders are planned."""

    responses = (
        Response("realised_cost", "realised cost"),
        Response("expected_cost", "expected cost"),
        Response("cost_of_ignoring_uncertainty", "cost of ignoring uncertainty", higher_is_better=True),
        Response(
            "cost_of_ignoring_uncertainty_mad",
            "MAD of the cost of ignoring uncertainty",
            higher_is_better=True,
        ),
    )
    default_responses = ("realised_cost", "expected_cost", "cost_of_ignoring_uncertainty")
    default_replications = 30

    def default_levels(self) -> dict[str, list[Any]]:
        inputs = self.inputs
        horizons = inputs.factors.horizon or [inputs.horizon or USUAL_HORIZON]
        usual = [Garma(name="garma", order=(1, 1)), Garma(name="garma", order=(0, 0))]
        return {
            "model": [inputs.model] if "model" in inputs.model_fields_set else usual,
            "family": [None],
            "link": [None],
            "mean": [None],
            "sd": [None],
            "percentile": [None],
            "length": [FITTED_PERIODS + max(horizons)],
            "horizon": horizons,
        }

    def effort(self, cell: Cell) -> Effort:
        each = forecasting_effort(cell["model"], cell["length"]).seconds(1)
        each += self.drawing_seconds(GarmaGenerator(), cell["length"])
        each += 0.06 + planning_effort(METHOD, 1, cell["horizon"], self.inputs.time_limit).setup
        return Effort(0.002, each)

    def run(self, cell: Cell, replications: range, control: Control) -> Runs:
        generator = GarmaGenerator().changed(
            **{name: cell[name] for name in ("family", "link", "mean", "sd")}
        )
        if self.fitting_data is None:
            low, high = linked(generator.link, generator.mean * (1 + COVARIATE_REACH * np.array([-1, 1])))
            generator = generator.changed(slope=float(high - low))
        timeline, horizon = self.timeline(cell["length"]), cell["horizon"]
        costs, notices, fallbacks = [], list(self.warnings), 0
        for replication, draw in zip(
            replications, self.draws(generator, timeline, replications, control), strict=True
        ):
            terms, seed = self._terms(replication), derived_seed(self.inputs.seed, replication, 1)
            history = Panel((terms.product,), timeline, draw.values[:, :, 0]).between(
                0, timeline.length - horizon
            )
            task = Task(history, horizon, _regressors(draw), seed=seed, control=control)
            prediction = predict_safely(self._model(cell, generator), task)
            fallbacks += any(notice.code == "fallback" for notice in prediction.warnings)
            distribution = DemandDistribution(
                history.products, task.future, prediction.mean, prediction.sample, history.whole
            )
            if cell["percentile"] is not None:
                distribution = _centred_on(distribution, cell["percentile"], seed)
            search = Search(self.inputs.time_limit, seed, control)
            costs.append(_costs(terms, distribution, draw.values[:, -horizon:], search, notices))
        return Runs(
            {name: np.array([each[name] for each in costs], dtype=float) for name in costs[0]},
            notices,
            fallbacks,
        )

    def _model(self, cell: Cell, generator: GarmaGenerator) -> Model:
        """A `garma` is told the family and link, where they are known and it names none of its own."""
        model: Model = cell["model"]
        if not isinstance(model, Garma):
            return model
        known = {
            name: cell[name] if self.fitting_data else getattr(generator, name) for name in ("family", "link")
        }
        return model.model_copy(update={name: getattr(model, name) or own for name, own in known.items()})

    def _terms(self, replication: int) -> ProductTerms:
        stated = self.inputs.products
        if self.fitting_data is None:
            return stated[0] if stated else USUAL_TERMS
        product = self.fitting_data.history.products[self.row_for(replication)]
        return next((terms for terms in stated if terms.product == product), USUAL_TERMS)


def _regressors(draw: Draws) -> tuple[Regressor, ...]:
    return () if draw.covariate is None else (Regressor("x", draw.covariate.T, len(draw.covariate)),)


def _centred_on(distribution: DemandDistribution, percentile: float, seed: int) -> DemandDistribution:
    paths = distribution.paths(PATHS, seed)
    shift = shift_to(paths, percentile)

    def sample(rows: Ints, count: int, seed: int) -> Floats:
        return shifted(distribution.sample(rows, count, seed), shift[rows])

    return replace(distribution, mean=shifted(paths, shift).mean(axis=2), sample=sample)


def _costs(
    terms: ProductTerms,
    distribution: DemandDistribution,
    actual: Floats,
    search: Search,
    notices: list[Notice],
) -> dict[str, float | None]:
    """A cost is all that is paid, and any revenue that is lost. Expected ones are on fresh paths."""
    problem, _ = assemble(Trade(products=[terms]), distribution)
    solution = planned(METHOD, problem, distribution, [], search)
    notices += solution.warnings
    profit = run_ledger(problem, solution.orders, actual).profit[0]
    value = solution.findings.value_of_uncertainty
    return {
        "realised_cost": float(np.sum(problem.price * actual[:, :, 0]) - profit),
        "expected_cost": None if value is None else value.stochastic_cost,
        "cost_of_ignoring_uncertainty": None if value is None else value.increase,
        "cost_of_ignoring_uncertainty_mad": None if value is None else value.mad,
    }
