"""Editing and accepting the drafts of a site's current plan."""

import pytest

from tests.api.workspace.shop import SITE, day, drafts_by_supplier, edit, on_order, plan, stock_shop


def due(made):
    return {o["product"]: o["quantity"] for o in made["orders"] if o["order_date"] == made["start"]}


def test_an_edit_changes_the_value_and_the_truck_and_orders_nothing(service):
    service.ok("PUT", SITE, {"suppliers": [{"name": "Leaf", "vehicle": {"capacity": 200, "cost": 3}}]})
    stock_shop(service, pack_size=6)
    planned = due(plan(service))
    leaf = drafts_by_supplier(service)["Leaf"]
    answer = edit(service, leaf["reference"], tea=250).json()
    (line,), (truck,) = answer["lines"], answer["trucks"]
    assert answer["items"][1]["value"] == 2 * (250 + planned["mate"])
    assert (truck["vehicles"], truck["planned_vehicles"]) == (2, 1)
    assert truck["filled"] == {"capacity": pytest.approx((250 + planned["mate"]) / 200)}
    assert line["breaches"] == ["It comes in packs of 6."]
    assert answer["items"][1]["profit_change"] == line["edit_cost"]["profit_change"] < 0
    assert on_order(service) == {}
    edit(service, leaf["reference"], tea=planned["tea"])
    assert drafts_by_supplier(service)["Leaf"] == leaf


def test_suppliers_are_accepted_one_at_a_time_and_never_twice(service):
    stock_shop(service)
    made = plan(service)
    accept, drafts = f"/v1/plans/{made['id']}/accept", drafts_by_supplier(service)
    edit(service, drafts["Leaf"]["reference"], tea=7)
    only_leaf = {"references": [drafts["Leaf"]["reference"]], "drafts": True}
    answers = [service.ok("POST", accept, only_leaf) for _ in range(2)]
    assert [(each["added"], each["complete"]) for each in answers] == [(2, False), (0, False)]
    assert on_order(service) == {"tea": 7, "mate": due(made)["mate"]}
    assert edit(service, drafts["Leaf"]["reference"], tea=8).status_code == 409
    assert not service.get(f"{SITE}/overview")["outdated"]
    assert service.ok("POST", accept)["complete"]
    assert on_order(service) == {**due(made), "tea": 7}
    report = service.http.get(f"/v1/plans/{made['id']}/report", params={"product": "tea"})
    assert drafts["Leaf"]["reference"] in report.text


def test_an_order_that_was_accepted_empty_stays_empty(service):
    stock_shop(service)
    accept = f"/v1/plans/{plan(service)['id']}/accept"
    bean = drafts_by_supplier(service)["Bean"]["reference"]
    service.ok("POST", accept, {"references": [bean], "items": [{"product": "coffee", "quantity": 0}]})
    service.ok("POST", accept)
    assert set(on_order(service)) == {"tea", "mate"}
    assert drafts_by_supplier(service)["Bean"]["value"] == 0


def test_a_what_if_leaves_the_drafts_and_a_new_plan_keeps_the_edits_that_still_apply(service):
    stock_shop(service)
    first = plan(service)
    edit(service, drafts_by_supplier(service)["Leaf"]["reference"], tea=7, mate=9)
    plan(service, products=[{"product": "tea", "on_hand": 500}])
    assert service.get(f"{SITE}/drafts")["plan_id"] == first["id"]
    service.store("products", [{"product": "mate", "lead_time": 0}])
    assert service.get(f"{SITE}/overview")["outdated"]
    second = plan(service)
    lines = service.stored("drafts/lines", reference=drafts_by_supplier(service)["Leaf"]["reference"])
    assert {e["planned"]["product"]: e["quantity"] for e in lines} == {"tea": 7, "mate": due(second)["mate"]}
    assert service.http.post(f"/v1/plans/{first['id']}/accept", json={"drafts": True}).status_code == 409


def test_purchase_orders_follow_their_lines(service):
    stock_shop(service)
    line = {"reference": "PO/1", "order_date": day(-5), "quantity": 10}
    lines = [
        {**line, "product": "tea", "arrival_date": day(-2)},
        {**line, "product": "mate", "arrival_date": day(1)},
    ]
    service.store("open-orders", lines)
    service.store("open-orders", [{**lines[0], "product": "other"}], site="elsewhere")

    def listed():
        return [(e["supplier"], e["lines"], e["days_late"]) for e in service.stored("purchase-orders")]

    assert listed() == [("Leaf", 2, 2)]
    service.store("open-orders/receive", [{"reference": "PO/1", "product": "tea", "quantity": 12}])
    assert listed() == [("Leaf", 1, 0)]
    assert service.get(f"{SITE}/purchase-orders/lines", reference="PO/1")["value"] == 2 * (12 + 10)
    file = service.http.get(f"{SITE}/purchase-orders/export", params={"reference": "PO/1"})
    assert file.text.splitlines()[2] == f"PO/1,Leaf,{day(-5)},tea,Tea,{day(-2)},12,2,24"
    service.store("open-orders/receive", [{"reference": "PO/1"}])
    assert listed() == []


def test_a_product_with_two_sources_is_edited_and_ordered_by_supplier(service):
    stock_shop(service)
    sources = [
        {"supplier": "Far", "unit_cost": 1, "lead_time": 6, "pack_size": 10},
        {"supplier": "Near", "unit_cost": 3, "lead_time": 1},
    ]
    service.store("products", [{"product": "tea", "supplier": None, "sources": sources, "capacity": 900}])
    made = plan(service, method="auto")
    edits = [{"product": "tea", "supplier": s, "quantity": q} for s, q in (("Far", 25), ("Near", 17))]
    accepted = service.ok("POST", f"/v1/plans/{made['id']}/accept", {"items": edits})
    assert [each["detail"] for each in accepted["warnings"]] == [
        "The edit breaks `pack_size`. 25 is not a multiple of the `pack_size` of 10."
    ]
    placed = service.stored("open-orders", product="tea")
    assert {each["supplier"]: each["quantity"] for each in placed} == {"Far": 25, "Near": 17}
    values = [service.get(f"{SITE}/purchase-orders/lines", reference=e["reference"])["value"] for e in placed]
    assert sorted(values) == [25, 51]
