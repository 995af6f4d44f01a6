import numpy as np
import pytest
from scipy.stats import poisson

from tests.domain.inventory.textbook import OPTIMA, POISSON, long_run_cost
from tests.domain.inventory.trade_cases import day, ordered, plan


def test_the_chain_gives_zipkins_cost_of_the_best_base_stock_rule():
    def up_to_19(system, states):
        return [(19 - sum(stock) - sum(pipeline),) for stock, pipeline in states]

    assert long_run_cost(OPTIMA["lost sales, lead time 2"][0], up_to_19) == pytest.approx(6.32, abs=0.005)


@pytest.mark.parametrize("name", ["life 3, newest first", "two sources, lead time 2"])
def test_auto_is_within_two_percent_of_the_published_optimum(name):
    system, optimum = OPTIMA[name]
    assert 0.998 < long_run_cost(system) / optimum < 1.02


def test_with_late_deliveries_the_order_is_near_the_best_base_stock_level():
    """Half of the weekly orders come two days late, so none overtakes another."""
    stock, covered = np.arange(90)[:, None] - np.arange(150), np.arange(2, 11)
    weights = np.array([0.5, 0.5, 1, 1, 1, 1, 1, 0.5, 0.5])
    costs = np.maximum(stock, -40 * stock) @ poisson.pmf(np.arange(150)[:, None], 5 * covered) @ weights
    terms = {"on_hand": 20, "holding_cost": 1, "shortage_cost": 40, "unmet": "backorder", "lead_time": 1}
    late = {"order_days": ["monday"], "delays": [{"periods": 2, "probability": 0.5}]}
    demand = [{"product": "a", "start": day(0), "probabilities": POISSON}]
    late_order, punctual_order = (
        ordered(plan({"demand": demand, "products": [{"product": "a", **terms, **late, **more}]}))[0]
        for more in ({}, {"delays": []})
    )
    assert costs[20 + round(late_order)] < 1.01 * costs.min() < costs[20 + round(punctual_order)]
