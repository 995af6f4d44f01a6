"""Policy improvement by simulation, for products whose inventory position is a poor guide. Compiled.

Those are the products with a short shelf life, late or short deliveries, or several sources. First the
corrections of `corrected_position` are tuned by coordinate search. They span the rules that are known to do
well: a level of projected stock, a proportional order-up-to rule, a constant order, and with two sources the
capped dual index (Sun and Van Mieghem 2019). Then some sizes of today's order are rolled out (Bertsekas and
Tsitsiklis 1996): each is costed from the true state, following the corrected tables afterwards. All trials
use the same paths.
"""

import math
from typing import NamedTuple

import numpy as np

from domain.arrays import Floats
from domain.compiled import in_place, inner, kernel
from domain.inventory.ordering.sizes import allowed_at_least, allowed_at_most, up_to_multiple
from domain.inventory.planners.auto.policy_costs import (
    Trial,
    order_by_tables,
    ordering_cost,
    simulate_trial,
    start_trial,
)
from domain.inventory.planners.auto.records import FIRST, Grid, Model, Tables
from domain.inventory.planners.auto.rollout import largest_order
from domain.inventory.planners.auto.stage_costs import step_for
from domain.inventory.simulation.state import Scenarios, State
from domain.inventory.simulation.steps import copy_state
from domain.inventory.simulation.transit import Transit

SHIFT, DAMPING, TIGHTNESS = range(3)
# By correction: the first step of the search, the smallest, and the range.
FIRST_STEPS, SMALLEST_STEPS = (0.5, 0.3, 0.2), (0.06, 0.07, 0.05)
LOWEST, HIGHEST = (-8.0, 0.0, 0.0), (4.0, 0.9, 4.0)
# A slower source starts with orders of at most the usual one over this.
FIRST_TIGHTNESS = 0.6
# A fill rate binds if the tuned policy is within this of it.
NEAR_TARGET = 0.005
# Sizes of today's order are first tried this many deviations apart, and at the end this many.
FIRST_STRIDE, LAST_STRIDE = 0.3, 0.06
MOST_SIZES_SEARCHED, MOST_SIZES = 14, 48


class Budget(NamedTuple):
    """How much to simulate for one product."""

    trials: int  # in tuning, for each source; 0 keeps the corrections as they are
    tuning_paths: int
    paths: int  # for each size of today's order; 0 leaves it to the corrected tables


class Curve(NamedTuple):
    """The sizes of today's order that have been tried, in ascending order."""

    sizes: Floats  # infinity where unused
    costs: Floats  # without `ordering_cost`


@in_place
def _set_targets(model: Model, tables: Tables, row: int, demand: Floats) -> None:
    """`demand` is period × path."""
    product, grid, paths = model.products[row], tables.grids[row], demand.shape[1]
    following, delays = product.stop, model.delays[row]
    late = square = below = 0.0
    for outcome in range(len(delays)):
        chance, below = delays[outcome].cumulative - below, delays[outcome].cumulative
        late, square = late + chance * delays[outcome].value, square + chance * delays[outcome].value ** 2
    for period in range(product.stop - 1, -1, -1):
        arrival = model.arrival[row, period]
        if arrival < 0:
            continue
        target, best, until = tables.targets[row, period], 0, max(following, arrival + 1)
        if product.shelf_life:
            until = min(until, arrival + product.shelf_life)
        for point in range(grid.points):
            best = (
                point
                if tables.cost_to_go[row, period, point] < tables.cost_to_go[row, period, best]
                else best
            )
        target.level, target.usual = tables.lowest[row, period] + best * grid.step, 0.0
        for later in range(arrival, min(max(until, arrival + product.lot_periods), product.stop)):
            target.usual += model.stages[row, later].demand
        total = squares = 0.0
        for path in range(paths):
            own = 0.0
            for later in range(period, until):
                own += demand[later, path]
            total, squares = total + own / paths, squares + own * own / paths
        variance = (
            max(squares - total * total, 0.0)
            + (square - late * late) * model.stages[row, arrival].demand ** 2
        )
        target.spread, following = max(math.sqrt(variance), 0.05 * target.usual), arrival


