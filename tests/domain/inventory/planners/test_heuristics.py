import numpy as np
import pytest

from domain.errors import InvalidInput
from domain.inventory.ledger import run_ledger
from domain.inventory.planners.exact.method import Exact
from domain.inventory.planners.patterns.method import Hominv, Sominv
from domain.inventory.planners.wagner_whitin import WagnerWhitin
from tests.domain.inventory.planners import cases
from tests.domain.inventory.planners.cases import PATIENT


@pytest.mark.parametrize(
    ("on_hand", "optimum"), [([4300, 1000, 2150], 85_466_688), ([2000, 1000, 2000], 68_198_490)]
)
def test_hominv_earns_96_percent_of_the_published_optimum(on_hand, optimum):
    problem, distribution = cases.station(on_hand)
    solution = Hominv().solve(problem, distribution, PATIENT)
    rows, earned = solution.findings.policies, cases.profit(problem, distribution, solution.orders)
    assert 0.96 * optimum <= earned <= optimum
    assert [row.policy for row in rows] == ["P11", "P12", "P21", "P22"]
    assert [row.profit for row in rows if row.chosen] == [pytest.approx(earned)]
    assert earned == pytest.approx(max(row.profit for row in rows))


def test_the_tabu_search_trims_an_order_that_spills_onto_a_second_truck():
    terms = {"price": 10, "unit_cost": 8, "holding_cost": 1, "stock_value": 0}
    problem, distribution = cases.case([[102, 103, 101, 104]], [terms], vehicle={"cost": 60, "capacity": 100})
    profits = {
        row.policy: row.profit for row in Hominv().solve(problem, distribution, PATIENT).findings.policies
    }
    assert profits["P12"] > profits["P11"]


def test_model_2_orders_nothing_while_stock_is_high():
    terms = {"price": 10, "unit_cost": [1, 9, 9, 9], "on_hand": 20, "stock_value": 0}
    problem, distribution = cases.case([[10] * 4], [terms])
    free, barred = (
        Hominv(policies=[name]).solve(problem, distribution, PATIENT).orders for name in ("P11", "P21")
    )
    assert (free[0, 0], barred[0, 0]) == (20, 0)
    assert barred.sum() == 20


def test_only_model_2_counts_the_cost_of_shortage():
    problem, distribution = cases.case([[10] * 3], [{"price": 1, "unit_cost": 2, "shortage_cost": 5}])
    rows = Hominv().solve(problem, distribution, PATIENT).findings.policies
    assert {row.policy: row.profit for row in rows} == {"P11": -150, "P12": -150, "P21": -30, "P22": -30}


def test_scheme_3_fills_its_compartments():
    problem, distribution = cases.station([2000, 1000, 2000])
    orders = Hominv(policies=["P13"]).solve(problem, distribution, PATIENT).orders
    assert orders.any()
    assert not (orders % 1000).any()


def test_hominv_refuses_a_fill_rate_that_needs_stock_built_up_early():
    problem, distribution = cases.case([[1, 1, 1, 17]], [{"unit_cost": 1, "max_order": 5, "fill_rate": 1}])
    with pytest.raises(InvalidInput, match="`fill_rate` of p0"):
        Hominv().solve(problem, distribution, PATIENT)


def test_sominv_is_not_behind_hominv_and_nobody_can_order_its_hindsight():
    problem, distribution = cases.station([4300, 1000, 2150], spread=0.2)
    fresh, simulated = (
        distribution.paths(2_000, seed=123),
        Sominv(paths=60).solve(problem, distribution, PATIENT),
    )
    earned = run_ledger(problem, simulated.orders, fresh).profit.mean()
    assert (
        earned
        >= run_ledger(problem, Hominv().solve(problem, distribution, PATIENT).orders, fresh).profit.mean()
    )
    low, middle, high = simulated.findings.percentiles
    assert low.mean < middle.mean < high.mean
    assert (middle.percentile, middle.paths) == (50, 60)
    assert earned < simulated.findings.perfect_information == middle.mean


def test_hindsight_with_free_delivery_earns_the_margin_on_the_shifted_demand():
    problem, distribution = cases.case(
        [[100] * 4], [{"price": 5, "unit_cost": 3, "holding_cost": 1}], spread=0.1
    )
    (row,) = Sominv(percentiles=[75]).solve(problem, distribution, PATIENT).findings.percentiles
    assert row.mean == pytest.approx(2 * 4 * 106.745, rel=0.01)
    assert row.sd == pytest.approx(2 * 10 * np.sqrt(4), rel=0.1)


@pytest.mark.parametrize("method", [WagnerWhitin(), Exact()])
@pytest.mark.parametrize(
    ("demand", "set_up", "cost"),
    [
        (
            [69, 29, 36, 61, 61, 26, 34, 67, 45, 67, 79, 56],
            [85, 102, 102, 101, 98, 114, 105, 86, 119, 110, 98, 114],
            864,
        ),
        ([0, 0, 0, 0, 0, 7], [110, 108, 110, 120, 125, 134], 131),
    ],
)
def test_lot_sizes_cost_what_the_textbook_says(method, demand, set_up, cost):
    problem, distribution = cases.case([demand], [{"order_cost": set_up, "holding_cost": 1, "fill_rate": 1}])
    assert cases.profit(problem, distribution, method.solve(problem, distribution, PATIENT).orders) == -cost


@pytest.mark.parametrize("seed", range(10))
def test_wagner_whitin_is_optimal_with_calendars_open_orders_and_changing_costs(seed):
    random = np.random.default_rng(seed)
    terms = {name: random.integers(1, 9, 14).tolist() for name in ("unit_cost", "holding_cost", "order_cost")}
    terms |= {"fill_rate": 1, "stock_value": 0, "on_hand": 3, "final_stock": 2, "lead_time": seed % 3}
    terms |= {
        "delivery_days": ["tue", "fri", "sat"],
        "open_orders": [{"arrival_date": cases.day(6), "quantity": 5}],
    }
    problem, distribution = cases.case([random.integers(0, 5, 14)], [terms])
    textbook, exact = (method.solve(problem, distribution, PATIENT) for method in (WagnerWhitin(), Exact()))
    assert cases.profit(problem, distribution, textbook.orders) == pytest.approx(exact.findings.bound)


def test_wagner_whitin_names_the_limit_that_its_plan_would_break():
    problem, distribution = cases.case([[5, 5]], [{"order_cost": 100, "holding_cost": 1, "capacity": 6}])
    with pytest.raises(InvalidInput, match="`capacity` for p0"):
        WagnerWhitin().solve(problem, distribution, PATIENT)
