"""Results as files for a spreadsheet."""

import re
from typing import Annotated, Literal
from urllib.parse import quote

from fastapi import Query, Response

from api.accepted_plans import as_accepted
from api.context import JobId, TheCaller, TheService
from api.exporting.kinds import SHEETS
from api.exporting.writers import as_csv, as_xlsx
from api.routing import new_router
from domain.errors import InvalidInput
from domain.schema import Code
from models.jobs import get_finished
from models.results import read_result
from worker.kinds import KINDS, Kind

router = new_router("Export files")

MEDIA_TYPES = {"csv": "text/csv", "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"}

FileFormat = Annotated[
    Literal["csv", "xlsx"], Query(description="`csv` holds one table, and `xlsx` a sheet for each.")
]
TableName = Annotated[
    Code | None,
    Query(description="Only this table, named as its sheet is. A CSV file holds the first by default."),
]
DecimalMark = Annotated[
    Literal["point", "comma"],
    Query(description="The decimal mark of a CSV file. With `comma`, semicolons separate the cells."),
]


def attachment(name: str) -> str:
    """A Content-Disposition (RFC 6266) that is safe whatever a site is called."""
    name = re.sub(r"[^\w.-]+", "_", name)
    fallback = re.sub(r"[^\w.-]", "_", name, flags=re.ASCII)
    return f"attachment; filename=\"{fallback}\"; filename*=UTF-8''{quote(name)}"


def _add_export(kind: Kind) -> None:
    file = {"schema": {"type": "string", "format": "binary"}}

    @router.get(
        f"/{kind.name}/{{id}}/export",
        name=f"export_{kind.singular}",
        description=SHEETS[kind.name].__doc__,
        response_class=Response,
        responses={200: {"description": "The file.", "content": dict.fromkeys(MEDIA_TYPES.values(), file)}},
    )
    def export(
        id: JobId,
        service: TheService,
        caller: TheCaller,
        format: FileFormat = "csv",
        table: TableName = None,
        decimal: DecimalMark = "point",
    ) -> Response:
        with service.database.read() as connection:
            job = get_finished(connection, kind.name, id, caller)
            result = read_result(connection, id)
            if kind.name == "plans":
                result = as_accepted(connection, result)
        sheets = SHEETS[kind.name](result)
        wanted = [sheet for sheet in sheets if table is None or sheet.name == table.lower()]
        if not wanted and kind.name == "plans" and str(table).lower() == "accepted":
            raise InvalidInput(
                f"This plan has not been accepted. POST /v1/plans/{id}/accept does that.", "/query/table"
            )
        if not wanted:
            names = ", ".join(sheet.name for sheet in sheets)
            raise InvalidInput(f"There is no such table. Use one of {names}.", "/query/table")
        content = (
            as_xlsx(wanted) if format == "xlsx" else as_csv(wanted[0], "," if decimal == "comma" else ".")
        )
        parts = [table or kind.singular, (job.site or "")[:60], result.get("start"), id[:8]]
        name = f"{'-'.join(filter(None, parts))}.{format}"
        return Response(
            content, headers={"Content-Disposition": attachment(name)}, media_type=MEDIA_TYPES[format]
        )


for _kind in KINDS.values():
    if _kind.name in SHEETS:
        _add_export(_kind)
