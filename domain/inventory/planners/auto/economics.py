"""A problem's terms as the dynamic programme reads them, over each product's look-ahead."""

from dataclasses import dataclass

import numpy as np

from domain.arrays import Flags, Floats, Ints, Records
from domain.demand.distribution import DemandDistribution
from domain.demand.periods import MEAN_DAYS
from domain.inventory.ordering.resources import order_limits
from domain.inventory.ordering.sizes import smallest_orders
from domain.inventory.planners.auto.look_ahead import LookAhead, thresholds
from domain.inventory.planners.auto.records import Product, Stage
from domain.inventory.planners.auto.shared import bulk_of
from domain.inventory.planners.auto.usable_sources import usable_sources
from domain.inventory.problem import Problem
from domain.inventory.problem.calendar import last_opportunities
from domain.inventory.problem.horizon import demand_over, lengthened
from domain.inventory.simulation.state import item_columns

# Stock that does not sell is kept for so many days, and then written off.
LONGEST_LINGER = 365
# How fast leftover stock sells is judged from so many periods after the look-ahead: at least, and at most.
SHORTEST_SELL_OFF, LONGEST_SELL_OFF = 7, 112
# The grid has room for these multiples of the economic lot and of the smallest order.
LOT_HEADROOM, SMALLEST_HEADROOM = 1.6, 1.5
# Stock at the end of the look-ahead counts as safety stock up to so many deviations of lead-time demand.
TERMINAL_DEVIATIONS = 1.5
# Lacking a unit of `final_stock` costs this multiple of supplying it; an order is worth this share of it.
FINAL_PRIORITY, FINAL_SHARE = 10, 0.02
HIGHEST_TARGET = 0.9995


@dataclass(frozen=True, eq=False)
class Economics:
    """Arrays are by product, or product × period of the longer horizon where marked."""

    problem: Problem
    """Over the longer horizon."""
    horizon: int
    """The original one."""
    ahead: LookAhead
    replanned: Ints
    opportunities: Flags  # × period
    mean: Floats  # × period
    sd: Floats  # × period
    holding: Floats  # × period
    afterwards: Floats
    """Product × period after its `stop`: mean demand."""
    whole: Flags
    bulk: Floats

    @property
    def rate(self) -> Floats:
        return self.ahead.rate

    @property
    def stop(self) -> Ints:
        return self.ahead.stop


def economics_of(
    problem: Problem, distribution: DemandDistribution, ahead: LookAhead, replanned: Ints, sd: Floats
) -> Economics:
    """`sd` spans the longer horizon."""
    longer = lengthened(problem, sd.shape[1])
    mean = demand_over(distribution, longer.horizon + LONGEST_SELL_OFF).mean
    return Economics(
        problem=longer,
        horizon=problem.horizon,
        ahead=ahead,
        replanned=replanned,
        opportunities=_opportunities(longer) & (longer.arrival < ahead.stop[:, None]),
        mean=np.ascontiguousarray(mean[:, : longer.horizon]),
        sd=sd,
        holding=np.where(
            longer.holding_cost.any(axis=1, keepdims=True), longer.holding_cost, ahead.holding[:, None]
        ),
        afterwards=np.take_along_axis(mean, ahead.stop[:, None] + np.arange(LONGEST_SELL_OFF), axis=1),
        whole=distribution.whole,
        bulk=bulk_of(problem, ahead.rate),
    )


def _opportunities(problem: Problem) -> Flags:
    """Of several orders for one delivery only the last counts, unless limits or prices set them apart."""
    apart = np.isfinite(problem.max_order).any(axis=1) | np.isfinite(problem.budget).any()
    # One supplier's lines are best ordered together.
    apart |= problem.vendor >= 0
    apart |= (np.ptp(problem.unit_cost, axis=1) > 0) | (np.ptp(problem.order_cost, axis=1) > 0)
    return np.where(apart[:, None], problem.can_order, last_opportunities(problem))


