import itertools

import numpy as np
import pytest

from domain.control import Control
from domain.errors import InvalidInput, Stopped
from domain.inventory.contract import Search
from domain.inventory.ledger import run_ledger
from domain.inventory.planners.common.clock import Clock
from domain.inventory.planners.common.evaluated_plan import evaluate_plan
from domain.inventory.planners.common.net_requirements import net_requirements
from domain.inventory.planners.exact.method import Exact
from domain.inventory.planners.mip.deterministic import solve_mip
from tests.domain.inventory.planners import cases
from tests.domain.inventory.planners.cases import PATIENT


def check_against_brute_force(seed):
    count, periods, largest = [(1, 4, 12), (2, 2, 9), (1, 3, 12)][seed % 3]
    problem, distribution = cases.random_case(seed, count, periods)
    plans = cases.every_plan(problem, distribution.mean, largest)
    ledger = run_ledger(problem, plans, np.repeat(distribution.mean[:, :, None], plans.shape[2], axis=2))
    missed = cases.goals_missed(problem, distribution.mean, ledger)
    best = ledger.profit[missed <= missed.min() + 1e-9].max()

    solution = Exact(gap=0).solve(problem, distribution, PATIENT)

    ours = cases.costed(problem, distribution, solution.orders)
    assert cases.breaches(problem, distribution, solution.orders) == []
    assert cases.goals_missed(problem, distribution.mean, ours)[0] == pytest.approx(missed.min(), abs=1e-6)
    assert bool(solution.warnings) == (missed.min() > 1e-6)
    if missed.min() < 1e-6 or count == 1:
        assert ours.profit[0] == pytest.approx(best, abs=1e-5)
        assert solution.findings.bound == pytest.approx(best, abs=1e-4)


@pytest.mark.parametrize("seed", range(48))
def test_it_matches_brute_force_under_every_term(seed):
    check_against_brute_force(seed)


def solved(demand, products, search=PATIENT, **trade):
    problem, distribution = cases.case(demand, products, **trade)
    return Exact().solve(problem, distribution, search)


@pytest.mark.parametrize(
    ("on_hand", "optimum"), [([4300, 1000, 2150], 85_466_688), ([2000, 1000, 2000], 68_198_490)]
)
def test_it_finds_the_gas_stations_published_optimum(on_hand, optimum):
    problem, distribution = cases.station(on_hand)
    solution = Exact(gap=0.01).solve(problem, distribution, PATIENT)
    assert cases.profit(problem, distribution, solution.orders) == pytest.approx(optimum, rel=1e-5)
    assert optimum <= solution.findings.bound <= 1.01 * optimum


def test_stock_cannot_be_held_back_for_a_better_price():
    # Only Monday's order exists. Holding five back on Monday would earn 5 × (20 − 4) = 80.
    terms = {"price": [1, 20], "unit_cost": 4, "order_days": ["monday"]}
    solution = solved([[10, 5]], [terms])
    assert solution.orders.tolist() == [[15, 0]]
    assert solution.findings.bound == pytest.approx(10 + 100 - 60)


def test_new_orders_never_crowd_out_an_open_order():
    due = [{"arrival_date": cases.day(1), "quantity": 10}]
    terms = {"price": 9, "unit_cost": 1, "capacity": 10, "open_orders": due, "order_days": ["monday"]}
    assert solved([[4, 10, 5]], [terms]).orders.tolist() == [[4, 0, 0]]


def test_space_left_on_a_booked_vehicle_is_free():
    booked = {"price": 2, "open_orders": [{"arrival_date": cases.day(0), "quantity": 6}]}
    solution = solved(
        [[6], [9]], [booked, {"price": 2, "unit_cost": 1}], vehicle={"cost": 100, "capacity": 10}
    )
    assert solution.orders.tolist() == [[0], [4]]


def test_orders_that_arrive_together_use_each_days_budget():
    terms = {"price": 5, "unit_cost": 1, "holding_cost": 0.1, "delivery_days": ["wednesday"]}
    assert solved([[0, 0, 30]], [terms], budget=10).orders.tolist() == [[10, 10, 10]]


