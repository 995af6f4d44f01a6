"""Seeded cases that mix all terms, held against plain code that shares nothing with the product."""

import random

import numpy as np
import pytest

from domain.inventory.contract import Search
from domain.inventory.ledger import run_ledger
from domain.inventory.methods import decide
from domain.inventory.planners.auto import planner
from domain.inventory.planners.auto.method import AutoMethod
from domain.inventory.simulation.deliveries import scenarios_of
from tests.domain.inventory.plain_ledger import PlainLedger, luck_on, plain_profits
from tests.domain.inventory.plain_terms import PlainOrders
from tests.domain.inventory.planners.mixed_cases import judged, mixed_request, problem_of
from tests.domain.inventory.trade_cases import day, demand, evaluation, plan

SOURCES = [(1,), (2,), (1, 2), (1, 1, 1), (3, 1)]
SCALES = [1, 7.5, 20, 0.25]


@pytest.fixture(autouse=True)
def _with_the_effort_of_a_large_site(monkeypatch):
    monkeypatch.setattr(planner, "SIMULATED_STEPS", 0)
    monkeypatch.setattr(planner, "MOST_TRIES", 3)


def mixed(seed, method="auto"):
    """For `auto`, demand or deliveries or both are uncertain."""
    spread, unreliable = [(0.6, True), (0.3, False), (0, True)][seed % 3] if method == "auto" else (0, False)
    request = mixed_request(seed, SOURCES[seed % 5], 6, None, SCALES[seed % 4], spread, unreliable)
    for product in request["products"]:
        # Stock that is free to keep makes `auto` look months ahead, which is slow.
        product["holding_cost"] = product["holding_cost"] or 1
    return request | {"paths": 40}


def crowded(seed):
    """Six rows that compete for one truck a day and a budget."""
    draw, scale = random.Random(seed), SCALES[seed % 4]
    sources = [(1, 1, 1, 1, 1, 1), (1, 2, 1, 2, 1), (2, 2, 1, 1)][seed % 3]
    request = mixed_request(seed, sources, 8, None, scale, [0.5, 0.3][seed % 2], seed % 5 < 2)
    for product in request["products"]:
        product["holding_cost"] = product["holding_cost"] or 1
    if seed % 4:
        request["budget"] = draw.randint(15, 50) * scale
    kinds = [
        {"max_weight": draw.randint(8, 20) * scale, "max_volume": draw.randint(8, 20) * scale},
        {"capacity": draw.randint(5, 12) * scale},
        {"compartments": 4, "compartment_capacity": 3 * scale},
    ]
    truck = draw.choice(kinds) | {"cost": draw.randint(0, 9) * scale, "max_per_period": 1}
    return request | {"vehicle": truck, "paths": 40}


def check_plan(request, method):
    result = plan(request, method=method, time_limit=600)
    plain = PlainOrders(request, result.orders)
    assert plain.broken == []
    assert (result.totals.fees, result.totals.transport) == pytest.approx((plain.fees, plain.transport))
    for order in result.orders:
        parts = order.arithmetic
        wanted = (
            parts.demand - parts.lost_before_arrival + parts.expiring + parts.safety_stock + parts.backlog
        )
        assert wanted - parts.stock - parts.on_order + parts.rounding == pytest.approx(
            order.quantity, abs=1e-4
        )
        assert min(parts.expiring, parts.on_order, order.top_up, order.quantity - order.top_up) >= -1e-6

    problem, distribution = problem_of(request)
    orders = np.zeros(problem.price.shape)
    rows = list(zip(problem.products, problem.suppliers, strict=True))
    for order in result.orders:
        orders[rows.index((order.product, order.supplier)), result.dates.index(order.order_date)] = (
            order.quantity
        )
    # This asserts that nothing is turned away on mean demand.
    judged(problem, distribution.mean, orders)
    pasted = [order.model_dump() for order in result.orders]
    assert evaluation(request, orders=pasted).totals == result.totals
    return result


# In the last three a supplier is served first on a full truck, a tank is full to within rounding error, and a
# top-up competes with another source for storage.
@pytest.mark.parametrize("seed", [*range(21), 198, 429, 494])
def test_no_order_of_auto_breaks_a_term(seed):
    check_plan(mixed(seed), "auto")


