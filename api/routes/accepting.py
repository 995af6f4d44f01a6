from typing import Annotated

from fastapi import Response
from pydantic import Field

from api.context import JobId, TheCaller, TheService
from api.lists import UP_TO_THE_ROW_LIMIT
from api.routing import new_router
from api.writing import TheWriter
from domain.schema import Code, Frozen
from models.jobs import get_finished
from worker import accepting
from worker.accepting import Acceptance, EditedOrder

router = new_router("Plans")


class Edits(Frozen):
    """Changes to the plan's quantities. Orders that are not listed are placed as planned."""

    items: Annotated[list[EditedOrder], UP_TO_THE_ROW_LIMIT] = Field(default_factory=list)
    """One entry for each edited product."""
    references: list[Code] | None = Field(None, min_length=1, max_length=10_000)
    """Accept only these suppliers' purchases, and leave the others for later. By default all."""
    drafts: bool = False
    """Take the quantities of the site's drafts, for the lines that `items` does not name."""


@router.post("/plans/{id}/accept", response_model=Acceptance)
def accept_plan(
    id: JobId, service: TheService, caller: TheCaller, writer: TheWriter, body: Edits | None = None
) -> Response:
    """Turn the orders of the plan's first period into open orders. Repeating it changes nothing.

    If some of them have been accepted, this accepts the rest. The answer is 409 if those products' stock
    or orders have changed since the plan was made. An edit that breaks a term is placed, with a warning.
    """
    body, warnings = body or Edits(), []
    edits, references = body.items, body.references
    if edits or body.drafts:
        with service.database.read() as connection:
            job = get_finished(connection, "plans", id, caller)
            edits = accepting.with_draft_edits(connection, job, edits) if body.drafts else edits
            warnings = accepting.check_edits(connection, job, edits, references) if edits else []
    return writer.answer(
        lambda connection: accepting.accept_plan(
            connection, get_finished(connection, "plans", id, caller), edits, warnings, references
        )
    )


@router.get("/plans/{id}/acceptance")
def get_acceptance(id: JobId, service: TheService, caller: TheCaller) -> Acceptance:
    """The plan's orders as they were accepted, by the buyer or by a schedule. 404 if none has been."""
    with service.database.read() as connection:
        return accepting.read_acceptance(connection, get_finished(connection, "plans", id, caller))
