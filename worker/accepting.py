"""Turning the orders of a plan's first period into open orders: by the buyer, or by a schedule."""

import logging
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from typing import Any

from pydantic import Field
from sqlalchemy import Connection, Row

from domain.buying.overview import references_of
from domain.buying.prices import edited_cost
from domain.demand.periods import Timeline
from domain.errors import Conflict, InvalidInput, NotFound, RestockError
from domain.schema import Amount, Code, Frozen, Notice
from models.acceptances import Accepted, place_orders, read_accepted, stale_products, store_accepted
from models.changes import Changes
from models.database import UNAVAILABLE
from models.deliveries import announce
from models.drafts import edited_lines, mark_accepted
from models.inputs import read_inputs
from models.open_orders import OpenOrder
from models.overviews import find_overview, note_no_change
from models.results import read_result
from models.schedule_runs import record_accepting, schedule_of
from models.sites import Site, find_site, open_existing_site
from worker.edited_orders import Quantities, broken_terms

Json = dict[str, Any]

log = logging.getLogger(__name__)


class EditedOrder(Frozen):
    """The buyer's own quantity for an order that is due now."""

    product: Code
    """The product's code."""
    quantity: Amount
    """Units to order instead; 0 drops the order."""
    supplier: Code | None = None
    """Whose order it is. Needed only where the plan buys the product from several."""


class Purchase(Frozen):
    """All that a plan orders from one supplier in its first period."""

    reference: str
    """The reference of its lines."""
    supplier: str | None
    """Whom it is ordered from; null for the products that name no supplier."""
    value: float
    """Money: its quantities at the plan's unit costs."""


class HeldPurchase(Purchase):
    """A purchase that a schedule left for the buyer to accept."""

    reason: str
    """Why it was not accepted."""


class Acceptance(Changes):
    """The open orders that a plan became."""

    items: list[OpenOrder]
    """The orders. Those of one supplier share a reference."""
    plan_id: str | None = None
    """The plan."""
    site: str | None = None
    """The site that keeps the orders."""
    purchases: list[Purchase] = Field(default_factory=list)
    """The supplier and value of each reference in `items`."""
    complete: bool = True
    """False while some suppliers' orders have not been accepted."""


class ScheduledAcceptance(Frozen):
    """What a schedule did with the orders of its plan."""

    detail: str
    """The outcome in a sentence."""
    accepted: list[Purchase] = Field(default_factory=list)
    """The purchases that became open orders."""
    held: list[HeldPurchase] = Field(default_factory=list)
    """The purchases that it left for the buyer."""


@dataclass(frozen=True)
class DueOrders:
    """A plan, and the orders of its first period by reference and product."""

    job: Row[Any]
    plan: Json
    lines: dict[tuple[str, str], Json]
    terms: Callable[[], dict[str, Json]]
    """Each product's, as the plan had them. They are read only for an edited line."""

    @classmethod
    def of(cls, connection: Connection, job: Row[Any]) -> "DueOrders":
        plan = read_result(connection, job.id)
        due = [order for order in plan["orders"] if order["order_date"] == plan["start"]]
        references = references_of(job.id, [order["supplier"] for order in due])
        lines = {(references[order["supplier"]], order["product"]): order for order in due}
        terms = cache(lambda: {e["product"]: e for e in read_inputs(connection, job.id).request["products"]})
        return cls(job, plan, lines, terms)

    def edited(self, edits: Sequence[EditedOrder]) -> dict[tuple[str, str], float]:
        """The edits' quantities by reference and product."""
        of_product: defaultdict[str, list[tuple[str, str]]] = defaultdict(list)
        for key in self.lines:
            of_product[key[1]].append(key)
        quantities = {}
        for index, edit in enumerate(edits):
            keys = [k for k in of_product[edit.product] if edit.supplier in (None, self.lines[k]["supplier"])]
            if not keys:
                source = f" from {edit.supplier!r}" if edit.supplier else ""
                detail = f"The plan orders no {edit.product!r}{source} on {self.plan['start']}."
                raise InvalidInput(f"{detail} Post that as an open order.", f"/items/{index}/product")
            if len(keys) > 1:
                detail = f"The plan orders {edit.product!r} from several suppliers. Name one."
                raise InvalidInput(detail, f"/items/{index}/supplier")
            if keys[0] in quantities:
                raise InvalidInput(
                    f"{edit.product!r} is listed twice. List it once.", f"/items/{index}/product"
                )
            quantities[keys[0]] = edit.quantity
        return quantities

    def orders(self, edits: Sequence[EditedOrder] = ()) -> list[OpenOrder]:
        edited = self.edited(edits)
        return [
            OpenOrder(
                reference=reference,
                product=product,
                order_date=line["order_date"],
                arrival_date=line["arrival_date"],
                quantity=quantity,
                supplier=line["supplier"],
            )
            for (reference, product), line in self.lines.items()
            if (quantity := edited.get((reference, product), line["quantity"]))
        ]

    def line_of(self, order: OpenOrder) -> Json:
        return self.lines[order.reference, order.product]

    def purchases(self, orders: Sequence[OpenOrder]) -> list[Purchase]:
        values: defaultdict[tuple[str, str | None], float] = defaultdict(float)
        for order in orders:
            line = self.line_of(order)
            terms = {} if order.quantity == line["quantity"] else self.terms().get(order.product, {})
            values[order.reference, line["supplier"]] += edited_cost(line, order.quantity, terms)
        return [
            Purchase(reference=reference, supplier=supplier, value=round(value, 6))
            for (reference, supplier), value in values.items()
        ]

    def acceptance(self, accepted: Accepted, added: int = 0) -> Acceptance:
        return Acceptance(
            plan_id=self.job.id,
            site=self.job.site,
            items=accepted.orders,
            purchases=self.purchases(accepted.orders),
            complete=accepted.complete,
            added=added,
            warnings=list(accepted.warnings),
        )


