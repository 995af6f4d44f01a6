"""Runs HOMINV's policies on one or many demand paths, each planned with its demand known.

A pattern marks the periods of delivery. Each delivery covers the need up to the next, net of stock. The
patterns are those of Valencia Cárdenas (2016, table 4.2) and Valencia-Cárdenas et al. (2016, table 5).
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from domain.arrays import Flags, Floats, Ints
from domain.inventory.ledger import run_ledger
from domain.inventory.ordering.resources import largest_orders, no_usage, resources_of
from domain.inventory.ordering.sizes import smallest_orders
from domain.inventory.planners.common.clock import Clock
from domain.inventory.planners.common.linear_costs import as_orders, linear_costs
from domain.inventory.planners.common.net_requirements import net_requirements
from domain.inventory.planners.patterns.options import PatternOptions
from domain.inventory.planners.patterns.schemes import Choice, PatternProblem, best_patterns, tabu_search
from domain.inventory.problem import Problem

LONGEST_SHIFTED_CYCLE = 7
MOST_OF_A_KIND = 32


def order_patterns(periods: int) -> Flags:
    """Pattern × period, with ordering in every period first."""
    period = np.arange(periods)
    patterns = [period >= 0]
    # Every k periods. The economic order quantity is the cycle of its own length.
    for cycle in range(2, min(periods, LONGEST_SHIFTED_CYCLE) + 1):
        patterns += [(period % cycle == shift) | (period == 0) for shift in range(cycle)]
    patterns += [period % cycle == 0 for cycle in _spread(LONGEST_SHIFTED_CYCLE + 1, periods // 2)]
    # One period's demand, then two periods', in turn.
    patterns += [(period % 3 != shift) | (period == 0) for shift in range(3)]
    # Period by period up to some period, and then all the rest at once.
    patterns += [period <= last for last in _spread(0, periods - 2)]
    # Each cycle again with no order in the final period, and last of all no order at all.
    patterns += [pattern & (period < periods - 1) for pattern in patterns if pattern[-1]]
    patterns.append(period < 0)
    table = np.array(patterns)
    return table[np.sort(np.unique(table, axis=0, return_index=True)[1])]


def _spread(first: int, last: int) -> list[int]:
    if last < first:
        return []
    return sorted(set(np.linspace(first, last, MOST_OF_A_KIND).round().astype(int).tolist()))


# Model 2 bars a delivery when the stock carried in is above this multiple of the period's demand.
TOO_MUCH_STOCK = 1.5
CELLS_AT_ONCE = 50_000
PASSES = 2


def pattern_orders(
    problem: Problem, demand: Floats, options: PatternOptions, seed: int, clock: Clock
) -> dict[str, Floats]:
    """By policy, the orders for each path of `demand`. Both are product × period × path."""
    found = {}
    models = sorted({name[1] for name in options.policies})
    for done, model in enumerate(models):
        turn = clock.share(1 / (len(models) - done))
        search = _Search(problem, demand, model)
        if {f"P{model}1", f"P{model}2"} & set(options.policies):
            choice = search.by_patterns(search.task, turn.share(0.5))
            found[f"P{model}1"] = search.orders(choice)
            if f"P{model}2" in options.policies:
                found[f"P{model}2"] = search.orders(search.by_tabu(choice, options, seed, turn))
        if f"P{model}3" in options.policies:
            full = search.task._replace(lot=search.stacked.compartment)
            found[f"P{model}3"] = search.orders(search.by_patterns(full, turn))
    return {name: found[name] for name in options.policies}


class _Search:
    """The paths are stacked, so row r is product r % n on path r // n."""

    def __init__(self, problem: Problem, demand: Floats, model: str) -> None:
        self.count, self.periods, self.paths = demand.shape
        stacked = problem.take(np.tile(np.arange(self.count), self.paths))
        flat = demand.transpose(2, 0, 1).reshape(-1, self.periods)
        too_full = np.full(flat.shape, np.inf)
        if model == "1":
            stacked = replace(stacked, shortage_cost=0 * stacked.shortage_cost)
        else:
            # The kernel's position leaves out the old stock of a lost-sales product, and all opening stock.
            old = (
                run_ledger(stacked, 0 * flat, flat[:, :, None]).stock[:, :-1, 0] * ~stacked.backorder[:, None]
            )
            too_full = TOO_MUCH_STOCK * flat - np.column_stack([stacked.on_hand, old]) + 1e-9 * flat.max()
        requirements = net_requirements(stacked, flat)
        self.stacked, self.costs, self.resources = (
            stacked,
            linear_costs(stacked, requirements),
            resources_of(stacked),
        )
        allowed = np.take_along_axis(largest_orders(stacked), np.maximum(self.costs.placed, 0), axis=1)
        self.task = PatternProblem(
            path=np.arange(len(flat)) // self.count,
            room=np.ascontiguousarray(requirements.room[:, :, 0]),
            headroom=requirements.headroom,
            largest=np.where(self.costs.placed >= 0, allowed, 0),
            too_full=np.ascontiguousarray(too_full),
            smallest=smallest_orders(stacked),
            pack=stacked.pack_size,
            lot=np.zeros(len(flat)),
            patterns=order_patterns(self.periods),
        )
        # Products with targets get the first claim on vehicles and money.
        self.rows = np.argsort(~stacked.has_target, kind="stable")

    def by_patterns(self, task: PatternProblem, clock: Clock) -> Choice:
        """The best pattern for all products together, and then each product's own, given the others'."""
        values, start = np.zeros(len(self.rows)), np.zeros(self.paths, dtype=np.int64)

        def choose(choice: Choice, first: Ints, count: int, blocks: Iterator[Ints]) -> Choice:
            for rows in blocks:
                best_patterns(self.costs, self.resources, task, choice, rows, first, count, values)
            return choice

        totals = []
        for pattern in range(len(task.patterns) if self.stacked.coupled else 1):
            choose(self._blank(), start + pattern, 1, iter([self.rows]))
            totals.append(values.reshape(self.paths, -1).sum(axis=1))
            if not clock.running():
                break
        choice = choose(self._blank(), np.argmax(totals, axis=0), 1, iter([self.rows]))
        for _ in range(PASSES if self.stacked.coupled else 1):
            choose(choice, start, len(task.patterns), self._blocks(clock))
        return choice

    def by_tabu(self, choice: Choice, options: PatternOptions, seed: int, clock: Clock) -> Choice:
        factors, random = np.ones(choice.deliveries.shape), np.random.default_rng(seed)
        for _ in range(PASSES):
            for rows in self._blocks(clock):
                draw = int(random.integers(2**31))
                tabu_search(
                    self.costs,
                    self.resources,
                    self.task,
                    choice,
                    rows,
                    factors,
                    options.spread,
                    options.patience,
                    draw,
                )
        return choice

    def orders(self, choice: Choice) -> Floats:
        orders = as_orders(self.costs, choice.deliveries)
        return orders.reshape(self.paths, self.count, self.periods).transpose(1, 2, 0)

    def _blank(self) -> Choice:
        return Choice(
            pattern=np.zeros(len(self.rows), dtype=np.int64),
            deliveries=np.zeros((len(self.rows), self.periods)),
            usage=no_usage(self.resources, self.paths),
        )

    def _blocks(self, clock: Clock) -> Iterator[Ints]:
        size = max(CELLS_AT_ONCE // self.periods // 10, 1)
        for first in range(0, len(self.rows), size):
            if not clock.running():
                return
            yield self.rows[first : first + size]
