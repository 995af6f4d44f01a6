"""One product: its chart, and the forms for a count, waste, an order, judgements, terms and sources."""

import secrets
from datetime import date, timedelta
from typing import Any

from fastapi import Response

from api.routes.judgements import Judgements, delete_judgements, post_judgements
from api.routes.open_orders import OpenOrders, post_open_orders
from api.routes.overview import overview_of
from api.routes.products import Products, post_products
from api.routes.waste import WasteEntries, post_waste
from api.workspace.desk import Desk, Named, TheDesk, page_router
from api.workspace.forgery import Posted
from api.workspace.forms import Form, Input
from api.workspace.inputs import PRODUCT_TERMS, SOURCE_TERMS, for_site
from api.workspace.product_chart import PERIODS_BACK, product_chart
from domain.demand.periods import WEEKDAYS, Timeline, period_start
from domain.errors import InvalidInput, NotFound
from domain.inventory.inputs.sources import folded
from domain.inventory.terms import Source
from models.drafts import lines_of_products, read_drafts
from models.judgements import StoredJudgement, read_judgements
from models.open_orders import OpenOrder, list_open_orders
from models.overviews import find_health, find_overview
from models.products import StoredProduct, find_terms
from models.sales import Span, date_of, list_sales
from models.term_layers import overlaid
from models.waste import WasteEntry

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
WASTE = [
    Input("quantity", "Units thrown away", hint="That day's total", required=True),
    Input("date", "On", "date", required=True),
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
    defaults, wanted = desk.site.settings.product_defaults, folded(stored.get("supplier"))
    inherited = defaults.model_dump(mode="json", exclude_none=True) if defaults else {}
    for each in desk.site.settings.suppliers:
        if folded(each.name) == wanted:
            inherited = overlaid(
                inherited, each.model_dump(include={"lead_time", "lead_time_days"}, exclude_none=True)
            )
    terms = [each for each in PRODUCT_TERMS if each.name != "supplier" or "sources" not in stored]
    inputs = for_site(terms, desk.site.settings.frequency, overlaid(inherited, stored))
    return Form("terms", inputs, stored, inherited)


def _source_forms(desk: Desk, stored: Json) -> list[Form]:
    """One for each source, and an empty one."""
    sources: list[Json] = [*stored.get("sources", ()), {}]
    return [
        Form(f"source{place}", for_site(SOURCE_TERMS, desk.site.settings.frequency, each), each)
        for place, each in enumerate(sources)
    ]


def _order_form(stored: Json) -> Form:
    names = {each["supplier"]: each["supplier"] for each in stored.get("sources", ())}
    return Form("order", [*ORDER, *[Input("supplier", "From", "choice", choices=names)] * bool(names)])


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
        heads = read_drafts(connection, site, [line.reference for line in drafted])
    placed = {each.reference for each in heads if each.accepted}
    drafted = [line for line in drafted if line.reference not in placed]
    later = [order for order in entries.get("orders", ()) if order["order_date"] > str(future.start)]
    planned = [(line.planned.arrival_date, line.quantity) for line in drafted]
    planned += [(date.fromisoformat(order["arrival_date"]), order["quantity"]) for order in later]
    due = [(order.arrival_date, order.quantity) for order in on_order]
    forms = {
        "count": Form("count", COUNT, {"on_hand_date": str(site.today())}),
        "waste": Form("waste", WASTE),
        "order": _order_form(stored),
        "judgement": Form("judgement", JUDGEMENT),
        "terms": _terms_form(desk, stored),
    }
    forms["waste"].texts["date"] = str(site.today())
    forms |= {each.name: each for each in _source_forms(desk, stored)}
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
        forms=forms | ({failed.name: failed} if failed else {}),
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


@router.post("/product/waste")
def record_waste(desk: TheDesk, posted: Posted, code: Named) -> Response:
    form = Form("waste", WASTE)
    with form.catching():
        post_waste(WasteEntries(items=[WasteEntry(product=code, **form.take(posted))]), desk.writer())
        return desk.go("product", code=code, done="saved")
    return _product(desk, code, form)


@router.post("/product/source")
def edit_source(desk: TheDesk, posted: Posted, code: Named, supplier: Named | None = None) -> Response:
    """Without `supplier` it adds a source. The product's own supplier then becomes one too."""
    stored = _stored(desk, code)
    sources = list(stored.get("sources", ()))
    place = _place_of(sources, supplier) if supplier else len(sources)
    form = _source_forms(desk, stored)[place]
    with form.catching():
        new = form.applied(posted)
        Source.model_validate(new)
        sources[place : place + 1] = [new]
        if "sources" not in stored and folded(stored.get("supplier")) not in ("", folded(new["supplier"])):
            sources.insert(0, {"supplier": stored["supplier"]})
        _store(desk, code, {"sources": sources, "supplier": None})
        return desk.go("product", code=code, done="saved")
    return _product(desk, code, form)


@router.post("/product/source/remove")
def remove_source(desk: TheDesk, code: Named, supplier: Named) -> Response:
    sources = _stored(desk, code).get("sources", [])
    del sources[_place_of(sources, supplier)]
    _store(desk, code, {"sources": sources or None})
    return desk.go("product", code=code, done="removed")


def _place_of(sources: list[Json], supplier: str) -> int:
    for place, each in enumerate(sources):
        if each["supplier"] == supplier:
            return place
    raise NotFound(f"This product is no longer bought from {supplier!r}.")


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
    form, reference = _order_form(_stored(desk, code)), f"RS-{secrets.token_hex(5).upper()}"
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
