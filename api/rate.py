"""A token bucket for each caller, in each API process."""

import time

from domain.errors import TooBusy

BURST_SECONDS = 2


class RateLimit:
    def __init__(self, per_second: float) -> None:
        self._per_second = per_second
        self._most = max(per_second * BURST_SECONDS, 1)
        self._buckets: dict[int, tuple[float, float]] = {}

    def spend(self, key_id: int) -> None:
        now = time.monotonic()
        tokens, then = self._buckets.get(key_id, (self._most, now))
        tokens = min(tokens + (now - then) * self._per_second, self._most)
        if tokens < 1:
            limit = f"{self._per_second:g} requests a second (RESTOCK_REQUESTS_PER_SECOND)"
            raise TooBusy(f"The limit is {limit}. Slow down, or send more rows in each.")
        self._buckets[key_id] = (tokens - 1, now)
