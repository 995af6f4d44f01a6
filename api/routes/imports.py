"""Sales, products and open orders from CSV files and workbooks."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Query, Response
from sqlalchemy import Connection

from api.context import SiteName
from api.importing import storing
from api.importing.options import FileOptions, ProductFileOptions, SalesFileOptions
from api.importing.storing import Imported
from api.importing.upload import UPLOAD_BODY, TheUpload
from api.lists import TheSpan
from api.routes.open_orders import OpenOrdersMode
from api.routes.sales import SalesMode
from api.routing import new_router
from api.writing import TheWriter, Writer
from models.sites import Site, open_site

router = new_router("Import files")

DryRun = Annotated[bool, Query(description="Say what would be read and changed, and store nothing.")]


@dataclass(frozen=True)
class Importer:
    writer: Writer
    site: str
    dry_run: bool

    def answer(self, work: Callable[[Connection, Site], Imported], digest: str) -> Response:
        def run(connection: Connection) -> Imported:
            if not self.dry_run:
                return work(connection, open_site(connection, self.site))
            # A dry run does all the work and takes it back, so that it meets every check of a real one.
            with connection.begin_nested() as trial:
                imported = work(connection, open_site(connection, self.site))
                trial.rollback()
            return imported.model_copy(update={"dry_run": True})

        return self.writer.answer(run, digest)


async def _importer(name: SiteName, writer: TheWriter, dry_run: DryRun = False) -> Importer:
    return Importer(writer, name, dry_run)


TheImporter = Annotated[Importer, Depends(_importer)]


@router.post("/sites/{site}/sales/import", response_model=Imported, openapi_extra=UPLOAD_BODY)
def import_sales(
    importer: TheImporter,
    file: TheUpload,
    span: TheSpan,
    options: Annotated[SalesFileOptions, Query()],
    mode: SalesMode = "set",
) -> Response:
    """Store sales from a CSV or Excel file with product, date and quantity, or with a column for each
    product or each date. Leave the options empty: if the file needs one, the answer names it."""
    return importer.answer(
        lambda connection, site: storing.import_sales(connection, site, file.path, options, mode, span),
        file.digest,
    )


@router.post("/sites/{site}/products/import", response_model=Imported, openapi_extra=UPLOAD_BODY)
def import_products(
    importer: TheImporter, file: TheUpload, options: Annotated[ProductFileOptions, Query()]
) -> Response:
    """Store terms, stock or both from a file with a row for each product. An empty cell keeps the stored
    value, and `null` clears it."""
    return importer.answer(
        lambda connection, site: storing.import_products(connection, site, file.path, options), file.digest
    )


@router.post("/sites/{site}/open-orders/import", response_model=Imported, openapi_extra=UPLOAD_BODY)
def import_open_orders(
    importer: TheImporter,
    file: TheUpload,
    options: Annotated[FileOptions, Query()],
    mode: OpenOrdersMode = "set",
) -> Response:
    """Store orders that are on their way, from a file with reference, product, due date and quantity."""
    return importer.answer(
        lambda connection, site: storing.import_open_orders(connection, site, file.path, options, mode),
        file.digest,
    )
