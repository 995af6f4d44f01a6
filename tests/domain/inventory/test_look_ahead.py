"""`horizon` says how much to show. Today's order rests on the forecast for as far as the product needs."""

import numpy as np
import pytest

from tests.domain.inventory.trade_cases import codes, day, demand, evaluation, ordered, plan, sold, steady

RULES = pytest.mark.parametrize("method", ["auto", "order_up_to", "eoq"])


@pytest.mark.parametrize("method", ["auto", "order_up_to", "exact"])
def test_with_no_horizon_a_plan_shows_a_week_past_the_longest_lead_time(method):
    result = plan(steady(lead_time=60, on_hand=450), method=method, time_limit=1)
    assert result.horizon == 67
    assert 5 <= ordered(result)[0] <= 250


@RULES
def test_todays_order_is_listed_even_if_it_arrives_after_the_horizon(method):
    request = steady(lead_time=30, on_hand=310)
    short, default = plan(request, method=method, horizon=5), plan(request, method=method)
    assert ordered(short) == {0: pytest.approx(ordered(default)[0], abs=1)}
    assert ("orders_after_horizon", None) in codes(short)
    assert short.orders[0].arithmetic.until == day(31)
    assert evaluation(request, horizon=5, orders=[short.orders[0].model_dump()]).breaches == []


def test_an_order_before_a_peak_is_the_same_at_every_horizon():
    weeks = np.random.default_rng(0).poisson([250 if 46 <= week % 52 < 51 else 50 for week in range(188)])
    terms = {
        "price": 20,
        "unit_cost": 8,
        "holding_cost": 0.04,
        "on_hand": 300,
        "lead_time": 6,
        "order_cost": 600,
    }
    request = {
        "series": [{"product": "a", "start": "2021-01-04", "values": weeks.tolist()}],
        "frequency": "week",
    }
    orders = [ordered(plan(request, products=[{"product": "a", **terms}], horizon=h))[0] for h in (2, 12, 52)]
    assert max(orders) <= 1.05 * min(orders)


def test_given_demand_beyond_the_horizon_is_used():
    request = {
        **steady(order_cost=60, price=6),
        "series": None,
        "demand": [{**demand([10] * 5 + [0] * 200), "sd": [0.01] * 5 + [0] * 200}],
    }
    assert ordered(plan(request, horizon=3))[0] == pytest.approx(50, abs=2)


@pytest.mark.parametrize("method", ["auto", "eoq"])
@pytest.mark.parametrize("horizon", [5, None])
def test_a_delisted_product_does_not_come_back_to_life(method, horizon):
    request = steady(on_hand=20, lead_time=2, order_cost=60, price=6)
    result = plan(request, judgements=[{"start": day(10), "percent": -100}], method=method, horizon=horizon)
    assert 60 <= ordered(result)[0] <= 110


def test_a_replay_orders_for_a_lead_time_beyond_the_usual_horizon():
    totals = evaluation(steady(lead_time=20, on_hand=230), replay={"periods": 26}, paths=50).totals
    assert totals.reachable_fill_rate > 0.9


def test_prices_for_the_usual_horizon_still_do_when_a_lead_time_lengthens_it():
    assert plan(steady(lead_time=20, price=[4] * 14)).horizon == 27


def test_tomorrows_listed_order_is_what_tomorrow_asks_for():
    request = steady(lead_time=90, on_hand=300)
    first = ordered(plan(request, horizon=100))
    placed = [{"order_date": day(0), "arrival_date": day(90), "quantity": first[0]}]
    tomorrow = steady(lead_time=90, on_hand=290, open_orders=placed)
    tomorrow["series"][0]["values"].append(10)
    assert first[1] == pytest.approx(ordered(plan(tomorrow, horizon=100))[0], abs=4)
    assert max(first.values()) < 30


@RULES
def test_the_same_facts_give_the_same_order_whatever_the_seed_codes_and_order(method):
    draw = np.random.default_rng(0)
    lumpy = (np.rint(10 * draw.lognormal(0, 1.2, (8, 300))) * (draw.random((8, 300)) < 0.6)).tolist()
    terms = steady(on_hand=100, lead_time=4)["products"][0]

    def orders(histories, prefix, seed):
        series = [sold(values, f"{prefix}{index}") for index, values in enumerate(histories)]
        products = [{**terms, "product": each["product"]} for each in series]
        result = plan({"series": series, "products": products}, seed=seed, method=method, paths=50)
        return [ordered(result, each["product"]).get(0, 0) for each in series]

    first = orders(lumpy, "a", 1)
    assert min(first) > 0
    assert orders(lumpy[::-1], "b", 2)[::-1] == pytest.approx(first, rel=0.02)


def test_one_ordinary_day_moves_the_order_little():
    today, tomorrow = steady(lead_time=4, on_hand=45), steady(lead_time=4, on_hand=45)
    tomorrow["series"][0]["values"].append(10)
    assert ordered(plan(tomorrow))[0] == pytest.approx(ordered(plan(today))[0], abs=2)
