"""The queue is a doorbell: a message only says that there is work, and the database says what.

A lost message is made up for by the sweep, and a repeated one finds nothing to claim.
"""

import logging
import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType
from typing import Any

from celery import Celery
from celery.loaders.app import AppLoader

from models.settings import Settings

TASK = "restock.work"
QUEUE = "restock"
MOST_RINGS = 64
BUSY_PAUSE_SECONDS = 0.1

log = logging.getLogger(__name__)


class Loader(AppLoader):
    """Celery's own loader would run a `worker.py` or `models.py` that lies in the working directory."""

    def import_from_cwd(self, module: str, imp: Any = None, package: str | None = None) -> ModuleType:
        return import_module(module, package)


def celery_app(settings: Settings) -> Celery:
    # Celery would prefer another application's variables to the URL that it is given.
    for variable in (
        "CELERY_BROKER_URL",
        "CELERY_BROKER_READ_URL",
        "CELERY_BROKER_WRITE_URL",
        "CELERY_CONFIG_MODULE",
        "CELERY_RESULT_BACKEND",
    ):
        os.environ.pop(variable, None)
    # The one fixup is for Django, and also imports from the working directory.
    app = Celery("restock", broker=settings.broker, loader=Loader, fixups=(), set_as_current=False)
    app.conf.update(
        task_default_queue=QUEUE,
        task_serializer="json",
        accept_content=["json"],
        task_ignore_result=True,
        # With late acknowledgement a long task runs twice at once, and one that crashes runs for ever.
        task_acks_late=False,
        worker_disable_prefetch=True,
        worker_prefetch_multiplier=1,
        # After a fork, threaded HiGHS hangs and numba's OpenMP layer aborts.
        worker_pool_start_method="spawn",
        # A new process compiles and warms the numerical code before it reports in.
        worker_proc_alive_timeout=600,
        worker_lost_wait=1,
        worker_enable_remote_control=False,
        worker_hijack_root_logger=False,
        worker_redirect_stdouts=False,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        worker_enable_prefetch_count_reduction=False,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_transport_options={
            "socket_timeout": 5,
            "socket_connect_timeout": 5,
            "health_check_interval": 10,
        },
        task_publish_retry=False,
    )
    return app


def _unanswered(connection: Any) -> int:
    return int(connection.default_channel.client.llen(QUEUE))


class Doorbell:
    """Rings from a thread of its own, so that a frozen broker never holds up a request."""

    def __init__(self, settings: Settings) -> None:
        self._app = celery_app(settings)
        self._wanted = threading.Condition()
        self._rings = 0
        self._closed = False
        threading.Thread(target=self._ring_when_wanted, name="doorbell", daemon=True).start()

    def ring(self, times: int = 1) -> None:
        with self._wanted:
            self._rings = min(self._rings + times, MOST_RINGS)
            self._wanted.notify()

    def unanswered(self) -> int | None:
        """How many messages wait in the broker. None if it does not answer."""
        try:
            with self._connection() as connection:
                return _unanswered(connection)
        except Exception:
            return None

    def close(self) -> None:
        with self._wanted:
            self._closed = True
            self._wanted.notify()

    @contextmanager
    def _connection(self) -> Iterator[Any]:
        # Without all of these, publishing to a frozen Redis blocks for good.
        options = {"socket_timeout": 2, "socket_connect_timeout": 2, "max_retries": 0}
        with self._app.connection_for_write(transport_options=options) as connection:
            yield connection

    def _take_rings(self) -> int:
        with self._wanted:
            self._wanted.wait_for(lambda: self._rings or self._closed)
            rings, self._rings = self._rings, 0
            return 0 if self._closed else rings

    def _send(self, connection: Any, rings: int) -> None:
        """A message that still waits will wake a worker for the new steps too."""
        room = MOST_RINGS - _unanswered(connection)
        for _ in range(min(rings, room)):
            self._app.send_task(TASK, connection=connection, ignore_result=True)
        if room <= 0:
            time.sleep(BUSY_PAUSE_SECONDS)

    def _ring_when_wanted(self) -> None:
        while rings := self._take_rings():
            try:
                with self._connection() as connection:
                    while rings:
                        self._send(connection, rings)
                        rings = self._take_rings()
            except Exception as error:
                log.warning("The broker took no message; the sweep will send it later: %s", error)
