"""The steady state: the horizon's demand repeated, so that neither opening stock nor an end matters."""

from dataclasses import dataclass, replace

import numpy as np

from domain.arrays import Floats, Ints
from domain.control import Control
from domain.demand.distribution import DemandDistribution, row_blocks
from domain.errors import InvalidInput
from domain.inventory.assessment.outcome import Tally
from domain.inventory.assessment.targets import served_share
from domain.inventory.inputs.lead_days import lead_times_rounded_up
from domain.inventory.ordering.sizes import smallest_orders
from domain.inventory.problem import Problem
from domain.inventory.problem.horizon import chained, lengthened, repeats, shortened
from domain.inventory.rules.formulas import LONGEST_CYCLE, economic_quantity
from domain.inventory.rules.settings import Settings, policy_orders

CELLS = 2_000_000
MOST_CELLS = 12_000_000
SHORTEST, LONGEST = 168, 3_360
# Whole weeks, and whole cycles of the usual review periods.
STRIDE = 84
CYCLES = 12


@dataclass(frozen=True, eq=False)
class Performance:
    """Means for one period, by product."""

    holding: Floats
    shortage: Floats
    """At `shortage_cost`, plus the margin of the sales lost."""
    ordering: Floats
    fill_rate: Floats
    stock: Floats
    orders: Floats
    transport: float

    @property
    def cost(self) -> Floats:
        return self.holding + self.shortage + self.ordering


@dataclass(frozen=True, eq=False)
class SteadyState:
    problem: Problem
    """The terms over the whole run, with nothing on order."""
    distribution: DemandDistribution
    """Demand over the original horizon."""
    warm_up: int
    count: int

    @classmethod
    def of(cls, problem: Problem, distribution: DemandDistribution, review_period: int) -> "SteadyState":
        problem, rate = lead_times_rounded_up(problem), distribution.mean.mean(axis=1)
        lot = np.maximum(economic_quantity(problem, rate), smallest_orders(problem))
        cycles = np.minimum(lot / np.where(rate > 0, rate, np.inf), LONGEST_CYCLE)
        cycle = max(float(np.quantile(cycles, 0.9)), review_period)
        lead = int((problem.arrival - np.arange(problem.horizon)).max())
        warm_up = 7 * int(np.ceil((2 * lead + cycle + 7) / 7))
        wanted = np.clip(max(CYCLES * cycle, problem.horizon), SHORTEST, LONGEST)
        measured = (
            STRIDE * int(np.ceil(wanted / STRIDE)) * (10 if distribution.certain and len(rate) <= 100 else 1)
        )
        length = warm_up + min(measured, LONGEST) + lead
        if len(rate) * length > MOST_CELLS:
            raise InvalidInput(
                f"Simulating {len(rate):,} products for {length:,} periods is over the limit of "
                f"{MOST_CELLS:,}. Pick fewer with `only`.",
                "/only",
            )
        longer = lengthened(problem, length)
        idle = replace(
            longer,
            incoming=np.zeros(longer.price.shape),
            overdue=longer.overdue[:, :0],
            fleets=tuple(replace(fleet, booked=0 * fleet.booked) for fleet in longer.fleets),
        )
        count = 1 if distribution.certain else int(np.clip(CELLS // longer.price.size, 2, 300))
        return cls(idle, distribution, warm_up, count)

    @property
    def expected(self) -> Floats:
        return self.distribution.mean[:, repeats(self.distribution.timeline, self.problem.horizon)[0]]

    def blocks(self) -> list[Ints]:
        return list(row_blocks(len(self.problem.products), 4 * self.problem.horizon * self.count))

    def demand(self, rows: Ints, seed: int) -> Floats:
        timeline, length = self.distribution.timeline, self.problem.horizon
        needed = (self.count + 1) * (repeats(timeline, length)[1][-1] + 1)
        paths = self.distribution.sample(rows, 1 if self.distribution.certain else int(needed), seed)
        return chained(paths, timeline, length, self.count)

    def performance(self, settings: Settings, seed: int, control: Control) -> Performance:
        """The ledger of the whole run less that of its warm-up."""
        lot = np.where(settings.order_quantity > 0, settings.order_quantity, np.nan)
        highest = np.nan_to_num(
            np.fmax(settings.order_up_to_level, (settings.reorder_point // lot + 1) * lot)
        )
        problem = replace(self.problem, on_hand=np.clip(highest, 0, self.problem.capacity))
        whole, early = Tally(problem, self.count), Tally(shortened(problem, self.warm_up), self.count)
        expected = self.expected
        for rows in [np.arange(len(highest))] if problem.coupled else self.blocks():
            control.check()
            demand = self.demand(rows, seed)
            orders = policy_orders(problem.take(rows), settings.take(rows), demand, expected[rows])
            whole.add(rows, orders, demand)
            early.add(rows, orders[:, : self.warm_up], demand[:, : self.warm_up])
            control.report((rows[-1] + 1) / len(highest))
        after, periods = slice(self.warm_up, None), problem.horizon - self.warm_up
        money = {name: (values - early.money[name]) / periods for name, values in whole.money.items()}
        margin = np.maximum(problem.price - problem.unit_cost, 0) * ~problem.backorder[:, None]
        wanted = whole.demand[:, after].sum(axis=1)
        return Performance(
            holding=money["holding"],
            shortage=money["shortage"] + (margin * whole.short)[:, after].mean(axis=1),
            ordering=money["ordering"],
            fill_rate=served_share(whole.short[:, after].sum(axis=1), wanted),
            stock=whole.stock[:, after].mean(axis=1),
            orders=(whole.order_count - early.order_count) / periods,
            transport=(whole.outcome().transport - early.outcome().transport) / periods,
        )
