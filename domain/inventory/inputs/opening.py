"""What there is at the start: stock by age, what is owed, and open orders."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from domain.arrays import Floats, Ints, Records
from domain.demand.periods import Timeline
from domain.inventory.problem.arrays import Overdue
from domain.inventory.terms import ProductTerms
from domain.schema import Notice


def delivery_period(timeline: Timeline, day: date, share: float) -> int:
    """The period with whose deliveries an open order due on `day` counts. They come after `share` of each
    period, and the nearest is taken. It is -1 if the start is nearer, so that the order counts as stock."""
    period = timeline.index_of(day)
    if not share:
        return max(period, 0)
    first = timeline.date_at(period)
    position = period + (day - first) / (timeline.date_at(period + 1) - first)
    return -1 if position < share / 2 else round(position - share)


def opening_stock(terms: ProductTerms) -> tuple[float, float]:
    """The units on hand and the units owed. With lost sales, what is owed is first taken from the stock."""
    on_hand, owed = counted(terms), terms.backlog or 0
    if terms.unmet == "backorder":
        return max(on_hand, 0), owed + max(-on_hand, 0)
    return max(on_hand - owed, 0), max(owed - max(on_hand, 0), 0)


def counted(terms: ProductTerms) -> float:
    return sum(lot.quantity for lot in terms.lots or ()) if terms.on_hand is None else terms.on_hand


class Stock(NamedTuple):
    """As in `Problem`."""

    on_hand: Floats
    owed: Floats
    lasting: Floats
    notices: list[Notice]


def stock_of(terms: Sequence[ProductTerms], timeline: Timeline, arrived: Floats) -> Stock:
    """`arrived` is open orders that count as fresh stock. Lots past their last day are left out."""
    on_hand, owed = np.array([opening_stock(each) for each in terms], dtype=float).T.copy()
    on_hand, lasting, notices = on_hand + arrived, np.full((len(terms), timeline.length), np.inf), []
    for row, each in enumerate(terms):
        if (each.on_hand or 0) < 0 and each.unmet != "backorder":
            detail = f"Stock of {each.on_hand:g} counts as 0. Count it again."
            notices.append(Notice(code="negative_stock", product=each.product, detail=detail))
        if not (each.lots or each.shelf_life):
            continue
        lots = [(timeline.index_of(lot.last_date), lot.quantity) for lot in each.lots or ()]
        fresh = max(counted(each) - sum(quantity for _, quantity in lots), 0) + arrived[row]
        lots.append(((each.shelf_life or timeline.length + 1) - 1, fresh))
        good = sum(quantity for last, quantity in lots if last >= 0)
        if (expired := on_hand[row] - good) > 1e-9 * on_hand[row]:
            detail = f"{expired:g} in its `lots` are past their `last_date` and do not count as stock."
            notices.append(Notice(code="expired_stock", product=each.product, detail=detail))
            on_hand[row] = good
        lasting[row] = 0
        for last, quantity in lots:
            lasting[row, : max(last, 0)] += quantity
        # Nothing expires before the first lot does, even if the stock is corrected upward later.
        first = min((last for last, quantity in lots if last >= 0 and quantity), default=lots[-1][0])
        lasting[row, :first] = np.inf
    return Stock(on_hand, owed, lasting, notices)


class OpenOrders(NamedTuple):
    arrived: Floats  # by row: they count as stock
    incoming: Floats  # row × period in which they are due
    placed: Floats  # row × period of the order
    overdue: Records
    notices: list[Notice]


def open_orders_of(
    terms: Sequence[ProductTerms], timeline: Timeline, shares: Floats, longest_delays: Ints
) -> OpenOrders:
    """`shares` is the part of a period that has passed when each row's deliveries come."""
    incoming, placed = np.zeros((2, len(terms), timeline.length))
    arrived, notices = np.zeros(len(terms)), []
    late: dict[int, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for row, each in enumerate(terms):
        for order in each.open_orders or ():
            due = delivery_period(timeline, order.arrival_date, shares[row])
            if order.arrival_date < timeline.start and order.quantity:
                ago, longest = -timeline.index_of(order.arrival_date), int(longest_delays[row])
                if longest:
                    due = 0
                    late[row][min(ago, longest)] += order.quantity
                when = (
                    "are expected as late as such orders come" if ago < longest else "count as arriving now"
                )
                detail = (
                    f"{order.quantity:g} were due on {order.arrival_date} and {when}. "
                    "Receive, reschedule or close that order."
                )
                notices.append(Notice(code="overdue_order", product=each.product, detail=detail))
            if due < 0:
                arrived[row] += order.quantity
            elif due < timeline.length:
                incoming[row, due] += order.quantity
            if order.order_date and 0 <= (period := timeline.index_of(order.order_date)) < timeline.length:
                placed[row, period] += order.quantity
    overdue = Overdue.zeros((len(terms), max(map(len, late.values()), default=0)))
    for row, own in late.items():
        overdue[row, : len(own)] = sorted(own.items())
    return OpenOrders(arrived, incoming, placed, overdue, notices)
