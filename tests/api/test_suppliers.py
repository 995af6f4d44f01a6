"""What a site learns about its suppliers from its own receipts."""

import pytest

from tests.api.test_ordering import day, plan, shop, warned

STOCK = {"supplier": "Acme", "lead_time": 2, "on_hand": 30}


def deliver(service, delays, last_due=-10, products=("tea",), prefix="PO", **more):
    """Weekly orders of 50 with a lead time of 2 days. A delay of None leaves the order open."""
    orders, receipts = [], []
    for place, late in enumerate(delays):
        due, reference = last_due - 7 * (len(delays) - 1 - place), f"{prefix}{place}"
        line = {"reference": reference, "order_date": day(due - 2), "arrival_date": day(due), "quantity": 50}
        orders += [{**line, "product": product, **more} for product in products]
        receipts += [] if late is None else [{"reference": reference, "date": day(due + late)}]
    service.store("open-orders", orders)
    service.store("open-orders/receive", receipts)


def profile(service, name="Acme"):
    return next(each for each in service.stored("suppliers") if each["name"] == name)


def late_share(delays):
    return sum(each["probability"] for each in delays or () if each["periods"])


def inputs_of(service, kind="evaluations", **request):
    own = {"orders": []} if kind == "evaluations" and "replay" not in request else {}
    made = service.run(kind, {"site": "shop", "horizon": 7, "model": "seasonal_naive", **own, **request})
    return service.get(f"/v1/{kind}/{made['id']}/inputs"), made


def test_the_record_sets_promised_against_actual(service):
    shop(service, site={"suppliers": [{"name": "Acme", "min_value": 50}, {"name": "Idle"}]}, **STOCK)
    deliver(service, [0, 4, -1, 2], products=("tea", "jam"))
    acme = profile(service)
    assert (acme["products"], acme["terms"]["min_value"]) == (2, 50)
    assert acme["record"] == {
        **{"deliveries": 4, "overdue": 0, "promised_lead_days": 2, "actual_lead_days": 3.25},
        **{"on_time_share": 0.5, "mean_days_late": 3, "longest_days_late": 4},
        **{"short_share": 0, "delivered_share": 1},
    }
    assert late_share(acme["learned_delays"]) == pytest.approx(2 / 6, abs=0.01)
    assert profile(service, "Idle")["record"]["on_time_share"] is None
    first = service.get("/v1/sites/shop/suppliers", limit=1)
    assert service.stored("suppliers", cursor=first["next"])[0]["name"] == "Idle"


def test_lines_that_are_due_together_are_one_delivery_even_with_references_of_their_own(service):
    shop(service, **STOCK)
    for prefix in "ABCDE":
        deliver(service, [3], products=("tea", "jam"), prefix=prefix)
    assert late_share(profile(service)["learned_delays"]) == pytest.approx(1 / 3, abs=0.001)


def test_a_punctual_supplier_gets_no_delays_beside_a_late_one(service):
    shop(service, **STOCK)
    deliver(service, [0])
    deliver(service, [5] * 6, prefix="L", supplier="Slow")
    inputs, made = inputs_of(service)
    assert (inputs["suppliers"], warned(made, "learned_deliveries")) == ([], set())
    assert late_share(profile(service, "Slow")["learned_delays"]) > 0.7


def test_putting_an_order_off_keeps_its_promise_unless_that_is_posted_too(service):
    shop(service, **STOCK)
    line = {"reference": "PO", "quantity": 9, "arrival_date": day(-9)}
    service.store("open-orders", [{**line, "product": each} for each in ("tea", "jam")])
    moved = {**line, "arrival_date": day(-5)}
    asked = {**moved, "product": "jam", "promised_date": day(-5), "supplier": "Other"}
    service.store("open-orders", [{**moved, "product": "tea"}, asked])
    assert [each["promised_date"] for each in service.stored("open-orders")] == [None, day(-9)]
    service.store("open-orders/receive", [{"reference": "PO", "date": day(-5)}])
    assert [each["record"]["longest_days_late"] for each in service.stored("suppliers")] == [4, 0]