@pytest.mark.parametrize("seed", [1, 2, 3, 80])
def test_nor_where_products_compete(seed):
    check_plan(crowded(seed), "auto")


@pytest.mark.parametrize("seed", range(16))
def test_no_order_of_exact_breaks_a_term(seed):
    check_plan(mixed(seed, "exact"), {"name": "exact", "gap": 0.02})


# In the last, a price break lets a supplier that is served first take more room for less money.
@pytest.mark.parametrize(
    ("make", "seed"), [*((mixed, seed) for seed in (24, 25, 27, 28, 30, 31)), (crowded, 192)]
)
def test_nor_do_the_orders_that_follow_sales_and_late_deliveries(make, seed):
    problem, distribution = problem_of(make(seed))
    everything = np.arange(len(problem.products))
    solution = decide(AutoMethod(), problem, distribution, everything >= 0, Search(600))
    ledger = PlainLedger(problem)
    for orders in solution.rollout(everything, distribution.paths(8, seed)).transpose(2, 0, 1):
        assert ledger.keeps_shared_terms(orders.tolist())
        assert ledger.keeps_line_terms(orders.tolist())


@pytest.mark.parametrize("seed", range(40))
def test_every_unit_is_accounted_for_and_costed_as_in_a_plain_loop(seed):
    problem, distribution = problem_of(mixed(seed))
    draw, shape = np.random.default_rng(seed), problem.price.shape
    orders = draw.integers(1, 6, shape) * SCALES[seed % 4] * (draw.random(shape) < 0.5) * 1.0
    paths = distribution.paths(5, seed)
    scenarios, ledger, plain = (
        scenarios_of(problem, paths),
        run_ledger(problem, orders, paths),
        PlainLedger(problem),
    )
    assert ledger.profit == pytest.approx(plain_profits(problem, orders, paths, scenarios))
    for path in range(5):
        incoming, arrival, share = map(np.array, luck := luck_on(scenarios, path))
        delivered = (incoming + orders * share * (arrival < problem.horizon)).sum(axis=1)
        for rows in plain.products:
            first = rows[0]
            sold = plain.account(rows, orders[rows].tolist(), paths[first, :, path].tolist(), luck).sold
            expired = np.broadcast_to(ledger.expired, paths.shape)[first, :, path].sum()
            gone = sold + expired + ledger.turned_away[first, path] + ledger.stock[first, -1, path]
            assert gone == pytest.approx(problem.on_hand[first] + delivered[rows].sum())


@pytest.mark.parametrize("method", ["auto", "exact"])
@pytest.mark.parametrize("seed", range(2))
def test_with_every_term_at_once_and_a_wide_margin_nearly_all_demand_is_served(seed, method):
    draw, is_auto = np.random.default_rng(seed), method == "auto"
    late = {
        "delays": [{"periods": 1, "probability": 0.2}],
        "short_deliveries": [{"share": 0.8, "probability": 0.2}],
    }
    truck = {"cost": 6, "max_weight": 400, "max_volume": 500, "max_per_period": 1}
    common = {
        "price": 12,
        "holding_cost": 0.3,
        "on_hand": 25,
        "weight": 2,
        "volume": int(draw.integers(1, 4)),
    }
    near = {"supplier": "near", "unit_cost": 3, "lead_time": 1, "order_cost": 2}
    far = {"supplier": "far", "unit_cost": 2, "lead_time": 3, "purchase_unit": {"name": "case", "size": 6}}
    breaks = [{"from_quantity": int(draw.integers(25, 45)), "unit_cost": 2.7}]
    request = {
        "demand": [demand(draw.integers(6, 15, 7).tolist(), name, 3 if is_auto else None) for name in "ab"],
        "products": [
            {"product": "a", **common, **near, "shelf_life": 4, "oldest_first": 0.7, "price_breaks": breaks},
            {"product": "b", **common, "sources": [near, far], "min_stock": 2, "capacity": 90},
        ],
        "suppliers": [
            {"name": "near", "min_value": int(draw.integers(60, 130)), "closed_dates": [day(3)]}
            | (late if is_auto else {}),
            {"name": "far", "order_cost": 9, "free_from": 70, "vehicle": truck},
        ],
        "vehicle": truck,
        "budget": 260,
        "paths": 100,
    }  # fmt: skip
    result = check_plan(request, method)
    assert all(product.totals.fill_rate > 0.85 for product in result.products)
