"""A site's covariates, stored one value a row."""

from collections.abc import Sequence
from datetime import date
from itertools import groupby
from typing import Any

from sqlalchemy import Connection, delete, func, literal, select, tuple_

from domain.demand.periods import Frequency, Timeline, period_start
from domain.errors import InvalidInput
from domain.limits import LONGEST_HISTORY
from domain.schema import Code, Day, Frozen, Number
from models.changes import Changes
from models.sales import Span
from models.sites import Site
from models.sql import upsert
from models.tables import covariates

_order = (covariates.c.name, covariates.c.product, covariates.c.date)


class CovariateValue(Frozen):
    """One value, past or future, of something that moves demand."""

    name: Code
    """What it is, such as `price`."""
    product: Code | None = None
    """The product that it belongs to. By default, all of them."""
    date: Day
    """The first day of the period that it holds for."""
    value: Number
    """The value, in any unit."""
    frequency: Frequency | None = None
    """The length of that period. By default that of its stored values, else the site's."""


def _periods(connection: Connection, site: Site) -> dict[tuple[str, str], Timeline]:
    key = (covariates.c.name, covariates.c.product, covariates.c.frequency)
    query = select(*key, func.min(covariates.c.date)).where(covariates.c.site_id == site.id).group_by(*key)
    return {
        (name, product): Timeline(each, first, 0) for name, product, each, first in connection.execute(query)
    }


def store_covariates(connection: Connection, site: Site, items: Sequence[CovariateValue]) -> Changes:
    if not items:
        return Changes()
    periods, rows = _periods(connection, site), {}
    for index, item in enumerate(items):
        frequency, series = item.frequency or site.settings.frequency, (item.name, item.product or "")
        first = period_start(item.date, frequency, item.date.weekday())
        line = periods.setdefault(series, Timeline(frequency, first, 0))
        if item.frequency not in (None, line.frequency):
            detail = f"{item.name!r} is stored by {line.frequency}. Keep to that, or delete it first."
            raise InvalidInput(detail, f"/items/{index}/frequency")
        line.index_starting(item.date, f"/items/{index}/date")
        if (*series, item.date) in rows:
            raise InvalidInput(
                f"{item.name!r} has two values for {item.date}. Give one.", f"/items/{index}/date"
            )
        values = {"name": item.name, "product": series[1], "date": item.date, "value": item.value}
        rows[(*series, item.date)] = {**values, "site_id": site.id, "frequency": line.frequency}
    dates = covariates.c.date.between(min(item.date for item in items), max(item.date for item in items))
    stored = connection.execute(
        select(*_order, covariates.c.value).where(covariates.c.site_id == site.id, dates)
    )
    before = {(name, product, day): value for name, product, day, value in stored}
    different = [row for key, row in rows.items() if before.get(key) != row["value"]]
    upsert(connection, covariates, different)
    added = len(rows.keys() - before.keys())
    return Changes(added=added, changed=len(different) - added)


def _matching(site: Site, name: str | None, product: str | None, span: Span) -> list[Any]:
    equal = {"site_id": site.id, "name": name, "product": product}
    within = covariates.c.date.between(span.first or date.min, span.last or date.max)
    return [within, *(covariates.c[column] == value for column, value in equal.items() if value is not None)]


def list_covariates(
    connection: Connection,
    site: Site,
    name: str | None,
    product: str | None,
    span: Span,
    after: tuple[str, str, date],
    limit: int,
) -> list[CovariateValue]:
    query = select(covariates).where(
        *_matching(site, name, product, span), tuple_(*_order) > tuple_(*map(literal, after))
    )
    return [
        CovariateValue(
            name=r.name, product=r.product or None, date=r.date, value=r.value, frequency=r.frequency
        )
        for r in connection.execute(query.order_by(*_order).limit(limit))
    ]


def delete_covariates(
    connection: Connection, site: Site, name: str | None, product: str | None, span: Span
) -> Changes:
    return Changes(
        removed=connection.execute(delete(covariates).where(*_matching(site, name, product, span))).rowcount
    )


def read_covariates(connection: Connection, site: Site) -> list[dict[str, Any]]:
    """In the form of a request's `covariates`."""
    query = select(*_order, covariates.c.value, covariates.c.frequency).where(covariates.c.site_id == site.id)
    found = []
    for (name, product), grouped in groupby(connection.execute(query.order_by(*_order)), lambda row: row[:2]):
        rows = list(grouped)
        line = Timeline(rows[0].frequency, rows[0].date, 0)
        values = {line.index_of(row.date): row.value for row in rows}
        kept = range(max(max(values) + 1 - LONGEST_HISTORY, 0), max(values) + 1)
        about = {"name": name, "product": product or None, "frequency": line.frequency}
        found.append(
            {**about, "start": line.date_at(kept[0]).isoformat(), "values": [values.get(i) for i in kept]}
        )
    return found
