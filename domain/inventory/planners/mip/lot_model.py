"""The stock side of the programme where stock has ages or several sources, for known demand.

The balances hold all stock, old and new, since a new delivery changes which old units are sold.
"""

from dataclasses import dataclass

import numpy as np

from domain.arrays import Flags, Floats, Ints
from domain.inventory.assessment.targets import min_stock_periods
from domain.inventory.planners.common.net_requirements import holding_rates, shortage_rates
from domain.inventory.planners.common.supply import Idle, last_periods
from domain.inventory.planners.mip.buying_model import Bands
from domain.inventory.planners.mip.model import ABSENT, MipModel
from domain.inventory.planners.mip.order_model import OrderModel
from domain.inventory.problem import Problem
from domain.inventory.problem.calendar import at_arrival, by_arrival
from domain.inventory.simulation.state import opening_lots

# Past this many columns, the tighter formulation costs more time than it saves.
MOST_SOURCING_COLUMNS = 30_000


@dataclass(frozen=True, eq=False)
class Balances:
    """Columns are row × period."""

    left: Ints
    unmet: Ints
    expired: Ints


def add_balances(model: OrderModel, demand: Floats, idle: Idle) -> Balances:
    """left_t + expired_t − unmet_t = left_{t−1} − [backorder] unmet_{t−1} + delivered_t − demand_t."""
    problem, mip, unit = model.problem, model.mip, model.unit[:, None]
    stocked = np.broadcast_to(problem.source_rank[:, None] == 0, demand.shape)
    left = mip.columns(stocked, gain=-holding_rates(problem), unit=unit)
    unmet = mip.columns(idle.unmet > 0, gain=-shortage_rates(problem), upper=idle.unmet, unit=unit)
    expired = mip.columns(stocked & problem.perishes[:, None], gain=-problem.waste_cost[:, None], unit=unit)
    need, room = demand - idle.received, idle.room.copy()
    need[:, 0] += problem.backlog - problem.on_hand
    balance = mip.rows(stocked, lower=need, upper=need)
    model.add_deliveries(balance[:, :, None])
    mip.add(balance, np.array([left, expired]), -1)
    mip.add(balance, unmet)
    mip.add(balance[:, 1:], left[:, :-1])
    mip.add(balance[:, 1:], unmet[:, :-1], -1.0 * problem.backorder[:, None])
    room[:, 0] -= problem.on_hand
    fits = mip.rows(stocked & np.isfinite(room), upper=room)
    model.add_deliveries(fits[:, :, None])
    mip.add(fits[:, 1:], left[:, :-1])
    mip.offset += float(base_profit(problem, demand, idle).sum())
    return Balances(left, unmet, expired)


def base_profit(problem: Problem, demand: Floats, idle: Idle) -> Floats:
    """By row: the profit before purchases, waste and the costs at `shortage_rates` and `holding_rates`."""
    revenue = (problem.price * demand).sum(axis=1) + problem.price[:, 0] * problem.backlog
    return revenue - problem.stock_value * (problem.on_hand + idle.received.sum(axis=1))


def forbid_withholding(model: OrderModel, idle: Idle, stock: Balances, largest: Floats, where: Flags) -> None:
    """The ledger sells whatever it can, so nothing is left or expires in a period with unmet demand."""
    problem, mip = model.problem, model.mip
    arrived = (problem.pooled(by_arrival(problem, largest)) + idle.received).cumsum(axis=1)
    # A delivery is in stock for at most its shelf life.
    before = (
        np.arange(problem.horizon) - np.where(problem.shelf_life > 0, problem.shelf_life, np.inf)[:, None]
    )
    gone = np.take_along_axis(arrived, before.clip(min=0).astype(np.int64), axis=1) * (before >= 0)
    most = np.minimum(problem.on_hand[:, None] + arrived - gone, idle.room + idle.received)
    where = where & (stock.unmet != ABSENT)
    runs_out = mip.columns(where, upper=1, whole=True)
    only_if_out = mip.rows(where, upper=0)
    mip.add(only_if_out, stock.unmet)
    mip.add(only_if_out, runs_out, -idle.unmet)
    none_left = mip.rows(where, upper=most)
    mip.add(none_left, np.array([stock.left, stock.expired]))
    mip.add(none_left, runs_out, most)


def add_lots(
    model: OrderModel, demand: Floats, idle: Idle, stock: Balances, largest: Floats, in_order: Flags
) -> None:
    """Follow each lot, which is all stock with one last period on sale. Units leave it by sale or on expiry.

    Customers take the lots of the products marked `in_order` as in the ledger, and the others in any order.
    """
    problem, mip, periods = model.problem, model.mip, model.problem.horizon
    rows = np.flatnonzero(problem.perishes & (problem.source_rank == 0))
    if not len(rows):
        return
    # Arrays are product × period × lot.
    period, lot = np.arange(periods)[:, None], np.arange(periods + 1)
    joins, unit = last_periods(problem)[rows, :, None] == lot, model.unit[rows, None, None]
    given = joins * idle.received[rows, :, None]
    given[:, 0] += opening_lots(problem)[rows]
    most = (given + joins * problem.pooled(by_arrival(problem, largest))[rows, :, None]).cumsum(axis=1)
    most = np.minimum(most, (idle.room + idle.received)[rows, :, None])
    alive = (most > 0) & (lot >= period)
    left = mip.columns(alive, upper=most, unit=unit)
    balance = mip.rows(alive, lower=-given, upper=-given)
    mip.add(balance, left, -1)
    mip.add(balance[:, 1:], left[:, :-1])
    fresh = np.full(demand.shape, ABSENT)
    fresh[rows] = balance[joins].reshape(len(rows), periods)
    model.add_deliveries(fresh[:, :, None])
    for total, lots in ((stock.expired, lot == period), (stock.left, lot > period)):
        add_up = mip.rows(total[rows] != ABSENT, lower=0, upper=0)
        mip.add(add_up, total[rows], -1)
        mip.add(add_up[:, :, None], left, lots)

    wanted = (demand + problem.backorder[:, None] * np.column_stack([problem.backlog, idle.unmet[:, :-1]]))[
        rows
    ]
    oldest = np.where(in_order, problem.oldest_first, 1)[rows, None, None]
    shares = mip.rows((wanted > 0) & (oldest[:, 0] % 1 > 0), lower=0, upper=0)
    for share, other, direction in ((oldest, 1 - oldest, 1), (1 - oldest, -oldest, -1)):
        most_taken = np.minimum(share * wanted[:, :, None], most)
        taken = mip.columns(alive & (most_taken > 0), unit=unit)
        mip.add(balance, taken, -1)
        mip.add(shares[:, :, None], taken, other)
        ordered = (taken != ABSENT) & in_order[rows, None, None]
        queue = np.argsort(~ordered * (2 * periods + 1) + direction * lot, axis=2)
        lots_in_turn: tuple[np.ndarray, ...] = (ordered, left, most, taken, most_taken)
        _take_in_turn(mip, *(np.take_along_axis(each, queue, 2) for each in lots_in_turn))


