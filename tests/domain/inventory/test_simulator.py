"""The simulator's ages, delays and sources, against a loop that follows every unit."""

import numpy as np
import pytest

from domain.inventory.simulation.simulator import repair, simulate
from domain.inventory.simulation.state import FixedOrders, Levels, on_time
from tests.domain.inventory.planners.cases import case, day

PERIODS, PATHS = 9, 4


def unit_by_unit(on_hand, deliveries, demand, life, oldest_first, capacity, backorder):
    """Units sold, expired and left in each period. The shelf lists each unit's last period, oldest first."""
    shelf, owed, rows = [life - 1] * on_hand, 0, []
    for period, (delivered, wanted) in enumerate(zip(deliveries, demand, strict=True)):
        shelf += [period + life - 1] * min(delivered, max(capacity - len(shelf), 0))
        sold = min(len(shelf), owed + wanted)
        owed = (owed + wanted - sold) * backorder
        shelf = shelf[sold:] if oldest_first else shelf[: len(shelf) - sold]
        expired = shelf.count(period)
        shelf = [last for last in shelf if last > period]
        rows.append((sold, expired, len(shelf)))
    return np.array(rows)


@pytest.mark.parametrize("seed", range(24))
def test_two_late_sources_of_a_perishable_product(seed):
    draw = np.random.default_rng(seed)
    life, oldest_first, backorder, capacity = (
        1 + seed % 4,
        seed // 4 % 2,
        seed % 3 == 0,
        9 if seed % 5 else 99,
    )
    terms = {"on_hand": 5, "capacity": capacity, "unmet": "backorder" if backorder else "lost"}
    terms |= {
        "shelf_life": life,
        "oldest_first": oldest_first,
        "sources": [{"supplier": name} for name in "st"],
    }
    problem, _ = case([[1] * PERIODS], [terms])
    demand, incoming = draw.integers(0, 7, (2, PERIODS, PATHS)), draw.integers(0, 2, (2, PERIODS, PATHS))
    demand[1] = 0
    orders = draw.integers(0, 5, (2, PERIODS, 1))
    arrival = np.arange(PERIODS)[:, None] + draw.integers(0, 3, (2, PERIODS, PATHS))
    scenarios = on_time(problem, demand)._replace(incoming=1.0 * incoming, arrival=arrival)

    trace = simulate(problem, scenarios, FixedOrders(orders))

    for path in range(PATHS):
        due = [incoming[:, t, path].sum() + orders[arrival[:, :, path] == t].sum() for t in range(PERIODS)]
        expected = unit_by_unit(5, due, demand[0, :, path], life, oldest_first, capacity, backorder)
        found = np.column_stack([each[0, :, path] for each in (trace.sold, trace.expired, trace.stock)])
        assert found.tolist() == expected.tolist()


def test_demand_is_split_between_the_oldest_and_the_newest_stock():
    problem, distribution = case([[0, 8, 0]], [{"on_hand": 10, "shelf_life": 2, "oldest_first": 0.75}])
    orders = FixedOrders(np.array([[[0], [10], [0]]]))
    trace = simulate(problem, on_time(problem, distribution.mean[:, :, None]), orders)
    assert trace.expired[0, :, 0].tolist() == [0, 4, 8]


def test_a_product_is_charged_for_what_it_gets_and_the_next_has_the_rest():
    problem, distribution = case(
        [[100], [30]], [{"unit_cost": 1, "pack_size": 60}, {"unit_cost": 1}], budget=100
    )
    mean = distribution.mean
    by_levels = simulate(problem, on_time(problem, mean[:, :, None]), Levels(mean, mean, 0 * mean, mean))
    assert by_levels.orders.ravel().tolist() == [60, 30]
    assert repair(problem, mean, np.array([[120.0], [30.0]])).ravel().tolist() == [60, 30]


def test_an_order_that_sells_before_an_oversized_open_order_comes_takes_none_of_its_room():
    terms = {"capacity": 10, "open_orders": [{"arrival_date": day(2), "quantity": 15}]}
    problem, distribution = case([[3, 3, 3]], [terms])
    assert repair(problem, distribution.mean, np.array([[9.0, 0, 0]])).tolist() == [[6, 0, 0]]


def test_opening_stock_above_the_capacity_counts_against_the_room():
    problem, distribution = case([[10, 10, 40]], [{"on_hand": 50, "capacity": 35, "lead_time": 2}])
    assert repair(problem, distribution.mean, np.array([[10.0, 0, 0]])).tolist() == [[5, 0, 0]]
