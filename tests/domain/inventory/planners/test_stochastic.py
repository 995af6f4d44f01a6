from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from domain.inventory.ledger import run_ledger
from domain.inventory.planners.common.clock import Clock
from domain.inventory.planners.exact.method import Exact
from domain.inventory.planners.stochastic.method import Stochastic
from domain.inventory.planners.stochastic.reduction import reduced
from tests.domain.inventory.planners import cases
from tests.domain.inventory.planners.cases import PATIENT

SHOP = {"price": 10, "unit_cost": 4, "holding_cost": 0.5, "stock_value": 0}


def convex_case(seed, count, periods):
    """Random terms, less those for which the method proves no bound."""
    problem, distribution = cases.random_case(seed, count, periods, spread=0.4)
    steady = {
        name: np.repeat(getattr(problem, name)[:, :1], periods, axis=1) for name in ("price", "shortage_cost")
    }
    none = np.zeros(count)
    return replace(
        problem, **steady, capacity=none + np.inf, fill_rate=none, final_stock=none, stock_value=none
    ), distribution


def check_against_brute_force(seed):
    count, periods = [(1, 3), (2, 2)][seed % 2]
    problem, distribution = convex_case(seed, count, periods)
    problem = replace(problem, pack_size=np.maximum(problem.pack_size, 1))
    paths = np.random.default_rng(seed).integers(0, 4, (count, periods, 4)).astype(float)
    distribution = replace(
        distribution, mean=paths.mean(axis=2), sd=None, sample=lambda rows, count, seed: paths[rows]
    )
    plans = cases.every_plan(problem, distribution.mean, 10 if count == 1 else 7)
    every = [
        run_ledger(problem, plans, np.repeat(paths[:, :, [s]], plans.shape[2], axis=2)).profit
        for s in range(4)
    ]
    for form in ("l_shaped", "extensive"):
        solution = Stochastic(paths=4, form=form, gap=0).solve(problem, distribution, PATIENT)
        best = np.mean(every, axis=0).max()
        assert run_ledger(problem, solution.orders, paths).profit.mean() == pytest.approx(best, abs=1e-5)
        assert solution.findings.bound == pytest.approx(best, abs=1e-4)


@pytest.mark.parametrize("seed", range(12))
def test_both_forms_match_brute_force(seed):
    check_against_brute_force(seed)


def check_forms_agree(seed):
    problem, distribution = convex_case(seed, 2, 5)
    found = [
        Stochastic(paths=100, scenarios=15, form=form, gap=1e-7)
        .solve(problem, distribution, PATIENT)
        .findings
        for form in ("l_shaped", "extensive")
    ]
    assert found[0].scenarios.profit == pytest.approx(found[1].scenarios.profit, rel=1e-5, abs=1e-5)
    assert found[0].bound == pytest.approx(found[1].bound, rel=1e-5, abs=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_the_l_shaped_method_and_the_extensive_form_agree(seed):
    check_forms_agree(seed)


@pytest.mark.parametrize("reduction", ["k_means", "ward"])
def test_one_period_gives_the_newsvendors_quantity(reduction):
    problem, distribution = cases.case([[100]], [SHOP], spread=0.2)
    solution = Stochastic(paths=2_000, reduction=reduction).solve(problem, distribution, PATIENT)
    assert solution.orders[0, 0] == pytest.approx(norm.ppf(6 / 10.5, 100, 20), abs=1.5)


def test_it_beats_the_plan_for_mean_demand_on_the_gas_station():
    problem, distribution = cases.station([4300, 1000, 2150], spread=0.2)
    fresh = distribution.paths(2_000, seed=123)
    aware, blind = (
        run_ledger(problem, method.solve(problem, distribution, PATIENT).orders, fresh).profit.mean()
        for method in (Stochastic(gap=0.1), Exact(gap=0.01))
    )
    assert aware > 1.03 * blind


@pytest.mark.parametrize("unmet", ["lost", "backorder"])
def test_goals_are_met_in_expectation_without_much_to_spare(unmet):
    terms = {"unit_cost": 4, "holding_cost": 0.5, "stock_value": 0, "unmet": unmet}
    products = [{**terms, "fill_rate": 0.95}, {**terms, "price": 5, "final_stock": 60}]
    problem, distribution = cases.case([[100] * 6] * 2, products, spread=0.3)
    solution = Stochastic().solve(problem, distribution, PATIENT)
    fresh = distribution.paths(20_000, seed=123)
    ledger = run_ledger(problem, solution.orders, fresh)
    assert not solution.warnings
    assert 1 - ledger.short[0].sum() / fresh[0].sum() == pytest.approx(0.95, abs=0.008)
    assert ledger.stock[1, -1].mean() == pytest.approx(60, abs=4)


def test_low_and_high_plans_and_the_value_of_uncertainty_come_on_request():
    problem, distribution = cases.case([[100] * 3], [{**SHOP, "shortage_cost": 20}], spread=0.3)
    solution = Stochastic(percentiles=[5, 95], value_of_uncertainty=True).solve(
        problem, distribution, PATIENT
    )
    low, high = (sum(order.quantity for order in plan.orders) for plan in solution.findings.alternatives)
    # Centring on the 95th percentile adds 1.645 deviations to each of three periods.
    assert high - solution.orders.sum() == pytest.approx(3 * 1.645 * 30, rel=0.15)
    assert solution.orders.sum() - low == pytest.approx(3 * 1.645 * 30, rel=0.15)
    value, fresh = solution.findings.value_of_uncertainty, distribution.paths(20_000, seed=123)
    gain = (
        run_ledger(problem, solution.orders, fresh).profit
        - run_ledger(problem, distribution.mean, fresh).profit
    )
    assert value.deterministic_cost - value.stochastic_cost == pytest.approx(gain.mean(), rel=0.25)
    assert 0 < value.increase < value.mad


@pytest.mark.parametrize("reduction", ["k_means", "ward"])
def test_members_keep_the_spread_that_centroids_lose(reduction):
    paths = cases.case([[100] * 31], [SHOP], spread=0.2)[1].paths(1_000, seed=0)
    members, centroids = (
        reduced(paths, Stochastic(reduction=reduction, representative=kind), 0, Clock.start(PATIENT))
        for kind in ("member", "centroid")
    )
    assert members.weights.sum() == pytest.approx(1)
    assert np.isin(members.demand, paths).all()
    assert centroids.mean_of(centroids.demand) == pytest.approx(paths.mean(axis=2))
    assert centroids.spread_kept(paths) < 0.6 < 0.85 < members.spread_kept(paths)
