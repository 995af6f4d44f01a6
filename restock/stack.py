"""Starts the API, the workers and the embedded broker as processes, and keeps them running."""

import fcntl
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from typing import Self

from domain.errors import Conflict, Unavailable
from models.settings import Settings
from models.workers import forget_workers
from restock.broker import broker_command, prepare_socket
from restock.options import opened_database
from restock.parent import LAUNCHER_VARIABLE

RESTART_SECONDS = 1
STOPPING_SECONDS = 12
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


@dataclass
class Part:
    name: str
    command: list[str]
    process: subprocess.Popen[bytes] | None = None
    started: float = 0

    def keep_running(self) -> None:
        if self.process is not None:
            if self.process.poll() is None or time.monotonic() < self.started + RESTART_SECONDS:
                return
            print(
                f"The {self.name} ended with {self.process.returncode}; starting it again.", file=sys.stderr
            )
            self.kill()
        # A group of its own keeps Ctrl-C from reaching it before the launcher has put the stop in order.
        self.process = subprocess.Popen(
            self.command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            env={**os.environ, LAUNCHER_VARIABLE: str(os.getpid())},
            process_group=0,
        )
        self.started = time.monotonic()

    def kill(self) -> None:
        """With whatever it started."""
        if self.process is not None:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.process.pid, signal.SIGKILL)
            self.process.wait()


def _stop(parts: list[Part]) -> None:
    deadline = time.monotonic() + STOPPING_SECONDS
    running = [part.process for part in parts if part.process]
    for process in running:
        process.terminate()
    for process in running:
        with suppress(subprocess.TimeoutExpired):
            process.wait(max(deadline - time.monotonic(), 0))
    for part in parts:
        part.kill()


class Stack:
    """The database must be migrated, and the settings in the environment, where the parts read them."""

    def __init__(self, settings: Settings, host: str, port: int, workers: int) -> None:
        self._settings, self._host, self._port = settings, host, port
        self.url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
        # -P keeps a folder named `api` or `models` in the working directory from shadowing ours.
        restock = [sys.executable, "-P", "-m", "restock"]
        self._brokers = (
            [] if settings.broker_url else [Part("broker", broker_command(settings.broker_socket))]
        )
        self._services = [
            Part("worker", [*restock, "worker", "--workers", str(workers)]),
            Part("API", [*restock, "api", "--host", host, "--port", str(port)]),
        ]
        self._cleanup = ExitStack()
        self.stopping = False

    def __enter__(self) -> Self:
        with ExitStack() as cleanup:
            if not (self._settings.database_url and self._settings.broker_url):
                self._take_data_dir(cleanup)
            self._wait_for_port()
            for number in STOP_SIGNALS:
                if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
                    cleanup.callback(signal.signal, number, signal.signal(number, self._ask_to_stop))
            cleanup.callback(_stop, self._brokers)
            cleanup.callback(_stop, self._services)
            self.keep_running()
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def keep_running(self) -> None:
        for part in (*self._brokers, *self._services):
            part.keep_running()

    def supervise(self) -> None:
        while not self.stopping:
            self.keep_running()
            time.sleep(0.1)

    def _ask_to_stop(self, *_: object) -> None:
        self.stopping = True

    def _take_data_dir(self, cleanup: ExitStack) -> None:
        folder = self._settings.data_dir
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        try:
            fcntl.flock(cleanup.enter_context((folder / "lock").open("w")), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise Conflict(
                f"Restock is running on {folder} already. Stop it, or give another --data-dir."
            ) from None
        if self._brokers:
            prepare_socket(self._settings.broker_socket)
        if not self._settings.database_url:
            with opened_database(self._settings) as database, database.write() as connection:
                forget_workers(connection, "")

    def _wait_for_port(self) -> None:
        """The API of a killed launcher needs a moment to let go of it."""
        family = socket.AF_INET6 if ":" in self._host else socket.AF_INET
        for _ in range(20):
            try:
                return socket.create_server((self._host, self._port), family=family).close()
            except OSError as error:
                reason = error.strerror
                time.sleep(0.1)
        raise Unavailable(f"Cannot listen on {self.url}: {reason}. Give another --host or --port.")
