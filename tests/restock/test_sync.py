"""The half of a connector that knows no ERP. `make test-tryton` tests the whole against a real one."""

from datetime import UTC, datetime, timedelta

import httpx
import pytest

from restock.connectors import sync as syncing
from restock.connectors.sync import Site, SyncError, UnknownSupplier, sync
from tests.support.client import sales_of

TODAY = datetime.now(UTC).date()


class OneProductErp:
    today = TODAY

    def __init__(self, while_drafting=lambda: None):
        self.while_drafting, self.drafted = while_drafting, []

    def settings(self):
        return {"currency": "EUR"}

    def products(self):
        return [{"product": "tea", "unit_cost": 2, "lead_time": 8, "on_hand": 3, "supplier": "Mill"}]

    def sales(self, first, last):
        return []

    def open_purchases(self):
        return []

    def create_purchase(self, reference, lines):
        self.while_drafting()
        self.drafted.append(reference)
        return True


def order(reference):
    return {"reference": reference, "product": "tea", "arrival_date": str(TODAY), "quantity": 5}


def test_terms_are_put_in_the_sites_periods_and_the_buyers_own_are_kept(service):
    mill = {"name": "Mill", "order_days": ["monday"]}
    before = service.ok(
        "PUT", "/v1/sites/shop", {"frequency": "week", "currency": "CHF", "suppliers": [mill]}
    )
    service.store("products", [{"product": "tea", "min_order": 6}])
    sync(OneProductErp(), Site(service.http, "shop"), days=40, holding_rate=0.365)
    (tea,) = service.stored("products")
    assert (tea["lead_time"], tea["holding_rate"], tea["min_order"]) == (2, 0.365, 6)
    assert service.get("/v1/sites/shop").items() <= before.items()


def test_an_order_accepted_during_a_run_is_kept_for_the_next(service):
    service.store("open-orders", [order("RS-1"), order("left over")])
    erp = OneProductErp(lambda: service.store("open-orders", [order("RS-2")]))
    sync(erp, Site(service.http, "shop"), days=1, holding_rate=None)
    assert (erp.drafted, [each["reference"] for each in service.stored("open-orders")]) == (
        ["RS-1"],
        ["RS-2"],
    )


def test_an_order_is_drafted_to_its_own_supplier_and_stays_if_the_erp_lacks_that_one(service):
    erp, drafted = OneProductErp(), {}

    def create_purchase(reference, lines):
        if lines[0]["supplier"] == "Nobody":
            raise UnknownSupplier("no such party")
        return bool(drafted.setdefault(reference, lines[0]["supplier"]))

    erp.create_purchase = create_purchase
    named = [order("RS-2") | {"supplier": "Farm"}, order("RS-3") | {"supplier": "Nobody"}]
    service.store("open-orders", [order("RS-1"), *named])
    report = sync(erp, Site(service.http, "shop"), days=1, holding_rate=None)
    assert drafted == {"RS-1": "Mill", "RS-2": "Farm"}
    assert report.warnings == ["RS-3 is not drafted: no such party"]
    assert [each["reference"] for each in service.stored("open-orders")] == ["RS-3"]


def test_products_with_no_price_or_no_cost_leave_the_others_their_plan(service):
    erp = OneProductErp()
    terms = {
        "tea": {"price": 5, "unit_cost": 2},
        "string": {"unit_cost": 1},
        "gift": {"price": 0},
        "bag": {"price": 1},
    }
    erp.products = lambda: [{"product": code, "on_hand": 0, **own} for code, own in terms.items()]
    erp.sales = lambda start, end: [row for code in terms for row in sales_of(code, start, [7] * 20)]
    sync(erp, Site(service.http, "shop"), days=20, holding_rate=0.25)
    plan = service.run("plans", {"site": "shop", "model": "seasonal_naive"})
    assert {each["product"] for each in plan["orders"]} == {"tea", "bag"}
    unrewarded = {each["product"] for each in plan["warnings"] if each["code"] == "nothing_rewards_stock"}
    assert unrewarded == {"string", "gift"}


def test_a_product_that_left_the_erp_keeps_its_sales(service):
    """Its successor may continue them."""
    first, erp = TODAY - timedelta(40), OneProductErp()
    sold = sales_of("tea", first, [7] * 40)
    erp.sales = lambda start, end: [row for row in sold if str(start) <= row["date"] <= str(end)]
    service.store("products", [{"product": "old tea", "on_hand": 2}, {"product": "tea", "price": 5}])
    service.store("sales", [*sales_of("old tea", first, range(1, 41)), *sales_of("tea", first, [99])])
    before, site = service.stored("sales", product="old tea"), Site(service.http, "shop")
    assert [sync(erp, site, days=40, holding_rate=None).sales for _ in range(2)] == [40, 0]
    assert service.stored("sales", product="old tea") == before
    plan = service.run("plans", {"site": "shop", "horizon": 14, "model": "seasonal_naive"})
    assert [each["product"] for each in plan["products"]] == ["tea"]


def test_a_busy_service_is_asked_again_and_a_refusal_is_not(monkeypatch):
    monkeypatch.setattr(syncing.time, "sleep", lambda seconds: None)
    statuses = [503, 429, 200, 403, 200]
    transport = httpx.MockTransport(lambda request: httpx.Response(statuses.pop(0), json={"name": "shop"}))
    site = Site(httpx.Client(base_url="http://localhost", transport=transport), "shop")
    assert site.call("GET") == {"name": "shop"}
    with pytest.raises(SyncError, match="403"):
        site.call("GET")
