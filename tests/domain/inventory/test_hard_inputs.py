"""Ordinary inputs that break planners, put to every method."""

import pytest
from pydantic import ValidationError

from domain.demand.request import Loaded
from domain.errors import InvalidInput
from domain.inventory.methods import METHODS
from domain.inventory.plans import PlanRequest
from tests.domain.inventory.trade_cases import MONDAY, codes, day, demand, ordered, plan, restaurant, single

# `auto` hands certain demand over to `exact`, so it is also tried on demand that is only nearly certain.
EVERY_WAY = [*((name, None) for name in METHODS), ("auto", 0.001)]
every_way = pytest.mark.parametrize(("method", "sd"), EVERY_WAY)
every_method = pytest.mark.parametrize("method", METHODS)
# Wagner and Whitin's model knows no limits, and refuses where one binds.
under_limits = pytest.mark.parametrize(
    ("method", "sd"), [way for way in EVERY_WAY if way[0] != "wagner_whitin"]
)
ONLY_SERVICE = {"shortage_cost": None, "fill_rate": 1}


def refusal(request, **fields):
    with pytest.raises(ValidationError) as caught:
        PlanRequest(**{**request, **fields})
    return caught.value.errors()[0]["ctx"]["error"]


@every_method
def test_no_set_up_is_paid_for_nothing(method):
    result = plan(
        single([0, 0, 0, 0, 0, 7], order_cost=[110, 108, 110, 120, 125, 134], **ONLY_SERVICE), method=method
    )
    assert len(result.orders) == 1
    if method in ("auto", "exact", "stochastic", "wagner_whitin"):
        assert result.totals.profit == -131
    assert result.totals.fill_rate == 1


@every_way
def test_an_open_order_is_not_ordered_again(method, sd):
    due = [{"arrival_date": day(10), "quantity": 45}]
    assert plan(single([10] * 14, sd, lead_time=7, on_hand=105, open_orders=due), method=method).orders == []


@every_way
def test_an_order_due_in_three_months_does_not_fill_the_shelf_now(method, sd):
    due = [{"arrival_date": day(90), "quantity": 1000}]
    assert ordered(plan(single([10] * 7, sd, open_orders=due), method=method))[0] >= 9.99


@every_way
def test_an_overdue_order_arrives_now_with_a_warning(method, sd):
    result = plan(
        single([10] * 3, sd, open_orders=[{"arrival_date": day(-4), "quantity": 31}]), method=method
    )
    assert result.orders == []
    assert ("overdue_order", "a") in codes(result)


BINDING = {
    "nothing shared": {},
    "budget": {"budget": 70},
    "trucks": {"vehicle": {"cost": 12, "capacity": 32, "max_per_period": 1}},
    "compartments": {"vehicle": {"cost": 12, "compartments": 2, "compartment_capacity": 25}, "budget": 90},
}


@pytest.mark.parametrize(
    ("method", "sd", "shared"),
    [
        (method, sd, shared)
        for method, sd in [*((name, None) for name in METHODS), ("auto", 4), ("order_up_to", 4)]
        for shared in BINDING
        if method != "wagner_whitin" or not BINDING[shared]
    ],
)
def test_once_todays_orders_are_placed_there_is_nothing_more_to_order(method, sd, shared):
    terms = {"price": 6, "unit_cost": 2, "holding_cost": 0.2, "order_cost": 2, "lead_time": 1, "pack_size": 2}
    request = {
        "demand": [demand([rate] * 4, name, sd) for name, rate in (("a", 20), ("b", 14), ("c", 6))],
        "products": [{"product": name, "on_hand": 10, **terms} for name in "abc"],
        "method": method,
        **BINDING[shared],
    }
    today = [order for order in plan(request).orders if order.order_date == MONDAY]
    assert today
    fields = {"order_date", "arrival_date", "quantity"}
    products = [
        {
            **each,
            "open_orders": [
                order.model_dump(include=fields) for order in today if order.product == each["product"]
            ],
        }
        for each in request["products"]
    ]
    assert [order for order in plan(request, products=products).orders if order.order_date == MONDAY] == []


@every_way
def test_a_settled_product_gets_no_new_order_today(method, sd):
    orders = ordered(plan(single([10] * 3, sd), Loaded(settled=frozenset("a")), method=method))
    assert min(orders) == 1


@every_method
def test_this_mornings_sales_are_no_slump(method):
    series = [{"product": "a", "start": day(-56), "values": [10] * 56 + [2]}]
    result = plan(single([0]), demand=None, series=series, start=MONDAY, horizon=3, paths=50, method=method)
    assert ordered(result)[0] >= 10


@every_way
def test_tuesdays_order_lasts_until_the_next_can_arrive(method, sd):
    weekdays = ["mon", "tue", "wed", "thu", "fri", "sat"]
    terms = {
        "order_days": ["tue"],
        "delivery_days": weekdays,
        "lead_time": 5,
        "on_hand": 70,
        "shortage_cost": 50,
    }
    result = plan(single([10] * 21, sd, **terms), method=method)
    assert [(order.order_date, order.arrival_date) for order in result.orders] == [
        (day(1), day(7)),
        (day(8), day(14)),
    ]
    assert result.totals.fill_rate == pytest.approx(1, abs=0.005)


