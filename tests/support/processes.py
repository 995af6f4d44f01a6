"""The service as real processes. Only processes started here, and their children, are ever signalled."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import httpx
import psutil

from tests.support.client import Client

RESTOCK = [sys.executable, "-m", "restock"]
# A PYTHONPATH with the puppets, and with this checkout in case another is the one installed.
WITH_PUPPETS = os.pathsep.join([str(Path(__file__).with_name("puppets")), str(Path(__file__).parents[2])])


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as free:
        return free.getsockname()[1]


def eventually(condition, seconds=240):
    """The first true value of `condition`. The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        with suppress(httpx.TransportError, psutil.Error):
            if value := condition():
                return value
        time.sleep(0.1)
    raise AssertionError(f"still not so after {seconds} s")


def is_alive(process):
    with suppress(psutil.Error):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def send(processes, number):
    for process in processes:
        with suppress(psutil.Error):
            process.send_signal(number)


def environment(**settings):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("RESTOCK_")}
    return inherited | {f"RESTOCK_{name.upper()}": str(value) for name, value in settings.items() if value}


def restock(*arguments, **settings):
    """Run a command to its end."""
    command = [*RESTOCK, *map(str, arguments)]
    return subprocess.run(command, env=environment(**settings), capture_output=True, text=True, timeout=600)


class Served(Client):
    """`restock serve` on a free port."""

    def __init__(self, folder, workers=1, variables=None, **settings):
        self.port, self.workers = free_port(), workers
        self.url = f"http://127.0.0.1:{self.port}"
        self.settings = {"data_dir": folder / "data", **settings}
        self.variables = variables or {}
        self.log = folder / "service.log"
        self.launcher, self._seen = None, set()
        limits = httpx.Limits(max_connections=None)
        super().__init__(httpx.Client(base_url=self.url, timeout=300, trust_env=False, limits=limits))

    def __enter__(self):
        try:
            self.start()
            self.wait_until_ready()
        except BaseException:
            self.kill()
            raise
        return self

    def __exit__(self, *_):
        self.kill()
        self.http.close()

    def start(self):
        command = [*RESTOCK, "serve", "--port", str(self.port), "--workers", str(self.workers)]
        with self.log.open("a") as log:
            self.launcher = psutil.Popen(
                command, env=environment(**self.settings) | self.variables, stdout=log, stderr=log
            )

    def wait_until_ready(self):
        def ready():
            assert self.launcher.poll() is None, self.log.read_text()[-3_000:]
            return self.http.get("/readyz").json().get("workers", 0) >= self.workers

        eventually(ready)
        self.processes()

    def processes(self, *words):
        """The living processes of this service whose command line has one of these words, or all."""
        with suppress(psutil.Error):
            self._seen |= {psutil.Process(self.launcher.pid), *self.launcher.children(recursive=True)}
        found = []
        for process in filter(is_alive, self._seen):
            with suppress(psutil.Error):
                if not words or any(word in " ".join(process.cmdline()) for word in words):
                    found.append(process)
        return found

    def api(self):
        return self.processes("restock api")

    def broker(self):
        return self.processes("valkey-server")

    def pool(self):
        return self.processes("billiard.spawn")

    def worker(self):
        return self.processes("restock worker", "billiard")

    def interrupt(self):
        """Ctrl-C. Returns the exit status."""
        self.processes()
        self.launcher.send_signal(signal.SIGINT)
        return self.launcher.wait(120)

    def kill(self):
        # Stopped first, so that the launcher starts nothing in between.
        send([self.launcher], signal.SIGSTOP)
        send(self.processes(), signal.SIGKILL)
        self.launcher.wait(60)
