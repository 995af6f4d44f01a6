from typing import Annotated, Any

from fastapi import Response
from pydantic import Field
from sqlalchemy import Connection

from api.context import JobId, TheCaller
from api.lists import up_to_the_row_limit
from api.routing import new_router
from api.writing import TheWriter
from domain.demand.series import refuse_repeats
from domain.errors import Conflict, InvalidInput
from domain.schema import Amount, Code, Frozen
from models.acceptances import accept_orders, accepted_orders
from models.changes import Changes
from models.jobs import get_finished
from models.open_orders import OpenOrder
from models.results import read_result
from models.sites import open_existing_site

router = new_router("Plans")


class EditedOrder(Frozen):
    """The buyer's own quantity for an order that is due now."""

    product: Code
    """The product's code."""
    quantity: Amount
    """Units to order instead; 0 drops the order."""


class Edits(Frozen):
    """Changes to the plan's quantities. Orders that are not listed are placed as planned."""

    items: Annotated[list[EditedOrder], up_to_the_row_limit(EditedOrder)] = Field(default_factory=list)
    """One entry for each edited product."""


class Acceptance(Changes):
    """The open orders that a plan became."""

    items: list[OpenOrder]
    """The orders. Those of one supplier share a reference."""


def _orders_due(plan: dict[str, Any], edits: list[EditedOrder]) -> list[OpenOrder]:
    refuse_repeats([edit.product for edit in edits], "/items")
    due = {order["product"]: order for order in plan["orders"] if order["order_date"] == plan["start"]}
    for index, edit in enumerate(edits):
        if edit.product not in due:
            detail = f"The plan orders no {edit.product!r} on {plan['start']}. Post that as an open order."
            raise InvalidInput(detail, f"/items/{index}/product")
        due[edit.product] = {**due[edit.product], "quantity": edit.quantity}
    suppliers = {
        name: n for n, name in enumerate(dict.fromkeys(o["supplier"] for o in due.values()), start=1)
    }
    return [
        OpenOrder(
            reference=f"RS-{plan['id'][:10].upper()}-{suppliers[order['supplier']]}",
            **{name: order[name] for name in ("product", "order_date", "arrival_date", "quantity")},
        )
        for order in due.values()
        if order["quantity"]
    ]


@router.post("/plans/{id}/accept", response_model=Acceptance)
def accept_plan(id: JobId, caller: TheCaller, writer: TheWriter, body: Edits | None = None) -> Response:
    """Turn the orders of the plan's first period into open orders. Repeating it changes nothing.

    The answer is 409 if those products' stock or open orders have changed since the plan was made.
    """
    edits = body.items if body else []

    def accept(connection: Connection) -> Acceptance:
        job = get_finished(connection, "plans", id, caller)
        if job.site is None:
            raise Conflict("This plan has no site to keep open orders at. Plan with `site`.")
        site, plan = open_existing_site(connection, job.site), read_result(connection, id)
        orders = _orders_due(plan, edits)
        if (earlier := accepted_orders(connection, id)) is not None:
            if edits and orders != earlier:
                raise Conflict(
                    "This plan was accepted with other quantities. Change its open orders instead."
                )
            return Acceptance(items=earlier)
        planned = {order.product: order.quantity for order in _orders_due(plan, [])}
        unedited = {order.product for order in orders if order.quantity == planned[order.product]}
        accept_orders(connection, site, id, orders, unedited)
        return Acceptance(items=orders, added=len(orders))

    return writer.answer(accept)