@in_place
def _correction(grid: Grid, which: int) -> float:
    return grid.shift if which == SHIFT else grid.damping if which == DAMPING else grid.tightness


@in_place
def _correct(grid: Grid, which: int, value: float) -> None:
    if which == SHIFT:
        grid.shift = value
    elif which == DAMPING:
        grid.damping = value
    else:
        grid.tightness = value


@inner
def _tune(model: Model, tables: Tables, trial: Trial, budget: Budget, nowhere: Floats) -> None:
    """A policy that comes nearer to the fill rate is better, whatever it costs."""
    product = model.products[trial.row]
    steps = np.zeros((product.sources, len(FIRST_STEPS)))
    for source in range(product.sources):
        tables.grids[trial.row + source].tightness = FIRST_TIGHTNESS if source else 0.0
        for which in range(len(FIRST_STEPS) if source else TIGHTNESS):
            steps[source, which] = FIRST_STEPS[which] * (-1 if which == SHIFT else 1)
    least, served = simulate_trial(model, tables, trial, budget.tuning_paths, nowhere)
    trials, is_searching = budget.trials * product.sources, True
    while trials > 0 and is_searching:
        is_searching = False
        for source in range(product.sources - 1, -1, -1):
            for which in range(len(FIRST_STEPS)):
                if abs(steps[source, which]) < SMALLEST_STEPS[which]:
                    continue
                grid, is_searching, moves, failures = tables.grids[trial.row + source], True, 0, 0
                # It goes on while that pays. If the first step does not, it turns round once.
                while trials > 0 and failures < (1 if moves else 2):
                    before = _correction(grid, which)
                    value = min(
                        max(before + steps[source, which] * max(moves, 1), LOWEST[which]), HIGHEST[which]
                    )
                    cost, share = np.inf, 0.0
                    if value != before:
                        _correct(grid, which, value)
                        cost, share = simulate_trial(model, tables, trial, budget.tuning_paths, nowhere)
                        trials -= 1
                    gained = min(share, product.fill_rate) - min(served, product.fill_rate)
                    if gained > 0 or (gained == 0 and cost < least):
                        least, served, moves, failures = cost, share, moves + 1, 0
                    else:
                        _correct(grid, which, before)
                        steps[source, which], failures = -steps[source, which], failures + 1
                steps[source, which] *= 0.7 if moves else 0.5
    is_near = product.fill_rate > 0 and served < product.fill_rate + NEAR_TARGET
    tables.grids[trial.row].on_target = is_near or tables.grids[product.cheapest_row].multiplier > 0


@in_place
def _cost_of(
    model: Model,
    tables: Tables,
    trial: Trial,
    source: int,
    size: float,
    paths: int,
    curve: Curve,
    nowhere: Floats,
) -> float:
    """From the curve, to which the size is added if it is new."""
    place = 0
    while curve.sizes[place] < size:
        place += 1
    if curve.sizes[place] != size:
        for later in range(len(curve.sizes) - 1, place, -1):
            curve.sizes[later], curve.costs[later] = curve.sizes[later - 1], curve.costs[later - 1]
        trial.today[source] = size
        cost = simulate_trial(model, tables, trial, paths, nowhere)[0]
        curve.sizes[place], curve.costs[place] = (
            size,
            cost - ordering_cost(model, trial.row + source, 0, size),
        )
    return curve.costs[place]