@every_way
def test_the_days_before_an_order_can_arrive_are_not_held_against_the_fill_rate(method, sd):
    result = plan(single([10] * 10, sd, lead_time=3, shortage_cost=None, fill_rate=0.95), method=method)
    assert 0 in ordered(result)
    assert result.totals.reachable_fill_rate >= 0.95 - 1e-6
    assert result.totals.fill_rate <= 0.7
    assert result.warnings == []


@under_limits
def test_only_one_pack_fits(method, sd):
    result = plan(single([290] * 3, sd, on_hand=194, capacity=300, pack_size=100), method=method)
    assert ordered(result)[0] == 100
    assert result.totals.turned_away < 0.01


@every_method
def test_three_packs_of_a_tenth_read_three_tenths(method):
    assert ordered(plan(single([0.3], pack_size=0.1, **ONLY_SERVICE), method=method)) == {0: 0.3}


def test_three_packs_of_a_tenth_read_three_tenths_from_history_too():
    series = [{"product": "a", "start": day(-56), "values": [0.3] * 56}]
    assert ordered(plan(single([0], pack_size=0.1, shortage_cost=3), demand=None, series=series))[0] == 0.3


@every_way
def test_a_pack_is_bought_if_lacking_is_dearer_than_keeping(method, sd):
    assert ordered(plan(single([4], sd, pack_size=5), method=method)) == {0: 5}


@every_method
def test_a_minimum_above_the_capacity_is_named(method):
    fault = refusal(single([10], min_order=50, capacity=30), method=method)
    assert fault.pointer == "/products/0/min_order"
    assert "`min_order` 50 is above `capacity` 30" in fault.detail


@every_way
def test_the_rest_is_planned_when_one_products_terms_clash(method, sd):
    request = single([10], sd)
    request["demand"].append(demand([10], "b", sd))
    request["products"].append(
        {"product": "b", "price": 5, "min_order": 12, "pack_size": 10, "max_order": 15}
    )
    result = plan(request, method=method)
    assert [order.product for order in result.orders] == ["a"]
    assert codes(result) == {("terms_clash", "b")}
    assert result.bound is None or result.bound >= result.totals.profit - 1e-6


@under_limits
def test_a_fill_rate_that_the_budget_cannot_buy_is_named(method, sd):
    result = plan(single([10] * 4, sd, unit_cost=2, **ONLY_SERVICE), budget=10, method=method)
    (clash,) = (notice.detail for notice in result.warnings if notice.code == "terms_clash")
    assert "fill_rate" in clash
    assert "budget" in clash
    assert result.totals.fill_rate == pytest.approx(0.5, abs=0.01)


def test_wagner_whitin_names_the_limit_that_it_cannot_honour():
    with pytest.raises(InvalidInput, match="budget"):
        plan(single([10] * 4, unit_cost=2, **ONLY_SERVICE), budget=10, method="wagner_whitin")


@every_way
def test_a_lead_time_beyond_the_horizon_is_no_silent_empty_plan(method, sd):
    result = plan(single([10] * 5, sd, lead_time=5), method=method)
    assert result.orders == []
    assert codes(result) == {("lead_time_beyond_horizon", "a")}


@every_method
def test_something_has_to_reward_stock(method):
    fault = refusal(single([10], shortage_cost=None), method=method)
    assert all(
        word in fault.detail for word in ("Nothing rewards stock", "price", "shortage_cost", "fill_rate")
    )


@every_method
def test_products_without_terms_or_history_are_named_and_the_rest_is_planned(method):
    products = [{"product": name, "price": 3, "holding_cost": 0.1} for name in ("lamb", "new")]
    request = {"series": restaurant(60, ("lamb", "steak")), "products": products, "horizon": 3, "paths": 50}
    result = plan(request, method=method)
    assert {order.product for order in result.orders} == {"lamb"}
    assert {("no_terms", "steak"), ("no_history", "new")} <= codes(result)


@pytest.mark.parametrize(
    ("fields", "pointer"),
    [
        ({"products": []}, "/products"),
        ({"products": [{"product": "a", "price": 1}] * 2}, "/products/1/product"),
        ({"products": [{"product": "a", "price": [1, 2]}]}, "/products/0/price"),
        ({"budget": [5, 5]}, "/budget"),
        ({"suppliers": [{"name": "s"}] * 2}, "/suppliers/1/name"),
        ({"horizon": 4}, "/demand/0/values"),
        ({"only": ["b"]}, "/only"),
    ],
)
def test_a_fault_that_the_request_shows_is_refused_before_any_job_runs(fields, pointer):
    assert refusal(single([10] * 3), **fields).pointer == pointer
