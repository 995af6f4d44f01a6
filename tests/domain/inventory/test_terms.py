"""Terms that every buyer has."""

from datetime import date

import pytest
from pydantic import ValidationError
from scipy.stats import poisson

from domain.inventory.methods import METHODS
from domain.inventory.plans import PlanRequest
from tests.domain.inventory.trade_cases import (
    MONDAY,
    codes,
    day,
    demand,
    evaluation,
    ordered,
    plan,
    single,
    sold,
    steady,
)

every_method = pytest.mark.parametrize("method", METHODS)


def refusal(request, **fields):
    with pytest.raises(ValidationError) as caught:
        PlanRequest(**{**request, **fields})
    return caught.value.errors()[0]["ctx"]["error"].detail


def test_a_name_stands_beside_the_code():
    result = plan(single([10], name="Blue mug"))
    assert (result.orders[0].name, result.products[0].name) == ("Blue mug", "Blue mug")


@pytest.mark.parametrize(("frequency", "days"), [("day", 2), ("week", 14), ("month", 31 + 29)])
def test_a_holding_rate_counts_by_the_days_of_each_period(frequency, days):
    request = single([0, 0], on_hand=10, unit_cost=2, holding_cost=None, holding_rate=0.365)
    assert evaluation(request, frequency=frequency, orders=[]).totals.holding == pytest.approx(
        10 * 0.002 * days
    )


@pytest.mark.parametrize(
    ("terms", "named"),
    [
        ({"holding_rate": 0.2}, "holding_cost"),
        ({"lead_time": 1, "lead_time_days": 5}, "lead_time"),
        ({"launch_date": day(3), "end_date": day(2)}, "launch_date"),
    ],
)
def test_terms_that_contradict_each_other_are_refused(terms, named):
    assert f"`{named}`" in refusal(single([10], **terms))


@pytest.mark.parametrize(("holding_cost", "warned"), [(0.25, True), (25, True), (0.004, False)])
def test_a_holding_cost_that_looks_like_a_yearly_rate_draws_a_warning(holding_cost, warned):
    assert (("holding_cost_high", None) in codes(plan(steady(holding_cost=holding_cost)))) == warned


@pytest.mark.parametrize(("holding_costs", "warned"), [((0.15, 0.25, 0.35), False), ((0.25,) * 3, True)])
def test_a_high_holding_cost_that_follows_the_unit_cost_draws_no_warning(holding_costs, warned):
    products = [
        {"product": code, "price": 12, "unit_cost": unit_cost, "holding_cost": holding_cost}
        for code, unit_cost, holding_cost in zip("abc", (2.5, 4, 6), holding_costs, strict=True)
    ]
    result = plan({"products": products, "demand": [demand([5], code) for code in "abc"]})
    assert (("holding_cost_high", None) in codes(result)) == warned


@pytest.mark.parametrize("owed", [{"backlog": 300}, {"customer_orders": [{"date": MONDAY, "quantity": 310}]}])
def test_a_successor_serves_the_customers_of_the_product_that_it_replaced(owed):
    def todays_order(**old):
        request = steady()
        request["products"] = [
            {**request["products"][0], **old},
            {**request["products"][0], "product": "b", "replaces": "a"},
        ]
        return ordered(plan(request), "b")[0]

    assert todays_order() < 50
    assert 310 <= todays_order(**owed) < 350


@every_method
@pytest.mark.parametrize("stock", [{"backlog": 200}, {"on_hand": -200}, {"on_hand": 50, "backlog": 250}])
def test_what_customers_are_owed_is_ordered(method, stock):
    result = plan(single([10] * 3, unmet="backorder", **stock), method=method)
    assert ordered(result)[0] == pytest.approx(210)
    assert result.warnings == []


def test_under_lost_sales_customers_who_are_owed_still_wait_for_the_first_delivery():
    result = plan(single([10] * 4, on_hand=30, backlog=100, lead_time=2))
    assert ordered(result)[0] == 70 + 10


@every_method
def test_a_periods_demand_is_at_least_what_is_booked(method):
    booked = [
        {"date": day(1), "quantity": 4},
        {"date": day(2), "quantity": 30},
        {"date": day(2), "quantity": 20},
    ]
    assert ordered(plan(single([10] * 3, customer_orders=booked), method=method)) == {0: 10, 1: 10, 2: 50}


def test_a_booked_sale_raises_uncertain_demand_to_the_mean_of_the_larger():
    result = plan(single([100, 100], 10, customer_orders=[{"date": day(-2), "quantity": 100}]))
    assert result.products[0].demand == pytest.approx([100 + 10 * 0.3989, 100], abs=0.05)
    assert ("overdue_customer_order", "a") in codes(result)


@every_method
def test_nothing_sells_before_the_launch_or_after_the_end(method):
    result = plan(single([10] * 5, launch_date=day(1), end_date=day(2)), method=method)
    assert ordered(result) == {1: 10, 2: 10}


