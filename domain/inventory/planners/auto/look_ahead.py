"""How far each product's dynamic programme looks: far enough for its end to have no effect on any listed
order."""

from typing import NamedTuple

import numpy as np

from domain.arrays import Flags, Floats, Ints
from domain.demand.distribution import DemandDistribution
from domain.inventory.ordering.sizes import smallest_orders
from domain.inventory.planners.auto.price_breaks import usual_break
from domain.inventory.problem import NEVER, Problem
from domain.inventory.problem.calendar import next_where
from domain.inventory.problem.horizon import lengthened
from domain.inventory.rules.formulas import RATE_PERIODS, selling_rate, unit_shortage_cost

# In periods: the longest cycle that is allowed for, from a product's own lot and from anything.
LONGEST_OWN_CYCLE, LONGEST_CYCLE_SEEN = 28, 90
# After the first delivery come so many cycles, and then so many periods: more for a fill rate to settle.
CYCLES_AHEAD, SETTLING, FILL_RATE_SETTLING = 3, 5, 14
# Stock that is free to keep is still given this share of a shortage as its cost, so that less stock wins.
FREE_STOCK = 1e-3
# A delivery is looked for until it has come with this chance.
SURE_TO_HAVE_COME = 0.98
# A shelf life matters to the next orders if it is at most so many cycles and periods, or so many units sell
# in it; and it is no longer than the longest.
LIFE_CYCLES, LIFE_PERIODS, LIFE_UNITS, LONGEST_SHORT_LIFE = 4, 7, 100, 29
# Opening stock matters by its age if, by some period, more than this share of the demand is due to expire.
EXPIRING_SHARE = 0.25


class LookAhead(NamedTuple):
    """By product. Periods count from today."""

    rate: Floats  # demand in a period, from the first delivery on
    holding: Floats  # a cost of holding for where none is stated
    cycle: Ints  # periods between orders, from its lot or its trips
    protected: Ints  # today's order has to last until about this period
    settled: Ints  # how far today's order needs to look
    stop: Ints  # the first period that is not looked at
    ending: Flags  # stock is written down at `stop`
    lot_periods: Ints  # how long its own lot lasts
    basket_periods: Floats  # how long its supplier's minimum value or free delivery lasts
    break_lot: Floats  # the price break that pays in the long run; 0 if none does
    usual_cost: Floats  # the unit cost at that break, or infinity
    delay: Ints  # periods that a late delivery seldom passes
    rolled_out: Flags  # the inventory position is a poor guide
    run_off: Ints  # periods that a simulation needs to see the last delivery expire

    def cheapest_row(self, problem: Problem) -> Ints:
        """The row of each product's cheapest source."""
        cost, rows = np.minimum(problem.unit_cost.mean(axis=1), self.usual_cost), np.arange(len(self.rate))
        is_cheapest = cost == problem.over_sources(np.minimum, cost)
        return problem.over_sources(np.minimum, np.where(is_cheapest, rows, len(rows)))

    def take(self, rows: Ints) -> "LookAhead":
        return LookAhead._make(each[rows] for each in self)


