"""HOMINV's searches over ordering patterns, compiled. Import it only where it is run.

Many demand paths are planned in one call: each is a `site` with its own rows, vehicles and budget.
"""

import random
from typing import NamedTuple

import numpy as np
from numba import njit

from domain.arrays import Flags, Floats, Ints
from domain.inventory.optimisers.ladders import Costs
from domain.inventory.optimisers.sharing_kernel import Shared
from domain.inventory.problem import DUST

NEIGHBOURS = 8
TABU_TENURE = 7


class Board(NamedTuple):
    """By row, and by period of arrival where marked."""

    site: Ints
    room: Floats  # ×
    headroom: Floats  # ×
    largest: Floats  # ×
    too_full: Floats  # ×: no delivery comes if more new stock than this is carried in
    smallest: Floats
    pack: Floats
    lot: Floats  # orders are rounded up to this; 0 for no rounding
    patterns: Flags  # pattern × period


class Choice(NamedTuple):
    pattern: Ints  # by row
    deliveries: Floats  # row × period
    load: Floats  # site × fleet × period
    spent: Floats  # site × period of the order


@njit(cache=True, nogil=True)
def _book(costs: Costs, shared: Shared, site: int, choice: Choice, i: int, sign: float) -> None:
    f = shared.fleet[i]
    size = shared.compartment[f]
    for t in range(len(shared.budget)):
        quantity = choice.deliveries[i, t]
        if quantity > 0:
            choice.load[site, f, t] += sign * (np.ceil(quantity / size - DUST) if size else quantity)
            choice.spent[site, costs.placed[i, t]] += sign * quantity * costs.unit_cost[i, t]


@njit(cache=True, nogil=True, inline="always")
def _follow(
    costs: Costs,
    shared: Shared,
    board: Board,
    choice: Choice,
    i: int,
    pattern: int,
    factors: Floats,
    out: Floats,
) -> float:
    """Deliver to the pattern within what the other rows leave, each delivery being its cover times a factor.
    Returns the profit less the vehicles added and the penalties for missed goals."""
    f, site, periods = shared.fleet[i], board.site[i], len(out)
    size, per_vehicle, pack = shared.compartment[f], shared.per_vehicle[f], board.pack[i]
    value, position, short, due = costs.base[i], 0.0, 0.0, False
    for t in range(periods):
        quantity, due = 0.0, due or board.patterns[pattern, t]
        if due and board.largest[i, t] > 0 and position <= board.too_full[i, t]:
            # A delivery that the calendar bars waits for the next period that allows one.
            due, marked, stop, peak = False, False, t + 1, costs.needed[i, t + 1]
            while stop < periods:
                marked = marked or board.patterns[pattern, stop]
                if marked and board.largest[i, stop] > 0:
                    break
                stop += 1
                peak = max(peak, costs.needed[i, stop])
            if stop == periods or costs.needed[i, stop] == costs.needed[i, periods]:
                peak = max(peak, costs.needed[i, periods] + costs.closing[i] * (stop == periods))
            wish = (peak - costs.needed[i, t] - position) * factors[t]
            if wish > 1e-10 * abs(peak):
                wish = max(wish, board.smallest[i])
                if board.lot[i]:
                    wish = np.ceil(wish / board.lot[i] - DUST) * board.lot[i]
                if pack:
                    wish = np.ceil(wish / pack - DUST) * pack
                load, cost, placed = choice.load[site, f, t], costs.unit_cost[i, t], costs.placed[i, t]
                limit = min(board.largest[i, t], board.room[i, t] - max(position, 0.0))
                limit = min(
                    limit, board.headroom[i, t] - position, (shared.most[f, t] - load) * (size or 1.0)
                )
                if cost * wish > shared.budget[placed] - choice.spent[site, placed] and cost > 0:
                    limit = min(limit, (shared.budget[placed] - choice.spent[site, placed]) / cost)
                quantity = wish if wish <= limit else np.floor(limit / pack + DUST) * pack if pack else limit
                if quantity < max(board.smallest[i] * (1 - 1e-12), 1e-9 * wish):
                    quantity = 0.0
                else:
                    load -= shared.free[f, t]
                    added = np.ceil(quantity / size - DUST) if size else quantity
                    trips = max(np.ceil((load + added) / per_vehicle - DUST), 0.0)
                    trips -= max(np.ceil(load / per_vehicle - DUST), 0.0)
                    value -= cost * quantity + costs.order_cost[i, t] + trips * shared.trip_cost[f]
        out[t] = quantity
        position += quantity - (costs.needed[i, t + 1] - costs.needed[i, t])
        if position >= 0:
            value -= costs.holding[i, t] * position
        else:
            value += costs.shortage[i, t] * position
            short += min(-position, costs.counted[i, t])
            position *= costs.backorder[i]
    dust = 1e-10 * (abs(costs.needed[i, periods]) + costs.closing[i])
    value -= costs.lack_penalty[i] * max(short - costs.may_lack[i] - dust, 0.0)
    return value - costs.closing_penalty[i] * max(costs.closing[i] - max(position, 0.0) - dust, 0.0)


