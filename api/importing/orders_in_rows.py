"""ERP exports write an order's own fields on its first line only."""

from collections.abc import Iterable, Iterator

from api.importing.table import Row


def with_order_fields(
    rows: Iterable[tuple[int, Row]], order: int, product: int, shared: list[int]
) -> Iterator[tuple[int, Row]]:
    """Copy the `shared` columns from an order's first line to its further lines.

    A further line names a product, and either repeats the order's reference (Shopify) or leaves it and all
    the shared columns empty (Odoo).
    """
    first: Row | None = None
    for line, row in rows:
        reference = row[order].strip()
        if first is None or (reference and reference != first[order].strip()):
            first = row if reference else None
        elif row[product].strip() and (reference or not any(row[column].strip() for column in shared)):
            for column in (order, *shared):
                if not row[column].strip():
                    row[column] = first[column]
        elif not reference and any(row[column].strip() for column in shared):
            first = None
        yield line, row
