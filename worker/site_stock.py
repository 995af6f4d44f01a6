"""A site's products as a request would state them, with counted stock rolled to the start."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any

import numpy as np
from sqlalchemy import Connection

from domain.demand.periods import Timeline
from domain.demand.totals import Conversion, applicable, stock_recipes
from domain.schema import Notice
from models.open_orders import list_open_orders, receipts_since
from models.products import read_terms
from models.sites import Site
from models.term_layers import DefaultTerms, overlaid
from worker.site_bookings import load_bookings
from worker.site_sales import SiteSales
from worker.stock_roll import Level, Usage, roll_back, roll_forward

Json = dict[str, Any]
_OF_THE_COUNT = ("on_hand", "backlog")


@dataclass
class SiteStock:
    products: list[Json] = field(default_factory=list)
    uncounted: list[str] = field(default_factory=list)
    unseen_from: dict[str, date] = field(default_factory=dict)
    rolled_back: list[str] = field(default_factory=list)
    unplanned: list[str] = field(default_factory=list)
    """Products that are known only from customer orders."""
    warnings: list[Notice] = field(default_factory=list)


@dataclass(frozen=True)
class _Receipt:
    day: date
    quantity: float
    ordered: date | None

    def as_open_order(self) -> Json:
        placed = self.ordered and self.ordered.isoformat()
        return {"arrival_date": self.day.isoformat(), "quantity": self.quantity, "order_date": placed}


def load_stock(
    connection: Connection, site: Site, start: date, sales: SiteSales | None, request: Json
) -> SiteStock:
    """The request's own `products` win over the stored ones field by field, and those over the defaults."""
    stored = read_terms(connection, site)
    overrides = {each["product"]: _without_null_stock(each) for each in request.get("products", ())}
    counted = {
        code: date.fromisoformat(t["on_hand_date"]) for code, t in stored.items() if "on_hand_date" in t
    }
    on_order, receipts = _deliveries(connection, site, min([start, *counted.values()]))
    sold = dict.fromkeys(sales.daily.products if sales else ())
    conversions = applicable([Conversion(**each) for each in request.get("conversions", ())], sold)
    recipes = stock_recipes(list(sold), conversions)
    booked = load_bookings(connection, site, conversions)
    defaults = DefaultTerms(site.settings.product_defaults, request.get("suppliers", ()))
    stock = SiteStock(unplanned=sorted(booked.keys() - {*stored, *overrides, *recipes}))
    second_period = Timeline(site.settings.frequency, start, 1).end
    # The request's products come first, so that pointers in errors match what the user sent.
    for code in dict.fromkeys([*overrides, *stored]):
        own, day = overrides.get(code, {}), counted.get(code, start)
        kept = {
            n: value
            for n, value in stored.get(code, {}).items()
            if n not in ("on_hand_date", "lots_date", "groups")
        }
        terms = defaults.under(overlaid({"product": code, **kept, **booked.get(code, {})}, own))
        count, usage = _level(kept), Usage(sales, recipes.get(code, {}))
        arrives_from = max(day, start)
        if code not in counted:
            if code in stored and "on_hand" not in own:
                stock.uncounted.append(code)
        elif day < start:
            level = _forward(count, usage, receipts[code], day, start, terms.get("unmet") == "backorder")
            terms |= _stock_terms(level, kept, own)
            if "on_hand" not in own:
                _note_doubts(stock, code, level, sales, day, start)
        elif start < day <= second_period and "on_hand" not in own:
            level, arrives_from = _back(count, usage, receipts[code], day, start)
            terms |= _stock_terms(level, kept, own)
            stock.rolled_back.append(code)
        if float(own.get("on_hand", 0)) < 0 and "backlog" not in own:
            terms.pop("backlog", None)  # Both say what is owed.
        received = [each.as_open_order() for each in receipts[code] if each.day >= arrives_from]
        stock.products.append({**terms, "open_orders": own.get("open_orders", on_order[code] + received)})
    return stock


def _without_null_stock(terms: Json) -> Json:
    """Null resets a term, but read as no stock it would order everything again."""
    return {
        name: value
        for name, value in terms.items()
        if value is not None or name not in ("on_hand", "open_orders")
    }


def _deliveries(
    connection: Connection, site: Site, since: date
) -> tuple[dict[str, list[Json]], dict[str, list[_Receipt]]]:
    """Each product's open orders, and its receipts."""
    on_order, receipts = defaultdict(list), defaultdict(list)
    for order in list_open_orders(connection, site, None, ("", ""), None):
        on_order[order.product].append(order.model_dump(mode="json", exclude={"product", "promised_date"}))
    for code, day, quantity, ordered, *_ in receipts_since(connection, site, since):
        receipts[code].append(_Receipt(day, quantity, ordered))
    return on_order, receipts


def _level(terms: Json) -> Level:
    return Level(terms.get("on_hand", 0), terms.get("backlog", 0))


def _stock_terms(level: Level, kept: Json, own: Json) -> Json:
    return {name: getattr(level, name) for name in _OF_THE_COUNT if name in kept and name not in own}


def _forward(
    count: Level, usage: Usage, receipts: list[_Receipt], counted: date, start: date, backorder: bool
) -> Level:
    received = np.zeros((start - counted).days)
    for receipt in receipts:
        if counted <= receipt.day < start:
            received[(receipt.day - counted).days] += receipt.quantity
    by_day = not (usage.sales and usage.sales.summed)
    return roll_forward(count, received, usage.by_day(counted, start), backorder, by_day)


def _back(
    count: Level, usage: Usage, receipts: list[_Receipt], counted: date, start: date
) -> tuple[Level, date]:
    """The stock at the start, and the day from which receipts are not part of it."""
    sold = float(usage.by_day(start, counted, estimate_unreported=True).sum())
    received = sum(each.quantity for each in receipts if start <= each.day < counted)
    if received > count.on_hand + sold:
        # Some of what came is gone unsold, so only the count can say how much is left.
        return roll_back(count, 0, sold), counted
    return roll_back(count, received, sold), start


def _note_doubts(
    stock: SiteStock, code: str, level: Level, sales: SiteSales | None, counted: date, start: date
) -> None:
    if level.overdraft:
        detail = (
            f"The count of {counted} less the sales since comes to {-level.overdraft:g}, which counts as 0. "
            "Count it again, or post the missing receipts."
        )
        stock.warnings.append(Notice(code="negative_stock", product=code, detail=detail))
    if sales and (unseen := max(counted, sales.daily.reporting.last_day + timedelta(1))) < start:
        stock.unseen_from[code] = unseen


def stock_notices(stock: SiteStock, only: list[str] | None, start: date) -> list[Notice]:
    wanted = set(only or (each["product"] for each in stock.products))
    notices = [notice for notice in stock.warnings if notice.product in wanted]
    notices += [
        Notice(
            code="no_terms", product=code, detail="Customers have ordered it, and it has no terms or sales."
        )
        for code in ([] if only else stock.unplanned)
    ]
    if not wanted.isdisjoint(stock.rolled_back):
        detail = (
            f"Stock that was counted after {start} is shown as it stood on that day: the sales in between "
            "are added, at the recent mean for days not yet posted, and the receipts count as on order."
        )
        notices.append(Notice(code="count_rolled_back", detail=detail))
    return notices
