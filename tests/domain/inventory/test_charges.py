"""Evaluations, replays and simulations charge shelf life, the buying terms and late or short deliveries."""

import pytest

from domain.control import Control
from domain.demand.request import Loaded
from domain.experiments.simulation.paths import PathSimulation
from domain.experiments.simulations import SimulationRequest
from tests.domain.inventory.plain_terms import PlainOrders
from tests.domain.inventory.trade_cases import MONDAY, day, demand, evaluation, ordered, single, sold

LATE, SHORT = [{"periods": 1, "probability": 1}], [{"share": 0.5, "probability": 1}]


def order(period, quantity, supplier="s"):
    return {"product": "a", "order_date": day(period), "quantity": quantity, "supplier": supplier}


def four_days(terms, supplier):
    """Ten a day sell at 5 and cost 2. What is left is worth nothing."""
    money = {"price": 5, "unit_cost": 2, "holding_cost": 0, "shortage_cost": 0, "stock_value": 0}
    return single([10] * 4, supplier="s", **money | terms) | {"suppliers": [{"name": "s", **supplier}]}


@pytest.mark.parametrize(
    ("terms", "supplier", "profit"),
    [
        ({}, {}, 200 - 80),
        ({"shelf_life": 3, "waste_cost": 1}, {}, 150 - 80 - 10),
        ({"price_breaks": [{"from_quantity": 40, "unit_cost": 1.5}]}, {}, 200 - 60),
        ({}, {"order_cost": 7, "free_from": 81}, 200 - 80 - 7),
        ({}, {"order_cost": 7, "free_from": 80}, 200 - 80),
        (
            {"price_breaks": [{"from_quantity": 40, "unit_cost": 1.5}]},
            {"order_cost": 7, "free_from": 80},
            133,
        ),
        ({}, {"delays": LATE}, 150 - 80),
        ({}, {"short_deliveries": SHORT}, 100 - 40),
        ({"lead_time": 1}, {"closed_dates": [day(1)]}, 100 - 80),
        ({"weight": 3, "volume": 1}, {"vehicle": {"cost": 4, "max_weight": 50, "max_volume": 30}}, 120 - 12),
        ({"sources": [{"supplier": "t"}, {"supplier": "s", "unit_cost": 1, "lead_time": 1}]}, {}, 150 - 40),
        # An order that comes after the horizon counts for nothing, so neither does its fee.
        ({"lead_time": 4}, {"order_cost": 7}, 0),
    ],
)
def test_an_order_of_forty_is_costed_by_hand(terms, supplier, profit):
    request = four_days(terms, supplier) | {"orders": [order(0, 40)]}
    assert evaluation(request).totals.profit == pytest.approx(profit)
    simulation = PathSimulation.of(SimulationRequest(**request, replications=4), Loaded())
    result = simulation.combine([simulation.run_chunk(0, Control())])
    assert result.profit.mean.value == pytest.approx(profit)


def test_a_policy_is_charged_for_waste_and_fees():
    policy = {"name": "order_up_to", "parameters": [{"product": "a", "order_up_to_level": 15}]}
    totals = evaluation(four_days({"shelf_life": 1}, {"order_cost": 7}), policy=policy).totals
    assert (totals.wasted, totals.fees, totals.profit) == (20, 28, 200 - 120 - 28)


def history(terms, periods):
    product = {"product": "a", "price": 5, "unit_cost": 2, "holding_cost": 0.05, **terms}
    return {
        "series": [sold([10] * 60 + [10] * periods)],
        "products": [product],
        "replay": {"periods": periods},
    }


def test_a_replay_keeps_to_the_terms_and_costs_its_orders_as_an_evaluation_does():
    near = {"supplier": "near", "unit_cost": 3, "lead_time": 0}
    far = {"supplier": "far", "unit_cost": 2, "lead_time": 2, "purchase_unit": {"name": "case", "size": 12}}
    request = history({"shelf_life": 4, "waste_cost": 1, "weight": 2, "sources": [near, far]}, 8)
    request["suppliers"] = [
        {"name": "near", "order_cost": 2, "closed_dates": [day(-5)]},
        {"name": "far", "min_value": 60, "vehicle": {"cost": 3, "max_weight": 80, "max_per_period": 1}},
    ]
    replayed = evaluation(request)
    actual = request | {"series": None, "replay": None, "demand": [demand([10] * 8) | {"start": day(-8)}]}
    plain = PlainOrders(actual, replayed.orders)
    assert plain.broken == []
    assert replayed.totals.fees == plain.fees > 0
    assert replayed.totals.transport > 0
    assert replayed.totals.fill_rate > 0.9
    assert (
        evaluation(actual, orders=[each.model_dump() for each in replayed.orders]).totals == replayed.totals
    )


def test_a_replay_knows_from_its_first_day_that_the_stock_beyond_the_lots_is_fresh():
    lots = [{"quantity": 10, "last_date": day(-4)}]
    replayed = evaluation(history({"shelf_life": 20, "lead_time": 1, "lots": lots, "on_hand": 100}, 4))
    assert replayed.start < MONDAY
    assert ordered(replayed) == {}
