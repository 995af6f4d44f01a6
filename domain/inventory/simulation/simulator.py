"""The simulator: what a policy does to stock in each scenario."""

import numpy as np

from domain.arrays import Floats, Records
from domain.inventory.ordering.resources import largest_orders, no_usage, resources_of
from domain.inventory.ordering.sizes import allowed_at_most, smallest_orders, tidy_orders
from domain.inventory.problem import Problem
from domain.inventory.problem.calendar import at_arrival
from domain.inventory.simulation.state import (
    FixedOrders,
    Item,
    Levels,
    Proposal,
    Scenarios,
    State,
    Trace,
    item_columns,
    on_time,
    opening_state,
)


def simulate(problem: Problem, scenarios: Scenarios, policy: FixedOrders | Levels | Proposal) -> Trace:
    """Unless the orders are fixed, products that share vehicles or money must come in one call, and each must
    have one source."""
    if scenarios.demand.shape[:2] != problem.price.shape:
        raise ValueError(f"demand {scenarios.demand.shape} does not fit {problem.price.shape}")
    if isinstance(policy, FixedOrders):
        return _with_fixed_orders(problem, scenarios, policy)
    return _within_the_terms(problem, scenarios, policy)


def repair(problem: Problem, expected: Floats, orders: Floats) -> Floats:
    """Cut each order, earliest first, to what the terms allow if the `expected` demand comes."""
    pack, smallest = problem.pack_size[:, None], smallest_orders(problem)[:, None]
    proposal = Proposal(allowed_at_most(tidy_orders(problem, orders), pack, smallest), expected)
    trace = simulate(problem, on_time(problem, expected[:, :, None]), proposal)
    return tidy_orders(problem, trace.orders[:, :, 0])


def state_at(period: int, problem: Problem, scenarios: Scenarios, orders: Floats) -> State:
    """The stock at the start of this period, after these fixed orders (row × period).

    The problem may be longer than the scenarios. Its length decides how far ahead `lots` are told apart.
    """
    from domain.inventory.simulation.loops import place_orders, run_pipeline

    past = scenarios._replace(
        demand=np.ascontiguousarray(scenarios.demand[:, :period]), incoming=scenarios.incoming[:, :period]
    )
    placed = np.ascontiguousarray(orders[:, :period, None])
    state, trace = _start(problem, past, placed, scenarios.demand.shape[2])
    place_orders(placed, problem.stock_row, scenarios, state.pipeline)
    run_pipeline(_items(problem), past.demand, state, trace)
    return state


def as_delivered(problem: Problem, scenarios: Scenarios, amounts: Floats) -> Floats:
    """Amounts of each order (row × period × path), moved to the product's first row and the period in which
    they come. A short delivery brings its share."""
    from domain.inventory.simulation.loops import place_orders

    moved = np.zeros((*amounts.shape[:2], max(amounts.shape[2], scenarios.arrival.shape[2])))
    place_orders(np.ascontiguousarray(amounts, dtype=float), problem.stock_row, scenarios, moved)
    return moved


def _with_fixed_orders(problem: Problem, scenarios: Scenarios, policy: FixedOrders) -> Trace:
    from domain.inventory.simulation.loops import place_orders, run_pipeline

    orders, paths = np.ascontiguousarray(policy.quantity, dtype=float), scenarios.demand.shape[2]
    if orders.shape not in ((*problem.price.shape, width) for width in (1, paths)):
        raise ValueError(f"orders {orders.shape} do not fit demand {scenarios.demand.shape}")
    width = max(each.shape[2] for each in (orders, scenarios.incoming, scenarios.arrival, scenarios.share))
    state, trace = _start(problem, scenarios, orders, width)
    place_orders(orders, problem.stock_row, scenarios, state.pipeline)
    run_pipeline(_items(problem), scenarios.demand, state, trace)
    return trace


def _within_the_terms(problem: Problem, scenarios: Scenarios, policy: Levels | Proposal) -> Trace:
    from domain.inventory.simulation.loops import Supply, run_policy

    shape, paths = problem.price.shape, scenarios.demand.shape[2]
    none, by_cover = np.zeros(shape), isinstance(policy, Levels)
    levels = policy if isinstance(policy, Levels) else Levels(none - np.inf, none, none, policy.expected)
    levels = Levels(*(np.array(np.broadcast_to(each, shape), dtype=float, order="C") for each in levels))
    proposed = none if isinstance(policy, Levels) else np.ascontiguousarray(policy.quantity)
    arrived = problem.incoming.cumsum(axis=1)
    supply = Supply.array(
        shape,
        largest=largest_orders(problem),
        pack=problem.pack_size[:, None],
        smallest=smallest_orders(problem)[:, None],
        least_remainder=by_cover * _break_even(problem),
        unit_cost=problem.unit_cost,
        arrival=problem.arrival,
        last_due=problem.last_due[:, None],
        due_later=arrived[:, -1:] - at_arrival(problem, arrived),
        rate=np.maximum(levels.expected.mean(axis=1, keepdims=True), 1e-12),
    )
    resources = resources_of(problem)
    state, trace = _start(problem, scenarios, np.empty(scenarios.demand.shape), paths)
    usage = no_usage(resources, paths)
    run_policy(_items(problem), supply, resources, usage, levels, proposed, by_cover, scenarios, state, trace)
    return trace


def _break_even(problem: Problem) -> Floats:
    """Product × period: the units that earn an order's cost; 0 where only a target rewards stock."""
    earned = problem.price + problem.shortage_cost - problem.unit_cost
    return problem.order_cost / np.where(earned > 0, earned, np.inf)


def _items(problem: Problem) -> Records:
    return Item.array(len(problem.products), **item_columns(problem))


def _start(problem: Problem, scenarios: Scenarios, orders: Floats, width: int) -> tuple[State, Trace]:
    """`width` is the number of paths on which the deliveries can differ."""
    count, periods, paths = scenarios.demand.shape
    pipeline = np.empty((count, periods, width))
    pipeline[:] = problem.pooled(scenarios.incoming)
    # With no capacity anywhere, all that is delivered is received, and one array serves for both.
    received = pipeline if np.isinf(problem.capacity).all() else np.empty((count, periods, paths))
    expired = np.zeros((count, periods, paths if problem.perishes.any() else 1))
    sold, unmet, stock = (np.empty((count, periods, paths)) for _ in range(3))
    trace = Trace(orders, pipeline, received, sold, unmet, expired, stock)
    return opening_state(problem, paths, pipeline), trace
