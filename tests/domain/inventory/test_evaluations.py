import pytest
from pydantic import ValidationError

from domain.errors import InvalidInput
from domain.inventory.evaluations import EvaluationRequest
from tests.domain.inventory.trade_cases import (
    MONDAY,
    codes,
    day,
    evaluation,
    ordered,
    plan,
    restaurant,
    single,
)

TERMS = {"product": "a", "price": 5, "unit_cost": 2, "holding_cost": 0.5}


def order(period, quantity, product="a"):
    return {"product": product, "order_date": day(period), "quantity": quantity}


def sold(after, before=(10,) * 28, **terms):
    series = [{"product": "a", "start": day(-len(before)), "values": [*before, *after]}]
    return {"series": series, "products": [{**TERMS, **terms}], "start": MONDAY}


def test_orders_are_held_against_the_sales_from_start_on():
    result = evaluation(sold([4, 20, 0]), horizon=3, orders=[order(0, 10), order(2, 3)])
    assert result.against == "actual"
    assert (result.totals.revenue, result.totals.holding, result.totals.stock_change) == (50, 4.5, 6)
    assert result.totals.fill_rate == pytest.approx(10 / 24)


def test_against_a_forecast_later_sales_are_not_seen():
    results = [
        evaluation(sold(after), horizon=3, orders=[order(0, 10)], against="forecast")
        for after in ([], [99] * 3)
    ]
    assert results[0] == results[1]


def test_only_the_periods_with_sales_are_evaluated():
    result = evaluation(sold([4, None, 5]), orders=[order(0, 10), order(9, 10)])
    assert (result.horizon, result.totals.revenue) == (3, 45)
    assert codes(result) == {
        ("horizon_shortened", None),
        ("orders_after_horizon", None),
        ("unknown_demand", "a"),
    }


def test_actual_sales_must_exist():
    with pytest.raises(InvalidInput, match="no sales from `start` on"):
        evaluation(sold([]), orders=[], against="actual")


@pytest.mark.parametrize(
    ("term", "terms", "shared"),
    [
        ("min_order", {"min_order": 13}, {}),
        ("max_order", {"max_order": 11}, {}),
        ("pack_size", {"pack_size": 5}, {}),
        ("capacity", {"capacity": 15, "on_hand": 4}, {}),
        ("order_days", {"order_days": ["tuesday"]}, {}),
        ("lead_time", {"lead_time": 2}, {}),
        ("fill_rate", {"fill_rate": 0.7}, {}),
        ("final_stock", {"final_stock": 1}, {}),
        ("budget", {"unit_cost": 2}, {"budget": 23}),
        ("max_per_period", {}, {"vehicle": {"capacity": 10, "max_per_period": 1}}),
    ],
)
def test_each_broken_term_is_named(term, terms, shared):
    result = evaluation(single([10, 10], **terms), orders=[order(0, 12)], **shared)
    assert [breach.term for breach in result.breaches] == [term]


def test_orders_of_one_period_add_up():
    request = {**single([10, 10], order_cost=7), "frequency": "week"}
    result = evaluation(request, orders=[order(0, 4), order(3, 6)])
    assert (ordered(result), result.totals.ordering) == ({0: 10}, 7)


@pytest.mark.parametrize(
    ("given", "pointer"), [(order(0, 1, "b"), "/orders/0/product"), (order(-1, 1), "/orders/0/order_date")]
)
def test_an_order_that_cannot_be_placed_is_pointed_at(given, pointer):
    with pytest.raises(InvalidInput) as caught:
        evaluation(single([10]), orders=[given])
    assert caught.value.pointer == pointer


@pytest.mark.parametrize("fields", [{}, {"orders": [], "policy": "eoq"}, {"replay": {}}])
def test_there_must_be_one_thing_to_evaluate_and_a_replay_needs_history(fields):
    with pytest.raises(ValidationError):
        EvaluationRequest(**single([10]), **fields)


def test_a_plans_id_is_a_whole_request():
    assert EvaluationRequest(plan_id="p").plan_id == "p"


