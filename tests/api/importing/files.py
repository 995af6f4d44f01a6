"""Reads a file's content as the importer does, with no database."""

import io
from collections import Counter
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from tempfile import NamedTemporaryFile
from zoneinfo import ZoneInfo

import xlsxwriter

from api.importing.importers.orders.file import read_open_orders
from api.importing.importers.products.file import read_products
from api.importing.importers.sales.file import SalesFile
from api.importing.options import OrderFileOptions, ProductFileOptions, SalesFileOptions
from api.importing.source import tables_in
from api.importing.summary import FileSummary

EXPORTS = Path(__file__).parents[2] / "fixtures" / "exports"
EXPORT_NAMES = sorted(path.name for path in EXPORTS.glob("[a-z]*"))
IN_EVERY_EXPORT = {
    ("00042", "2024-03-13"): 1250.5,
    ("00042", "2024-03-14"): 40,
    ("Café/250", "2024-03-13"): 3,
    ("Café/250", "2024-03-14"): 5,
}


@dataclass
class ReadSales:
    lines: list
    summary: FileSummary
    warnings: set

    @property
    def sums(self):
        sums = Counter()
        for product, day, quantity, _ in self.lines:
            sums[product, day] += quantity
        return dict(sums)

    @property
    def quantities(self):
        return [line[2] for line in self.lines]

    @property
    def dates(self):
        return [line[1] for line in self.lines]

    @property
    def skipped(self):
        return {each.reason: each.lines for each in self.summary.skipped}


@contextmanager
def tables_of(content, options):
    with NamedTemporaryFile() as file:
        file.write(content.encode() if isinstance(content, str) else content)
        file.flush()
        with tables_in(Path(file.name), options) as tables:
            yield tables


def sales_in(content, zone=None, **given):
    options = SalesFileOptions(**given)
    with tables_of(content, options) as tables:
        file = SalesFile(tables, options, zone and ZoneInfo(zone))
        return ReadSales(list(file.lines()), file.summary(), {notice.code for notice in file.warnings()})


def products_in(content, frequency="day", **given):
    options = ProductFileOptions(**given)
    with tables_of(content, options) as tables:
        return read_products(tables, options, frequency)


def open_orders_in(content, **given):
    options = OrderFileOptions(**given)
    with tables_of(content, options) as tables:
        return read_open_orders(tables, options)


def fields_of(records):
    return [item.model_dump(mode="json", exclude_unset=True) for item in records.items]


def xlsx(finish=lambda workbook: None, **sheets):
    """A workbook with these rows on each sheet. `finish` may add to it."""
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as workbook:
        as_date = workbook.add_format({"num_format": "dd/mm/yyyy"})
        for name, rows in sheets.items():
            sheet = workbook.add_worksheet(name)
            for index, row in enumerate(rows):
                for column, value in enumerate(row):
                    sheet.write(index, column, value, as_date if isinstance(value, date) else None)
        finish(workbook)
    return file.getvalue()
