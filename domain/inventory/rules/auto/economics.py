"""A problem's terms as the dynamic programme reads them, over a horizon long enough to have no end effect."""

from dataclasses import dataclass

import numpy as np

from domain.arrays import Flags, Floats, Ints
from domain.demand.distribution import DemandDistribution
from domain.inventory.continuation import lengthened, repeats
from domain.inventory.problem import Problem
from domain.inventory.rules.auto import layout
from domain.inventory.rules.cover import cost_of_lack, last_chances
from domain.inventory.sizes import smallest_order

LONGEST_OWN_REACH, LONGEST_REACH = 28, 90
MOST_CELLS = 280_000
LONGEST_LINGER = 365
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
    chances: Flags  # × period
    mean: Floats  # × period
    sd: Floats  # × period
    holding: Floats  # × period
    whole: Flags

    @property
    def rate(self) -> Floats:
        return self.mean[:, : self.horizon].mean(axis=1)

    @property
    def compartment(self) -> Floats:
        sizes = [fleet.vehicle.compartment_capacity or 0.0 for fleet in self.problem.fleets]
        return np.array([*sizes, 0.0])[self.problem.fleet]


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
    chances = _chances(longer) & (longer.arrival < stop[:, None])
    return Economics(
        longer,
        horizon,
        stop,
        ending,
        chances,
        distribution.mean[:, source],
        sd[:, source],
        holding,
        distribution.whole,
    )


def _holding(problem: Problem, rate: Floats, horizon: int) -> Floats:
    trip = np.array([*(fleet.vehicle.cost for fleet in problem.fleets), 0.0])[problem.fleet]
    carried = np.bincount(problem.fleet + 1, rate)[problem.fleet + 1]
    lots = problem.order_cost.mean(axis=1) / np.maximum(rate, 1e-9) + trip / np.maximum(carried, 1e-9)
    token = np.maximum(FREE_STOCK * cost_of_lack(problem), np.where(rate > 1e-9, lots, 0) / horizon**2)
    token = np.where(token > 0, token, np.maximum(FREE_STOCK * problem.unit_cost.mean(axis=1), 1e-6))
    return np.where(problem.holding_cost.any(axis=1, keepdims=True), problem.holding_cost, token[:, None])


def _look_ahead(problem: Problem, rate: Floats, holding: Floats) -> Ints:
    """Far enough for a cycle after the horizon's last delivery, and for a few cycles after the first."""
    horizon, keep = problem.horizon, holding.mean(axis=1)
    lot = np.maximum(np.sqrt(2 * problem.order_cost.mean(axis=1) * rate / keep), smallest_order(problem))
    lead = problem.arrival - np.arange(horizon)
    every_day = (problem.can_order | (problem.arrival >= horizon)).all(axis=1) & (np.ptp(lead, axis=1) == 0)
    weekly = (problem.timeline.frequency == "day") & ~(every_day & (horizon >= 7 + lead[:, 0]))
    own = np.where(lot > problem.pack_size.clip(max=1), lot / np.maximum(rate, 1e-9), 1)
    reach = np.maximum(np.minimum(own, LONGEST_OWN_REACH), np.where(weekly, 7, 1))
    reach = np.maximum(reach, np.ptp(problem.unit_cost, axis=1) / keep)
    trip = np.array([0.0, *(fleet.vehicle.cost for fleet in problem.fleets)])
    kept = np.bincount(problem.fleet + 1, keep * rate, minlength=len(trip))
    reach = np.maximum(reach, np.sqrt(2 * trip / np.maximum(kept, 1e-12))[problem.fleet + 1])
    reach = np.ceil(np.minimum(reach, LONGEST_REACH))
    # A fill rate is an average, which takes more periods to settle.
    settled = problem.arrival[:, 0] + 3 * reach + np.where(problem.fill_rate > 0, 14, 5)
    return np.maximum(horizon + reach, settled).astype(np.int64)


def _chances(problem: Problem) -> Flags:
    """Of several orders for one delivery only the last counts, unless limits or prices set them apart."""
    apart = np.isfinite(problem.max_order).any(axis=1) | np.isfinite(problem.budget).any()
    apart |= (np.ptp(problem.unit_cost, axis=1) > 0) | (np.ptp(problem.order_cost, axis=1) > 0)
    return np.where(apart[:, None], problem.can_order, last_chances(problem))


