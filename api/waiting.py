"""Long polls. However many wait, one query at a time watches their jobs, and none holds a thread."""

import asyncio
import time
from contextlib import suppress

from models.database import UNAVAILABLE, Database
from models.jobs import unfinished_among
from models.sql import in_batches

QUICKEST_LOOK_SECONDS = 0.01
SLOWEST_LOOK_SECONDS = 0.1


class JobWatch:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._waiters: dict[asyncio.Event, str] = {}
        self._latest_arrival = 0.0
        self._watching: asyncio.Task[None] | None = None
        self.closing = False
        """Set at shutdown, to let every waiter go."""

    async def wait(self, job_id: str, seconds: float) -> None:
        """Return when the job has ended, or after `seconds`."""
        ended = asyncio.Event()
        self._waiters[ended] = job_id
        self._latest_arrival = time.monotonic()
        if self._watching is None or self._watching.done():
            self._watching = asyncio.create_task(self._watch())
        try:
            with suppress(TimeoutError):
                await asyncio.wait_for(ended.wait(), seconds)
        finally:
            del self._waiters[ended]

    async def _watch(self) -> None:
        while self._waiters:
            # Short jobs are noticed at once, and long ones cost little.
            calm = (time.monotonic() - self._latest_arrival) / 20
            await asyncio.sleep(min(max(calm, QUICKEST_LOOK_SECONDS), SLOWEST_LOOK_SECONDS))
            asked = dict(self._waiters)
            unfinished = await asyncio.to_thread(self._unfinished, set(asked.values()))
            for ended, job_id in asked.items():
                if self.closing or job_id not in unfinished:
                    ended.set()

    def _unfinished(self, ids: set[str]) -> set[str]:
        try:
            with self._database.glance() as connection:
                return set().union(*(unfinished_among(connection, batch) for batch in in_batches(ids)))
        except UNAVAILABLE:
            return ids
