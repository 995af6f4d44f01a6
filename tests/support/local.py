"""The real application and job runner in this process, on a migrated database and with no broker."""

from contextlib import ExitStack, closing, contextmanager

from fastapi.testclient import TestClient

from api.app import create_app
from models.database import Database
from models.keys import create_key
from models.settings import Settings
from tests.support.client import Client
from worker.runner import Runner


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
