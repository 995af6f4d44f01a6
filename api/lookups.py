"""The queries that most requests make: whose key or session this is, and how a job stands."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import Row

from api.batching import Batched
from models.database import Database
from models.jobs import find_jobs
from models.keys import Caller, find_callers
from models.sessions import find_session


class Lookups:
    def __init__(self, database: Database) -> None:
        self._database = database
        self.caller = Batched(self._callers)
        self.job = Batched(self._jobs)
        self.session = Batched(self._sessions)

    def _sessions(self, tokens: Sequence[str]) -> list[Caller | None]:
        with self._database.glance() as connection:
            return [find_session(connection, token) for token in tokens]

    def _callers(self, keys: Sequence[str | None]) -> list[Caller | None]:
        with self._database.glance() as connection:
            return find_callers(connection, keys)

    def _jobs(self, asked: Sequence[tuple[Caller, str]]) -> list[Row[Any] | None]:
        with self._database.glance() as connection:
            return find_jobs(connection, asked)
