"""A site's perishable stock as the term `lots`, as it stood at the start of a job."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from math import ceil, inf
from typing import Any

import numpy as np
from sqlalchemy import Connection

from domain.demand.periods import MEAN_DAYS, Timeline
from domain.limits import EARLIEST_DATE, LATEST_DATE
from models.open_orders import received_by_day
from models.products import product_ids
from models.sites import Site
from models.stock_counts import read_counts
from models.waste import waste_since
from worker.stock_ages import TOLERANCE, AgedLot, Movements, Shelf
from worker.stock_roll import Usage, net_of_credits

Json = dict[str, Any]
# Records are read for a shelf life and this many days more before the latest count, up to a limit.
EARLIER_DAYS = 14
MOST_DAYS = 730
# With a long shelf life, daily counts say little more about ages than this many do.
MOST_COUNTS = 24


@dataclass(frozen=True)
class Perishable:
    terms: Json
    """As the job will have them."""
    stored: Json
    usage: Usage
    on_hand: float | None
    """The stock at the start, where that does not come from rolling an earlier count forward."""
    thrown_away: float
    """Waste of the first period that `terms` already leave out."""

    @property
    def shelf_life(self) -> int:
        return int(float(self.terms.get("shelf_life") or 0))


def add_lots(connection: Connection, site: Site, line: Timeline, products: Sequence[Perishable]) -> list[str]:
    """Sets each one's `lots` as at the start of `line`. Returns the products with stock of an assumed age."""
    ids, assumed = product_ids(connection, site) if products else {}, []
    alike: defaultdict[int, list[tuple[Perishable, date]]] = defaultdict(list)
    for each in products:
        first = _first_day(each, line)
        alike[(line.start - first).days.bit_length()].append((each, first))
    for group in alike.values():
        since = min(first for _, first in group)
        numbers = [ids[each.terms["product"]] for each, _ in group]
        counts = {number: own for number, *own in read_counts(connection, numbers, since)}
        receipts, waste = received_by_day(connection, numbers, since), waste_since(connection, site, since)
        for number, (each, first) in zip(numbers, group, strict=True):
            days, quantities = counts.get(number, np.zeros((2, 0), dtype=int))
            moves = Movements(
                _counts(each, days - (first - since).days, quantities, first, line.start),
                _by_offset(receipts.get(number, {}), first),
                _by_offset(waste.get(each.terms["product"], {}), first),
            )
            if _set_lots(each, moves, first, line):
                assumed.append(each.terms["product"])
    return assumed


def _stated_on(product: Perishable, line: Timeline) -> date | None:
    """The day of the stored lots, unless they are from after the first period or have long since gone."""
    if "lots_date" not in product.stored:
        return None
    day = date.fromisoformat(product.stored["lots_date"])
    last = max([day, *(date.fromisoformat(lot["last_date"]) for lot in product.stored["lots"])])
    is_gone = product.shelf_life and last < _earliest_record(product, line)
    return None if day > line.end or is_gone else day


def _first_day(product: Perishable, line: Timeline) -> date:
    stated = _stated_on(product, line)
    return min(stated, line.start) if stated else _earliest_record(product, line)


def _earliest_record(product: Perishable, line: Timeline) -> date:
    counted = date.fromisoformat(product.stored.get("on_hand_date", "9999-01-01"))
    days = min(ceil(product.shelf_life * MEAN_DAYS[line.frequency]) + EARLIER_DAYS, MOST_DAYS)
    return min(counted, line.start) - timedelta(days)


def _by_offset(units: dict[date, float], first: date) -> dict[int, float]:
    return {(day - first).days: quantity for day, quantity in units.items()}


def _counts(product: Perishable, days: Any, quantities: Any, first: date, start: date) -> dict[int, float]:
    end = (start - first).days
    inside = np.flatnonzero((days >= 0) & (days <= end))
    inside = inside[:: max(ceil(len(inside) / MOST_COUNTS), 1)]
    counts = dict(zip(days[inside].tolist(), quantities[inside].tolist(), strict=True))
    if "on_hand" in product.stored:
        counts[(date.fromisoformat(product.stored["on_hand_date"]) - first).days] = product.stored["on_hand"]
    return counts if product.on_hand is None else counts | {end: product.on_hand}


def _set_lots(product: Perishable, moves: Movements, first: date, line: Timeline) -> bool:
    """Returns whether some ages are assumed."""
    life, end, shift = product.shelf_life, (line.start - first).days, (first - line.start).days

    def last_day_of(day: int) -> float:
        if not life:
            return inf
        if line.frequency == "day":
            return day + life - 1
        period = line.index_of(line.start + timedelta(day + shift))
        return (line.date_at(period + life) - first).days - 1

    sold = product.usage.by_day(first, line.start, estimate_unreported=True)
    moves.sold_before = net_of_credits(np.concatenate([[0], np.cumsum(sold)])).tolist()
    share = product.terms.get("oldest_first")
    stated = _stated_lots(product, moves, first, line)
    shelf = Shelf(stated, last_day_of, 1 if share is None else float(share))
    shelf.follow(moves)
    shelf.remove(product.thrown_away)
    lots = shelf.by_last_day()
    # The job itself takes the sales that are not posted yet from the oldest stock on sale.
    if life and (unposted := float(product.terms.get("on_hand", 0)) - shelf.total) > TOLERANCE:
        oldest = min((day for day in lots if day >= end), default=end)
        lots[oldest] = round(lots.get(oldest, 0) + unposted, 9)
    if lots:
        product.terms["lots"] = [
            {
                "quantity": units,
                "last_date": max(min(first + timedelta(day), LATEST_DATE), EARLIEST_DATE).isoformat(),
            }
            for day, units in sorted(lots.items())
        ]
    return bool(life) and shelf.assumed


def _stated_lots(product: Perishable, moves: Movements, first: date, line: Timeline) -> list[AgedLot]:
    """Lots from within the first period lose its receipts, which count as on order, and regain its sales."""
    if not (stated := _stated_on(product, line)):
        return []
    lots = [
        AgedLot((date.fromisoformat(lot["last_date"]) - first).days, lot["quantity"], lot["quantity"])
        for lot in sorted(product.stored["lots"], key=lambda lot: lot["last_date"])
    ]
    if stated > line.start and lots:
        received = sum(units for day, units in moves.receipts.items() if 0 <= day < (stated - first).days)
        for lot in reversed(lots):
            gone = min(lot.quantity, received)
            lot.quantity, received = lot.quantity - gone, received - gone
        lots[0].quantity += max(product.usage.by_day(first, stated, estimate_unreported=True).sum(), 0)
    return lots
