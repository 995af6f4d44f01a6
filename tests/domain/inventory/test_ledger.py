from dataclasses import replace

import numpy as np
import pytest

from domain.inventory.ledger import run_ledger
from domain.inventory.problem.calendar import by_arrival
from tests.domain.inventory.plain_ledger import plain_profits
from tests.domain.inventory.trade_cases import STATION, evaluation, instance, random_trade


def random_run(seed):
    found = instance(random_trade(seed, spread=4))
    draw, shape = np.random.default_rng(seed), found.distribution.mean.shape
    return (
        found.problem,
        draw.uniform(0, 40, shape) * (draw.random(shape) < 0.5),
        found.distribution.paths(6, seed),
    )


@pytest.mark.parametrize("published", STATION["published"], ids=lambda each: each["table"])
def test_the_published_plans_are_costed_as_published(published):
    products = [
        {**terms, "on_hand": stock}
        for terms, stock in zip(STATION["request"]["products"], published["on_hand"], strict=True)
    ]
    totals = evaluation(STATION["request"], products=products, orders=published["orders"]).totals
    assert totals.profit == pytest.approx(published["profit"], abs=200)
    assert totals.vehicles == published["vehicles"]


@pytest.mark.parametrize("seed", range(40))
def test_the_ledger_agrees_with_a_plain_loop(seed):
    problem, orders, demand = random_run(seed)
    assert run_ledger(problem, orders, demand).profit == pytest.approx(plain_profits(problem, orders, demand))


@pytest.mark.parametrize("seed", range(20))
def test_every_unit_is_sold_kept_or_turned_away(seed):
    problem, orders, demand = random_run(seed)
    ledger = run_ledger(replace(problem, price=np.ones(orders.shape)), orders, demand)
    supplied = problem.on_hand + problem.incoming.sum(axis=1) + by_arrival(problem, orders).sum(axis=1)
    accounted = ledger.revenue + ledger.stock[:, -1] + ledger.turned_away
    assert accounted == pytest.approx(np.broadcast_to(supplied[:, None], accounted.shape))
    assert (ledger.stock >= 0).all()


def test_orders_that_react_are_costed_path_by_path():
    problem, orders, demand = random_run(3)
    reacting = orders[:, :, None] * np.arange(demand.shape[2])
    one_by_one = [run_ledger(problem, reacting[:, :, k], demand[:, :, [k]]).profit[0] for k in range(6)]
    assert run_ledger(problem, reacting, demand).profit == pytest.approx(one_by_one)
