"""The draft orders of a site's current plan, and the buyer's edits. Hold the site while changing them."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from pydantic import TypeAdapter
from sqlalchemy import ColumnElement, Connection, bindparam, select, update

from domain.buying.drafts import Draft, PlannedLine, TruckLoad
from domain.errors import Conflict, InvalidInput
from domain.schema import Amount, Code, Frozen
from models.sites import Site
from models.sql import bulk_load, in_batches
from models.tables import draft_lines, drafts, overviews

TRUCKS = TypeAdapter(list[TruckLoad])


class DraftEdit(Frozen):
    """The buyer's quantity for one line of a draft."""

    reference: Code
    """The draft's reference."""
    product: Code
    """The product's code."""
    quantity: Amount
    """Units to order; 0 drops the line."""


@dataclass(frozen=True)
class StoredLine:
    reference: str
    position: int
    line: PlannedLine
    quantity: float


def store_drafts(
    connection: Connection,
    site: Site,
    made: Sequence[tuple[Draft, Sequence[tuple[str, str]]]],
    trucks: list[TruckLoad],
) -> None:
    """Each draft comes with the product and the JSON of its lines."""
    heads = [(site.id, draft.reference, at, draft.model_dump_json()) for at, (draft, _) in enumerate(made)]
    bulk_load(connection, drafts, heads)
    rows = (
        (site.id, draft.reference, at, product, None, body)
        for draft, lines in made
        for at, (product, body) in enumerate(lines)
    )
    bulk_load(connection, draft_lines, rows)
    _store_trucks(connection, site, trucks)


def _store_trucks(connection: Connection, site: Site, trucks: list[TruckLoad]) -> None:
    text = TRUCKS.dump_json(trucks).decode()
    connection.execute(update(overviews).where(overviews.c.site_id == site.id).values(trucks=text))


def read_drafts(connection: Connection, site: Site, references: Collection[str] | None = None) -> list[Draft]:
    bodies = select(drafts.c.body).where(drafts.c.site_id == site.id).order_by(drafts.c.position)
    if references is not None:
        bodies = bodies.where(drafts.c.reference.in_(references))
    return [Draft.model_validate_json(body) for body in connection.scalars(bodies)]


def _update_drafts(connection: Connection, site: Site, changed: Collection[Draft]) -> None:
    if changed:
        one = update(drafts).where(drafts.c.site_id == site.id, drafts.c.reference == bindparam("named"))
        connection.execute(
            one, [{"named": each.reference, "body": each.model_dump_json()} for each in changed]
        )


def _lines(connection: Connection, site: Site, *wanted: ColumnElement[bool]) -> list[StoredLine]:
    found = []
    for row in connection.execute(select(draft_lines).where(draft_lines.c.site_id == site.id, *wanted)):
        line = PlannedLine.model_validate_json(row.body)
        quantity = line.order.quantity if row.edited is None else row.edited
        found.append(StoredLine(row.reference, row.position, line, quantity))
    return sorted(found, key=lambda each: each.position)


def read_lines(
    connection: Connection, site: Site, reference: str, first: int, limit: int
) -> list[StoredLine]:
    page = draft_lines.c.position.between(first, first + limit - 1)
    return _lines(connection, site, draft_lines.c.reference == reference, page)


def lines_of_products(connection: Connection, site: Site, codes: Collection[str]) -> list[StoredLine]:
    return [
        line
        for batch in in_batches(codes)
        for line in _lines(connection, site, draft_lines.c.product.in_(batch))
    ]


def edited_lines(connection: Connection, site: Site) -> list[StoredLine]:
    return _lines(connection, site, draft_lines.c.edited.is_not(None))


def edit_drafts(connection: Connection, site: Site, edits: Sequence[DraftEdit]) -> list[StoredLine]:
    """Returns the lines as they are now, in the order of the edits."""
    heads = {each.reference: each for each in read_drafts(connection, site)}
    stored = lines_of_products(connection, site, {edit.product for edit in edits})
    lines = {(each.reference, each.line.order.product): each for each in stored}
    text = connection.scalar(select(overviews.c.trucks).where(overviews.c.site_id == site.id))
    trucks, changed = TRUCKS.validate_json(text or "[]"), set()
    for index, edit in enumerate(edits):
        key = edit.reference, edit.product
        if edit.reference not in heads:
            raise Conflict(
                f"{edit.reference} is not a draft of the current plan. A newer plan may have replaced it."
            )
        if (old := lines.get(key)) is None:
            detail = f"{edit.reference} has no line for {edit.product!r}. Post that as an open order."
            raise InvalidInput(detail, f"/items/{index}/product")
        if edit.quantity == old.quantity:
            continue
        if heads[edit.reference].accepted:
            raise Conflict(f"{edit.reference} has been accepted already. Change its open orders instead.")
        heads[edit.reference] = heads[edit.reference].with_edit(old.line, old.quantity, edit.quantity)
        if old.line.truck is not None:
            trucks[old.line.truck] = trucks[old.line.truck].with_edit(old.line, old.quantity, edit.quantity)
        lines[key] = StoredLine(old.reference, old.position, old.line, edit.quantity)
        changed.add(key)
    for each in map(lines.__getitem__, changed):
        own = draft_lines.c
        this = (own.site_id == site.id) & (own.reference == each.reference) & (own.position == each.position)
        edited = None if each.quantity == each.line.order.quantity else each.quantity
        connection.execute(update(draft_lines).where(this).values(edited=edited))
    if changed:
        _update_drafts(connection, site, [heads[reference] for reference in {key[0] for key in changed}])
        _store_trucks(connection, site, trucks)
    return [lines[edit.reference, edit.product] for edit in edits]


def mark_accepted(
    connection: Connection, site: Site, references: Collection[str], placed: Mapping[tuple[str, str], float]
) -> None:
    """Those of the `references` that are current drafts take the quantities `placed`, which are by reference
    and product and hold each line that differs from the plan."""
    current = {each.reference for each in read_drafts(connection, site) if not each.accepted} & {*references}
    undone = {
        (e.reference, e.line.order.product): e.line.order.quantity for e in edited_lines(connection, site)
    }
    edits = [
        DraftEdit(reference=reference, product=product, quantity=quantity)
        for (reference, product), quantity in {**undone, **placed}.items()
        if reference in current
    ]
    edit_drafts(connection, site, edits)
    accepted = [each for each in read_drafts(connection, site) if each.reference in current]
    _update_drafts(connection, site, [each.model_copy(update={"accepted": True}) for each in accepted])
