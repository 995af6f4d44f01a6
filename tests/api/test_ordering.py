"""Stored terms, stock and open orders, and what plans make of them."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.support.client import TERMS, inline, sales_of

TODAY = datetime.now(UTC).date()


def day(offset):
    return (TODAY + timedelta(offset)).isoformat()


def shop(service, last_sale=-1, site=None, **terms):
    """Tea and jam sell exactly 10 a day."""
    service.ok("PUT", "/v1/sites/shop", site or {})
    for product in ("tea", "jam"):
        service.store("sales", sales_of(product, day(last_sale - 59), [10] * 60))
        service.store("products", [{"product": product, **TERMS, "on_hand": 0, **terms}])


def plan(service, **request):
    return service.run("plans", {"site": "shop", "horizon": 7, **request})


def opening(made, product="tea"):
    return next(each["on_hand"] for each in made["products"] if each["product"] == product)


def due_today(made):
    return {order["product"]: order["quantity"] for order in made["orders"] if order["order_date"] == day(0)}


def warned(made, code):
    return {warning["product"] for warning in made["warnings"] if warning["code"] == code}


def order(quantity=30, due=2, **more):
    return {"reference": "PO-1", "product": "tea", "arrival_date": day(due), "quantity": quantity, **more}


def incoming(service, made):
    terms = service.get(f"/v1/plans/{made['id']}/inputs")["products"]
    return [(each["arrival_date"], each["quantity"]) for product in terms for each in product["open_orders"]]


def accept(service, made, body=None):
    return service.http.post(f"/v1/plans/{made['id']}/accept", json=body)


def test_a_term_left_out_keeps_its_value_and_null_clears_it(service):
    assert service.store("products", [{"product": "tea", "price": 5, "capacity": 90}]) == (1, 0, 0)
    assert service.store("products", [{"product": "tea", "capacity": None, "on_hand": 4}]) == (0, 1, 0)
    assert service.store("products", [{"product": "tea", "price": 5}]) == (0, 0, 0)
    (tea,) = service.stored("products")
    assert (tea["price"], tea["capacity"], tea["on_hand"], tea["on_hand_date"]) == (5, None, 4, day(0))


def test_a_site_stores_prices_by_date_but_not_by_period(service):
    steps = [{"from": "2024-01-01", "value": 5}, {"from": "2024-06-01", "value": 6}]
    service.store("products", [{"product": "tea", "price": steps}])
    assert service.stored("products")[0]["price"] == steps
    answer = service.http.post(
        "/v1/sites/shop/products", json={"items": [{"product": "tea", "price": [5, 6]}]}
    )
    assert answer.json()["errors"][0]["pointer"] == "/items/0/price"


def test_a_count_is_rolled_forward_by_sales_and_receipts(service):
    shop(service, on_hand=100, on_hand_date=day(-3))
    service.store("open-orders", [order(due=-2)])
    service.store("open-orders/receive", [{"reference": "PO-1", "product": "tea", "date": day(-2)}])
    made = plan(service)
    assert (opening(made), opening(made, "jam"), incoming(service, made)) == (100, 70, [])


def test_sales_are_taken_from_stock_in_stocked_units(service):
    conversions = [{"product": each, "factor": 0.5, "stocked_as": "cups"} for each in ("tea", "jam", "new")]
    shop(service, site={"conversions": conversions})
    service.store("products", [{"product": "cups", **TERMS, "on_hand": 100, "on_hand_date": day(-3)}])
    assert opening(plan(service, only=["cups"]), "cups") == 70


def test_an_overdrawn_shelf_counts_as_empty_and_does_not_eat_a_later_delivery(service):
    shop(service, on_hand=5, on_hand_date=day(-3))
    service.store("open-orders", [order(due=-1)])
    service.store("open-orders/receive", [{"reference": "PO-1", "product": "tea", "date": day(-1)}])
    made = plan(service)
    assert (opening(made), opening(made, "jam")) == (20, 0)
    assert warned(made, "negative_stock") == {"tea", "jam"}


def test_a_late_feed_is_forecast_and_taken_from_stock_and_orders_are_dated_today(service):
    shop(service, last_sale=-3, on_hand=35, on_hand_date=day(-3))
    made = plan(service)
    assert made["start"] == day(0)
    assert opening(made) == pytest.approx(5, abs=1)
    assert made["products"][0]["demand"][0] == pytest.approx(10, abs=0.5)
    assert due_today(made).keys() == {"tea", "jam"}
    assert any("late" in warning["code"] for warning in made["warnings"])


def test_this_mornings_sales_are_not_read_as_a_slump(service):
    shop(service)
    before = plan(service)
    service.store("sales", sales_of("tea", day(0), [1]))
    after = plan(service)
    assert (after["start"], after["orders"]) == (day(0), before["orders"])


def test_sales_that_ended_long_ago_start_the_plan_after_them(service):
    shop(service, last_sale=-200, on_hand=25)
    made = plan(service)
    assert (made["start"], opening(made)) == (day(-199), 25)
    assert warned(made, "old_sales")


def test_a_product_never_counted_is_left_out_by_name(service):
    shop(service)
    service.store("products", [{"product": "jam", "on_hand": None}])
    made = plan(service)
    assert [each["product"] for each in made["products"]] == ["tea"]
    assert [w["code"] for w in made["warnings"] if w["product"] == "jam"] == ["no_stock_count"]
    assert "on_hand" in service.failure("plans", {"site": "shop", "only": ["jam"]})["detail"]


def test_the_requests_terms_win_over_the_stored_ones(service):
    shop(service, pack_size=25)
    made = plan(service, products=[{"product": "tea", "on_hand": 500}])
    assert due_today(made) == {"jam": 25}


def test_stored_terms_are_not_used_at_another_frequency(service):
    shop(service)
    assert (
        service.failure("plans", {"site": "shop", "frequency": "week"})["errors"][0]["pointer"]
        == "/frequency"
    )


def test_an_open_order_posted_again_is_rescheduled_and_zero_closes_it(service):
    shop(service)
    assert service.store("open-orders", [order()]) == (1, 0, 0)
    assert service.store("open-orders", [order(due=4)]) == (0, 1, 0)
    assert incoming(service, plan(service)) == [(day(4), 30)]
    assert service.store("open-orders", [order(0)]) == (0, 0, 1)
    assert service.stored("open-orders") == []


def test_a_received_order_counts_once_even_if_it_is_sent_again(service):
    shop(service)
    receipt = {"reference": "PO-1", "product": "tea", "date": day(0), "quantity": 10}
    service.store("open-orders", [order()])
    assert service.store("open-orders/receive", [receipt]) == (0, 1, 0)
    for resent in (30, 20):
        assert service.store("open-orders", [order(resent)]) == (0, 0, 0)
    assert sorted(incoming(service, plan(service))) == [(day(0), 10), (day(2), 20)]
    assert service.store("open-orders/receive", [{**receipt, "quantity": 20}]) == (0, 0, 1)
    assert service.store("open-orders/receive", [{**receipt, "quantity": 20}]) == (0, 0, 0)
    assert service.store("open-orders", [order()]) == (0, 0, 0)
    assert sorted(incoming(service, plan(service))) == [(day(0), 10), (day(0), 20)]


def test_a_reference_alone_receives_all_that_is_outstanding_once(service):
    shop(service)
    service.store("open-orders", [order(), order(8, product="jam"), order(5, reference="PO-2")])
    service.store("open-orders/receive", [{"reference": "PO-1", "product": "tea", "quantity": 10}])
    for bad in ({"reference": "PO-1", "quantity": 3}, {"reference": "PO-9"}):
        assert (
            service.http.post("/v1/sites/shop/open-orders/receive", json={"items": [bad]}).status_code == 422
        )
    assert [service.store("open-orders/receive", [{"reference": "PO-1"}])[2] for _ in range(2)] == [2, 0]
    assert [each["reference"] for each in service.stored("open-orders")] == ["PO-2"]
    assert sorted(quantity for _, quantity in incoming(service, plan(service))) == [5, 8, 10, 20]


def test_a_receipt_for_no_order_is_refused_with_the_rest(service):
    service.store("open-orders", [order()])
    receipts = [{"reference": reference, "product": "tea"} for reference in ("PO-1", "PO-2")]
    answer = service.http.post("/v1/sites/shop/open-orders/receive", json={"items": receipts})
    assert answer.json()["errors"][0]["pointer"] == "/items/1/reference"
    assert service.stored("open-orders")[0]["quantity"] == 30


def test_the_erps_whole_list_replaces_the_open_orders(service):
    service.store("open-orders", [order(), order(reference="PO-2")])
    assert service.store("open-orders", [order(), order(reference="PO-3")], mode="replace") == (1, 0, 1)
    assert [each["reference"] for each in service.stored("open-orders")] == ["PO-1", "PO-3"]


@pytest.mark.parametrize(
    "site", [{}, {"budget": 30}, {"vehicle": {"cost": 4, "capacity": 15, "max_per_period": 1}}]
)
@pytest.mark.parametrize("method", ["auto", "exact"])
def test_after_accepting_there_is_nothing_more_to_order_today(service, site, method):
    shop(service, site=site, lead_time=1)
    made = plan(service, method=method)
    placed = accept(service, made).json()["items"]
    assert {each["product"]: each["quantity"] for each in placed} == due_today(made) != {}
    assert due_today(plan(service, method=method)) == {}
    again = accept(service, made).json()
    assert (again["items"], again["added"]) == (placed, 0)
    assert len(service.stored("open-orders")) == len(placed)


def test_the_buyer_can_edit_or_drop_an_order_but_only_once(service):
    shop(service)
    made = plan(service)
    edits = {"items": [{"product": "tea", "quantity": 7}, {"product": "jam", "quantity": 0}]}
    assert accept(service, made, {"items": [{"product": "ink", "quantity": 1}]}).status_code == 422
    assert accept(service, made, edits).status_code == accept(service, made, edits).status_code == 200
    assert [(each["product"], each["quantity"]) for each in service.stored("open-orders")] == [("tea", 7)]
    assert accept(service, made, {"items": [{"product": "tea", "quantity": 8}]}).status_code == 409


@pytest.mark.parametrize(
    ("what", "item", "status"),
    [
        ("products", {"product": "tea", "on_hand": 50}, 409),
        ("open-orders", order(), 409),
        ("products", {"product": "tea", "on_hand": 0}, 200),
        ("products", {"product": "ink", "on_hand": 50}, 200),
    ],
)
def test_a_plan_is_stale_only_if_its_own_products_stock_changed(service, what, item, status):
    shop(service)
    made = plan(service)
    service.store(what, [item])
    assert accept(service, made).status_code == status


def test_of_two_plans_for_one_morning_only_one_can_be_accepted(service):
    shop(service)
    first, second = plan(service), plan(service)
    assert [accept(service, each).status_code for each in (first, second)] == [200, 409]


def test_a_plan_without_a_site_cannot_be_accepted(service):
    made = service.run("plans", {**inline("tea"), "products": [{"product": "tea", **TERMS}]})
    assert accept(service, made).status_code == 409


def test_a_sites_plan_can_be_made_again_from_its_inputs_after_the_site_is_gone(service):
    shop(service, on_hand=45, on_hand_date=day(-2), lead_time=1)
    service.store("open-orders", [order()])
    made = plan(service)
    service.ok("DELETE", "/v1/sites/shop")
    again = service.run("plans", service.get(f"/v1/plans/{made['id']}/inputs"))
    assert (again["orders"], again["totals"]) == (made["orders"], made["totals"])


def test_a_plan_on_a_stored_forecast_ignores_sales_corrected_since(service):
    shop(service)
    forecast = service.run("forecasts", {"site": "shop", "horizon": 7})
    direct = plan(service)
    service.store("sales", sales_of("tea", day(-30), [90] * 30))
    assert service.run("plans", {"forecast_id": forecast["id"]})["orders"] == direct["orders"]
    for field, value in (("horizon", 8), ("model", "brm")):
        problem = service.failure("plans", {"forecast_id": forecast["id"], field: value})
        assert problem["errors"][0]["pointer"] == f"/{field}"


def test_a_plan_is_held_against_its_own_demand_other_demand_or_what_really_sold(service):
    shop(service, last_sale=-8, on_hand_date=day(-7))
    made = plan(service, start=day(-7), only=["tea"])
    assert service.run("evaluations", {"plan_id": made["id"]})["totals"] == made["totals"]
    given = {"demand": [{"product": "tea", "start": day(-7), "values": [4] * 7}]}
    assert service.run("evaluations", {"plan_id": made["id"], **given})["totals"]["revenue"] == 4 * 7 * 5
    service.store("sales", sales_of("tea", day(-7), [3] * 7))
    actual = service.run("evaluations", {"plan_id": made["id"], "against": "actual"})
    assert actual["totals"]["revenue"] == 3 * 7 * 5


def test_stored_judgements_and_covariates_reach_a_forecast(service):
    shop(service)
    judgement = {"product": "tea", "dates": [day(1)], "amount": 30}
    assert service.store("judgements", [{**judgement, "amount": 99}]) == (1, 0, 0)
    assert service.store("judgements", [judgement]) == (0, 1, 0)
    prices = [{"name": "price", "date": day(offset), "value": 2} for offset in (-60, -58, 20)]
    assert service.store("covariates", prices) == (3, 0, 0)
    forecast = service.run("forecasts", {"site": "shop", "only": ["tea"], "horizon": 3})
    assert forecast["products"][0]["mean"] == pytest.approx([10, 40, 10], abs=1)
    (price,) = service.get(f"/v1/forecasts/{forecast['id']}/inputs")["covariates"]
    assert (price["start"], price["values"][:4]) == (day(-60), [2, None, 2, None])
    assert service.ok("DELETE", "/v1/sites/shop/judgements")["removed"] == 1
    assert service.ok("DELETE", "/v1/sites/shop/covariates", to=day(0))["removed"] == 2
    assert [each["date"] for each in service.stored("covariates")] == [day(20)]


def test_a_method_is_replayed_through_a_sites_latest_sales(service):
    shop(service, lead_time=1, on_hand=10)
    replayed = service.run("evaluations", {"site": "shop", "replay": {"periods": 5}})
    assert replayed["start"] == day(-5)
    assert replayed["totals"]["revenue"] == 2 * 5 * 10 * 5


def test_series_like_a_sites_can_be_generated_without_any_stock(service):
    service.store("sales", sales_of("tea", day(-60), [10, 14, 9] * 20))
    service.store("products", [{"product": "tea", **TERMS}])
    assert service.run("simulations", {"site": "shop"})["series"]


def test_a_site_that_was_read_can_be_edited_and_sent_back(service):
    service.ok("PUT", "/v1/sites/shop", {"currency": "EUR", "budget": [{"from": "2024-01-01", "value": 9}]})
    edited = {**service.get("/v1/sites/shop"), "closed_dates": ["2024-12-25"]}
    assert service.ok("PUT", "/v1/sites/shop", edited)["changed"] == 1
    assert service.get("/v1/sites/shop") == edited
    assert service.http.put("/v1/sites/depot", json=edited).json()["errors"][0]["pointer"] == "/name"
    forms = service.get("/openapi.json")["components"]["schemas"]["StoredProduct"]["properties"]["price"]
    assert [form["type"] for form in forms["anyOf"][0]["oneOf"]] == ["number", "array"]


@pytest.mark.parametrize(
    ("on_hand", "counted", "received"), [(10, "2024-01-22", 100), (100, "2024-01-23", 0)]
)
def test_a_weekly_sum_is_taken_from_stock_day_by_day(service, on_hand, counted, received):
    service.ok("PUT", "/v1/sites/shop", {"frequency": "week"})
    service.store("sales", sales_of("tea", "2024-01-01", [70, *[None] * 6] * 4))
    service.store("products", [{"product": "tea", **TERMS, "on_hand": on_hand, "on_hand_date": counted}])
    if received:
        service.store("open-orders", [order(received)])
        service.store("open-orders/receive", [{"reference": "PO-1", "product": "tea", "date": "2024-01-25"}])
    made = plan(service)
    assert (opening(made), warned(made, "negative_stock")) == (40, set())


def test_the_erps_list_sets_an_order_right_whenever_its_receipt_came(service):
    for quantity in (100, 60):
        service.store("open-orders", [order(quantity)])
    service.store("open-orders/receive", [{"reference": "PO-1", "product": "tea", "quantity": 40}])
    for quantity, outstanding in ((60, [60]), (0, []), (100, [60])):
        service.store("open-orders", [order(quantity)])
        assert [each["quantity"] for each in service.stored("open-orders")] == outstanding


def test_null_stock_in_a_request_leaves_the_stored_stock(service):
    shop(service, on_hand=500)
    assert opening(plan(service, products=[{"product": "tea", "on_hand": None}])) == 500
