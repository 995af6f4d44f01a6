"""Orders tried against numbered demand paths. The money comes from the ledger."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from domain.arrays import Floats
from domain.control import Control
from domain.demand.distribution import DemandDistribution, derived_seed
from domain.inventory.assessment.outcome import Ordering, fresh_seed
from domain.inventory.contract import Method, Search, Solution
from domain.inventory.ledger import run_ledger
from domain.inventory.methods import decide
from domain.inventory.ordering.sizes import TOLERANCE
from domain.inventory.problem import Problem
from domain.inventory.rules.catalog import Policy
from domain.inventory.rules.settings import following
from domain.schema import Notice

BLOCK_CELLS = 500_000
CERTAIN = Notice(
    code="certain_demand",
    detail="Demand is certain, so every path is the same. Give each entry of `demand` an `sd`.",
)


@dataclass(frozen=True, eq=False)
class Trial:
    """Product × path, over the whole horizon."""

    profit: Floats
    """Before transport and fees, which products share."""
    demand: Floats
    short: Floats
    stockouts: Floats
    """Periods in which stock did not cover demand."""
    average_stock: Floats
    wasted: Floats
    shared_costs: Floats
    """Transport and fees: by path, or one for all."""

    def totals(self) -> dict[str, Floats]:
        """By path, for all products together."""
        demand = self.demand.sum(axis=0)
        return {
            "profit": self.profit.sum(axis=0) - self.shared_costs,
            "fill_rate": 1 - self.short.sum(axis=0) / np.where(demand > 0, demand, 1),
            "stockouts": self.stockouts.sum(axis=0),
            "average_stock": self.average_stock.sum(axis=0),
            "wasted": self.wasted.sum(axis=0),
            "demand": demand,
        }


def try_orders(problem: Problem, ordering: Ordering, demand: Floats) -> Trial:
    ledger = run_ledger(problem, ordering(np.arange(len(demand)), demand), demand)
    rows = problem.product_rows
    return Trial(
        profit=ledger.product_profit[rows],
        demand=demand.sum(axis=1)[rows],
        short=ledger.short.sum(axis=1)[rows],
        stockouts=(ledger.short > TOLERANCE * np.maximum(demand, 1)).sum(axis=1).astype(float)[rows],
        average_stock=ledger.stock.mean(axis=1)[rows],
        wasted=np.broadcast_to(ledger.expired.sum(axis=1), ledger.product_profit.shape)[rows],
        shared_costs=ledger.transport + ledger.fees,
    )


def numbered_paths(
    distribution: DemandDistribution, numbers: range, seed: int, control: Control
) -> Iterator[Floats]:
    """These paths in order, a few at a time. A path depends on its number, not on which others are drawn, and
    no method or policy has been tuned on it."""
    size = int(np.clip(BLOCK_CELLS // distribution.mean.size, 4, 250))
    for block in range(numbers.start // size, (numbers.stop - 1) // size + 1):
        first = block * size
        control.report(max(first - numbers.start, 0) / len(numbers))
        paths = distribution.paths(size, derived_seed(fresh_seed(seed), block))
        yield paths[:, :, max(numbers.start - first, 0) : numbers.stop - first]


def tuned_and_followed(
    policy: Policy,
    problem: Problem,
    distribution: DemandDistribution,
    left_out: list[Notice],
    seed: int,
    control: Control,
) -> Ordering:
    """The standing policy, tuned to the distribution. The products that `left_out` names get no orders."""
    return following(
        problem, policy.settings(problem, distribution, seed, control), distribution.mean, left_out
    )


def planned(
    method: Method, problem: Problem, distribution: DemandDistribution, left_out: list[Notice], search: Search
) -> Solution:
    return decide(method, problem, distribution, ~problem.among({each.product for each in left_out}), search)
