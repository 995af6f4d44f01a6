"""What every optimiser promises, on random problems with every kind of term."""

import numpy as np
import pytest

from domain.errors import InvalidInput
from domain.inventory.assessment.breaches import order_breaches
from domain.inventory.ledger import run_ledger
from domain.inventory.planners.exact.method import Exact
from domain.inventory.planners.patterns.method import Hominv, Sominv
from domain.inventory.planners.stochastic.method import Stochastic
from domain.inventory.planners.wagner_whitin import WagnerWhitin
from tests.domain.inventory.planners import cases
from tests.domain.inventory.planners.cases import PATIENT

TERMS = ("min_order", "max_order", "capacity", "budget", "max_per_period", "fill_rate", "final_stock")
EVERY_POLICY = ["P11", "P12", "P13", "P21", "P22", "P23"]


def plan_or_refusal(method, problem, distribution):
    try:
        return method.solve(problem, distribution, PATIENT)
    except InvalidInput as error:
        refusal = error.detail
    assert method.name not in ("exact", "stochastic")
    assert any(f"`{term}`" in refusal for term in TERMS)
    return None


def gain(problem, demand, orders):
    """What the orders earn over ordering nothing."""
    return (
        run_ledger(problem, orders, demand).profit - run_ledger(problem, 0 * orders, demand).profit
    ).mean()


def check_known_demand(seed):
    problem, distribution = cases.random_case(seed, 1 + seed % 3, 6, scale=[1, 0.1, 2_500.5, 1e7][seed % 4])
    exact, earned = Exact().solve(problem, distribution, PATIENT), {}
    for method in (Exact(), Stochastic(), Hominv(policies=EVERY_POLICY), Sominv(), WagnerWhitin()):
        if (solution := plan_or_refusal(method, problem, distribution)) is None:
            continue
        ledger = cases.costed(problem, distribution, solution.orders)
        meets_goals = cases.goals_missed(problem, distribution.mean, ledger)[0] < 1e-6
        assert cases.breaches(problem, distribution, solution.orders) == []
        assert meets_goals != any(warning.code == "terms_clash" for warning in solution.warnings)
        assert meets_goals or exact.warnings
        if meets_goals:
            assert ledger.profit[0] <= exact.findings.bound + 1e-7 * (1 + abs(exact.findings.bound))
            earned[method.name] = gain(problem, distribution.mean[:, :, None], solution.orders)
    return earned


def test_no_method_breaks_a_term_or_beats_the_exact_bound_and_each_earns_most_of_it():
    cases_earned = [each for each in map(check_known_demand, range(24)) if each.get("exact", 0) > 0]
    assert len(cases_earned) > 12
    for each in cases_earned:
        assert each["stochastic"] == pytest.approx(each["exact"], rel=1e-3)
    for name in ("hominv", "sominv", "wagner_whitin"):
        assert np.mean([each[name] / each["exact"] for each in cases_earned if name in each]) > 0.85, name


def check_uncertain_demand(seed):
    problem, distribution = cases.random_case(
        seed, 1 + seed % 2, 5, scale=[1, 40.5][seed % 3 == 0], spread=0.3
    )
    for method in (Stochastic(paths=60, scenarios=10, gap=1e-2), Sominv(paths=10)):
        if solution := plan_or_refusal(method, problem, distribution):
            assert cases.breaches(problem, distribution, solution.orders) == []
            if not (problem.fill_rate.any() or problem.final_stock.any()):
                for_the_mean = Exact().solve(problem, distribution, PATIENT).orders
                fresh = distribution.paths(500, 1)
                assert gain(problem, fresh, solution.orders) >= 0.8 * gain(problem, fresh, for_the_mean)


@pytest.mark.parametrize("seed", range(8))
def test_plans_for_uncertain_demand_keep_to_the_terms(seed):
    check_uncertain_demand(seed)


