"""`restock serve`, `api`, `worker` and `demo`."""

import logging
import os
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from restock.options import DataDir, current_database, opened_database, settings_with

if TYPE_CHECKING:
    from models.database import Database
    from models.settings import Settings

Host = Annotated[str, typer.Option(help="The address to listen on.")]
Port = Annotated[int, typer.Option(min=1, max=65_535, help="The port to listen on.")]
Workers = Annotated[
    int | None,
    typer.Option(min=1, help="How many jobs run at once.", show_default="one for each core, at most 4"),
]
Keyless = Annotated[
    Literal["loopback", "locked", "open"] | None,
    typer.Option(
        help="Until a key is made: `loopback` listens only on this machine; `locked` listens anywhere but "
        "answers only this machine; `open` answers anyone.",
        show_default="RESTOCK_KEYLESS, else loopback",
    ),
]


def _worker_count(asked: int | None) -> int:
    return asked or min(os.cpu_count() or 1, 4)


def _check_exposure(host: str, settings: "Settings", database: "Database") -> str | None:
    """Refuse to listen unguarded. Returns a warning if no key has been made."""
    from api.access import NO_KEY, is_loopback
    from domain.errors import Forbidden
    from models.keys import any_key_made

    with database.glance() as connection:
        if any_key_made(connection):
            return None
    if not is_loopback(host) and settings.keyless == "loopback":
        raise Forbidden(
            f"No key has been made, so Restock will not listen on {host}. Run `restock keys create NAME` "
            "first, or pass `--keyless open` to let anyone in."
        )
    return NO_KEY


def serve(
    host: Host = "127.0.0.1",
    port: Port = 8000,
    data_dir: DataDir = None,
    workers: Workers = None,
    keyless: Keyless = None,
) -> None:
    """Migrate, then run the API, the broker and the workers on this machine until Ctrl-C."""
    from models.migrate import migrate
    from restock.stack import Stack

    settings = settings_with(data_dir=data_dir, keyless=keyless)
    with opened_database(settings) as database:
        migrate(database)
        warning = _check_exposure(host, settings, database)
    with Stack(settings, host, port, _worker_count(workers)) as stack:
        print(
            f"Restock is starting at {stack.url} (open {stack.url}/workspace). Ctrl-C stops it.", flush=True
        )
        if warning:
            print(warning, flush=True)
        stack.supervise()


def api(
    host: Host = "127.0.0.1", port: Port = 8000, data_dir: DataDir = None, keyless: Keyless = None
) -> None:
    """Run one API process. Start as many as you need."""
    from api.server import run_api
    from restock.parent import end_with_launcher
    from worker.logs import configure_logging

    end_with_launcher()
    settings = settings_with(data_dir=data_dir, keyless=keyless)
    configure_logging(settings.log_level)
    with current_database(settings) as database:
        if warning := _check_exposure(host, settings, database):
            logging.getLogger(__name__).warning(warning)
    run_api(settings, host, port)


def worker(data_dir: DataDir = None, workers: Workers = None) -> None:
    """Run a Celery worker. Start as many as you need, on any machines."""
    from restock.parent import end_with_launcher

    end_with_launcher()
    with current_database(settings_with(data_dir=data_dir)):
        from worker.process import run_worker
    run_worker(_worker_count(workers))


def demo() -> None:
    """Plan a real restaurant's orders through a temporary service, and print the plan."""
    from restock.demo import run_demo

    run_demo()