def look_ahead(problem: Problem, distribution: DemandDistribution) -> LookAhead:
    horizon, known = problem.horizon, distribution.longest
    longer, first = lengthened(problem, known.timeline.length), problem.arrival[:, 0]
    rate = selling_rate(problem, known.mean)
    nominal = _nominal_holding_cost(longer, rate, min(longer.horizon, RATE_PERIODS))
    holding = np.where(longer.holding_cost.any(axis=1), longer.holding_cost.mean(axis=1), nominal)
    lot = np.maximum(np.sqrt(2 * longer.order_cost.mean(axis=1) * rate / holding), smallest_orders(problem))
    break_lot, usual_cost = usual_break(longer, rate, holding)
    lot, life = np.maximum(lot, break_lot), np.where(problem.shelf_life > 0, problem.shelf_life, np.inf)
    lasts = np.minimum(lot / np.maximum(rate, 1e-9), np.minimum(life, LONGEST_CYCLE_SEEN))
    own = np.where(lot > problem.pack_size.clip(max=1), np.minimum(lasts, LONGEST_OWN_CYCLE), 1)
    every_day = longer.order_allowed.all(axis=1) & (
        np.ptp(longer.arrival - np.arange(longer.horizon), axis=1) == 0
    )
    weekly = (problem.timeline.frequency == "day") & ~(every_day & (longer.horizon >= 7))
    kept = np.bincount(problem.fleet + 1, holding * rate)[problem.fleet + 1]
    trips = np.sqrt(2 * problem.trip_cost / np.maximum(kept, 1e-12))
    basket_periods, fees = _basket_periods(longer, rate, holding)
    trips = np.minimum(np.max([trips, basket_periods, fees], axis=0), life)
    # A rise in cost pays for keeping stock for so many periods.
    reach = np.max([own, np.where(weekly, 7, 1), trips, np.ptp(longer.unit_cost, axis=1) / holding], axis=0)
    reach = np.ceil(np.minimum(reach, LONGEST_CYCLE_SEEN)).astype(np.int64)
    settled = first + CYCLES_AHEAD * reach + np.where(problem.fill_rate > 0, FILL_RATE_SETTLING, SETTLING)
    second = np.take_along_axis(
        longer.arrival, next_where(longer.order_allowed)[:, :1].clip(max=longer.horizon - 1), 1
    )[:, 0]
    # Today's order may have to last through a supplier's holiday.
    is_closed = longer.order_allowed[:, 0] & longer.order_allowed[:, 1:].any(axis=1)
    settled = np.maximum(settled, (second + reach + SETTLING) * is_closed)
    delays = problem.delays
    delay = (
        np.where(delays["cumulative"] >= SURE_TO_HAVE_COME, delays["value"], np.inf)
        .min(axis=1)
        .astype(np.int64)
    )
    is_short = (life <= LONGEST_SHORT_LIFE) & (
        (life <= LIFE_CYCLES * reach + LIFE_PERIODS) | (problem.shelf_life * rate <= LIFE_UNITS)
    )
    run_off = np.where(is_short, problem.shelf_life - 1, 0)
    settled = problem.over_sources(np.maximum, settled + delay + is_short * problem.shelf_life)
    rolled_out = (
        is_short | problem.unreliable | problem.has_sources | _has_old_stock(longer, known.mean, settled)
    )
    stop = np.maximum(horizon + reach + delay, settled)
    for shared in (problem.stock_row, problem.fleet, problem.vendor, problem.stock_row):
        # Timetables are compared over the same periods for all their products.
        latest = np.zeros(shared.max() + 2, dtype=np.int64)
        np.maximum.at(latest, shared, stop)
        stop = np.where(shared >= 0, latest[shared], stop)
    at_horizon = problem.written_down & (problem.last_period == NEVER)
    end = np.maximum(np.where(at_horizon, horizon, problem.last_period + 1), first + 1)
    end = problem.over_sources(np.maximum, end)
    stop = np.minimum(stop, end)
    protected = np.minimum(
        np.maximum(second, first + 1 + np.ceil(2 * np.minimum(trips, reach)).astype(int)), stop
    )
    cycle = np.maximum(np.rint(np.maximum(lasts, np.minimum(trips, reach))), 1).astype(np.int64)
    return LookAhead(
        rate=rate,
        holding=nominal,
        cycle=cycle,
        protected=problem.over_sources(np.maximum, protected),
        settled=np.minimum(settled, stop),
        stop=stop,
        ending=stop == end,
        lot_periods=np.maximum(np.rint(lasts), 1).astype(np.int64),
        basket_periods=np.minimum(basket_periods, life),
        break_lot=break_lot,
        usual_cost=usual_cost,
        delay=delay,
        rolled_out=problem.over_sources(np.maximum, rolled_out),
        run_off=problem.over_sources(np.maximum, run_off) * (stop < end),
    )


def thresholds(problem: Problem) -> Floats:
    """The value of an order at which the product's supplier asks nothing more; 0 if it has no such terms."""
    values = [
        max(each.min_value, each.free_from if each.free_from < np.inf else 0) for each in problem.vendors
    ]
    return np.array([*values, 0.0])[problem.vendor]


def _basket_periods(problem: Problem, rate: Floats, holding: Floats) -> tuple[Floats, Floats]:
    """How long an order from each product's supplier lasts at its threshold, and at its economic size."""
    spending, kept = (
        np.bincount(problem.vendor + 1, each * rate)[problem.vendor + 1]
        for each in (problem.unit_cost.mean(axis=1), holding)
    )
    fee, least = np.array([*((each.fee, each.min_value) for each in problem.vendors), (0, 0)], dtype=float)[
        problem.vendor
    ].T
    economic, spending = np.sqrt(2 * fee / np.maximum(kept, 1e-12)), np.maximum(spending, 1e-12)
    # A waived fee is not worth an order of more than twice the economic size.
    periods = np.clip(
        thresholds(problem) / spending, least / spending, np.maximum(2 * economic, least / spending)
    )
    is_waived = (thresholds(problem) > least) & (periods * spending >= thresholds(problem) * (1 - 1e-9))
    return np.minimum(periods, LONGEST_CYCLE_SEEN), economic * ~is_waived


def _has_old_stock(problem: Problem, mean: Floats, settled: Ints) -> Flags:
    expiring = (problem.on_hand[:, None] - problem.lasting[:, : mean.shape[1]]).clip(min=0)
    periods = expiring.shape[1]
    is_much = expiring > EXPIRING_SHARE * problem.oldest_first[:, None] * mean[:, :periods].cumsum(axis=1)
    return (is_much & (np.arange(periods) < settled[:, None])).sum(axis=1) > 0


def _nominal_holding_cost(problem: Problem, rate: Floats, periods: int) -> Floats:
    """Small, and yet enough that a lot lasts not much longer than these periods."""
    carried = np.bincount(problem.fleet + 1, rate)[problem.fleet + 1]
    lots = problem.order_cost.mean(axis=1) / np.maximum(rate, 1e-9) + problem.trip_cost / np.maximum(
        carried, 1e-9
    )
    nominal = np.maximum(
        FREE_STOCK * unit_shortage_cost(problem), np.where(rate > 1e-9, lots, 0) / periods**2
    )
    return np.where(nominal > 0, nominal, np.maximum(FREE_STOCK * problem.unit_cost.mean(axis=1), 1e-6))
