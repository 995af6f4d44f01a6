"""Every product's dynamic programme, and the orders that they lead to together."""

from dataclasses import dataclass

import numpy as np

from domain.arrays import Flags, Floats, Ints
from domain.demand.distribution import DemandDistribution, row_blocks
from domain.inventory.continuation import repeats
from domain.inventory.contract import Search
from domain.inventory.problem import Problem
from domain.inventory.rules.auto import layout
from domain.inventory.rules.auto.economics import economics_of, rates_of, terms_of
from domain.inventory.rules.auto.joint_kernel import walk_together
from domain.inventory.rules.auto.values_kernel import solve_product
from domain.inventory.rules.auto.walk_kernel import react_alone

# Effort follows from the site's size alone, so that results do not depend on the machine.
PATH_CELLS, FEWEST_PATHS, MOST_PATHS = 30_000_000, 32, 2_000
GRID_CELLS, FEWEST_POINTS, MOST_POINTS = 1_000_000, 40, 160
FINER_TODAY = 3


@dataclass(frozen=True, eq=False)
class Walk:
    """The orders along one path, and what they showed."""

    orders: Floats
    cost_today: float
    """Today's orders and trips, against ordering nothing."""
    money_shadows: Floats
    space_shadows: Floats


class Programme:
    """Holds the tables. Products meet only through shadow prices and the timetable of their vehicles."""

    def __init__(self, problem: Problem, distribution: DemandDistribution, search: Search) -> None:
        size, horizon = problem.price.shape
        count = int(np.clip(PATH_CELLS // problem.price.size, FEWEST_PATHS, MOST_PATHS))
        self.control = search.control
        self.paths, sd = np.empty((size, horizon, count), dtype=np.float32), np.empty((size, horizon))
        for rows in row_blocks(size, 2 * horizon * count):
            paths = distribution.sample(rows, count, search.seed)
            self.paths[rows], sd[rows] = paths, paths.std(axis=2)
            self.control.report(0.3 * (rows[-1] + 1) / size)
        self.economics = economics_of(problem, distribution, sd)
        self.problem = longer = self.economics.problem
        self.source, self.turn = repeats(problem.timeline, longer.horizon)
        self.kept = longer.horizon if longer.coupled else horizon
        points = int(np.clip(GRID_CELLS // longer.price.size, FEWEST_POINTS, MOST_POINTS))
        self.tables = np.zeros((size, self.kept, points), dtype=np.float32)
        self.today = np.zeros((size, FINER_TODAY * points))
        self.grids, self.bases = np.zeros((size, layout.GRIDS)), np.zeros((size, self.kept))
        self.arrival = np.where(self.economics.chances, longer.arrival, -1)
        self.bays = _bays(longer)
        self.terms = np.zeros((size, layout.TERMS))
        self.set_prices(np.zeros(longer.horizon), self.bays[:, :, layout.SPACE_PRICE])

    def set_prices(self, money_price: Floats, space_price: Floats) -> None:
        """Prices of service that have been found stay as they are."""
        earlier = self.terms
        self.bays[:, :, layout.SPACE_PRICE] = space_price
        self.rates = rates_of(self.economics, money_price, space_price)
        self.terms = terms_of(self.economics, self.rates)
        self.terms[:, layout.SERVICE_PRICE] = earlier[:, layout.SERVICE_PRICE]

    def set_timetable(self, fleet: int, rows: Ints, served: Flags) -> None:
        """After today, these rows can order only for the periods in which their fleet is to come."""
        arrival = self.problem.arrival[rows]
        chances = self.economics.chances[rows]
        chances[:, 1:] &= served[np.minimum(arrival[:, 1:], len(served) - 1)]
        self.arrival[rows] = np.where(chances, arrival, -1)
        last_call = np.zeros(len(served), dtype=np.int64)
        np.maximum.at(last_call, arrival[chances], np.nonzero(chances)[1])
        self.bays[fleet, :, layout.SHARED_UNTIL] = last_call

    def calibrate(self, rows: Ints) -> None:
        """Solve, and find the price of a unit short at which each product just meets its `fill_rate`."""
        self._solve(rows, self.terms[:, layout.TARGET].copy())

    def solve(self, rows: Ints) -> None:
        self._solve(rows, np.zeros(len(self.terms)))

    def _solve(self, rows: Ints, targets: Floats) -> None:
        first = self.problem.arrival[:, 0]
        for row in rows.tolist():
            self.control.check()
            terms = self.terms[row].copy()
            terms[layout.TARGET] = targets[row]
            solve_product(
                self.paths[row], self.source, self.turn, self.arrival[row], first[row], self.rates[row],
                terms, self.grids[row], self.bases[row], self.tables[row], self.today[row],
            )  # fmt: skip
            self.terms[row, layout.SERVICE_PRICE] = terms[layout.SERVICE_PRICE]

    def walker(self, rows: Ints, periods: int) -> "Walker":
        return Walker(self, rows, periods)

    def react_alone(self, rows: Ints, demand: Floats, today: Floats) -> Floats:
        """For products that share nothing: their orders on each path, after `today`'s."""
        orders, running = np.zeros(demand.shape), np.zeros((demand.shape[1] + 1, demand.shape[2]))
        for row, own, placed in zip(rows.tolist(), demand, orders, strict=True):
            np.cumsum(own, axis=0, out=running[1:])
            react_alone(
                running, self.arrival[row], self.rates[row], self.terms[row], self.grids[row],
                self.bases[row], self.tables[row], today[row], placed,
            )  # fmt: skip
        return orders


class Walker:
    """Follows the tables of some products together, for some periods, one path at a time."""

    def __init__(self, programme: Programme, rows: Ints, periods: int) -> None:
        problem = programme.problem
        self.programme, self.shape = programme, (len(problem.products), periods)
        bay = problem.fleet[rows, None] * (problem.horizon + 1) + programme.arrival[rows, :periods]
        self.queue = np.ascontiguousarray(rows[np.argsort(bay, axis=0, kind="stable")].T)
        self.curves = np.empty((len(rows), programme.today.shape[1] + 8, 4))

    def walk(self, demand: Floats, today: Floats | None = None, lift: Floats | None = None) -> Walk:
        """`demand` and `lift` are product × period for all products. `today` fixes the first orders."""
        own, problem = self.programme, self.programme.problem
        own.control.check()
        orders = np.zeros(self.shape)
        orders[:, 0] = -1 if today is None else today
        money, space = np.zeros(problem.horizon), np.zeros(own.bays.shape[:2])
        lift = np.zeros(self.shape) if lift is None else lift
        cost = walk_together(
            np.ascontiguousarray(demand, dtype=float), lift, self.queue, problem.fleet, own.arrival,
            own.rates, own.terms, own.grids, own.bases, own.tables, own.today, own.bays, problem.budget,
            self.curves, orders, money, space,
        )  # fmt: skip
        return Walk(np.maximum(orders, 0), cost, money, space)


def _bays(problem: Problem) -> Floats:
    """The last fleet stands for no vehicle at all, so that the index -1 finds it."""
    bays = np.zeros((len(problem.fleets) + 1, problem.horizon, layout.BAYS))
    bays[:, :, [layout.PER_VEHICLE, layout.MOST_SPACE]] = np.inf
    for bay, fleet in zip(bays, problem.fleets, strict=False):
        bay[:, layout.PER_VEHICLE], bay[:, layout.BOOKED] = fleet.space_per_vehicle, fleet.booked
        bay[:, layout.TRIP_COST] = fleet.vehicle.cost
        if fleet.vehicle.max_per_period is not None:
            bay[:, layout.MOST_SPACE] = fleet.vehicle.max_per_period * fleet.space_per_vehicle
    return bays
