"""`auto` under uncertain demand: a dynamic programme for each product, joined by prices and timetables."""

from dataclasses import replace

import numpy as np

from domain.arrays import Floats, Ints
from domain.demand.distribution import DemandDistribution
from domain.inventory.contract import Search, Solution
from domain.inventory.planners.auto.dynamic_programme import DynamicProgramme, Rollout
from domain.inventory.planners.auto.joint_cycle import joint_cycle, with_whole_vehicles
from domain.inventory.planners.auto.shadow_prices import find_shadow_prices
from domain.inventory.planners.auto.timetable import Timetable
from domain.inventory.planners.common.clock import Clock
from domain.inventory.planners.common.target_lift import meeting_targets
from domain.inventory.problem import Problem
from domain.schema import Notice

# How often all products may be solved again in a search: fewer times on a larger site.
TRIAL_CELLS, FEWEST_TRIES, MOST_TRIES = 300_000, 2, 10

_CUT_SHORT = Notice(
    code="time_limit_reached",
    detail="The time limit cut short the search for when to buy. Raise `time_limit` for a better plan.",
)


def plan(problem: Problem, distribution: DemandDistribution, search: Search) -> Solution:
    programme = DynamicProgramme(with_whole_vehicles(problem), distribution, search)
    everyone = np.arange(len(problem.products))
    searched = _solve(programme, search)
    joint, mean = Rollout(programme, everyone, problem.horizon), distribution.mean
    today = joint.run(mean).orders[:, 0]

    def on_mean_demand(lift: Floats) -> Floats:
        return joint.run(mean, None if lift[:, 0].any() else today, lift).orders

    # Orders that arrive after the horizon have shaped the others, and belong to a later plan.
    programme.arrival[programme.arrival >= problem.horizon] = -1
    drawn = replace(
        distribution, sample=lambda rows, count, seed: programme.paths.demand[rows, :, :count].astype(float)
    )
    orders = meeting_targets(problem, drawn, search, on_mean_demand)
    del programme.paths

    def rollout(rows: Ints, demand: Floats) -> Floats:
        if not problem.coupled:
            return programme.orders_alone(rows, demand, orders[:, 0])
        return np.stack([joint.run(path, orders[:, 0]).orders for path in demand.transpose(2, 0, 1)], axis=2)

    return Solution(orders, rollout=rollout, warnings=[] if searched else [_CUT_SHORT])


def _solve(programme: DynamicProgramme, search: Search) -> bool:
    """Solve every product at the best timetables and prices. False if the time limit cut that short."""
    problem, control = programme.problem, search.control
    tries = int(np.clip(TRIAL_CELLS // problem.price.size, FEWEST_TRIES, MOST_TRIES))
    members = {int(fleet): np.flatnonzero(problem.fleet == fleet) for fleet in np.unique(problem.fleet)}
    members = {
        fleet: rows
        for fleet, rows in members.items()
        if fleet >= 0 and programme.economics.opportunities[rows].any()
    }
    cycles = {
        fleet: joint_cycle(programme.economics, problem.fleets[fleet], rows)
        for fleet, rows in members.items()
    }
    space_price = np.zeros(programme.visits.shape)
    for fleet, cycle in cycles.items():
        space_price[fleet] = cycle.space_price
    if space_price.any():
        programme.set_prices(np.zeros(problem.horizon), space_price)
    timetables = []
    for fleet, cycle in cycles.items():
        if cycle.visit_cost > 0:
            timetables.append(Timetable(programme, fleet, members[fleet], cycle))
            timetables[-1].adopt(timetables[-1].usual())
        else:
            programme.set_timetable(fleet, members[fleet], np.ones(problem.horizon, dtype=bool))
    programme.solve(np.arange(len(problem.products)), calibrate=True)
    control.report(0.5)
    # Only the searches are timed: any plan needs what came before.
    clock = Clock.start(search)
    for timetable in timetables:
        timetable.choose(tries if clock.left else FEWEST_TRIES)
    control.report(0.7)
    limited = any(problem.fleets[fleet].vehicle.max_per_period is not None for fleet in members)
    if limited or np.isfinite(problem.budget).any():
        find_shadow_prices(programme, tries, clock)
    return clock.left > 0
