"""Loads a site's sales as arrays, with one row of the answer for each product."""

from collections.abc import Collection
from typing import Any

import numpy as np
from sqlalchemy import ColumnElement, Connection, Text, case, cast, func, select

from domain.demand.daily_sales import DailySales, Reporting
from domain.demand.periods import Timeline
from models.products import product_ids
from models.sales import date_of, day_number
from models.sites import Site
from models.sql import in_batches
from models.tables import sales, sales_days


def read_reporting(connection: Connection, site: Site) -> Reporting | None:
    """From the first day with sales to the last reported day; None if there are no sales."""
    query = select(sales_days.c.day, sales_days.c.has_rows, sales_days.c.complete)
    rows = connection.execute(query.where(sales_days.c.site_id == site.id)).all()
    if not any(row.has_rows for row in rows):
        return None
    days, has_rows, complete = np.array([tuple(row) for row in rows], dtype=np.int64).T
    span = np.arange(days[has_rows == 1].min(), days.max() + 1)
    timeline = Timeline("day", date_of(span[0]), len(span))
    return Reporting(timeline, np.isin(span, days[has_rows == 1]), np.isin(span, days[complete == 1]))


def _joined(column: ColumnElement[Any]) -> ColumnElement[str]:
    return func.aggregate_strings(cast(column, Text), ",")


def read_daily_sales(
    connection: Connection, site: Site, reporting: Reporting, codes: Collection[str] | None
) -> DailySales:
    """The products that have rows within the reporting's timeline, in the order of their codes."""
    line = reporting.timeline
    wanted = sorted(
        item for item in product_ids(connection, site).items() if codes is None or item[0] in codes
    )
    row_of = {number: row for row, (_, number) in enumerate(wanted)}
    quantities = np.full((len(wanted), line.length), np.nan)
    out_of_stock = np.zeros(quantities.shape, dtype=bool)
    first = day_number(line.start)
    query = (
        select(
            sales.c.product_id,
            _joined(sales.c.day),
            _joined(sales.c.quantity),
            _joined(case((~sales.c.in_stock, sales.c.day))),
        )
        .where(sales.c.day.between(first, first + line.length - 1))
        .group_by(sales.c.product_id)
    )
    for batch in in_batches(sorted(row_of), 500):
        for number, days, sold, empty in connection.execute(query.where(sales.c.product_id.in_(batch))):
            quantities[row_of[number], np.fromstring(days, np.int64, sep=",") - first] = _numbers(sold)
            if empty:
                out_of_stock[row_of[number], np.fromstring(empty, np.int64, sep=",") - first] = True
    rows = np.flatnonzero(~np.isnan(quantities).all(axis=1))
    return DailySales(tuple(wanted[row][0] for row in rows), reporting, quantities[rows], out_of_stock[rows])


def _numbers(text: str) -> np.ndarray:
    is_whole = "." not in text and "e" not in text
    return np.fromstring(text, np.int64 if is_whole else float, sep=",")
