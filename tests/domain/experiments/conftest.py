import json

import pytest

from domain.control import Control
from domain.demand.request import Loaded
from domain.experiments import experiments, simulations

NOTHING_STORED = Loaded()


def _runner(job, request_model):
    def run(body, loaded=NOTHING_STORED, order=list):
        """As workers do: the request and the chunks pass through storage, and `order` shuffles the chunks."""
        request = request_model.model_validate_json(request_model(**body).model_dump_json(exclude_unset=True))
        stored = {
            index: json.dumps(
                job.run_chunk(request, loaded, index, Control()), allow_nan=False, sort_keys=True
            )
            for index in order(range(job.count_chunks(request, loaded)))
        }
        return job.combine(
            request, loaded, [json.loads(stored[index]) for index in sorted(stored)], Control()
        )

    return run


@pytest.fixture
def experiment():
    return _runner(experiments, experiments.ExperimentRequest)


@pytest.fixture
def simulation():
    return _runner(simulations, simulations.SimulationRequest)


@pytest.fixture
def cut_finer(monkeypatch):
    """Call it, and small jobs are cut into many chunks."""

    def cut():
        for module in ("sampling.chunks", "simulation.series"):
            monkeypatch.setattr(f"domain.experiments.{module}.CHUNK_SECONDS", 0.008)

    return cut
