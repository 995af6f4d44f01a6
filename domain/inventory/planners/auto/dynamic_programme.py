"""Every product's dynamic programme, and the orders that they lead to together."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from domain.arrays import Flags, Floats, Ints
from domain.control import Control
from domain.demand.distribution import STRATIFIED, DemandDistribution, row_blocks
from domain.inventory.ordering.allocation import Option
from domain.inventory.ordering.baskets import BasketLine
from domain.inventory.ordering.mixed_loads import Hold, MixedLoad
from domain.inventory.ordering.vehicles import MEASURES
from domain.inventory.planners.auto.curves import SPARE_OPTIONS, Workspace
from domain.inventory.planners.auto.economics import economics_of, products_of, stages_of
from domain.inventory.planners.auto.joint_rollout import Sharing, roll_out_together
from domain.inventory.planners.auto.look_ahead import LookAhead
from domain.inventory.planners.auto.policy_costs import react
from domain.inventory.planners.auto.records import Grid, Model, Paths, Tables, Target
from domain.inventory.planners.auto.recursion import solve_product
from domain.inventory.planners.auto.rollout import roll_out_alone
from domain.inventory.planners.auto.shared import shared_by
from domain.inventory.planners.auto.tuning import Budget, improve
from domain.inventory.problem import Problem
from domain.inventory.problem.horizon import demand_over, shortened
from domain.inventory.problem.parts import fleets_of
from domain.inventory.simulation.deliveries import scenarios_of
from domain.inventory.simulation.state import Scenarios, State, on_time, opening_state
from domain.inventory.simulation.transit import no_transit

# An order costed on the true state has so many times the grid's points.
FINER = 3


class Effort(NamedTuple):
    near_paths: int
    far_paths: int
    points: int
    replanned: Ints  # by product; see `Product`
    simulation: Budget  # for a product that is rolled out
    rolls_out_in_searches: bool  # or only once the timetables and prices are settled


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
            max(int((ahead.stop + ahead.run_off).max()), problem.horizon),
            control,
        )
        far = _totals(distribution, length, effort.far_paths, control)
        self.paths = Paths(_totals(distribution, int(ahead.protected.max()), effort.near_paths, control), far)
        sd = np.array([np.diff(own, axis=0).std(axis=1) for own in far])
        self.economics = economics_of(problem, distribution, ahead, effort.replanned, sd)
        self.problem = longer = self.economics.problem
        cost_to_go: np.ndarray = np.zeros((size, length, effort.points), dtype=np.float32)
        self.effort, simulated = effort, size if ahead.rolled_out.any() else 0
        self.tables = Tables(
            Grid.zeros(size),
            np.zeros((size, length)),
            cost_to_go,
            np.zeros((size, length)),
            Target.zeros((simulated, length)),
            np.zeros((simulated, FINER * effort.points)),
        )
        self.arrival = np.where(self.economics.opportunities, longer.arrival, -1)
        self.shared = shared_by(longer)
        self.visits = self.shared.visits
        self.opening = opening_state(longer, 1, longer.pooled(longer.incoming)[:, :, None].copy())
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
        problem, products = self.problem, products_of(self.economics, stages)
        tiers, delays = np.ascontiguousarray(problem.price_breaks), np.ascontiguousarray(problem.delays)
        self.model = Model(
            products, stages, self.arrival, self.opening, tiers, delays, np.zeros(problem.horizon + 1)
        )

    def allow_orders(self, rows: Ints, allowed: Flags) -> None:
        """These rows can order only in these periods."""
        self.arrival[rows] = np.where(allowed, self.problem.arrival[rows], -1)
        for fleet in fleets_of(self.problem, rows):
            arrival, last_order = (
                self.arrival[self.problem.fleet == fleet],
                np.zeros(self.problem.horizon, dtype=np.int64),
            )
            np.maximum.at(last_order, arrival[arrival >= 0], np.nonzero(arrival >= 0)[1])
            self.visits["last_order"][fleet] = last_order

    def solve(self, rows: Ints, calibrate: bool = False) -> None:
        """With `calibrate`, also find each product's `multiplier`, `deferred` and corrections, which are
        otherwise kept."""
        for row in rows.tolist():
            self.control.check()
            solve_product(self.model, row, self.paths, calibrate, self._scratch, self.tables)
        budget, searching = self.effort.simulation, self.problem.coupled
        paths = budget.paths * (self.effort.rolls_out_in_searches or not searching)
        # Timetables are compared over the whole look-ahead.
        self._improve(
            rows, budget._replace(trials=budget.trials * calibrate, paths=paths), searching and paths > 0
        )

    def finish(self) -> None:
        """Roll out today's orders, where the searches have not."""
        if self.problem.coupled and not self.effort.rolls_out_in_searches:
            self._improve(np.arange(len(self.arrival)), self.effort.simulation._replace(trials=0), False)

    def _improve(self, rows: Ints, budget: Budget, to_the_end: bool) -> None:
        problem, ahead, totals = self.problem, self.economics.ahead, self.paths.far
        rows = np.flatnonzero(np.isin(problem.stock_row, problem.stock_row[rows]) & ahead.rolled_out)
        if not len(rows):
            return
        part, transit = problem.take(rows), no_transit(self._scratch)
        scored = np.where(ahead.ending | to_the_end, ahead.stop, ahead.settled).tolist()
        paths = max(budget.paths, budget.tuning_paths)
        for block in part.whole_products(row_blocks(len(rows), 8 * problem.horizon * paths)):
            own, demand = part.take(block), np.diff(totals[rows[block], :, :paths], axis=1)
            scenarios = scenarios_of(
                own if budget.trials or budget.paths else own.punctual, demand, stratified=True
            )
            for first in own.product_rows.tolist():
                self.control.check()
                row = int(rows[block[first]])
                improve(
                    self.model,
                    self.tables,
                    row,
                    scenarios,
                    first,
                    scored[row],
                    budget,
                    self._scratch,
                    transit,
                )

    def scenarios(self, rows: Ints, demand: Floats) -> Scenarios:
        """Those that the ledger will use with this demand."""
        return scenarios_of(shortened(self.problem.take(rows), demand.shape[1]), demand)

    def orders_alone(self, rows: Ints, demand: Floats, today: Floats) -> Floats:
        """For products that share nothing: their orders on each path, after `today`'s."""
        orders, totals = np.zeros(demand.shape), np.zeros((demand.shape[1] + 1, demand.shape[2]))
        products, transit = self.model.products[rows], no_transit(self._scratch)
        scenarios = self.scenarios(rows, demand) if products["rolled_out"].any() else None
        for place in np.flatnonzero(products["stock_row"] == rows).tolist():
            row, sources = int(rows[place]), products["sources"][place]
            if products["rolled_out"][place]:
                own, first = orders[place : place + sources], today[row : row + sources]
                react(self.model, self.tables, row, scenarios, place, first, self._scratch, transit, own)
            else:
                np.cumsum(demand[place], axis=0, out=totals[1:])
                roll_out_alone(self.model, self.tables, row, totals, today[row], self._scratch, orders[place])
        return orders


