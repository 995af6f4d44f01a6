"""Keeps one Restock site and one ERP warehouse in step. To connect another ERP, implement `Erp`.

Nothing is remembered between runs: each compares the two sides and sends what the ERP holds now.
"""

import math
import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any, Protocol
from urllib.parse import quote

import httpx

Json = dict[str, Any]

ACCEPTED_PREFIX = "RS-"
PERIOD_DAYS = {"day": 1, "week": 7, "month": 365 / 12}
DAYS_A_REQUEST = 31
ATTEMPTS = 5


class SyncError(Exception):
    """Its text says what to change."""


class UnknownSupplier(SyncError):
    """An order's supplier is not in the ERP."""


class Erp(Protocol):
    """One warehouse. Quantities and money are for each product's stock unit, in the company's currency."""

    today: date

    def settings(self) -> Json:
        """What it knows of the site's settings, such as `currency`."""

    def products(self) -> list[Json]:
        """The goods that can be bought, with `lead_time` in days and `on_hand` as at the start of today."""

    def sales(self, first: date, last: date) -> list[Json]:
        """What was shipped to customers on those days. A return is negative."""

    def open_purchases(self) -> list[Json]:
        """What was still to come at the start of today, as open orders."""

    def create_purchase(self, reference: str, lines: list[Json]) -> bool:
        """Draft a purchase of lines that have the same `supplier`. False if that has been done before.

        Raises `UnknownSupplier`.
        """


class Site:
    """A site's routes. All calls can be repeated, so they are when the service is busy or restarting."""

    def __init__(self, http: httpx.Client, name: str) -> None:
        self._http, self._path = http, f"/v1/sites/{quote(name, safe='')}"

    def call(self, method: str, part: str = "", body: Json | None = None, **params: Any) -> Json:
        for attempt in range(ATTEMPTS):
            time.sleep(2**attempt - 1)
            try:
                answer = self._http.request(method, self._path + part, json=body, params=params)
            except httpx.TransportError as error:
                failure = f"Restock does not answer: {error}"
                continue
            if answer.is_success:
                return dict(answer.json())
            failure = (
                f"Restock answered {answer.status_code} to {method} {self._path}{part}: {answer.text[:500]}"
            )
            if answer.status_code not in (429, 502, 503, 504):
                break
        raise SyncError(failure)

    def post(self, part: str, items: list[Json], **params: Any) -> int:
        """Returns how many rows it added, changed or removed."""
        changes = self.call("POST", part, {"items": items}, **params)
        return int(changes["added"] + changes["changed"] + changes["removed"])

    def listed(self, part: str, **params: Any) -> Iterator[Json]:
        page = self.call("GET", part, **params)
        yield from page["items"]
        while page["next"]:
            page = self.call("GET", part, cursor=page["next"], **params)
            yield from page["items"]


@dataclass
class Report:
    """How many rows a run changed, and what it could not do."""

    settings: int = 0
    products: int = 0
    sales: int = 0
    open_orders: int = 0
    draft_purchases: int = 0
    warnings: list[str] = field(default_factory=list)


def sync(erp: Erp, site: Site, days: int, holding_rate: float | None) -> Report:
    report, products = Report(), erp.products()
    site.post("/products", [])  # creates the site if it is new
    frequency = _send_settings(erp, site, products, report)
    _exchange_orders(erp, site, products, report)
    current = {each["product"] for each in products}
    retired = [each["product"] for each in site.listed("/products") if each["product"] not in current]
    terms = [_in_periods(each, frequency, holding_rate) for each in products]
    _send_products(erp, site, terms, retired, report)
    # Sales go last, because a schedule that waits for them then finds everything else in place.
    _send_sales(erp, site, days, retired, report)
    return report


def _send_settings(erp: Erp, site: Site, products: list[Json], report: Report) -> str:
    """Adds to what the buyer has set, and overwrites none of it. Returns the site's frequency."""
    stored = site.call("GET")
    names = {each["supplier"] for each in products if "supplier" in each}
    new = sorted(names - {each["name"] for each in stored["suppliers"]})
    wanted = stored | {name: value for name, value in erp.settings().items() if stored[name] is None}
    wanted["suppliers"] = [*stored["suppliers"], *({"name": name} for name in new)]
    if wanted != stored:
        report.settings = site.call("PUT", body=wanted)["changed"]
    return str(stored["frequency"])


def _exchange_orders(erp: Erp, site: Site, products: list[Json], report: Report) -> None:
    """Accepted orders become draft purchases, and the ERP's purchases then replace them at the site.

    Only orders that were listed here are closed. `mode=replace` would lose one that is accepted meanwhile.
    """
    suppliers = {each["product"]: each.get("supplier") for each in products}
    purchases, replaced = defaultdict(list), []
    for order in site.listed("/open-orders"):
        reference, product = order["reference"], order["product"]
        supplier = order.get("supplier") or suppliers.get(product)
        if not reference.startswith(ACCEPTED_PREFIX):
            replaced.append(order)
        elif product not in suppliers:
            report.warnings.append(f"{reference} is not drafted for {product!r}: the ERP cannot buy it.")
        elif not supplier:
            report.warnings.append(f"{reference} is not drafted for {product!r}: give it a supplier.")
        else:
            purchases[reference, supplier].append({**order, "supplier": supplier})
    for (reference, _), lines in purchases.items():
        try:
            report.draft_purchases += erp.create_purchase(reference, lines)
            replaced += lines
        except UnknownSupplier as error:
            report.warnings.append(f"{reference} is not drafted: {error}")
    orders = [*({**order, "quantity": 0} for order in replaced), *erp.open_purchases()]
    latest = {(order["reference"], order["product"]): order for order in orders}
    report.open_orders = site.post("/open-orders", list(latest.values()))


def _in_periods(product: Json, frequency: str, holding_rate: float | None) -> Json:
    terms, days = dict(product), PERIOD_DAYS[frequency]
    if "lead_time" in terms:
        terms["lead_time"] = math.ceil(terms["lead_time"] / days)
    if holding_rate is not None:
        terms["holding_rate"] = holding_rate
    return terms


def _send_products(erp: Erp, site: Site, products: list[Json], retired: list[str], report: Report) -> None:
    """A product that can no longer be bought loses its count, so that plans leave it out."""
    items = [{**each, "on_hand_date": str(erp.today)} for each in products]
    report.products = site.post("/products", items + [{"product": code, "on_hand": None} for code in retired])


def _send_sales(erp: Erp, site: Site, days: int, retired: list[str], report: Report) -> None:
    """Whole days up to yesterday. What the site holds from before the ERP's first sale in them is kept.

    So are the sales of retired products, which the ERP leaves out and a successor may continue.
    """
    first, yesterday, begun = erp.today - timedelta(days), erp.today - timedelta(1), False
    kept = [row for code in retired for row in site.listed("/sales", product=code, **{"from": str(first)})]
    while first <= yesterday:
        last = min(first + timedelta(DAYS_A_REQUEST - 1), yesterday)
        rows = erp.sales(first, last)
        if rows or begun:
            start, end = str(first if begun else min(row["date"] for row in rows)), str(last)
            sent = {row["product"] for row in rows}
            others = [row for row in kept if start <= row["date"] <= end and row["product"] not in sent]
            report.sales += site.post("/sales", rows + others, mode="replace", **{"from": start, "to": end})
            begun = True
        first = last + timedelta(1)
