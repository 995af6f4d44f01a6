"""Sales, products, suppliers, open orders and customer orders from CSV files and workbooks."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Query, Response
from sqlalchemy import Connection

from api.context import SiteName
from api.importing import storing
from api.importing.formats.table import Table
from api.importing.options import FileOptions, OrderFileOptions, Pair, ProductFileOptions, SalesFileOptions
from api.importing.source import tables_in
from api.importing.storing import Imported
from api.importing.upload import UPLOAD_BODY, TheUpload, Upload
from api.lists import TheSpan
from api.routes.open_orders import OpenOrdersMode
from api.routes.sales import SalesMode
from api.routing import new_router
from api.writing import TheWriter, Writer
from models.sites import Site, open_site

router = new_router("Import files")

DryRun = Annotated[bool, Query(description="Say what would be read and changed, and store nothing.")]
WithTerms = Annotated[
    bool,
    Query(description="Also store the file's names, prices, costs and suppliers where a product has none."),
]
TermColumns = Annotated[
    list[Pair] | None,
    Query(
        max_length=5,
        description="As `with_terms`, naming the column of `name`, `price`, `unit_cost`, `supplier` or "
        "`line_total`; for example `price:PVP`. `price:` takes no price.",
    ),
]


# FastAPI hands a model the whole query, `mode` and `dry_run` too. The router refuses unknown names.
class SalesFileQuery(SalesFileOptions, extra="ignore"):
    pass


class ProductFileQuery(ProductFileOptions, extra="ignore"):
    pass


class SupplierFileQuery(FileOptions, extra="ignore"):
    pass


class OpenOrderFileQuery(OrderFileOptions, extra="ignore"):
    pass


@dataclass(frozen=True)
class Importer:
    writer: Writer
    site: str
    file: Upload
    dry_run: bool

    def answer(
        self, options: FileOptions, work: Callable[[Connection, Site, list[Table]], Imported]
    ) -> Response:
        def run(connection: Connection) -> Imported:
            if not self.dry_run:
                return work(connection, open_site(connection, self.site), tables)
            # A dry run does all the work and takes it back, so that it meets every check of a real one.
            with connection.begin_nested() as trial:
                imported = work(connection, open_site(connection, self.site), tables)
                trial.rollback()
            return imported.model_copy(update={"dry_run": True})

        with tables_in(self.file.path, options) as tables:
            return self.writer.answer(run, self.file.digest)


async def _importer(name: SiteName, writer: TheWriter, file: TheUpload, dry_run: DryRun = False) -> Importer:
    return Importer(writer, name, file, dry_run)


TheImporter = Annotated[Importer, Depends(_importer)]


@router.post("/sites/{site}/sales/import", response_model=Imported, openapi_extra=UPLOAD_BODY)
def import_sales(
    importer: TheImporter,
    span: TheSpan,
    options: Annotated[SalesFileQuery, Query()],
    mode: SalesMode = "set",
    with_terms: WithTerms = False,
    term: TermColumns = None,
) -> Response:
    """Store sales from a CSV or Excel file with product, date and quantity, or with a column for each
    product or each date. Leave the options empty: if the file needs one, the answer names it."""
    terms = term or ([] if with_terms else None)
    return importer.answer(
        options,
        lambda connection, site, tables: storing.import_sales(
            connection, site, tables, options, mode, span, terms
        ),
    )


@router.post("/sites/{site}/products/import", response_model=Imported, openapi_extra=UPLOAD_BODY)
def import_products(importer: TheImporter, options: Annotated[ProductFileQuery, Query()]) -> Response:
    """Store terms, stock or both from a file with a row for each product. An empty cell keeps the stored
    value, and `null` clears it."""
    return importer.answer(
        options, lambda connection, site, tables: storing.import_products(connection, site, tables, options)
    )


@router.post("/sites/{site}/suppliers/import", response_model=Imported, openapi_extra=UPLOAD_BODY)
def import_suppliers(importer: TheImporter, options: Annotated[SupplierFileQuery, Query()]) -> Response:
    """Store minimum values, fees, lead times and calendars from a file with a row for each supplier. An empty
    cell keeps the stored value, and `null` clears it."""
    return importer.answer(
        options, lambda connection, site, tables: storing.import_suppliers(connection, site, tables, options)
    )


@router.post("/sites/{site}/open-orders/import", response_model=Imported, openapi_extra=UPLOAD_BODY)
def import_open_orders(
    importer: TheImporter,
    options: Annotated[OpenOrderFileQuery, Query()],
    mode: OpenOrdersMode = "set",
) -> Response:
    """Store orders that are on their way, from a file with reference, product, due date and quantity."""
    return importer.answer(
        options,
        lambda connection, site, tables: storing.import_open_orders(connection, site, tables, options, mode),
    )


@router.post("/sites/{site}/customer-orders/import", response_model=Imported, openapi_extra=UPLOAD_BODY)
def import_customer_orders(
    importer: TheImporter,
    options: Annotated[OpenOrderFileQuery, Query()],
    mode: OpenOrdersMode = "set",
) -> Response:
    """Store booked sales, from a file with reference, product, delivery date and quantity."""
    return importer.answer(
        options,
        lambda connection, site, tables: storing.import_customer_orders(
            connection, site, tables, options, mode
        ),
    )
