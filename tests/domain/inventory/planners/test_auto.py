from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm, poisson

from domain.inventory.contract import Search
from domain.inventory.ledger import run_ledger
from domain.inventory.planners.auto.method import AutoMethod
from tests.domain.inventory.trade_cases import (
    STATION,
    best_s_S,
    day,
    demand,
    evaluation,
    ordered,
    plan,
    restaurant,
    single,
    with_poisson_demand,
)


def cost_of_reacting(problem, distribution, paths=4000):
    wanted = distribution.paths(paths, 99)
    orders = AutoMethod().solve(problem, distribution, Search()).rollout(np.arange(len(wanted)), wanted)
    return -run_ledger(problem, orders, wanted).profit.mean()


def best_possible_cost(rates, order_cost, shortage_cost, unit_cost, sizes, top=60):
    """Backward induction on whole units, for lost sales with no lead time and worthless leftovers."""
    stocks, value = np.arange(top), np.zeros(top)
    for rate in reversed(rates):
        left, chances = stocks[:, None] - stocks, poisson.pmf(stocks, rate)
        after = (
            np.maximum(left, 0) + shortage_cost * np.maximum(-left, 0) + value[np.maximum(left, 0)]
        ) @ chances
        value = np.array(
            [
                min(after[x + q] + order_cost * (q > 0) + unit_cost * q for q in sizes if x + q < top)
                for x in stocks
            ]
        )
    return value[0]


def test_one_period_is_the_newsvendors_problem():
    request = single([100], 20, price=10, unit_cost=4, stock_value=1, holding_cost=0, shortage_cost=0)
    assert ordered(plan(request))[0] == pytest.approx(norm.ppf(6 / 9, 100, 20), abs=1.5)


@pytest.mark.parametrize(
    ("terms", "sizes"),
    [
        ({"order_cost": 0}, range(60)),
        ({"order_cost": 20}, range(60)),
        ({"order_cost": 5, "pack_size": 4, "min_order": 8}, [0, *range(8, 60, 4)]),
        ({"order_cost": 3, "max_order": 6}, range(7)),
    ],
)
def test_its_policy_costs_what_the_best_possible_does(terms, sizes):
    rates = [2, 5, 1, 9, 12, 0.3, 4, 1]
    problem, distribution = with_poisson_demand(
        single(rates, unit_cost=2, stock_value=0, **{"pack_size": 1, **terms})
    )
    best = best_possible_cost(rates, terms["order_cost"], 10, 2, sizes)
    assert cost_of_reacting(problem, distribution) == pytest.approx(best, rel=0.01)


def test_with_backorders_it_costs_what_the_best_s_S_policy_does():
    request = single([10] * 200, order_cost=64, shortage_cost=9, unmet="backorder", on_hand=20)
    cost = cost_of_reacting(*with_poisson_demand(request), paths=300) / 200
    assert cost == pytest.approx(best_s_S(10, 64, 9)[0], rel=0.01)


def test_with_lost_sales_and_a_lead_time_it_is_within_one_percent_of_the_best_possible():
    """Value iteration on (stock, order due next period). The newsvendor's order costs over 3% more."""
    top, rate, shortage_cost = 20, 5, 4
    problem, distribution = with_poisson_demand(single([rate] * 4, lead_time=2, shortage_cost=shortage_cost))
    stocks, chances = np.arange(top), poisson.pmf(np.arange(40), rate)
    left = stocks[:, None] - np.arange(40)
    costs = (np.maximum(left, 0) + shortage_cost * np.maximum(-left, 0)) @ chances
    following = np.minimum(np.maximum(left, 0)[:, None] + stocks[:, None], top - 1)

    def cost_a_period(choose):
        value = np.zeros((top, top))
        for _ in range(100):
            value = costs[:, None] + choose(np.einsum("sdkq,k->sdq", value[following] - value[0, 0], chances))
        return value[0, 0]

    def order(stock, due):
        known = replace(problem, incoming=np.array([[stock, due, 0.0, 0.0]]))
        return int(AutoMethod().solve(known, distribution, Search()).orders[0, 0])

    orders = np.array(
        [[order(stock, due) if due < 9 and stock + due < 20 else 0 for due in stocks] for stock in stocks]
    )
    own = cost_a_period(lambda values: np.take_along_axis(values, orders[:, :, None], axis=2)[:, :, 0])
    assert own == pytest.approx(cost_a_period(lambda values: values.min(axis=2)), rel=0.01)


def test_a_truck_for_one_product_is_planned_like_an_order_cost():
    request = single([100] * 14, 30, lead_time=1)
    by_truck = plan(request, vehicle={"cost": 800, "capacity": 5000}).totals_if_replanned
    by_order = plan(single([100] * 14, 30, lead_time=1, order_cost=800)).totals_if_replanned
    assert by_truck.profit == pytest.approx(by_order.profit, rel=0.02)


