"""One table of a result, whatever it is then written as."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

Json = Mapping[str, Any]


@dataclass(frozen=True)
class Sheet:
    name: str
    columns: Sequence[str]
    rows: Callable[[], Iterable[Sequence[Any]]]
    """Made only when the sheet is written. Cells are text, numbers, dates or None."""
    grouped_by: int = 0
    """How many leading columns name a row's group. A workbook rules a line between groups."""


def flattened(record: Json, prefix: str = "") -> dict[str, Any]:
    """`{"fit": {"rmse": 1}}` becomes `{"fit_rmse": 1}`. Lists are left out."""
    flat: dict[str, Any] = {}
    for name, value in record.items():
        if isinstance(value, Mapping):
            flat |= flattened(value, f"{prefix}{name}_")
        elif not isinstance(value, list):
            flat[prefix + name] = value
    return flat


def sheet_of(name: str, records: Iterable[Json], first: Sequence[str] = ()) -> Sheet:
    """A row for each record and a column for each of their fields, those in `first` leading."""
    flat = [flattened(record) for record in records]
    columns = list(dict.fromkeys([*first, *(column for record in flat for column in record)]))
    return Sheet(name, columns, lambda: ([record.get(column) for column in columns] for record in flat))


def warnings_sheet(warnings: Iterable[Json]) -> Sheet:
    return sheet_of("warnings", warnings, ("product", "detail", "code"))
