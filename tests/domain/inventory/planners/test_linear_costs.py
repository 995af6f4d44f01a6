"""The searches' restatement of the ledger agrees with it."""

import numpy as np
import pytest

from domain.inventory.planners.common.linear_costs import linear_costs, plan_value
from domain.inventory.planners.common.net_requirements import net_requirements
from domain.inventory.problem.calendar import by_arrival
from domain.inventory.simulation.simulator import repair
from tests.domain.inventory.planners import cases


@pytest.mark.parametrize("seed", range(30))
def test_any_lawful_plan_has_the_ledgers_profit(seed):
    problem, distribution = cases.random_case(seed, 2, 6)
    costs = linear_costs(problem, net_requirements(problem, distribution.mean))
    used = np.array([np.isin(np.arange(6), placed) for placed in costs.placed])
    orders = repair(
        problem, distribution.mean, np.random.default_rng(seed).integers(0, 7, (2, 6)) * 1.0 * used
    )
    values = [plan_value(costs, row, own)[0] for row, own in enumerate(by_arrival(problem, orders))]
    assert values == pytest.approx(cases.costed(problem, distribution, orders).product_profit[:, 0], abs=1e-6)
