"""The table of job kinds. A line here gives a kind its routes, its storage and its place in the queue."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from domain.control import Control
from domain.demand.request import HistoryRequest, Loaded
from domain.errors import InvalidInput
from domain.experiments import experiments, simulations
from domain.forecast.backtests import Backtest, BacktestRequest, run_backtest
from domain.forecast.diagnostics import Diagnostics, DiagnosticsRequest, run_diagnostics
from domain.forecast.forecasts import Forecast, ForecastRequest, make_forecast
from domain.inventory.evaluations import Evaluation, EvaluationRequest, evaluate
from domain.inventory.plans import Plan, PlanRequest, make_plan
from domain.inventory.policies import Policies, PolicyRequest, make_policies
from domain.schema import Result

Run = Callable[[Any, Loaded, Control], Result]


@dataclass(frozen=True)
class Chunked:
    """Work that any number of workers can share. A chunk depends on nothing but its index and the inputs."""

    count: Callable[[Any, Loaded], int]
    run: Callable[[Any, Loaded, int, Control], dict[str, Any]]
    combine: Callable[[Any, Loaded, list[dict[str, Any]], Control], Result]


@dataclass(frozen=True)
class Kind:
    name: str
    singular: str
    request: type[HistoryRequest]
    result: type[Result]
    work: Run | Chunked
    looks_ahead: bool = True
    """Whether a site's job starts today, or else where its sales end."""


KINDS = {
    kind.name: kind
    for kind in (
        Kind("forecasts", "forecast", ForecastRequest, Forecast, make_forecast),
        Kind("plans", "plan", PlanRequest, Plan, make_plan),
        Kind("policies", "policy", PolicyRequest, Policies, make_policies),
        Kind("evaluations", "evaluation", EvaluationRequest, Evaluation, evaluate),
        Kind("backtests", "backtest", BacktestRequest, Backtest, run_backtest, looks_ahead=False),
        Kind(
            "diagnostics", "diagnostics", DiagnosticsRequest, Diagnostics, run_diagnostics, looks_ahead=False
        ),
        Kind(
            "simulations",
            "simulation",
            simulations.SimulationRequest,
            simulations.Simulation,
            Chunked(simulations.count_chunks, simulations.run_chunk, simulations.combine),
        ),
        Kind(
            "experiments",
            "experiment",
            experiments.ExperimentRequest,
            experiments.Experiment,
            Chunked(experiments.count_chunks, experiments.run_chunk, experiments.combine),
            looks_ahead=False,
        ),
    )
}


def _known_kind(name: str) -> str:
    if name not in KINDS:
        raise InvalidInput(f"Use one of {', '.join(KINDS)}.")
    return name


KindName = Annotated[str, Field(json_schema_extra={"enum": list(KINDS)}), AfterValidator(_known_kind)]
