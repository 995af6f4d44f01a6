"""Merges a site's stored data into a request."""

from collections import defaultdict
from dataclasses import replace
from datetime import date, datetime
from typing import Any

from sqlalchemy import Connection

from domain.demand.periods import WEEKDAYS, Timeline, period_start
from domain.demand.request import Loaded
from domain.demand.series import Series, panel_of
from domain.demand.totals import Conversion, applicable
from domain.errors import InvalidInput
from domain.inventory.methods import METHODS
from domain.inventory.replay import A_QUARTER
from domain.inventory.rules.catalog import POLICIES
from domain.inventory.support import SupportsTerms
from domain.inventory.terms import Trade
from domain.schema import Notice
from models.covariates import read_covariates
from models.inputs import Inputs
from models.judgements import read_judgements
from models.open_orders import ordered_as_planned
from models.products import read_terms
from models.sites import Site
from models.term_layers import merged_suppliers
from worker.holding_fallback import with_holding_costs
from worker.kinds import Kind
from worker.site_sales import SalesQuery, SiteSales, load_sales
from worker.site_stock import load_stock, stock_notices
from worker.site_suppliers import learn_at, with_learned, with_receipts_as_stock

Json = dict[str, Any]


def with_site(connection: Connection, site: Site, kind: Kind, inputs: Inputs, accepted: datetime) -> Inputs:
    """`inputs` may hold a stored forecast already; then the site adds only its terms and stock."""
    request, loaded = _over_settings(site, kind, inputs.request), inputs.loaded
    is_trade = issubclass(kind.request, Trade) and kind.request.needs_terms(inputs.request)
    if is_trade and request["frequency"] != site.settings.frequency:
        detail = f"The site's costs and lead times are by {site.settings.frequency}. Leave `frequency` out."
        raise InvalidInput(detail, "/frequency")
    request["start"] = request.get("start") or _inline_start(request)
    terms = read_terms(connection, site)
    if loaded.stored_means is None:
        request = _with_lineage(kind, _with_explanations(connection, site, kind, request), terms)
    guessed = [
        each["product"]
        for each in request.get("judgements", ())
        if each.get("product") in terms and each.get("amount") is not None
    ]
    sales = load_sales(connection, site, _sales_query(kind, request, site.date_at(accepted), guessed))
    if request.get("conversions") and "conversions" not in inputs.request:
        # A stored conversion may be ahead of its product's first sale.
        sold = {each["product"] for each in request.get("series", ())} or set(
            sales.daily.products if sales else ()
        )
        usable = {each.product for each in applicable(_conversions(request), sold)}
        request["conversions"] = [each for each in request["conversions"] if each["product"] in usable]
    if loaded.stored_means is None and not (request.get("series") or request.get("demand")):
        if sales is None:
            raise InvalidInput(f"Site {site.name!r} has no sales. Post some, or give demand inline.", "/site")
        stocked = {each.stocked_as for each in _conversions(request)}
        loaded = replace(
            loaded,
            sales=sales.panel.with_products(code for code in guessed if code not in stocked),
            groups={code: own["groups"] for code, own in terms.items() if "groups" in own},
            warnings=(*loaded.warnings, *sales.warnings),
        )
        if kind.looks_ahead:
            request, loaded = _without_dead_stock(request, loaded, sales)
    week_start = WEEKDAYS.index(site.settings.week_start)
    start = sales.start if sales else period_start(site.date_at(accepted), request["frequency"], week_start)
    request["start"] = request["start"] or start.isoformat()
    if not is_trade:
        return Inputs(request, loaded)
    return _with_stock(connection, site, Inputs(request, loaded, site), sales, _choosers(kind, request))


def _first_day(request: Json, sales: SiteSales | None) -> date:
    """`start`, or the earliest day on which a replay of the periods before it can begin."""
    line, replay = (
        Timeline(request["frequency"], date.fromisoformat(request["start"][:10]), 1),
        request.get("replay"),
    )
    if replay is None or (
        sales and sales.panel.timeline.end > line.end and sales.daily.reporting.last_day >= line.end
    ):
        return line.start
    return line.date_at(-int(replay.get("periods") or A_QUARTER[line.frequency]))


def _choosers(kind: Kind, request: Json) -> list[type[SupportsTerms]]:
    """The methods or the policy that would refuse a term. Orders and policies that are only tried do not."""

    def name_of(choice: str | Json) -> str:
        return choice if isinstance(choice, str) else choice["name"]

    if kind.name == "policies":
        return [POLICIES[name_of(request.get("policy", "order_up_to"))]]
    if kind.name != "plans" and request.get("replay") is None:
        return []
    compared = request.get("replay", {}).get("compare_with", ())
    return [METHODS[name_of(each)] for each in (request.get("method", "auto"), *compared)]


def _over_settings(site: Site, kind: Kind, request: Json) -> Json:
    settings = site.settings.model_dump(mode="json", include=set(kind.request.model_fields))
    if not _takes_horizon(site, kind, request):
        settings.pop("horizon", None)
    merged = {**settings, **request}
    if "suppliers" in merged:
        merged["suppliers"] = merged_suppliers(settings["suppliers"], request.get("suppliers", ()))
    return merged


def _takes_horizon(site: Site, kind: Kind, request: Json) -> bool:
    """The site's horizon counts in its own periods, and demand given outright has its own length."""
    frequency = site.settings.frequency
    in_own_periods = request.get("frequency", frequency) == frequency
    return kind.name in ("plans", "evaluations", "forecasts") and in_own_periods and not request.get("demand")


