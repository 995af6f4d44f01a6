"""A Postgres and a Redis of a test's own, which it may stop, freeze and fill."""

import os
import shutil
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil
import psycopg
import redis

from tests.support.processes import eventually, free_port, is_alive, send

# Postgres refuses to run as root.
OWNER = "postgres" if os.geteuid() == 0 else None


def postgres_program(name):
    installed = sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"))
    return str(installed[-1]) if installed else name


class OwnServer:
    def __init__(self, command, answers, user=None):
        self._command, self._answers, self._user = command, answers, user
        self.process = None

    def start(self):
        def is_up():
            if self.process is None or self.process.poll() is not None:
                quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
                self.process = psutil.Popen(self._command, user=self._user, cwd="/", **quiet)
            with suppress(psycopg.OperationalError, redis.RedisError):
                return self._answers()

        eventually(is_up)

    def processes(self):
        return [self.process, *self.process.children()] if is_alive(self.process) else []

    def kill(self):
        processes = self.processes()
        send(processes, 9)
        self.process.wait()
        eventually(lambda: not any(map(is_alive, processes)))


@contextmanager
def running(server):
    server.start()
    try:
        yield server
    finally:
        server.kill()


def own_redis():
    port = free_port()
    command = [
        "redis-server",
        "--bind",
        "127.0.0.1",
        "--port",
        str(port),
        "--save",
        "",
        "--dir",
        tempfile.gettempdir(),
    ]
    server = OwnServer(command, redis.Redis("127.0.0.1", port).ping)
    server.url = f"redis://127.0.0.1:{port}/0"
    return running(server)


@contextmanager
def own_postgres(folder):
    port, data = free_port(), folder / "postgres"
    data.mkdir()
    if OWNER:
        shutil.chown(data, OWNER)
    initdb = [
        postgres_program("initdb"),
        "-D",
        data,
        "-U",
        "restock",
        "-A",
        "trust",
        "-E",
        "UTF8",
        "--no-sync",
    ]
    subprocess.run(initdb, user=OWNER, cwd="/", check=True, capture_output=True)
    url = f"postgresql://restock@127.0.0.1:{port}/postgres"
    command = [postgres_program("postgres"), "-D", data, "-h", "127.0.0.1", "-p", str(port), "-k", ""]
    server = OwnServer(command, lambda: psycopg.connect(url, connect_timeout=3).close() or True, OWNER)
    server.url = url
    with running(server):
        yield server


@contextmanager
def small_disk(megabytes):
    """A folder that others may enter, and whether it is a file system of that size. Mounting needs root."""
    with tempfile.TemporaryDirectory(prefix="restock-disk-") as name, ExitStack() as stack:
        mount = ["mount", "-t", "tmpfs", "-o", f"size={megabytes}m", "tmpfs", name]
        mounted = subprocess.run(mount, capture_output=True).returncode == 0
        if mounted:
            stack.callback(subprocess.run, ["umount", "--lazy", name], check=True)
        Path(name).chmod(0o755)
        yield Path(name), mounted