def _take_in_turn(
    mip: MipModel, queued: Flags, left: Ints, most_left: Floats, taken: Ints, most_taken: Floats
) -> None:
    """Along the last axis, units are taken from a lot only if all those before it end the period empty."""
    has_next = queued[:, :, 1:]
    passed = mip.columns(has_next, upper=1, whole=True)
    is_empty = mip.rows(has_next, upper=most_left[:, :, :-1])
    mip.add(is_empty, left[:, :, :-1])
    mip.add(is_empty, passed, most_left[:, :, :-1])
    is_reached = mip.rows(has_next, upper=0)
    mip.add(is_reached, taken[:, :, 1:])
    mip.add(is_reached, passed, -most_taken[:, :, 1:])
    in_turn = mip.rows(has_next[:, :, 1:], upper=0)
    mip.add(in_turn, passed[:, :, 1:])
    mip.add(in_turn, passed[:, :, :-1], -1)


def add_min_stock(model: OrderModel, stock: Balances) -> Ints:
    """Returns the columns for each period's part of the share that is missed, which start fixed at 0."""
    problem, mip = model.problem, model.mip
    counted = min_stock_periods(problem) & (problem.min_stock > 0)[:, None]
    count = counted.sum(axis=1, keepdims=True).clip(min=1)
    missed = mip.columns(counted, upper=0, unit=1 / count)
    enough = mip.rows(counted, lower=problem.min_stock[:, None])
    mip.add(enough, stock.left)
    mip.add(enough, missed, problem.min_stock[:, None] * count)
    return missed[counted]


def old_stock_goes_first(problem: Problem, idle: Idle) -> Flags:
    """Whether new orders leave the sales of the stock on hand and the open orders as they are."""
    outlasting = opening_lots(problem) * (np.arange(problem.horizon + 1) > last_periods(problem)[:, :1])
    is_oldest = (problem.shelf_life == 0) | ~(outlasting.any(axis=1) | idle.received[:, 1:].any(axis=1))
    has_none = (problem.on_hand == 0) & ~idle.received.any(axis=1)
    return ~problem.perishes | has_none | (is_oldest & (problem.oldest_first == 1))


def add_sourcing(model: OrderModel, demand: Floats, idle: Idle, stock: Balances, bands: Bands) -> None:
    """Tighten the relaxation with a column for "ordered in t, in this band, for the demand of u" (Krarup and
    Bilde), which is at most that demand, and only if the order is placed. For lost sales."""
    problem, mip, periods = model.problem, model.mip, np.arange(model.problem.horizon)
    is_net = old_stock_goes_first(problem, idle)[:, None]
    switched = problem.over_sources(np.maximum, (model.placed != ABSENT).any(axis=1)) & ~problem.backorder
    need = np.where(is_net, idle.unmet, demand) * switched[:, None]
    row, placed, band = np.nonzero((bands.quantity != ABSENT) & switched[:, None, None])
    first, last = problem.arrival[row, placed], at_arrival(problem, last_periods(problem))[row, placed]
    if (last - first + 1).sum() > MOST_SOURCING_COLUMNS:
        return
    product, chosen = problem.stock_row[row], bands.chosen[row, placed, band, None]
    serves = (first[:, None] <= periods) & (periods <= last[:, None]) & (need[product] > 0)
    share = mip.columns(serves, unit=model.unit[row, None])
    if_placed = mip.rows(serves & (chosen != ABSENT), upper=0)
    mip.add(if_placed, share)
    mip.add(if_placed, chosen, -need[product])
    within_order = mip.rows(serves.any(axis=1), upper=0)
    mip.add(within_order[:, None], share)
    mip.add(within_order, bands.quantity[row, placed, band], -1)
    met = mip.rows(need > 0, lower=need, upper=need)
    mip.add(met[product], share)
    mip.add(met, stock.unmet)

    lasts = np.where(idle.received > 0, last_periods(problem), -1)
    lasts[:, 0] = np.maximum(
        lasts[:, 0], np.where(opening_lots(problem) > 0, np.arange(len(periods) + 1), -1).max(axis=1)
    )
    on_sale = (need > 0) & ~is_net & (np.maximum.accumulate(lasts, axis=1) >= periods)
    from_old = mip.columns(on_sale, unit=model.unit[:, None])
    mip.add(met, from_old)
    mip.add(
        mip.rows(on_sale.any(axis=1), upper=problem.on_hand + idle.received.sum(axis=1))[:, None], from_old
    )