def test_certain_demand_is_handed_to_exact_and_the_plan_says_so():
    result = plan(single([69, 29, 36, 61], order_cost=85))
    assert (result.method, result.gap) == ("exact", 0)


@pytest.mark.parametrize("horizon", [1, 3, 30])
def test_the_horizons_end_neither_cuts_nor_swells_todays_lot(horizon):
    """The economic quantity is 100."""
    assert ordered(plan(single([10] * horizon, 2, order_cost=500, shortage_cost=50)))[0] == pytest.approx(
        100, abs=12
    )


def test_safety_stock_does_not_pile_up_late_in_the_horizon():
    later = [quantity for period, quantity in ordered(plan(single([100] * 28, 30))).items() if period]
    assert np.mean(later) == pytest.approx(100, abs=1)


def test_it_buys_ahead_of_a_price_rise_that_comes_after_the_horizon():
    steps = [{"from": day(0), "value": 5}, {"from": day(4), "value": 6}]
    assert ordered(plan(single([10] * 4, 2, unit_cost=steps, price=20, holding_cost=0.1)))[3] > 50


def test_stock_that_would_linger_after_a_peak_is_not_bought_for_it():
    def first_order(later):
        problem, distribution = with_poisson_demand(single([4, *[later] * 9], pack_size=1))
        return AutoMethod().solve(problem, distribution, Search()).orders[0, 0]

    assert first_order(4) == poisson.ppf(10 / 11, 4)
    assert first_order(0.05) <= first_order(4) - 2


def test_it_buys_early_for_a_peak_that_the_budget_cannot_cover():
    terms = {"price": 5, "unit_cost": 1, "holding_cost": 0.05}
    request = {
        "demand": [demand([10, 10, 10, 10, 60, 10, 10], name, 2) for name in "abc"],
        "products": [{"product": name, **terms} for name in "abc"],
        "budget": 70,
    }
    result = plan(request)
    assert result.totals_if_replanned.fill_rate > 0.97
    assert (
        result.totals_if_replanned.profit
        > 1.2 * plan(request, method="order_up_to").totals_if_replanned.profit
    )


def test_scarce_money_goes_to_the_best_margin():
    products = [
        {"product": name, "price": price, "unit_cost": 1, "holding_cost": 0.01}
        for name, price in (("a", 1.2), ("b", 5))
    ]
    result = plan(
        {"demand": [demand([50] * 5, name, 5) for name in "ab"], "products": products, "budget": 45}
    )
    assert ordered(result, "b")[0] > 43


def test_with_little_uncertainty_its_trucks_earn_nearly_the_proven_optimum():
    wobbly = [
        {**each, "sd": [0.002 * value for value in each["values"]]} for each in STATION["request"]["demand"]
    ]
    assert plan(STATION["request"], demand=wobbly).totals.profit > 0.985 * 85_466_688


def test_products_with_different_lead_times_meet_on_one_truck():
    products = [
        {"product": name, "holding_cost": 0.1, "shortage_cost": 10, "lead_time": lead, "on_hand": 45}
        for name, lead in (("a", 1), ("b", 3))
    ]
    request = {"demand": [demand([10] * 28, name, 2) for name in "ab"], "products": products}
    loads = plan(request, vehicle={"cost": 50, "capacity": 1000}).loads
    assert 3 <= len(loads) <= 5
    assert all(len(load.cargo) == 2 for load in loads)


@pytest.mark.parametrize(
    "terms", [{}, {"order_cost": 40}, {"unmet": "backorder"}, {"unit_cost": 30}, {"order_days": ["mon"]}]
)
def test_a_fill_rate_is_just_met_when_planning_again_and_also_by_the_orders_as_listed(terms):
    result = plan(single([20] * 30, 6, shortage_cost=None, fill_rate=0.95, lead_time=2, on_hand=45, **terms))
    assert result.totals_if_replanned.reachable_fill_rate == pytest.approx(0.95, abs=0.012)
    assert result.totals.reachable_fill_rate >= 0.945


def test_on_real_sales_with_a_truck_it_beats_the_textbook_rules():
    series, terms = (
        restaurant(150),
        {"price": 3, "unit_cost": 2, "holding_cost": 0.04, "order_cost": 3, "lead_time": 1},
    )
    request = {
        "series": series,
        "products": [{"product": each["product"], "on_hand": 60, **terms} for each in series],
    }
    others = ["eoq", {"name": "order_up_to", "review_period": 4}]
    replayed = evaluation(
        request, vehicle={"cost": 30, "capacity": 500}, replay={"periods": 28, "compare_with": others}
    )
    assert replayed.totals.profit > max(other.totals.profit for other in replayed.compared)


@pytest.mark.parametrize("scale", [1e-4, 1e9])
def test_units_do_not_matter(scale):
    def first(scale):
        return (
            ordered(plan(single([100 * scale] * 7, 20 * scale, order_cost=300 * scale, lead_time=1)))[0]
            / scale
        )

    assert first(scale) == pytest.approx(first(1), rel=0.01)
