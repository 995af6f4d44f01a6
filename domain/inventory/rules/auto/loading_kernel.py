"""Shares one period's vehicles and money among the products, by what each unit saves. Compiled.

`curves` is row × choice × (SIZE, COST, SPACE, MONEY), with `counts` choices in a row, from no order up.
The rows of one bay, which is a fleet and a period of arrival, lie together, from `edges[b]` on.
"""

import numpy as np

from domain.arrays import Floats, Ints
from domain.inventory.problem import DUST
from domain.inventory.rules.auto.compiling import inner
from domain.inventory.rules.auto.layout import (
    BOOKED,
    COST,
    MONEY,
    MOST_SPACE,
    PER_VEHICLE,
    SIZE,
    SPACE,
    SPACE_PRICE,
    TRIP_COST,
)
from domain.inventory.rules.auto.sizes_kernel import TIE, in_packs, space_of

HALVINGS = 12
MOST_TOP_UPS = 10


@inner
def _choose(first: int, stop: int, curves: Floats, counts: Ints, prices: Floats, chosen: Floats) -> None:
    """Each row's cheapest choice when it pays `prices` for space and money."""
    for row in range(first, stop):
        best, least = 0, 0.0
        for choice in range(1, counts[row]):
            cost = curves[row, choice, COST] + prices[row, SPACE] * curves[row, choice, SPACE]
            cost += prices[row, MONEY] * curves[row, choice, MONEY]
            if cost < least:
                best, least = choice, cost
        for field in range(4):
            chosen[row, field] = curves[row, best, field]


@inner
def _total(first: int, stop: int, chosen: Floats, field: int) -> float:
    total = 0.0
    for row in range(first, stop):
        total += chosen[row, field]
    return total


@inner
def _ration(
    first: int,
    stop: int,
    field: int,
    limit: float,
    curves: Floats,
    counts: Ints,
    prices: Floats,
    chosen: Floats,
) -> float:
    """Find the lowest price of one resource at which the rows keep within `limit`, and choose at it."""
    prices[first:stop, field] = 0.0
    _choose(first, stop, curves, counts, prices, chosen)
    if _total(first, stop, chosen, field) <= limit * (1 + TIE):
        return 0.0
    high = 0.0
    for row in range(first, stop):
        for choice in range(1, counts[row]):
            if curves[row, choice, field] > 0:
                high = max(high, -1.001 * curves[row, choice, COST] / curves[row, choice, field])
    low = high * 1e-7
    for _ in range(HALVINGS):
        prices[first:stop, field] = middle = np.sqrt(low) * np.sqrt(high)
        _choose(first, stop, curves, counts, prices, chosen)
        low, high = (
            (low, middle) if _total(first, stop, chosen, field) <= limit * (1 + TIE) else (middle, high)
        )
    prices[first:stop, field] = high
    _choose(first, stop, curves, counts, prices, chosen)
    return high


@inner
def _top_up(
    first: int, stop: int, curves: Floats, counts: Ints, units: Floats, bay_of: Ints, space: Floats,
    money: float, money_price: float, chosen: Floats,
) -> None:  # fmt: skip
    """Use up the free `space` of each bay and the free `money`, the largest saving first.

    `units` is each row's pack, compartment and unit cost. The last round takes whatever saves anything.
    """
    best = np.empty(4)
    for attempt in range(MOST_TOP_UPS + 1):
        winner, most = -1, 0.0
        for row in range(first, stop):
            pack, compartment, unit_cost = units[row, 0], units[row, 1], units[row, 2]
            fits = (chosen[row, SPACE] + space[bay_of[row]]) * (compartment if compartment > 0 else 1.0)
            fits = in_packs(
                min(fits, (chosen[row, MONEY] + money) / unit_cost) if unit_cost > 0 else fits, pack
            )
            for choice in range(1, counts[row]):
                size, cost = curves[row, choice, SIZE], curves[row, choice, COST]
                if size > fits:
                    smaller = curves[row, choice - 1, SIZE]
                    if choice == 1 or fits <= smaller:
                        break
                    cost -= (cost - curves[row, choice - 1, COST]) * (size - fits) / (size - smaller)
                    size = fits
                saving = chosen[row, COST] - cost - money_price * (size * unit_cost - chosen[row, MONEY])
                if saving > most and size > chosen[row, SIZE] * (1 + DUST):
                    winner, most = row, saving
                    best[SIZE], best[COST], best[MONEY] = size, cost, size * unit_cost
                    best[SPACE] = space_of(size, compartment)
            if winner >= 0 and (attempt == MOST_TOP_UPS or row == stop - 1):
                space[bay_of[winner]] -= best[SPACE] - chosen[winner, SPACE]
                money -= best[MONEY] - chosen[winner, MONEY]
                for field in range(4):
                    chosen[winner, field] = best[field]
                if attempt == MOST_TOP_UPS:
                    winner, most = -1, 0.0
        if winner < 0:
            return


@inner
def _trips(bay: Floats, space: float) -> float:
    """Beyond those that are booked already."""
    booked = np.ceil(bay[BOOKED] / bay[PER_VEHICLE] - DUST)
    return max(np.ceil((bay[BOOKED] + space) / bay[PER_VEHICLE] - DUST) - booked, 0.0)


