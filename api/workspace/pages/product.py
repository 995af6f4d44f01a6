"""One product: its chart, and the forms for a count, an order, its terms and judgements."""

import secrets
from datetime import date, timedelta
from typing import Any

from fastapi import Response

from api.routes.judgements import Judgements, delete_judgements, post_judgements
from api.routes.open_orders import OpenOrders, post_open_orders
from api.routes.overview import overview_of
from api.routes.products import Products, post_products
from api.workspace.desk import Desk, Named, TheDesk, page_router
from api.workspace.forgery import Posted
from api.workspace.forms import Form, Input
from api.workspace.inputs import PRODUCT_TERMS, for_site
from api.workspace.product_chart import PERIODS_BACK, product_chart
from domain.demand.periods import WEEKDAYS, Timeline, period_start
from domain.errors import InvalidInput, NotFound
from models.drafts import lines_of_products
from models.judgements import StoredJudgement, read_judgements
from models.open_orders import OpenOrder, list_open_orders
from models.overviews import find_health, find_overview
from models.products import StoredProduct, find_terms
from models.sales import Span, date_of, list_sales

Json = dict[str, Any]
MOST_SALES = 1_000

COUNT = [
    Input("on_hand", "Units counted", required=True),
    Input("on_hand_date", "At the start of", "date", required=True),
]
ORDER = [
    Input("quantity", "Units to order", required=True),
    Input("arrival_date", "Due on", "date", required=True),
]
JUDGEMENT = [
    Input("name", "What is it?", "text", "Such as a promotion or a fair"),
    Input("percent", "Change in percent", hint="30 for 30% more, −20 for less"),
    Input("amount", "Or in units a day"),
    Input("start", "From", "date"),
    Input("end", "Until", "date"),
    Input("weekdays", "Only on", "weekdays"),
]

router = page_router()


def _stored(desk: Desk, code: str) -> Json:
    with desk.service.database.glance() as connection:
        terms = find_terms(connection, desk.site, code)
    if terms is None:
        raise NotFound(f"There is no product {code!r} at this site.")
    return terms


def _terms_form(desk: Desk, stored: Json) -> Form:
    """An empty input shows what holds instead: the supplier's term, else the site's."""
    settings = desk.settings
    supplier: Json = next(
        (s for s in settings.get("suppliers", ()) if s["name"] == stored.get("supplier")), {}
    )
    inherited = {name: supplier[name] for name in ("lead_time", "lead_time_days") if name in supplier}
    inputs = for_site(
        PRODUCT_TERMS, desk.site.settings.frequency, {**settings.get("product_defaults", {}), **stored}
    )
    return Form("terms", inputs, stored, settings.get("product_defaults", {}) | inherited)


def _product(desk: Desk, code: str, failed: Form | None = None) -> Response:
    site, stored, settings = desk.site, _stored(desk, code), desk.site.settings
    with desk.service.database.read() as connection:
        row = find_overview(connection, site)
        overview = row and overview_of(row, site)
        health, entries = (row and find_health(connection, site, row.job_id, code)) or (None, {})
        outcome = next(iter(entries.get("products", ())), None)
        now = period_start(site.today(), settings.frequency, WEEKDAYS.index(settings.week_start))
        future = (
            Timeline(overview.frequency, overview.start, overview.horizon)
            if overview
            else Timeline(settings.frequency, now, 1)
        )
        span = Span(future.date_at(-PERIODS_BACK[future.frequency]), future.start - timedelta(1))
        sales = [
            (date_of(e.day), e.quantity)
            for e in list_sales(connection, site, code, span, ("", 0), MOST_SALES)
        ]
        on_order = list_open_orders(connection, site, code, ("", ""), None)
        drafted = [e.line.at(e.reference, e.quantity) for e in lines_of_products(connection, site, [code])]
        judgements = {
            ref: e for ref, e in read_judgements(connection, site).items() if e.get("product") in (None, code)
        }
    placed = {order.reference for order in on_order}
    drafted = [line for line in drafted if line.reference not in placed]
    later = [order for order in entries.get("orders", ()) if order["order_date"] > str(future.start)]
    planned = [(line.planned.arrival_date, line.quantity) for line in drafted]
    planned += [(date.fromisoformat(order["arrival_date"]), order["quantity"]) for order in later]
    due = [(order.arrival_date, order.quantity) for order in on_order]
    forms = {
        "count": Form("count", COUNT, {"on_hand_date": str(site.today())}),
        "order": Form("order", ORDER),
        "judgement": Form("judgement", JUDGEMENT),
        "terms": _terms_form(desk, stored),
    }
    return desk.show(
        "product",
        failed.status if failed else 200,
        code=code,
        stored=stored,
        overview=overview,
        health=health,
        outcome=outcome,
        warnings=entries.get("warnings", ()),
        advice=entries.get("open_order_advice", ()),
        chart=product_chart(desk.style, future, sales, outcome, due, planned),
        on_order=on_order,
        drafted=drafted,
        later=later,
        judgements=judgements,
        **forms | ({failed.name: failed} if failed else {}),
    )


@router.get("/product")
def get_product(desk: TheDesk, code: Named) -> Response:
    return _product(desk, code)


def _store(desk: Desk, code: str, fields: Json) -> None:
    post_products(Products(items=[StoredProduct(product=code, **fields)]), desk.writer())


@router.post("/product/count")
def count_product(desk: TheDesk, posted: Posted, code: Named) -> Response:
    form = Form("count", COUNT)
    with form.catching():
        _store(desk, code, form.take(posted))
        return desk.go("product", code=code, done="counted")
    return _product(desk, code, form)


@router.post("/product/terms")
def edit_terms(desk: TheDesk, posted: Posted, code: Named) -> Response:
    stored = _stored(desk, code)
    form = _terms_form(desk, stored)
    with form.catching():
        new = form.applied(posted)
        _store(
            desk, code, {name: new.get(name) for name in {*stored, *new} if new.get(name) != stored.get(name)}
        )
        return desk.go("product", code=code, done="saved")
    return _product(desk, code, form)


@router.post("/product/order")
def order_product(desk: TheDesk, posted: Posted, code: Named) -> Response:
    form, reference = Form("order", ORDER), f"RS-{secrets.token_hex(5).upper()}"
    with form.catching():
        order = OpenOrder(
            reference=reference, product=code, order_date=desk.site.today(), **form.take(posted)
        )
        if not order.quantity:
            raise InvalidInput("Give more than 0.", "/quantity")
        post_open_orders(OpenOrders(items=[order]), desk.writer(posted))
        return desk.go("product", code=code, done="ordered")
    return _product(desk, code, form)


@router.post("/product/judgement")
def add_judgement(desk: TheDesk, posted: Posted, code: Named) -> Response:
    form = Form("judgement", JUDGEMENT)
    with form.catching():
        post_judgements(Judgements(items=[StoredJudgement(product=code, **form.take(posted))]), desk.writer())
        return desk.go("product", code=code, done="saved")
    return _product(desk, code, form)


@router.post("/product/judgement/remove")
def remove_judgement(desk: TheDesk, code: Named, reference: Named) -> Response:
    delete_judgements(desk.site.name, desk.service, [reference])
    return desk.go("product", code=code, done="removed")
