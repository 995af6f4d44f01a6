"""Proposes columns by their data, for the fields whose names were not recognised."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace

from api.importing.column_names import (
    DESCRIPTIVE_WORDS,
    MONEY_WORDS,
    NUMBERING_WORDS,
    QUANTITY_WORDS,
    SALES_WORDS,
)
from api.importing.faults import listed, quoted
from api.importing.formats.table import Row
from api.importing.options import FileOptions
from api.importing.parsing.header import Header
from api.importing.parsing.numbers import MONEY
from api.importing.parsing.profile import Profile
from api.importing.questions import question
from api.importing.vocabulary import NO, YES, mentions

MOST_COLUMNS_GUESSED = 300


def full_rows(headers: Sequence[Header]) -> list[Header]:
    """The rows that are about as wide as the table, which leaves out its titles."""
    widths = [sum(map(bool, header.names)) for header in headers]
    widest = max(widths, default=0)
    return [
        header
        for header, width in zip(headers, widths, strict=True)
        if width >= 2 and (2 * width >= widest or len(header.names) >= widest)
    ]


def likeliest_header(headers: Sequence[Header], required: Collection[str]) -> Header | None:
    """Of the first full rows that hold only words, the one with most of the `required` fields."""
    kinds = Profile([], []).kinds
    worded = []
    for header in full_rows(headers)[:5]:
        if len(header.names) <= MOST_COLUMNS_GUESSED and all(kinds[name] == "text" for name in header.names):
            worded.append(header)
        elif worded:
            break
    return max(
        worded,
        key=lambda h: (sum(field in h.candidates for field in required), len(h.names)),
        default=None,
    )


def profile_below(header: Header, top: Mapping[int, Row], options: FileOptions) -> Profile:
    return Profile(header.names, (row for line, row in top.items() if line > header.line), options.decimal)


def unclaimed(header: Header) -> list[int]:
    claimed = header.claimed
    return [column for column in range(min(len(header.names), MOST_COLUMNS_GUESSED)) if column not in claimed]


def is_money(header: Header, profile: Profile, column: int) -> bool:
    name = header.names[column]
    named = mentions(name, MONEY_WORDS) and not mentions(name, QUANTITY_WORDS)
    return named or bool(MONEY.search(name[:200])) or profile[column].has_currency


def fitting(field: str, header: Header, profile: Profile) -> list[int]:
    """The unclaimed columns whose data could be the field, the likeliest first."""
    free, names = unclaimed(header), header.names
    if field.endswith("date"):
        return [column for column in free if profile[column].kind == "date"]
    numbers = [column for column in free if profile[column].kind == "number"]
    if field == "product":
        texts = [c for c in free if profile[c].kind == "text" and profile[c].filled > 0.5]
        texts = [c for c in texts if not profile[c].keys <= YES | NO or len(texts) == len(free)]
        codes = [c for c in numbers if profile[c].is_whole and not is_money(header, profile, c)]
        return sorted(texts, key=lambda c: mentions(names[c], DESCRIPTIVE_WORDS)) + codes
    return sorted(
        numbers,
        key=lambda c: (
            not mentions(names[c], QUANTITY_WORDS | SALES_WORDS),
            is_money(header, profile, c),
            profile[c].is_numbering or mentions(names[c], NUMBERING_WORDS),
            not profile[c].is_whole,
        ),
    )


def with_guesses(
    header: Header,
    profile: Profile,
    fields: Sequence[str],
    is_clear: Callable[[str, list[int]], bool] = lambda field, columns: False,
) -> Header:
    """Gives each missing field its likeliest column, and a doubt that is slight if the choice `is_clear`."""
    for field in fields:
        if field in header.candidates or not (columns := fitting(field, header, profile)):
            continue
        name, choices = header.label(columns[0]), [header.read_as(field, column) for column in columns]
        if is_clear(field, columns):
            doubt = (
                f"The column {quoted(name)} was taken as the {field}, going by its cells and not its name."
            )
            slight = question("column_guessed", doubt, choices, column=name)
            header = replace(header, slight_doubts=(*header.slight_doubts, slight))
        else:
            doubt = f"No column was recognised as the {field}. Line {header.line} has {listed(header.names)}."
            header = replace(header, doubts=(*header.doubts, question("missing_column", doubt, choices)))
        header = replace(header, candidates=header.candidates | {field: columns[:1]})
    return header
