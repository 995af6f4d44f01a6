"""The Celery worker: its main process sweeps, and its pool processes run the steps."""

import gc
import logging
import os
import signal
import socket
import threading
import time
import warnings
from contextlib import suppress
from functools import cache
from typing import Any

from billiard import current_process
from celery import signals
from celery.exceptions import SecurityWarning

from models.database import UNAVAILABLE, Database
from models.settings import Settings
from models.workers import PRESENCE_SECONDS, forget_workers, show_presence
from worker.logs import configure_logging
from worker.queue import TASK, Doorbell, celery_app
from worker.runner import Runner
from worker.sweep import Sweep
from worker.warm_up import warm_up
from worker.webhooks.sender import Sender

# Objects made between two collections. With the default of 700, a result of 300,000 orders is walked often.
YOUNG_OBJECTS = 100_000

LEAVE = signal.SIGUSR2
NAME_VARIABLE = "_RESTOCK_WORKER_NAME"

log = logging.getLogger(__name__)
settings = Settings()
app = celery_app(settings)
app.conf.imports = [__name__]


@cache
def _runner() -> Runner:
    return Runner(Database(settings.database), settings, os.environ[NAME_VARIABLE], Doorbell(settings).ring)


@app.task(name=TASK)
def work() -> None:
    runner = _runner()
    # A service manager may signal the whole group. An idle process should still just end.
    terminated = threading.Event()

    def leave(*_: object) -> None:
        terminated.set()
        runner.leaving.set()

    when_idle = signal.signal(signal.SIGTERM, leave)
    try:
        runner.work()
    finally:
        signal.signal(signal.SIGTERM, when_idle)
        if terminated.is_set():
            signal.raise_signal(signal.SIGTERM)


@signals.setup_logging.connect
def _set_up_logging(**_: Any) -> None:
    configure_logging(settings.log_level)


@signals.worker_process_init.connect
def _prepare_pool_process(**_: Any) -> None:
    # It has no work to hand back yet.
    signal.signal(LEAVE, lambda *_: os._exit(0))
    try:
        warm_up(current_process().index)
    except Exception:
        log.exception("Warming up failed, so the first job will be slow")
    # What is loaded by now stays, so collections need not walk it in the middle of a job.
    gc.freeze()
    gc.set_threshold(YOUNG_OBJECTS)
    runner = _runner()
    signal.signal(LEAVE, lambda *_: runner.leaving.set())
    threading.Thread(target=_stay_present, args=[runner], daemon=True).start()


def _stay_present(runner: Runner) -> None:
    while not runner.leaving.is_set():
        with suppress(*UNAVAILABLE), runner.database.write() as connection:
            show_presence(connection, runner.name, os.getpid())
        time.sleep(PRESENCE_SECONDS)


def run_worker(processes: int) -> None:
    name = os.environ[NAME_VARIABLE] = f"{socket.gethostname()}/{os.getpid()}/{os.urandom(4).hex()}"
    # The pool is the parallelism; threads inside each process would only fight over the same cores.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    # Pool processes start as `python -c`, which would import from the working directory first.
    os.environ["PYTHONSAFEPATH"] = "1"
    # Celery's warning about root is for workers that accept pickle. This one takes only JSON.
    warnings.filterwarnings("ignore", category=SecurityWarning)
    configure_logging(settings.log_level)
    database, stop = Database(settings.database), threading.Event()
    sweep = Sweep(database, settings, name, Doorbell(settings))
    threading.Thread(target=sweep.run_until, args=[stop], daemon=True).start()
    threading.Thread(target=Sender(database, settings).run_until, args=[stop], daemon=True).start()
    worker = app.Worker(
        concurrency=processes, quiet=True, without_mingle=True, without_gossip=True, without_heartbeat=True
    )

    @signals.worker_shutting_down.connect(weak=False)
    def ask_pool_to_leave(**_: Any) -> None:
        stop.set()
        for pid in worker.pool.info.get("processes", ()) if worker.pool._pool else ():
            with suppress(ProcessLookupError):
                os.kill(pid, LEAVE)

    try:
        worker.start()
    finally:
        with suppress(*UNAVAILABLE), database.write() as connection:
            forget_workers(connection, name)
    raise SystemExit(worker.exitcode)
