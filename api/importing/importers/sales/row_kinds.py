"""Judges whether an unused column tells sales from rows of another kind.

The file is refused where the data show that it does. Otherwise it is stored, and a warning gives the values
with their totals.
"""

from collections import defaultdict
from statistics import median_low

from api.importing import column_names as known
from api.importing.faults import quoted
from api.importing.importers.sales.ledgers import DELIVERY_SIZE, evens_out
from api.importing.importers.unused_columns import (
    FEW_VALUES,
    REPEATS_AS_EVIDENCE,
    is_status,
    splits_rows,
    warn_of_locations,
    which_count,
)
from api.importing.options import FileOptions
from api.importing.parsing.profile import follows_from
from api.importing.parsing.reading import Reading
from api.importing.parsing.tally import Breakdown, Count
from api.importing.questions import choice
from api.importing.vocabulary import (
    BANK_TRANSFER,
    CANCELLED,
    CHANNELS,
    DOUBTFUL,
    FINISHED,
    IN_FORCE,
    NO,
    OTHER_MOVEMENT,
    RETURN,
    SALE,
    SALE_OR_DELIVERY,
    TENDERS,
    is_total,
    key,
    mentions,
)
from worker.questions import Question

_ENOUGH_ROWS = 30
_SLIGHT_SHARE = 0.1


def question_sales(reading: Reading[FileOptions], breakdowns: dict[int, Breakdown], sign: float) -> None:
    """`sign` is that with which the file is taken to write a sale."""
    for column, breakdown in breakdowns.items():
        name = reading.header.label(column)
        if total := _total_among(reading, column, breakdown):
            doubt = f"{quoted(total)} is the sum of the others, so it would count every sale twice."
            leave_out = choice("leave the total out", exclude=f"{name}:{total}")
            reading.ask(which_count(reading, column, breakdown, doubt, everything=leave_out))
            continue
        if warn_of_locations(reading, column, breakdown):
            continue
        is_split = splits_rows(reading, column, breakdown)
        if not is_split and not 1 < len(breakdown.counts) <= FEW_VALUES:
            continue
        reason = _named_otherwise(name, breakdown, sign)
        if is_split and not reason and not is_status(name):
            reason = _signed_otherwise(breakdown, sign) or _sized_otherwise(reading, column, breakdown)
        if reason:
            reading.ask(which_are_sales(reading, column, breakdown, f"{reason} Which are sales?"))
        elif is_split and not _is_understood(breakdown, sign) and not _follows_from_date(reading, column):
            doubt = (
                "All were counted as this site's sales. If they are stores or kinds of rows, say which count."
            )
            reading.warn(which_are_sales(reading, column, breakdown, doubt))


def which_are_sales(reading: Reading[FileOptions], column: int, breakdown: Breakdown, doubt: str) -> Question:
    name = reading.header.label(column)
    returns = [choice("these rows are returns", returns=f"{name}:{each.value}") for each in breakdown.values]
    return which_count(reading, column, breakdown, doubt, more=returns)


def _is_understood(breakdown: Breakdown, sign: float) -> bool:
    return (
        all(
            key(value) in IN_FORCE | FINISHED | SALE | {""}
            or (key(value) in RETURN and sign * count.total < 0)
            for value, count in breakdown.counts.items()
        )
        and not {key(value) for value in breakdown.counts} & OTHER_MOVEMENT
    )


def _follows_from_date(reading: Reading[FileOptions], column: int) -> bool:
    if "date" not in reading.used:
        return False
    days, cells = reading.profile[reading.used["date"]], reading.profile[column]
    repeats = len(days.cells) - len(days.values)
    is_shown = repeats >= 2 * REPEATS_AS_EVIDENCE and len(set(cells.cells)) > 1
    return is_shown and follows_from(cells.cells, days.cells)


def _named_otherwise(name: str, breakdown: Breakdown, sign: float) -> str | None:
    """A value with the other sign is already taken off."""
    is_type = mentions(name, known.TYPE_WORDS)
    is_void = mentions(name, known.VOID_WORDS)
    if not (breakdown.varies or is_type or is_void or is_status(name)):
        return None
    against = DOUBTFUL | RETURN | CANCELLED | (frozenset() if is_status(name) else OTHER_MOVEMENT)
    # IN alone is also a country, and In beside Out is also where a meal was eaten.
    against |= {"in"} if is_type and "out" in map(key, breakdown.counts) else set()
    against |= set(map(key, breakdown.counts)) - NO - {""} if is_void and "" in breakdown.counts else set()
    # Beside cash, a transfer is a payment.
    if not TENDERS.isdisjoint(map(key, breakdown.counts)):
        against -= BANK_TRANSFER
    # A till calls its sales receipts, and a web shop purchases. Deliveries would be fewer or larger.
    usual, count = max(breakdown.counts.items(), key=lambda entry: entry[1].rows)
    whole = _sum_of(list(breakdown.counts.values()))
    is_small = abs(count.total) / count.rows <= whole.total / whole.rows
    if key(usual) in SALE_OR_DELIVERY and count.rows > whole.rows / 2 and is_small and sign > 0:
        against -= {key(usual)}
    totals = {value: sign * count.total for value, count in breakdown.counts.items()}
    named = [value for value, total in totals.items() if key(value) in against and total > 0]
    if sum(totals[value] for value in named) > _SLIGHT_SHARE * sum(map(abs, totals.values())):
        return f"{quoted(named[0])} does not sound like a sale."
    return None


