"""Plans a real restaurant's orders through the API, the queue and the workers."""

import csv
import os
import socket
import tempfile
import time
from contextlib import suppress
from importlib.resources import files
from typing import Any

import httpx
from rich.console import Console

from domain.errors import RestockError, Unavailable
from models.migrate import migrate
from restock.options import opened_database, settings_with
from restock.stack import Stack
from restock.tables import print_plan

EXAMPLE = files("restock") / "example"
STARTING_SECONDS = 600
SITE = "/v1/sites/restaurant"


def example_sales() -> list[dict[str, Any]]:
    days = csv.DictReader((EXAMPLE / "restaurant.csv").read_text("utf-8").splitlines())
    return [
        {"product": product, "date": day["date"], "quantity": float(sold)}
        for day in days
        for product, sold in day.items()
        if product != "date" and sold
    ]


def example_terms(file: str) -> list[dict[str, Any]]:
    rows = csv.DictReader((EXAMPLE / file).read_text("utf-8").splitlines())
    return [
        {
            name: text if name in ("product", "supplier", "name") else float(text)
            for name, text in row.items()
            if text
        }
        for row in rows
    ]


def run_demo() -> None:
    console = Console(highlight=False)
    # The demo must never touch a real installation.
    for name in [name for name in os.environ if name.startswith("RESTOCK_")]:
        del os.environ[name]
    with tempfile.TemporaryDirectory(prefix="restock-demo-") as folder:
        settings = settings_with(data_dir=folder, log_level="error")
        with opened_database(settings) as database:
            migrate(database)
        with socket.create_server(("127.0.0.1", 0)) as free:
            port = free.getsockname()[1]
        console.print("Starting the API, the broker and the workers. A first start may take a minute.")
        with (
            Stack(settings, "127.0.0.1", port, 2) as stack,
            httpx.Client(base_url=stack.url, timeout=200, trust_env=False) as client,
        ):
            _wait_until_ready(stack, client)
            plan = _plan(client, console)
    print_plan(plan, console)
    console.print("\nNext: run `restock serve` and open http://127.0.0.1:8000/workspace")


def _wait_until_ready(stack: Stack, client: httpx.Client) -> None:
    deadline = time.monotonic() + STARTING_SECONDS
    while time.monotonic() < deadline and not stack.stopping:
        with suppress(httpx.TransportError):
            if client.get("/readyz").is_success:
                return
        time.sleep(0.2)
    raise Unavailable(
        "Stopped." if stack.stopping else "The service did not start. Its messages above say why."
    )


def _plan(client: httpx.Client, console: Console) -> dict[str, Any]:
    def send(method: str, path: str, body: dict[str, Any]) -> Any:
        answer = client.request(method, path, json=body)
        if answer.status_code not in (200, 201):
            raise RestockError(f"{method} {path} answered {answer.status_code}: {answer.text}")
        return answer.json()

    send("PUT", SITE, {"time_zone": "Europe/Berlin", "country": "DE-BW", "currency": "EUR"})
    stored = send("POST", f"{SITE}/sales", {"items": example_sales()})
    console.print(f"Posted {stored['added']:,} real sales of the YAZ restaurant, Stuttgart (data: ddop).")
    send("POST", f"{SITE}/products", {"items": example_terms("terms.csv")})
    send("POST", f"{SITE}/suppliers", {"items": example_terms("suppliers.csv")})
    console.print("Posted prices, costs, shelf lives, minimum orders and stock. These are made up.\n")
    plan: dict[str, Any] = send(
        "POST", "/v1/plans?wait=180", {"site": "restaurant", "start": "2015-11-08", "horizon": 7}
    )
    return plan
