"""`exact` with shelf life, `min_stock` and the buying terms."""

import pytest

from domain.inventory.contract import Search
from domain.inventory.planners.exact.all_terms import search
from domain.inventory.planners.exact.method import Exact
from tests.domain.inventory.planners.cases import PATIENT, case
from tests.domain.inventory.planners.mixed_cases import (
    TINY,
    best_of_all_plans,
    judged,
    mixed_request,
    problem_of,
)


@pytest.mark.parametrize("seed", range(56))
def test_it_matches_brute_force_and_so_does_its_bound(seed, monkeypatch):
    problem, distribution = problem_of(mixed_request(seed, *TINY[seed % len(TINY)]))
    missed, best = best_of_all_plans(problem, distribution.mean)

    solution = Exact(gap=0).solve(problem, distribution, PATIENT)

    assert judged(problem, distribution.mean, solution.orders) == pytest.approx((missed, best), abs=1e-5)
    assert solution.findings.bound == pytest.approx(best, abs=1e-3)
    assert [each.code for each in solution.warnings][:1] == ["terms_clash"] * (missed > 1e-6)

    # A large site gets only the heuristic and the dual bound.
    monkeypatch.setattr(search, "MOST_SOLVER_CELLS", 0)
    unproven = Exact(gap=0).solve(problem, distribution, PATIENT)
    assert judged(problem, distribution.mean, unproven.orders)[0] >= missed - 1e-6
    assert unproven.findings.bound >= best - 1e-6


@pytest.mark.parametrize(
    ("terms", "trade", "named"),
    [
        ({"min_stock": 5, "shelf_life": 1}, {}, "`shelf_life`"),
        ({"min_stock": 5, "capacity": 12}, {}, "`capacity`"),
        (
            {"fill_rate": 1, "weight": 2},
            {"vehicle": {"max_weight": 9, "max_per_period": 1}},
            "`max_per_period`",
        ),
        ({"fill_rate": 1, "max_order": 20}, {"suppliers": [{"name": "s", "min_value": 50}]}, "`min_value`"),
    ],
)
def test_terms_that_clash_are_named(terms, trade, named):
    product = {"unit_cost": 2, "holding_cost": 0.1, "supplier": "s", **terms}
    (warning,) = Exact().solve(*case([[10, 10]], [product], **trade), PATIENT).warnings
    assert (warning.code, warning.product) == ("terms_clash", "p0")
    assert f"`{next(iter(terms))}`" in warning.detail
    assert named in warning.detail


def test_with_no_time_it_still_gives_a_lawful_plan_and_a_true_bound():
    request = mixed_request(3, (1, 2, 1), 7, scale=7.5)
    for product in request["products"]:
        product |= {"fill_rate": None, "min_stock": None, "final_stock": None}
    problem, distribution = problem_of(request)
    hurried = Exact().solve(problem, distribution, Search(time_limit=1e-9))
    patient = Exact(gap=0.05).solve(problem, distribution, PATIENT)
    idle, first, best = (
        judged(problem, distribution.mean, orders)[1]
        for orders in (0 * hurried.orders, hurried.orders, patient.orders)
    )
    assert (idle + best) / 2 < first <= best <= hurried.findings.bound
