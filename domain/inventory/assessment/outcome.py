"""What orders lead to: the ledger run over a site's paths, a block of products at a time."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from domain.arrays import Floats, Ints, listed
from domain.control import Control
from domain.demand.distribution import DemandDistribution, derived_seed, row_blocks
from domain.inventory.assessment.targets import reachable_fill_rate, served_share
from domain.inventory.ledger import run_ledger
from domain.inventory.ordering.sizes import TOLERANCE
from domain.inventory.ordering.vehicles import MEASURES, extra_trips, transport_cost
from domain.inventory.ordering.vendors import fees
from domain.inventory.problem import Problem
from domain.schema import Frozen

MONEY = ("revenue", "purchases", "holding", "shortage", "ordering", "waste", "stock_change")
BAND = (0.1, 0.9)
PROFIT_LEVELS = (0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95)
_FRESH_PATHS = 7_919
_JOINT_CELLS = 200_000
_MOST_JOINT_PATHS = 250

Ordering = Callable[[Ints, Floats], Floats]
"""`(rows, their demand paths)` gives those rows' orders, with a path axis if they react to demand."""


class ProductTotals(Frozen):
    """Money and units over the horizon, as means over the demand paths."""

    profit: float
    """Revenue less all the costs listed here, plus `stock_change`."""
    revenue: float
    """Money for the units handed over."""
    purchases: float
    """Money for the new orders taken in."""
    holding: float
    """Money for keeping stock."""
    shortage: float
    """Money for units short, at `shortage_cost`."""
    ordering: float
    """Money for placing orders, at the product's `order_cost`."""
    waste: float = 0
    """Money for the units that expired, at `waste_cost`. What was paid for them is in `purchases` or
    `stock_change`."""
    stock_change: float
    """Money: `stock_value` × (closing stock − opening stock − open orders received). After its
    `end_date`, a product's closing stock is worth `stock_value` only if that was given."""
    fill_rate: float
    """The share of all demand served from stock; 1 if there is none."""
    reachable_fill_rate: float
    """The same over the periods that a new order can reach, which is what the term `fill_rate` asks for."""
    turned_away: float
    """Units delivered that did not fit."""
    wasted: float = 0
    """Units that expired."""
    wasted_value: float = 0
    """Money: those units at `stock_value`. It is not a further cost."""


class Totals(ProductTotals):
    """Money and units of all products over the horizon, as means over the demand paths."""

    transport: float
    """Money for trips beyond those that open orders need anyway."""
    vehicles: int | float
    """How many such trips."""
    fees: float = 0
    """Money for the suppliers' own `order_cost`."""


