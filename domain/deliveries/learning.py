"""Estimates each supplier's delays and short deliveries from its past ones.

The chance of being late is (late + k p) / (deliveries + k), where p is the late share of the site's other
suppliers, itself shrunk towards 0. How late is a discrete-time Kaplan-Meier estimate, in which overdue orders
are right-censored. Its hazards are shrunk towards one constant hazard, which also gives the tail beyond the
longest delay seen.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from math import floor

import numpy as np

from domain.arrays import Floats
from domain.deliveries.history import Delivery, is_forgotten, longest_delay
from domain.demand.periods import MEAN_DAYS, Frequency
from domain.inventory.terms import Delay, ShortDelivery

PRIOR_DELIVERIES = 2
"""k: what is assumed counts as much as this many deliveries."""
HALF_LIFE = 20
"""A delivery counts half as much once this many later ones are known."""
MOST_DELIVERIES = 100
LONGEST_DELAY = 365
LEAST_LATE_SHARE = 0.01
LEAST_MISSING_SHARE = 0.005
MOST_OUTCOMES = 25
LEAST_ASSUMED = 0.1


@dataclass(frozen=True)
class Learned:
    deliveries: int
    """How many it rests on, overdue ones included."""
    delays: list[Delay]
    short_deliveries: list[ShortDelivery]


@dataclass(frozen=True, eq=False)
class _Observed:
    """Weights of deliveries, by periods late."""

    count: int
    came: Floats
    waiting: Floats
    """They are at least that late."""
    short: list[tuple[float, float]]
    """The share of a line that came, and its weight."""
    received: float

    @property
    def total(self) -> float:
        return float(self.came.sum() + self.waiting.sum())

    @property
    def late(self) -> float:
        return float(self.came[1:].sum() + self.waiting.sum())


def learn(history: Mapping[str, Sequence[Delivery]], today: date, frequency: Frequency) -> dict[str, Learned]:
    """For each supplier from which something has been received. The others' receipts may not be posted."""
    due = {name: [each for each in own if each.due < today] for name, own in history.items()}
    observed = {
        name: _observe(own, today, frequency) for name, own in due.items() if any(each.came for each in own)
    }
    late, total = (sum(getattr(each, name) for each in observed.values()) for name in ("late", "total"))
    return {
        name: Learned(
            own.count,
            _delays(own, (late - own.late) / (total - own.total + PRIOR_DELIVERIES)),
            _short_deliveries(own),
        )
        for name, own in observed.items()
    }


def _observe(deliveries: Sequence[Delivery], today: date, frequency: Frequency) -> _Observed:
    def periods(days: int) -> int:
        return min(max(floor(days / MEAN_DAYS[frequency] + 0.5), 0), LONGEST_DELAY - 1)

    came, waiting = np.zeros((2, LONGEST_DELAY))
    longest, count, short, received = longest_delay(deliveries), 0, [], 0.0
    for each in sorted(deliveries, key=lambda each: each.due, reverse=True):
        overdue, weight = periods((today - each.due).days), 0.5 ** (count / HALF_LIFE)
        awaited = each.waiting if overdue and not is_forgotten(each, today, longest) else 0
        if not (size := each.received + awaited) or count == MOST_DELIVERIES:
            continue
        count += 1
        waiting[overdue] += weight * awaited / size
        for days, amount in each.came:
            came[periods(days)] += weight * amount / size
        if each.came:
            received += weight
            short += [(share, weight / max(each.lines, len(each.short))) for share in each.short]
    return _Observed(count, came, waiting, short, received)


def _delays(own: _Observed, others_late: float) -> list[Delay]:
    if own.late <= LEAST_LATE_SHARE * own.total:
        return []
    late = (own.late + PRIOR_DELIVERIES * others_late) / (own.total + PRIOR_DELIVERIES)
    outcomes = [(periods, round(late * chance, 4)) for periods, chance in _if_late(own)]
    listed = [Delay(periods=periods, probability=chance) for periods, chance in outcomes if chance]
    on_time = round(max(1 - sum(each.probability for each in listed), 0), 4)
    return [Delay(periods=0, probability=on_time), *listed] if listed else []


def _if_late(own: _Observed) -> list[tuple[int, float]]:
    """Each delay of a late delivery, with its chance. Neighbours with small chances are joined."""
    longest = int(np.flatnonzero(own.came + own.waiting)[-1])
    came, waiting = own.came[1 : longest + 1], own.waiting[1 : longest + 1]
    # An order that is d periods overdue may still come in period d, so it says nothing of that hazard.
    at_risk = np.cumsum((came + waiting)[::-1])[::-1] - waiting
    constant = (came.sum() + 1) / (at_risk.sum() + 2)
    # The constant hazard counts as one late delivery, of which less is at risk in each later period.
    assumed = np.maximum((1 - constant) ** np.arange(longest), LEAST_ASSUMED)
    hazards = (came + constant * assumed) / (at_risk + assumed)
    outcomes, surviving, chance, moment = [], 1.0, 0.0, 0.0
    for periods in range(1, LONGEST_DELAY):
        if periods > longest and surviving < 2 / MOST_OUTCOMES:
            break
        part = surviving * (hazards[periods - 1] if periods <= longest else constant)
        surviving, chance, moment = surviving - part, chance + part, moment + part * periods
        if chance >= 1 / MOST_OUTCOMES or periods == longest:
            outcomes.append((round(moment / chance), float(chance)))
            chance = moment = 0
    rest = chance + surviving
    mean = (moment + surviving * (periods - 1 + 1 / constant)) / rest
    return [*outcomes, (min(round(mean), LONGEST_DELAY), float(rest))]


def _short_deliveries(own: _Observed) -> list[ShortDelivery]:
    """Shares are joined by tenths, and shrunk towards whole deliveries."""
    if sum((1 - share) * weight for share, weight in own.short) <= LEAST_MISSING_SHARE * own.received:
        return []
    tenths = defaultdict(list)
    for share, weight in own.short:
        tenths[floor(share * 10)].append((share, weight))
    outcomes = []
    for _, members in sorted(tenths.items(), reverse=True):
        shares, weights = np.array(members).T
        if chance := round(weights.sum() / (own.received + PRIOR_DELIVERIES), 4):
            share = min(round(np.average(shares, weights=weights), 3), 0.999)
            outcomes.append(ShortDelivery(share=share, probability=chance))
    return outcomes
