"""Every product's dynamic programme, and the orders that they lead to together."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from domain.arrays import Flags, Floats, Ints
from domain.control import Control
from domain.demand.distribution import STRATIFIED, DemandDistribution, row_blocks
from domain.inventory.ordering.allocation import Line, Load, Option
from domain.inventory.ordering.resources import no_usage, resources_of
from domain.inventory.planners.auto.economics import economics_of, products_of, stages_of
from domain.inventory.planners.auto.joint_rollout import Sharing, Workspace, roll_out_together
from domain.inventory.planners.auto.look_ahead import LookAhead
from domain.inventory.planners.auto.records import Grid, Model, Paths, Tables, Visit
from domain.inventory.planners.auto.recursion import solve_product
from domain.inventory.planners.auto.rollout import roll_out_alone
from domain.inventory.problem import Problem
from domain.inventory.problem.horizon import demand_over
from domain.inventory.simulation.state import State, opening_state

# An order costed on the true state has so many times the grid's points.
FINER = 3


class Effort(NamedTuple):
    near_paths: int
    far_paths: int
    points: int
    replanned: Ints  # by product; see `Product`


def _totals(distribution: DemandDistribution, periods: int, count: int, control: Control) -> Floats:
    demand = demand_over(distribution, periods)
    totals = np.zeros((len(demand.products), 1 + periods, count))
    for rows in row_blocks(len(totals), 4 * periods * count):
        control.check()
        totals[rows, 1:] = demand.sample(rows, count, STRATIFIED).cumsum(axis=1)
    return totals


class DynamicProgramme:
    """Holds the tables. Products meet only through shadow prices and the timetables of their vehicles."""

    def __init__(
        self,
        problem: Problem,
        distribution: DemandDistribution,
        ahead: LookAhead,
        effort: Effort,
        control: Control,
    ) -> None:
        size, length, self.control = (
            len(problem.products),
            max(int(ahead.stop.max()), problem.horizon),
            control,
        )
        far = _totals(distribution, length, effort.far_paths, control)
        self.paths = Paths(_totals(distribution, int(ahead.protected.max()), effort.near_paths, control), far)
        sd = np.array([np.diff(own, axis=0).std(axis=1) for own in far])
        self.economics = economics_of(problem, distribution, ahead, effort.replanned, sd)
        self.problem = longer = self.economics.problem
        cost_to_go: np.ndarray = np.zeros((size, length, effort.points), dtype=np.float32)
        self.tables = Tables(Grid.zeros(size), np.zeros((size, length)), cost_to_go, np.zeros((size, length)))
        self.arrival = np.where(self.economics.opportunities, longer.arrival, -1)
        self.resources = resources_of(longer)
        self.visits = Visit.zeros(self.resources.free.shape)
        self.opening = opening_state(longer, 1, longer.incoming[:, :, None].copy())
        self._scratch = State(*(each[:1].copy() for each in self.opening))
        self.set_prices(np.zeros(length), self.visits["space_price"])

    def keep_only_the_tables(self) -> None:
        """Free the paths, and drop the later orders that arrive after the horizon. Today's are then given."""
        self.paths = Paths(np.empty((0, 0, 0)), np.empty((0, 0, 0)))
        self.arrival[:, 1:][self.arrival[:, 1:] >= self.economics.horizon] = -1
        del self.economics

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
        """With `calibrate`, also find each product's `multiplier` and `deferred`, which are otherwise
        kept."""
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
    """The expected cost from today on, today's trips included. Known only for products that share."""
    money_shadows: Floats
    space_shadows: Floats


class Rollout:
    """Follows the tables of some products together, for some periods, one path at a time."""

    def __init__(self, programme: DynamicProgramme, rows: Ints, periods: int, replans: bool = False) -> None:
        problem, points = programme.problem, FINER * programme.tables.cost_to_go.shape[2]
        self.programme, self.rows, self.shape = programme, rows, (len(problem.products), periods)
        load = problem.fleet[rows, None] * (problem.horizon + 1) + programme.arrival[rows, :periods]
        self.queue = np.ascontiguousarray(rows[np.argsort(load, axis=0, kind="stable")].T)
        lines, options = len(rows) if problem.coupled else 1, points + 8
        self.loads = Load.zeros(lines)
        self.work = Workspace(
            state=State(*(each.copy() for each in programme.opening)),
            lines=Line.zeros(lines),
            curves=Option.zeros((lines, options)),
            rows=np.zeros(lines, dtype=np.int64),
            sizes=np.empty(options),
            table=np.empty(points),
            idle_cost=np.zeros(self.shape[0]),
            paths=programme.paths,
            replans=replans,
        )

    def run(self, demand: Floats, today: Floats | None = None, lift: Floats | None = None) -> RolloutResult:
        """`demand` and `lift` are product × period for all products. `today` fixes the first orders."""
        own, resources = self.programme, self.programme.resources
        own.control.check()
        orders = -1.0 * (own.arrival[:, : self.shape[1]] >= 0)
        orders[:, 0] = -1 if today is None else today
        money, space = np.zeros(len(resources.budget)), np.zeros(resources.free.shape)
        sharing = Sharing(resources, own.visits, no_usage(resources), self.loads, money, space)
        demand, lift = (
            np.ascontiguousarray(demand, dtype=float),
            np.zeros(self.shape) if lift is None else lift,
        )
        cost = roll_out_together(
            own.model,
            own.tables,
            self.queue,
            demand,
            lift,
            sharing if own.problem.coupled else None,
            self.work,
            orders,
        )
        return RolloutResult(np.maximum(orders, 0), cost + self.work.idle_cost[self.rows].sum(), money, space)
