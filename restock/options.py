"""Options that commands share, and how they become settings."""

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from models.database import Database
    from models.settings import Settings

DataDir = Annotated[
    Path | None,
    typer.Option(
        help="Where the embedded database and broker live.",
        show_default="RESTOCK_DATA_DIR, else restock-data",
    ),
]


def settings_with(**flags: object) -> "Settings":
    """Flags go into the environment, where child processes find them too."""
    from pydantic import ValidationError

    from domain.errors import InvalidInput
    from models.settings import Settings

    os.environ.update(
        {f"RESTOCK_{name.upper()}": str(value) for name, value in flags.items() if value is not None}
    )
    try:
        return Settings()
    except ValidationError as error:
        first = error.errors()[0]
        message = first["msg"].removeprefix("Value error, ")
        raise InvalidInput(f"RESTOCK_{str(first['loc'][0]).upper()}: {message}") from None


@contextmanager
def opened_database(settings: "Settings") -> Iterator["Database"]:
    from models.database import Database

    if settings.database_url is None:
        settings.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
    with closing(Database(settings.database)) as database:
        yield database


@contextmanager
def current_database(settings: "Settings") -> Iterator["Database"]:
    """An embedded database is migrated. A shared one is only checked: other versions may be using it."""
    from domain.errors import Conflict
    from models.migrate import is_current, migrate

    with opened_database(settings) as database:
        with database.glance() as connection:
            ready = is_current(connection)
        if not ready and not database.is_sqlite:
            raise Conflict("The database is not at this version yet. Run `restock migrate`.")
        if not ready:
            migrate(database)
        yield database
