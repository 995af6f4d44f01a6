"""Turning the orders of a plan's first period into open orders: by the buyer, or by a schedule."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from pydantic import Field
from sqlalchemy import Connection, Row

from domain.demand.periods import Timeline
from domain.demand.series import refuse_repeats
from domain.errors import Conflict, InvalidInput, NotFound, RestockError
from domain.schema import Amount, Code, Frozen, Notice
from models.acceptances import Accepted, place_orders, read_accepted, stale_products, store_accepted
from models.changes import Changes
from models.deliveries import announce
from models.inputs import read_inputs
from models.open_orders import OpenOrder
from models.results import read_result
from models.schedule_runs import record_accepting, schedule_of
from models.sites import Site, open_existing_site
from worker.edited_orders import broken_terms

Json = dict[str, Any]


class EditedOrder(Frozen):
    """The buyer's own quantity for an order that is due now."""

    product: Code
    """The product's code."""
    quantity: Amount
    """Units to order instead; 0 drops the order."""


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
    """False while a schedule has left some suppliers' orders for the buyer to accept."""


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

    @classmethod
    def of(cls, connection: Connection, job: Row[Any]) -> "DueOrders":
        plan = read_result(connection, job.id)
        due = [order for order in plan["orders"] if order["order_date"] == plan["start"]]
        suppliers = dict.fromkeys(order["supplier"] for order in due)
        references = {name: f"RS-{job.id[:10].upper()}-{n}" for n, name in enumerate(suppliers, start=1)}
        return cls(job, plan, {(references[order["supplier"]], order["product"]): order for order in due})

    def orders(self, edits: Sequence[EditedOrder] = ()) -> list[OpenOrder]:
        refuse_repeats([edit.product for edit in edits], "/items")
        products = {product for _, product in self.lines}
        for index, edit in enumerate(edits):
            if edit.product not in products:
                detail = f"The plan orders no {edit.product!r} on {self.plan['start']}."
                raise InvalidInput(f"{detail} Post that as an open order.", f"/items/{index}/product")
        edited = {edit.product: edit.quantity for edit in edits}
        return [
            OpenOrder(
                reference=reference,
                product=product,
                order_date=line["order_date"],
                arrival_date=line["arrival_date"],
                quantity=quantity,
            )
            for (reference, product), line in self.lines.items()
            if (quantity := edited.get(product, line["quantity"]))
        ]

    def line_of(self, order: OpenOrder) -> Json:
        return self.lines[order.reference, order.product]

    def purchases(self, orders: Sequence[OpenOrder]) -> list[Purchase]:
        values: defaultdict[tuple[str, str | None], float] = defaultdict(float)
        for order in orders:
            line = self.line_of(order)
            values[order.reference, line["supplier"]] += line["cost"] * order.quantity / line["quantity"]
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


def check_edits(connection: Connection, job: Row[Any], edits: Sequence[EditedOrder]) -> list[Notice]:
    """Warnings of the terms that the edits break. It can take seconds, so call it before writing."""
    if job.site is None:
        return []
    due = DueOrders.of(connection, job)
    planned, edited = ({each.product: each.quantity for each in due.orders(some)} for some in ((), edits))
    if edited == planned:
        return []
    return broken_terms(read_inputs(connection, job.id).request, due.plan, planned, edited)


def accept_plan(
    connection: Connection, job: Row[Any], edits: Sequence[EditedOrder], warnings: Sequence[Notice] = ()
) -> Acceptance:
    """Accept all the orders that have not been accepted yet. `warnings` come from `check_edits`."""
    if job.site is None:
        raise Conflict("This plan has no site to keep open orders at. Plan with `site`.")
    site, due = open_existing_site(connection, job.site), DueOrders.of(connection, job)
    orders, earlier = due.orders(edits), read_accepted(connection, job.id) or Accepted([], complete=False)
    placed = {order.reference for order in earlier.orders}
    new = [] if earlier.complete else [order for order in orders if order.reference not in placed]
    if (
        edits
        and [order for order in orders if earlier.complete or order.reference in placed] != earlier.orders
    ):
        raise Conflict("This plan was accepted with other quantities. Change its open orders instead.")
    if earlier.complete:
        return due.acceptance(earlier)
    if stale := stale_products(connection, site, job.id) & {order.product for order in new}:
        raise Conflict(_changed(stale))
    accepted = Accepted(orders, complete=True, warnings=warnings)
    _place(connection, site, due, new, accepted)
    return due.acceptance(accepted, added=len(new))


def _place(connection: Connection, site: Site, due: DueOrders, new: list[OpenOrder], now: Accepted) -> None:
    unedited = {order.product for order in new if order.quantity == due.line_of(order)["quantity"]}
    place_orders(connection, site, new, unedited)
    store_accepted(connection, due.job.id, now)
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
    record_accepting(connection, job.id, outcome.model_dump(mode="json"))


def _accept_below(connection: Connection, job: Row[Any], limit: float, paused: bool) -> ScheduledAcceptance:
    site, due = open_existing_site(connection, job.site), DueOrders.of(connection, job)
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
