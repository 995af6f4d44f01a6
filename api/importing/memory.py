"""Applies a site's earlier answers to a file with the same column names, and gathers the new ones."""

import hashlib
import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any, Generic, TypeVar

from api.importing.column_names import PRODUCT
from api.importing.faults import listed, quoted
from api.importing.formats.table import Row, Table, text_tables
from api.importing.importers.unused_columns import is_harmless
from api.importing.options import BY_VALUE, REPEATABLE, FileOptions
from api.importing.parsing.cells import tidy
from api.importing.parsing.header import Header, columns_by_rank
from api.importing.parsing.reading import Reading
from api.importing.questions import choice, question
from domain.errors import InvalidInput
from domain.schema import Notice
from models.import_answers import Answers

# These describe one file's content, and would misplace or lose the next one's.
_FOR_ONE_FILE = {"product", "first_date", "bad_rows", "remember", "separator"}
_WHERE_LEFT_OPEN = {"date_order", "decimal"}
_SHEETS = ""
_KINDS_OF_ROW = ("status", "movement", "cancelled")

Options = TypeVar("Options", bound=FileOptions)


def headers_of(row: Row) -> str:
    """A digest of the names. A run of names with digits counts as one, since a wide file's dates move on."""
    names = (tidy(cell[:200]).casefold() for cell in row[:300])
    masked = ("#" if any(map(str.isdigit, name)) else name for name in names if name)
    return hashlib.sha256(json.dumps([name for name, _ in groupby(masked)]).encode()).hexdigest()


def _column_in(option: str, entry: str) -> str:
    name, _, rest = entry.partition(":")
    return tidy(rest if option == "column" else name if option in BY_VALUE else entry).casefold()


@dataclass(frozen=True)
class Recalled(Generic[Options]):
    tables: list[Table]
    options: Options
    """Those given, over those remembered."""
    remembered: dict[str, Any] = field(default_factory=dict)
    seen: dict[str, list[str]] = field(default_factory=dict)


def recall(tables: list[Table], options: Options, known: Sequence[Answers]) -> Recalled[Options]:
    tops: dict[tuple[Any, ...], dict[str, Header]] = {}
    for answers in known if options.remember else ():
        candidates = _in_encoding(tables, options, answers.options.get("encoding"))
        after = max(0, (options.header_row or answers.options.get("header_row", 1)) - 20)
        for table in candidates:
            place = (table.path, table.encoding, table.separator, after)
            if place not in tops:
                rows = reversed(table.top(after).items())
                tops[place] = {headers_of(r): Header(n, list(map(tidy, r)), frozenset(), {}) for n, r in rows}
            if header := tops[place].get(answers.headers):
                remembered = _still_valid(answers, options, header, candidates)
                if candidates is tables:
                    remembered.pop("encoding", None)
                return _merged(candidates, options, remembered, answers.seen)
    return Recalled(tables, options)


def _in_encoding(tables: list[Table], options: FileOptions, encoding: str | None) -> list[Table]:
    """A remembered encoding holds only for a file that does not show its own."""
    if encoding and tables and tables[0].encoding_doubt:
        with suppress(InvalidInput):
            return text_tables(tables[0].path, options.model_copy(update={"encoding": encoding}))
    return tables


def _still_valid(answers: Answers, options: FileOptions, header: Header, tables: list[Table]) -> dict:
    """A new answer about a column or a field replaces the old ones about it."""
    given = options.model_dump(mode="json", exclude_defaults=True)
    columns = {_column_in(option, entry) for option in REPEATABLE for entry in given.get(option, ())}
    fields = {entry.partition(":")[0] for entry in options.column}

    def holds(option: str, entry: str) -> bool:
        name = _column_in(option, entry)
        is_replaced = name in columns or (option == "column" and entry.partition(":")[0] in fields)
        return not is_replaced and (option == "keep" or bool(header.named(name)))

    valid: dict[str, Any] = {}
    for option, value in answers.options.items():
        if option in REPEATABLE:
            valid[option] = [entry for entry in value if holds(option, entry)]
        elif option not in options.model_fields_set | fields:  # `quantity` is an option and a field.
            valid[option] = header.line if option == "header_row" else value
    if (answers.options.get("sales_sign"), given.get("sales_sign")) == ("negative", "positive"):
        valid.pop("opposite_sign", None)  # Negative rows were the sales, and now are returns.
    if [table.sheet for table in tables] != answers.seen.get(_SHEETS):
        valid.pop("sheet", None)  # A new sheet may be the one meant.
    return {option: value for option, value in valid.items() if value}