@pytest.mark.parametrize("method", [Exact(), Hominv(), Sominv(paths=20), Stochastic(paths=100, scenarios=10)])
def test_the_same_seed_gives_the_same_plan(method):
    problem, distribution = cases.station([2000, 100, 500], spread=0.2, days=5)
    first, second = (method.solve(problem, distribution, PATIENT) for _ in range(2))
    assert first.orders.any()
    assert np.array_equal(first.orders, second.orders)
    assert first.findings == second.findings


PLAIN = {"price": 5, "unit_cost": 3, "holding_cost": 0.1, "order_cost": 2}
TRUCK = {"cost": 4, "compartments": 2, "compartment_capacity": 5}
ODD_CASES = {
    "no demand": ([[0, 0, 0]] * 2, {"fill_rate": 0.9}, {"vehicle": TRUCK}),
    "one period": ([[7], [3]], {}, {"vehicle": TRUCK, "budget": 20}),
    "no room": ([[4, 5, 6]] * 2, {"capacity": 0, "fill_rate": 1}, {}),
    "overfull": ([[4, 5, 6]] * 2, {"capacity": 5, "on_hand": 9, "unmet": "backorder"}, {}),
    "no money": ([[4, 5, 6]] * 2, {"final_stock": 3}, {"budget": 0}),
    "no trucks": ([[4, 5, 6]] * 2, {}, {"vehicle": TRUCK | {"max_per_period": 0}}),
    "huge demand, small tank": ([[1e15, 1e14, 1e15]] * 2, {"capacity": 5}, {"vehicle": TRUCK}),
    "huge demand, small truck": ([[1e12, 1e12, 1e12]] * 2, {}, {"vehicle": TRUCK}),
    "huge truck": ([[4.5, 5, 6]] * 2, {}, {"vehicle": TRUCK | {"compartment_capacity": 1e15}}),
    "huge price": ([[4, 5, 6]] * 2, {"price": 1e15}, {"budget": 20}),
    "huge least order": ([[4, 5, 6]] * 2, {"min_order": 1e15}, {}),
    "tiny packs": ([[4.5, 5, 6]] * 2, {"pack_size": 1e-15, "min_order": 1e-12}, {"vehicle": TRUCK}),
    "tiny demand": ([[1e-9, 2e-9, 0]] * 2, {"order_cost": 0}, {}),
    "only a goal": ([[4, 5, 6]] * 2, dict.fromkeys(PLAIN, 0) | {"fill_rate": 0.5}, {}),
}


# Which of the two products must get an order, where not both must.
WORTH_ORDERING = {
    "no demand": [False, False],
    "one period": [True, False],
    "tiny demand": [True, False],
    "no room": [False, True],
    "huge demand, small tank": [False, True],
    "no money": [False, False],
    "no trucks": [False, False],
    "huge least order": [False, True],
}


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", ODD_CASES)
def test_odd_terms_give_a_lawful_plan(name):
    demand, terms, trade = ODD_CASES[name]
    problem, distribution = cases.case(demand, [PLAIN | terms, PLAIN], spread=0.1, **trade)
    for method in (Exact(), Stochastic(paths=20, scenarios=5), Hominv(), Sominv(paths=2), WagnerWhitin()):
        if solution := plan_or_refusal(method, problem, distribution):
            assert np.isfinite(solution.orders).all()
            assert order_breaches(problem, solution.orders, distribution.mean) == []
            assert method.name != "exact" or solution.findings.bound is not None
            ordered, worth_it = solution.orders.any(axis=1), WORTH_ORDERING.get(name, [True, True])
            assert ordered[worth_it].all() if any(worth_it) else not ordered.any(), method.name


@pytest.mark.parametrize("method", [Exact(), Stochastic(), Hominv(), Sominv(paths=10)])
def test_no_order_takes_the_room_of_an_open_order_due_later(method):
    due = [{"arrival_date": cases.day(1), "quantity": 9}]
    terms = {**PLAIN, "capacity": 10, "open_orders": due, "order_days": ["monday"]}
    problem, distribution = cases.case([[4, 10, 5]], [terms], spread=0.1)
    assert 0 < method.solve(problem, distribution, PATIENT).orders.sum() <= 5 + 1e-6
