"""Values that are written once for several rows: an order's own fields, and merged cells."""

from collections.abc import Iterable, Iterator, Sequence

from api.importing.formats.table import Row
from api.importing.options import FileOptions
from api.importing.parsing.reading import Reading, Rows


def counted_once(
    reading: Reading[FileOptions], rows: Rows, quantities: Sequence[int], labels: list[int]
) -> Rows:
    """A quantity that is merged over several rows counts on the first, if all have the same `labels`."""
    counted = set(quantities)
    merged = [(column, lines) for column, lines in reading.table.merged if column in counted]
    return _counted_once(reading, rows, merged, labels, len(counted) > 1) if merged else rows


def _counted_once(
    reading: Reading[FileOptions],
    rows: Rows,
    merged: list[tuple[int, range]],
    labels: list[int],
    is_wide: bool,
) -> Rows:
    waiting = sorted(merged, key=lambda entry: -entry[1].start)
    open_ranges: dict[int, tuple[range, list[str]]] = {}
    for line, row in rows:
        own = [row[column] for column in labels]
        open_ranges = {column: entry for column, entry in open_ranges.items() if line in entry[0]}
        shared = {column: first for column, (_, first) in open_ranges.items() if row[column] != "0"}
        while waiting and waiting[-1][1].start <= line:
            column, lines = waiting.pop()
            if line in lines:
                open_ranges[column] = (lines, own)
        if not shared:
            yield line, row
        elif any(first != own for first in shared.values()):
            reading.refuse(line, "its quantity is merged with that of another product or date")
        elif is_wide:
            yield line, ["0" if column in shared else cell for column, cell in enumerate(row)]
        else:
            reading.skip("merged", line)


def with_order_fields(
    rows: Iterable[tuple[int, Row]], order: int, product: int, own: list[int], defaults: Sequence[int] = ()
) -> Iterator[tuple[int, Row]]:
    """Fill the order's `own` columns on its further lines, and the `defaults` where a line has none.

    A further line names a product, and either repeats the order's reference (Shopify) or leaves it and all
    the order's own columns empty (Odoo).
    """
    first: Row = []
    current = ""
    for entry in rows:
        row = entry[1]
        reference = row[order].strip()
        if reference != current and (reference or any(row[column].strip() for column in own)):
            first, current = row, reference
        elif current and row[product].strip():
            for column in (order, *own, *defaults):
                if not row[column].strip():
                    row[column] = first[column]
        yield entry
