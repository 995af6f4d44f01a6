"""Checks that the quantity of a long file counts units sold: that it is not money, and has the right sign."""

from dataclasses import dataclass

from api.importing import column_names as known
from api.importing.faults import quoted
from api.importing.formats.sheets_to_text import EXACT_NUMBER
from api.importing.options import SalesFileOptions
from api.importing.parsing.guessing import is_money, unclaimed
from api.importing.parsing.header import columns_by_rank, is_chosen
from api.importing.parsing.profile import follows_from
from api.importing.parsing.reading import Reading, Rows
from api.importing.questions import choice, question
from api.importing.vocabulary import keys, mentions

_DELIVERY_SIZE = 3
_COUNT_WORDS = (
    known.QUANTITY_WORDS | known.DELIVERED_WORDS | known.VOID_WORDS | keys("returned, refunded, shipped")
)


def quantity_column(reading: Reading[SalesFileOptions]) -> int:
    """The file's, or a new one that gives every dated row the option `quantity`."""
    if "quantity" in reading.header.candidates and not reading.options.quantity:
        return reading.require("quantity")
    width, date_at = len(reading.header.names), reading.require("date")
    each = f"{reading.options.quantity or 1.0}{EXACT_NUMBER}"

    def with_quantity(rows: Rows) -> Rows:
        for line, row in rows:
            row += [""] * (width - len(row))
            yield line, [*row[:width], each if any(map(str.isdigit, row[date_at])) else "", *row[width:]]

    reading.reshape(with_quantity, "(each row)")
    reading.used["quantity"] = width
    return width


def question_quantity(reading: Reading[SalesFileOptions]) -> None:
    header, profile, own = reading.header, reading.profile, reading.used["quantity"]
    if is_chosen("quantity", reading.options) or any(
        doubt.option in ("column", "quantity") for doubt in reading.doubts
    ):
        return
    if reading.options.quantity:
        return
    name, figures = header.label(own), profile[own]
    described = columns_by_rank(header, known.PRODUCT)
    numbers = [
        column
        for column in unclaimed(header)
        if column not in reading.used.values()
        and column not in described
        and not reading.is_answered(column)
        and profile[column].kind == "number"
        and profile[column].numbers != figures.numbers
        and any(profile[column].figures)
        and set(profile[column].figures) != {0, 1}
        and not is_money(header, profile, column)
    ]
    named = [column for column in numbers if mentions(header.names[column], _COUNT_WORDS)]
    counts = [column for column in numbers if _is_count(reading, column)]
    may_be_money = mentions(name, known.SALES_WORDS) and not mentions(name, known.QUANTITY_WORDS)
    priced = [column for column in counts if _is_priced_by(reading, column)] if figures.has_cents else []
    rivals = list(dict.fromkeys([*priced, *named, *counts]))
    if figures.has_cents and (counts or may_be_money):
        doubt = f"{quoted(name)} has cents, so it may be money."
        doubt += f" {quoted(header.label(rivals[0]))} has whole numbers." if counts else ""
        is_grave = may_be_money and bool(counts)
    elif named or (may_be_money and counts):
        rivals = named or counts
        totals = (
            f"{quoted(header.label(c))} has {sum(profile[c].figures):,.10g}" for c in (own, *rivals[:3])
        )
        doubt = f"The quantity was read from {quoted(name)}. In the first rows, {', '.join(totals)}."
        is_grave = may_be_money and any(_is_priced_by(reading, column) for column in rivals)
    else:
        return
    choices = [header.read_as("quantity", column) for column in (*rivals, own)]
    asked = question(
        "quantity_column", doubt, choices, column=name, in_words=[*choices[:-1][:3], choices[-1]]
    )
    (reading.ask if is_grave else reading.warn)(asked)


def _is_count(reading: Reading[SalesFileOptions], column: int) -> bool:
    name, cells = reading.header.names[column], reading.profile[column]
    is_other = mentions(name, known.NUMBERING_WORDS) or known.is_measure(name)
    if not cells.is_whole or cells.filled <= 0.9 or is_other or cells.is_numbering:
        return False
    # Where there were takings, something was sold.
    takings = reading.profile[reading.used["quantity"]].numbers
    sold = [count for count, money in zip(cells.numbers, takings, strict=True) if money]
    return sold.count(0) <= 0.1 * len(sold)


def _is_priced_by(reading: Reading[SalesFileOptions], column: int) -> bool:
    """Whether the quantity is this column times one price for each product."""
    profile = reading.profile
    products = (
        profile[reading.used["product"]].cells if "product" in reading.used else [""] * len(profile.rows)
    )
    rows = zip(products, profile[reading.used["quantity"]].numbers, profile[column].numbers, strict=True)
    known_rows = {(product, money, count) for product, money, count in rows if money and count}
    prices = [round(money / count, 2) for _, money, count in known_rows]
    owners = [product for product, _, _ in known_rows]
    return len(set(owners)) < len(owners) and min(prices) > 1 and follows_from(prices, owners)


@dataclass(frozen=True)
class Signs:
    """The rows that nothing marks as returns, as the file writes them."""

    positive_rows: int
    positive: float
    negative_rows: int
    negative: float


def question_signs(reading: Reading[SalesFileOptions], signs: Signs, sign: float) -> None:
    """A ledger with no column of types shows itself only by its signs."""
    options = reading.options
    if any("sales_sign" in each.options for doubt in reading.doubts for each in doubt.choices):
        return
    negative = choice("a sale is negative, and a positive row is a return", sales_sign="negative")
    ledger = choice(
        "a sale is negative, and a positive row is a delivery", sales_sign="negative", opposite_sign="skip"
    )
    positive = choice("a sale is positive, and a negative row is a return", sales_sign="positive")
    counts = (
        f"{signs.negative_rows:,} rows are negative (total {signs.negative:,.10g}) and "
        f"{signs.positive_rows:,} positive (total {signs.positive:,.10g})."
    )
    is_stated = options.sales_sign is not None and "sales_sign" not in reading.remembered
    balance = sign * (signs.positive_rows - signs.negative_rows)
    has_deliveries = signs.positive >= -_DELIVERY_SIZE * signs.negative > 0
    if not is_stated and (balance < 0 or (balance == 0 and has_deliveries and not options.sales_sign)):
        choices = [negative, ledger, positive] if signs.positive_rows else [negative, positive]
        reading.ask(question("sales_sign", f"The sign of a sale is unclear: {counts}", choices))
    elif (
        options.sales_sign == "negative"
        and not options.opposite_sign
        and signs.positive > -signs.negative / 2
    ):
        choices = [
            choice("they are deliveries", opposite_sign="skip"),
            choice("they are returns", opposite_sign="net"),
        ]
        doubt = f"The positive rows are too large for returns: {counts}"
        is_grave = signs.positive > -signs.negative
        (reading.ask if is_grave else reading.warn)(question("opposite_sign", doubt, choices))