def rates_of(economics: Economics, money_price: Floats, space_price: Floats) -> Floats:
    """`money_price` is by period of the order, and `space_price` is (fleet + 1) × period of arrival.

    Purchases Σ c_t q_t equal Σ (c_u − c_{u+1}) stock_u + c_u sold_u, where c_u is the cost of what arrives
    in u (Veinott 1965). So a unit's cost is folded into the costs of keeping it and of lacking it.
    """
    problem, compartment = economics.problem, economics.compartment[:, None]
    size, length = problem.price.shape
    arrival = np.minimum(problem.arrival, length - 1)
    space = space_price[problem.fleet[:, None], arrival]
    bought = problem.unit_cost * (1 + money_price) + space / np.where(compartment > 0, compartment, 1)
    latest = np.zeros((size, length), dtype=np.int64)
    rows, periods = np.nonzero(economics.chances)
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
    rates = np.empty((size, layout.RATES, length))
    rates[:, layout.HOLD] = economics.holding + cost - next_cost
    rates[:, layout.LACK] = np.where(problem.backorder[:, None], waiting, margin + problem.shortage_cost)
    rates[:, layout.FIXED] = problem.order_cost
    rates[:, layout.PLANNED], rates[:, layout.REAL] = bought - folded, problem.unit_cost - folded
    rates[:, layout.COMPARTMENT_PRICE] = space * (compartment > 0)
    rates[:, layout.MOST] = largest_orders(economics)
    rates[:, layout.INCOMING], rates[:, layout.UNIT_COST] = problem.incoming, problem.unit_cost
    rates[:, layout.MEAN], rates[:, layout.SURE] = (
        economics.mean,
        np.maximum(economics.mean - economics.sd / 2, 0),
    )
    return rates


def _next(values: Floats) -> Floats:
    return np.column_stack([values[:, 1:], values[:, -1]])


def largest_orders(economics: Economics) -> Floats:
    """What `max_order`, the budget and the vehicles would allow a product that had them to itself."""
    problem = economics.problem
    paid = problem.unit_cost > 0
    affordable = np.where(paid, problem.budget / np.where(paid, problem.unit_cost, 1), np.inf)
    room = np.full((len(problem.fleets) + 1, problem.horizon), np.inf)
    for index, fleet in enumerate(problem.fleets):
        if (most := fleet.vehicle.max_per_period) is not None:
            space = np.maximum(most * fleet.space_per_vehicle - fleet.booked, 0)
            room[index] = space * (fleet.vehicle.compartment_capacity or 1)
    carried = room[problem.fleet[:, None], np.minimum(problem.arrival, problem.horizon - 1)]
    return np.minimum(problem.max_order, np.minimum(affordable, carried))


def terms_of(economics: Economics, rates: Floats) -> Floats:
    problem, rate, keep = economics.problem, economics.rate, economics.holding.mean(axis=1)
    sd, least = np.sqrt((economics.sd**2).mean(axis=1)), smallest_order(problem)
    lack, fixed = rates[:, layout.LACK], problem.order_cost.mean(axis=1)
    lot = np.sqrt(2 * (fixed + rates[:, layout.COMPARTMENT_PRICE].max(axis=1)) * rate / keep)
    # A rise in cost, or space that is free today, pays for keeping stock for so many periods.
    rise = np.maximum(economics.holding - rates[:, layout.HOLD], 0).sum(axis=1)
    ahead = np.minimum((rise - rates[:, layout.REAL].min(axis=1).clip(max=0)) / keep, economics.stop) * rate
    behind = np.maximum(economics.mean + economics.sd - rates[:, layout.MOST], 0).sum(axis=1)
    ahead += np.minimum(behind, rate * economics.stop)
    lasting = np.maximum(rate, (sd + least + 1e-9) / LONGEST_LINGER)
    going_on = ~economics.ending
    worth = np.sqrt(2 * fixed * keep / lasting)
    served_anyway = problem.backorder | (problem.fill_rate > 0)
    columns = {
        layout.WAITS: problem.backorder,
        layout.PACK: problem.pack_size,
        layout.LEAST: least,
        layout.CAPACITY: problem.capacity,
        layout.COMPARTMENT: economics.compartment,
        layout.OPENING: problem.on_hand - problem.backlog,
        layout.GRAIN: np.where(
            economics.whole,
            np.minimum(np.where(problem.pack_size > 0, problem.pack_size, 1), 1),
            np.maximum(1e-6 * rate, 1e-9),
        ),
        layout.HEADROOM: np.minimum(1.6 * lot, 2 * rate * economics.stop + lot * going_on)
        + 1.5 * least
        + ahead
        + problem.final_stock,
        layout.HORIZON: np.full(len(rate), economics.horizon),
        layout.STOP: economics.stop,
        layout.FINAL: problem.final_stock,
        layout.FINAL_PENALTY: 10
        * (
            keep * economics.stop
            + problem.unit_cost.max(axis=1)
            + fixed / np.maximum(0.02 * problem.final_stock, 1e-9)
        ),
        layout.END_SAFETY: 1.5 * sd * np.sqrt(problem.arrival[:, 0] + 1),
        layout.END_WORTH: going_on * np.where(served_anyway, worth, np.clip(lack.mean(axis=1), 0, worth)),
        layout.END_CURVE: going_on * keep / (2 * lasting),
        layout.SURPLUS: keep * economics.stop / 2,
        layout.TARGET: np.minimum(problem.fill_rate, HIGHEST_TARGET),
        layout.PRICE_FLOOR: np.maximum(-lack.mean(axis=1), 0),
        layout.PRICE_UNIT: keep,
        layout.SERVICE_PRICE: np.zeros(len(rate)),
    }
    return np.column_stack([columns[index] for index in range(layout.TERMS)]).astype(float)
