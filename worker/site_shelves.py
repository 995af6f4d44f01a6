"""What a site's counts and receipts say about its sales: when a product was sold out, or lay unsold."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from math import ceil

import numpy as np
from sqlalchemy import Connection

from domain.arrays import Flags, Floats
from domain.demand.daily_sales import DailySales
from domain.demand.periods import MEAN_DAYS, Timeline
from domain.demand.sold_out import closing_stock, sold_out, unsold_periods
from domain.demand.totals import Conversion, applicable, stock_recipes
from models.open_orders import receipts_since
from models.products import product_ids, read_terms
from models.sites import Site
from models.stock_counts import read_counts
from models.waste import waste_since

UNSOLD_DAYS = 56


@dataclass(frozen=True, eq=False)
class Shelves:
    sold_out: Flags
    """Product × day, like the sales."""
    unsold_since: dict[str, date]
    """The stocked products that no longer sell, with the day from which they are known to be in stock."""


def read_shelves(
    connection: Connection,
    site: Site,
    daily: DailySales,
    unknown_days: Flags,
    periods: Timeline,
    conversions: Sequence[Conversion],
) -> Shelves:
    """`periods` are the reported days, or the weeks or months of a site whose rows are sums."""
    line, terms = daily.reporting.timeline, read_terms(connection, site)
    flags = np.zeros(daily.quantities.shape, dtype=bool)
    edges = periods.day_offsets + line.index_of(periods.start)
    recipes = {
        code: recipe
        for code, recipe in stock_recipes(daily.products, applicable(conversions, daily.products)).items()
        if "on_hand" in terms.get(code, {})
    }
    if not recipes or not periods.length:
        return Shelves(flags, {})
    row_of, ids = {code: row for row, code in enumerate(recipes)}, product_ids(connection, site)
    # One more period holds the count that follows the last sales.
    counts = np.full((len(recipes), periods.length + 1), np.nan)
    period_starting = np.full(edges[-1] - edges[0] + 1, -1)
    period_starting[edges - edges[0]] = np.arange(len(edges))

    def place(row: int, days: np.ndarray, quantities: Floats) -> None:
        inside = (days >= 0) & (days < len(period_starting))
        at = period_starting[days[inside]]
        counts[row, at[at >= 0]] = quantities[inside][at >= 0]

    rows_by_id = {ids[code]: row for code, row in row_of.items()}
    for number, days, quantities in read_counts(connection, rows_by_id, periods.start):
        place(rows_by_id[number], days, quantities)
    for code, row in row_of.items():
        offset = (date.fromisoformat(terms[code]["on_hand_date"]) - periods.start).days
        place(row, np.array([offset]), np.array([terms[code]["on_hand"]]))
    counted = np.flatnonzero(np.isfinite(counts[:, :-1]).any(axis=0))
    if not len(counted):
        return Shelves(flags, {})

    receipts, sold = np.zeros((2, *counts.shape))
    for code, day, quantity, *_ in receipts_since(connection, site, periods.date_at(counted[0])):
        if code in row_of and day < periods.end:
            receipts[row_of[code], periods.index_of(day)] += quantity
    # What is thrown away was on sale until the end of its period, and is missing from the next.
    for code, own_waste in waste_since(connection, site, periods.date_at(counted[0])).items():
        for day, quantity in own_waste.items():
            if code in row_of and day < periods.end:
                following = row_of[code], periods.index_of(day) + 1
                receipts[following] -= quantity * np.isnan(counts[following])
    launched = np.zeros(counts.shape, dtype=bool)
    for row, recipe in enumerate(recipes.values()):
        own = daily.quantities[list(recipe), : edges[-1]]
        sold[row, :-1] = np.add.reduceat(np.array(list(recipe.values())) @ np.nan_to_num(own), edges[:-1])
        launched[row, :-1] = np.logical_or.reduceat(np.isfinite(own).any(axis=0), edges[:-1])
    closing = closing_stock(counts, receipts, sold)[:, :-1]
    known = np.logical_or.accumulate(launched[:, :-1], axis=1)
    known &= ~np.logical_or.reduceat(unknown_days[: edges[-1]], edges[:-1])
    empty = sold_out(closing) & known
    for recipe, own_days in zip(recipes.values(), np.repeat(empty, np.diff(edges), axis=1), strict=True):
        flags[list(recipe), edges[0] : edges[-1]] |= own_days

    days_each = MEAN_DAYS[periods.frequency]
    demand = np.where(known & ~(empty & (sold[:, :-1] <= 0)), np.maximum(sold[:, :-1], 0), np.nan)
    unsold = unsold_periods(demand, closing, ceil(UNSOLD_DAYS / days_each), round(365 / days_each))
    since = {
        code: periods.date_at(periods.length - unsold[row]) for code, row in row_of.items() if unsold[row]
    }
    return Shelves(flags, since)
