"""Fifty clients posting and polling while both workers are busy, beside a bare FastAPI route.

Run from the repository: python -m benchmarks.load [--database-url URL --broker-url URL]
"""

import argparse
import http.client
import itertools
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tests.support.client import inline
from tests.support.processes import Served, eventually, free_port

CLIENTS, SECONDS, LONG_POLLS = 50, 15, 200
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

    def __str__(self) -> str:
        return (
            f"{self.per_second:,.0f} requests/s, 99th percentile {self.p99_ms:,.0f} ms, {self.errors} errors"
        )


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
    )


def erp_round(call: Call, number: int, turn: int) -> None:
    rows = [
        {"product": f"p{each}", "date": f"2024-01-{turn % 28 + 1:02}", "quantity": turn} for each in range(20)
    ]
    call("POST", f"/v1/sites/site-{number}/sales", {"items": rows})
    job = call("POST", "/v1/forecasts", inline("tea"))
    for _ in range(4):
        call("GET", f"/v1/jobs/{job.get('id')}")


@contextmanager
def bare_server() -> Iterator[int]:
    port = free_port()
    with subprocess.Popen([sys.executable, "-c", BARE_SERVER, str(port)]) as server:
        try:
            eventually(lambda: _listens(port))
            yield port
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
    settings = vars(parser.parse_args())
    with (
        tempfile.TemporaryDirectory() as folder,
        Served(Path(folder), 2, **settings) as service,
        bare_server() as port,
    ):
        busywork = service.submit("experiments", BUSYWORK)

        def look() -> Load:
            return drive(service.port, 1, 3, lambda call, *_: call("GET", "/v1/sites?limit=1"))

        bare = drive(port, CLIENTS, SECONDS, lambda call, *_: call("GET", "/"))
        alone = look()
        with ThreadPoolExecutor(1) as background:
            poll = f"/v1/jobs/{busywork}?wait=8"
            polls = background.submit(drive, service.port, LONG_POLLS, 2, lambda call, *_: call("GET", poll))
            time.sleep(3)
            crowded = look()
        ours = drive(service.port, CLIENTS, SECONDS, erp_round)
        assert service.get(f"/v1/jobs/{busywork}")["status"] == "running", "the workers ran out of work"
    print(f"bare FastAPI: {bare}\nRestock: {ours}")
    print(f"ratios: rate {ours.per_second / bare.per_second:.2f}, p99 {ours.p99_ms / bare.p99_ms:.1f}")
    print(f"alone: {alone}\nbeside {LONG_POLLS} long polls ({polls.result().errors} errors): {crowded}")


if __name__ == "__main__":
    main()
