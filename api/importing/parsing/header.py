"""Finds the row of column names, and which column holds each field."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cache

from api.importing.column_names import Names, Phrase, Ranks
from api.importing.faults import NoTable, listed, quoted
from api.importing.formats.table import Row
from api.importing.limits import MOST_COLUMNS
from api.importing.options import BY_VALUE, FileOptions, Layout
from api.importing.parsing.cells import tidy
from api.importing.parsing.numbers import MONEY
from api.importing.parsing.profile import Column, Profile
from api.importing.questions import choice, question
from api.importing.vocabulary import key, words
from domain.errors import InvalidInput, TooLarge
from worker.questions import Choice, Question

_MOST_COLUMNS_FOR_PHRASES = 300
_QUALIFIED = re.compile(r"(?:'[^']*'|[^\[\]]*[^\s\[\]])?\[([^\[\]]+)\]|(?:[^\W\d]\w*\.)+([^\W\d]\w+)")
_COUNTED_IN_UNITS = ("quantity", "on_hand", "outstanding", "received")
_UNIT = re.compile(
    r"\s*[(\[][^()\[\]]*[)\]]\s*$|[\s_]+(?:(?:in|en|em)[\s_]+)?"
    r"(?:days|d[ií]as|tagen?|jours|weeks|semanas|wochen|semaines|months|kg|eur|usd)$",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Header:
    line: int
    names: Row
    """Up to the last column that has a name."""
    ignored: frozenset[int]
    candidates: dict[str, list[int]]
    """For each field that the file has, the columns with the best claim to it."""
    layout: Layout = "long"
    added: frozenset[int] = frozenset()
    """Columns that are not in the file, so that no option can name them."""
    doubts: tuple[Question, ...] = ()
    """What must be answered before the file is stored. Meanwhile `candidates` holds the likeliest answer."""
    slight_doubts: tuple[Question, ...] = ()

    def named(self, name: str) -> list[int]:
        return _columns_named(self.names, name)

    def label(self, column: int) -> str:
        """How an option names the column: `#3` for the third, if its name will not do."""
        name = self.names[column]
        is_usable = 0 < len(name) <= 100 and ":" not in name and self.names.count(name) == 1
        return name if is_usable else f"#{column + 1}"

    def read_as(self, field: str, column: int) -> Choice:
        return choice(f"it holds the {field.replace('_', ' ')}", column=f"{field}:{self.label(column)}")

    def leave_out(self, column: int) -> Choice:
        return choice("leave it out", ignore=self.label(column))

    @property
    def claimed(self) -> frozenset[int]:
        """Only a web shop's `Name` is an order's, so that name claims nothing."""
        fields = (columns for field, columns in self.candidates.items() if field != "web_order")
        return self.ignored.union(self.added, *fields)


def _columns_named(names: Row, wanted: str) -> list[int]:
    wanted = tidy(wanted)
    exact = [column for column, name in enumerate(names) if name == wanted]
    found = exact or [column for column, name in enumerate(names) if name.casefold() == wanted.casefold()]
    if not found and re.fullmatch(r"#[1-9]\d{0,5}", wanted, re.ASCII) and int(wanted[1:]) <= len(names):
        return [int(wanted[1:]) - 1]
    return found


def _without_table_names(names: Row) -> Row:
    """`Sales[date]` or `sales.date` becomes `date`. `Qty[kg]` among plain names stays."""
    parts = [_QUALIFIED.fullmatch(name[:200]) for name in names]
    if sum(map(bool, parts)) < max(2, 0.7 * len(names)):
        return names
    return [part[1] or part[2] if part else name for part, name in zip(parts, names, strict=True)]


def spellings(name: str) -> set[str]:
    """The name itself, and without a unit (`Quantity (kg)`) or a parent (`Order Lines/Quantity`)."""
    bare = _UNIT.sub("", name[:200])
    return {key(name), key(bare), key(bare.rpartition("/")[2])}


class _Index:
    """Finds columns by the spellings and the words of their names."""

    def __init__(self, names: Row, taken: Collection[int]) -> None:
        self._by_key: dict[str, list[int]] = {}
        self._words: dict[int, set[str]] = {}
        for column, (name, own) in enumerate(zip(names, _without_table_names(names), strict=True)):
            if column not in taken and name and not name[0].isdigit():
                for spelling in spellings(own) | {key(name)}:
                    self._by_key.setdefault(spelling, []).append(column)
                if len(names) <= _MOST_COLUMNS_FOR_PHRASES:
                    self._words[column] = set(words(own))

    def ranked(self, ranks: Ranks) -> list[list[int]]:
        return [
            [column for column, own in self._words.items() if rank.matches(own)]
            if isinstance(rank, Phrase)
            else sorted({column for name in rank & self._by_key.keys() for column in self._by_key[name]})
            for rank in ranks
        ]


def columns_by_rank(header: Header, ranks: Ranks) -> list[int]:
    """Every column with one of these names, the best first."""
    found = _Index(header.names, header.ignored).ranked(ranks)
    return list(dict.fromkeys(column for columns in found for column in columns))


def is_chosen(field: str, options: FileOptions) -> bool:
    return any(pair.partition(":")[0] == field for pair in options.column)


def _counts_units(cells: Column) -> bool:
    has_figures = cells.kind != "date" and bool(cells.figures) and set(cells.figures) != {0, 1}
    return has_figures or cells.kind == "empty"


def header_at(line: int, top: Mapping[int, Row], fields: Names, options: FileOptions) -> Header:
    """What the row on that line would mean as the header."""
    names = [tidy(cell) for cell in top[line]]
    while names and not names[-1]:
        names.pop()
    if len(names) > MOST_COLUMNS:
        raise TooLarge(f"Line {line} has {len(names):,} columns; the limit is {MOST_COLUMNS:,}.")
    ignored = frozenset(column for name in options.ignore for column in _columns_named(names, name))
    chosen = {}
    for field, _, name in (pair.partition(":") for pair in options.column):
        if field not in fields:
            raise InvalidInput(
                f"{quoted(field)} is not a field. Use one of {', '.join(fields)}.", "/query/column"
            )
        chosen[field] = _columns_named(names, name)
    taken = ignored.union(*chosen.values())
    index = _Index(names, taken)
    in_money = {column for column, name in enumerate(names) if MONEY.search(name[:200])}
    profile = cache(lambda: Profile(names, (row for below, row in top.items() if below > line)))
    candidates = {}
    for field, ranks in fields.items():
        own_name = [c for c in index.ranked([frozenset([key(field)])])[0] if names[c] == field]
        by_rank = index.ranked(ranks)
        if field in _COUNTED_IN_UNITS:
            # A phrase fits more names than are meant, such as `Date received`, so its cells must agree.
            by_rank = [
                [
                    column
                    for column in columns
                    if column not in in_money
                    and (not isinstance(rank, Phrase) or _counts_units(profile()[column]))
                ]
                for rank, columns in zip(ranks, by_rank, strict=True)
            ]
        columns = chosen[field] if field in chosen else own_name or next(filter(None, by_rank), [])
        if columns:
            candidates[field] = columns
    return Header(line, names, ignored, candidates)


def possible_headers(top: Mapping[int, Row], fields: Names, options: FileOptions) -> list[Header]:
    lines = [line for line in top if options.header_row in (None, line)]
    headers = (header_at(line, top, fields, options) for line in lines)
    return [header for header in headers if header.names]


def missing_columns(headers: list[Header], required: Collection[str]) -> NoTable:
    """The refusal that names what the likeliest header lacks."""
    if not headers:
        return NoTable("No row of column names was found. Check that the file has one, and `header_row`.")
    best = max(headers, key=lambda h: (sum(field in h.candidates for field in required), len(h.names)))
    missing = [field for field in required if field not in best.candidates]
    questions = [
        question(
            "missing_column",
            f"No column was recognised as the {field}.",
            [best.read_as(field, c) for c in range(min(len(best.names), 50)) if c not in best.claimed],
            option="column",
        )
        for field in missing
    ]
    return NoTable(
        f"No column was recognised as the {' or the '.join(missing)}. Line {best.line} has "
        f"{listed(best.names)}. Name the column, as in `column={missing[0]}:NAME`; if that line is not the "
        "header, add one or set `header_row`.",
        "/query/column",
        questions,
    )


def check_named_columns(header: Header, options: FileOptions) -> None:
    """An option that names no column is a typing mistake, and must not pass in silence."""
    named = {
        "column": [pair.partition(":")[2] for pair in options.column],
        "ignore": options.ignore,
        "fill_down": options.fill_down,
    } | {option: [pair.partition(":")[0] for pair in getattr(options, option, ())] for option in BY_VALUE}
    for option, names in named.items():
        for name in names:
            if not header.named(name):
                raise InvalidInput(
                    f"`{option}` names the column {quoted(name)}, but line {header.line} has only "
                    f"{listed(header.names)}.",
                    f"/query/{option}",
                )
