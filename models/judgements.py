"""A site's standing judgements."""

import hashlib
from collections.abc import Collection, Sequence
from typing import Any

from sqlalchemy import Connection, delete, select

from domain.demand.series import refuse_repeats
from domain.forecast.judgements import Judgement
from domain.schema import Code
from models.changes import Changes
from models.sites import Site
from models.sql import upsert
from models.tables import judgements


class StoredJudgement(Judgement):
    """A judgement that applies to every forecast and plan of a site."""

    reference: Code | None = None
    """Posting the same reference again replaces the judgement. By default one is made from its name,
    product and days, so that a new amount for the same days replaces the old."""


def _reference(item: StoredJudgement) -> str:
    days = item.model_dump_json(exclude={"amount", "percent"}, exclude_defaults=True)
    return item.reference or hashlib.sha256(days.encode()).hexdigest()[:12]


def read_judgements(connection: Connection, site: Site) -> dict[str, dict[str, Any]]:
    """By reference, in the form of a request's `judgements`."""
    query = select(judgements.c.reference, judgements.c.judgement).where(judgements.c.site_id == site.id)
    return dict(sorted((reference, judgement) for reference, judgement in connection.execute(query)))


def store_judgements(connection: Connection, site: Site, items: Sequence[StoredJudgement]) -> Changes:
    references = [_reference(item) for item in items]
    refuse_repeats(references, "/items", "reference")
    before = read_judgements(connection, site)
    stated = (item.model_dump(mode="json", exclude={"reference"}, exclude_defaults=True) for item in items)
    different = {ref: new for ref, new in zip(references, stated, strict=True) if before.get(ref) != new}
    rows = [
        {"site_id": site.id, "reference": reference, "judgement": new} for reference, new in different.items()
    ]
    upsert(connection, judgements, rows)
    added = len(different.keys() - before.keys())
    return Changes(added=added, changed=len(different) - added)


def delete_judgements(connection: Connection, site: Site, references: Collection[str] | None) -> Changes:
    statement = delete(judgements).where(judgements.c.site_id == site.id)
    if references is not None:
        statement = statement.where(judgements.c.reference.in_(references))
    return Changes(removed=connection.execute(statement).rowcount)
