"""What a plan tells the buyer about stock that expires, open orders, top-ups and terms that clash."""

import re

import pytest

from tests.domain.inventory.trade_cases import day, demand, evaluation, ordered, plan, single, steady

SOURCES = [{"supplier": "near", "unit_cost": 2.5, "lead_time": 1}, {"supplier": "far", "unit_cost": 1.5}]


def known(periods, **terms):
    """Ten a day for certain."""
    return single(
        [10] * periods, **{"price": 4, "unit_cost": 2, "holding_cost": 0.01, "shortage_cost": 0} | terms
    )


def supplier(**terms):
    return {"suppliers": [{"name": "s", **terms}]}


def due(period, quantity):
    return {"arrival_date": day(period), "quantity": quantity}


def said(result, code):
    (detail,) = (each.detail for each in result.warnings if each.code == code)
    return detail


@pytest.mark.parametrize(("last", "unsold"), [(9, 900), (44, 550)])
@pytest.mark.parametrize("shelf_life", [None, 90])
def test_stock_that_will_expire_is_named_even_if_that_is_after_the_horizon(last, unsold, shelf_life):
    lots = [{"quantity": 1000, "last_date": day(last)}]
    detail = said(plan(steady(lots=lots, shelf_life=shelf_life), horizon=14), "stock_will_expire")
    assert float(re.match(r"About (\d+) of the 1,000", detail)[1]) == pytest.approx(unsold, rel=0.05)
    assert str(day(last)) in detail


def test_stock_that_will_sell_in_time_is_not_named():
    assert plan(steady(lots=[{"quantity": 300, "last_date": day(44)}], shelf_life=90)).warnings == []


def test_the_listed_orders_replace_a_lot_before_it_expires():
    result = plan(steady(lots=[{"quantity": 300, "last_date": day(10)}], shelf_life=90, lead_time=2))
    assert min(ordered(result)) == 9
    assert result.totals.fill_rate > 0.99


def test_closing_stock_that_cannot_be_sold_in_time_is_named():
    # Only the last day's order reaches the minimum at no loss, since its rest counts as stock.
    request = known(7, shelf_life=2, supplier="s") | supplier(min_value=500)
    assert said(plan(request), "closing_stock_expires").startswith("About 230 of the 240")
    request["products"][0]["stock_value"] = 0
    assert "`min_value`" in said(plan(request), "terms_clash")


@pytest.mark.parametrize(
    ("terms", "advice", "words"),
    [
        ({"on_hand": 20, "open_orders": [due(6, 200)], "lead_time": 10}, "chase", "run out on 2024-01-03"),
        ({"on_hand": 50, "open_orders": [due(-3, 100)]}, "chase", "3 days overdue"),
        ({"on_hand": 900, "open_orders": [due(3, 200)]}, "not_needed", "Stock lasts"),
        # 50 last for days 0 to 4, so only day 5 is left for it.
        (
            {"on_hand": 50, "open_orders": [due(1, 200)], "shelf_life": 5},
            "not_needed",
            "About 190 of it will",
        ),
        ({"open_orders": [due(0, 900)], "shelf_life": 30}, "not_needed", "About 600 of it will"),
    ],
)
def test_open_orders_to_chase_or_cancel(terms, advice, words):
    (given,) = plan(known(14, **terms)).open_order_advice
    assert given.advice == advice
    assert words in given.detail


@pytest.mark.parametrize("terms", [{}, {"shelf_life": 10}])
def test_an_open_order_that_is_needed_and_in_time_draws_no_advice(terms):
    assert plan(known(14, on_hand=50, open_orders=[due(5, 80)], **terms)).open_order_advice == []


def test_a_minimum_stock_is_no_top_up():
    request = known(3, supplier="s", min_stock=20, stock_value=0) | supplier(min_value=120)
    (order,) = plan(request).orders
    # 30 sell and 20 must stay, which is worth 100.
    assert (order.quantity, order.top_up) == (60, 10)


def test_the_quick_source_is_said_to_bridge_only_until_another_delivers():
    near, far = SOURCES
    bridging = plan(known(8, on_hand=10, sources=[near, far | {"lead_time": 2}]))
    assert [order.reason[:7] for order in bridging.orders if order.supplier == "near"] == ["Bridges"]
    alone = plan(known(8, on_hand=10, sources=[near, far | {"lead_time": 2, "unit_cost": 3}]))
    assert {order.reason[:6] for order in alone.orders} == {"Covers"}


