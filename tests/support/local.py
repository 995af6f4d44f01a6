"""The real application and job runner in this process, on a migrated database and with no broker."""

import socket
import threading
import time
from contextlib import ExitStack, closing, contextmanager

import uvicorn
from fastapi.testclient import TestClient
from sqlalchemy import update

from api.app import create_app
from models.database import Database
from models.keys import create_key
from models.settings import Settings
from models.tables import schedules
from tests.support.client import Client
from worker.runner import Runner
from worker.scheduler import start_due_runs


class LocalService(Client):
    """Jobs wait until `work`, or until a test asks how one ended."""

    def __init__(self, http, settings, database):
        super().__init__(http)
        self.settings, self.database = settings, database
        self.runner = Runner(database, settings, "local", ring=lambda times: None)

    def work(self):
        self.runner.work()

    def ended(self, job_id):
        self.work()
        return self.get(f"/v1/jobs/{job_id}")

    def run_schedule(self, schedule_id, late=1):
        """Make it due since `late` seconds ago, let it start and work, and return the schedule."""
        self.make_due(schedule_id, late)
        start_due_runs(self.database)
        self.work()
        return self.get(f"/v1/schedules/{schedule_id}")

    def make_due(self, schedule_id, late=1):
        due = time.time() - late
        with self.database.write() as connection:
            this = update(schedules).where(schedules.c.id == schedule_id)
            connection.execute(this.values(next_run=due, check_at=due))

    def key(self, name, **rights):
        """Headers that carry a new key."""
        with self.database.write() as connection:
            return {"Authorization": f"Bearer {create_key(connection, name, **rights)}"}


def local_client(app, address="127.0.0.1"):
    return TestClient(app, base_url="http://localhost", client=(address, 50_000))


@contextmanager
def local_service(**settings):
    settings = Settings(**{"broker_url": None, "database_url": None, **settings})
    with ExitStack() as stack:
        database = stack.enter_context(closing(Database(settings.database)))
        yield LocalService(stack.enter_context(local_client(create_app(settings))), settings, database)


@contextmanager
def listening(service):
    """Gives the service a loopback address and a worker, in threads. It starts sooner than `Served`."""
    server = uvicorn.Server(uvicorn.Config(create_app(service.settings), log_config=None))

    def work():
        while not server.should_exit:
            service.work()
            time.sleep(0.05)

    with socket.create_server(("127.0.0.1", 0)) as port:
        threads = [threading.Thread(target=server.run, args=([port],)), threading.Thread(target=work)]
        for each in threads:
            each.start()
        try:
            yield f"http://127.0.0.1:{port.getsockname()[1]}"
        finally:
            server.should_exit = True
            for each in threads:
                each.join()
