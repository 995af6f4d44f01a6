"""A problem's terms as the dynamic programme reads them, over a horizon long enough to have no end effect."""

from dataclasses import dataclass

import numpy as np

from domain.arrays import Flags, Floats, Ints, Records
from domain.demand.distribution import DemandDistribution
from domain.inventory.ordering.resources import order_limits
from domain.inventory.ordering.sizes import smallest_orders
from domain.inventory.planners.auto.records import Product, Stage
from domain.inventory.problem import Problem
from domain.inventory.problem.calendar import last_opportunities
from domain.inventory.problem.horizon import lengthened, repeats
from domain.inventory.rules.formulas import unit_shortage_cost
from domain.inventory.simulation.state import item_columns

# In periods: the longest cycle that the look-ahead allows for, from a product's own lot and from anything.
LONGEST_OWN_CYCLE, LONGEST_CYCLE_SEEN = 28, 90
MOST_CELLS = 280_000
# The look-ahead holds so many cycles after the first delivery, and then so many periods: more for a fill
# rate.
CYCLES_AHEAD, SETTLING, FILL_RATE_SETTLING = 3, 5, 14
# Leftover stock is taken to sell within so many periods.
LONGEST_LINGER = 365
# The grid has room for these multiples of the economic lot and of the smallest order.
LOT_HEADROOM, SMALLEST_HEADROOM = 1.6, 1.5
# Stock at the end of the look-ahead counts as safety stock up to so many deviations of lead-time demand.
TERMINAL_DEVIATIONS = 1.5
# Lacking a unit of `final_stock` costs this multiple of supplying it; an order is worth this share of it.
FINAL_PRIORITY, FINAL_SHARE = 10, 0.02
HIGHEST_TARGET = 0.9995
# Stock that is free to keep is still given this share of a shortage as its cost, so that less stock wins.
FREE_STOCK = 1e-3


@dataclass(frozen=True, eq=False)
class Economics:
    """Arrays are by product, or product × period of the longer horizon where marked."""

    problem: Problem
    """Over the longer horizon."""
    horizon: int
    """The original one."""
    stop: Ints
    ending: Flags
    """Stock is written down at the end of the horizon, so nothing after it counts."""
    opportunities: Flags  # × period
    mean: Floats  # × period
    sd: Floats  # × period
    holding: Floats  # × period
    whole: Flags

    @property
    def rate(self) -> Floats:
        return self.mean[:, : self.horizon].mean(axis=1)


