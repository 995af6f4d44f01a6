"""Booked sales at a site."""

import pytest

from tests.api.test_ordering import accept, day, due_today, plan, shop, warned
from tests.support.client import TERMS


def booked(quantity=200, due=2, **more):
    return {"reference": "SO-1", "product": "tea", "date": day(due), "quantity": quantity, **more}


def used(service, made, product="tea"):
    terms = service.get(f"/v1/plans/{made['id']}/inputs")["products"]
    return next(each.get("customer_orders") for each in terms if each["product"] == product)


def test_a_line_is_rescheduled_closed_or_replaced(service):
    assert service.store("customer-orders", [booked(), booked(reference="SO-2")]) == (2, 0, 0)
    assert service.store("customer-orders", [booked(due=4), booked(reference="SO-2")]) == (0, 1, 0)
    first = service.get("/v1/sites/shop/customer-orders", limit=1)
    assert first["items"] == [booked(due=4)]
    assert service.stored("customer-orders", cursor=first["next"]) == [booked(reference="SO-2")]
    assert service.store("customer-orders", [booked(0), booked(0, reference="SO-9")]) == (0, 0, 1)
    assert service.store("customer-orders", [booked(reference=None)], mode="replace") == (1, 0, 1)
    twice = service.http.post("/v1/sites/shop/customer-orders", json={"items": [booked(), booked()]})
    assert twice.json()["errors"][0]["pointer"] == "/items/1/reference"
    assert service.stored("customer-orders") == [booked(reference=f"due {day(2)}")]
    assert service.ok("DELETE", "/v1/sites/shop")["removed"] == 1


def test_a_plan_buys_for_what_is_booked_and_a_request_can_replace_it(service):
    shop(service, lead_time=2, on_hand=20)
    service.store("customer-orders", [booked(150), booked(50, reference="SO-2"), booked(product="ink")])
    made = plan(service)
    assert used(service, made) == [{"date": day(2), "quantity": 200}]
    assert due_today(made)["tea"] - due_today(made)["jam"] == pytest.approx(190, abs=3)
    assert warned(made, "no_terms") == {"ink"}
    ordered = due_today(plan(service, products=[{"product": "tea", "customer_orders": []}]))
    assert ordered["tea"] == ordered["jam"]


def test_booked_sales_count_in_stocked_units_and_make_an_earlier_plan_stale(service):
    shop(service, site={"conversions": [{"product": "tea", "factor": 0.5, "stocked_as": "cups"}]})
    service.store("products", [{"product": "cups", **TERMS, "on_hand": 0}])
    before = plan(service, only=["cups"])
    service.store("customer-orders", [booked()])
    assert accept(service, before).status_code == 409
    after = plan(service, only=["cups"])
    assert used(service, after, "cups") == [{"date": day(2), "quantity": 100}]
    service.store("customer-orders", [booked()], mode="replace")
    assert accept(service, after).status_code == 200


def test_a_file_gives_what_is_still_to_ship(service):
    text = (
        "Sales order,Order date,Customer,SKU,Ship date,Qty ordered,Qty shipped,Status\n"
        "SO-1,2025-03-01,Inn,007,2025-03-20,40,15,Open\n"
        "SO-2,2025-03-02,Bar,007,2025-03-21,30,0,Shipped\n"
        "SO-3,2025-03-02,Bar,jam,2025-03-22,20,0,Cancelled\n"
    )
    answer = service.http.post("/v1/sites/shop/customer-orders/import", content=text).json()
    assert (answer["added"], answer["warnings"]) == (1, [])
    assert service.stored("customer-orders") == [booked(25, product="007", date="2025-03-20")]
    assert service.stored("open-orders") == []
