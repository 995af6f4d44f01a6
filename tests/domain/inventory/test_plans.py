import numpy as np
import pytest
from pydantic import ValidationError

from domain.demand.request import Loaded
from domain.inventory.assessment import outcome
from domain.inventory.methods import METHODS
from domain.inventory.plans import Plan, PlanRequest
from tests.domain.inventory.trade_cases import (
    codes,
    day,
    demand,
    evaluation,
    ordered,
    plan,
    random_trade,
    restaurant,
    single,
)

TARGETS = ("fill_rate", "final_stock")


def kitchen(**terms):
    costs = {"price": 3, "unit_cost": 2, "holding_cost": 0.04, "lead_time": 1, "on_hand": 40, **terms}
    series = restaurant(120)
    return {
        "series": series,
        "products": [{"product": each["product"], **costs} for each in series],
        "paths": 400,
    }


def given(result):
    return [order.model_dump() for order in result.orders]


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize(
    ("method", "spread"), [("auto", 3), ("order_up_to", 0), ("order_up_to", 3), ("eoq", 0), ("eoq", 3)]
)
def test_no_rule_breaks_a_term_and_a_missed_target_is_named(method, spread, seed):
    request = {**random_trade(seed, spread), "paths": 200}
    result = plan(request, method=method)
    judged = evaluation(request, orders=given(result))
    assert [breach for breach in judged.breaches if breach.term not in TARGETS] == []
    assert judged.totals == result.totals
    if not spread:
        assert {breach.product for breach in judged.breaches} <= {product for _, product in codes(result)}


def test_an_evaluation_of_a_plans_orders_gives_the_plans_totals():
    request = {**kitchen(order_cost=2), "vehicle": {"cost": 20, "capacity": 300}, "seed": 5}
    result = plan(request)
    judged = evaluation(request, orders=given(result))
    assert (judged.totals, judged.products, judged.loads) == (result.totals, result.products, result.loads)


def test_totals_add_up():
    result = plan(kitchen(order_cost=2, shortage_cost=1), vehicle={"cost": 20, "capacity": 300})
    totals = result.totals
    costs = totals.purchases + totals.holding + totals.shortage + totals.ordering + totals.transport
    assert totals.profit == pytest.approx(totals.revenue - costs + totals.stock_change, abs=1e-4)
    assert totals.profit == pytest.approx(
        sum(each.totals.profit for each in result.products) - totals.transport
    )
    assert totals.purchases == pytest.approx(sum(order.cost for order in result.orders))
    assert totals.vehicles == sum(load.vehicles for load in result.loads) > 0
    assert result.profit_quantiles["0.05"] < totals.profit < result.profit_quantiles["0.95"]


def test_totals_do_not_depend_on_how_products_are_cut_into_blocks(monkeypatch):
    request = {**kitchen(), "vehicle": {"cost": 20, "capacity": 300}}
    whole = plan(request)
    monkeypatch.setattr(outcome, "row_blocks", lambda count, cells: (np.array([row]) for row in range(count)))
    assert dict(plan(request).totals) == pytest.approx(dict(whole.totals))


def test_the_risk_band_and_the_stock_out_risk_are_those_of_normal_demand():
    (product,) = evaluation(single([100], 10, on_hand=120), orders=[], paths=20_000).products
    assert product.stock_low[0] == pytest.approx(20 - 12.82, abs=0.4)
    assert product.stock_high[0] == pytest.approx(20 + 12.82, abs=0.4)
    assert product.stockout_risk[0] == pytest.approx(0.0228, abs=0.004)


def test_planning_again_is_expected_to_earn_more_than_fixed_orders():
    result = plan(kitchen())
    assert result.totals_if_replanned.profit > result.totals.profit
    assert {each.model for each in result.products} == {"auto"}


def test_the_same_seed_gives_the_same_plan():
    request = {**kitchen(), "budget": 200, "vehicle": {"cost": 20, "capacity": 300}}
    assert plan(request) == plan(request)
    assert plan(request).totals != plan(request, seed=1).totals


