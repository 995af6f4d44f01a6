"""Deliveries: the open purchase orders, and one order to receive, reschedule or print."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from urllib.parse import quote

from fastapi import Response
from starlette.datastructures import FormData

from api.routes.open_orders import OpenOrders, Receipts, post_open_orders, receive_orders
from api.routes.purchase_orders import get_purchase_order
from api.workspace.desk import Desk, Named, PageNumber, Pager, TheDesk, page_router
from api.workspace.forgery import Posted
from api.workspace.forms import Form, Input
from domain.errors import InvalidInput
from models.open_orders import OpenOrder, Receipt
from models.purchase_orders import (
    PurchaseLine,
    PurchaseOrder,
    count_purchase_orders,
    list_purchase_orders,
    read_purchase_order,
)

ORDERS_A_PAGE = 30
LINES_A_PAGE = 50

DUE = [Input("arrival_date", "New due date", "date", required=True)]

router = page_router()


@router.get("/deliveries")
def get_deliveries(desk: TheDesk, page: PageNumber = 1) -> Response:
    with desk.service.database.read() as connection:
        pager = Pager(page, ORDERS_A_PAGE, count_purchase_orders(connection, desk.site)[0])
        orders = list_purchase_orders(connection, desk.site, pager.first, pager.size)
    by_supplier = defaultdict(list)
    for order in orders:
        by_supplier[order.supplier].append(order)
    return desk.show("deliveries", by_supplier=by_supplier, pager=pager)


@router.post("/deliveries/receive")
def receive_whole_order(desk: TheDesk, reference: Named) -> Response:
    receive_orders(Receipts(items=[Receipt(reference=reference)]), desk.writer())
    return desk.go("deliveries", done="received")


def _input_name(product: str) -> str:
    return "received:" + quote(product, safe="").replace(".", "%2E")


def _receipt_form(desk: Desk, lines: Sequence[PurchaseLine]) -> Form:
    inputs = [Input(_input_name(line.product), f"Received of {line.name or line.product}") for line in lines]
    form = Form("receipt", [*inputs, Input("date", "Came in on", "date")])
    form.texts["date"] = str(desk.site.today())
    return form


def _page_of(desk: Desk, reference: str, page: int) -> tuple[PurchaseOrder, list[PurchaseLine], Pager]:
    """A page past the last is the first."""
    first = (page - 1) * LINES_A_PAGE
    with desk.service.database.read() as connection:
        order, lines, total = read_purchase_order(connection, desk.site, reference, first, LINES_A_PAGE)
    return order, lines, Pager(page if first < total else 1, LINES_A_PAGE, total)


def _order(desk: Desk, reference: str, page: int, failed: Form | None = None) -> Response:
    order, lines, pager = _page_of(desk, reference, page)
    forms = {"receipt": _receipt_form(desk, lines), "due": Form("due", DUE)} | (
        {failed.name: failed} if failed else {}
    )
    return desk.show(
        "order",
        failed.status if failed else 200,
        order=order,
        lines=lines,
        pager=pager,
        input_name=_input_name,
        **forms,
    )


@router.get("/order")
def get_order(desk: TheDesk, reference: Named, page: PageNumber = 1) -> Response:
    return _order(desk, reference, page)


@router.get("/order/print")
def print_order(desk: TheDesk, reference: Named) -> Response:
    return desk.show("purchase_order", order=get_purchase_order(desk.site.name, desk.service, reference))


@router.post("/order/receive")
def receive_part(desk: TheDesk, posted: Posted, reference: Named, page: PageNumber = 1) -> Response:
    _, lines, _ = _page_of(desk, reference, page)
    form = _receipt_form(desk, lines)
    with form.catching():
        receive_orders(
            Receipts(items=_receipts(form, posted, reference, lines, desk.site.today())), desk.writer(posted)
        )
        return desk.go("order", reference=reference, page=page if page > 1 else None, done="received")
    return _order(desk, reference, page, form)


def _receipts(
    form: Form, posted: FormData, reference: str, lines: Sequence[PurchaseLine], today: date
) -> list[Receipt]:
    typed = form.take(posted)
    day = Receipt(reference=reference, date=typed.get("date")).date
    if day and day > today:
        raise InvalidInput("That day has not come yet.", "/date")
    receipts = []
    for line in lines:
        if (units := typed.get(name := _input_name(line.product)) or 0) < 0:
            raise InvalidInput("Give 0 or more.", f"/{name}")
        if units:
            receipts.append(Receipt(reference=reference, product=line.product, quantity=units, date=day))
    if not receipts:
        raise InvalidInput("Enter the quantities that came in.")
    return receipts


def _change_open_lines(desk: Desk, reference: str, arrival: str | None) -> None:
    """Moves them to `arrival`, or closes them."""
    order = get_purchase_order(desk.site.name, desk.service, reference)
    items = [
        OpenOrder(
            reference=reference,
            product=line.product,
            order_date=order.order_date,
            arrival_date=arrival or line.arrival_date,
            quantity=line.outstanding if arrival else 0,
        )
        for line in order.items
        if line.outstanding
    ]
    post_open_orders(OpenOrders(items=items), desk.writer())


@router.post("/order/reschedule")
def reschedule_order(desk: TheDesk, posted: Posted, reference: Named) -> Response:
    form = Form("due", DUE)
    with form.catching():
        _change_open_lines(desk, reference, form.take(posted)["arrival_date"])
        return desk.go("order", reference=reference, done="rescheduled")
    return _order(desk, reference, 1, form)


@router.post("/order/cancel")
def cancel_order(desk: TheDesk, reference: Named) -> Response:
    _change_open_lines(desk, reference, None)
    return desk.go("deliveries", done="cancelled")
