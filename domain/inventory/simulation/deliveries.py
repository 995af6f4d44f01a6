"""Late and short deliveries on each path.

All that a supplier is due to bring in one period shares one random number, so an order's lines come together.
The numbers depend only on `Problem.luck`, the supplier's name, the period and the path. So whoever asks for
the same number of paths gets the same deliveries, for any rows and any horizon.
"""

import zlib
from dataclasses import replace
from functools import lru_cache

import numpy as np

from domain.arrays import Floats, Ints
from domain.inventory.problem import Problem
from domain.inventory.problem.arrays import Chance, Overdue
from domain.inventory.simulation.state import Scenarios, on_time


def scenarios_of(problem: Problem, demand: Floats, stratified: bool = False) -> Scenarios:
    """`stratified` is for a planner: all products then get the same, evenly spread numbers."""
    if not problem.unreliable.any():
        return on_time(problem, demand)
    from domain.inventory.simulation.delivery_loops import Promises, draw_deliveries

    paths, before = demand.shape[2], int(problem.overdue["periods"].max(initial=0))
    keys, group = np.unique(_keys(problem, stratified), return_inverse=True)
    ahead, earlier = (
        np.array([_numbers(key, stream, periods, paths, stratified) for key in keys.tolist()])
        for stream, periods in enumerate((problem.horizon, before + 1))
    )
    shape, is_short = (*problem.price.shape, paths), (problem.delivered_shares["value"] < 1).any()
    scenarios = Scenarios(
        np.ascontiguousarray(demand, dtype=float),
        np.zeros(shape),
        np.empty(shape, dtype=np.int64),
        np.ones(shape if is_short else (1, 1, 1)),
    )
    promises = Promises._make(np.ascontiguousarray(getattr(problem, name)) for name in Promises._fields)
    draw_deliveries(promises, group, ahead, earlier, is_short, scenarios)
    return scenarios


def has_come(problem: Problem, row: int, due: int, period: int) -> bool:
    """Whether, with only one path, an open order that is due in `due` comes before `period`."""
    own, ago = problem.take(np.array([row])), min(max(-due, 0), int(problem.delays["value"][row, -1]))
    incoming = 1.0 * (np.arange(problem.horizon) == max(due, 0))[None]
    whole = Chance.array((1, 1), value=1, cumulative=1)
    overdue = Overdue.array((1, 1), periods=ago, quantity=ago > 0)
    own = replace(own, incoming=incoming, overdue=overdue, delivered_shares=whole)
    return bool(scenarios_of(own, incoming[:, :, None]).incoming[0, :period].any())


def _keys(problem: Problem, stratified: bool) -> Ints:
    """By row: the seed of its numbers."""
    if stratified:
        return problem.source_rank
    rows = zip(problem.products, problem.suppliers, problem.unreliable.tolist(), strict=True)
    names = [(f"s{supplier}" if supplier else f"p{product}") * used for product, supplier, used in rows]
    return np.array([zlib.crc32(name.encode(), problem.luck) for name in names])


def _numbers(key: int, stream: int, periods: int, paths: int, stratified: bool) -> Floats:
    """Period × (lateness, shortness) × path, uniform from 0 to 1."""
    if stratified:
        return _evenly_spread(key, stream, periods, paths)
    return np.random.default_rng([key, stream]).random((periods, 2, paths))


@lru_cache(maxsize=16)
def _evenly_spread(key: int, stream: int, periods: int, paths: int) -> Floats:
    return (_numbers(key, stream, periods, paths, False).argsort(axis=2) + 0.5) / paths