def _sum_of(counts: list[Count]) -> Count:
    whole = Count()
    for count in counts:
        whole.add(count.rows, abs(count.total), count.positive, count.negative)
    return whole


def _signed_otherwise(breakdown: Breakdown, sign: float) -> str | None:
    """Returns have the other sign too, but they are few and small."""
    counts = breakdown.counts.values()
    along = _sum_of([c for c in counts if sign * (c.positive - c.negative) > 0.8 * (c.positive + c.negative)])
    against = _sum_of(
        [c for c in counts if sign * (c.negative - c.positive) > 0.8 * (c.positive + c.negative)]
    )
    if not along.rows or not against.rows:
        return None
    are_many = against.rows >= along.rows and along.total >= DELIVERY_SIZE * against.total / 2
    if against.rows > along.rows or are_many or against.total >= 0.6 * along.total:
        return "Some add and some take away, as in a stock ledger."
    return None


def _sized_otherwise(reading: Reading[FileOptions], column: int, breakdown: Breakdown) -> str | None:
    """In a ledger with no signs, deliveries are few and large, and add up to about as much as sales."""
    name, counts = reading.header.names[column], list(breakdown.counts.values())
    if mentions(name, known.MOVEMENT_WORDS) and not any(count.negative for count in counts):
        return "Its name suggests stock movements."
    is_type = mentions(name, known.TYPE_WORDS)
    is_number = reading.profile[column].kind == "number" and not is_type
    if is_number or not breakdown.varies or len(counts) > FEW_VALUES / 2:
        return None
    if _is_one_row_a_day(reading):
        return None
    # Among few rows, sales alone differ widely in size.
    ratio = DELIVERY_SIZE * (1 if is_type or breakdown.rows >= _ENOUGH_ROWS else 2.5)
    sizes = _typical_sizes(reading, column, breakdown)
    usual = max(sizes, key=lambda value: (breakdown.counts[value].rows, -sizes[value]))
    small = breakdown.counts[usual]
    far_larger = [value for value, size in sizes.items() if size >= ratio * sizes[usual]]
    large = _sum_of([breakdown.counts[value] for value in far_larger if not mentions(value, CHANNELS)])
    if sizes[usual] and small.rows > large.rows > 0 and large.total >= 0.7 * abs(small.total):
        return "Some rows are few and far larger than the rest, as deliveries are."
    if evens_out(reading, column):
        return "For each product the two add up to about the same, as deliveries and sales do."
    return None


def _is_one_row_a_day(reading: Reading[FileOptions]) -> bool:
    """Large rows then take the place of small ones, as in a promotion. A delivery would stand beside one."""
    if "product" not in reading.used or "date" not in reading.used:
        return False
    products, days = (reading.profile[reading.used[field]] for field in ("product", "date"))
    places = set(zip(products.cells, days.cells, strict=True))
    is_full = len(places) >= max(_ENOUGH_ROWS, 0.9 * len(products.values) * len(days.values))
    return is_full and len(places) == len(days.cells) and len(products.values) > 1


def _typical_sizes(reading: Reading[FileOptions], column: int, breakdown: Breakdown) -> dict[str, float]:
    """Each value's median quantity in the first rows, which one large sale cannot move, or else its mean."""
    seen = defaultdict(list)
    if "quantity" in reading.used:
        quantities = reading.profile[reading.used["quantity"]].numbers
        for value, quantity in zip(reading.profile[column].cells, quantities, strict=True):
            seen[value].append(abs(quantity or 0))
    return {
        value: median_low(seen[value] or [abs(count.total) / count.rows])
        for value, count in breakdown.counts.items()
    }


def _total_among(reading: Reading[FileOptions], column: int, breakdown: Breakdown) -> str | None:
    """The value whose rows repeat the sum of all others, such as a store called All."""
    counts = breakdown.counts
    if len(counts) < 3 or not breakdown.varies:
        return None
    largest = max(counts, key=lambda value: counts[value].total)
    total = counts[largest].total
    if not total or abs(sum(count.total for count in counts.values()) - 2 * total) > 1e-9 * total:
        return None
    if is_total(largest) or counts[largest].rows > FEW_VALUES:
        return largest
    if "date" not in reading.used or "quantity" not in reading.used:
        return largest if total > 100 else None
    profile, gaps = reading.profile, defaultdict[tuple[str, ...], float](float)
    labels = (profile[reading.used[field]].cells for field in ("product", "date") if field in reading.used)
    quantities = profile[reading.used["quantity"]].numbers
    for value, quantity, *place in zip(profile[column].cells, quantities, *labels, strict=True):
        gaps[tuple(place)] += (quantity or 0) * (-1 if value == largest else 1)
    return largest if len(gaps) > 1 and all(abs(gap) < 1e-6 for gap in gaps.values()) else None
