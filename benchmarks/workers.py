"""Two workers against one on an experiment, and how long a plan waits while it runs.

Run from the repository: python -m benchmarks.workers
"""

import tempfile
import time
from pathlib import Path

from tests.support.client import TERMS, inline, seconds_between
from tests.support.processes import Served

EXPERIMENT = {"study": "forecast", "factors": {"model": ["lm", "brm", "bdlm2"]}, "replications": 15_000}
PLAN = {**inline("tea"), "products": [{"product": "tea", **TERMS}]}


def experiment_seconds(service: Served) -> float:
    service.run("experiments", {**EXPERIMENT, "replications": 2_000})
    job = service.ended(service.submit("experiments", EXPERIMENT))
    assert job["status"] == "succeeded", job
    return seconds_between(job, "created_at", "finished_at")


def plan_waits(service: Served) -> list[float]:
    experiment, waits = service.submit("experiments", EXPERIMENT), []
    while service.get(f"/v1/jobs/{experiment}")["progress"] < 0.8 and len(waits) < 20:
        time.sleep(0.3)
        waits.append(
            seconds_between(service.ended(service.submit("plans", PLAN)), "created_at", "started_at")
        )
    service.ok("POST", f"/v1/jobs/{experiment}/cancel")
    return waits


def main() -> None:
    seconds = {}
    for workers in (1, 2):
        with tempfile.TemporaryDirectory() as folder, Served(Path(folder), workers) as service:
            seconds[workers] = experiment_seconds(service)
            waits = plan_waits(service)
        print(f"{workers}: {seconds[workers]:.1f} s; {len(waits)} plans waited at most {max(waits):.2f} s")
    print(f"two workers are {seconds[1] / seconds[2]:.2f} times as fast as one")


if __name__ == "__main__":
    main()