def read_acceptance(connection: Connection, job: Row[Any]) -> Acceptance:
    accepted = read_accepted(connection, job.id)
    if accepted is None:
        raise NotFound(f"This plan has not been accepted. POST /v1/plans/{job.id}/accept does that.")
    return DueOrders.of(connection, job).acceptance(accepted)


def with_draft_edits(
    connection: Connection, job: Row[Any], edits: Sequence[EditedOrder]
) -> list[EditedOrder]:
    """`edits`, and then those that the drafts have for other lines."""
    site = find_site(connection, job.site) if job.site else None
    current = site and find_overview(connection, site)
    if not (site and current and current.job_id == job.id):
        raise Conflict(
            "This is not the site's current plan, so it has no drafts. A newer plan may have replaced it."
        )
    named = {(edit.product, edit.supplier) for edit in edits}
    drafted = ((each.line.order, each.quantity) for each in edited_lines(connection, site))
    return [
        *edits,
        *(
            EditedOrder(product=order.product, supplier=order.supplier, quantity=quantity)
            for order, quantity in drafted
            if named.isdisjoint({(order.product, None), (order.product, order.supplier)})
        ),
    ]


def check_edits(
    connection: Connection,
    job: Row[Any],
    edits: Sequence[EditedOrder],
    references: Sequence[str] | None = None,
) -> list[Notice]:
    """Warnings of the terms that the edits break. It can take seconds, so call it before writing."""
    if job.site is None:
        return []
    due = DueOrders.of(connection, job)
    lines = zip(edits, due.edited(edits), strict=True)
    edits = [edit for edit, (reference, _) in lines if references is None or reference in references]
    planned, edited = (_by_source(due.orders(some)) for some in ((), edits))
    if edited == planned:
        return []
    return broken_terms(read_inputs(connection, job.id).request, due.plan, planned, edited)


def _by_source(orders: Iterable[OpenOrder]) -> Quantities:
    return {(order.product, order.supplier): order.quantity for order in orders}


def _quantities(orders: Iterable[OpenOrder], references: Collection[str]) -> dict[tuple[str, str], float]:
    return {(each.reference, each.product): each.quantity for each in orders if each.reference in references}


def accept_plan(
    connection: Connection,
    job: Row[Any],
    edits: Sequence[EditedOrder],
    warnings: Sequence[Notice] = (),
    references: Sequence[str] | None = None,
) -> Acceptance:
    """Accept the purchases with these references, or all, unless they have been accepted already.
    `warnings` come from `check_edits`."""
    if job.site is None:
        raise Conflict("This plan has no site to keep open orders at. Plan with `site`.")
    site, due = open_existing_site(connection, job.site), DueOrders.of(connection, job)
    orders, earlier = due.orders(edits), read_accepted(connection, job.id) or Accepted([], complete=False)
    every = {reference for reference, _ in due.lines}
    for index, reference in enumerate(references or ()):
        if reference not in every:
            raise InvalidInput(f"The plan has no purchase {reference!r}.", f"/references/{index}")
    note_no_change(connection, site, job.id)
    settled = set(filter(earlier.settles, every))
    chosen = every if references is None else set(references)
    # Orders that were placed earlier are compared only where this request has edits for them.
    compared = chosen & settled & {reference for reference, _ in due.edited(edits)}
    if _quantities(orders, compared) != _quantities(earlier.orders, compared):
        raise Conflict("This plan was accepted with other quantities. Change its open orders instead.")
    if earlier.complete or (references is not None and chosen <= settled):
        return due.acceptance(earlier)
    new = [order for order in orders if order.reference in chosen - settled]
    if stale := stale_products(connection, site, job.id, earlier.revisions) & {
        order.product for order in new
    }:
        raise Conflict(_changed(stale))
    place = {line: index for index, line in enumerate(due.lines)}
    placed = sorted([*earlier.orders, *new], key=lambda order: place[order.reference, order.product])
    said = [*earlier.warnings, *(each for each in warnings if each not in earlier.warnings)]
    dropped = sorted((settled | chosen) - {order.reference for order in placed})
    accepted = Accepted(placed, every <= settled | chosen, said, dropped, earlier.revisions)
    _place(connection, site, due, new, accepted)
    return due.acceptance(accepted, added=len(new))


