"""Finds the header of a product file, and questions the columns that were or were not taken as terms."""

from dataclasses import replace

from api.importing.column_names import DESCRIPTIVE_WORDS, NUMBERING_WORDS, PRODUCT
from api.importing.faults import listed, quoted
from api.importing.formats.table import Row
from api.importing.importers.products.terms import FIELDS, STRICT, TERMS
from api.importing.importers.records import find_header
from api.importing.options import ProductFileOptions
from api.importing.parsing.guessing import is_money, likeliest_header, profile_below, unclaimed, with_guesses
from api.importing.parsing.header import Header, columns_by_rank, is_chosen, possible_headers, spellings
from api.importing.parsing.profile import Profile
from api.importing.parsing.reading import Reading
from api.importing.questions import question
from api.importing.vocabulary import keys, mentions

_PLANNED_WITH = [field for field in TERMS if field != "name"]
_OFFERED = STRICT | {"holding_rate", "backlog", "min_stock"}
_NOT_STOCK = DESCRIPTIVE_WORDS | keys(
    "min, max, minimum, maximum, safety, reorder, weight, grams, size, days"
)
_MOST_COLUMNS_ASKED = 5


def header_by_main_names(top: dict[int, Row], options: ProductFileOptions) -> Header:
    """A sheet with prices or stock goes before one that has only weights or the like."""
    return find_header(top, FIELDS, options, [["product"], [f for f in _PLANNED_WITH if f in STRICT]])


def header_by_names(top: dict[int, Row], options: ProductFileOptions) -> Header:
    return find_header(top, FIELDS, options, [["product"], _PLANNED_WITH])


def header_by_data(top: dict[int, Row], options: ProductFileOptions) -> Header:
    """For a file with no known term but the name, or with no known column of products."""
    header = likeliest_header(possible_headers(top, FIELDS, options), FIELDS)
    if header is None:
        return header_by_names(top, options)
    profile = profile_below(header, top, options)
    header = with_guesses(header, profile, ["product"])
    numbers = _unknown_numbers(header, profile)
    has_names = header.candidates.get("name", []) not in ([], header.candidates.get("product"))
    has_terms = not header.candidates.keys().isdisjoint(_PLANNED_WITH)
    if "product" not in header.candidates or not (has_terms or has_names or numbers):
        return header_by_names(top, options)
    if has_terms or is_chosen("name", options):
        return header
    doubts = []
    for column in numbers[:_MOST_COLUMNS_ASKED]:
        is_count = profile[column].is_whole and not is_money(header, profile, column)
        counts = [
            "on_hand",
            "lead_time",
            *(f for f, term in TERMS.items() if term.is_number and f in _OFFERED),
        ]
        money = [field for field, term in TERMS.items() if term.is_money and field in _OFFERED]
        fields = dict.fromkeys(sorted(counts, key=money.__contains__) if is_count else money + counts)
        name = header.label(column)
        choices = [header.read_as(field, column) for field in fields]
        leave_out = header.leave_out(column)
        doubt = f"No column was recognised as a term. Say what {quoted(name)} holds."
        doubts.append(
            question(
                "unknown_term", doubt, [*choices, leave_out], column=name, in_words=[*choices[:3], leave_out]
            )
        )
    return replace(header, doubts=(*header.doubts, *doubts))


def _unknown_numbers(header: Header, profile: Profile) -> list[int]:
    codes = columns_by_rank(header, PRODUCT)
    return [
        column
        for column in unclaimed(header)
        if profile[column].kind == "number"
        and column not in codes
        and not mentions(header.names[column], NUMBERING_WORDS)
    ]


def term_columns(reading: Reading[ProductFileOptions]) -> dict[str, int]:
    """The column of each term that the file has."""
    header, profile = reading.header, reading.profile
    columns = {
        field: column
        for field in _PLANNED_WITH
        if not _is_in_doubt(reading, field) and (column := reading.use(field)) is not None
    }
    names = (
        header.candidates["name"]
        if is_chosen("name", reading.options)
        else [
            column
            for column in columns_by_rank(header, TERMS["name"].names)
            if column not in reading.used.values() and profile[column].kind == "text"
        ]
    )
    if names:
        columns["name"] = reading.used["name"] = names[0]
    for field, column in columns.items():
        look_alike, name = TERMS[field].look_alike, header.label(column)
        if (
            look_alike
            and spellings(header.names[column]) & look_alike[0]
            and header.names[column] != field
            and not is_chosen(field, reading.options)
        ):
            doubt = (
                f"{quoted(name)} was stored as `{field}`, but such a column usually holds {look_alike[1]}."
            )
            choices = [header.leave_out(column), header.read_as(field, column)]
            reading.warn(question("term_may_differ", doubt, choices, column=name))
    if not header.doubts:
        _warn_of_unread(reading, columns)
    return columns


def _is_in_doubt(reading: Reading[ProductFileOptions], field: str) -> bool:
    """Several columns for a term that is not strict are all left out, with a warning."""
    header = reading.header
    if field in STRICT or len(found := header.candidates.get(field, ())) < 2:
        return False
    doubt = (
        f"None of {listed([header.names[column] for column in found])} was read as `{field}`. Say which is."
    )
    reading.warn(question("several_columns", doubt, [header.read_as(field, column) for column in found]))
    return True


def _warn_of_unread(reading: Reading[ProductFileOptions], columns: dict[str, int]) -> None:
    """Stock or names under a name that is not known."""
    header, profile = reading.header, reading.profile
    counts = [
        c
        for c in _unknown_numbers(header, profile)
        if not is_money(header, profile, c)
        and not profile[c].has_cents
        and not mentions(header.names[c], _NOT_STOCK)
    ]
    texts = [
        column
        for column in unclaimed(header)
        if profile[column].kind == "text"
        and column not in reading.used.values()
        and len(profile[column].values) > 0.9 * len(profile.rows) > 1
        and 2 * sum(" " in value for value in profile[column].values) > len(profile.rows)
        and not mentions(header.names[column], DESCRIPTIVE_WORDS)
    ]
    for field, what, found in (("on_hand", "stock", counts), ("name", "name", texts)):
        found = [column for column in found if not reading.is_answered(column)]
        if found and field not in columns:
            doubt = f"No column was read as the {what}. It may be {listed([header.label(c) for c in found])}."
            choices = [*(header.read_as(field, column) for column in found), *map(header.leave_out, found)]
            in_words = [*choices[: len(found)][:3], choices[len(found)]]
            reading.warn(
                question(
                    f"no_{what}_column", doubt, choices, column=header.label(found[0]), in_words=in_words
                )
            )
