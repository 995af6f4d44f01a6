"""A site's products as a request would state them, with counted stock rolled to the start."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any

import numpy as np
from sqlalchemy import Connection

from domain.demand.periods import Timeline
from domain.demand.totals import Conversion, applicable, stock_recipes
from domain.inventory.support import SupportsTerms
from domain.schema import Notice
from models.open_orders import list_open_orders, receipts_since
from models.products import read_terms
from models.sites import Site
from models.term_layers import DefaultTerms, restated
from models.waste import waste_since
from worker.optional_terms import without_unsupported
from worker.site_bookings import load_bookings
from worker.site_lots import Perishable, add_lots
from worker.site_sales import SiteSales
from worker.stock_roll import Level, Usage, roll_back, roll_forward

Json = dict[str, Any]
_OF_THE_COUNT = ("on_hand", "backlog")
_NOT_TERMS = ("on_hand_date", "lots", "lots_date", "optional_terms", "groups")


@dataclass
class SiteStock:
    products: list[Json] = field(default_factory=list)
    uncounted: list[str] = field(default_factory=list)
    unseen_from: dict[str, date] = field(default_factory=dict)
    rolled_back: list[str] = field(default_factory=list)
    just_received: dict[str, list[Json]] = field(default_factory=dict)
    """Those of each product's `open_orders` that are receipts of the first period, ordered before it."""
    ages_assumed: list[str] = field(default_factory=list)
    unplanned: list[str] = field(default_factory=list)
    """Products that are known only from customer orders."""
    warnings: list[Notice] = field(default_factory=list)


@dataclass(frozen=True)
class _Receipt:
    day: date
    quantity: float
    ordered: date | None
    supplier: str | None

    def as_open_order(self) -> Json:
        placed = self.ordered and self.ordered.isoformat()
        order = {"arrival_date": self.day.isoformat(), "quantity": self.quantity, "order_date": placed}
        return order | ({"supplier": self.supplier} if self.supplier else {})


def load_stock(
    connection: Connection,
    site: Site,
    start: date,
    sales: SiteSales | None,
    request: Json,
    choosers: Sequence[type[SupportsTerms]],
    with_ages: bool,
) -> SiteStock:
    """The request's own `products` win over the stored ones field by field, and those over the defaults.

    A replay of earlier periods goes without ages, which hold only for `start`.
    """
    stored, left_out = without_unsupported(read_terms(connection, site), request, choosers)
    overrides = {each["product"]: _own_terms(each) for each in request.get("products", ())}
    counted = {
        code: date.fromisoformat(t["on_hand_date"]) for code, t in stored.items() if "on_hand_date" in t
    }
    since = min([start, *counted.values()])
    (on_order, receipts), waste = _deliveries(connection, site, since), waste_since(connection, site, since)
    sold = dict.fromkeys(sales.daily.products if sales else ())
    conversions = applicable([Conversion(**each) for each in request.get("conversions", ())], sold)
    recipes = stock_recipes(list(sold), conversions)
    booked = load_bookings(connection, site, conversions)
    defaults = DefaultTerms(site.settings.product_defaults, request.get("suppliers", ()))
    stock = SiteStock(unplanned=sorted(booked.keys() - {*stored, *overrides, *recipes}), warnings=left_out)
    first_period, perishables = Timeline(site.settings.frequency, start, 1), []
    # While the first period is under way, what it has thrown away so far is no longer there to sell.
    gone_before = first_period.end if site.today() < first_period.end else start
    # The request's products come first, so that pointers in errors match what the user sent.
    for code in dict.fromkeys([*overrides, *stored]):
        own, day = overrides.get(code, {}), counted.get(code, start)
        kept = {name: value for name, value in stored.get(code, {}).items() if name not in _NOT_TERMS}
        terms = defaults.under(restated({"product": code, **kept, **booked.get(code, {})}, own))
        count, usage = _level(kept), Usage(sales, recipes.get(code, {}))
        arrives_from, own_waste = max(day, start), waste.get(code, {})
        is_rolled = code in counted and "on_hand" not in own and day <= first_period.end
        if code not in counted:
            if code in stored and "on_hand" not in own:
                stock.uncounted.append(code)
        elif day < start:
            backorder = terms.get("unmet") == "backorder"
            level = _forward(count, usage, receipts[code], own_waste, day, start, backorder)
            terms |= _stock_terms(level, kept, own)
            if is_rolled:
                _note_doubts(stock, code, level, sales, day, start)
        elif start < day and is_rolled:
            level, arrives_from = _back(count, usage, receipts[code], own_waste, day, start)
            terms |= _stock_terms(level, kept, own)
            stock.rolled_back.append(code)
        at_start = float(terms.get("on_hand", 0))
        thrown_away = min(_between(own_waste, start, gone_before), max(at_start, 0)) if is_rolled else 0
        if thrown_away:
            terms["on_hand"] = round(at_start - thrown_away, 9)
        if float(own.get("on_hand", 0)) < 0 and "backlog" not in own:
            terms.pop("backlog", None)  # Both say what is owed.
        received = [each.as_open_order() for each in receipts[code] if each.day >= arrives_from]
        terms["open_orders"] = own.get("open_orders", on_order[code] + received)
        stock.products.append(terms)
        if with_ages and "open_orders" not in own:
            stock.just_received[code] = [
                each
                for each in received
                if each["arrival_date"] < str(first_period.end) and (each["order_date"] or "") < str(start)
            ]
        perishes = terms.get("shelf_life") or stored.get(code, {}).get("lots")
        if perishes and code in stored and "lots" not in own and (is_rolled or "on_hand" in own):
            known = None if is_rolled and day <= start else at_start
            perishables.append(Perishable(terms, stored[code], usage, known, thrown_away))
    if with_ages:
        stock.ages_assumed = add_lots(connection, site, first_period, perishables)
    return stock


