"""Finds the row of column names, and which column holds each field."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from api.importing.column_names import Names
from api.importing.faults import NoTable, listed, quoted
from api.importing.formats.table import Row
from api.importing.limits import MOST_COLUMNS
from api.importing.options import FileOptions, Layout
from api.importing.parsing.cells import tidy
from api.importing.parsing.numbers import MONEY
from api.importing.vocabulary import key
from domain.errors import InvalidInput, TooLarge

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

    def column(self, field: str) -> int | None:
        """The field's column, if the file has one."""
        columns = self.candidates.get(field, [])
        if len(columns) > 1:
            names = [self.names[column] for column in columns]
            raise InvalidInput(
                f"Line {self.line}: more than one column could be the {field}: {listed(names)}. "
                + (
                    f"Say which, as in `column={field}:{names[0]}`." if len(set(names)) > 1 else "Rename one."
                ),
                "/query/column",
            )
        return columns[0] if columns else None

    def named(self, name: str) -> list[int]:
        return _columns_named(self.names, name)


def _columns_named(names: Row, wanted: str) -> list[int]:
    wanted = tidy(wanted)
    exact = [column for column, name in enumerate(names) if name == wanted]
    return exact or [column for column, name in enumerate(names) if name.casefold() == wanted.casefold()]


def _spellings(name: str) -> set[str]:
    """The name itself, and without a unit (`Quantity (kg)`) or a parent (`Order Lines/Quantity`)."""
    bare = _UNIT.sub("", name[:200])
    return {key(name), key(bare), key(bare.rpartition("/")[2])}


def header_at(line: int, row: Row, fields: Names, options: FileOptions) -> Header:
    """What the row would mean as the header."""
    names = [tidy(cell) for cell in row]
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
    columns_by_key: dict[str, list[int]] = {}
    for column, name in enumerate(names):
        if column not in taken and name and not name[0].isdigit():
            for spelling in _spellings(name):
                columns_by_key.setdefault(spelling, []).append(column)
    in_money = {column for column, name in enumerate(names) if MONEY.search(name[:200])}
    candidates = {}
    for field, ranks in fields.items():
        own_name = [column for column in columns_by_key.get(key(field), []) if names[column] == field]
        unfit = in_money if field in _COUNTED_IN_UNITS else set()
        by_rank = (
            sorted({c for name in rank for c in columns_by_key.get(name, [])} - unfit) for rank in ranks
        )
        columns = chosen[field] if field in chosen else own_name or next(filter(None, by_rank), [])
        if columns:
            candidates[field] = columns
    return Header(line, names, ignored, candidates)


def possible_headers(top: dict[int, Row], fields: Names, options: FileOptions) -> list[Header]:
    lines = [line for line in top if options.header_row in (None, line)]
    headers = (header_at(line, top[line], fields, options) for line in lines)
    return [header for header in headers if header.names]


def missing_columns(headers: list[Header], required: Collection[str]) -> NoTable:
    """The refusal that names what the likeliest header lacks."""
    if not headers:
        return NoTable("No row of column names was found. Check that the file has one, and `header_row`.")
    best = max(headers, key=lambda h: (sum(field in h.candidates for field in required), len(h.names)))
    missing = [field for field in required if field not in best.candidates]
    return NoTable(
        f"No column was recognised as the {' or the '.join(missing)}. Line {best.line} has "
        f"{listed(best.names)}. Name the column, as in `column={missing[0]}:NAME`; if that line is not the "
        "header, add one or set `header_row`.",
        "/query/column",
    )


def check_named_columns(header: Header, options: FileOptions) -> None:
    """An option that names no column is a typing mistake, and must not pass in silence."""
    named = {
        "column": [pair.partition(":")[2] for pair in options.column],
        "ignore": options.ignore,
        "where": [pair.partition(":")[0] for pair in options.where],
    }
    for option, names in named.items():
        for name in names:
            if not header.named(name):
                raise InvalidInput(
                    f"`{option}` names the column {quoted(name)}, but line {header.line} has only "
                    f"{listed(header.names)}.",
                    f"/query/{option}",
                )