@pytest.mark.parametrize("horizon", [3, None])
@pytest.mark.parametrize(("stock_value", "ratio"), [(None, 4 / 6), (1.5, 4 / 4.5)])
def test_the_last_order_is_a_newsvendors(horizon, stock_value, ratio):
    terms = {
        "price": 6,
        "order_cost": 60,
        "holding_cost": 1e-5,
        "end_date": day(9),
        "stock_value": stock_value,
    }
    chances = [{"product": "a", "start": MONDAY, "probabilities": poisson.pmf(range(50), 10).tolist()}]
    result = plan(steady(**terms), series=None, demand=chances, horizon=horizon)
    assert ordered(result) == {0: pytest.approx(poisson.ppf(ratio, 100), abs=2)}


def test_stock_left_after_the_end_is_a_loss_and_no_more_is_bought():
    result = plan(single([10] * 3, on_hand=50, unit_cost=2, price=4, end_date=day(0), lead_time=1))
    assert (result.orders, result.totals.stock_change) == ([], -100)
    assert codes(result) == {("ended", "a")}


@pytest.mark.parametrize("method", ["auto", "order_up_to", "eoq"])
def test_spares_are_kept(method):
    result = plan(steady(min_stock=5, lead_time=3), series=[sold([0] * 150 + [1] + [0] * 150)], method=method)
    assert 5 <= ordered(result)[0] <= 6
    known = plan(single([10] * 4, min_stock=25, lead_time=1), method=method)
    assert known.products[0].stock == pytest.approx([0, 25, 25, 25], abs=1)
    assert known.warnings == []


def test_a_method_that_cannot_keep_a_minimum_stock_names_those_that_can():
    assert "`hominv` does not support `min_stock`. Leave that out, or use `auto` or `exact`" in refusal(
        single([10], min_stock=5), method="hominv"
    )
    (breach,) = evaluation(single([10] * 2, min_stock=5, on_hand=22), orders=[]).breaches
    assert (breach.term, breach.detail) == ("min_stock", "The expected stock falls to 2, below 5.")


@every_method
def test_nobody_orders_on_a_closed_day(method):
    result = plan(single([10, 0, 0, 10, 10, 10], lead_time=1), closed_dates=[day(1), day(2)], method=method)
    assert ordered(result) == {0: 10, 3: 10, 4: 10}


def test_deliveries_can_wait_out_public_holidays():
    request = single([10] * 3)
    assert plan(request, country="DE").orders[0].arrival_date == date(2024, 1, 1)
    assert plan(request, country="DE", deliver_on_holidays=False).orders[0].arrival_date == date(2024, 1, 2)


def test_a_suppliers_name_matches_in_any_case():
    (order,) = plan(single([10] * 3, supplier="acme "), suppliers=[{"name": "Acme", "lead_time": 2}]).orders
    assert (order.supplier, order.arrival_date) == ("Acme", day(2))


@every_method
@pytest.mark.parametrize(("days", "first_order"), [(2, 70 + 20 - 50), (5, 70 + 50 - 50), (7, 70)])
def test_a_lead_time_in_days_counts_by_its_days(method, days, first_order):
    """Each order has to last until the next week's arrives. At 7 days, what the stock lacks is lost."""
    result = plan(single([70] * 4, on_hand=50, lead_time_days=days), frequency="week", method=method)
    assert (result.orders[0].quantity, result.orders[0].arrival_date) == (
        pytest.approx(first_order),
        day(days),
    )
    assert result.totals.reachable_fill_rate == pytest.approx(1)


def test_sales_before_a_delivery_in_mid_period_are_lost():
    orders = [{"product": "a", "order_date": MONDAY, "quantity": 100}]
    result = evaluation(single([70], on_hand=10, lead_time_days=3), frequency="week", orders=orders)
    assert (result.totals.shortage, result.products[0].stock) == (pytest.approx(200), [pytest.approx(60)])


def test_customers_who_are_owed_wait_for_the_first_order_day():
    result = plan(single([10] * 7, backlog=100, lead_time=2, order_days=["thu"]))
    assert ordered(result) == {3: 100 + 20}


def test_customers_who_are_owed_take_an_open_order_first():
    due = [{"arrival_date": day(1), "quantity": 60}]
    result = plan(single([0] * 4, backlog=100, lead_time=3, open_orders=due))
    assert (result.products[0].demand, ordered(result)) == ([0, 60, 0, 40], {0: 40})


def test_a_replay_remembers_who_is_owed_until_an_order_can_come():
    terms = {"holding_cost": 1, "shortage_cost": 10, "backlog": 100, "lead_time": 2, "order_days": ["thu"]}
    request = {"series": [sold([10] * 60)], "products": [{"product": "a", **terms}]}
    result = evaluation(request, start=day(-14), replay={"periods": 10})
    assert result.orders[0].quantity == pytest.approx(100 + 70, abs=10)


def test_a_successor_serves_the_customers_of_the_product_that_it_replaces():
    costs, booked = {"holding_cost": 1, "shortage_cost": 10}, [{"date": day(5), "quantity": 300}]
    request = {
        "series": [sold([10] * 60, "old"), sold([10] * 5, "new")],
        "products": [
            {"product": "old", "backlog": 200, "customer_orders": booked, **costs},
            {"product": "new", "replaces": "old", **costs},
        ],
    }
    orders = ordered(plan(request), "new")
    assert orders[0] >= 200
    assert 550 <= sum(orders.get(period, 0) for period in range(6)) <= 600


