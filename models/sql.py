"""The few statements that differ between SQLite and Postgres."""

import sqlite3
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from typing import Any

from sqlalchemy import Connection, Double, Table
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.exc import DBAPIError
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.functions import FunctionElement


class Now(FunctionElement[float]):
    """Seconds since 1970 by the database's clock."""

    type = Double()
    inherit_cache = True


@compiles(Now, "sqlite")
def _sqlite_now(*_: Any, **__: Any) -> str:
    return "((julianday('now') - 2440587.5) * 86400.0)"


@compiles(Now)
def _postgres_now(*_: Any, **__: Any) -> str:
    return "date_part('epoch', statement_timestamp())"


def insert_into(connection: Connection, table: Table) -> postgresql.Insert | sqlite.Insert:
    """An INSERT that can say what to do on a conflict."""
    return sqlite.insert(table) if connection.dialect.name == "sqlite" else postgresql.insert(table)


def upsert(connection: Connection, table: Table, rows: Sequence[Mapping[str, Any]]) -> None:
    """Insert the rows, or overwrite the given columns of those whose primary key is there."""
    if rows:
        statement = insert_into(connection, table)
        fresh = {name: statement.excluded[name] for name in rows[0] if name not in table.primary_key.columns}
        connection.execute(
            statement.on_conflict_do_update(index_elements=table.primary_key, set_=fresh), rows
        )


def upsert_tuples(
    connection: Connection, table: Table, rows: Sequence[Sequence[Any]], overwrite: Sequence[str]
) -> None:
    """As `upsert`, for plain values in the table's column order, with one statement for many rows."""
    slot = "?" if connection.dialect.name == "sqlite" else "%s"
    row_of_slots = f"({', '.join([slot] * len(table.columns))})"
    columns, key = (", ".join(each.columns.keys()) for each in (table, table.primary_key))
    fresh = ", ".join(f"{name} = excluded.{name}" for name in overwrite)
    for batch in in_batches(rows, 1_000):
        connection.exec_driver_sql(
            f"INSERT INTO {table.name} ({columns}) VALUES {', '.join([row_of_slots] * len(batch))} "
            f"ON CONFLICT ({key}) DO UPDATE SET {fresh}",
            tuple(value for row in batch for value in row),
        )


def bulk_load(connection: Connection, table: Table, rows: Iterable[Sequence[Any]]) -> None:
    """Stream tuples in the table's column order, by the quickest way that the database has."""
    columns = ", ".join(column.name for column in table.columns)
    driver: Any = connection.connection.driver_connection
    with _as_sqlalchemy_errors(connection), closing(driver.cursor()) as cursor:
        if isinstance(driver, sqlite3.Connection):
            slots = ", ".join("?" * len(table.columns))
            cursor.executemany(f"INSERT INTO {table.name} ({columns}) VALUES ({slots})", rows)
            return
        with cursor.copy(f"COPY {table.name} ({columns}) FROM STDIN") as copy:
            for row in rows:
                copy.write_row(row)


@contextmanager
def _as_sqlalchemy_errors(connection: Connection) -> Iterator[None]:
    base = connection.dialect.loaded_dbapi.Error
    try:
        yield
    except base as error:
        raise DBAPIError.instance(None, None, error, base, dialect=connection.dialect) from error


def in_batches(values: Iterable[Any], size: int = 5_000) -> Iterator[list[Any]]:
    """Both databases limit the number of parameters in one statement."""
    listed = list(values)
    for first in range(0, len(listed), size):
        yield listed[first : first + size]