def _place(connection: Connection, site: Site, due: DueOrders, new: list[OpenOrder], now: Accepted) -> None:
    placed = {(order.reference, order.product): order.quantity for order in now.orders}
    settled = {key: placed.get(key, 0) for key in due.lines if now.settles(key[0])}
    edited = {key: quantity for key, quantity in settled.items() if quantity != due.lines[key]["quantity"]}
    # A product is not planned again today if all its lines stand as planned.
    open_to_change = {product for _, product in edited.keys() | (due.lines.keys() - settled.keys())}
    place_orders(connection, site, new, {order.product for order in new} - open_to_change)
    mark_accepted(connection, site, {reference for reference, _ in settled}, edited)
    store_accepted(connection, due.job.id, replace(now, revisions=[*now.revisions, site.revision]))
    # The event has only the new orders, so that a receiver which places what it hears orders nothing twice.
    event = due.acceptance(replace(now, orders=new), added=len(new))
    announce(connection, "plan.accepted", due.job, event)


def accept_as_scheduled(connection: Connection, job: Row[Any]) -> None:
    """If the plan is from a schedule that accepts, accept each purchase under its limit and not in doubt."""
    schedule = schedule_of(connection, job.id) if job.kind == "plans" else {}
    if schedule.get("accept_below") is None:
        return
    try:
        with connection.begin_nested():
            outcome = _accept_below(connection, job, schedule["accept_below"], schedule["paused"])
    except RestockError as error:
        outcome = ScheduledAcceptance(detail=f"Nothing was accepted. {error.detail}")
    except UNAVAILABLE:
        raise
    except Exception:
        log.exception("A schedule could not accept its plan")
        outcome = ScheduledAcceptance(detail="Nothing was accepted. The worker's log says what failed.")
    record_accepting(connection, job.id, outcome.model_dump(mode="json"))


def _accept_below(connection: Connection, job: Row[Any], limit: float, paused: bool) -> ScheduledAcceptance:
    site, due = open_existing_site(connection, job.site), DueOrders.of(connection, job)
    note_no_change(connection, site, job.id)
    orders = due.orders()
    if not orders:
        return ScheduledAcceptance(detail=f"The plan orders nothing on {due.plan['start']}.")
    doubt = "The schedule had been paused." if paused else _doubt_about_plan(due.plan, site.today())
    stale = stale_products(connection, site, job.id)
    accepted, held = [], []
    for purchase in due.purchases(orders):
        lines = [line for (reference, _), line in due.lines.items() if reference == purchase.reference]
        reason = doubt or _doubt_about_lines(lines, due.plan, stale)
        if not reason and purchase.value >= limit:
            reason = f"It is worth {purchase.value:,.2f}, and the schedule accepts below {limit:,.2f}."
        if reason:
            held.append(HeldPurchase(**dict(purchase), reason=reason))
        else:
            accepted.append(purchase)
    references = {purchase.reference for purchase in accepted}
    if new := [order for order in orders if order.reference in references]:
        _place(connection, site, due, new, Accepted(new, complete=not held))
    detail = f"Purchases accepted: {len(accepted)} of {len(accepted) + len(held)}."
    if len(reasons := {purchase.reason for purchase in held}) == 1:
        detail += f" {reasons.pop()}"
    return ScheduledAcceptance(detail=detail, accepted=accepted, held=held)


def _doubt_about_plan(plan: Json, today: date) -> str | None:
    if Timeline(plan["frequency"], date.fromisoformat(plan["start"]), 1).end <= today:
        return (
            f"The plan's orders are for {plan['start']}, which has passed. Post recent sales and plan again."
        )
    if any(warning["code"] == "late_sales" for warning in plan["warnings"]):
        return "The latest sales had not been posted, so the stock is an estimate."
    return None


def _doubt_about_lines(lines: list[Json], plan: Json, stale: set[str]) -> str | None:
    products = {line["product"] for line in lines}
    overdrawn = {warning["product"] for warning in plan["warnings"] if warning["code"] == "negative_stock"}
    if products & stale:
        return _changed(products & stale)
    if products & overdrawn:
        return f"The stock of {_named(products & overdrawn)} has run below 0. Count it again."
    if unpriced := [line["product"] for line in lines if not line["cost"]]:
        return f"Its value is unknown. Give {_named(unpriced)} a `unit_cost`."
    return None


def _changed(products: Collection[str]) -> str:
    return f"The stock or orders of {_named(products)} changed after this plan was made. Plan again."


def _named(products: Collection[str]) -> str:
    more = f" and {len(products) - 5} more" if len(products) > 5 else ""
    return ", ".join(map(repr, sorted(products)[:5])) + more
