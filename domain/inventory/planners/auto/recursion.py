"""One product's stochastic dynamic programme, by backward recursion on the inventory position. Compiled.

    W_k(y) = G_k(y) + E V_{k+1}(y − demand until the next opportunity)
    V_k(x) = min over q of c_k(q) + W_k(x + q)

The position is a sufficient state for backorders, and for lost sales without lead time. Otherwise
`true_state.py` costs the orders that a plan lists. Waste is charged when it is ordered, as Ω(x + q) − Ω(x)
(Nahmias 1975), and a delay counts as a longer lead time. `tuning.py` corrects both.
The arrays are as in `stage_costs.py`.
"""

import math

import numpy as np

from domain.compiled import kernel
from domain.demand.stratified import GOLDEN_RATIO
from domain.inventory.planners.auto.lost_sales import deferred_share
from domain.inventory.planners.auto.order_sizes import best_orders, least
from domain.inventory.planners.auto.records import Model, Paths, Tables
from domain.inventory.planners.auto.rollout import PolicyTable, follow_policy
from domain.inventory.planners.auto.stage_costs import (
    add_expectation,
    interval_costs,
    lay_grid,
    open_orders_between,
    outdating_costs,
    transition_chances,
)
from domain.inventory.problem import NEVER
from domain.inventory.simulation.delivery_loops import outcome_at
from domain.inventory.simulation.state import State

# The multiplier of the fill rate is sought between these powers of e.
LOWEST_POWER, HIGHEST_POWER = -2.0, 12.0
BISECTIONS = 9
# A fill rate that is out of reach is lowered to this much below the best possible.
UNREACHABLE_MARGIN = 0.002


@kernel
def solve_product(
    model: Model, row: int, paths: Paths, calibrate: bool, scratch: State, tables: Tables
) -> None:
    """Fill the product's tables. With `calibrate`, also find its `multiplier` and `deferred`."""
    product, stages, grid = model.products[row], model.stages[row], tables.grids[row]
    periods, arrivals = np.empty(product.stop, dtype=np.int64), np.empty(product.stop + 1, dtype=np.int64)
    opportunities = 0
    for period in range(product.stop):
        if period == 0 or model.arrival[row, period] >= 0:
            periods[opportunities] = period
            arrivals[opportunities] = model.arrival[row, period] if period else product.first_arrival
            opportunities += 1
    periods, arrivals[opportunities] = periods[:opportunities], product.stop
    totals, few = paths.far[row], paths.far.shape[2]
    if calibrate and not product.backorder:
        lead_time, stage = product.first_arrival, stages[product.first_arrival]
        cycle = max(product.cycle, arrivals[1] - lead_time if opportunities > 1 else product.stop)
        # Near its end, a lost sale has few periods left to be put off to.
        lead_time = (
            lead_time if product.terminal_limit > 0 else min(lead_time, product.stop - lead_time - cycle)
        )
        grid.deferred = deferred_share(paths.near[row], lead_time, cycle, stage.holding, stage.shortage)
    lowest, room, drops = np.empty(opportunities), np.empty(opportunities), np.empty(few)
    lay_grid(product, totals, few, periods, arrivals, tables.cost_to_go.shape[2], grid, lowest, room)
    step, count = grid.step, grid.points

    cost, short = np.empty((opportunities, count)), np.empty((opportunities, count))
    chances, waste = np.empty((opportunities, 3 * count + 2)), np.zeros((opportunities, count))
    for k in range(opportunities):
        end = arrivals[k] + product.shelf_life if product.shelf_life else NEVER
        # Stock that is written down at `stop` is not lost a second time.
        if end < NEVER and (end <= product.stop or product.terminal_limit > 0):
            stage = stages[arrivals[k]]
            outdating_costs(product, stage, totals, periods[k], arrivals[k], lowest[k], step, drops, waste[k])
        is_gone = end <= arrivals[k + 1] and not product.backorder
        for path in range(few):
            late = int(outcome_at(model.delays[row], (path + 0.5) * GOLDEN_RATIO % 1))
            drops[path] = totals[min(arrivals[k] + late, product.stop), path] - totals[periods[k], path]
        until = end if is_gone else arrivals[k + 1]
        interval_costs(product, stages, totals, drops, arrivals[k], until, lowest[k], step, cost[k], short[k])
        if k + 1 < opportunities:
            shift = lowest[k + 1] - lowest[k] - open_orders_between(stages, arrivals[k] + 1, arrivals[k + 1])
            for path in range(few):
                drops[path] = totals[periods[k + 1], path] - totals[periods[k], path] + shift
                drops[path] = np.inf if is_gone else drops[path]
            transition_chances(drops, step, chances[k])

    after, value, sizes = np.empty(count), np.empty(count), np.empty(2 * count + 4 + model.tiers.shape[1])
    policy = PolicyTable(np.zeros((product.stop, count)), np.empty(product.stop), step)
    target, low, high = product.fill_rate if calibrate else 0.0, LOWEST_POWER, HIGHEST_POWER
    # The trials: no multiplier, the highest, the bisections, and then the lowest that met the target.
    last = BISECTIONS + 2 if target > 0 else 0
    for trial in range(last + 1):
        power = high if trial == 1 or trial == last else (low + high) / 2
        if target > 0:
            grid.multiplier = (
                product.least_multiplier + product.multiplier_unit * math.exp(power) if trial else 0.0
            )
        for k in range(opportunities - 1, -1, -1):
            period = periods[k]
            for point in range(count):
                after[point] = cost[k, point] + waste[k, point] + grid.multiplier * short[k, point]
            if k + 1 < opportunities:
                due = stages[arrivals[k + 1]].incoming if arrivals[k + 1] > arrivals[k] else 0.0
                add_expectation(product, value, chances[k], due, step, after)
            best_orders(
                product,
                stages[period],
                model.tiers[row],
                after,
                step,
                room[k],
                sizes,
                value,
                policy.orders[period],
            )
            policy.lowest[period] = lowest[k]
            tables.lowest[row, period], tables.floor[row, period] = lowest[k], least(after)
            for point in range(count):
                tables.cost_to_go[row, period, point] = after[point] - tables.floor[row, period]
                value[point] -= waste[k, point]
        if trial == last:
            break
        served = follow_policy(
            model, row, policy, totals[: product.settled + 1], few, -1.0, scratch, totals[:0]
        )
        if trial == 0 and served >= target:
            break
        if trial == 1 and served < target:
            target = max(served - UNREACHABLE_MARGIN, 1e-9)
        if trial > 1:
            low, high = (low, power) if served >= target else (power, high)
