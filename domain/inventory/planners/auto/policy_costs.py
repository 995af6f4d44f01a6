"""What one product's corrected tables cost, simulated with its ages, delays and sources. Compiled."""

from typing import NamedTuple

import numpy as np

from domain.arrays import Floats
from domain.compiled import in_place, inner, kernel
from domain.inventory.ordering.vehicles import space_for
from domain.inventory.planners.auto.order_sizes import discount
from domain.inventory.planners.auto.records import FIRST, Model, Tables
from domain.inventory.planners.auto.rollout import (
    PolicyTable,
    corrected_position,
    order_at,
    position_of,
    read_stage,
)
from domain.inventory.planners.auto.stage_costs import terminal_cost
from domain.inventory.simulation.state import Scenarios, State
from domain.inventory.simulation.steps import advance, copy_state
from domain.inventory.simulation.transit import Transit, arrive, open_transit, send

BY_THE_TABLES = -1.0


class Trial(NamedTuple):
    """One product on some paths."""

    row: int  # its first, in the model
    scenarios: Scenarios
    first: int  # its first row in the scenarios
    scored: int  # the periods that count. After them, only what expires does
    state: State  # working space for one product and path
    transit: Transit
    policy: Floats  # source × period × grid point: the tables' orders
    today: Floats  # by source: today's order, or `BY_THE_TABLES`
    stock: Floats  # working space, by period


@inner
def start_trial(
    model: Model, tables: Tables, row: int, scenarios: Scenarios, first: int, scored: int, state: State,
    transit: Transit,
) -> Trial:  # fmt: skip
    sources, periods, points = (
        model.products[row].sources,
        scenarios.demand.shape[1],
        tables.cost_to_go.shape[2],
    )
    policy, value = np.zeros((sources, periods, points)), np.empty(points)
    for source in range(sources):
        count = tables.grids[row + source].points
        for period in range(periods):
            if model.arrival[row + source, period] >= 0:
                read_stage(model, tables, row + source, period, value[:count], policy[source, period, :count])
    today = np.full(sources, BY_THE_TABLES)
    return Trial(row, scenarios, first, scored, state, transit, policy, today, np.empty(periods))


@in_place
def order_by_tables(model: Model, tables: Tables, trial: Trial, source: int, period: int) -> float:
    """From the trial's state."""
    row = trial.row + source
    grid, position = (
        tables.grids[row],
        position_of(model, row, trial.state, FIRST, period, model.arrival[row, period]),
    )
    position = corrected_position(grid, tables.targets[row, period], position)
    policy = PolicyTable(trial.policy[source], tables.lowest[row], grid.step)
    return order_at(model, row, policy, trial.state, period, position)


@in_place
def ordering_cost(model: Model, row: int, period: int, size: float) -> float:
    """The part of an order's cost that is in neither the stage's other costs nor its `premium`."""
    product, stage = model.products[row], model.stages[row, period]
    cost = stage.order_cost + stage.priced_extra_cost * size - discount(stage, model.tiers[row], size)
    if stage.compartment_price > 0:
        cost += stage.compartment_price * (space_for(size, product.compartment) - size / product.compartment)
    return cost if size > 0 else 0.0


@in_place
def simulate_trial(
    model: Model, tables: Tables, trial: Trial, paths: int, orders: Floats
) -> tuple[float, float]:
    """The mean cost over the first `paths`, and the share served from the first delivery on.

    The orders go into `orders` (source × period × path) if that has any paths.
    """
    product, scenarios, state, scored = model.products[trial.row], trial.scenarios, trial.state, trial.scored
    stages, multiplier = model.stages[product.cheapest_row], tables.grids[product.cheapest_row].multiplier
    periods, cost, short, wanted = min(scored + product.run_off, len(trial.stock)), 0.0, 0.0, 0.0
    outlives = not product.shelf_life or product.shelf_life - 1 > product.run_off
    for period in range(scored):
        trial.stock[period] = 0.0
    for path in range(paths):
        copy_state(model.opening, trial.row, state, FIRST)
        if product.unreliable:
            open_transit(scenarios, trial.first, product.sources, path, state, trial.transit, FIRST)
        for period in range(periods):
            for source in range(product.sources):
                row = trial.row + source
                arrival, size = (
                    model.arrival[row, period],
                    trial.today[source] if period == 0 else BY_THE_TABLES,
                )
                if arrival < 0 or (period and arrival >= periods):
                    continue
                if size < 0:
                    size = order_by_tables(model, tables, trial, source, period)
                if size > 0:
                    state.pipeline[FIRST, arrival, 0] += size
                    if product.unreliable:
                        send(scenarios, trial.first + source, period, path, size, trial.transit, FIRST)
                    if arrival < scored:
                        cost += model.stages[row, period].premium * size + ordering_cost(
                            model, row, period, size
                        )
                    if orders.shape[2]:
                        orders[source, period, path] = size
            if product.unreliable:
                arrive(state, trial.transit, FIRST, period)
            stage, demand = stages[period], scenarios.demand[trial.first, period, path]
            flows = advance(product, state, FIRST, FIRST, period, demand)
            cost += stage.waste * flows.expired
            if period < scored:
                cost += stage.holding * flows.on_hand + stage.shortage * flows.unmet
                trial.stock[period] += flows.on_hand / paths
                if period >= product.first_arrival:
                    short, wanted = short + min(flows.unmet, demand), wanted + demand
            if period == scored - 1 and outlives:
                cost += terminal_cost(model.products[product.cheapest_row], flows.on_hand)
                if product.shelf_life:
                    left = max(product.shelf_life - (scored - product.first_arrival), product.run_off)
                    cost += stage.waste * max(flows.on_hand - left * product.rate, 0.0)
    cost = (cost + multiplier * short) / paths
    for period in range(product.first_arrival, scored):
        least = max(product.min_stock, product.final_stock if period == product.horizon - 1 else 0.0)
        cost += product.stock_penalty * max(least - trial.stock[period], 0.0)
    return cost, 1 - short / wanted if wanted > 0 else 1.0


@kernel
def react(
    model: Model, tables: Tables, row: int, scenarios: Scenarios, first: int, today: Floats, state: State,
    transit: Transit, orders: Floats,
) -> None:  # fmt: skip
    """Fill `orders` (source × period × path) with what the corrected tables order after `today`'s."""
    trial = start_trial(model, tables, row, scenarios, first, orders.shape[1], state, transit)
    for source in range(len(today)):
        trial.today[source] = today[source]
    simulate_trial(model, tables, trial, orders.shape[2], orders)