def _merged(
    tables: list[Table], options: Options, remembered: dict[str, Any], seen: dict[str, list[str]]
) -> Recalled[Options]:
    if "sheet" in remembered:
        wanted = remembered["sheet"].strip().casefold()
        tables = [table for table in tables if (table.sheet or "").strip().casefold() == wanted]
    update = {
        option: [*value, *getattr(options, option)] if option in REPEATABLE else value
        for option, value in remembered.items()
        if option not in _WHERE_LEFT_OPEN
    }
    return Recalled(tables, options.model_copy(update=update), remembered, seen)


def answers_after(reading: Reading[FileOptions], recalled: Recalled[Any]) -> Answers:
    """What to remember of a finished reading. It also warns of values that earlier answers never met."""
    table, header = reading.table, reading.header
    headers = headers_of(table.top(header.line - 1)[header.line])
    options = recalled.remembered | reading.options.model_dump(
        mode="json", exclude_defaults=True, exclude=_FOR_ONE_FILE
    )
    columns = {
        e: header.named(e.partition(":")[0])[0] for o in ("where", "exclude") for e in options.get(o, ())
    }
    options["where"] = [e for e in options.get("where", ()) if not _picks_a_part(reading, columns[e])]
    options["exclude"] = [e for e in options.get("exclude", ()) if columns[e] != reading.used.get("date")]
    old = {_column_in(option, entry) for option in BY_VALUE for entry in recalled.remembered.get(option, ())}
    seen = {name: values for name, values in recalled.seen.items() if name in old}
    for column, values in reading.values_seen.items():
        name = header.label(column).casefold()
        if name not in old:
            seen[name] = sorted(values)
        elif new := sorted(values.difference(seen.get(name, ()))):
            _warn_of_new_values(reading, column, new)
    _name_remembered_filters(reading)
    if once := [entry for entry in reading.options.where if entry not in options["where"]]:
        detail = f"`where` held for this file alone, and the site does not remember it: {listed(once)}."
        reading.warnings.append(Notice(code="filter_not_remembered", detail=detail, severity="info"))
    if "sheet" in options:
        seen[_SHEETS] = list(table.sheets)
    kept = {option: value for option, value in options.items() if value and reading.options.remember}
    return Answers(headers, kept, seen)


def _picks_a_part(reading: Reading[FileOptions], column: int) -> bool:
    """Whether `where` on the column takes a part of the site's rows, such as one supplier's or one year's.

    On a store, a type or a status it says which rows are the site's at all.
    """
    if any(reading.used.get(field) == column for field in _KINDS_OF_ROW):
        return False
    header = reading.header
    if any(column in header.candidates.get(field, ()) for field in (*_KINDS_OF_ROW, "location")):
        return False
    if column in reading.used.values() and not any("*" in v for v in reading.values_of("where")[column]):
        return True
    is_product = column in columns_by_rank(header, PRODUCT)
    return is_product or is_harmless(header.names[column]) or reading.profile[column].kind == "date"


def _name_remembered_filters(reading: Reading[FileOptions]) -> None:
    filters = [
        f"`{option}={entry}`"
        for option in ("where", "exclude")
        for entry in reading.remembered.get(option, ())
    ]
    if filters:
        detail = (
            f"Rows were picked by {', '.join(filters[:12])}, as the site remembers; filters left out "
            f"{reading.skipped('filtered'):,}. To make it forget, set `remember=false`."
        )
        reading.warnings.append(Notice(code="remembered_filter", detail=detail, severity="info"))


def _warn_of_new_values(reading: Reading[FileOptions], column: int, new: list[str]) -> None:
    name, fate = reading.header.label(column), "left out" if reading.is_filtered(column) else "counted"
    doubt = (
        f"The column {quoted(name)} now has {listed(new)}, which it did not have when the site's remembered "
        f"answer was given. Those rows were {fate}. Answer again with every value that counts."
    )
    values = [*sorted(reading.values_of("where").get(column, ())), *new]
    choices = [choice("these rows count", where=f"{name}:{value}") for value in values]
    reading.warn(question("new_values", doubt, choices, column=name, in_words=choices[-1:], several=True))
