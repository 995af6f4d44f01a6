"""Empty databases and brokers for tests: embedded, or on the servers that two variables name."""

import os
import uuid
from contextlib import contextmanager

import psycopg
from sqlalchemy import make_url

POSTGRES = os.environ.get("RESTOCK_TEST_DATABASE_URL")
REDIS = os.environ.get("RESTOCK_TEST_BROKER_URL")


@contextmanager
def scratch_postgres(server=POSTGRES):
    """The URL of a new database on that server."""
    name = f"restock_test_{uuid.uuid4().hex}"
    with psycopg.connect(server, autocommit=True) as admin:
        admin.execute(f"CREATE DATABASE {name}")
    try:
        yield make_url(server).set(database=name).render_as_string(hide_password=False)
    finally:
        with psycopg.connect(server, autocommit=True) as admin:
            admin.execute(f"DROP DATABASE {name} WITH (FORCE)")
