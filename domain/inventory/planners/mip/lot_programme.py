"""The mixed-integer programme for known demand with shelf life, `min_stock` and the buying terms."""

from dataclasses import dataclass, replace

import numpy as np

from domain.arrays import Floats, Ints
from domain.inventory.assessment.targets import NEAR_ENOUGH
from domain.inventory.ordering.sizes import tidy_orders
from domain.inventory.planners.common.clock import SHORTEST_TURN, Clock
from domain.inventory.planners.common.net_requirements import NetRequirements
from domain.inventory.planners.common.supply import idle_flows, stock_floors, useful_sizes
from domain.inventory.planners.mip import lot_model
from domain.inventory.planners.mip.buying_model import Bands, add_price_breaks, add_vendors
from domain.inventory.planners.mip.deterministic import typical_quantities
from domain.inventory.planners.mip.model import ABSENT, Answer, Solver
from domain.inventory.planners.mip.order_model import OrderModel, order_model
from domain.inventory.planners.mip.stock_model import StockModel, add_targets, withholding_may_pay
from domain.inventory.problem import Problem


@dataclass(frozen=True, eq=False)
class Programme:
    model: OrderModel
    bands: Bands
    left: Ints
    missed: Ints
    """Columns that add up to the shares by which the targets are missed."""

    def allow_missing(self, missed: float) -> None:
        """Let the targets be missed by this much in all."""
        mip = self.model.mip
        if missed > 0:
            mip.upper[self.missed] = np.inf
            mip.add(mip.rows(np.array(True), upper=missed + 1e-9), self.missed)

    def minimise(self, columns: Ints) -> None:
        """In place of maximising profit."""
        mip = self.model.mip
        mip.gain[:], mip.offset = 0, 0
        mip.gain[columns[columns != ABSENT]] = -1

    def keep_profit(self, profit: float) -> None:
        mip = self.model.mip
        floor = profit - mip.offset - 1e-12 * abs(profit)
        mip.add(mip.rows(np.array(True), lower=floor), np.arange(len(mip.gain)), mip.gain)

    def start(self, orders: Floats) -> dict[int, float]:
        """The solver works out the other whole columns."""
        return self.model.start(orders)

    def orders(self, solver: Solver, answer: Answer, clock: Clock) -> Floats | None:
        """The whole columns are rounded and the rest solved for again, so that thresholds are met in full."""
        if answer.values is None:
            return None
        mip, problem = self.model.mip, self.model.problem
        if mip.whole.any() and not problem.pack_size.all():
            whole = np.flatnonzero(mip.whole)
            rounded = np.rint(answer.values[whole] / mip.unit[whole]) * mip.unit[whole]
            extra = replace(clock, ends=clock.ends + 2 * SHORTEST_TURN)
            polished = solver.linear(extra, dict(zip(whole.tolist(), rounded.tolist(), strict=True)))
            answer = polished if polished.finished else answer
        return tidy_orders(problem, self.bands.within(answer, self.model.orders(answer)))

    def overrates(self, answer: Answer, profit: float, missed: float) -> bool:
        """Whether the answer is better in the programme than its orders are in the ledger."""
        mip = self.model.mip
        assert answer.values is not None
        earned, scale = mip.gain @ answer.values + mip.offset, abs(mip.offset) + abs(profit) + 1
        return bool(earned > profit + 1e-8 * scale or missed > answer.of(self.missed).sum() + NEAR_ENOUGH)


def programme(problem: Problem, demand: Floats, strict: bool, others: Floats | None = None) -> Programme:
    """If `strict`, stock moves just as in the ledger. If not, the rules that seldom matter are left out, and
    the programme is a relaxation. `others` is as in `add_vendors`."""
    idle = idle_flows(problem, demand)
    largest, gross = useful_sizes(problem, demand, idle), _gross_requirements(problem, demand)
    unit = typical_quantities(gross, problem.over_sources(np.maximum, largest))[problem.stock_row]
    model = order_model(problem, largest, unit, problem.pack_size > 0)
    bands = add_price_breaks(model, largest)
    add_vendors(
        model, bands, np.zeros((2, len(problem.vendors), problem.horizon)) if others is None else others
    )
    stock = lot_model.add_balances(model, demand, idle)
    lot_model.add_lots(model, demand, idle, stock, largest, strict | (problem.oldest_first < 1))
    tempted = withholding_may_pay(problem) | (stock_floors(problem) > 0).max(axis=1, keepdims=True) | strict
    lot_model.forbid_withholding(model, idle, stock, largest, tempted)
    lot_model.add_sourcing(model, demand, idle, stock, bands)
    missed = add_targets(model, gross, StockModel(stock.left[:, :, None], stock.unmet[:, :, None]))
    return Programme(model, bands, stock.left, np.append(missed, lot_model.add_min_stock(model, stock)))


def _gross_requirements(problem: Problem, demand: Floats) -> NetRequirements:
    """With nothing taken off for the stock on hand and the open orders."""
    need, none = demand[:, :, None].copy(), np.zeros(len(demand))
    need[:, 0, 0] += problem.backlog
    return NetRequirements(demand[:, :, None], np.ones(1), need, need + np.inf, none, none[:, None])
