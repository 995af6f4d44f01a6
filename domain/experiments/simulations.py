"""The simulation job: series from a generator, or orders or a policy over many demand paths."""

from typing import Any, Self

from pydantic import model_validator

from domain.control import Control
from domain.demand.request import Loaded
from domain.errors import InvalidInput
from domain.experiments.simulation.paths import PathSimulation
from domain.experiments.simulation.schema import THINGS_TO_RUN, Simulation, SimulationInputs
from domain.experiments.simulation.series import SeriesSimulation

__all__ = ["Simulation", "SimulationRequest", "combine", "count_chunks", "run_chunk"]


class SimulationRequest(SimulationInputs):
    """With `orders`, a `plan_id` or a `policy`, runs that over many demand paths. Without, makes series."""

    @model_validator(mode="after")
    def _can_be_run(self) -> Self:
        _simulation(self, Loaded())
        return self


def _simulation(request: SimulationInputs, loaded: Loaded) -> PathSimulation | SeriesSimulation:
    given = [name for name in THINGS_TO_RUN if getattr(request, name) is not None]
    if len(given) > 1:
        raise InvalidInput("Give only one of orders, plan_id and policy.", f"/{given[1]}")
    return PathSimulation.of(request, loaded) if given else SeriesSimulation.of(request, loaded)


def count_chunks(request: SimulationRequest, loaded: Loaded) -> int:
    return _simulation(request, loaded).count_chunks()


def run_chunk(request: SimulationRequest, loaded: Loaded, index: int, control: Control) -> dict[str, Any]:
    return _simulation(request, loaded).run_chunk(index, control)


def combine(
    request: SimulationRequest, loaded: Loaded, chunks: list[dict[str, Any]], control: Control
) -> Simulation:
    control.check()
    return _simulation(request, loaded).combine(chunks)