def test_a_policy_reacts_to_actual_sales():
    own = {"name": "order_up_to", "parameters": [{"product": "a", "order_up_to_level": 12}]}
    assert ordered(evaluation(sold([4, 20, 0, 1]), horizon=4, policy=own)) == {0: 12, 1: 4, 2: 12}


def test_a_policy_is_tuned_without_the_sales_that_it_is_held_against():
    firsts = [
        ordered(evaluation(sold(after), horizon=3, policy="order_up_to"))[0] for after in ([1] * 3, [99] * 3)
    ]
    assert firsts[0] == firsts[1]


def test_a_policy_reacts_on_every_forecast_path():
    result = evaluation(single([100] * 28, 20, shortage_cost=9), policy="order_up_to")
    # The newsvendor's cost: (h + p) σ φ(z) at z = 1.2816.
    assert result.totals.profit / 28 == pytest.approx(-10 * 20 * 0.1755, rel=0.02)


def test_a_replay_orders_what_plans_made_on_each_day_would_have():
    (series,) = restaurant(70, ["lamb"])
    terms = {**TERMS, "product": "lamb", "lead_time": 1, "order_cost": 30, "on_hand": 50}
    replayed = evaluation({"series": [series], "products": [terms]}, replay={"periods": 6})
    stock, due = 50, 0
    for period, today in enumerate(replayed.dates):
        past = {**series, "values": series["values"][: 64 + period]}
        now = {**terms, "on_hand": stock, "open_orders": [{"arrival_date": today, "quantity": due}]}
        quantity = ordered(plan({"series": [past], "products": [now]}), "lamb").get(0, 0)
        assert ordered(replayed, "lamb").get(period, 0) == quantity
        stock, due = max(stock + due - series["values"][64 + period], 0), quantity
        assert replayed.products[0].stock[period] == stock


def test_a_replay_never_sees_ahead():
    calm, slack = (ordered(evaluation(sold([10, 10, last, last]), replay={})) for last in (10, 4))
    assert [calm[period] for period in range(3)] == [slack[period] for period in range(3)]
    assert calm[3] > slack[3]


def test_a_replay_carries_backorders_and_reads_costs_by_period():
    request = sold(
        [30, 10, 10, 10], unmet="backorder", shortage_cost=3, max_order=40, unit_cost=[2, 2, 2.1, 2.2]
    )
    result = evaluation(request, replay={}, horizon=4, method="order_up_to")
    assert ordered(result)[1] >= 25
    assert result.orders[-1].cost == pytest.approx(2.2 * result.orders[-1].quantity)


def test_a_replayed_rule_keeps_to_its_review_period():
    result = evaluation(sold([10] * 7), replay={}, method={"name": "order_up_to", "review_period": 3})
    assert list(ordered(result)) == [0, 3, 6]


def test_a_replay_warns_if_its_plans_look_too_short_a_way_ahead():
    result = evaluation(sold([10] * 5, lead_time=2), replay={}, horizon=2, method="exact")
    assert ("lead_time_beyond_horizon", "a") in codes(result)


def test_a_replay_needs_sales_before_it():
    with pytest.raises(InvalidInput, match="Replay fewer") as caught:
        evaluation(sold([]), replay={"periods": 28})
    assert caught.value.pointer == "/replay/periods"


def test_an_order_that_fits_on_trucks_which_come_anyway_adds_no_breach():
    request = single([10, 10], open_orders=[{"arrival_date": day(0), "quantity": 25}])
    vehicle = {"capacity": 10, "max_per_period": 1}
    assert evaluation(request, vehicle=vehicle, orders=[order(0, 5)]).breaches == []
    assert [each.term for each in evaluation(request, vehicle=vehicle, orders=[order(0, 6)]).breaches] == [
        "max_per_period"
    ]


def test_a_small_load_on_a_huge_vehicle_pays_its_trip():
    result = evaluation(single([5]), vehicle={"capacity": 1e9, "cost": 9}, orders=[order(0, 5)])
    assert result.totals.transport == 9