def economics_of(problem: Problem, distribution: DemandDistribution, sd: Floats) -> Economics:
    size, horizon = problem.price.shape
    rate = distribution.mean.mean(axis=1)
    ending = problem.stock_value < problem.unit_cost.min(axis=1) * (1 - 1e-9)
    wanted = _look_ahead(problem, rate, _holding(problem, rate, horizon))
    length = int(
        np.clip(np.where(ending, horizon, wanted).max(), horizon, max(MOST_CELLS // size, horizon + 1))
    )
    longer = lengthened(problem, length)
    holding = _holding(longer, rate, horizon)
    stop = np.where(ending, horizon, np.minimum(wanted, longer.horizon))
    if longer.coupled:
        stop = np.where(ending, horizon, stop.max())
    source = repeats(problem.timeline, longer.horizon)[0]
    opportunities = _opportunities(longer) & (longer.arrival < stop[:, None])
    return Economics(
        longer,
        horizon,
        stop,
        ending,
        opportunities,
        distribution.mean[:, source],
        sd[:, source],
        holding,
        distribution.whole,
    )


def _holding(problem: Problem, rate: Floats, horizon: int) -> Floats:
    trip = problem.trip_cost
    carried = np.bincount(problem.fleet + 1, rate)[problem.fleet + 1]
    lots = problem.order_cost.mean(axis=1) / np.maximum(rate, 1e-9) + trip / np.maximum(carried, 1e-9)
    token = np.maximum(FREE_STOCK * unit_shortage_cost(problem), np.where(rate > 1e-9, lots, 0) / horizon**2)
    token = np.where(token > 0, token, np.maximum(FREE_STOCK * problem.unit_cost.mean(axis=1), 1e-6))
    return np.where(problem.holding_cost.any(axis=1, keepdims=True), problem.holding_cost, token[:, None])


def _look_ahead(problem: Problem, rate: Floats, holding: Floats) -> Ints:
    """Far enough for a cycle after the horizon's last delivery, and for a few cycles after the first."""
    horizon, holding_cost = problem.horizon, holding.mean(axis=1)
    lot = np.maximum(
        np.sqrt(2 * problem.order_cost.mean(axis=1) * rate / holding_cost), smallest_orders(problem)
    )
    lead = problem.arrival - np.arange(horizon)
    every_day = (problem.can_order | (problem.arrival >= horizon)).all(axis=1) & (np.ptp(lead, axis=1) == 0)
    weekly = (problem.timeline.frequency == "day") & ~(every_day & (horizon >= 7 + lead[:, 0]))
    own = np.where(lot > problem.pack_size.clip(max=1), lot / np.maximum(rate, 1e-9), 1)
    reach = np.maximum(np.minimum(own, LONGEST_OWN_CYCLE), np.where(weekly, 7, 1))
    reach = np.maximum(reach, np.ptp(problem.unit_cost, axis=1) / holding_cost)
    trip = np.array([0.0, *(fleet.vehicle.cost for fleet in problem.fleets)])
    kept = np.bincount(problem.fleet + 1, holding_cost * rate, minlength=len(trip))
    reach = np.maximum(reach, np.sqrt(2 * trip / np.maximum(kept, 1e-12))[problem.fleet + 1])
    reach = np.ceil(np.minimum(reach, LONGEST_CYCLE_SEEN))
    # A fill rate is an average, which takes more periods to settle.
    settled = (
        problem.arrival[:, 0]
        + CYCLES_AHEAD * reach
        + np.where(problem.fill_rate > 0, FILL_RATE_SETTLING, SETTLING)
    )
    return np.maximum(horizon + reach, settled).astype(np.int64)


def _opportunities(problem: Problem) -> Flags:
    """Of several orders for one delivery only the last counts, unless limits or prices set them apart."""
    apart = np.isfinite(problem.max_order).any(axis=1) | np.isfinite(problem.budget).any()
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
    bought = problem.unit_cost * (1 + money_price) + space / np.where(compartment > 0, compartment, 1)
    latest = np.zeros((size, length), dtype=np.int64)
    rows, periods = np.nonzero(economics.opportunities)
    np.maximum.at(latest, (rows, arrival[rows, periods]), periods)
    cost = np.take_along_axis(bought, np.maximum.accumulate(latest, axis=1), axis=1)
    closing = economics.ending[:, None] & (np.arange(length) == economics.horizon - 1)
    next_cost = np.where(closing, problem.stock_value[:, None], _next(cost))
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
        order_cost=problem.order_cost,
        unit_cost=problem.unit_cost,
        extra_cost=problem.unit_cost - folded,
        priced_extra_cost=bought - folded,
        compartment_price=space * (compartment > 0),
        order_limit=order_limits(problem),
        incoming=problem.incoming,
        demand=economics.mean,
        low_demand=np.maximum(economics.mean - economics.sd / 2, 0),
    )


def _next(values: Floats) -> Floats:
    return np.column_stack([values[:, 1:], values[:, -1]])


def products_of(economics: Economics, stages: Records) -> Records:
    problem, rate, stop = economics.problem, economics.rate, economics.stop
    holding, shortage = economics.holding.mean(axis=1), stages["shortage"].mean(axis=1)
    sd, smallest, fixed = (
        np.sqrt((economics.sd**2).mean(axis=1)),
        smallest_orders(problem),
        problem.order_cost.mean(axis=1),
    )
    selling_rate = np.maximum(rate, (sd + smallest + 1e-9) / LONGEST_LINGER)
    # A unit left over saves this much in later order costs.
    saving, going_on = np.sqrt(2 * fixed * holding / selling_rate), ~economics.ending
    served_anyway = problem.backorder | (problem.fill_rate > 0)
    supplying = (
        holding * stop
        + problem.unit_cost.max(axis=1)
        + fixed / np.maximum(FINAL_SHARE * problem.final_stock, 1e-9)
    )
    whole_unit = np.minimum(np.where(problem.pack_size > 0, problem.pack_size, 1), 1)
    return Product.array(
        len(rate),
        **item_columns(problem),
        pack=problem.pack_size,
        smallest=smallest,
        compartment=problem.compartment,
        last_due=problem.last_due,
        first_arrival=problem.arrival[:, 0],
        resolution=np.where(economics.whole, whole_unit, np.maximum(1e-6 * rate, 1e-9)),
        headroom=_headroom(economics, stages),
        horizon=economics.horizon,
        stop=stop,
        final_stock=problem.final_stock,
        final_penalty=FINAL_PRIORITY * supplying,
        terminal_value=going_on * np.where(served_anyway, saving, np.clip(shortage, 0, saving)),
        terminal_curvature=going_on * holding / (2 * selling_rate),
        terminal_safety=TERMINAL_DEVIATIONS * sd * np.sqrt(problem.arrival[:, 0] + 1),
        surplus_cost=holding * stop / 2,
        fill_rate=np.minimum(problem.fill_rate, HIGHEST_TARGET),
        least_multiplier=np.maximum(-shortage, 0),
        multiplier_unit=holding,
    )


def _headroom(economics: Economics, stages: Records) -> Floats:
    problem, rate, stop, holding = (
        economics.problem,
        economics.rate,
        economics.stop,
        economics.holding.mean(axis=1),
    )
    fixed = problem.order_cost.mean(axis=1) + stages["compartment_price"].max(axis=1)
    lot = np.sqrt(2 * fixed * rate / holding)
    lots = np.minimum(LOT_HEADROOM * lot, 2 * rate * stop + lot * ~economics.ending)
    # A rise in cost, or space that is free today, pays for keeping stock for so many periods.
    rise = np.maximum(economics.holding - stages["holding"], 0).sum(axis=1)
    ahead = np.minimum((rise - stages["extra_cost"].min(axis=1).clip(max=0)) / holding, stop) * rate
    # Demand above the largest order has to be bought earlier.
    above_limit = np.maximum(economics.mean + economics.sd - stages["order_limit"], 0).sum(axis=1)
    ahead += np.minimum(above_limit, rate * stop)
    return lots + SMALLEST_HEADROOM * smallest_orders(problem) + ahead + problem.final_stock
