"""`auto` under uncertain demand: a dynamic programme for each product, joined by prices and timetables."""

from dataclasses import replace

import numpy as np

from domain.arrays import Floats, Ints
from domain.control import Control
from domain.demand.distribution import STRATIFIED, DemandDistribution
from domain.inventory.assessment.outcome import Ordering
from domain.inventory.contract import Search, Solution
from domain.inventory.planners.auto.dynamic_programme import DynamicProgramme, Effort, Rollout
from domain.inventory.planners.auto.joint_cycle import joint_cycle, vendor_cycle, with_whole_vehicles
from domain.inventory.planners.auto.look_ahead import LookAhead, look_ahead
from domain.inventory.planners.auto.shadow_prices import find_shadow_prices
from domain.inventory.planners.auto.timetable import Timetable
from domain.inventory.planners.auto.tuning import Budget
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
# The simulation of a product that is rolled out takes a step for each period, and for each period of lead
# time of each order. These are the steps of all products on all paths, and the paths at least.
SIMULATED_STEPS, FEWEST_SIMULATED_PATHS = 40_000_000, 32
# Tuning gets this share of those paths, within these limits. On the fewest paths it also gets fewer trials.
TUNING_SHARE, FEWEST_TUNING_PATHS, MOST_TUNING_PATHS = 0.4, 24, 192
FEWEST_TRIALS, MOST_TRIALS = 10, 28
# Up to so many steps on one path, today's orders are rolled out for every timetable that is tried.
STEPS_IN_SEARCHES = 20_000
# The path-periods that a group of products which share nothing may hold at once.
GROUP_CELLS = 6_000_000