def stages_of(economics: Economics, money_price: Floats, space_price: Floats) -> Records:
    """`money_price` is by period of the order, and `space_price` is (fleet + 1) × period of arrival.

    Purchases Σ c_t q_t equal Σ (c_u − c_{u+1}) stock_u + c_u sold_u, where c_u is the cost of what arrives
    in u (Veinott 1965). So a unit's cost is folded into its holding and shortage costs.
    """
    problem, compartment = economics.problem, economics.problem.compartment[:, None]
    size, length = problem.price.shape
    arrival = np.minimum(problem.arrival, length - 1)
    space = space_price[problem.fleet[:, None], arrival]
    usual = np.minimum(problem.unit_cost, economics.ahead.usual_cost[:, None])
    bought = usual * (1 + money_price) + space * economics.bulk[:, None] / np.where(
        compartment > 0, compartment, 1
    )
    latest = np.zeros((size, length), dtype=np.int64)
    rows, periods = np.nonzero(economics.opportunities)
    np.maximum.at(latest, (rows, arrival[rows, periods]), periods)
    cost = np.take_along_axis(bought, np.maximum.accumulate(latest, axis=1), axis=1)
    closing = economics.ahead.ending[:, None] & (np.arange(length) == economics.stop[:, None] - 1)
    next_cost = np.where(closing, problem.end_value[:, None], _next(cost))
    margin = problem.price - cost
    waiting = problem.shortage_cost + np.maximum(margin - np.where(closing, 0, _next(margin)), 0)
    # Without any cost of waiting, backorders would never be served.
    unhurried = ~problem.shortage_cost.any(axis=1) & (problem.fill_rate == 0)
    waiting += economics.holding * unhurried[:, None]
    folded = np.take_along_axis(cost, arrival, axis=1)
    return Stage.array(
        (size, length),
        holding=economics.holding + cost - next_cost,
        shortage=np.where(problem.backorder[:, None], waiting, margin + problem.shortage_cost),
        waste=cost + problem.waste_cost[:, None],
        order_cost=problem.order_cost,
        unit_cost=problem.unit_cost,
        extra_cost=problem.unit_cost - folded,
        priced_extra_cost=bought + (problem.unit_cost - usual) - folded,
        premium=folded - np.take_along_axis(cost[economics.ahead.cheapest_row(problem)], arrival, axis=1),
        compartment_price=space * (compartment > 0),
        order_limit=np.where(usable_sources(problem, economics.mean), order_limits(problem), 0),
        incoming=problem.over_sources(np.add, problem.incoming),
        demand=economics.mean,
        low_demand=np.maximum(economics.mean - economics.sd / 2, 0),
    )


def _next(values: Floats) -> Floats:
    return np.column_stack([values[:, 1:], values[:, -1]])


def products_of(economics: Economics, stages: Records) -> Records:
    problem, ahead, rate, stop = economics.problem, economics.ahead, economics.rate, economics.stop
    holding, shortage = economics.holding.mean(axis=1), stages["shortage"].mean(axis=1)
    kept = np.maximum(FINAL_SHARE * np.maximum(problem.final_stock, problem.min_stock), 1e-9)
    supplying = holding * stop + problem.unit_cost.max(axis=1) + problem.order_cost.mean(axis=1) / kept
    whole_unit = np.minimum(np.where(problem.pack_size > 0, problem.pack_size, 1), 1)
    return Product.array(
        len(rate),
        **item_columns(problem),
        **_terminal_costs(economics, holding, shortage, _fixed_cost(economics, stages)),
        stock_row=problem.stock_row,
        sources=problem.over_sources(np.maximum, problem.source_rank) + 1,
        cheapest_row=ahead.cheapest_row(problem),
        rolled_out=ahead.rolled_out,
        unreliable=problem.over_sources(np.maximum, problem.unreliable),
        run_off=ahead.run_off,
        coupled=problem.coupled,
        threshold=thresholds(problem),
        bulk=economics.bulk,
        weight=problem.weight,
        volume=problem.volume,
        rate=rate,
        lot_periods=ahead.lot_periods,
        lowest_cost=np.minimum(
            problem.unit_cost.min(axis=1), problem.price_breaks["unit_cost"].min(axis=1, initial=np.inf)
        ),
        usual_cost=ahead.usual_cost,
        pack=problem.pack_size,
        smallest=smallest_orders(problem),
        compartment=problem.compartment,
        last_due=problem.last_due,
        first_arrival=problem.arrival[:, 0],
        resolution=np.where(economics.whole, whole_unit, np.maximum(1e-6 * rate, 1e-9)),
        headroom=_headroom(economics, stages),
        cycle=ahead.cycle,
        horizon=economics.horizon,
        replanned=economics.replanned,
        settled=ahead.settled,
        stop=stop,
        final_stock=problem.final_stock,
        min_stock=problem.min_stock,
        stock_penalty=FINAL_PRIORITY * supplying,
        surplus_cost=holding * stop / 2,
        fill_rate=np.minimum(problem.fill_rate, HIGHEST_TARGET),
        least_multiplier=np.maximum(-shortage, 0),
        multiplier_unit=holding,
    )


