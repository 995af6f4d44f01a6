"""A file with a row for each supplier."""

import re
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from typing import Any

from api.importing.column_names import Names, ranked
from api.importing.faults import BadCell, quoted
from api.importing.formats.table import Row, Table
from api.importing.importers.products.terms import TERMS, Readers, Term, stated_in
from api.importing.importers.records import Records, find_header, preview_of, validated
from api.importing.memory import answers_after, recall
from api.importing.options import FileOptions
from api.importing.parsing.cells import check_saved, tidy
from api.importing.parsing.dates import DateReader
from api.importing.parsing.header import Header
from api.importing.parsing.numbers import NumberReader
from api.importing.parsing.reading import Reading
from api.importing.parsing.terms import numbers_in, time_unit
from api.importing.source import choose_table
from api.importing.vocabulary import is_total, keys
from domain.demand.periods import Frequency
from domain.errors import TooLarge
from domain.inventory.inputs.sources import folded
from domain.inventory.terms import Supplier
from domain.schema import Notice
from models.import_answers import Answers
from models.sites import MOST_SUPPLIERS
from models.term_layers import FROM_THE_SUPPLIER

_SHEETS = keys("suppliers, vendors, proveedores, fornecedores, lieferanten, fournisseurs")
_RANGE = re.compile(r"\.\.|–| (?:-|to|bis|au|al|a) ")
_MOST_CLOSED_DAYS = 5_000
_OF_THE_VEHICLE = {
    "trip_cost": "cost",
    "vehicle_capacity": "capacity",
    "max_weight": "max_weight",
    "max_volume": "max_volume",
}


def _spans(text: str) -> Iterator[list[str]]:
    """From `2025-12-24; 2025-08-01 to 2025-08-21`. A comma before a year alone is part of its date."""
    for entry in re.split(r"[;|\n]|,(?! *\d{4}(?![-/.\d]))", text):
        if entry.strip():
            yield [end.strip() for end in _RANGE.split(entry, 1)]


def _closed_dates(text: str, readers: Readers) -> list[str]:
    days: set[date] = set()
    for ends in _spans(text):
        first, last = (date.fromisoformat(readers.dates.read(end)) for end in (ends[0], ends[-1]))
        if last < first:
            raise BadCell(f"{quoted(' to '.join(ends))} ends before it begins")
        if len(days) + (last - first).days >= _MOST_CLOSED_DAYS:
            raise BadCell(f"there are over {_MOST_CLOSED_DAYS:,} closed days")
        days.update(first + timedelta(offset) for offset in range((last - first).days + 1))
    return [day.isoformat() for day in sorted(days)]


_MONEY, _UNITS = TERMS["order_cost"].read, TERMS["min_order"].read
SUPPLIER_TERMS = {
    "min_value": Term(
        _MONEY,
        ranked(
            "min value, minimum value, min order value, minimum order value, mov, minimum spend,"
            "minimum order amount, importe mínimo, valor mínimo, mindestbestellwert, mindestauftragswert,"
            "montant minimum",
            "minimum order, min order, minimum, pedido mínimo, minimum de commande",
        ),
    ),
    "order_cost": Term(
        _MONEY,
        ranked(
            "fee, delivery fee, order fee, delivery charge, delivery cost, shipping fee, shipping cost,"
            "shipping, freight, carriage, portes, gastos de envío, frete, versandkosten, lieferpauschale,"
            "frais de port, frais de livraison"
        )
        + TERMS["order_cost"].names,
    ),
    "free_from": Term(
        _MONEY,
        ranked(
            "free from, free over, free above, free delivery from, free delivery over, free shipping from,"
            "free shipping over, free shipping threshold, carriage paid, portes gratis desde,"
            "frete grátis a partir de, frei haus ab, versandkostenfrei ab, franco, franco de port"
        ),
    ),
    **{name: TERMS[name] for name in FROM_THE_SUPPLIER},
    "working_days": Term(
        TERMS["order_days"].read,
        ranked(
            "working days, business days, días laborables, dias úteis, arbeitstage, werktage, jours ouvrés"
        ),
    ),
    "closed_dates": Term(
        _closed_dates,
        ranked(
            "closed dates, closed, closures, holidays, días de cierre, vacaciones, férias, betriebsferien,"
            "geschlossen, fermeture, congés"
        ),
    ),
    "trip_cost": Term(_MONEY, ranked("trip cost, truck cost, vehicle cost, cost per trip")),
    "vehicle_capacity": Term(_UNITS, ranked("vehicle capacity, truck capacity")),
    "max_weight": Term(_UNITS, ranked("max weight, maximum weight, payload, peso máximo, nutzlast")),
    "max_volume": Term(_UNITS, ranked("max volume, maximum volume, volumen máximo, ladevolumen")),
}
_FIELDS: Names = {
    "supplier": [*TERMS["supplier"].names, keys("name, company, nombre, nome, nom, firma")],
    **{field: term.names for field, term in SUPPLIER_TERMS.items()},
}


