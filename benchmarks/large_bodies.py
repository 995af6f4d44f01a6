"""How long large JSON bodies take to be answered, and how long /healthz waits meanwhile.

Run from the repository: python -m benchmarks.large_bodies
"""

import json
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from tests.support.processes import Served

DAYS = 730


def body_of(products: int, value: Any) -> bytes:
    series = [{"product": f"p{n}", "start": "2022-01-01", "values": [value] * DAYS} for n in range(products)]
    return json.dumps({"series": series}, separators=(",", ":")).encode()


def measure(service: Served, body: bytes) -> str:
    headers = {"Content-Type": "application/json", "Idempotency-Key": str(time.time())}
    api, began, longest, memory = service.api()[0], time.perf_counter(), 0.0, 0
    with ThreadPoolExecutor(1) as client:
        answer = client.submit(service.http.post, "/v1/forecasts", content=body, headers=headers)
        while not answer.done():
            asked = time.perf_counter()
            service.get("/healthz")
            longest, memory = max(longest, time.perf_counter() - asked), max(memory, api.memory_info().rss)
            time.sleep(0.01)
    seconds = time.perf_counter() - began
    if job := answer.result().json().get("id"):
        service.ok("POST", f"/v1/jobs/{job}/cancel")
    return (
        f"{len(body) / 1e6:.0f} MB: {answer.result().status_code} in {seconds:.2f} s, "
        f"longest /healthz {longest:.2f} s, API memory up to {memory / 1e6:.0f} MB"
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, Served(Path(folder)) as service:
        for products, value in ((2_000, "1,5"), (10_000, "1,5"), (10_000, 12.25)):
            print(f"{products:,} series of {value!r}, {measure(service, body_of(products, value))}")


if __name__ == "__main__":
    main()
