"""`restock keys`."""

from datetime import UTC, datetime
from typing import Annotated

import typer

from restock.options import DataDir, current_database, settings_with

app = typer.Typer(
    no_args_is_help=True, help="Make, list and revoke API keys. Once one is made, every call needs one."
)

Name = Annotated[str, typer.Argument(help="Whose key it is, such as `erp`.")]


@app.command()
def create(
    name: Name,
    read_only: Annotated[bool, typer.Option("--read-only", help="It may only read.")] = False,
    site: Annotated[
        list[str] | None, typer.Option(help="Limit it to this site; repeat it for several.")
    ] = None,
    data_dir: DataDir = None,
) -> None:
    """Print a new key. It cannot be shown again."""
    from models.keys import create_key

    with current_database(settings_with(data_dir=data_dir)) as database, database.write() as connection:
        key = create_key(connection, name, read_only, site or None)
    print(key)


@app.command("list")
def list_all(data_dir: DataDir = None) -> None:
    """Show each key's name and rights."""
    from models.keys import list_keys

    with current_database(settings_with(data_dir=data_dir)) as database, database.glance() as connection:
        for key in list_keys(connection):
            rights = "revoked" if key.revoked_at else "read-only" if key.read_only else "read and write"
            made = datetime.fromtimestamp(key.created_at, UTC).date()
            print(key.name, rights, ", ".join(key.sites or ["all sites"]), f"made {made}", sep="\t")


@app.command()
def revoke(name: Name, data_dir: DataDir = None) -> None:
    """Stop a key from working, at once, and pause the schedules that it set to accept orders."""
    from models.keys import revoke_key
    from models.schedules import pause_accepting

    with current_database(settings_with(data_dir=data_dir)) as database, database.write() as connection:
        paused = pause_accepting(connection, revoke_key(connection, name))
    print(f"Revoked {name}.")
    for schedule in paused:
        print(
            f"Paused a schedule that it set to accept orders at {schedule.site!r}. "
            f"Check it, then POST /v1/schedules/{schedule.id}/resume."
        )