def plan(problem: Problem, distribution: DemandDistribution, search: Search) -> Solution:
    stated, stated_demand = problem, distribution
    problem, distribution = _as_sole_sources(with_whole_vehicles(problem), distribution)
    ahead = look_ahead(problem, distribution)
    effort, horizon = _effort(problem, ahead), problem.horizon
    tries = int(np.clip(TRIAL_CELLS // ahead.stop.sum(), FEWEST_TRIES, MOST_TRIES))
    orders, top_ups = np.zeros((2, len(ahead.stop), max((ahead.stop + ahead.run_off).max(), horizon)))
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
        programme.finish()
        listing = Search(seed=STRATIFIED, control=control)
        listed, added = _listed_orders(
            programme, alone(stated, rows), stated_demand.take(rows), listing, problem.price.size
        )
        orders[rows, : listed.shape[1]], top_ups[rows, : listed.shape[1]] = listed, added
        programme.keep_only_the_tables()
        rollouts.append((rows, _reacting(programme, listed[:, 0].copy(), horizon)))

    def rollout(asked: Ints, demand: Floats) -> Floats:
        placed = np.empty(demand.shape)
        for rows, own in rollouts:
            if (mine := np.isin(asked, rows)).any():
                placed[mine] = own(np.searchsorted(rows, asked[mine]), demand[mine])
        return placed

    return Solution(orders, rollout=rollout, warnings=warnings, top_ups=top_ups)


def compile_rollouts(problem: Problem, distribution: DemandDistribution) -> None:
    """Call the kernels that follow the tables, with nothing to do. No tables are needed for that, so another
    process can compile the recursion meanwhile."""
    ahead, rows = look_ahead(problem, distribution), np.arange(len(problem.products))
    programme = DynamicProgramme(problem, distribution, ahead, _effort(problem, ahead), Control())
    Rollout(programme, rows[:0], problem.horizon).run(programme.economics.mean)
    programme.orders_alone(rows, np.zeros((len(rows), 1, 0)), np.zeros(len(rows)))


def _as_sole_sources(
    problem: Problem, distribution: DemandDistribution
) -> tuple[Problem, DemandDistribution]:
    """Each source is solved as if it were the only one, so it gets the product's demand and targets."""
    if not problem.source_rank.any():
        return problem, distribution
    rows = problem.stock_row
    targets = {name: getattr(problem, name)[rows] for name in ("fill_rate", "final_stock", "min_stock")}
    return replace(problem, **targets), distribution.take(rows)


def _effort(problem: Problem, ahead: LookAhead) -> Effort:
    """The paths for today's order do not depend on the horizon."""
    cells, lead_time = ahead.stop.sum(), problem.arrival[:, 0]
    near = np.clip(NEAR_CELLS // ahead.protected.sum(), FEWEST_NEAR_PATHS, MOST_NEAR_PATHS)
    far = np.clip(FAR_CELLS // cells, FEWEST_FAR_PATHS, MOST_FAR_PATHS)
    replanned = 2 * lead_time + 2 if problem.price.size > REPLANNED_CELLS else problem.horizon
    far = int(far // FEWEST_FAR_PATHS * FEWEST_FAR_PATHS)
    periods, orders = ahead.settled + ahead.run_off, problem.order_allowed.mean(axis=1)
    steps = (periods + orders * (periods - lead_time) * (1 + lead_time)) @ ahead.rolled_out
    paths = int(np.clip(SIMULATED_STEPS // max(steps, 1), FEWEST_SIMULATED_PATHS, far))
    tuning = int(np.clip(TUNING_SHARE * paths, FEWEST_TUNING_PATHS, MOST_TUNING_PATHS))
    return Effort(
        simulation=Budget(int(np.clip(paths // 4, FEWEST_TRIALS, MOST_TRIALS)), tuning, paths),
        rolls_out_in_searches=steps <= STEPS_IN_SEARCHES,
        near_paths=2 ** int(np.log2(near)),
        far_paths=far,
        points=int(np.clip(GRID_CELLS // cells, FEWEST_POINTS, MOST_POINTS)),
        # Otherwise the position says all that the true state does.
        replanned=np.where(
            problem.backorder | (problem.arrival == np.arange(problem.horizon)).all(axis=1), 0, replanned
        ),
    )


def _groups(problem: Problem, ahead: LookAhead, effort: Effort) -> list[Ints]:
    """Products that share, and then the others by how far they look, so that a slow one slows no quick
    one."""
    shares = (problem.fleet >= 0) | (problem.vendor >= 0) | np.isfinite(problem.budget).any()
    shares = problem.over_sources(np.maximum, shares)
    groups = [rows for rows in parts_of(problem) if shares[rows[0]]]
    lengths = np.log2(np.column_stack([ahead.stop**3, ahead.protected])).astype(int)
    kinds = np.column_stack([lengths, problem.has_target, ahead.rolled_out])
    for kind in np.unique(kinds[~shares], axis=0):
        rows = np.flatnonzero((kinds == kind).all(axis=1) & ~shares)
        cells = ahead.stop[rows].max() * effort.far_paths + ahead.protected[rows].max() * effort.near_paths
        products = np.unique(problem.stock_row[rows])
        for own in np.array_split(products, min(len(rows) * cells // GROUP_CELLS + 1, len(products))):
            groups.append(rows[np.isin(problem.stock_row[rows], own)])
    return groups


def _listed_orders(
    programme: DynamicProgramme,
    problem: Problem,
    distribution: DemandDistribution,
    search: Search,
    site_cells: int,
) -> tuple[Floats, Floats]:
    """Over the whole look-ahead: what planning again each period would order if mean demand came, and the
    top-ups in that."""
    mean = programme.economics.mean
    rollout = Rollout(programme, np.arange(len(mean)), mean.shape[1], replans=True)
    unlifted = last = rollout.run(mean)

    def on_mean_demand(lift: Floats) -> Floats:
        nonlocal last
        lift = np.pad(lift, ((0, 0), (0, mean.shape[1] - problem.horizon)), "edge")
        today = None if lift[:, 0].any() else unlifted.orders[:, 0]
        last = rollout.run(mean, today, lift) if lift.any() else unlifted
        if today is not None:
            last.top_ups[:, 0] = unlifted.top_ups[:, 0]
        return last.orders

    return meeting_targets(problem, distribution, search, on_mean_demand, site_cells), last.top_ups


def _reacting(programme: DynamicProgramme, today: Floats, horizon: int) -> Ordering:
    if not programme.problem.coupled:
        return lambda rows, demand: programme.orders_alone(rows, demand, today)

    def together(rows: Ints, demand: Floats) -> Floats:
        joint, scenarios = Rollout(programme, rows, horizon), programme.scenarios(rows, demand)
        return np.stack(
            [joint.run_path(scenarios, path, today).orders for path in range(demand.shape[2])], axis=2
        )

    return together


def _solve(programme: DynamicProgramme, search: Search, tries: int) -> Clock:
    """Solve every product at the best timetables and prices. Returns the clock of the search."""
    problem, control = programme.problem, search.control
    fleets, vendors = (_members(programme, shared) for shared in (problem.fleet, problem.vendor))
    cycles = {
        fleet: joint_cycle(programme.economics, problem.fleets[fleet], rows) for fleet, rows in fleets.items()
    }
    space_price = np.zeros(programme.visits.shape)
    for fleet, cycle in cycles.items():
        space_price[fleet] = cycle.space_price
    if space_price.any():
        programme.set_prices(np.zeros(problem.horizon), space_price)
    timetables: list[Timetable] = []
    trip_costs, on_timetable = np.zeros(len(problem.vendors)), np.zeros(len(problem.products), dtype=bool)
    for fleet, rows in fleets.items():
        programme.allow_orders(rows, programme.economics.opportunities[rows])
        if (vendor := problem.vendor[rows[0]]) >= 0 and (problem.vendor[rows] == vendor).all():
            # Trips that serve one supplier are timed with its orders.
            trip_costs[vendor] += cycles[fleet].visit_cost
        elif cycles[fleet].visit_cost > 0:
            paid = problem.fleets[fleet].booked.sum(axis=0) > 0
            timetables.append(Timetable(programme, rows, problem.arrival[rows], paid, cycles[fleet]))
            timetables[-1].adopt(timetables[-1].usual())
            on_timetable[rows] = True
    # A supplier that shares a fleet chooses among the visits of that fleet's timetable, and so comes later.
    later = [vendor for vendor, rows in vendors.items() if on_timetable[rows].any()]
    for vendor in sorted(vendors.keys() - later):
        timetables += _vendor_timetable(programme, vendor, vendors[vendor], trip_costs[vendor])
    programme.solve(np.arange(len(problem.products)), calibrate=True)
    control.report(0.5)
    # Only the searches are timed: any plan needs what came before.
    clock = Clock.start(search)
    for timetable in timetables:
        timetable.choose(tries if clock.left else FEWEST_TRIES, clock)
    for vendor in later:
        for timetable in _vendor_timetable(programme, vendor, vendors[vendor], trip_costs[vendor]):
            timetable.choose(tries if clock.left else FEWEST_TRIES, clock)
    control.report(0.7)
    limited = any(problem.fleets[fleet].vehicle.max_per_period is not None for fleet in fleets)
    if limited or np.isfinite(problem.budget).any():
        find_shadow_prices(programme, tries, clock)
    return clock


def _members(programme: DynamicProgramme, shared: Ints) -> dict[int, Ints]:
    """The rows of each fleet or vendor that can order at all."""
    members = {int(index): np.flatnonzero(shared == index) for index in np.unique(shared[shared >= 0])}
    return {index: rows for index, rows in members.items() if programme.economics.opportunities[rows].any()}


def _vendor_timetable(
    programme: DynamicProgramme, index: int, rows: Ints, trip_cost: float
) -> list[Timetable]:
    """Its timetable at the usual interval, or none if orders may as well be placed at any time."""
    problem, vendor = programme.problem, programme.problem.vendors[index]
    cycle = vendor_cycle(programme.economics, vendor, rows, trip_cost)
    if cycle.visit_cost <= 0:
        return []
    programme.shared.baskets["top_up_cost"][:, index] = cycle.implied_cost / (cycle.aim or np.inf)
    # A visit is dated by when its quickest line would come.
    slots = np.arange(problem.horizon) + (problem.arrival[rows] - np.arange(problem.horizon)).min()
    timetable = Timetable(
        programme, rows, np.tile(slots, (len(rows), 1)), np.zeros(problem.horizon, dtype=bool), cycle
    )
    timetable.adopt(timetable.usual())
    return [timetable]