class ProductOutcome(Frozen):
    """One product's stock and risk. Each list has an entry for each period."""

    product: str
    """The product's code."""
    name: str | None = None
    """The product's name."""
    model: str | None = None
    """The model that forecast its demand, if one did."""
    on_hand: float
    """Units in stock at the start."""
    demand: list[float]
    """Expected units wanted."""
    stock: list[float]
    """Expected units left at the end of the period."""
    stock_low: list[float]
    """Units left: there is less on one path in ten."""
    stock_high: list[float]
    """Units left: there is more on one path in ten."""
    stockout_risk: list[float]
    """The chance that stock does not cover the period's demand."""
    expiring: list[float] | None = None
    """Expected units that expire at the end of the period. Null for a product that keeps."""
    totals: ProductTotals
    """Its own totals. Transport and fees are shared, so they are not in them."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """Means over the paths, by row unless noted."""

    problem: Problem
    money: dict[str, Floats]
    turned_away: Floats
    demand: Floats  # × period
    short: Floats  # × period
    stock: Floats  # × period
    band: Floats  # × period × 2
    risk: Floats  # × period
    expired: Floats  # × period
    profit: Floats
    """By path, of all products and after transport and fees."""
    fees: float
    transport: float
    vehicles: float

    @property
    def reachable_fill_rate(self) -> Floats:
        return reachable_fill_rate(self.problem, self.short, self.demand)

    def totals(self) -> Totals:
        reachable = self.problem.reachable
        return Totals(
            profit=listed(self.profit.mean()),
            **{name: listed(values.sum()) for name, values in self.money.items()},
            transport=listed(self.transport),
            vehicles=int(self.vehicles) if self.vehicles.is_integer() else listed(self.vehicles),
            fill_rate=listed(served_share(self.short.sum(), self.demand.sum())),
            reachable_fill_rate=listed(
                served_share(self.short[reachable].sum(), self.demand[reachable].sum())
            ),
            turned_away=listed(self.turned_away.sum()),
            wasted=listed(self.expired.sum()),
            wasted_value=listed(self.expired.sum(axis=1) @ self.problem.stock_value),
            fees=listed(self.fees),
        )

    def profit_quantiles(self) -> dict[str, float]:
        quantiles = listed(np.quantile(self.profit, PROFIT_LEVELS))
        return dict(zip(map(str, PROFIT_LEVELS), quantiles, strict=True))

    def product_totals(self) -> list[ProductTotals]:
        """By row."""
        money = self.money
        costs = money["purchases"] + money["holding"] + money["shortage"] + money["ordering"] + money["waste"]
        columns = {
            "profit": money["revenue"] - costs + money["stock_change"],
            **money,
            "fill_rate": served_share(self.short.sum(axis=1), self.demand.sum(axis=1)),
            "reachable_fill_rate": self.reachable_fill_rate,
            "turned_away": self.turned_away,
            "wasted": self.expired.sum(axis=1),
            "wasted_value": self.expired.sum(axis=1) * self.problem.stock_value,
        }
        rows = zip(*map(listed, columns.values()), strict=True)
        return [ProductTotals(**dict(zip(columns, row, strict=True))) for row in rows]

    def products(
        self, expected: Floats, models: dict[str, str], names: dict[str, str]
    ) -> list[ProductOutcome]:
        """`expected` is mean demand, which the forecast knows better than a sample of its paths does."""
        columns = {
            "on_hand": self.problem.on_hand,
            "demand": expected,
            "stock": self.stock,
            "stock_low": self.band[:, :, 0],
            "stock_high": self.band[:, :, 1],
            "stockout_risk": self.risk,
        }
        problem, rows = self.problem, zip(*map(listed, columns.values()), strict=True)
        expiring = {row: listed(self.expired[row]) for row in np.flatnonzero(problem.perishes).tolist()}
        return [
            ProductOutcome(
                product=product,
                name=names.get(product),
                model=models.get(product),
                expiring=expiring.get(row),
                totals=totals,
                **dict(zip(columns, own, strict=True)),
            )
            for row, (product, totals, own) in enumerate(
                zip(problem.products, self.product_totals(), rows, strict=True)
            )
            if not problem.source_rank[row]
        ]


class Tally:
    """Adds up the ledgers of blocks of products that share their paths."""

    def __init__(self, problem: Problem, paths: int) -> None:
        self.problem = problem
        size, horizon = problem.price.shape
        self.money = {name: np.zeros(size) for name in MONEY}
        self.turned_away, self.order_count = np.zeros((2, size))
        self.demand, self.short, self.stock, self.risk, self.expired = np.zeros((5, size, horizon))
        self.band = np.zeros((size, horizon, len(BAND)))
        self.profit = np.zeros(paths)
        self.loads = np.zeros((len(problem.fleets), MEASURES, horizon, 1))
        self.values = np.zeros((2, len(problem.vendors), horizon, 1))

    def add(self, rows: Ints, orders: Floats, demand: Floats) -> None:
        ledger = run_ledger(self.problem.take(rows), orders, demand)
        for name, values in self.money.items():
            values[rows] = getattr(ledger, name).mean(axis=1)
        self.turned_away[rows] = ledger.turned_away.mean(axis=1)
        placed = (orders > 0).reshape(*demand.shape[:2], -1).mean(axis=2)
        self.order_count[rows] = (placed * (self.problem.arrival[rows] < self.problem.horizon)).sum(axis=1)
        self.demand[rows], self.short[rows] = demand.mean(axis=2), ledger.short.mean(axis=2)
        self.stock[rows], self.expired[rows] = ledger.stock.mean(axis=2), ledger.expired.mean(axis=2)
        self.risk[rows] = (ledger.short > TOLERANCE * np.maximum(self.demand[rows, :, None], 1)).mean(axis=2)
        self.profit += ledger.product_profit.sum(axis=0)
        self.loads, self.values = self.loads + ledger.loads, self.values + ledger.values
        ledger.stock.sort(axis=2)
        self.band[rows] = ledger.stock[:, :, [int(level * demand.shape[2]) for level in BAND]]

    def outcome(self) -> Outcome:
        transport = transport_cost(self.problem, self.loads).sum(axis=0)
        paid = fees(self.problem, *self.values).sum(axis=(0, 1))
        return Outcome(
            problem=self.problem,
            money=self.money,
            turned_away=self.turned_away,
            demand=self.demand,
            short=self.short,
            stock=self.stock,
            band=self.band,
            risk=self.risk,
            expired=self.expired,
            profit=self.profit - transport - paid,
            fees=float(paid.mean()),
            transport=float(transport.mean()),
            vehicles=float(extra_trips(self.problem, self.loads).sum(axis=(0, 1)).mean()),
        )


def fresh_seed(seed: int) -> int:
    """The seed of the paths that figures are reported on, which no method has optimised for."""
    return derived_seed(seed, _FRESH_PATHS)


def fixed(orders: Floats) -> Ordering:
    return lambda rows, demand: orders[rows]


def assess(
    problem: Problem,
    distribution: DemandDistribution,
    orderings: list[Ordering],
    paths: int,
    seed: int,
    control: Control,
) -> list[Outcome]:
    """The outcome of each way of ordering, all on the same fresh paths."""
    tallies = [Tally(problem, paths) for _ in orderings]
    # The ledger holds several arrays of a block's size at once.
    for rows in problem.whole_products(row_blocks(len(problem.products), 2 * problem.horizon * paths)):
        demand = distribution.sample(rows, paths, fresh_seed(seed))
        for tally, ordering in zip(tallies, orderings, strict=True):
            tally.add(rows, ordering(rows, demand), demand)
        control.report((rows[-1] + 1) / len(problem.products))
    return [tally.outcome() for tally in tallies]


def assess_rollout(
    problem: Problem,
    distribution: DemandDistribution,
    rollout: Ordering,
    paths: int,
    seed: int,
    control: Control,
) -> Outcome:
    """The outcome of orders that react to demand."""
    if problem.coupled:
        return assess_jointly(problem, distribution, rollout, paths, seed)
    return assess(problem, distribution, [rollout], paths, seed, control)[0]


def assess_jointly(
    problem: Problem, distribution: DemandDistribution, rollout: Ordering, paths: int, seed: int
) -> Outcome:
    """For reacting orders that share vehicles or money: all products at once, and so on fewer paths."""
    rows = np.arange(len(problem.products))
    paths = min(paths, int(np.clip(_JOINT_CELLS // problem.price.size, 2, _MOST_JOINT_PATHS)))
    tally = Tally(problem, paths)
    demand = distribution.paths(paths, fresh_seed(seed))
    tally.add(rows, rollout(rows, demand), demand)
    return tally.outcome()