@inner
def _space_of_trips(bay: Floats, trips: float) -> float:
    vehicles = np.ceil(bay[BOOKED] / bay[PER_VEHICLE] - DUST) + trips
    return max(min(vehicles * bay[PER_VEHICLE], bay[MOST_SPACE]) - bay[BOOKED], 0.0)


@inner
def _fill_bay(
    index: int, edges: Ints, bays: Floats, curves: Floats, counts: Ints, units: Floats, bay_of: Ints,
    prices: Floats, free: Floats, chosen: Floats,
) -> float:  # fmt: skip
    """Choose one bay's number of trips and its load. Returns the price of space if its vehicles run out."""
    first, stop, bay = edges[index], edges[index + 1], bays[index]
    money_price, most, shadow = prices[first, MONEY], _space_of_trips(bay, np.inf), 0.0
    # Trips pay as long as a vehicle's load saves its cost, so the best number is next to this one.
    prices[first:stop, SPACE] = bay[TRIP_COST] / bay[PER_VEHICLE]
    _choose(first, stop, curves, counts, prices, chosen)
    likely = _trips(bay, min(_total(first, stop, chosen, SPACE), most))
    best, least = np.inf, np.inf
    for attempt in range(0 if bay[TRIP_COST] > 0 else 4, 5):
        trips = (0.0, likely - 1, likely, likely + 1, best)[attempt]
        limit = _space_of_trips(bay, trips)
        if 0 < attempt < 4 and (trips <= 0 or limit <= _space_of_trips(bay, trips - 1)):
            continue
        price = _ration(first, stop, SPACE, limit, curves, counts, prices, chosen)
        if price > 0:
            free[index] = max(limit - _total(first, stop, chosen, SPACE), 0.0)
            _top_up(first, stop, curves, counts, units, bay_of, free, np.inf, money_price, chosen)
        cost = _bay_cost(first, stop, bay, chosen) + money_price * _total(first, stop, chosen, MONEY)
        if cost < least:
            best, least = trips, cost
        shadow = price if limit >= most else 0.0
    return shadow


@inner
def _bay_cost(first: int, stop: int, bay: Floats, chosen: Floats) -> float:
    return _total(first, stop, chosen, COST) + bay[TRIP_COST] * _trips(
        bay, _total(first, stop, chosen, SPACE)
    )


@inner
def load(
    curves: Floats, counts: Ints, units: Floats, edges: Ints, bay_of: Ints, bays: Floats, budget: float,
    chosen: Floats, shadows: Floats,
) -> tuple[float, float]:  # fmt: skip
    """Fill `chosen` with the sizes, and each bay's shadow price.

    Returns the cost against no orders at all, trips included, and the budget's shadow price.
    """
    start, size = edges[0], edges[len(edges) - 1]
    prices, free, trial = np.zeros((size, 4)), np.full(len(bays), np.inf), np.empty((size, 4))
    for row in range(size):
        prices[row, SPACE] = bays[bay_of[row], SPACE_PRICE]
    shadow = money_price = _ration(start, size, MONEY, budget, curves, counts, prices, trial)
    least, fewer, carried = np.inf, counts.copy(), False
    # A trip that is not worth it at the budget's shadow price may be, if the money is otherwise left over.
    for _ in range(2):
        for index in range(len(bays)):
            shadows[index] = 0.0
            if bays[index, PER_VEHICLE] < np.inf:
                shadows[index] = _fill_bay(
                    index, edges, bays, curves, counts, units, bay_of, prices, free, trial
                )
                carried = True
        if _total(start, size, trial, MONEY) > budget * (1 + TIE):
            # Less is taken of everything, so the vehicles that were chosen still suffice.
            for row in range(size):
                fewer[row] = counts[row]
                while curves[row, fewer[row] - 1, SIZE] > trial[row, SIZE]:
                    fewer[row] -= 1
            money_price = _ration(start, size, MONEY, budget, curves, fewer, prices, trial)
        if money_price > 0:
            for index in range(len(bays)):
                taken = _total(edges[index], edges[index + 1], trial, SPACE)
                trips = _trips(bays[index], taken) if bays[index, TRIP_COST] > 0 else np.inf
                free[index] = max(_space_of_trips(bays[index], trips) - taken, 0.0)
            left = max(budget - _total(start, size, trial, MONEY), 0.0)
            _top_up(start, size, curves, counts, units, bay_of, free, left, 0.0, trial)
        total = 0.0
        for index in range(len(bays)):
            cost = _bay_cost(edges[index], edges[index + 1], bays[index], trial)
            total += min(cost, 0.0)
            if cost > 0:
                trial[edges[index] : edges[index + 1]] = 0.0
        if total < least:
            least = total
            for row in range(size):
                chosen[row] = trial[row, SIZE]
        if shadow == 0 or not carried:
            break
        prices[:, MONEY] = money_price = 0.0
        _choose(start, size, curves, counts, prices, trial)
    return least, max(shadow, money_price)