def _own_terms(terms: Json) -> Json:
    """Null resets a term, but read as no stock it would order everything again. Lots alone are a count."""
    own = {
        name: value
        for name, value in terms.items()
        if value is not None or name not in ("on_hand", "open_orders")
    }
    if own.get("lots") is not None and "on_hand" not in own:
        own["on_hand"] = sum(float(lot["quantity"]) for lot in own["lots"])
    return own


def _between(units: dict[date, float], first: date, end: date) -> float:
    return sum(quantity for day, quantity in units.items() if first <= day < end)


def _deliveries(
    connection: Connection, site: Site, since: date
) -> tuple[dict[str, list[Json]], dict[str, list[_Receipt]]]:
    """Each product's open orders, and its receipts."""
    on_order, receipts = defaultdict(list), defaultdict(list)
    for order in list_open_orders(connection, site, None, ("", ""), None):
        on_order[order.product].append(order.model_dump(mode="json", exclude={"product", "promised_date"}))
    for code, day, quantity, ordered, _, supplier, _ in receipts_since(connection, site, since):
        receipts[code].append(_Receipt(day, quantity, ordered, supplier))
    return on_order, receipts


def _level(terms: Json) -> Level:
    return Level(terms.get("on_hand", 0), terms.get("backlog", 0))


def _stock_terms(level: Level, kept: Json, own: Json) -> Json:
    return {name: getattr(level, name) for name in _OF_THE_COUNT if name in kept and name not in own}


def _forward(
    count: Level,
    usage: Usage,
    receipts: list[_Receipt],
    waste: dict[date, float],
    counted: date,
    start: date,
    backorder: bool,
) -> Level:
    received, gone = np.zeros((start - counted).days), usage.by_day(counted, start)
    for day, quantity in waste.items():
        if counted <= day < start:
            gone[(day - counted).days] += quantity
    for receipt in receipts:
        if counted <= receipt.day < start:
            received[(receipt.day - counted).days] += receipt.quantity
    by_day = not (usage.sales and usage.sales.summed)
    return roll_forward(count, received, gone, backorder, by_day)


def _back(
    count: Level, usage: Usage, receipts: list[_Receipt], waste: dict[date, float], counted: date, start: date
) -> tuple[Level, date]:
    """The stock at the start, and the day from which receipts are not part of it."""
    sold = float(usage.by_day(start, counted, estimate_unreported=True).sum()) + _between(
        waste, start, counted
    )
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
            f"The count of {counted} less the sales and waste since comes to {-level.overdraft:g}, which "
            "counts as 0. Count it again, or post the missing receipts."
        )
        stock.warnings.append(Notice(code="negative_stock", product=code, detail=detail))
    if sales and (unseen := max(counted, sales.daily.reporting.last_day + timedelta(1))) < start:
        stock.unseen_from[code] = unseen


def stock_notices(stock: SiteStock, only: list[str] | None, start: date) -> list[Notice]:
    wanted = set(only or (each["product"] for each in stock.products))
    notices = [notice for notice in stock.warnings if notice.product in wanted or not notice.product]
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
    if assumed := [code for code in stock.ages_assumed if code in wanted]:
        named = ", ".join(map(repr, assumed[:3])) + (f" and {len(assumed) - 3} more" if assumed[3:] else "")
        detail = (
            f"No receipt explains some of the stock of {named}, so it is taken to have been fresh when it "
            "was first counted. Post receipts or `lots` if it is older."
        )
        notices.append(Notice(code="ages_assumed", detail=detail))
    return notices
