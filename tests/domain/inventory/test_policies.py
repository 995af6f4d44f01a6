import numpy as np
import pytest
from pydantic import ValidationError

from domain.control import Control
from domain.demand.request import Loaded
from domain.inventory.policies import PolicyRequest, make_policies
from domain.inventory.rules.catalog import POLICIES, MinMaxPolicy
from domain.inventory.rules.steady_state import SteadyState
from tests.domain.inventory.trade_cases import (
    best_s_S,
    codes,
    ordered,
    plan,
    random_trade,
    restaurant,
    single,
    with_poisson_demand,
)

ZINC = single([5409.67] * 8, 2055.49, lead_time=1, fill_rate=0.95, shortage_cost=None, unmet="backorder")
PUBLISHED_LEVELS = [13555.69, 18590.83, 23699.64, 28821.21]


def policies(request, **fields):
    return make_policies(PolicyRequest(**{**request, **fields}), Loaded(), Control())


def test_order_up_to_levels_are_the_published_ones_and_deliver_their_fill_rate():
    (product,) = policies(ZINC, policy={"name": "order_up_to", "review_period": [1, 2, 3, 4]}).products
    assert [each.order_up_to_level for each in product.compared] == pytest.approx(PUBLISHED_LEVELS, abs=0.01)
    assert [each.fill_rate for each in product.compared] == pytest.approx([0.95] * 4, abs=0.004)
    assert product.safety_stock == pytest.approx(PUBLISHED_LEVELS[0] - 2 * 5409.67, abs=0.01)


@pytest.mark.parametrize("period", [1, 2, 3, 4])
def test_the_planning_method_orders_up_to_the_same_levels(period):
    orders = ordered(plan(ZINC, method={"name": "order_up_to", "review_period": period}))
    assert orders[0] == pytest.approx(PUBLISHED_LEVELS[period - 1], abs=0.01)
    assert list(orders) == list(range(0, 7, period))


def test_of_several_review_periods_the_cheapest_is_chosen():
    request = single([100] * 7, 5, order_cost=450)
    (product,) = policies(request, policy={"name": "order_up_to", "review_period": [1, 3, 9]}).products
    assert product.review_period == 3


def test_the_economic_order_quantity_and_its_cost_are_the_textbooks():
    request = single([20] * 7, order_cost=250, shortage_cost=None, lead_time=2)
    (product,) = policies(request, policy="eoq").products
    assert (product.order_quantity, product.fill_rate) == (100, 1)
    # Holding is paid on what is left after each period's sales: 80, 60, 40, 20, 0.
    assert product.cost == pytest.approx(250 / 5 + 40, rel=0.005)


def test_the_eoq_method_orders_that_quantity_as_stock_runs_out():
    assert ordered(plan(single([20] * 12, order_cost=250, on_hand=40), method="eoq")) == {2: 100, 7: 100}


def test_s_S_comes_close_to_the_exact_optimum():
    problem, distribution = with_poisson_demand(
        single([10] * 14, order_cost=64, shortage_cost=9, unmet="backorder")
    )
    least, point, level = best_s_S(10, 64, 9)
    settings = MinMaxPolicy().settings(problem, distribution, 0, Control())
    assert settings.reorder_point[0] == pytest.approx(point, abs=1)
    assert settings.order_up_to_level[0] == pytest.approx(level, abs=3)
    cost = SteadyState.of(problem, distribution, 1).performance(settings, 1, Control()).cost[0]
    assert cost == pytest.approx(least, rel=0.01)


def test_a_freer_policy_costs_no_more():
    request = single([50] * 7, 25, order_cost=200, lead_time=2)
    s_s, r_q, eoq = (policies(request, policy=name).cost for name in ("s_S", "r_Q", "eoq"))
    assert s_s < r_q * 1.002 < eoq * 1.004


@pytest.mark.parametrize("policy", POLICIES)
def test_from_a_forecast_each_policy_meets_its_fill_rate(policy):
    products = [
        {
            "product": "lamb",
            "holding_cost": 0.1,
            "order_cost": 20,
            "fill_rate": 0.9,
            "lead_time": 2,
            "unmet": "backorder",
        }
    ]
    result = policies({"series": restaurant(120, ["lamb"]), "products": products}, policy=policy)
    assert result.products[0].fill_rate == pytest.approx(0.905, abs=0.015)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("policy", POLICIES)
def test_any_terms_give_finite_figures(policy, seed):
    result = policies(random_trade(seed, spread=3), policy=policy)
    assert np.isfinite(result.cost)
    assert all(0 <= each.fill_rate <= 1 and each.average_stock >= 0 for each in result.products)


def test_the_buyers_own_numbers_are_simulated_as_they_stand():
    own = {"name": "s_S", "parameters": [{"product": "a", "reorder_point": 0, "order_up_to_level": 30}]}
    (product,) = policies(single([10] * 7, order_cost=6, shortage_cost=None), policy=own).products
    assert (product.reorder_point, product.order_up_to_level) == (0, 30)
    assert (product.holding, product.ordering) == pytest.approx((10, 2), rel=0.005)


def test_own_numbers_must_be_the_policys():
    with pytest.raises(ValidationError, match="give reorder_point and order_quantity"):
        PolicyRequest(
            **single([1]), policy={"name": "r_Q", "parameters": [{"product": "a", "reorder_point": 3}]}
        )


def test_a_fill_rate_beyond_the_capacity_is_named():
    result = policies(single([10] * 7, 3, capacity=6, fill_rate=0.95))
    assert codes(result) == {("target_missed", "a")}