def test_loads_show_each_products_compartments_and_the_trips_already_booked():
    request = single([25, 5], open_orders=[{"arrival_date": day(0), "quantity": 3}])
    vehicle = {"cost": 1, "compartments": 2, "compartment_capacity": 10}
    (load,) = evaluation(
        request, vehicle=vehicle, orders=[{"product": "a", "order_date": day(0), "quantity": 12}]
    ).loads
    assert (load.vehicles, load.booked_vehicles, load.utilisation, load.cargo[0].compartments) == (
        1,
        1,
        0.75,
        2,
    )


@pytest.mark.parametrize(
    ("terms", "reason"),
    [
        ({}, "Covers demand until the delivery on 2024-01-02"),
        ({"max_order": 8}, "the largest order allowed"),
        ({"min_order": 15}, "the smallest order allowed"),
        ({"capacity": 9}, "fills the storage"),
        ({"unit_cost": [1, 8, 8]}, "Buys ahead of the price rise on 2024-01-02"),
    ],
)
def test_each_order_says_why_it_is_there(terms, reason):
    assert reason in plan(single([10] * 3, **terms)).orders[0].reason


@pytest.mark.parametrize(
    ("terms", "code"),
    [
        ({"holding_cost": 0}, "no_holding_cost"),
        ({"on_hand": -3}, "negative_stock"),
        ({"price": 2, "unit_cost": 3, "shortage_cost": 0}, "unprofitable"),
        ({"price": 2, "unmet": "backorder", "shortage_cost": 0}, "free_backorders"),
        ({"order_days": ["sunday"]}, "no_order_day"),
        ({"stock_value": 0.5}, "stock_value_above_cost"),
    ],
)
def test_surprising_terms_draw_a_warning(terms, code):
    assert (code, "a") in codes(plan(single([10] * 3, 1, **terms)))


def test_sales_that_are_not_in_yet_are_taken_from_stock():
    series = [{"product": "a", "start": day(-58), "values": [10] * 56}]
    request = {**single([0], on_hand=25), "demand": None, "series": series, "start": day(0)}
    result = plan(request, Loaded(unseen_from={"a": day(-2)}))
    assert result.products[0].on_hand == pytest.approx(5, abs=0.5)
    assert result.orders[0].order_date == day(0)


def test_free_stock_is_still_not_hoarded():
    assert ordered(plan(single([10] * 14, 1, holding_cost=0)))[0] < 15


def test_a_supplier_gives_its_products_their_lead_time_and_its_name():
    request = {**single([10] * 4, supplier="s"), "suppliers": [{"name": "s", "lead_time": 2}]}
    assert [(order.supplier, order.arrival_date) for order in plan(request).orders] == [
        ("s", day(2)),
        ("s", day(3)),
    ]


def test_only_picks_the_products_and_the_others_open_orders_still_use_the_budget():
    placed = [{"order_date": day(0), "arrival_date": day(1), "quantity": 6}]
    request = single([10], unit_cost=1)
    request["demand"].append(demand([10], "b"))
    request["products"].append({"product": "b", "unit_cost": 1, "open_orders": placed})
    result = plan(request, only=["a"], budget=10)
    assert (ordered(result), result.warnings) == ({0: 4}, [])


@pytest.mark.parametrize("method", METHODS)
def test_a_request_and_its_plan_survive_storage(method):
    request = PlanRequest(**single([3, 4], price=[{"from": day(1), "value": 2}]), method=method)
    assert PlanRequest.model_validate_json(request.model_dump_json(exclude_unset=True)) == request
    result = plan(single([3, 4]), method=method)
    assert Plan.model_validate_json(result.model_dump_json()) == result


def test_a_wrong_method_is_told_the_right_ones_and_the_schema_lists_them():
    with pytest.raises(ValidationError, match="order_up_to"):
        PlanRequest(**single([1]), method="best")
    assert PlanRequest.model_json_schema()["properties"]["method"]["anyOf"][0]["enum"] == list(METHODS)