def _header(top: dict[int, Row], options: FileOptions) -> Header:
    return find_header(top, _FIELDS, options, [["supplier"], list(SUPPLIER_TERMS)])


class _Cells:
    """Turns a row into the fields of a supplier."""

    def __init__(self, reading: Reading[FileOptions], frequency: Frequency) -> None:
        self._name_at, options, names = reading.require("supplier"), reading.options, reading.header.names
        self._columns = columns = {f: c for f in SUPPLIER_TERMS if (c := reading.use(f)) is not None}
        closed = [column for field, column in columns.items() if field == "closed_dates"]
        self.dates = DateReader(
            options.date_order,
            None,
            lambda: (end for cell in reading.cells(closed) for ends in _spans(cell) for end in ends),
            reading.settle,
        )
        numeric = [column for field, column in columns.items() if SUPPLIER_TERMS[field].is_number]
        self.numbers = NumberReader(
            options.decimal, lambda: numbers_in(reading.cells(numeric)), reading.settle
        )
        self._readers = {
            f: Readers(self.numbers, self.dates, frequency, names[c]) for f, c in columns.items()
        }
        if "lead_time" in columns and frequency != "day" and not time_unit(names[columns["lead_time"]]):
            detail = (
                f"Lead times with no unit were read as {frequency}s, the site's period. If they are "
                "days, name the column `Lead time (days)`."
            )
            reading.warnings.append(Notice(code="lead_time_unit", detail=detail))

    def values(self, row: Row) -> dict[str, Any]:
        check_saved(row[self._name_at])
        if not (name := tidy(row[self._name_at])):
            raise BadCell("the supplier is empty")
        values: dict[str, Any] = {"name": name}
        for field, column in self._columns.items():
            values = stated_in(row[column], field, SUPPLIER_TERMS[field], self._readers[field], values)
        if parts := {own: values.pop(field) for field, own in _OF_THE_VEHICLE.items() if field in values}:
            values["vehicle"] = {own: value for own, value in parts.items() if value is not None} or None
        return values


def read_suppliers(
    tables: list[Table], options: FileOptions, frequency: Frequency = "day", known: Sequence[Answers] = ()
) -> Records[Supplier]:
    """An empty cell leaves the stored term as it is, and `null` clears it."""
    recalled = recall(tables, options, known)
    reading = choose_table(recalled, [_header], _SHEETS)
    cells, items, lines = _Cells(reading, frequency), [], dict[str, int]()
    for line, row in reading.rows():
        try:
            values = cells.values(row)
            if len(values) == 1 or is_total(values["name"]):
                reading.skip("no_terms" if len(values) == 1 else "total", line)
                continue
            item = validated(Supplier, values)
            if (first := lines.setdefault(folded(item.name), line)) != line:
                raise BadCell(f"{quoted(item.name)} is also on line {first}")
        except BadCell as fault:
            reading.set_aside(line, row, fault)
            continue
        items.append(item)
        if len(items) > MOST_SUPPLIERS:
            raise TooLarge(f"The file has over {MOST_SUPPLIERS:,} suppliers, the limit for a site.")
    answers = answers_after(reading, recalled)
    reading.finish()
    reading.require_rows()
    summary = reading.summary(
        decimal=cells.numbers.convention.style,
        date_order=cells.dates.convention.style,
        products=0,
        preview=preview_of(items),
    )
    return Records(items, list(lines.values()), summary, reading.notices(), answers)
