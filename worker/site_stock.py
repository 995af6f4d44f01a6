"""A site's products as a request would state them, with counted stock rolled forward to the start."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np
from sqlalchemy import Connection

from domain.demand.totals import Conversion, Recipe, applicable, stock_recipes
from domain.schema import Notice
from models.open_orders import list_open_orders, receipts_since
from models.products import read_terms
from models.sites import Site
from worker.site_sales import SiteSales

RECENT_DAYS = 28


@dataclass
class SiteStock:
    products: list[dict[str, Any]] = field(default_factory=list)
    uncounted: list[str] = field(default_factory=list)
    unseen_from: dict[str, date] = field(default_factory=dict)
    warnings: list[Notice] = field(default_factory=list)


def load_stock(
    connection: Connection, site: Site, start: date, sales: SiteSales | None, request: dict[str, Any]
) -> SiteStock:
    """The request's own `products` win over the stored ones field by field."""
    stored = read_terms(connection, site)
    overrides = {each["product"]: _without_null_stock(each) for each in request.get("products", ())}
    counted = {
        code: date.fromisoformat(t["on_hand_date"]) for code, t in stored.items() if "on_hand_date" in t
    }
    incoming, received = _deliveries(connection, site, start, counted)
    sold = dict.fromkeys(sales.daily.products if sales else ())
    conversions = applicable([Conversion(**each) for each in request.get("conversions", ())], sold)
    recipes = stock_recipes(list(sold), conversions)
    stock = SiteStock()
    # The request's products come first, so that pointers in errors match what the user sent.
    for code in dict.fromkeys([*overrides, *stored]):
        kept = {
            name: value
            for name, value in stored.get(code, {}).items()
            if name not in ("on_hand_date", "groups")
        }
        terms = {"product": code, **kept, "open_orders": incoming[code], **overrides.get(code, {})}
        stock.products.append(terms)
        if "on_hand" in overrides.get(code, {}):
            continue
        if code not in counted:
            if code in stored:
                stock.uncounted.append(code)
        elif counted[code] < start:
            moves = _Moves(counted[code], start, received[code], sales, recipes.get(code, {}))
            _roll(stock, terms, moves)
    return stock


def _without_null_stock(terms: dict[str, Any]) -> dict[str, Any]:
    """Null resets a term, but read as no stock it would order everything again."""
    return {
        name: value
        for name, value in terms.items()
        if value is not None or name not in ("on_hand", "open_orders")
    }


def _deliveries(
    connection: Connection, site: Site, start: date, counted: dict[str, date]
) -> tuple[dict[str, list[dict[str, Any]]], dict[str, list[tuple[date, float]]]]:
    """What arrives from the start on, and what came in between each count and the start."""
    incoming, received = defaultdict(list), defaultdict(list)
    for order in list_open_orders(connection, site, None, ("", ""), None):
        incoming[order.product].append(order.model_dump(mode="json", exclude={"reference", "product"}))
    for code, day, quantity, ordered in receipts_since(connection, site, min([start, *counted.values()])):
        if day < counted.get(code, start):
            continue
        if day < start:
            received[code].append((day, quantity))
        else:
            placed = ordered and ordered.isoformat()
            incoming[code].append(
                {"arrival_date": day.isoformat(), "quantity": quantity, "order_date": placed}
            )
    return incoming, received


@dataclass(frozen=True)
class _Moves:
    counted: date
    start: date
    received: list[tuple[date, float]]
    sales: SiteSales | None
    recipe: Recipe

    def by_day(self) -> np.ndarray:
        """Receipts less sales on each day from the count to the start."""
        moves = np.zeros((self.start - self.counted).days)
        for day, quantity in self.received:
            moves[(day - self.counted).days] += quantity
        if self.sales and self.recipe:
            reporting = self.sales.daily.reporting
            quantities = self.sales.daily.quantities[list(self.recipe), : reporting.days_reported]
            sold = np.array(list(self.recipe.values())) @ np.nan_to_num(quantities)
            gaps = self.sales.unknown_days[: len(sold)]
            if self.sales.summed:
                periods = self.sales.panel.timeline
                first = (reporting.timeline.start - periods.start).days
                period = np.searchsorted(periods.day_offsets, first + np.arange(len(sold)), "right")
                sold = np.bincount(period, sold)[period] / np.bincount(period)[period]
                gaps = np.bincount(period, gaps)[period] > 0
            if gaps.any():
                sold[gaps] = sold[~gaps][-RECENT_DAYS:].mean()
            days = reporting.timeline.index_of(self.counted) + np.arange(len(moves))
            inside = (days >= 0) & (days < len(sold))
            moves[inside] -= sold[days[inside]]
        return moves


def _roll(stock: SiteStock, terms: dict[str, Any], moves: _Moves) -> None:
    levels = np.cumsum([terms["on_hand"], *moves.by_day()])
    # A shelf cannot go below empty, so a later delivery is not eaten by an earlier overdraft.
    # Sums do not say on which day stock was lowest.
    seen = levels[[0, -1]] if moves.sales and moves.sales.summed else levels
    overdraft = min(float(seen.min()), 0)
    terms["on_hand"] = round(float(levels[-1]) - overdraft, 9)
    if overdraft < -1e-9:
        detail = (
            f"The count of {moves.counted} less the sales since comes to {overdraft:g}, which counts as 0. "
            "Count it again, or post the missing receipts."
        )
        stock.warnings.append(Notice(code="negative_stock", product=terms["product"], detail=detail))
    if moves.sales:
        reporting = moves.sales.daily.reporting
        unseen = max(moves.counted, reporting.timeline.date_at(reporting.days_reported))
        if unseen < moves.start:
            stock.unseen_from[terms["product"]] = unseen
