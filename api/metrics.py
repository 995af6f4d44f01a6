"""Prometheus metrics. They come from the database, so every API process reports the same."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import accumulate
from typing import Any

from prometheus_client import Metric
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.registry import Collector
from sqlalchemy import Connection, Row

from models.steps import count_queued
from models.timings import BUCKET_SECONDS, read_backlog, read_timings
from models.workers import count_present
from worker.kinds import KINDS


class JobMetrics(Collector):
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def collect(self) -> Iterator[Metric]:
        yield GaugeMetricFamily(
            "restock_workers", "Worker processes that are ready.", count_present(self._connection)
        )
        yield GaugeMetricFamily(
            "restock_queue_depth", "Jobs and chunks that wait.", count_queued(self._connection)
        )
        backlog, timings = read_backlog(self._connection), read_timings(self._connection)
        oldest = max((row.oldest_seconds for row in backlog if row.status == "queued"), default=0)
        yield GaugeMetricFamily("restock_oldest_waiting_seconds", "Age of the oldest job that waits.", oldest)
        unfinished = GaugeMetricFamily("restock_jobs", "Jobs that have not ended.", labels=["kind", "status"])
        ended = CounterMetricFamily("restock_jobs_ended", "Jobs that have ended.", labels=["kind", "status"])
        counts: Counter[tuple[str, str]] = Counter()
        for row in (*backlog, *(each for each in timings if each.measure == "waiting")):
            counts[row.kind, row.status] += row.jobs
        for kind in KINDS:
            for status in ("queued", "running"):
                unfinished.add_metric([kind, status], counts[kind, status])
            for status in ("succeeded", "failed", "cancelled"):
                ended.add_metric([kind, status], counts[kind, status])
        yield from (unfinished, ended, _histogram("waiting", timings), _histogram("running", timings))


def _histogram(measure: str, timings: list[Row[Any]]) -> HistogramMetricFamily:
    family = HistogramMetricFamily(
        f"restock_job_{measure}_seconds", f"Time that jobs spent {measure}.", labels=["kind"]
    )
    by_kind = defaultdict(list)
    for row in timings:
        if row.measure == measure:
            by_kind[row.kind].append(row)
    bounds = [*map(str, BUCKET_SECONDS), "+Inf"]
    for kind, rows in by_kind.items():
        counts = (sum(row.jobs for row in rows if row.bucket == bucket) for bucket in range(len(bounds)))
        family.add_metric(
            [kind], list(zip(bounds, accumulate(counts), strict=True)), sum(row.seconds for row in rows)
        )
    return family