def test_customers_who_are_owed_wait_for_a_delivery_in_mid_period():
    result = plan(single([0] * 3, backlog=100, lead_time_days=5), frequency="week")
    assert (sum(ordered(result).values()), result.totals.shortage) == (pytest.approx(100), 0)


@pytest.mark.parametrize(("due", "on_hand", "warned"), [(2, 60, True), (2, 500, False), (3, 60, False)])
def test_a_booking_that_no_order_can_reach_draws_a_warning(due, on_hand, warned):
    booked = [{"date": day(due), "quantity": 500}]
    result = plan(single([0] * 5, on_hand=on_hand, lead_time=3, customer_orders=booked))
    assert (("customer_order_short", "a") in codes(result)) == warned


@pytest.mark.parametrize(("rate", "warned"), [(25, True), (0.25, False)])
def test_a_holding_rate_that_looks_like_a_percentage_draws_a_warning(rate, warned):
    result = plan(single([10], unit_cost=2, holding_cost=None, holding_rate=rate))
    assert (("holding_cost_high", None) in codes(result)) == warned


@pytest.mark.parametrize(("days", "due"), [(30, "2023-12-31"), (30, "2024-01-01"), (60, "2024-02-01")])
def test_an_open_order_due_as_a_month_begins_serves_that_month(days, due):
    on_order = [{"arrival_date": due, "quantity": 100}]
    request = single([100] * 4, on_hand=100 * (days == 60), lead_time_days=days, open_orders=on_order)
    assert plan(request, frequency="month").totals.fill_rate == pytest.approx(1, abs=0.005)


@pytest.mark.parametrize("days", [1, 6, 13])
def test_a_replay_orders_what_sells_whatever_the_lead_time_in_days(days):
    on_order = [{"arrival_date": day(-28), "quantity": 70}]
    terms = {"holding_cost": 1, "shortage_cost": 10, "lead_time_days": days, "open_orders": on_order}
    request = {
        "series": [{"product": "a", "start": day(-7 * 20), "values": [70] * 20}],
        "products": [{"product": "a", "on_hand": 10 * days, **terms}],
    }
    result = evaluation(request, frequency="week", start=day(-28), replay={"periods": 4})
    assert result.totals.fill_rate == pytest.approx(1, abs=0.005)
    assert max(order.quantity for order in result.orders) <= 72


def test_sizes_that_allow_no_whole_order_are_named():
    result = plan(steady(min_order=2.2, max_order=2.8))
    assert result.orders == []
    assert ("terms_clash", "a") in codes(result)


def test_fractional_orders_have_four_digits():
    for order in plan(single([41.37] * 5, 7.1)).orders:
        assert order.quantity == round(order.quantity, 2)


def test_money_left_over_goes_to_the_next_product_if_its_order_then_pays():
    def second(order_cost):
        terms = {"price": 5, "unit_cost": 1, "holding_cost": 0.05}
        products = [
            {"product": "a", "pack_size": 60, **terms},
            {"product": "b", "on_hand": 1, "order_cost": order_cost, **terms},
        ]
        request = {"demand": [demand([100], "a"), demand([10], "b")], "products": products}
        return ordered(plan(request, budget=62, method="order_up_to"), "b")

    assert (second(7), second(9)) == ({0: 2}, {})


@pytest.mark.parametrize("method", ["exact", "hominv", "sominv", "stochastic", "auto"])
def test_a_search_that_is_cut_short_says_so(method):
    names = [str(index) for index in range(12)]
    request = {
        "demand": [demand([5 + int(name) * t % 7 for t in range(14)], name, 1) for name in names],
        "products": [{**steady(order_cost=8)["products"][0], "product": name} for name in names],
        "vehicle": {"cost": 60, "capacity": 500},
    }
    assert ("time_limit_reached", None) in codes(plan(request, method=method, time_limit=1e-6, paths=20))
    assert ("time_limit_reached", None) not in codes(plan(single([5] * 3, 1), method=method, time_limit=600))


@pytest.mark.parametrize(
    ("entry", "fault"),
    [
        ({}, "Give `values`"),
        ({"probabilities": [0.5, 0.4]}, "0.9"),
        ({"probabilities": [1], "values": [1]}, "place of"),
    ],
)
def test_demand_needs_values_or_chances_that_add_up(entry, fault):
    assert fault in refusal(single([1]), demand=[{"product": "a", "start": MONDAY, **entry}])


def test_chances_give_whole_demand_over_the_usual_horizon():
    result = plan(
        single([1]), demand=[{"product": "a", "start": MONDAY, "probabilities": [0.5, 0.3, 0.15, 0.05]}]
    )
    assert (result.horizon, result.products[0].demand[0], ordered(result)[0]) == (14, 0.75, 2)
    assert result.products[0].stockout_risk[0] == pytest.approx(0.05, abs=0.015)