@inner
def _roll_out(model: Model, tables: Tables, trial: Trial, source: int, paths: int, nowhere: Floats) -> None:
    """Fill the source's row of `Tables.today`, and leave its best order in the trial."""
    row, curve = trial.row + source, Curve(np.full(MOST_SIZES, np.inf), np.empty(MOST_SIZES))
    product, stage, spread = model.products[row], model.stages[row, 0], tables.targets[row, 0].spread
    pack, smallest, tiers = product.pack, product.smallest, model.tiers[row]
    best = largest = 0.0
    if model.arrival[row, 0] >= 0:
        copy_state(model.opening, trial.row, trial.state, FIRST)
        for quicker in range(source):
            trial.state.pipeline[FIRST, max(model.arrival[trial.row + quicker, 0], 0), 0] += trial.today[
                quicker
            ]
        best = order_by_tables(model, tables, trial, source, FIRST)
        largest = largest_order(model, row, trial.state, FIRST, FIRST, model.arrival[row, 0])
    # The search leaves fixed costs aside, and takes the price of the break that is usually reached.
    each = stage.priced_extra_cost - max(stage.unit_cost - product.usual_cost, 0.0)
    least = _cost_of(model, tables, trial, source, best, paths, curve, nowhere) + each * best
    stride, failures = up_to_multiple(max(FIRST_STRIDE * spread, product.resolution), pack), 0
    for _ in range(MOST_SIZES_SEARCHED):
        size = allowed_at_least(best + stride, pack, smallest) if stride > 0 else max(best + stride, 0.0)
        size = allowed_at_most(min(size, largest), pack, smallest)
        cost = _cost_of(model, tables, trial, source, size, paths, curve, nowhere) + each * size
        if cost < least or (cost == least and size < best):
            best, least, stride, failures = size, cost, stride * (2 if failures == 0 else 1), 0
        else:
            stride, failures = -stride, failures + 1
        if failures == 2:
            if abs(stride) <= max(pack, LAST_STRIDE * spread):
                break
            stride, failures = math.copysign(up_to_multiple(abs(stride) / 2, pack), stride), 0

    others = np.zeros(7 + len(tiers))
    others[1] = max(best + LAST_STRIDE * spread, smallest)
    if product.coupled or len(tiers):
        others[2], others[3] = best / 2, 3 * best / 4
    if product.threshold > 0:
        more = max(product.headroom, 2 * spread)
        others[4], others[5], others[6] = best + more / 8, best + more / 3, best + more
    for tier in range(len(tiers)):
        if tiers[tier].quantity <= best + product.headroom + 2 * spread:
            others[7 + tier] = tiers[tier].quantity
    for size in others:
        size = allowed_at_most(min(allowed_at_least(size, pack, smallest), largest), pack, smallest)
        _cost_of(model, tables, trial, source, size, paths, curve, nowhere)

    count, least = 0, np.inf
    while curve.sizes[count] < np.inf:
        cost = curve.costs[count] + ordering_cost(model, row, FIRST, curve.sizes[count])
        if cost < least:
            least, trial.today[source] = cost, curve.sizes[count]
        count += 1
    grid, top, place = tables.grids[row], curve.sizes[count - 1], 0
    grid.today_step = step_for(product, top, tables.today.shape[1])
    grid.today_points = max(min(math.ceil(top / grid.today_step) + 1, tables.today.shape[1]), 2)
    for point in range(grid.today_points):
        size = point * grid.today_step
        while place < count - 2 and curve.sizes[place + 1] < size:
            place += 1
        slope = (curve.costs[place + 1] - curve.costs[place]) / (curve.sizes[place + 1] - curve.sizes[place])
        tables.today[row, point] = curve.costs[place] + (
            slope * (size - curve.sizes[place]) if count > 1 else 0.0
        )


@kernel
def improve(
    model: Model, tables: Tables, row: int, scenarios: Scenarios, first: int, scored: int, budget: Budget,
    state: State, transit: Transit,
) -> None:  # fmt: skip
    """For the solved product whose rows begin at `row` in the model, and at `first` in the scenarios."""
    sources, nowhere = model.products[row].sources, np.empty((0, 0, 0))
    for source in range(sources):
        _set_targets(model, tables, row + source, scenarios.demand[first, :, : budget.tuning_paths])
        tables.grids[row + source].today_points = 0
    if not (budget.trials or budget.paths):
        return
    trial = start_trial(model, tables, row, scenarios, first, scored, state, transit)
    if budget.trials:
        _tune(model, tables, trial, budget, nowhere)
    for source in range(sources if budget.paths and not tables.grids[row].on_target else 0):
        _roll_out(model, tables, trial, source, budget.paths, nowhere)
