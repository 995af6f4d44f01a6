"""Imports a file into a site, within the caller's transaction."""

from collections.abc import Sequence
from typing import Any, get_args

from sqlalchemy import Connection

from api.importing.formats.table import Table
from api.importing.importers.orders.file import BOOKINGS, read_open_orders, read_orders
from api.importing.importers.products.file import read_products
from api.importing.importers.records import Records
from api.importing.importers.sales.file import SalesFile
from api.importing.importers.suppliers import read_suppliers
from api.importing.options import FileOptions, OrderFileOptions, ProductFileOptions, SalesFileOptions
from api.importing.summary import FileSummary
from domain.schema import Notice
from models.changes import Changes
from models.customer_orders import store_customer_orders
from models.import_answers import read_answers, store_answers
from models.open_orders import OrdersMode, store_open_orders
from models.products import OptionalTerm, StoredProduct, read_terms, store_products
from models.sales import Mode, Span, check_sale_date, store_sales
from models.sites import Site
from models.suppliers import store_suppliers


class Imported(Changes):
    """What was read from a file, and what it changed. It was stored whole, unless this was a dry run."""

    dry_run: bool = False
    """If true, nothing was stored, and the counts say what would change."""
    file: FileSummary
    """How the file was read."""


def _imported(changes: Changes, summary: FileSummary, warnings: list[Notice]) -> Imported:
    return Imported(**{**dict(changes), "warnings": [*warnings, *changes.warnings]}, file=summary)


def import_sales(
    connection: Connection,
    site: Site,
    tables: list[Table],
    options: SalesFileOptions,
    mode: Mode,
    span: Span,
    terms: Sequence[str] | None = None,
) -> Imported:
    """With `terms`, which may name columns, products get the terms that they lack and the file has."""
    today = site.today()
    known = read_answers(connection, site, "sales")
    file = SalesFile(
        tables,
        options,
        site.zone,
        lambda day: check_sale_date(day, today, span),
        site.settings.frequency,
        known,
    )
    changes = store_sales(connection, site, file.lines(), mode, span)
    store_answers(connection, site, "sales", file.answers)
    if terms is not None:
        _store_lacking_terms(connection, site, file.terms(terms))
    return _imported(changes, file.summary(), file.warnings())


def _store_lacking_terms(connection: Connection, site: Site, found: dict[str, dict[str, Any]]) -> None:
    stored = read_terms(connection, site) if found else {}
    lacking = {
        code: {t: v for t, v in own.items() if t not in stored.get(code, {})} for code, own in found.items()
    }
    store_products(
        connection, site, [StoredProduct(product=code, **own) for code, own in lacking.items() if own]
    )


def import_products(
    connection: Connection, site: Site, tables: list[Table], options: ProductFileOptions
) -> Imported:
    known = read_answers(connection, site, "products")
    records = read_products(tables, options, site.settings.frequency, site.zone, known)
    store_answers(connection, site, "products", records.answers)
    return store_product_records(connection, site, records)


def store_product_records(connection: Connection, site: Site, records: Records[StoredProduct]) -> Imported:
    """A file holds columns that nobody picked for a plan, so no method is refused because of one."""
    items = [
        item.model_copy(update={"optional_terms": optional})
        if (optional := [name for name in get_args(OptionalTerm) if name in item.model_fields_set])
        else item
        for item in records.items
    ]
    with records.naming_lines():
        return _imported(store_products(connection, site, items), records.summary, records.warnings)


def import_suppliers(
    connection: Connection, site: Site, tables: list[Table], options: FileOptions
) -> Imported:
    known = read_answers(connection, site, "suppliers")
    records = read_suppliers(tables, options, site.settings.frequency, known)
    store_answers(connection, site, "suppliers", records.answers)
    with records.naming_lines():
        return _imported(store_suppliers(connection, site, records.items), records.summary, records.warnings)


def import_open_orders(
    connection: Connection, site: Site, tables: list[Table], options: OrderFileOptions, mode: OrdersMode
) -> Imported:
    records = read_open_orders(tables, options, site.zone, read_answers(connection, site, "open_orders"))
    store_answers(connection, site, "open_orders", records.answers)
    with records.naming_lines():
        changes = store_open_orders(connection, site, records.items, mode)
    return _imported(changes, records.summary, records.warnings)


def import_customer_orders(
    connection: Connection, site: Site, tables: list[Table], options: OrderFileOptions, mode: OrdersMode
) -> Imported:
    known = read_answers(connection, site, "customer_orders")
    records = read_orders(BOOKINGS, tables, options, site.zone, known)
    store_answers(connection, site, "customer_orders", records.answers)
    with records.naming_lines():
        changes = store_customer_orders(connection, site, records.items, mode)
    return _imported(changes, records.summary, records.warnings)
