"""A site's earlier stock counts. The latest count of each product is in its terms."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date

import numpy as np
from sqlalchemy import Connection, Text, bindparam, cast, delete, func, insert, select

from domain.arrays import Floats, Ints
from models.sql import in_batches
from models.tables import stock_counts

EPOCH = date(1970, 1, 1)


def keep_superseded(connection: Connection, recounts: Sequence[tuple[int, dict, dict]]) -> None:
    """Each entry has a product's id, and its terms before and after a new count.

    A count that is not later than the ones before corrects them, so those from its day on are dropped.
    """
    kept, corrected = [], []
    for number, old, new in recounts:
        if "on_hand" not in new:
            corrected.append({"number": number, "first": _day(date.min.isoformat())})
        elif "on_hand" in old and old["on_hand_date"] < new["on_hand_date"]:
            kept.append({"product_id": number, "day": _day(old["on_hand_date"]), "quantity": old["on_hand"]})
        elif "on_hand" in old:
            corrected.append({"number": number, "first": _day(new["on_hand_date"])})
    if kept:
        connection.execute(insert(stock_counts), kept)
    if corrected:
        later = (stock_counts.c.product_id == bindparam("number")) & (
            stock_counts.c.day >= bindparam("first")
        )
        connection.execute(delete(stock_counts).where(later), corrected)


def forget_counts(connection: Connection, ids: Collection[int]) -> None:
    for batch in in_batches(ids):
        connection.execute(delete(stock_counts).where(stock_counts.c.product_id.in_(batch)))


def read_counts(
    connection: Connection, ids: Collection[int], first: date
) -> Iterator[tuple[int, Ints, Floats]]:
    """Each product's id, the days of its counts from `first` on, counted from then, and the quantities."""
    origin, columns = (first - EPOCH).days, stock_counts.c
    joined = (func.aggregate_strings(cast(each, Text), ",") for each in (columns.day, columns.quantity))
    query = select(columns.product_id, *joined).where(columns.day >= origin).group_by(columns.product_id)
    for batch in in_batches(sorted(ids), 500):
        for number, days, quantities in connection.execute(query.where(columns.product_id.in_(batch))):
            yield number, np.fromstring(days, np.int64, sep=",") - origin, np.fromstring(quantities, sep=",")


def _day(text: str) -> int:
    return (date.fromisoformat(text) - EPOCH).days
