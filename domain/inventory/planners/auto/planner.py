"""`auto` under uncertain demand: a dynamic programme for each product, joined by prices and timetables."""

import numpy as np

from domain.arrays import Floats, Ints
from domain.demand.distribution import STRATIFIED, DemandDistribution
from domain.inventory.assessment.outcome import Ordering
from domain.inventory.contract import Search, Solution
from domain.inventory.planners.auto.dynamic_programme import DynamicProgramme, Effort, Rollout
from domain.inventory.planners.auto.joint_cycle import joint_cycle, with_whole_vehicles
from domain.inventory.planners.auto.look_ahead import LookAhead, look_ahead
from domain.inventory.planners.auto.shadow_prices import find_shadow_prices
from domain.inventory.planners.auto.timetable import Timetable
from domain.inventory.planners.common.clock import Clock
from domain.inventory.planners.common.target_lift import meeting_targets
from domain.inventory.problem import Problem
from domain.inventory.problem.parts import alone, parts_of
from domain.schema import Notice

# Effort follows from the site's size alone, so that results do not depend on the machine. Each line has the
# most product-periods times so much, and the least and the most.
NEAR_CELLS, FEWEST_NEAR_PATHS, MOST_NEAR_PATHS = 40_000_000, 256, 2_048
FAR_CELLS, FEWEST_FAR_PATHS, MOST_FAR_PATHS = 30_000_000, 32, 512
GRID_CELLS, FEWEST_POINTS, MOST_POINTS = 1_000_000, 40, 160
# How often all products may be solved again in a search.
TRIAL_CELLS, FEWEST_TRIES, MOST_TRIES = 300_000, 2, 10
# Above so many product-periods, listed orders are planned again only for two lead times.
REPLANNED_CELLS = 100_000
# The path-periods that a group of products which share nothing may hold at once.
GROUP_CELLS = 6_000_000


def plan(problem: Problem, distribution: DemandDistribution, search: Search) -> Solution:
    problem = with_whole_vehicles(problem)
    ahead = look_ahead(problem, distribution)
    effort, horizon = _effort(problem, ahead), problem.horizon
    tries = int(np.clip(TRIAL_CELLS // ahead.stop.sum(), FEWEST_TRIES, MOST_TRIES))
    orders = np.zeros((len(ahead.stop), max(ahead.stop.max(), horizon)))
    rollouts: list[tuple[Ints, Ordering]] = []
    seconds, done = search.time_limit, 0
    warnings: list[Notice] = []
    for rows in _groups(problem, ahead, effort):
        control = search.control.part(done / len(orders), (done + len(rows)) / len(orders))
        part, demand, done = alone(problem, rows), distribution.take(rows), done + len(rows)
        own_effort = effort._replace(replanned=effort.replanned[rows])
        programme = DynamicProgramme(part, demand, ahead.take(rows), own_effort, control)
        clock = _solve(programme, Search(seconds, control=control), tries)
        if part.coupled:
            seconds, warnings = clock.left, warnings or clock.notices()
        listed = _listed_orders(
            programme, part, demand, Search(seed=STRATIFIED, control=control), problem.price.size
        )
        orders[rows, : listed.shape[1]] = listed
        programme.keep_only_the_tables()
        rollouts.append((rows, _reacting(programme, listed[:, 0].copy(), horizon)))

    def rollout(asked: Ints, demand: Floats) -> Floats:
        placed = np.empty(demand.shape)
        for rows, own in rollouts:
            if (mine := np.isin(asked, rows)).any():
                placed[mine] = own(np.searchsorted(rows, asked[mine]), demand[mine])
        return placed

    return Solution(orders, rollout=rollout, warnings=warnings)


def _effort(problem: Problem, ahead: LookAhead) -> Effort:
    """The paths for today's order do not depend on the horizon."""
    cells, lead_time = ahead.stop.sum(), problem.arrival[:, 0]
    near = np.clip(NEAR_CELLS // ahead.protected.sum(), FEWEST_NEAR_PATHS, MOST_NEAR_PATHS)
    far = np.clip(FAR_CELLS // cells, FEWEST_FAR_PATHS, MOST_FAR_PATHS)
    replanned = 2 * lead_time + 2 if problem.price.size > REPLANNED_CELLS else problem.horizon
    return Effort(
        near_paths=2 ** int(np.log2(near)),
        far_paths=int(far // FEWEST_FAR_PATHS * FEWEST_FAR_PATHS),
        points=int(np.clip(GRID_CELLS // cells, FEWEST_POINTS, MOST_POINTS)),
        # Otherwise the position says all that the true state does.
        replanned=np.where(
            problem.backorder | (problem.arrival == np.arange(problem.horizon)).all(axis=1), 0, replanned
        ),
    )


def _groups(problem: Problem, ahead: LookAhead, effort: Effort) -> list[Ints]:
    """Products that share, and then the others by how far they look, so that a slow one slows no quick
    one."""
    shares = (problem.fleet >= 0) | np.isfinite(problem.budget).any()
    groups = [rows for rows in parts_of(problem) if shares[rows[0]]]
    lengths = np.log2(np.column_stack([ahead.stop**3, ahead.protected])).astype(int)
    kinds = np.column_stack([lengths, problem.has_target])
    for kind in np.unique(kinds[~shares], axis=0):
        rows = np.flatnonzero((kinds == kind).all(axis=1) & ~shares)
        cells = ahead.stop[rows].max() * effort.far_paths + ahead.protected[rows].max() * effort.near_paths
        groups += np.array_split(rows, min(len(rows) * cells // GROUP_CELLS + 1, len(rows)))
    return groups


def _listed_orders(
    programme: DynamicProgramme,
    problem: Problem,
    distribution: DemandDistribution,
    search: Search,
    site_cells: int,
) -> Floats:
    """Over the whole look-ahead: what planning again each period would order if mean demand came."""
    mean = programme.economics.mean
    rollout = Rollout(programme, np.arange(len(mean)), mean.shape[1], replans=True)
    unlifted = rollout.run(mean).orders

    def on_mean_demand(lift: Floats) -> Floats:
        if not lift.any():
            return unlifted
        lift = np.pad(lift, ((0, 0), (0, mean.shape[1] - problem.horizon)), "edge")
        return rollout.run(mean, None if lift[:, 0].any() else unlifted[:, 0], lift).orders

    return meeting_targets(problem, distribution, search, on_mean_demand, site_cells)


def _reacting(programme: DynamicProgramme, today: Floats, horizon: int) -> Ordering:
    if not programme.problem.coupled:
        return lambda rows, demand: programme.orders_alone(rows, demand, today)
    joint = Rollout(programme, np.arange(len(today)), horizon)
    return lambda rows, demand: np.stack(
        [joint.run(path, today).orders for path in demand.transpose(2, 0, 1)], axis=2
    )


def _solve(programme: DynamicProgramme, search: Search, tries: int) -> Clock:
    """Solve every product at the best timetables and prices. Returns the clock of the search."""
    problem, control = programme.problem, search.control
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
    return clock
