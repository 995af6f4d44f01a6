"""The names, prices, costs and suppliers that stand beside the sales in a long file."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from statistics import median_low
from typing import Any

from api.importing.column_names import ranked
from api.importing.faults import BadCell, listed, quoted
from api.importing.importers.products.terms import TERMS, Readers
from api.importing.importers.sales.cells import SalesCells
from api.importing.options import SalesFileOptions
from api.importing.parsing.header import columns_by_rank
from api.importing.parsing.reading import Reading
from domain.errors import InvalidInput

LINE_TOTAL = "line_total"
SALES_TERMS = ("name", "price", "unit_cost", "supplier", LINE_TOTAL)
# A price is the median of so many of the latest rows, so that one discount does not set it.
LATEST_ROWS = 9
_TOTALS = ranked("line total, line amount, net sales, revenue, sales amount, net amount, importe, umsatz")


def term_columns(reading: Reading[SalesFileOptions], named: Sequence[str]) -> dict[str, int]:
    """`named` are pairs such as `price:PVP`. A pair with no column's name leaves its term out."""
    header, chosen = reading.header, dict(pair.split(":", 1) for pair in named)
    for term, name in chosen.items():
        if term not in SALES_TERMS or (name and not header.named(name)):
            detail = (
                f"{quoted(f'{term}:{name}')} is not one of {listed(list(SALES_TERMS))} and a column's name."
            )
            raise InvalidInput(detail, "/query/term")
    if header.layout != "long" or "product" not in reading.used:
        return {}
    columns = {term: header.named(name)[0] for term, name in chosen.items() if name}
    for term in SALES_TERMS:
        ranks = _TOTALS if term == LINE_TOTAL else TERMS[term].names
        kind = "text" if term in ("name", "supplier") else "number"
        taken = {*columns.values(), *(reading.used.get(field) for field in ("product", "date", "quantity"))}
        if term == "name":
            # A web shop's `Name` is the order's.
            taken.add(reading.used.get("order", reading.used.get("web_order")))
        found = [
            c for c in columns_by_rank(header, ranks) if c not in taken and reading.profile[c].kind == kind
        ]
        if found and term not in chosen and not (term == LINE_TOTAL and "price" in columns):
            columns[term] = found[0]
    return columns


def read_terms(
    reading: Reading[SalesFileOptions],
    cells: SalesCells,
    columns: dict[str, int],
    sold: Callable[[str], bool],
) -> dict[str, dict[str, Any]]:
    """By product, in a pass of its own. Cells that cannot be read are passed over."""
    used, readers = reading.used, Readers(cells.number_reader, cells.date_reader, cells.frequency, "")
    latest: defaultdict[str, list[tuple[str, list[str]]]] = defaultdict(list)
    for row in reading.admitted() if columns else ():
        with suppress(BadCell):
            if sold(product := cells.products[row[used["product"]]]):
                own = latest[product]
                own.append((cells.dates[row[used["date"]]], row))
                if len(own) > 4 * LATEST_ROWS:
                    own[:] = sorted(own, key=lambda each: each[0])[-LATEST_ROWS:]

    def value_of(term: str, row: list[str]) -> Any:
        with suppress(BadCell, ZeroDivisionError):
            if term != LINE_TOTAL:
                return TERMS[term].read(row[columns[term]], readers)
            return round(
                cells.number_reader.read_money(row[columns[term]]) / cells.numbers[row[used["quantity"]]], 4
            )
        return None

    terms: dict[str, dict[str, Any]] = {}
    for product, own in latest.items():
        rows = [row for _, row in sorted(own, key=lambda each: each[0])[-LATEST_ROWS:]]
        for term in columns:
            values = [value for row in rows if (value := value_of(term, row))]
            if term in ("name", "supplier") and values:
                terms.setdefault(product, {})[term] = values[-1][:200]
            elif amounts := [value for value in values if value > 0]:
                terms.setdefault(product, {}).setdefault(
                    term.replace(LINE_TOTAL, "price"), median_low(amounts)
                )
    return terms
