"""Fifty clients posting and polling while both workers are busy, beside a bare FastAPI route.

The service is then killed, and every write that it acknowledged is looked for in the database.

Run from the repository: python -m benchmarks.load [--database-url URL --broker-url URL] [--seconds N]
"""

import argparse
import http.client
import itertools
import json
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from sqlalchemy import select

from models.database import Database
from models.sales import date_of
from models.settings import Settings
from models.tables import jobs, products, sales, sites
from tests.support.client import inline
from tests.support.processes import Served, eventually, free_port

CLIENTS, SECONDS, LONG_POLLS, PRODUCTS = 50, 15, 200, 20
BUSYWORK = {"study": "forecast", "factors": {"model": ["ets", "theta"]}, "replications": 10_000}
BARE_SERVER = """
import sys, fastapi, uvicorn
app = fastapi.FastAPI()
app.get("/")(lambda: {"status": "ok"})
uvicorn.run(app, port=int(sys.argv[1]), log_level="error")
"""

Call = Callable[..., Any]


@dataclass(frozen=True)
class Load:
    per_second: float
    p99_ms: float
    errors: int
    requests: int
    cpu_ms: float | None = None
    """The server process's CPU time for each request."""

    def __str__(self) -> str:
        cpu = f", {self.cpu_ms:.2f} ms of CPU each" if self.cpu_ms else ""
        return (
            f"{self.per_second:,.0f} requests/s, 99th percentile {self.p99_ms:,.0f} ms, {self.errors} errors"
        ) + cpu


def drive(port: int, clients: int, seconds: float, round_of: Callable[[Call, int, int], object]) -> Load:
    latencies: list[float] = []
    failures: list[int] = []
    began = time.monotonic()

    def client(number: int) -> None:
        # The standard library's client leaves the most CPU to the server.
        with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=120)) as connection:

            def call(method: str, path: str, body: Any = None) -> Any:
                sent = time.perf_counter()
                connection.request(
                    method, path, body and json.dumps(body).encode(), {"Content-Type": "application/json"}
                )
                answer = connection.getresponse()
                content = json.loads(answer.read())
                latencies.append(time.perf_counter() - sent)
                if answer.status >= 300:
                    failures.append(answer.status)
                return content

            for turn in itertools.takewhile(lambda _: time.monotonic() < began + seconds, itertools.count()):
                round_of(call, number, turn)

    with ThreadPoolExecutor(clients) as pool:
        list(pool.map(client, range(clients)))
    return Load(
        len(latencies) / (time.monotonic() - began),
        1_000 * float(np.quantile(latencies, 0.99)),
        len(failures),
        len(latencies),
    )


@dataclass
class Erp:
    """The clients' rounds, and the writes that were acknowledged."""

    jobs: set[str] = field(default_factory=set)
    sales: dict[tuple[str, str], int] = field(default_factory=dict)

    def round(self, call: Call, number: int, turn: int) -> None:
        site, day = f"site-{number}", f"2024-01-{turn % 28 + 1:02}"
        rows = [{"product": f"p{each}", "date": day, "quantity": turn} for each in range(PRODUCTS)]
        if "added" in call("POST", f"/v1/sites/{site}/sales", {"items": rows}):
            self.sales[site, day] = turn
        job = call("POST", "/v1/forecasts", inline("tea"))
        if "id" in job:
            self.jobs.add(job["id"])
        for _ in range(4):
            call("GET", f"/v1/jobs/{job.get('id')}")

    def lost_from(self, settings: Settings) -> int:
        with closing(Database(settings.database)) as database, database.read() as connection:
            stored_jobs = set(connection.scalars(select(jobs.c.id)))
            query = select(sites.c.name, sales.c.day, sales.c.quantity).join_from(sites, products)
            rows = connection.execute(query.join(sales, sales.c.product_id == products.c.id))
            counts = Counter((site, str(date_of(day)), quantity) for site, day, quantity in rows)
        missing = sum(counts[site, day, quantity] != PRODUCTS for (site, day), quantity in self.sales.items())
        return missing + len(self.jobs - stored_jobs)


def with_cpu(server: psutil.Process, run: Callable[[], Load]) -> Load:
    before = sum(server.cpu_times()[:2])
    load = run()
    return replace(load, cpu_ms=1_000 * (sum(server.cpu_times()[:2]) - before) / load.requests)


@contextmanager
def bare_server() -> Iterator[tuple[psutil.Popen, int]]:
    port = free_port()
    with psutil.Popen([sys.executable, "-c", BARE_SERVER, str(port)]) as server:
        try:
            eventually(lambda: _listens(port))
            yield server, port
        finally:
            server.terminate()


def _listens(port: int) -> bool:
    try:
        http.client.HTTPConnection("127.0.0.1", port).connect()
    except OSError:
        return False
    return True


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--database-url", help="an empty database")
    parser.add_argument("--broker-url")
    parser.add_argument("--seconds", type=float, default=SECONDS)
    settings = vars(parser.parse_args())
    seconds, erp = settings.pop("seconds"), Erp()
    with (
        tempfile.TemporaryDirectory() as folder,
        Served(Path(folder), 2, **settings) as service,
        bare_server() as (server, port),
    ):
        busywork = service.submit("experiments", BUSYWORK)

        def look() -> Load:
            return drive(service.port, 1, 3, lambda call, *_: call("GET", "/v1/sites?limit=1"))

        bare = with_cpu(server, lambda: drive(port, CLIENTS, seconds, lambda call, *_: call("GET", "/")))
        alone = look()
        with ThreadPoolExecutor(1) as background:
            poll = f"/v1/jobs/{busywork}?wait=8"
            polls = background.submit(drive, service.port, LONG_POLLS, 2, lambda call, *_: call("GET", poll))
            time.sleep(3)
            crowded = look()
        ours = with_cpu(service.api()[0], lambda: drive(service.port, CLIENTS, seconds, erp.round))
        assert service.get(f"/v1/jobs/{busywork}")["status"] == "running", "the workers ran out of work"
        service.kill()
        lost = erp.lost_from(Settings(**service.settings))
    print(f"bare FastAPI: {bare}\nRestock: {ours}")
    print(f"ratios: rate {ours.per_second / bare.per_second:.2f}, p99 {ours.p99_ms / bare.p99_ms:.1f}")
    print(f"acknowledged writes lost in a kill: {lost} of {len(erp.jobs) + len(erp.sales):,}")
    print(f"alone: {alone}\nbeside {LONG_POLLS} long polls ({polls.result().errors} errors): {crowded}")


if __name__ == "__main__":
    main()