def test_a_delivery_on_the_suppliers_next_delivery_day_is_on_time(service):
    shop(service, site={"suppliers": [{"name": "acme", "closed_dates": [day(-10), day(-9)]}]}, **STOCK)
    deliver(service, [2])
    assert profile(service, "acme")["record"]["on_time_share"] == 1


def test_a_product_that_changes_supplier_leaves_its_record_behind(service):
    shop(service, **STOCK)
    deliver(service, [3, 3])
    service.store("products", [{"product": "tea", "supplier": "New"}])
    assert [profile(service, name)["record"]["deliveries"] for name in ("Acme", "New")] == [2, 0]


def test_a_line_closed_after_a_part_came_is_short_and_a_cancelled_one_is_not(service):
    shop(service, **STOCK)
    deliver(service, [None], products=("tea", "jam"))
    deliver(service, [None], last_due=-3, prefix="cancelled")
    receipt = {"reference": "PO0", "date": day(-10)}
    service.store(
        "open-orders/receive", [{**receipt, "product": "tea", "quantity": 30}, {**receipt, "product": "jam"}]
    )
    service.store("open-orders", [], mode="replace")
    acme = profile(service)
    assert [acme["record"][name] for name in ("deliveries", "short_share", "delivered_share")] == [
        1,
        0.5,
        0.8,
    ]
    assert (acme["learned_short_deliveries"], acme["learned_delays"]) == (
        [{"share": 0.6, "probability": 0.1667}],
        [],
    )


def test_a_job_takes_what_was_learned_and_says_so(service):
    shop(service, **STOCK)
    deliver(service, [0, 3, 3, None], last_due=-1, supplier="Acme")
    inputs, made = inputs_of(service)
    assert inputs["suppliers"][0]["delays"] == profile(service)["learned_delays"]
    (order,) = inputs["products"][0]["open_orders"]
    assert (order["reference"], order["supplier"]) == ("PO3", "Acme")
    told = next(each for each in made["warnings"] if each["code"] == "learned_deliveries")
    assert told["severity"] == "info"
    assert "From 4 past deliveries for 'Acme'" in told["detail"]


def test_what_came_today_from_a_late_supplier_cannot_be_late_again(service):
    shop(service, **STOCK)
    deliver(service, [3, 3], last_due=-3)
    tea = inputs_of(service)[0]["products"][0]
    assert (tea["on_hand"], tea["open_orders"]) == (30 + 50, [])


def test_stated_delays_win(service):
    shop(service, **STOCK)
    deliver(service, [3, 3])
    assert inputs_of(service, suppliers=[{"name": "ACME", "delays": []}])[0]["suppliers"][0]["delays"] == []
    sourced = {"product": "tea", "delays": [], "sources": [{"supplier": "Acme"}, {"supplier": "B"}]}
    inputs, _ = inputs_of(service, products=[sourced])
    assert late_share(inputs["suppliers"][0]["delays"]) > 0
    assert inputs["products"][0]["sources"][0]["delays"] == []


def test_products_with_no_supplier_learn_together(service):
    shop(service, lead_time=2)
    deliver(service, [3, 3])
    inputs, _ = inputs_of(service)
    assert [each["delays"] for each in inputs["products"]] == [profile(service, None)["learned_delays"]] * 2


def test_a_method_that_does_not_support_delays_plans_without_them(service):
    shop(service, **STOCK)
    deliver(service, [3, 3])
    made = plan(service, method={"name": "wagner_whitin"}, model="seasonal_naive")
    assert (warned(made, "learned_terms_left_out"), warned(made, "learned_deliveries")) == ({None}, set())
    assert warned(inputs_of(service, "policies")[1], "learned_terms_left_out") == {None}


def test_a_back_dated_job_and_a_replay_know_only_earlier_receipts(service):
    shop(service, **STOCK)
    deliver(service, [0, 0, 5, 5], last_due=-6)
    assert inputs_of(service, start=day(-13))[0]["suppliers"] == []
    overdue = inputs_of(service, start=day(-11))[0]["suppliers"][0]["delays"]
    assert late_share(overdue) == pytest.approx(1 / 5, abs=0.01)
    for periods, left_out in ((13, set()), (3, {None})):
        _, made = inputs_of(service, replay={"periods": periods}, method="wagner_whitin")
        assert warned(made, "learned_terms_left_out") == left_out
