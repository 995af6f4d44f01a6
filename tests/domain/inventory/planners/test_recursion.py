"""The dynamic programme and the priced bound, held against the mixed-integer programme alone."""

from dataclasses import replace

import numpy as np
import pytest

from domain.inventory.planners.common.clock import Clock
from domain.inventory.planners.common.evaluated_plan import evaluate_plan, within_reach
from domain.inventory.planners.common.net_requirements import net_requirements
from domain.inventory.planners.exact.search import first_plan
from domain.inventory.planners.mip.deterministic import solve_mip
from tests.domain.inventory.planners import cases
from tests.domain.inventory.planners.cases import PATIENT


def check_against_the_solver(seed):
    problem, distribution = cases.random_case(seed, 1 + seed % 2, 7, scale=[1, 0.37, 1000][seed % 3])
    if seed % 5 < 3:
        uneven = distribution.mean * np.random.default_rng(seed).uniform(0.7, 1.3, distribution.mean.shape)
        distribution = replace(distribution, mean=uneven)
    needs = net_requirements(problem, distribution.mean)

    first, bound = first_plan(problem, needs, Clock.start(PATIENT), seed=0)

    nothing = evaluate_plan(problem, needs, 0 * distribution.mean)
    solved = solve_mip(within_reach(problem, first), needs, nothing, Clock.start(PATIENT), gap=1e-7)
    tolerance = 1e-5 * (1 + abs(first.profit))
    assert cases.breaches(problem, distribution, first.orders) == []
    assert first.profit <= solved.bound + tolerance
    assert solved.plan.profit <= bound.total + tolerance


@pytest.mark.parametrize("seed", range(16))
def test_the_best_profit_lies_between_the_first_plan_and_its_bound(seed):
    check_against_the_solver(seed)