@njit(cache=True, nogil=True)
def best_patterns(
    costs: Costs,
    shared: Shared,
    board: Board,
    choice: Choice,
    rows: Ints,
    first: Ints,
    count: int,
    values: Floats,
) -> None:
    """Scheme 1: each row in turn takes the best of the `count` patterns from its site's `first`."""
    ones, trial = np.ones(len(shared.budget)), np.empty(len(shared.budget))
    for i in rows:
        site = board.site[i]
        _book(costs, shared, site, choice, i, -1.0)
        values[i] = -np.inf
        for pattern in range(first[site], first[site] + count):
            value = _follow(costs, shared, board, choice, i, pattern, ones, trial)
            if value > values[i]:
                values[i], choice.pattern[i] = value, pattern
                for t in range(len(trial)):
                    choice.deliveries[i, t] = trial[t]
        _book(costs, shared, site, choice, i, 1.0)


@njit(cache=True, nogil=True)
def _drawn_factor(spread: float) -> float:
    """Uniform about a mean that is normal, truncated at two deviations (thesis equations 4.10 to 4.12)."""
    shift = random.gauss(0.0, 1.0)
    while abs(shift) > 2:
        shift = random.gauss(0.0, 1.0)
    return max(1 + spread * (shift + 2 * random.random() - 1), 0.0)


@njit(cache=True, nogil=True)
def tabu_search(
    costs: Costs,
    shared: Shared,
    board: Board,
    choice: Choice,
    rows: Ints,
    factors: Floats,
    spread: float,
    patience: int,
    seed: int,
) -> None:
    """Scheme 2. A move redraws one delivery's factor, or changes the pattern. Each round makes the best of
    a few moves even at a loss, and its period or the pattern left is then tabu, unless it sets a record."""
    random.seed(seed)
    periods, patterns = len(shared.budget), len(board.patterns)
    current, ones, trial, made = np.empty(periods), np.ones(periods), np.empty(periods), np.empty(periods)
    tabu_until = np.empty(periods + patterns, np.int64)
    for i in rows:
        _book(costs, shared, board.site[i], choice, i, -1.0)
        for t in range(periods):
            current[t] = factors[i, t]
        for move in range(len(tabu_until)):
            tabu_until[move] = 0
        pattern, record, stalled, turn = choice.pattern[i], -np.inf, -1, 0
        while stalled < patience:
            best, best_move, best_factor = -np.inf, -1, 1.0
            for _ in range(NEIGHBOURS if turn else 0):
                move, factor = periods + random.randrange(patterns), 1.0
                if random.random() < 0.85:
                    start = random.randrange(periods)
                    for later in range(start, start + periods):
                        if made[later % periods] > 0 or current[later % periods] != 1:
                            move = later % periods
                            break
                if move < periods:
                    factor, current[move] = current[move], _drawn_factor(spread)
                same = move < periods
                tried, scale = pattern if same else move - periods, current if same else ones
                value = _follow(costs, shared, board, choice, i, tried, scale, trial)
                if same:
                    factor, current[move] = current[move], factor
                if value > best and (tabu_until[move] <= turn or value > record):
                    best, best_move, best_factor = value, move, factor
            if best_move >= periods:
                tabu_until[periods + pattern], pattern = turn + TABU_TENURE, best_move - periods
                for t in range(periods):
                    current[t] = 1.0
            elif best_move >= 0:
                tabu_until[best_move], current[best_move] = turn + TABU_TENURE, best_factor
            value = _follow(costs, shared, board, choice, i, pattern, current, made)
            turn, stalled = turn + 1, stalled + 1
            if turn == 1 or value > record + 1e-6 * abs(record):
                record, stalled, choice.pattern[i] = value, 0, pattern
                for t in range(periods):
                    choice.deliveries[i, t], factors[i, t] = made[t], current[t]
        _book(costs, shared, board.site[i], choice, i, 1.0)
