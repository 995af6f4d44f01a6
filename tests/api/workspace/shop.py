"""A small shop whose sales end yesterday."""

from datetime import UTC, datetime, timedelta

from tests.support.client import WEEK, sales_of

SITE = "/v1/sites/shop"
TERMS = {"price": 5, "unit_cost": 2, "holding_cost": 0.05, "lead_time": 1, "on_hand": 5}
SUPPLIERS = {"tea": "Leaf", "mate": "Leaf", "coffee": "Bean"}
QUICK = {"model": "seasonal_naive", "method": "order_up_to", "paths": 50}


def day(offset=0):
    return str(datetime.now(UTC).date() + timedelta(offset))


def stock_shop(service, **terms):
    service.store("sales", [row for code in SUPPLIERS for row in sales_of(code, day(-35), WEEK * 5)])
    products = [
        {"product": c, "name": c.title(), "supplier": s, **TERMS, **terms} for c, s in SUPPLIERS.items()
    ]
    service.store("products", products)


def plan(service, **request):
    return service.run("plans", {"site": "shop", **QUICK, **request})


def drafts_by_supplier(service):
    return {each["supplier"]: each for each in service.get(f"{SITE}/drafts")["items"]}


def edit(service, reference, **quantities):
    items = [
        {"reference": reference, "product": code, "quantity": units} for code, units in quantities.items()
    ]
    return service.http.post(f"{SITE}/drafts/lines", json={"items": items})


def on_order(service):
    return {each["product"]: each["quantity"] for each in service.stored("open-orders")}