def test_of_orders_that_arrive_together_the_latest_is_placed():
    terms = {"price": 5, "unit_cost": 1, "holding_cost": 0.1, "delivery_days": ["wednesday"]}
    assert solved([[0, 0, 30]], [terms]).orders.tolist() == [[0, 0, 30]]


@pytest.mark.parametrize("trade", [{}, {"budget": 100}, {"vehicle": {"cost": 0, "capacity": 50}}])
def test_between_equally_good_plans_less_stock_wins(trade):
    solution = solved([[3, 4, 5], [2, 0, 6]], [{"price": 5, "unit_cost": 1}] * 2, **trade)
    assert solution.orders.tolist() == [[3, 4, 5], [2, 0, 6]]


def test_quantities_carry_no_dust():
    terms = {"price": 5, "unit_cost": 1, "holding_cost": 0.1}
    solution = solved([[0.3, 0], [0.1, 0.2]], [{**terms, "pack_size": 0.1}, {**terms, "order_cost": 0.5}])
    assert solution.orders.tolist() == [[0.3, 0], [0.3, 0]]


@pytest.mark.parametrize(
    ("terms", "trade", "named", "orders"),
    [
        ({"fill_rate": 0.95}, {"budget": 12}, "`budget`", [6, 6]),
        ({"fill_rate": 0.95, "max_order": 7}, {"budget": 1000}, "`max_order`", [7, 7]),
        ({"final_stock": 9, "capacity": 12}, {}, "`capacity`", [0, 12]),
        ({"fill_rate": 1}, {"vehicle": {"capacity": 8, "max_per_period": 1}}, "`max_per_period`", [8, 8]),
    ],
)
def test_a_goal_out_of_reach_gets_the_nearest_plan_and_names_the_clash(terms, trade, named, orders):
    solution = solved([[10, 10]], [{"unit_cost": 2, "holding_cost": 0.1, **terms}], **trade)
    (warning,) = solution.warnings
    assert (warning.code, warning.product) == ("terms_clash", "p0")
    assert warning.detail.count("`") == 4
    assert named in warning.detail
    assert solution.orders.tolist() == [orders]


def test_a_stock_value_that_rewards_endless_buying_is_refused():
    with pytest.raises(InvalidInput, match="stock_value"):
        solved([[1, 1]], [{"price": 5, "unit_cost": 1, "stock_value": 3}])
    capped = solved([[1, 1]], [{"price": 5, "unit_cost": 1, "stock_value": 3, "capacity": 10}])
    assert capped.orders.sum() == 11


@pytest.mark.parametrize("trade", [{}, {"budget": 9_000}, {"vehicle": {"cost": 40, "capacity": 500}}])
def test_with_no_time_it_still_gives_a_plan_and_a_bound(trade):
    demand = np.random.default_rng(0).uniform(5, 50, (120, 14))
    problem, distribution = cases.case(
        demand, [{"price": 5, "unit_cost": 3, "holding_cost": 0.1, "order_cost": 9}] * 120, **trade
    )
    solution = Exact().solve(problem, distribution, Search(time_limit=1e-9))
    earned = cases.profit(problem, distribution, solution.orders)
    assert cases.breaches(problem, distribution, solution.orders) == []
    assert 0.5 * solution.findings.bound < earned <= solution.findings.bound + 1e-6


def test_cancelling_interrupts_the_solver():
    problem, distribution = cases.station([0, 0, 0])
    needs, asked = net_requirements(problem, distribution.mean), itertools.count()
    clock = Clock.start(Search(600, control=Control(should_stop=lambda: next(asked) > 2)))
    with pytest.raises(Stopped):
        solve_mip(problem, needs, evaluate_plan(problem, needs, 0 * distribution.mean), clock, gap=0)
    # A search run to its end asks thousands of times.
    assert next(asked) < 50
