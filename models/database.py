"""Connections and transactions, alike on SQLite and Postgres."""

import select
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event
from sqlalchemy.exc import DisconnectionError, InterfaceError, InternalError, OperationalError
from sqlalchemy.exc import TimeoutError as WaitTimeout

from models.group_commit import GroupCommit, Value, Work

# The database is down, full or too busy, and trying again later may work. Postgres reports a
# read-only standby and a transaction that it ended for idling as internal errors.
UNAVAILABLE = (OperationalError, InterfaceError, InternalError, WaitTimeout)

WAIT_SECONDS = 45
POSTGRES_DEFAULTS = {"connect_timeout": 3, "keepalives_idle": 10, "tcp_user_timeout": 20_000}
# A frozen process must not keep its locks for good.
_IDLE_LIMIT = f"SET LOCAL idle_in_transaction_session_timeout = '{WAIT_SECONDS}s'"
_POSTGRES_READ = f"BEGIN ISOLATION LEVEL REPEATABLE READ; {_IDLE_LIMIT}"
_POSTGRES_WRITE = f"BEGIN; {_IDLE_LIMIT}"


class Database:
    def __init__(self, url: URL) -> None:
        self.is_sqlite = url.get_backend_name() == "sqlite"
        self.engine = _sqlite_engine(url) if self.is_sqlite else _postgres_engine(url)
        self._sqlite_writer = threading.Lock()
        self._group = GroupCommit(self.write, WAIT_SECONDS)

    @contextmanager
    def glance(self) -> Iterator[Connection]:
        """For single queries, with no transaction around them."""
        with self.engine.connect() as connection:
            yield connection

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """Every query inside sees the same moment."""
        with self.engine.connect() as connection:
            connection.exec_driver_sql("BEGIN" if self.is_sqlite else _POSTGRES_READ)
            yield connection

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """Stored whole on leaving, or not at all."""
        if not self.is_sqlite:
            with self.engine.begin() as connection:
                connection.exec_driver_sql(_POSTGRES_WRITE)
                yield connection
            return
        # SQLite waits for its one writer by sleeping and retrying, which starves some; a lock queues them.
        if not self._sqlite_writer.acquire(timeout=WAIT_SECONDS):
            raise WaitTimeout("another write is taking too long")
        try:
            with self.engine.begin() as connection:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
                yield connection
        finally:
            self._sqlite_writer.release()

    def write_grouped(self, work: Work[Value]) -> Value:
        """As `work` inside `write`, but sharing the sync to disk with others, as Postgres does anyway."""
        if self.is_sqlite:
            return self._group.run(work)
        with self.write() as connection:
            return work(connection)

    def close(self) -> None:
        self.engine.dispose()


def _sqlite_engine(url: URL) -> Engine:
    arguments = {"timeout": WAIT_SECONDS, "isolation_level": None}
    engine = create_engine(url, connect_args=arguments, pool_size=16, max_overflow=-1, hide_parameters=True)

    @event.listens_for(engine, "connect")
    def configure(connection: Any, _: Any) -> None:
        for pragma in (
            "journal_mode=WAL",
            "synchronous=FULL",
            "foreign_keys=ON",
            "journal_size_limit=67108864",
        ):
            connection.execute(f"PRAGMA {pragma}")

    return engine


def _postgres_engine(url: URL) -> Engine:
    defaults = {name: value for name, value in POSTGRES_DEFAULTS.items() if name not in url.query}
    # Behind a transaction pooler such as PgBouncer, nothing outlives a transaction: no prepared
    # statement and no setting. So `Database` begins each transaction itself, with its settings.
    engine = create_engine(
        url,
        connect_args={**defaults, "prepare_threshold": None},
        isolation_level="AUTOCOMMIT",
        pool_size=16,
        max_overflow=0,
        pool_timeout=WAIT_SECONDS,
        hide_parameters=True,
    )

    @event.listens_for(engine, "checkout")
    def replace_if_closed(connection: Any, *_: Any) -> None:
        # An idle connection has something to read only once the server has closed it, or keepalives have
        # failed. Looking costs less than a ping.
        incoming = select.poll()
        incoming.register(connection.fileno(), select.POLLIN)
        if incoming.poll(0):
            raise DisconnectionError

    return engine
