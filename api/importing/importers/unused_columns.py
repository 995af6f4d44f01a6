"""Finds the columns that were not read, and whose few values could change what the rows mean.

A type, a status, a flag or a store may stand under any name.
"""

from collections.abc import Collection, Sequence

from api.importing import column_names as known
from api.importing.faults import quoted
from api.importing.options import FileOptions
from api.importing.parsing.guessing import MOST_COLUMNS_GUESSED, is_money
from api.importing.parsing.header import columns_by_rank
from api.importing.parsing.profile import follows_from
from api.importing.parsing.reading import Reading
from api.importing.parsing.tally import MOST_VALUES, Breakdown, Tally
from api.importing.questions import choice, question, with_totals
from api.importing.vocabulary import (
    NO,
    YES,
    key,
    mentions,
    words,
)
from worker.questions import Choice, Question

FEW_VALUES = 12
REPEATS_AS_EVIDENCE = 4


def is_status(name: str) -> bool:
    """Of the order or its line, not of the customer or the product."""
    is_named = mentions(name, known.STATUS_WORDS) or any(word.endswith("status") for word in words(name))
    return is_named and not mentions(name, known.DESCRIPTIVE_WORDS)


def is_harmless(name: str) -> bool:
    """Named as something that leaves the meaning of a row alone, such as a customer or the year."""
    described = mentions(name, known.DESCRIPTIVE_WORDS | known.PAYMENT_WORDS)
    return not is_status(name) and (described or known.is_measure(name))


def tally_for(reading: Reading[FileOptions], read: Collection[int]) -> Tally:
    """Watches every column that could split the rows into kinds, other than those `read`."""
    header, profile = reading.header, reading.profile
    described = columns_by_rank(header, [*known.PRODUCT, *known.PRICE])
    labels = [profile[reading.used[field]].cells for field in ("product", "date") if field in reading.used]

    def could_split(column: int) -> bool:
        name, cells = header.names[column], profile[column]
        if column in header.candidates.get("location", ()) or reading.is_answered(column):
            return True
        if column in described or is_harmless(name) or cells.kind in ("date", "time"):
            return False
        if cells.kind != "number":
            return len(cells.values) <= MOST_VALUES
        if not cells.is_whole or is_money(header, profile, column) or mentions(name, known.QUANTITY_WORDS):
            return False
        tells_rows_apart = len(set(zip(cells.cells, *labels, strict=True))) == len(cells.cells)
        is_key = tells_rows_apart and len(cells.cells) >= 3 * len(cells.values)
        return len(cells.values) <= FEW_VALUES or (
            is_key and not follows_from(cells.cells, zip(*labels, strict=True))
        )

    columns = range(min(len(header.names), MOST_COLUMNS_GUESSED))
    free = (c for c in columns if c not in read and c not in header.ignored and not reading.is_filtered(c))
    return Tally(filter(could_split, free))


def unanswered(reading: Reading[FileOptions], tally: Tally) -> dict[int, Breakdown]:
    """The breakdowns that no option speaks of. The others' values are noted for the site's memory."""
    for column, breakdown in tally.result().items():
        if reading.is_answered(column):
            seen = reading.values_seen.setdefault(column, set())
            seen.update(reading.compared(column, value) for value in breakdown.counts)
    return {c: breakdown for c, breakdown in tally.result().items() if not reading.is_answered(c)}


def which_count(
    reading: Reading[FileOptions],
    column: int,
    breakdown: Breakdown,
    doubt: str,
    code: str = "unused_column",
    more: Sequence[Choice] = (),
    everything: Choice | None = None,
) -> Question:
    name, values = reading.header.label(column), breakdown.values
    choices = []
    for each in values:
        count = breakdown.counts[each.value]
        turned = {"sales_sign": "negative"} if more and count.negative > count.positive else {}
        choices.append(choice("these rows count", where=f"{name}:{each.value}", **turned))
    everything = everything or choice("all rows count", ignore=name)
    seen = with_totals(values) if breakdown.is_whole else f"over {MOST_VALUES} values"
    return question(
        code,
        f"The column {quoted(name)} has {seen}. {doubt}",
        [*choices, *more, everything],
        column=name,
        values=values if breakdown.is_whole else (),
        in_words=[*choices[:3], everything],
    )


def warn_of_locations(reading: Reading[FileOptions], column: int, breakdown: Breakdown) -> bool:
    """Whether the column is named as the store."""
    if column not in reading.header.candidates.get("location", ()):
        return False
    if len(breakdown.counts.keys() - {""}) > 1:
        doubt = "The rows of all these places were taken for this one site."
        reading.warn(which_count(reading, column, breakdown, doubt, "several_locations"))
    return True


def splits_rows(reading: Reading[FileOptions], column: int, breakdown: Breakdown) -> bool:
    """Whether the column has a few repeated values that the product does not account for."""
    name, count, rows = reading.header.names[column], len(breakdown.counts), breakdown.rows
    if count < 2 or not breakdown.is_whole:
        return False
    is_flag = {key(value) for value in breakdown.counts} <= YES | NO | {""}
    if not breakdown.varies and not is_status(name):
        repeats = rows - len(breakdown.by_product)
        is_name = count == len(breakdown.by_product) < rows and not (
            is_flag or mentions(name, known.TYPE_WORDS)
        )
        if is_name or repeats >= REPEATS_AS_EVIDENCE or reading.header.layout == "dates_across":
            return False
    if count > FEW_VALUES:
        return breakdown.varies and rows >= 3 * count
    # In a few rows no value may repeat. Those with digits then number the documents.
    are_words = not any(map(str.isdigit, "".join(breakdown.counts)))
    is_repeated = rows > count or (
        breakdown.varies and (are_words or reading.header.layout == "dates_across")
    )
    return is_repeated or is_flag or is_status(name) or mentions(name, known.TYPE_WORDS)