def test_a_quick_order_leaves_room_for_the_slow_one_that_is_on_its_way():
    near, far = SOURCES
    request = steady(capacity=60, on_hand=30, sources=[near, far | {"lead_time": 6, "min_order": 40}])
    result = plan(request)
    assert {order.supplier for order in result.orders} == {"near", "far"}
    assert evaluation(request, orders=[order.model_dump() for order in result.orders]).breaches == []


def test_a_source_whose_minimum_is_out_of_reach_is_not_counted_on():
    slow = {"supplier": "far", "unit_cost": 2.2, "lead_time": 4}
    common = {"on_hand": 30, "holding_cost": 0.02, "shelf_life": 8}
    sources = [{"supplier": "s", "unit_cost": 1.8, "lead_time": 1}, slow]
    both = plan(steady(**common, sources=sources) | supplier(min_value=1000), horizon=7)
    assert ordered(both)[0] == pytest.approx(ordered(plan(steady(**common, **slow), horizon=7))[0], abs=3)


def test_the_listed_orders_keep_a_minimum_stock_of_a_product_that_perishes():
    result = plan(steady(shelf_life=3, min_stock=15, lead_time=1))
    assert min(result.products[0].stock[1:]) > 0.96 * 15
    assert result.warnings == []


def test_a_fill_rate_is_met_where_only_the_deliveries_are_uncertain():
    delays = [{"periods": 2, "probability": 0.4}]
    result = plan(known(14, price=0, fill_rate=0.95, lead_time=1, delays=delays))
    assert result.totals.reachable_fill_rate == pytest.approx(0.955, abs=0.007)


@pytest.mark.parametrize(
    ("terms", "trade", "code", "named"),
    [
        ({"shelf_life": 2}, supplier(min_value=500), "terms_clash", "min_value shelf_life"),
        ({"shelf_life": 2, "min_order": 200}, {}, "terms_clash", "min_order shelf_life"),
        ({"shelf_life": 1, "min_stock": 5}, {}, "terms_clash", "min_stock shelf_life"),
        ({"max_order": 50}, supplier(min_value=500), "terms_clash", "min_value max_order"),
        ({}, supplier(min_value=500) | {"budget": 400}, "terms_clash", "min_value budget"),
        ({}, supplier(closed_dates=[day(k) for k in range(60)]), "lead_time_beyond_horizon", "closed_dates"),
        (
            {"max_order": 50, "price_breaks": [{"from_quantity": 100, "unit_cost": 1}]},
            {},
            "field_ignored",
            "price_breaks max_order",
        ),
    ],
)
def test_terms_that_clash_are_named(terms, trade, code, named):
    detail = said(plan(steady(supplier="s", **terms) | trade), code)
    assert all(f"`{term}`" in detail for term in named.split())


def test_an_order_in_broken_cases_names_the_purchase_unit():
    orders = [{"product": "a", "order_date": day(0), "quantity": 30}]
    (breach,) = evaluation(known(3, purchase_unit={"name": "case", "size": 24}), orders=orders).breaches
    assert (breach.term, breach.detail) == (
        "purchase_unit",
        "30 is not a multiple of the `purchase_unit` of 24.",
    )


@pytest.mark.parametrize(("quantity", "broken"), [(80, []), (81, ["capacity"])])
def test_what_sells_before_a_delivery_in_mid_week_makes_room_for_it(quantity, broken):
    request = single([70] * 2, on_hand=50, capacity=100, lead_time_days=3) | {"frequency": "week"}
    result = evaluation(request, orders=[{"product": "a", "order_date": day(0), "quantity": quantity}])
    assert [each.term for each in result.breaches] == broken
    assert result.totals.turned_away == pytest.approx(quantity - 80)


@pytest.mark.parametrize("sd", [None, 5])
def test_deliveries_at_the_start_and_in_the_middle_of_a_week_share_its_one_truck(sd):
    money = {"price": 5, "unit_cost": 1, "holding_cost": 0.1}
    products = [
        {"product": "a", **money, "lead_time_days": 3, "open_orders": [due(10, 60)]},
        {"product": "b", **money},
    ]
    request = {"demand": [demand([70] * 4, name, sd) for name in "ab"], "products": products}
    result = plan(request, frequency="week", vehicle={"capacity": 100, "max_per_period": 1})
    assert [load.vehicles + load.booked_vehicles for load in result.loads] == [1] * 4
    assert sum(order.quantity for order in result.orders) == pytest.approx(400 - 60, abs=1)
