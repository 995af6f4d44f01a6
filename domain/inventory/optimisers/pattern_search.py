"""Runs HOMINV's policies on one or many demand paths, each planned with its demand known."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from domain.arrays import Floats, Ints
from domain.inventory.ledger import run_ledger
from domain.inventory.optimisers import sizes
from domain.inventory.optimisers.clock import Clock
from domain.inventory.optimisers.drafting import shared_of
from domain.inventory.optimisers.hominv import PatternOptions
from domain.inventory.optimisers.ladders import costs_of
from domain.inventory.optimisers.needs import needs_of
from domain.inventory.optimisers.order_model import compartment_sizes
from domain.inventory.optimisers.pattern_kernel import Board, Choice, best_patterns, tabu_search
from domain.inventory.optimisers.patterns import order_patterns
from domain.inventory.problem import Problem

# Model 2 bars a delivery when the stock carried in is above this multiple of the period's demand.
TOO_MUCH_STOCK = 1.5
CELLS_AT_ONCE = 50_000
PASSES = 2


def policy_orders(
    problem: Problem, demand: Floats, options: PatternOptions, seed: int, clock: Clock
) -> dict[str, Floats]:
    """By policy, the orders for each path of `demand`. Both are product × period × path."""
    found = {}
    models = sorted({name[1] for name in options.policies})
    for done, model in enumerate(models):
        turn = clock.share(1 / (len(models) - done))
        search = _Search(problem, demand, model)
        if {f"P{model}1", f"P{model}2"} & set(options.policies):
            choice = search.by_patterns(search.board, turn.share(0.5))
            found[f"P{model}1"] = search.orders(choice)
            if f"P{model}2" in options.policies:
                found[f"P{model}2"] = search.orders(search.by_tabu(choice, options, seed, turn))
        if f"P{model}3" in options.policies:
            full = search.board._replace(lot=compartment_sizes(search.stacked))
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
        needs = needs_of(stacked, flat)
        self.stacked, self.costs, self.shared = stacked, costs_of(stacked, needs), shared_of(stacked)
        allowed = np.take_along_axis(sizes.allowed_orders(stacked), np.maximum(self.costs.placed, 0), axis=1)
        self.board = Board(
            site=np.arange(len(flat)) // self.count,
            room=np.ascontiguousarray(needs.room[:, :, 0]),
            headroom=needs.headroom,
            largest=np.where(self.costs.placed >= 0, allowed, 0),
            too_full=np.ascontiguousarray(too_full),
            smallest=sizes.smallest_orders(stacked),
            pack=stacked.pack_size,
            lot=np.zeros(len(flat)),
            patterns=order_patterns(self.periods),
        )
        # Products with goals get the first claim on vehicles and money.
        self.rows = np.argsort((stacked.fill_rate == 0) & (stacked.final_stock == 0), kind="stable")

    def by_patterns(self, board: Board, clock: Clock) -> Choice:
        """The best pattern for all products together, and then each product's own, given the others'."""
        values, start = np.zeros(len(self.rows)), np.zeros(self.paths, dtype=np.int64)

        def choose(choice: Choice, first: Ints, count: int, blocks: Iterator[Ints]) -> Choice:
            for rows in blocks:
                best_patterns(self.costs, self.shared, board, choice, rows, first, count, values)
            return choice

        totals = []
        for pattern in range(len(board.patterns) if self.stacked.coupled else 1):
            choose(self._blank(), start + pattern, 1, iter([self.rows]))
            totals.append(values.reshape(self.paths, -1).sum(axis=1))
            if not clock.running():
                break
        choice = choose(self._blank(), np.argmax(totals, axis=0), 1, iter([self.rows]))
        for _ in range(PASSES if self.stacked.coupled else 1):
            choose(choice, start, len(board.patterns), self._blocks(clock))
        return choice

    def by_tabu(self, choice: Choice, options: PatternOptions, seed: int, clock: Clock) -> Choice:
        factors, random = np.ones(choice.deliveries.shape), np.random.default_rng(seed)
        for _ in range(PASSES):
            for rows in self._blocks(clock):
                draw = int(random.integers(2**31))
                tabu_search(
                    self.costs,
                    self.shared,
                    self.board,
                    choice,
                    rows,
                    factors,
                    options.spread,
                    options.patience,
                    draw,
                )
        return choice

    def orders(self, choice: Choice) -> Floats:
        rows, periods = np.nonzero(choice.deliveries)
        orders = np.zeros(choice.deliveries.shape)
        orders[rows, self.costs.placed[rows, periods]] = choice.deliveries[rows, periods]
        return orders.reshape(self.paths, self.count, self.periods).transpose(1, 2, 0)

    def _blank(self) -> Choice:
        return Choice(
            pattern=np.zeros(len(self.rows), dtype=np.int64),
            deliveries=np.zeros((len(self.rows), self.periods)),
            load=np.zeros((self.paths, *self.shared.free.shape)),
            spent=np.zeros((self.paths, self.periods)),
        )

    def _blocks(self, clock: Clock) -> Iterator[Ints]:
        size = max(CELLS_AT_ONCE // self.periods // 10, 1)
        for first in range(0, len(self.rows), size):
            if not clock.running():
                return
            yield self.rows[first : first + size]
