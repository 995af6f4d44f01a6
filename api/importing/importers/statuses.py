"""The columns that say whether an order or its line still stands."""

from api.importing.importers.unused_columns import is_status
from api.importing.options import FileOptions
from api.importing.parsing.guessing import unclaimed
from api.importing.parsing.header import is_chosen
from api.importing.parsing.reading import Reading
from api.importing.vocabulary import CANCELLED, NO, YES, key

_SAP_DELETED = "l"


def is_marked(text: str) -> bool:
    """A yes or the time of cancelling. Some systems write an empty time as zeros or NULL."""
    word = key(text)
    return word in YES or word in CANCELLED or word == _SAP_DELETED or any(d in text for d in "123456789")


def _in_use(reading: Reading[FileOptions], field: str, columns: list[int]) -> list[int]:
    """`where` on a column replaces the rules for it."""
    columns = [column for column in columns if not reading.is_filtered(column)]
    if columns:
        reading.used[field] = columns[0]
    return columns


def status_columns(reading: Reading[FileOptions]) -> list[int]:
    header = reading.header
    named = [c for c in unclaimed(header) if is_status(header.names[c]) and c not in reading.used.values()]
    return _in_use(reading, "status", header.candidates.get("status", []) + named)


def mark_columns(reading: Reading[FileOptions]) -> list[int]:
    """Those of flags or times. One with other words, or with amounts, is questioned instead."""
    marks = YES | NO | CANCELLED | {_SAP_DELETED, "null"}

    def is_readable(column: int) -> bool:
        cells = reading.profile[column]
        is_zero = all(not word.strip("0") for word in cells.keys - marks)
        return (
            is_chosen("cancelled", reading.options)
            or is_zero
            or any(reading.profile.kinds[value] == "date" for value in cells.values[:5])
        )

    return _in_use(
        reading, "cancelled", list(filter(is_readable, reading.header.candidates.get("cancelled", [])))
    )
