"""The `restock` command. Each command imports what it needs, so that `--help` is instant."""

import sys
from collections.abc import Callable
from importlib.metadata import version
from typing import Annotated

import typer

from restock import files, keys, running, storage, systems

app = typer.Typer(
    no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode="markdown"
)

COMMANDS: tuple[Callable[..., None], ...] = (
    running.demo,
    files.plan,
    files.forecast,
    running.serve,
    running.api,
    running.worker,
    storage.migrate,
    storage.backup,
    storage.restore,
)
for command in COMMANDS:
    app.command()(command)
app.add_typer(keys.app, name="keys")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(version("restock"))
        raise typer.Exit


@app.callback()
def restock(
    _: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Turns sales history into order plans. Settings are `RESTOCK_*` variables."""


def main() -> None:
    if refusal := systems.refusal():
        sys.exit(refusal)
    try:
        app(prog_name="restock")
    except Exception as error:
        sys.exit(f"restock: {_explanation(error)}")


def _explanation(error: Exception) -> str:
    """Anything unforeseen keeps its traceback."""
    from domain.errors import RestockError
    from models.database import UNAVAILABLE

    if isinstance(error, RestockError):
        return error.detail
    if isinstance(error, UNAVAILABLE):
        return f"The database does not answer: {getattr(error, 'orig', error)}"
    if isinstance(error, OSError):
        return str(error)
    raise error