@dataclass(frozen=True, eq=False)
class RolloutResult:
    orders: Floats
    top_ups: Floats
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
        lines, options = (
            len(rows) if problem.coupled else 1,
            points + SPARE_OPTIONS + problem.price_breaks.shape[1],
        )
        self.loads, self.holds = MixedLoad.zeros(lines), Hold.zeros((lines, MEASURES))
        self.work = Workspace(
            state=State(*(each.copy() for each in programme.opening)),
            transit=no_transit(programme.opening),
            lines=BasketLine.zeros(lines),
            curves=Option.zeros((lines, options)),
            rows=np.zeros(lines, dtype=np.int64),
            sizes=np.empty(options),
            table=np.empty(points),
            idle_cost=np.zeros(self.shape[0]),
            paths=programme.paths,
            replans=replans,
        )

    def run(self, demand: Floats, today: Floats | None = None, lift: Floats | None = None) -> RolloutResult:
        """With every delivery on time. `demand` and `lift` are product × period for all products. `today`
        fixes the first orders."""
        return self.run_path(on_time(self.programme.problem, demand[:, :, None]), 0, today, lift)

    def run_path(
        self, scenarios: Scenarios, path: int, today: Floats | None, lift: Floats | None = None
    ) -> RolloutResult:
        own, shared = self.programme, self.programme.shared
        own.control.check()
        orders = -1.0 * (own.arrival[:, : self.shape[1]] >= 0)
        orders[:, 0] = -1 if today is None else today
        money, space, top_ups = (
            np.zeros(len(shared.budget)),
            np.zeros(shared.visits.shape),
            np.zeros(self.shape),
        )
        sharing = Sharing(shared, np.zeros(shared.holds.shape), self.loads, self.holds, money, space, top_ups)
        cost = roll_out_together(
            own.model,
            own.tables,
            self.queue,
            scenarios,
            path,
            np.zeros(self.shape) if lift is None else lift,
            sharing if own.problem.coupled else None,
            self.work,
            orders,
        )
        idle = self.work.idle_cost[self.rows].sum()
        return RolloutResult(np.maximum(orders, 0), top_ups, cost + idle, money, space)
