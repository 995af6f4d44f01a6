"""Files: see how one was read, correct that, and import it. The browser keeps the file in between."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

from fastapi import Request, Response
from pydantic import ValidationError
from starlette.datastructures import FormData, UploadFile

from api.context import caller_of
from api.importing.importers.products.terms import TERMS
from api.importing.importers.sales.terms import SALES_TERMS
from api.importing.storing import Imported
from api.importing.upload import Upload, spooled
from api.routes import imports
from api.workspace import file_answers
from api.workspace.desk import TheDesk, check_site_name, desk_at, page_router, path_to, writer_for
from api.workspace.forgery import Posted
from api.workspace.rendering import redirect, render
from api.workspace.wording import name_of
from domain.demand.periods import Frequency
from domain.errors import InvalidInput, NotFound, RestockError
from models.sales import Span
from models.sales_panel import read_reporting
from worker.problems import ProblemDetails, problem_of, validation_problem
from worker.submission import check_site_access

FEWEST_PERIODS = 4
KindName = Literal["sales", "stock", "orders"]


@dataclass(frozen=True)
class FileKind:
    title: str
    about: str
    options: type[imports.SalesFileQuery | imports.ProductFileQuery | imports.OpenOrderFileQuery]
    fields: tuple[str, ...]


KINDS: dict[KindName, FileKind] = {
    "sales": FileKind(
        "Sales",
        "Date, product and quantity, or a column for each product. A day that is sent again is replaced.",
        imports.SalesFileQuery,
        ("product", "date", "quantity", *SALES_TERMS, "in_stock"),
    ),
    "stock": FileKind(
        "Stock list",
        "A row for each product, with its stock and any terms: cost, supplier, lead time, pack size.",
        imports.ProductFileQuery,
        ("product", "on_hand", *(term for term in TERMS if term != "on_hand")),
    ),
    "orders": FileKind(
        "Open orders",
        "What is on its way: order number, product, due date and quantity.",
        imports.OpenOrderFileQuery,
        ("reference", "product", "order_date", "arrival_date", "quantity", "outstanding", "received"),
    ),
}

router = page_router("")


@router.get("/sites/{site}/files")
def get_files(desk: TheDesk, kind: KindName = "sales", first: bool = False) -> Response:
    return desk.show("files", kind=kind, kinds=KINDS, first=first)


def _import(importer: imports.Importer, options: Any, terms: list[str]) -> Imported:
    if isinstance(options, imports.SalesFileQuery):
        answer = imports.import_sales(importer, Span(), options, with_terms=True, term=terms)
    elif isinstance(options, imports.ProductFileQuery):
        answer = imports.import_products(importer, options)
    else:
        answer = imports.import_open_orders(importer, options)
    return Imported.model_validate_json(bytes(answer.body))


def _is_new(request: Request, site: str) -> bool:
    with suppress(NotFound):
        return not desk_at(site, request)
    return True


def _plan_as_sales_are_summed(request: Request, site: str) -> None:
    desk = desk_at(site, request)
    with desk.service.database.read() as connection:
        reporting = read_reporting(connection, desk.site)
    frequencies: tuple[Frequency, ...] = ("month", "week")
    if reporting and reporting.has_rows.sum() >= FEWEST_PERIODS:
        for frequency in filter(reporting.posted_as, frequencies):
            return desk.store_settings({**desk.settings, "frequency": frequency})
    return None


@router.post("/import")
def import_file(request: Request, form: Posted, kind: KindName, first: bool = False) -> Response:
    """A dry run, until the form says `store`."""
    site, file = str(form.get("site", "")).strip(), form.get("file")
    check_site_name(site)
    check_site_access(caller_of(request), site)
    if not isinstance(file, UploadFile) or not file.filename:
        raise InvalidInput("Choose a file.")
    is_new, stores = _is_new(request, site), "store" in form
    if first and kind == "sales" and not is_new:
        raise InvalidInput(
            f"There is a site {site!r} already. Choose another name, or add the file on its Files page."
        )
    with spooled(file.file) as upload:
        imported, problem, columns = _read(request, form, kind, site, upload)
    if not (stores and imported):
        return _reading(request, form, kind, imported, problem, columns)
    if is_new and kind == "sales":
        _plan_as_sales_are_summed(request, site)
    if not first:
        return redirect(path_to(site, "today"), done="imported")
    following = {"kind": "stock", "first": "true", "done": "imported"} if kind == "sales" else {}
    return redirect(path_to(site, "files" if following else "setup"), **following)


def _read(
    request: Request, form: FormData, kind: KindName, site: str, upload: Upload
) -> tuple[Imported | None, ProblemDetails | None, list[file_answers.FileColumn]]:
    given, terms = file_answers.options_of(form, kind == "sales")
    imported, problem, columns = None, None, []
    try:
        options = KINDS[kind].options.model_validate(given)
    except ValidationError as error:
        return None, validation_problem(error.errors(), given), []
    try:
        imported = _import(
            imports.Importer(writer_for(request), site, upload, "store" not in form), options, terms
        )
    except RestockError as error:
        problem = problem_of(error)
    if not imported or imported.dry_run:
        with suppress(RestockError):
            columns = file_answers.columns_of(upload.path, options, imported.file if imported else None)
    return imported, problem, columns


def _reading(
    request: Request,
    form: FormData,
    kind: KindName,
    imported: Imported | None,
    problem: ProblemDetails | None,
    columns: list[file_answers.FileColumn],
) -> Response:
    questions = imported.file.questions if imported else problem.questions if problem else []
    asked = {each.detail for each in questions}
    return render(
        request,
        "reading",
        imported=imported,
        problem=problem,
        questions=questions,
        warnings=[each for each in imported.warnings if each.detail not in asked] if imported else [],
        faults=[each for each in problem.errors if each.pointer.startswith("/lines/")] if problem else [],
        columns=columns,
        fields={field: name_of(field).capitalize() for field in KINDS[kind].fields},
        picks=file_answers.picks_in(form),
        answers=file_answers.answers_in(form),
        words=file_answers,
        title=KINDS[kind].title.lower(),
    )