def _inline_start(request: Json) -> str | None:
    """Demand written into the request sets the start, also where the terms come from a site."""
    if request.get("demand"):
        return str(min(each["start"] for each in request["demand"]))
    if not request.get("series"):
        return None
    series = [Series(**each) for each in request["series"]]
    panel = panel_of(series, request.get("series_frequency") or request["frequency"])
    return panel.summed_to(request["frequency"]).timeline.end.isoformat()


def _sales_query(kind: Kind, request: Json, today: date, guessed: list[str]) -> SalesQuery:
    is_inline = request.get("series") or request.get("demand")
    only = set(request.get("only") or ())
    related = {each.get(name) for each in request.get("lineage", ()) for name in ("product", "replaces")}
    draws_on_others = (
        request.get("demand_covariates") or request.get("conversions") or only & {*related, *guessed}
    )
    needs_all = is_inline or draws_on_others or not only
    return SalesQuery(
        frequency=request["frequency"],
        start=date.fromisoformat(request["start"][:10]) if request["start"] else None,
        today=today,
        looks_ahead=kind.looks_ahead,
        closed_dates=[date.fromisoformat(day[:10]) for day in request["closed_dates"]],
        products=None if needs_all else only,
        conversions=_conversions(request),
    )


def _conversions(request: Json) -> list[Conversion]:
    return [Conversion(**each) for each in request.get("conversions", ())]


def _with_lineage(kind: Kind, request: Json, terms: dict[str, Json]) -> Json:
    """The stored `like` and `replaces`, under what the request says of the same products."""
    if request.get("demand") or "lineage" not in kind.request.model_fields:
        return request
    stored = ({"product": code, **own} for code, own in terms.items())
    merged: dict[str, Json] = defaultdict(dict)
    for each in (*stored, *request.get("lineage", ()), *request.get("products", ())):
        merged[each["product"]] |= {name: each[name] for name in ("like", "replaces") if name in each}
    lineage = [{"product": code, **own} for code, own in merged.items() if any(own.values())]
    return {**request, "lineage": lineage}


def _without_dead_stock(request: Json, loaded: Loaded, sales: SiteSales) -> tuple[Json, Loaded]:
    """What lies unsold is judged to sell nothing, unless the buyer has a judgement of it for the future."""
    judgements, today = request.get("judgements", []), sales.start.isoformat()
    judged = {
        each.get("product")
        for each in judgements
        if each.get("amount") and (each.get("end") or today) >= today
    }
    wanted = set(request.get("only") or sales.unsold_since) - judged
    dead = {code: since for code, since in sales.unsold_since.items() if code in wanted}
    if not dead:
        return request, loaded
    notices = [
        Notice(
            code="not_selling",
            product=code,
            detail=f"It has been in stock since {since} and has sold nothing, so it is forecast as 0 and not "
            "reordered. Check that it is really on the shelf, and post a new count if it is not.",
        )
        for code, since in dead.items()
    ]
    zeros = [{"name": "not selling", "product": code, "start": today, "percent": -100} for code in dead]
    return {**request, "judgements": [*judgements, *zeros]}, replace(
        loaded, warnings=(*loaded.warnings, *notices)
    )


def _with_explanations(connection: Connection, site: Site, kind: Kind, request: Json) -> Json:
    """Stored covariates and judgements, less those that the request restates by name and product."""
    if request.get("demand"):
        return request
    merged = dict(request)
    readers = {
        "covariates": lambda: read_covariates(connection, site),
        "judgements": lambda: list(read_judgements(connection, site).values()),
    }
    for name in readers.keys() & kind.request.model_fields.keys():
        own = request.get(name, [])
        restated = {(each["name"], each.get("product")) for each in own if each.get("name")}
        kept = [each for each in readers[name]() if (each.get("name"), each.get("product")) not in restated]
        merged[name] = [*own, *kept]
    return merged


def _with_stock(
    connection: Connection,
    site: Site,
    inputs: Inputs,
    sales: SiteSales | None,
    choosers: list[type[SupportsTerms]],
) -> Inputs:
    start = date.fromisoformat(inputs.request["start"][:10])
    first_day = _first_day(inputs.request, sales)
    stock = load_stock(connection, site, start, sales, inputs.request, choosers, with_ages=first_day == start)
    only = inputs.request.get("only")
    wanted = set(only or (each["product"] for each in stock.products))
    uncounted = [code for code in stock.uncounted if code in wanted]
    if uncounted and not wanted.difference(uncounted):
        detail = f"No product has a stock count. Post `on_hand` to /v1/sites/{site.name}/products."
        raise InvalidInput(detail, "/site")
    notices = stock_notices(stock, only, start)
    notices += [
        Notice(code="no_stock_count", product=code, detail="It is left out until its `on_hand` is posted.")
        for code in uncounted
    ]
    products, fallbacks = with_holding_costs(stock.products, site.settings.frequency)
    request, notices = {**inputs.request, "products": products}, [*notices, *fallbacks]
    if uncounted:
        sold = sales.daily.products if sales else ()
        everything = only or [*(each["product"] for each in stock.products), *sold]
        left_out = set(uncounted)
        request["only"] = [code for code in dict.fromkeys(everything) if code not in left_out]
    request, told = with_learned(request, learn_at(connection, site, request, first_day), choosers)
    request, notices = with_receipts_as_stock(request, stock.just_received), [*notices, *told]
    loaded = replace(
        inputs.loaded,
        unseen_from=stock.unseen_from,
        settled=ordered_as_planned(connection, site, start),
        warnings=(*inputs.loaded.warnings, *notices),
    )
    return Inputs(request, loaded, site)
