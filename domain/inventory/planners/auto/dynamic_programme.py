"""Every product's dynamic programme, and the orders that they lead to together."""

from dataclasses import dataclass

import numpy as np

from domain.arrays import Flags, Floats, Ints
from domain.demand.distribution import DemandDistribution, row_blocks
from domain.inventory.contract import Search
from domain.inventory.ordering.allocation import Line, Load, Option
from domain.inventory.ordering.resources import no_usage, resources_of
from domain.inventory.planners.auto.economics import economics_of, products_of, stages_of
from domain.inventory.planners.auto.joint_rollout import Sharing, Workspace, roll_out_together
from domain.inventory.planners.auto.records import Grid, Model, Paths, Tables, Visit
from domain.inventory.planners.auto.recursion import solve_product
from domain.inventory.planners.auto.rollout import roll_out_alone
from domain.inventory.problem import Problem
from domain.inventory.problem.horizon import repeats
from domain.inventory.simulation.state import State, opening_state

# Effort follows from the site's size alone, so that results do not depend on the machine.
PATH_CELLS, FEWEST_PATHS, MOST_PATHS = 30_000_000, 32, 2_000
GRID_CELLS, FEWEST_POINTS, MOST_POINTS = 1_000_000, 40, 160
FINER_TODAY = 3


class DynamicProgramme:
    """Holds the tables. Products meet only through shadow prices and the timetables of their vehicles."""

    def __init__(self, problem: Problem, distribution: DemandDistribution, search: Search) -> None:
        size, horizon = problem.price.shape
        count = int(np.clip(PATH_CELLS // problem.price.size, FEWEST_PATHS, MOST_PATHS))
        self.control = search.control
        demand: np.ndarray = np.empty((size, horizon, count), dtype=np.float32)
        sd = np.empty((size, horizon))
        for rows in row_blocks(size, 2 * horizon * count):
            paths = distribution.sample(rows, count, search.seed)
            demand[rows], sd[rows] = paths, paths.std(axis=2)
            self.control.report(0.3 * (rows[-1] + 1) / size)
        self.economics = economics_of(problem, distribution, sd)
        self.problem = longer = self.economics.problem
        self.paths = Paths(demand, *repeats(problem.timeline, longer.horizon))
        kept = longer.horizon if longer.coupled else horizon
        points = int(np.clip(GRID_CELLS // longer.price.size, FEWEST_POINTS, MOST_POINTS))
        cost_to_go: np.ndarray = np.zeros((size, kept, points), dtype=np.float32)
        self.tables = Tables(
            Grid.zeros(size), np.zeros((size, kept)), cost_to_go, np.zeros((size, FINER_TODAY * points))
        )
        self.arrival = np.where(self.economics.opportunities, longer.arrival, -1)
        self.resources = resources_of(longer)
        self.visits = Visit.zeros(self.resources.free.shape)
        self.opening = opening_state(longer, 1, longer.incoming[:, :, None].copy())
        self._scratch = State(*(each[:1].copy() for each in self.opening))
        self.set_prices(np.zeros(longer.horizon), self.visits["space_price"])

    def set_prices(self, money_price: Floats, space_price: Floats) -> None:
        """The multipliers of the fill rates stay as they are."""
        self.visits["space_price"] = space_price
        stages = stages_of(self.economics, money_price, space_price)
        self.model = Model(products_of(self.economics, stages), stages, self.arrival, self.opening)

    def set_timetable(self, fleet: int, rows: Ints, served: Flags) -> None:
        """After today, these rows can order only for the periods in which their fleet is to come."""
        arrival, allowed = self.problem.arrival[rows], self.economics.opportunities[rows]
        allowed[:, 1:] &= served[np.minimum(arrival[:, 1:], len(served) - 1)]
        self.arrival[rows] = np.where(allowed, arrival, -1)
        last_order = np.zeros(len(served), dtype=np.int64)
        np.maximum.at(last_order, arrival[allowed], np.nonzero(allowed)[1])
        self.visits["last_order"][fleet] = last_order

    def solve(self, rows: Ints, calibrate: bool = False) -> None:
        """With `calibrate`, also find the multiplier at which each product just meets its `fill_rate`."""
        for row in rows.tolist():
            self.control.check()
            solve_product(self.model, row, self.paths, calibrate, self._scratch, self.tables)

    def orders_alone(self, rows: Ints, demand: Floats, today: Floats) -> Floats:
        """For products that share nothing: their orders on each path, after `today`'s."""
        orders, totals = np.zeros(demand.shape), np.zeros((demand.shape[1] + 1, demand.shape[2]))
        for row, own, placed in zip(rows.tolist(), demand, orders, strict=True):
            np.cumsum(own, axis=0, out=totals[1:])
            roll_out_alone(self.model, self.tables, row, totals, today[row], self._scratch, placed)
        return orders


@dataclass(frozen=True, eq=False)
class RolloutResult:
    orders: Floats
    cost_today: float
    """Today's orders and trips, against ordering nothing. Known only for products that share."""
    money_shadows: Floats
    space_shadows: Floats


class Rollout:
    """Follows the tables of some products together, for some periods, one path at a time."""

    def __init__(self, programme: DynamicProgramme, rows: Ints, periods: int) -> None:
        problem, options = programme.problem, programme.tables.today.shape[1] + 8
        self.programme, self.rows, self.shape = programme, rows, (len(problem.products), periods)
        load = problem.fleet[rows, None] * (problem.horizon + 1) + programme.arrival[rows, :periods]
        self.queue = np.ascontiguousarray(rows[np.argsort(load, axis=0, kind="stable")].T)
        self.loads = Load.zeros(len(rows))
        self.work = Workspace(
            state=State(*(each.copy() for each in programme.opening)),
            lines=Line.zeros(len(rows)),
            curves=Option.zeros((len(rows), options)),
            rows=np.zeros(len(rows), dtype=np.int64),
            sizes=np.empty(options),
            table=np.empty(options),
        )

    def run(self, demand: Floats, today: Floats | None = None, lift: Floats | None = None) -> RolloutResult:
        """`demand` and `lift` are product × period for all products. `today` fixes the first orders."""
        own, resources = self.programme, self.programme.resources
        own.control.check()
        possible = own.arrival[:, : self.shape[1]] >= 0
        orders = -1.0 * possible
        if today is not None:
            orders[:, 0] = today * possible[:, 0]
        money, space = np.zeros(len(resources.budget)), np.zeros(resources.free.shape)
        sharing = Sharing(resources, own.visits, no_usage(resources), self.loads, money, space)
        cost = roll_out_together(
            own.model,
            own.tables,
            self.queue,
            np.ascontiguousarray(demand, dtype=float),
            np.zeros(self.shape) if lift is None else lift,
            sharing if own.problem.coupled else None,
            self.work,
            orders,
        )
        return RolloutResult(np.maximum(orders, 0), cost, money, space)
