"""Works out the ages of one product's stock from its counts, receipts, sales and waste.

Days are offsets from a first day. Each day has the count, then receipts, sales, expiry and waste.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from math import inf

TOLERANCE = 1e-6


@dataclass
class AgedLot:
    last_day: float
    quantity: float
    size: float = 0
    """What was received or stated. It is 0 for stock that a count found, whose age is assumed."""


@dataclass
class Movements:
    counts: dict[int, float] = field(default_factory=dict)
    receipts: Mapping[int, float] = field(default_factory=dict)
    waste: Mapping[int, float] = field(default_factory=dict)
    sold_before: Sequence[float] = ()
    """Cumulative sales at the start of each day, up to and including the day that is asked for."""


class Shelf:
    """`lots` are on sale, and `expired` are past their last day but not known to be thrown away. Both have
    the oldest first. `last_day_of` gives the last day on sale of what arrives on a day."""

    def __init__(self, lots: Sequence[AgedLot], last_day_of: Callable[[int], float], oldest_first: float):
        self.lots = sorted(lots, key=lambda lot: lot.last_day)
        self.expired: list[AgedLot] = []
        self._last_day_of, self._oldest_first = last_day_of, oldest_first

    def follow(self, moves: Movements) -> None:
        """From day 0 to the start of the last day of `sold_before`, with that day's count."""
        sold, day = moves.sold_before, 0
        end = len(sold) - 1
        events = {*moves.counts, *moves.receipts, *(each + 1 for each in moves.waste), end}
        for event in sorted(each for each in events if 0 <= each <= end):
            while self.lots and self.lots[0].last_day < event:
                until = max(int(self.lots[0].last_day) + 1, day)
                self._sell(sold[until] - sold[day])
                day = until
                if (lot := self.lots.pop(0)).quantity > TOLERANCE:
                    self.expired.append(lot)
            self._sell(sold[event] - sold[day])
            day = event
            if day and day - 1 in moves.waste:
                self.remove(moves.waste[day - 1])
            if day in moves.counts:
                self.count(day, moves.counts[day])
            if day in moves.receipts and day < end:
                self._add(AgedLot(self._last_day_of(day), moves.receipts[day], moves.receipts[day]))

    def count(self, day: int, counted: float) -> None:
        """What a count lacks was the oldest. Any excess goes back to the latest receipts, or is fresh."""
        over = max(counted, 0) - self.total
        if abs(over) > TOLERANCE:
            # The records are incomplete, so an assumed age is too weak to call counted stock expired.
            over += sum(lot.quantity for lot in self.expired if not lot.size)
            self.expired = [lot for lot in self.expired if lot.size]
        if over < 0:
            self.remove(-over)
            return
        for lot in reversed(self.lots):
            back = max(min(lot.size - lot.quantity, over), 0)
            lot.quantity, over = lot.quantity + back, over - back
        if over > TOLERANCE:
            self._add(AgedLot(self._last_day_of(day), over))

    def remove(self, units: float) -> None:
        """The oldest first, beginning with what has expired."""
        _take(self.lots, _take(self.expired, units))
        self.expired = [lot for lot in self.expired if lot.quantity > TOLERANCE]

    @property
    def total(self) -> float:
        return sum(lot.quantity for lot in self.lots) + sum(lot.quantity for lot in self.expired)

    @property
    def assumed(self) -> bool:
        return any(lot.quantity > TOLERANCE and not lot.size for lot in self.lots)

    def by_last_day(self) -> dict[int, float]:
        """Without the stock that never expires."""
        units: defaultdict[int, float] = defaultdict(float)
        for lot in (*self.expired, *self.lots):
            if lot.quantity > TOLERANCE and lot.last_day < inf:
                units[int(lot.last_day)] += lot.quantity
        return {day: round(units[day], 9) for day in sorted(units)}

    def _add(self, lot: AgedLot) -> None:
        self.lots.append(lot)
        if len(self.lots) > 1 and lot.last_day < self.lots[-2].last_day:
            self.lots.sort(key=lambda each: each.last_day)

    def _sell(self, units: float) -> None:
        """A sale with nothing on sale came from stock that was thought to have expired."""
        if units > 0:
            oldest = units * self._oldest_first
            newest = units - oldest + _take(self.lots, oldest)
            if newest > 0:
                _take(self.expired[::-1], _take(self.lots[::-1], newest))


def _take(lots: Sequence[AgedLot], units: float) -> float:
    """From the lots in their order. Returns what they did not hold."""
    for lot in lots:
        if lot.quantity >= units:
            lot.quantity -= units
            return 0
        lot.quantity, units = 0, units - lot.quantity
    return units
