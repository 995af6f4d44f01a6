"""HOMINV's schemes: the best fixed pattern, and a tabu search on its quantities. Compiled.

Many demand paths are planned in one call. A row `i` is one product on one path, and `t` is the period of
arrival.
"""

import random
from typing import NamedTuple

import numpy as np

from domain.arrays import Flags, Floats, Ints
from domain.compiled import in_place, inner, kernel
from domain.inventory.ordering.prices import purchase_cost
from domain.inventory.ordering.resources import Resources, Usage, available
from domain.inventory.ordering.sizes import allowed_at_least, cut_to, up_to_multiple
from domain.inventory.ordering.vehicles import space_for, trips_for
from domain.inventory.planners.common.linear_costs import (
    LinearCosts,
    book_deliveries,
    missed_units,
    period_end,
    shipment_of,
)

# Moves tried in a round, the rounds for which one stays tabu, and the chance that it redraws a quantity.
NEIGHBOURS, TABU_TENURE, REDRAW_CHANCE = 8, 7, 0.85


class PatternProblem(NamedTuple):
    """By row, and by period of arrival where marked."""

    path: Ints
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
    usage: Usage


@in_place
def _need_until_next(costs: LinearCosts, task: PatternProblem, i: int, t: int, pattern: int) -> float:
    """The highest cumulative need from a delivery in period t until the pattern's next."""
    periods = task.patterns.shape[1]
    marked, stop, peak = False, t + 1, costs.needed[i, t + 1]
    while stop < periods:
        marked = marked or task.patterns[pattern, stop]
        if marked and task.largest[i, stop] > 0:
            return peak
        stop += 1
        peak = max(peak, costs.needed[i, stop])
    return max(peak, costs.needed[i, periods] + costs.closing[i])


@in_place
def _deliver_to_pattern(
    costs: LinearCosts, resources: Resources, task: PatternProblem, choice: Choice, i: int, pattern: int,
    factors: Floats, out: Floats,
) -> float:  # fmt: skip
    """Deliver to the pattern within what the other rows leave, each delivery being its need times a factor.
    Returns the profit less the vehicles added and the penalties for missed targets."""
    f, path, pack, smallest = resources.fleet[i], task.path[i], task.pack[i], task.smallest[i]
    value, position, short, due = costs.base[i], 0.0, 0.0, False
    for t in range(len(out)):
        # A delivery that the calendar bars waits for the next period that allows one.
        quantity, due = 0.0, due or task.patterns[pattern, t]
        if due and task.largest[i, t] > 0 and position <= task.too_full[i, t]:
            due, peak = False, _need_until_next(costs, task, i, t, pattern)
            wish = (peak - costs.needed[i, t] - position) * factors[t]
            if wish > 1e-10 * abs(peak):
                wish = allowed_at_least(up_to_multiple(max(wish, smallest), task.lot[i]), pack, smallest)
                room = min(task.room[i, t] - max(position, 0.0), task.headroom[i, t] - position)
                left = available(resources, choice.usage, shipment_of(costs, resources, path, i, t))
                quantity = cut_to(min(wish, task.largest[i, t]), min(room, left), pack, smallest)
        if quantity > 0:
            load, free, per_vehicle = (
                choice.usage.load[path, f, t],
                resources.free[f, t],
                resources.per_vehicle[f],
            )
            trips = trips_for(load + space_for(quantity, resources.compartment[f]), free, per_vehicle)
            trips -= trips_for(load, free, per_vehicle)
            paid = purchase_cost(quantity, costs.unit_cost[i, t]) + costs.order_cost[i, t]
            value -= paid + trips * resources.trip_cost[f]
        out[t] = quantity
        position, cost, unserved = period_end(costs, i, t, position, quantity)
        value, short = value - cost, short + unserved
    excess, lacking = missed_units(costs, i, short, position)
    return value - costs.fill_rate_penalty[i] * max(excess, 0.0) - costs.closing_penalty[i] * lacking


@kernel
def best_patterns(
    costs: LinearCosts,
    resources: Resources,
    task: PatternProblem,
    choice: Choice,
    rows: Ints,
    first: Ints,
    count: int,
    values: Floats,
) -> None:
    """Scheme 1: each row in turn takes the best of the `count` patterns from its path's `first`."""
    ones, trial = np.ones(len(resources.budget)), np.empty(len(resources.budget))
    for i in rows:
        path = task.path[i]
        book_deliveries(costs, resources, choice.usage, path, i, choice.deliveries[i], -1.0)
        values[i] = -np.inf
        for pattern in range(first[path], first[path] + count):
            value = _deliver_to_pattern(costs, resources, task, choice, i, pattern, ones, trial)
            if value > values[i]:
                values[i], choice.pattern[i] = value, pattern
                for t in range(len(trial)):
                    choice.deliveries[i, t] = trial[t]
        book_deliveries(costs, resources, choice.usage, path, i, choice.deliveries[i], 1.0)


@inner
def _drawn_factor(spread: float) -> float:
    """Uniform about a mean that is normal, truncated at two deviations (thesis equations 4.10 to 4.12)."""
    shift = random.gauss(0.0, 1.0)
    while abs(shift) > 2:
        shift = random.gauss(0.0, 1.0)
    return max(1 + spread * (shift + 2 * random.random() - 1), 0.0)


@kernel
def tabu_search(
    costs: LinearCosts,
    resources: Resources,
    task: PatternProblem,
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
    periods, patterns = len(resources.budget), len(task.patterns)
    current, ones, trial, made = np.empty(periods), np.ones(periods), np.empty(periods), np.empty(periods)
    tabu_until = np.empty(periods + patterns, np.int64)
    for i in rows:
        book_deliveries(costs, resources, choice.usage, task.path[i], i, choice.deliveries[i], -1.0)
        for t in range(periods):
            current[t] = factors[i, t]
        for move in range(len(tabu_until)):
            tabu_until[move] = 0
        pattern, record, stalled, turn = choice.pattern[i], -np.inf, -1, 0
        while stalled < patience:
            best, best_move, best_factor = -np.inf, -1, 1.0
            for _ in range(NEIGHBOURS if turn else 0):
                move, factor = periods + random.randrange(patterns), 1.0
                if random.random() < REDRAW_CHANCE:
                    start = random.randrange(periods)
                    for later in range(start, start + periods):
                        if made[later % periods] > 0 or current[later % periods] != 1:
                            move = later % periods
                            break
                if move < periods:
                    factor, current[move] = current[move], _drawn_factor(spread)
                same = move < periods
                tried, scale = pattern if same else move - periods, current if same else ones
                value = _deliver_to_pattern(costs, resources, task, choice, i, tried, scale, trial)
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
            value = _deliver_to_pattern(costs, resources, task, choice, i, pattern, current, made)
            turn, stalled = turn + 1, stalled + 1
            if turn == 1 or value > record + 1e-6 * abs(record):
                record, stalled, choice.pattern[i] = value, 0, pattern
                for t in range(periods):
                    choice.deliveries[i, t], factors[i, t] = made[t], current[t]
        book_deliveries(costs, resources, choice.usage, task.path[i], i, choice.deliveries[i], 1.0)
