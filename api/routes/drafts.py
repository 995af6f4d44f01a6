"""The orders that are due now, while a buyer edits them."""

from typing import Annotated

from fastapi import Query, Response
from pydantic_core import from_json
from sqlalchemy import Connection

from api.context import SiteName, TheService
from api.lists import UP_TO_THE_ROW_LIMIT, Page, ThePaging
from api.routes.overview import current_plan, first_of, following
from api.routing import new_router
from api.writing import TheWriter
from domain.buying.drafts import Draft, DraftLine, TruckLoad
from domain.errors import NotFound
from domain.schema import Code, Frozen
from models import drafts
from models.drafts import TRUCKS, DraftEdit
from models.sites import Site, get_site, hold_site

router = new_router("Workspace")


class Drafts(Frozen):
    """The first period's orders of a site's current plan, with the buyer's edits."""

    plan_id: str
    """The plan. Accept it with `drafts` to order these quantities."""
    items: list[Draft]
    """One for each supplier, by name."""
    trucks: list[TruckLoad]
    """The vehicles that they fill."""
    budget: float | None
    """Money that was left for them."""


class DraftEdits(Frozen):
    """Quantities for some lines of the drafts."""

    items: Annotated[list[DraftEdit], UP_TO_THE_ROW_LIMIT]
    """One entry for each line."""


class EditedDrafts(Drafts):
    """The drafts after some edits."""

    lines: list[DraftLine]
    """The lines that were named, each with what its quantity is expected to cost."""


def drafts_at(connection: Connection, site: Site) -> Drafts:
    plan = current_plan(connection, site)
    items = drafts.read_drafts(connection, site)
    return Drafts(
        plan_id=plan.job_id,
        items=items,
        trucks=TRUCKS.validate_json(plan.trucks),
        budget=from_json(plan.summary)["budget"],
    )


def lines_of(connection: Connection, site: Site, reference: str, first: int, limit: int) -> list[DraftLine]:
    stored = drafts.read_lines(connection, site, reference, first, limit)
    return [each.line.at(reference, each.quantity) for each in stored]


@router.get("/sites/{site}/drafts")
def get_drafts(name: SiteName, service: TheService) -> Drafts:
    """Each supplier's order of the current plan, against its minimum, its fee and its trucks."""
    with service.database.read() as connection:
        return drafts_at(connection, get_site(connection, name))


@router.get("/sites/{site}/drafts/lines")
def list_draft_lines(
    name: SiteName,
    service: TheService,
    paging: ThePaging,
    reference: Annotated[Code, Query(description="The draft's reference.")],
) -> Page[DraftLine]:
    """One draft's lines, those with the least cover first."""
    with service.database.read() as connection:
        site = get_site(connection, name)
        count = next(
            (e.lines for e in drafts.read_drafts(connection, site) if e.reference == reference), None
        )
        if count is None:
            raise NotFound(f"{reference!r} is not a draft of the current plan.")
        lines = lines_of(connection, site, reference, first_of(paging), paging.limit)
    return Page[DraftLine](items=lines, next=following(paging, count))


@router.post("/sites/{site}/drafts/lines", response_model=EditedDrafts)
def edit_draft_lines(name: SiteName, body: DraftEdits, writer: TheWriter) -> Response:
    """Change quantities, and learn what that is expected to cost in profit and risk. Nothing is ordered.

    An edit is kept until a new plan proposes another quantity for its line.
    """

    def edit(connection: Connection) -> EditedDrafts:
        site = get_site(connection, name)
        hold_site(connection, site)
        lines = [e.line.at(e.reference, e.quantity) for e in drafts.edit_drafts(connection, site, body.items)]
        return EditedDrafts(**dict(drafts_at(connection, site)), lines=lines)

    return writer.answer(edit)
