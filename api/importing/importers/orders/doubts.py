"""Questions the columns of an order file that could say that less is to come than was read."""

from api.importing import column_names as known
from api.importing.faults import quoted
from api.importing.importers.unused_columns import FEW_VALUES, splits_rows, warn_of_locations
from api.importing.options import OrderFileOptions
from api.importing.parsing.guessing import is_money, unclaimed
from api.importing.parsing.header import columns_by_rank
from api.importing.parsing.reading import Reading
from api.importing.parsing.tally import Breakdown
from api.importing.questions import choice, question, with_totals
from api.importing.vocabulary import CANCELLED, FINISHED, IN_FORCE, key, keys, mentions

OrderReading = Reading[OrderFileOptions]

CLOSED = CANCELLED | FINISHED
_OVER_DELIVERY, _SMALL_SHARE = 1.1, 0.1
_QUANTITIES = known.QUANTITY_WORDS | known.DELIVERED_WORDS | keys("balance, shipped, backorder")
_SIZES = keys(
    "days, time, size, weight, pack, case, box, per, min, minimum, packs, cases, boxes, cartons, pallets,"
    "cajas, caixas, kartons, paletten, colis"
)
_NOT_QUANTITIES = known.NUMBERING_WORDS | known.DESCRIPTIVE_WORDS | _SIZES


def unnamed_statuses(reading: OrderReading) -> list[int]:
    """Columns under any name whose values all are statuses, and show both open and closed lines."""
    profile = reading.profile
    return [
        column
        for column in unclaimed(reading.header)
        if column not in reading.used.values()
        and not reading.is_filtered(column)
        and not mentions(reading.header.names[column], known.DESCRIPTIVE_WORDS | known.PAYMENT_WORDS)
        and profile[column].kind == "text"
        and profile[column].keys <= CLOSED | IN_FORCE
        and profile[column].keys & CLOSED
        and profile[column].keys & IN_FORCE
    ]


def question_second_quantity(reading: OrderReading) -> set[int]:
    """A column that stays within the quantity may be what came, or what is still to come.

    Returns the columns that were questioned.
    """
    header, profile = reading.header, reading.profile
    if "outstanding" in reading.used or "received" in reading.used:
        return set()
    ordered, questioned = profile[reading.used["quantity"]], set()
    described = columns_by_rank(header, known.PRODUCT)
    for column in unclaimed(header):
        name, cells = header.label(column), profile[column]
        is_named = mentions(name, _QUANTITIES) and not mentions(name, _SIZES)
        is_other = is_money(header, profile, column) or mentions(name, _NOT_QUANTITIES)
        if cells.kind != "number" or reading.is_answered(column) or column in described:
            continue
        if (is_other and not is_named) or (ordered.is_whole and not cells.is_whole):
            continue
        rows = zip(cells.numbers, ordered.numbers, strict=True)
        parts = [(part or 0, (part or 0) / whole) for part, whole in rows if whole]
        is_within = sum(0 <= share <= _OVER_DELIVERY for _, share in parts) >= 0.9 * len(parts)
        is_flag = set(cells.figures) <= {0, 1}
        if is_flag or not is_within or max((share for _, share in parts), default=0) < _SMALL_SHARE:
            continue
        doubt = (
            f"{quoted(name)} stays within {quoted(header.label(reading.used['quantity']))}, so it may be a "
            f"second quantity. In the first rows they total {sum(cells.figures):,.10g} and "
            f"{sum(ordered.figures):,.10g}."
        )
        choices = [
            choice("it has arrived", column=f"received:{name}"),
            choice("it is still to come", column=f"outstanding:{name}"),
            header.leave_out(column),
        ]
        asked = question("second_quantity", doubt, choices, column=name)
        is_grave = _shows_deliveries(parts) or (
            is_named and any(share in (0, 1) for _, share in parts) and len({share for _, share in parts}) > 1
        )
        (reading.ask if is_grave else reading.warn)(asked)
        questioned.add(column)
    return questioned


def _shows_deliveries(parts: list[tuple[float, float]]) -> bool:
    """From (figure, share of the quantity) pairs. Many lines have come whole or not at all, and some not."""
    whole = {figure for figure, share in parts if share == 1}
    some = [(figure, share) for figure, share in parts if share]
    at_ends = sum(share in (0, 1) for _, share in parts)
    if 3 * at_ends < len(parts) or all(share == 1 for _, share in parts):
        return False
    # A lead time or a priority repeats a few small figures.
    are_varied = 2 * len({figure for figure, _ in some}) > min(len(some), 2 * FEW_VALUES)
    are_large = sum(share for _, share in some) >= 0.35 * len(some)
    return len(whole) > 1 or (len(some) < len(parts) and are_varied and are_large)


def question_dates_of_arrival(reading: OrderReading) -> None:
    """A date that only some lines have may be the day on which they came."""
    header, profile = reading.header, reading.profile
    for column in unclaimed(header) if reading.used.keys().isdisjoint(["outstanding", "received"]) else ():
        name, cells = header.label(column), profile[column]
        is_named = mentions(name, known.DELIVERED_WORDS)
        if cells.kind == "date" and not reading.is_answered(column) and (is_named or cells.filled < 1):
            doubt = (
                f"Lines with a date under {quoted(name)} may have arrived, and were taken as still to come."
            )
            choices = [
                choice("nothing more comes for them", column=f"cancelled:{name}"),
                header.leave_out(column),
            ]
            (reading.ask if is_named else reading.warn)(
                question("arrived_lines", doubt, choices, column=name)
            )


def question_statuses(reading: OrderReading, breakdowns: dict[int, Breakdown], states: list[int]) -> None:
    """The breakdowns hold the lines that were taken as open."""
    for column, breakdown in breakdowns.items():
        name, words = reading.header.label(column), set(map(key, breakdown.counts))
        if warn_of_locations(reading, column, breakdown) or words <= IN_FORCE | {""}:
            continue
        has_closed = bool(words & CLOSED) and len(words) > 1
        is_measure = reading.profile[column].kind == "number" and not words <= {"", "0", "1"}
        is_few = len(words) <= FEW_VALUES and splits_rows(reading, column, breakdown) and not is_measure
        is_pair = 1 < len(words) <= 3 and breakdown.varies and not is_measure
        if not (column in states or has_closed or is_few or is_pair):
            continue
        values = breakdown.values
        doubt = f"These lines were taken as still to come, by {quoted(name)}: {with_totals(values)}."
        likely = sorted(values, key=lambda each: (key(each.value) not in CLOSED, key(each.value) in IN_FORCE))
        closed = [choice("nothing more comes for these", closed=f"{name}:{each.value}") for each in likely]
        others = [choice("only these lines count", where=f"{name}:{each.value}") for each in values]
        is_read = column in states and not reading.profile[column].keys.isdisjoint(CLOSED)
        # Ignoring a status that closes lines would open them again.
        none = (
            choice("none of these is closed", closed=f"{name}:none")
            if is_read
            else reading.header.leave_out(column)
        )
        asked = question(
            "unused_column",
            doubt,
            [*closed, *others, none],
            column=name,
            values=values,
            in_words=[*closed[:3], none],
        )
        (reading.ask if has_closed else reading.warn)(asked)
