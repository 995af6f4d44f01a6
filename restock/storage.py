"""`restock migrate`, `backup` and `restore`."""

from pathlib import Path
from typing import Annotated

import typer

from restock.options import DataDir, opened_database, settings_with


def migrate(data_dir: DataDir = None) -> None:
    """Create the tables, or bring them up to this version."""
    from models import migrate as migrations

    with opened_database(settings_with(data_dir=data_dir)) as database:
        migrations.migrate(database)
    print("The database is up to date.")


def backup(
    file: Annotated[Path, typer.Argument(help="The new file to write.")], data_dir: DataDir = None
) -> None:
    """Copy the embedded database to a file, also while the service runs."""
    from models.backup import copy_database, sqlite_file

    copy_database(sqlite_file(settings_with(data_dir=data_dir)), file)
    print(f"Backed up to {file}.")


def restore(
    file: Annotated[Path, typer.Argument(help="A file from `restock backup`.")], data_dir: DataDir = None
) -> None:
    """Put a backup into a data directory that has no database yet."""
    from models.backup import copy_database, sqlite_file

    target = sqlite_file(settings_with(data_dir=data_dir))
    target.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    copy_database(file, target)
    print(f"Restored to {target.parent}.")
