"""Fixtures for tests of the service. With RESTOCK_TEST_DATABASE_URL they run on Postgres."""

import shutil
from contextlib import ExitStack, closing, nullcontext

import pytest

from tests.support.databases import POSTGRES, REDIS, scratch_postgres

STORAGE_FIXTURES = {"storage", "servers"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if STORAGE_FIXTURES & set(getattr(item, "fixturenames", ())):
            item.add_marker("service")


@pytest.fixture(scope="session")
def _migrated(tmp_path_factory):
    from models.database import Database
    from models.migrate import migrate
    from models.settings import Settings

    with scratch_postgres() if POSTGRES else nullcontext() as url:
        settings = Settings(data_dir=tmp_path_factory.mktemp("migrated"), database_url=url)
        with closing(Database(settings.database)) as database:
            migrate(database)
        yield settings


@pytest.fixture
def storage(_migrated, tmp_path):
    """Settings for an empty database, built by the real migrations."""
    from models.database import Database
    from models.tables import metadata

    if not POSTGRES:
        shutil.copytree(_migrated.data_dir, tmp_path / "data")
        return {"data_dir": tmp_path / "data"}
    with closing(Database(_migrated.database)) as database, database.write() as connection:
        for table in reversed(metadata.sorted_tables):
            connection.execute(table.delete())
    return {"data_dir": tmp_path / "data", "database_url": _migrated.database_url.get_secret_value()}


@pytest.fixture
def service_with(storage):
    """Starts the service in this process with some settings changed."""
    from tests.support.local import local_service

    with ExitStack() as stack:
        yield lambda **settings: stack.enter_context(local_service(**storage, **settings))


@pytest.fixture
def service(service_with):
    return service_with()


@pytest.fixture(scope="module")
def servers():
    """Settings for real processes: none for the embedded stack."""
    with scratch_postgres() if POSTGRES else nullcontext() as url:
        yield {"database_url": url, "broker_url": REDIS}


@pytest.fixture(scope="module")
def served(servers, tmp_path_factory):
    """`restock serve` with one worker, shared by a module's tests."""
    from tests.support.processes import Served

    with Served(tmp_path_factory.mktemp("served"), **servers) as running:
        yield running
