"""The options that a site remembers for files with the same column names."""

from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, delete, insert, select

from models.sites import Site
from models.tables import import_answers

MOST_REMEMBERED = 50


@dataclass(frozen=True)
class Answers:
    headers: str
    """A digest of the column names."""
    options: dict[str, Any]
    seen: dict[str, list[str]]
    """The values that each answered column had at the time, and under "" a workbook's sheets."""


def read_answers(connection: Connection, site: Site, kind: str) -> list[Answers]:
    """The latest first."""
    own = select(import_answers).where(import_answers.c.site_id == site.id, import_answers.c.kind == kind)
    rows = connection.execute(own.order_by(import_answers.c.revision.desc()))
    return [Answers(row.headers, row.options, row.seen) for row in rows]


def store_answers(connection: Connection, site: Site, kind: str, answers: Answers) -> None:
    """Answers with no options forget the earlier ones. So does being unused for longest."""
    table = import_answers.c
    own = (table.site_id == site.id) & (table.kind == kind)
    connection.execute(delete(import_answers).where(own, table.headers == answers.headers))
    if answers.options:
        row = {"site_id": site.id, "kind": kind, "revision": site.revision, **vars(answers)}
        connection.execute(insert(import_answers), row)
        latest = select(table.headers).where(own).order_by(table.revision.desc()).limit(MOST_REMEMBERED)
        connection.execute(delete(import_answers).where(own, table.headers.not_in(latest)))
