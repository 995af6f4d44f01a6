"""How far each product's dynamic programme looks: far enough for its end to have no effect on any listed
order."""

from typing import NamedTuple

import numpy as np

from domain.arrays import Flags, Floats, Ints
from domain.demand.distribution import DemandDistribution
from domain.inventory.ordering.sizes import smallest_orders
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


class LookAhead(NamedTuple):
    """By product. Periods count from today."""

    rate: Floats  # demand in a period, from the first delivery on
    holding: Floats  # a cost of holding for where none is stated
    cycle: Ints  # periods between orders, from its lot or its trips
    protected: Ints  # today's order has to last until about this period
    settled: Ints  # how far today's order needs to look
    stop: Ints  # the first period that is not looked at
    ending: Flags  # stock is written down at `stop`

    def take(self, rows: Ints) -> "LookAhead":
        return LookAhead._make(each[rows] for each in self)


def look_ahead(problem: Problem, distribution: DemandDistribution) -> LookAhead:
    horizon, known = problem.horizon, distribution.longest
    longer, first = lengthened(problem, known.timeline.length), problem.arrival[:, 0]
    rate = selling_rate(problem, known.mean)
    nominal = _nominal_holding_cost(longer, rate, min(longer.horizon, RATE_PERIODS))
    holding = np.where(longer.holding_cost.any(axis=1), longer.holding_cost.mean(axis=1), nominal)
    lot = np.maximum(np.sqrt(2 * longer.order_cost.mean(axis=1) * rate / holding), smallest_orders(problem))
    lasts = np.minimum(lot / np.maximum(rate, 1e-9), LONGEST_CYCLE_SEEN)
    own = np.where(lot > problem.pack_size.clip(max=1), np.minimum(lasts, LONGEST_OWN_CYCLE), 1)
    every_day = longer.order_allowed.all(axis=1) & (
        np.ptp(longer.arrival - np.arange(longer.horizon), axis=1) == 0
    )
    weekly = (problem.timeline.frequency == "day") & ~(every_day & (longer.horizon >= 7))
    kept = np.bincount(problem.fleet + 1, holding * rate)[problem.fleet + 1]
    trips = np.sqrt(2 * problem.trip_cost / np.maximum(kept, 1e-12))
    # A rise in cost pays for keeping stock for so many periods.
    reach = np.max([own, np.where(weekly, 7, 1), trips, np.ptp(longer.unit_cost, axis=1) / holding], axis=0)
    reach = np.ceil(np.minimum(reach, LONGEST_CYCLE_SEEN)).astype(np.int64)
    settled = first + CYCLES_AHEAD * reach + np.where(problem.fill_rate > 0, FILL_RATE_SETTLING, SETTLING)
    stop = np.maximum(horizon + reach, settled)
    for fleet in np.unique(problem.fleet[problem.fleet >= 0]):
        # Timetables are compared over the same periods for all of a fleet's products.
        stop[problem.fleet == fleet] = stop[problem.fleet == fleet].max()
    at_horizon = problem.written_down & (problem.last_period == NEVER)
    end = np.maximum(np.where(at_horizon, horizon, problem.last_period + 1), first + 1)
    stop = np.minimum(stop, end)
    second = np.take_along_axis(
        longer.arrival, next_where(longer.order_allowed)[:, :1].clip(max=longer.horizon - 1), 1
    )
    protected = np.minimum(
        np.maximum(second[:, 0], first + 1 + np.ceil(2 * np.minimum(trips, reach)).astype(int)), stop
    )
    cycle = np.maximum(np.rint(np.maximum(lasts, np.minimum(trips, reach))), 1).astype(np.int64)
    return LookAhead(rate, nominal, cycle, protected, np.minimum(settled, stop), stop, stop == end)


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
