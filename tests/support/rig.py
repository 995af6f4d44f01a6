"""A whole installation to do harm to: embedded, or with its own Postgres and Redis."""

import signal
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

import psutil
import redis
from sqlalchemy import select

from models.database import Database
from models.settings import Settings
from models.tables import results, timings
from tests.support.processes import Served, eventually, is_alive, send
from tests.support.servers import own_postgres, own_redis, small_disk


class Rig(Served):
    postgres = redis = disk = None

    def broker(self):
        return self.redis.processes() if self.redis else super().broker()

    def broker_client(self):
        if self.redis:
            return redis.Redis.from_url(self.redis.url)
        return redis.Redis(unix_socket_path=str(Settings(**self.settings).broker_socket))

    def kill_everything(self):
        self.kill()
        for server in filter(None, (self.postgres, self.redis)):
            server.kill()

    def start_everything(self):
        for server in filter(None, (self.postgres, self.redis)):
            server.start()
        self.start()

    @contextmanager
    def frozen(self, processes):
        with self._between_writes():
            send(processes, signal.SIGSTOP)
            eventually(lambda: all(p.status() == psutil.STATUS_STOPPED for p in processes if is_alive(p)))
        try:
            yield
        finally:
            send(processes, signal.SIGCONT)

    @contextmanager
    def _between_writes(self):
        """A process frozen inside a write to SQLite would block all others until it woke."""
        with (
            closing(Database(Settings(**self.settings).database)) as database,
            database.write() as connection,
        ):
            yield connection

    @contextmanager
    def full_disk(self):
        ballast = self.disk / "ballast"
        with suppress(OSError), ballast.open("wb", buffering=0) as file:
            while True:
                file.write(bytes(65_536))
        try:
            yield
        finally:
            ballast.unlink()
            if self.postgres:
                # Postgres shuts down if it cannot write its log; a service manager would start it again.
                self.postgres.start()

    def outcome(self, job_id):
        """The job once it has ended, with no help but what the service gives itself."""

        def ended():
            job = self.http.get(f"/v1/jobs/{job_id}", params={"wait": 2}).json()
            return job.get("finished_at") and job

        return eventually(ended)

    def tally(self):
        """How many times a job has ended, and the ids that have a result, straight from the database."""
        with closing(Database(Settings(**self.settings).database)) as database, database.read() as connection:
            endings = sum(connection.scalars(select(timings.c.jobs).where(timings.c.measure == "waiting")))
            return endings, set(connection.scalars(select(results.c.job_id)))


@contextmanager
def rigged(folder: Path, on_servers: bool, **options):
    with ExitStack() as stack:
        disk, mounted = stack.enter_context(small_disk(256))
        postgres = stack.enter_context(own_postgres(disk)) if on_servers else None
        broker = stack.enter_context(own_redis()) if on_servers else None
        urls = {"database_url": postgres and postgres.url, "broker_url": broker and broker.url}
        rig = Rig(folder, data_dir=disk / "data", **urls, **options)
        rig.postgres, rig.redis, rig.disk = postgres, broker, disk if mounted else None
        yield stack.enter_context(rig)
