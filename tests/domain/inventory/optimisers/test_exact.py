import numpy as np
import pytest

from domain.inventory.ledger import run_ledger
from domain.inventory.optimisers.exact import Exact
from tests.domain.inventory.optimisers import cases
from tests.domain.inventory.optimisers.cases import PATIENT


def check_against_brute_force(seed):
    count, periods, largest = [(1, 4, 12), (2, 2, 9), (1, 3, 12)][seed % 3]
    problem, outlook = cases.random_case(seed, count, periods)
    plans = cases.every_plan(problem, outlook.mean, largest)
    ledger = run_ledger(problem, plans, np.repeat(outlook.mean[:, :, None], plans.shape[2], axis=2))
    missed = cases.goals_missed(problem, outlook.mean, ledger)
    best = ledger.profit[missed <= missed.min() + 1e-9].max()

    solution = Exact(gap=0).solve(problem, outlook, PATIENT)

    ours = cases.costed(problem, outlook, solution.orders)
    assert cases.breaches(problem, outlook, solution.orders) == []
    assert cases.goals_missed(problem, outlook.mean, ours)[0] == pytest.approx(missed.min(), abs=1e-6)
    assert bool(solution.warnings) == (missed.min() > 1e-6)
    if missed.min() < 1e-6 or count == 1:
        assert ours.profit[0] == pytest.approx(best, abs=1e-5)
        assert solution.findings.bound == pytest.approx(best, abs=1e-4)


@pytest.mark.parametrize("seed", range(90))
def test_it_matches_brute_force_under_every_term(seed):
    check_against_brute_force(seed)
