"""Brings a database to this version's tables."""

from importlib.resources import files

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, func, select

from domain.errors import Conflict
from models.database import Database

MIGRATION_LOCK = 0x7265_7374


def alembic_config(connection: Connection) -> Config:
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(files("migrations")).replace("%", "%%"))
    return config


def is_current(connection: Connection) -> bool:
    scripts = ScriptDirectory.from_config(alembic_config(connection))
    revision = MigrationContext.configure(connection).get_current_revision()
    if revision and revision not in {script.revision for script in scripts.walk_revisions()}:
        raise Conflict(f"The database is at revision {revision}, from a later Restock. Upgrade this one.")
    return revision == scripts.get_current_head()


def migrate(database: Database) -> None:
    """All or nothing, and safe to run from several processes at once."""
    with database.write() as connection:
        if not database.is_sqlite:
            connection.execute(select(func.pg_advisory_xact_lock(MIGRATION_LOCK)))
        if not is_current(connection):
            command.upgrade(alembic_config(connection), "head")
