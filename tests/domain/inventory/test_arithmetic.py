"""Each order shows the sum behind it."""

import re

import pytest

from tests.domain.inventory.trade_cases import day, plan, random_trade, single, steady


def test_an_order_worked_through():
    due = [{"arrival_date": day(1), "quantity": 15}]
    terms = {"on_hand": 25, "open_orders": due, "lead_time": 2, "order_days": ["mon"], "min_stock": 6}
    order = plan(single([10] * 21, **terms), method="order_up_to").orders[0]
    assert order.arithmetic.model_dump() == {
        "until": day(9),
        "demand": 90,
        "lost_before_arrival": 0,
        "expiring": 0,
        "safety_stock": 6,
        "backlog": 0,
        "stock": 25,
        "on_order": 15,
        "rounding": 0,
        "days_of_cover_before": 4,
        "days_of_cover_after": 9.6,
    }
    assert "90 demand until 2024-01-10 + 6 safety stock − 25 in stock − 15 on order = 56" in order.reason


def test_what_a_minimum_order_adds_is_rounding():
    parts = plan(single([10] * 20, min_order=100), method="order_up_to").orders[0].arithmetic
    assert (parts.demand, parts.safety_stock, parts.rounding) == (10, 0, 90)


def test_demand_that_no_order_can_reach_is_taken_off():
    parts = plan(single([10] * 6, on_hand=12, lead_time=3), method="order_up_to").orders[0].arithmetic
    assert (parts.demand, parts.lost_before_arrival, parts.safety_stock) == (40, 18, 0)


def test_an_order_that_bridges_to_a_larger_open_order_is_held_against_it():
    due = [{"arrival_date": day(7), "quantity": 300}]
    parts = plan(single([10] * 20, on_hand=20, lead_time=2, order_cost=200, open_orders=due)).orders[0]
    assert "70 demand until 2024-01-08 − 20 in stock = 50. Cover: 2 to 7 days" in parts.reason


def test_a_reason_names_the_day_of_a_delivery_in_mid_period():
    order = plan(single([70] * 4, on_hand=50, lead_time_days=5), frequency="week").orders[0]
    assert order.reason.startswith("Covers demand until the delivery on 2024-01-13. 120 demand")


def test_a_lot_that_outlasts_the_horizon_is_not_called_safety_stock():
    order = plan(steady(order_cost=20), horizon=3).orders[0]
    assert order.quantity > 250
    assert order.arithmetic.safety_stock < 0.15 * order.quantity


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("method", ["auto", "eoq"])
def test_the_parts_add_up_as_fields_and_in_the_sentence(method, seed):
    for order in plan(random_trade(seed, 3), method=method, paths=20).orders:
        of = order.arithmetic
        needed = of.demand - of.lost_before_arrival + of.safety_stock + of.backlog + of.rounding
        assert needed - of.stock - of.on_order == pytest.approx(order.quantity, abs=1e-5)
        assert 0 <= of.rounding <= order.quantity
        sum_text = re.search(r"\. ([\d.]+) demand until \S+(.*) = ", order.reason)
        steps = re.findall(r"([+−]) ([\d.]+)", sum_text[2])
        written = float(sum_text[1]) + sum(float(units) * (1 if sign == "+" else -1) for sign, units in steps)
        assert written == pytest.approx(order.quantity, rel=0.005, abs=0.005 * of.demand)
