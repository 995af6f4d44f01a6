"""`auto` under uncertain demand: a dynamic programme for each product, joined by prices and timetables."""

import time
from dataclasses import replace

import numpy as np

from domain.arrays import Floats, Ints
from domain.demand.distribution import DemandDistribution
from domain.inventory.contract import Search, Solution
from domain.inventory.problem import Problem
from domain.inventory.rules.auto.congestion import price_congestion
from domain.inventory.rules.auto.programme import Programme
from domain.inventory.rules.auto.rhythm import rhythm_of, with_whole_vehicles
from domain.inventory.rules.auto.timetable import Timetable
from domain.inventory.rules.targets import meeting_targets
from domain.schema import Notice

# How often all products may be solved again in a search: fewer times on a larger site.
TRIAL_CELLS, FEWEST_TRIES, MOST_TRIES = 300_000, 2, 10

_CUT_SHORT = Notice(
    code="time_limit_reached",
    detail="The time limit cut short the search for when to buy. Raise `time_limit` for a better plan.",
)


def plan(problem: Problem, distribution: DemandDistribution, search: Search) -> Solution:
    programme = Programme(with_whole_vehicles(problem), distribution, search)
    everyone = np.arange(len(problem.products))
    searched = _solve(programme, search)
    walker, mean = programme.walker(everyone, problem.horizon), distribution.mean
    today = walker.walk(mean).orders[:, 0]

    def on_mean_demand(lift: Floats) -> Floats:
        return walker.walk(mean, None if lift[:, 0].any() else today, lift).orders

    # Orders that arrive after the horizon have shaped the others, and belong to a later plan.
    programme.arrival[programme.arrival >= problem.horizon] = -1
    drawn = replace(
        distribution, sample=lambda rows, count, seed: programme.paths[rows, :, :count].astype(float)
    )
    orders = meeting_targets(problem, drawn, search, on_mean_demand)
    del programme.paths

    def react(rows: Ints, demand: Floats) -> Floats:
        if not problem.coupled:
            return programme.react_alone(rows, demand, orders[:, 0])
        return np.stack(
            [walker.walk(path, orders[:, 0]).orders for path in demand.transpose(2, 0, 1)], axis=2
        )

    return Solution(orders, react=react, warnings=[] if searched else [_CUT_SHORT])


def _solve(programme: Programme, search: Search) -> bool:
    """Solve every product at the best timetables and prices. False if the time limit cut that short."""
    problem, control = programme.problem, search.control
    tries = int(np.clip(TRIAL_CELLS // problem.price.size, FEWEST_TRIES, MOST_TRIES))
    members = {int(fleet): np.flatnonzero(problem.fleet == fleet) for fleet in np.unique(problem.fleet)}
    members = {
        fleet: rows
        for fleet, rows in members.items()
        if fleet >= 0 and programme.economics.chances[rows].any()
    }
    rhythms = {
        fleet: rhythm_of(programme.economics, problem.fleets[fleet], rows) for fleet, rows in members.items()
    }
    space_price = np.zeros(programme.bays.shape[:2])
    for fleet, rhythm in rhythms.items():
        space_price[fleet] = rhythm.space_price
    if space_price.any():
        programme.set_prices(np.zeros(problem.horizon), space_price)
    timetables = []
    for fleet, rhythm in rhythms.items():
        if rhythm.visit_cost > 0:
            timetables.append(Timetable(programme, fleet, members[fleet], rhythm))
            timetables[-1].adopt(timetables[-1].usual())
        else:
            programme.set_timetable(fleet, members[fleet], np.ones(problem.horizon, dtype=bool))
    programme.calibrate(np.arange(len(problem.products)))
    control.report(0.5)
    # Only the searches are timed: any plan needs what came before, and the first walk may have to compile.
    programme.walker(np.arange(1), 1).walk(programme.economics.mean[:, :1])
    deadline = time.monotonic() + search.time_limit
    for timetable in timetables:
        timetable.choose(tries if time.monotonic() < deadline else 2)
    control.report(0.7)
    limited = any(problem.fleets[fleet].vehicle.max_per_period is not None for fleet in members)
    if limited or np.isfinite(problem.budget).any():
        price_congestion(programme, tries, deadline)
    return time.monotonic() < deadline
