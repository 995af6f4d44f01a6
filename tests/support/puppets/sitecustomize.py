"""On a worker's PYTHONPATH, lets a test decide when forecasts and chunks finish.

A forecast whose first product is `hold:PATH` runs until that file exists, `deaf:PATH` does so without
checking whether it should stop, and `crash` kills its process. Chunks wait while PUPPET_CHUNK_GATE exists.
"""

import os
import signal
import sys
import time
from dataclasses import replace
from pathlib import Path


def _first_held(gate):
    try:
        return int(gate.read_text() or 0)
    except FileNotFoundError:
        return float("inf")


def _pull_strings():
    import worker.warm_up
    from worker.kinds import KINDS

    forecasts, experiments = KINDS["forecasts"], KINDS["experiments"]

    def forecast(request, loaded, control):
        order, _, release = (request.series[0].product if request.series else "").partition(":")
        if order == "crash":
            os.kill(os.getpid(), signal.SIGKILL)
        if release:
            with Path(f"{release}.starts").open("a") as starts:
                print(os.getpid(), file=starts)
        while release and not Path(release).exists():
            time.sleep(0.05)
            if order == "hold":
                control.check()
        return forecasts.work(request, loaded, control)

    def chunk(request, loaded, index, control):
        gate = Path(os.environ["PUPPET_CHUNK_GATE"])
        with Path(f"{gate}.starts").open("a") as starts:
            print(index, file=starts)
        while index >= _first_held(gate):
            time.sleep(0.05)
            control.check()
        return experiments.work.run(request, loaded, index, control)

    KINDS["forecasts"] = replace(forecasts, work=forecast)
    KINDS["experiments"] = replace(experiments, work=replace(experiments.work, run=chunk))
    worker.warm_up.warm_up = lambda turn: None


if "--billiard-fork" in sys.orig_argv:
    _pull_strings()
