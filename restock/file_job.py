"""Runs one job on files as the service would: import into a site, load it, call the domain."""

import json
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Self

from sqlalchemy import URL, Connection

from api.importing import storing
from api.importing.formats.table import Table
from api.importing.importers.products.file import read_products
from api.importing.options import ProductFileOptions
from api.importing.source import tables_in
from api.importing.storing import Imported
from api.importing.summary import FileSummary
from domain.control import Control
from domain.demand.periods import Frequency
from domain.errors import InvalidInput
from domain.schema import Notice
from models.database import Database
from models.inputs import Inputs
from models.migrate import migrate
from models.products import read_terms
from models.sales import Span
from models.sales_panel import read_reporting
from models.sites import Site, SiteSettings, get_site, open_site, store_settings
from restock.file_inputs import InputFiles, checked, given
from worker.kinds import KINDS, Chunked, Kind
from worker.loading import load_inputs

SITE = "files"
FEWEST_DATES_FOR_A_RHYTHM = 3


@dataclass(frozen=True)
class Finished:
    result: dict[str, Any]
    inputs: Inputs


@dataclass(frozen=True)
class FileJob:
    kind: Kind
    files: InputFiles
    settings: SiteSettings
    request: dict[str, Any]

    @classmethod
    def of(
        cls,
        kind: str,
        files: InputFiles,
        site: Mapping[str, Any],
        flags: Mapping[str, Any],
        more: Path | None,
    ) -> Self:
        """Flags win over the fields in the file `more`. Mistakes are refused before any file is imported."""
        request = {**(_fields_in(more) if more else {}), **given(site), **given(flags), "site": SITE}
        of_the_site = SiteSettings.model_fields.keys() - {"horizon"}
        settings = {name: request.pop(name) for name in list(request) if name in of_the_site}
        checked(KINDS[kind].request, request)
        return cls(KINDS[kind], files, checked(SiteSettings, settings), request)

    def run(self, control: Control, say: Callable[[str], None]) -> Finished:
        """`say` is told what was read from each file."""
        with (
            TemporaryDirectory(prefix="restock-files-") as folder,
            closing(Database(URL.create("sqlite", database=f"{folder}/restock.db"))) as database,
        ):
            migrate(database)
            with database.write() as connection:
                site, notices = self._import(connection, say)
                control.report(0.15)
                request, assumed = self._with_stock(connection, site)
                inputs = load_inputs(connection, self.kind, request, datetime.now(UTC))
        control.report(0.2)
        assert not isinstance(self.kind.work, Chunked)
        result = self.kind.work(
            checked(self.kind.request, inputs.request), inputs.loaded, control.part(0.2, 1)
        )
        warnings = [*notices, *assumed, *inputs.loaded.warnings, *result.warnings]
        return Finished(result.model_copy(update={"warnings": warnings}).model_dump(mode="json"), inputs)

    def _import(self, connection: Connection, say: Callable[[str], None]) -> tuple[Site, list[Notice]]:
        site, notices = replace(open_site(connection, SITE), settings=self.settings), []
        for role, options in self.files.options.items():
            with self.files.opened(role) as path, tables_in(path, options) as tables:
                if role == "sales":
                    imported = storing.import_sales(connection, site, tables, options, "set", Span())
                    site = replace(site, settings=self._with_frequency(connection, site))
                elif role == "suppliers":
                    imported = storing.import_suppliers(connection, site, tables, options)
                    site = replace(site, settings=get_site(connection, SITE).settings)
                elif role == "open_orders":
                    imported = storing.import_open_orders(connection, site, tables, options, "set")
                elif role == "customer_orders":
                    imported = storing.import_customer_orders(connection, site, tables, options, "set")
                else:
                    imported = _import_products(connection, site, tables, options, role == "stock")
            say(_account_of(self.files.paths[role], imported))
            notices += [
                notice.model_copy(update={"detail": self.files.in_flags(role, notice.detail)})
                for notice in imported.warnings
            ]
        store_settings(connection, site, site.settings)
        return site, notices

    def _with_frequency(self, connection: Connection, site: Site) -> SiteSettings:
        """By default, sales on one weekday are weekly, and those with one date in each month monthly."""
        reporting = read_reporting(connection, site)
        if "frequency" in self.settings.model_fields_set or reporting is None:
            return self.settings
        frequency: Frequency = "day"
        if reporting.has_rows.sum() >= FEWEST_DATES_FOR_A_RHYTHM:
            if reporting.only_weekday is not None:
                frequency = "week"
            elif reporting.posted_as("month"):
                frequency = "month"
        return self.settings.model_copy(update={"frequency": frequency})

    def _with_stock(self, connection: Connection, site: Site) -> tuple[dict[str, Any], list[Notice]]:
        """Terms with no stock at all are planned from empty shelves, as they are in a request."""
        terms = read_terms(connection, site)
        if not terms or "products" in self.request or any("on_hand" in each for each in terms.values()):
            return self.request, []
        detail = "No file gives stock, so the plan starts with none. Add a column `on_hand`, or give --stock."
        empty = [{"product": product, "on_hand": 0} for product in terms]
        return {**self.request, "products": empty}, [Notice(code="no_stock_count", detail=detail)]


def _import_products(
    connection: Connection, site: Site, tables: list[Table], options: ProductFileOptions, needs_stock: bool
) -> Imported:
    """With no memory: the two files of products may have the same column names, and each has its options."""
    records = read_products(tables, options, site.settings.frequency, site.zone)
    if needs_stock:
        counted = {item.product for item in records.items if item.on_hand is not None}
        _require_stock(records.summary, counted, set(read_terms(connection, site)))
    return storing.store_product_records(connection, site, records)


def _require_stock(file: FileSummary, counted: set[str], before: set[str]) -> None:
    """Planning from empty shelves would order everything again. `before` are the products with terms."""
    if not counted:
        doubts = [each.detail for each in file.questions if each.code == "no_stock_column"]
        hint = (
            doubts[0]
            if doubts
            else "Name its column, as in `column=on_hand:NAME`, and check that it is filled."
        )
        raise InvalidInput(f"The stock file gave no stock. {hint}")
    if before and not counted & before:
        raise InvalidInput(
            f"The stock file gave no stock for any product with terms: it has {min(counted)!r}, and the "
            f"terms have {min(before)!r}. Name its column of codes, as in `column=product:NAME`."
        )


def _fields_in(path: Path) -> dict[str, Any]:
    try:
        fields = json.loads(path.read_bytes())
    except (ValueError, RecursionError) as error:
        raise InvalidInput(f"{path} is not valid JSON: {error}.") from None
    if not isinstance(fields, dict):
        raise InvalidInput(f'{path} must hold a JSON object, such as {{"horizon": 28}}.')
    return fields


def _account_of(path: Path, imported: Imported) -> str:
    file = imported.file
    parts = [f"{path.name}: {file.rows:,} rows" + f", {file.products:,} products" * bool(file.products)]
    if file.first_date:
        parts.append(f"{file.first_date} to {file.last_date}")
    if skipped := [f"{each.count:,} {each.reason.replace('_', ' ')}" for each in file.skipped]:
        parts.append(f"skipped {', '.join(skipped)}")
    if file.unused_columns:
        parts.append(
            f"not used: {', '.join(file.unused_columns[:8])}{', …' * (len(file.unused_columns) > 8)}"
        )
    return "; ".join(parts) + "."
