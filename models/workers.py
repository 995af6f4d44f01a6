"""The worker processes that are ready for jobs."""

from sqlalchemy import Connection, delete, func, select

from models.sql import Now, insert_into
from models.tables import workers

PRESENCE_SECONDS = 4
_is_present = workers.c.seen_at > Now() - 4 * PRESENCE_SECONDS


def show_presence(connection: Connection, name: str, pid: int) -> None:
    row = insert_into(connection, workers).values(name=name, pid=pid, seen_at=Now())
    connection.execute(row.on_conflict_do_update(index_elements=workers.primary_key, set_={"seen_at": Now()}))


def count_present(connection: Connection) -> int:
    return connection.scalar(select(func.count()).select_from(workers).where(_is_present)) or 0


def forget_absent(connection: Connection) -> None:
    connection.execute(delete(workers).where(~_is_present))


def forget_workers(connection: Connection, name_prefix: str) -> None:
    connection.execute(delete(workers).where(workers.c.name.startswith(name_prefix, autoescape=True)))
