"""Past deliveries. All that a supplier was due to bring on one day is one delivery, whatever its lines."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date

from domain.schema import Frozen

# An order is taken as forgotten, not late, once it is overdue by this many days and by twice both its lead
# time and the supplier's longest delay.
FORGOTTEN_AFTER_DAYS = 28


@dataclass
class Delivery:
    """Amounts count order lines, so half of one line is 0.5."""

    due: date
    lead_days: float | None = None
    """From the order to `due`, as a mean over the lines that have an order date."""
    came: list[tuple[int, float]] = field(default_factory=list)
    """Days after `due`, and the amount that came then."""
    waiting: float = 0
    """The amount that had not come yet."""
    short: list[float] = field(default_factory=list)
    """For each line that was closed short, the share of it that came."""

    @property
    def received(self) -> float:
        return sum(amount for _, amount in self.came)

    @property
    def lines(self) -> float:
        """Those that have come, whole or short."""
        return self.received + sum(1 - share for share in self.short)


class DeliveryRecord(Frozen):
    """How a supplier has delivered. All that was due on one day counts as one delivery."""

    deliveries: int
    """How many have come."""
    overdue: int
    """How many are past their date with some part still to come."""
    promised_lead_days: float | None
    """Mean days from the order to the date first promised. Null if no order has an `order_date`."""
    actual_lead_days: float | None
    """Mean days from the same orders to their receipt."""
    on_time_share: float | None
    """The share that came by the date first promised. What is overdue counts as late."""
    mean_days_late: float | None
    """The mean delay of what came late."""
    longest_days_late: int | None
    """The longest delay of what has come."""
    short_share: float | None
    """The share of order lines that were closed with less than was ordered."""
    delivered_share: float | None
    """The mean share of a line that came."""


def longest_delay(deliveries: Iterable[Delivery]) -> int:
    return max([0, *(days for each in deliveries for days, _ in each.came)])


def is_forgotten(delivery: Delivery, today: date, longest: int) -> bool:
    limit = max(FORGOTTEN_AFTER_DAYS, 2 * (delivery.lead_days or 0), 2 * longest)
    return (today - delivery.due).days > limit


def record_of(deliveries: Sequence[Delivery], today: date) -> DeliveryRecord:
    come = [each for each in deliveries if each.came]
    dated = [(each.lead_days, each) for each in come if each.lead_days is not None]
    overdue = [each for each in deliveries if each.waiting and each.due < today]
    judged = [each for each in deliveries if each.came or (each.waiting and each.due < today)]
    return DeliveryRecord(
        deliveries=len(come),
        overdue=len(overdue),
        promised_lead_days=_mean((days, 1) for days, _ in dated),
        actual_lead_days=_mean(
            (days + late, amount / each.received) for days, each in dated for late, amount in each.came
        ),
        on_time_share=_mean(
            (
                sum(amount for late, amount in each.came if late <= 0)
                / (each.received + each.waiting * (each.due < today)),
                1,
            )
            for each in judged
        ),
        mean_days_late=_mean(
            (late, amount / each.received) for each in come for late, amount in each.came if late > 0
        ),
        longest_days_late=longest_delay(come) if come else None,
        short_share=_mean((min(len(each.short) / each.lines, 1), 1) for each in come),
        delivered_share=_mean((each.received / each.lines, 1) for each in come),
    )


def _mean(weighted: Iterable[tuple[float, float]]) -> float | None:
    pairs = list(weighted)
    total = sum(weight for _, weight in pairs)
    return round(sum(value * weight for value, weight in pairs) / total, 3) if total else None