def _terminal_costs(
    economics: Economics, holding: Floats, shortage: Floats, fixed: Floats
) -> dict[str, Floats]:
    """Stock x above the safety stock costs h x² / 2r while it sells at the rate r, and at most its
    write-off."""
    problem, ahead = economics.problem, economics.ahead
    near = np.arange(problem.horizon) < ahead.settled[:, None]
    spread = np.sqrt((economics.sd**2 * near).sum(axis=1) / ahead.settled * (problem.arrival[:, 0] + 1))
    leftover = 2 * TERMINAL_DEVIATIONS * spread + ahead.cycle * ahead.rate
    sold = economics.afterwards.cumsum(axis=1)
    periods = np.clip((sold < leftover[:, None]).sum(axis=1) + 1, SHORTEST_SELL_OFF, LONGEST_SELL_OFF)
    rate = np.take_along_axis(sold, periods[:, None] - 1, axis=1)[:, 0] / periods
    sells, going_on = rate > 1e-6 * ahead.rate, ~ahead.ending
    rate = np.maximum(rate, 1e-6 * ahead.rate + 1e-30)
    # A unit left over saves this much in later order costs.
    saving, lot = np.sqrt(2 * fixed * holding / rate), ahead.break_lot
    # Where a price break makes the lot larger than the economic one, it saves the cost of that lot.
    at_break = fixed / np.maximum(lot, 1e-30) + holding * lot / (2 * rate)
    saving = np.where(lot * lot * holding > 2 * fixed * rate, at_break, saving) * sells
    saving = np.where(problem.backorder | (problem.fill_rate > 0), saving, np.clip(shortage, 0, saving))
    write_off = np.maximum(problem.unit_cost[:, -1] - problem.end_value, 0)
    lingering = holding * LONGEST_LINGER / MEAN_DAYS[problem.timeline.frequency]
    still_needed = np.sqrt(np.minimum(rate / np.maximum(ahead.rate, 1e-30), 1))
    return {
        "terminal_value": going_on * saving,
        "terminal_curvature": going_on * holding / (2 * rate),
        "terminal_safety": TERMINAL_DEVIATIONS * spread * still_needed + problem.min_stock,
        "terminal_limit": going_on * (saving + write_off + lingering),
    }


def _headroom(economics: Economics, stages: Records) -> Floats:
    problem, rate, stop, holding = (
        economics.problem,
        economics.rate,
        economics.stop,
        economics.holding.mean(axis=1),
    )
    fixed = _fixed_cost(economics, stages)
    # The lot of the busiest stretch has to fit too.
    sold, stretch = economics.mean.cumsum(axis=1), min(SHORTEST_SELL_OFF, problem.horizon - 1)
    busiest = (sold[:, stretch:] - sold[:, : problem.horizon - stretch]).max(axis=1) / max(stretch, 1)
    lot = np.sqrt(2 * fixed * np.maximum(rate, busiest) / holding)
    lot = np.where(
        problem.shelf_life > 0, np.minimum(lot, problem.shelf_life * np.maximum(rate, busiest)), lot
    )
    later = np.minimum(lot, economics.afterwards.sum(axis=1)) * ~economics.ahead.ending
    lots = np.minimum(LOT_HEADROOM * lot, 2 * sold[:, -1] + later)
    # A rise in cost, or space that is free today, pays for keeping stock for so many periods.
    rise = np.maximum(economics.holding - stages["holding"], 0).sum(axis=1)
    ahead = np.minimum((rise - stages["extra_cost"].min(axis=1).clip(max=0)) / holding, stop) * rate
    # Demand above the largest order has to be bought earlier.
    above_limit = np.maximum(economics.mean + economics.sd - stages["order_limit"], 0).sum(axis=1)
    ahead += np.minimum(above_limit, rate * stop)
    own = economics.ahead
    ahead += (own.delay + SMALLEST_HEADROOM * own.basket_periods) * np.maximum(rate, busiest)
    least = np.maximum(smallest_orders(problem), own.break_lot)
    return lots + SMALLEST_HEADROOM * least + ahead + problem.final_stock + problem.min_stock


def _fixed_cost(economics: Economics, stages: Records) -> Floats:
    return economics.problem.order_cost.mean(axis=1) + stages["compartment_price"].max(axis=1)
