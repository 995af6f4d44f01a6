"""The estimated cost of an edit, against cases whose answer is known."""

import numpy as np
import pytest
from scipy.stats import poisson

from domain.buying.edit_costs import edit_curves
from domain.buying.stock_health import abc_classes
from domain.control import Control
from domain.demand.request import Loaded
from domain.inventory.inputs.instance import planning_instance
from domain.inventory.plans import PlanRequest, plan_for

START = "2024-01-01"
UNITS = np.arange(80)


def first_order_and_curve(demand, **terms):
    request = PlanRequest(
        demand=[{"product": "a", "start": START, **demand}], products=[{"product": "a", **terms}]
    )
    instance = planning_instance(request, Loaded(), Control())
    plan = plan_for(request, instance, Loaded(), Control())
    (curve,) = edit_curves(instance.problem, instance.distribution, plan.orders, Control())
    return plan.orders[0].quantity, curve


def poisson_demand(mean):
    chances = poisson.pmf(UNITS, mean)
    return {"probabilities": (chances / chances.sum()).tolist()}


@pytest.mark.parametrize("multiple", [0.6, 0.8, 1.25])
def test_with_backorders_it_is_the_base_stock_cost_over_the_lead_time_and_one_period(multiple):
    terms = {"price": 9, "unit_cost": 4, "holding_cost": 1, "shortage_cost": 9, "unmet": "backorder"}
    planned, curve = first_order_and_curve(poisson_demand(10), **terms, lead_time=1, on_hand=6)

    def cost(quantity):
        net = 6 + quantity - UNITS
        return poisson.pmf(UNITS, 20) @ np.maximum(net, -9 * net)

    estimate = curve.at(multiple)
    assert planned == 20
    assert estimate.profit_change == pytest.approx(
        cost(planned) - cost(multiple * planned), rel=0.05, abs=0.1
    )
    assert estimate.risk == pytest.approx(poisson.sf(6 + multiple * planned, 20), abs=0.015)


@pytest.mark.parametrize("multiple", [0, 0.6, 2])
def test_for_a_last_order_it_is_the_newsvendors_profit(multiple):
    terms = {"price": 10, "unit_cost": 4, "stock_value": 1, "end_date": START}
    planned, curve = first_order_and_curve(poisson_demand(20), **terms)

    def profit(quantity):
        sold = poisson.pmf(UNITS, 20) @ np.minimum(UNITS, quantity)
        return 10 * sold + (quantity - sold) - 4 * quantity

    assert curve.at(multiple).profit_change == pytest.approx(
        profit(multiple * planned) - profit(planned), rel=0.02
    )


def test_under_steady_demand_a_doubled_lot_costs_its_holding_less_the_cycle_that_it_saves():
    terms = {"price": 9, "unit_cost": 4, "holding_cost": 0.1, "order_cost": 50}
    planned, curve = first_order_and_curve({"values": [10] * 60}, **terms)

    def cycle_cost(quantity):
        return 50 + 0.1 * np.arange(0, quantity, 10).sum()

    assert planned == 100
    # The estimate is right to half a period's holding of the added units.
    assert curve.at(2).profit_change == pytest.approx(
        2 * cycle_cost(100) - cycle_cost(200), abs=0.1 * 100 / 2
    )


def test_abc_classes_cut_at_80_and_95_percent():
    assert abc_classes(np.array([3, 50, 0, 30, 10, 5, 2.0])) == list("CACABBC")
