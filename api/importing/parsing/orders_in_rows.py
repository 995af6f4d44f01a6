"""ERP exports write an order's own fields on its first line only."""

from collections.abc import Iterable, Iterator, Sequence

from api.importing.formats.table import Row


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
