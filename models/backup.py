"""Consistent copies of the embedded database."""

import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from domain.errors import Conflict, InvalidInput, NotFound
from models.settings import Settings


def sqlite_file(settings: Settings) -> Path:
    if settings.database.get_backend_name() != "sqlite":
        raise InvalidInput("This is for the embedded database. On Postgres, use pg_dump and pg_restore.")
    return Path(settings.database.database or "")


def copy_database(source: Path, target: Path) -> None:
    """The target appears whole and checked, or not at all, and never replaces a file."""
    if not source.is_file():
        raise NotFound(f"There is no database at {source}.")
    # A log left beside the target would be played back into the copy.
    for taken in (target, target.with_name(f"{target.name}-wal")):
        if taken.exists():
            raise Conflict(f"{taken} exists. Move it away, or choose another place.")
    with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
        copy = Path(scratch) / "copy"
        try:
            with closing(sqlite3.connect(source)) as reading, closing(sqlite3.connect(copy)) as writing:
                reading.backup(writing)
                writing.execute("SELECT version_num FROM alembic_version")
                (verdict,) = writing.execute("PRAGMA quick_check").fetchone()
        except sqlite3.DatabaseError as error:
            verdict = str(error)
        if verdict != "ok":
            raise InvalidInput(f"{source} could not be copied as a Restock database: {verdict}.")
        copy.chmod(0o600)
        copy.rename(target)
