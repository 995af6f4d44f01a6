"""The allocator for suppliers with a minimum value or a fee. Compiled.

A basket is one supplier's order of one period. After vehicles and money have been shared out, each basket
takes the cheapest of: nothing, its lines topped up to the minimum value, and topped up to free delivery. A
top-up is a covering knapsack problem, solved greedily by cost for each unit of value.

Where baskets compete, those that fell short are then left out, and then served first. The best round wins.
"""

from typing import NamedTuple

import numpy as np

from domain.arrays import Record, Records
from domain.compiled import in_place
from domain.inventory.ordering.allocation import SUM_ERROR, Option
from domain.inventory.ordering.mixed_loads import Cargo, allocate_mixed, measure_of, trips_with
from domain.inventory.ordering.prices import purchase_cost
from domain.inventory.ordering.sizes import TOLERANCE, allowed_at_least
from domain.inventory.ordering.vehicles import MEASURES, space_for
from domain.inventory.ordering.vendors import fee_for, reaches

ALL_FREE, LEFT_OUT, SERVED_FIRST = range(3)
NONE = -1
# A line that has no pack aims this share above a threshold, so that it can still be rounded to be read.
ROUNDING_MARGIN = 0.002


class Basket(Record):
    first: int  # its first line, or `NONE`
    min_value: float
    fee: float
    free_from: float
    # For each unit of value: a top-up is taken out of the next order, which then falls short too.
    top_up_cost: float
    value: float
    fell_short: bool
    priority: float


class BasketLine(Cargo):
    basket: int  # or `NONE`
    next: int  # the basket's next line, or `NONE`
    listed: int  # all its options, also those above the best
    wanted: int  # `options`, as it was given
    wish: float  # the size of its best option
    start: float  # its size in the first round, before any top-up
    chosen: float
    step: float  # the size that its next top-up would give
    step_cost: float  # for each unit of value
    step_value: float
    order: float  # the answer
    top_up: float  # the part of it that is a top-up


class Market(NamedTuple):
    """One period's lines and what they share."""

    lines: Records  # of `BasketLine`
    curves: Records  # of `Option`, line × option
    loads: Records  # of `MixedLoad`
    holds: Records  # of `Hold`, load × measure
    baskets: Records


@in_place
def _between(smaller: Option, larger: Option, size: float) -> tuple[float, float]:
    """The cost and the money of a size from one option up to the next."""
    if size >= larger.size * (1 - SUM_ERROR):
        return larger.cost, larger.money
    share = (size - smaller.size) / (larger.size - smaller.size)
    return smaller.cost + share * (larger.cost - smaller.cost), purchase_cost(size, larger.unit_cost)


@in_place
def _price(line: BasketLine, curve: Records, size: float) -> None:
    place = 1
    while place < line.listed - 1 and curve[place].size < size * (1 - SUM_ERROR):
        place += 1
    line.size = size
    line.cost, line.money = _between(curve[place - 1], curve[place], size) if size > 0 else (0.0, 0.0)


@in_place
def _resize(market: Market, index: int, size: float) -> float:
    """Give a line this size. Returns what that adds to the cost, trips included."""
    line = market.lines[index]
    hold, before, paid = market.holds[line.load], line.cost, line.money
    trips = trips_with(hold, line, 0.0, 0.0)
    for measure in range(MEASURES):
        hold[measure].taken += measure_of(line, size, measure) - measure_of(line, line.size, measure)
    _price(line, market.curves[index], size)
    if line.basket != NONE:
        market.baskets[line.basket].value += line.money - paid
    return line.cost - before + market.loads[line.load].trip_cost * (trips_with(hold, line, 0.0, 0.0) - trips)


@in_place
def _find_step(market: Market, index: int, lacking: float, money: float) -> None:
    """The line's larger size that adds value most cheaply, within this money and the vehicles."""
    line, curve = market.lines[index], market.curves[index]
    hold, trip_cost = market.holds[line.load], market.loads[line.load].trip_cost
    line.step_cost, line.step_value, trips = np.inf, 0.0, trips_with(hold, line, 0.0, 0.0)
    for place in range(1, line.listed):
        option, smaller, size = curve[place], curve[place - 1], curve[place].size
        if size <= line.size * (1 + TOLERANCE) or option.unit_cost <= 0:
            continue
        if place > 1 and option.unit_cost == smaller.unit_cost:
            enough = (line.money + lacking) / option.unit_cost
            size = min(size, allowed_at_least(enough, line.pack, smaller.size))
        cost, paid = _between(smaller, option, size)
        added, more_trips = paid - line.money, trips_with(hold, line, size, line.size) - trips
        if more_trips == np.inf:
            return
        if 0 < added <= money:
            each = (cost - line.cost + trip_cost * more_trips) / min(added, lacking)
            if each < line.step_cost:
                line.step, line.step_cost, line.step_value = size, each, added
        if added >= lacking and option.unit_cost == curve[line.listed - 1].unit_cost:
            return


@in_place
def _top_up(market: Market, basket: Basket, threshold: float, money: float, most: float) -> float:
    """Raise the basket to this value and return what that costs, or infinity if the money or the vehicles do
    not allow it. `money` is for the whole basket. It stops once it has cost more than `most`."""
    lines, cost, changed, is_new = market.lines, 0.0, NONE, True
    while not reaches(basket.value, threshold) and cost <= most:
        winner, index, spare = NONE, basket.first, money - basket.value
        while index != NONE:
            line = lines[index]
            lacking = threshold - basket.value
            if line.pack == 0:
                lacking = max(min(lacking + ROUNDING_MARGIN * threshold, spare / (1 + SUM_ERROR)), lacking)
            if is_new or index == changed or line.step_value > min(lacking, spare):
                _find_step(market, index, lacking, spare)
            if line.step_cost < np.inf and (winner == NONE or line.step_cost < lines[winner].step_cost):
                winner = index
            index = line.next
        if winner == NONE:
            return np.inf
        line, changed, is_new = lines[winner], winner, False
        # Other lines may have filled its vehicle since its step was found.
        if trips_with(market.holds[line.load], line, line.step, line.size) < np.inf:
            cost += _resize(market, winner, line.step)
    return cost


@in_place
def _charge(basket: Basket, before_top_up: float) -> float:
    fee = fee_for(basket.value, 0.0, basket.fee, basket.free_from)
    return fee + basket.top_up_cost * (basket.value - before_top_up)


@in_place
def _resize_all(market: Market, basket: Basket, to_chosen: bool) -> float:
    """Give every line its `chosen` size, or none."""
    cost, index = 0.0, basket.first
    while index != NONE:
        cost += _resize(market, index, market.lines[index].chosen * to_chosen)
        index = market.lines[index].next
    return cost


@in_place
def _choose(market: Market, basket: Basket, keep: bool) -> None:
    """Set every line's `chosen` size to its present one, or to none."""
    index = basket.first
    while index != NONE:
        market.lines[index].chosen = market.lines[index].size * keep
        index = market.lines[index].next


@in_place
def _settle(market: Market, basket: Basket, money: float) -> tuple[float, float]:
    """Give the basket its best lawful order, from its lines' present sizes and within this money.

    Returns its cost against none, and the part of that which is the supplier's charge.
    """
    _choose(market, basket, True)
    _resize_all(market, basket, False)
    cost, least, charge = _resize_all(market, basket, True), 0.0, 0.0
    is_wanted, before_top_up = cost < 0 and basket.value <= money, basket.value
    _choose(market, basket, False)
    for threshold in (basket.min_value, basket.free_from):
        if is_wanted and threshold < np.inf:
            cost += _top_up(market, basket, threshold, money, least - cost)
            basket.fell_short |= cost == np.inf
            if not reaches(basket.value, threshold):
                break
            own = _charge(basket, before_top_up)
            if cost + own < least:
                least, charge = cost + own, own
                _choose(market, basket, True)
    basket.fell_short |= is_wanted and least == 0
    _resize_all(market, basket, True)
    return least, charge


@in_place
def _settle_all(market: Market, budget: float) -> float:
    """From what the lines are `granted`. Returns the cost of all against no orders."""
    lines, baskets, total, spent = market.lines, market.baskets, 0.0, 0.0
    for index in range(len(baskets)):
        baskets[index].value = 0.0
    for index in range(len(lines)):
        line = lines[index]
        _price(line, market.curves[index], line.granted)
        spent += line.money
        if line.basket != NONE:
            baskets[line.basket].value += line.money
    for index in range(len(baskets)):
        basket = baskets[index]
        spent -= basket.value
        total += _settle(market, basket, budget * (1 + SUM_ERROR) - spent)[1]
        spent += basket.value
    for index in range(len(lines)):
        total += lines[index].cost
    for index in range(len(market.loads)):
        load = market.loads[index]
        total += load.trip_cost * trips_with(market.holds[index], lines[load.first], 0.0, 0.0)
    return total


@in_place
def _restart(market: Market, basket: Basket) -> bool:
    """Give an empty basket's lines their `start`. False if the vehicles have no room for that."""
    index = basket.first
    while index != NONE:
        line = market.lines[index]
        if trips_with(market.holds[line.load], line, line.start, 0.0) == np.inf:
            _resize_all(market, basket, False)
            return False
        _resize(market, index, line.start)
        index = line.next
    return True


@in_place
def _serve_first(market: Market, budget: float, money_price: float) -> None:
    """Settle the baskets that fell short before anything else, the best first, as long as they earn the price
    of their money. Their lines may then only grow."""
    lines, baskets = market.lines, market.baskets
    for index in range(len(lines)):
        _resize(market, index, 0.0)
    for index in range(len(baskets)):
        basket = baskets[index]
        basket.priority = 0.0
        if basket.fell_short and _restart(market, basket):
            basket.priority = -_settle(market, basket, budget)[0] / max(basket.value, SUM_ERROR)
            _resize_all(market, basket, False)
    least = 0.0
    while True:
        best = 0
        for index in range(len(baskets)):
            best = index if baskets[index].priority > baskets[best].priority else best
        if baskets[best].priority <= least:
            break
        if _restart(market, baskets[best]):
            _settle(market, baskets[best], budget)
        budget, least, baskets[best].priority = budget - baskets[best].value, money_price, 0.0
    for index in range(len(lines)):
        line = lines[index]
        if line.size > 0:
            line.options = line.wanted
            for place in range(line.listed):
                option = market.curves[index, place]
                if option.size < line.size:
                    option.size, option.cost, option.money = line.size, line.cost, line.money
                    option.space, option.unit_cost = (
                        space_for(line.size, line.compartment),
                        line.money / line.size,
                    )


@in_place
def share_out(market: Market, budget: float) -> tuple[float, float]:
    """Set each line's `order` and `top_up`. The curves may be changed.

    Returns the cost against no orders, and the budget's shadow price.
    """
    lines, baskets, least, first_shadow = market.lines, market.baskets, 0.0, 0.0
    for index in range(len(baskets)):
        baskets[index].first, baskets[index].fell_short = NONE, False
    for index in range(len(lines) - 1, -1, -1):
        line = lines[index]
        line.wanted, line.order, line.top_up = line.options, 0.0, 0.0
        line.wish = market.curves[index, line.options - 1].size
        if line.basket != NONE:
            line.next, baskets[line.basket].first = baskets[line.basket].first, index
    for attempt in (ALL_FREE, LEFT_OUT, SERVED_FIRST):
        if attempt == SERVED_FIRST:
            _serve_first(market, budget * (1 + SUM_ERROR), first_shadow)
        cost, shadow = allocate_mixed(lines, market.curves, market.loads, market.holds, budget)
        is_scarce, fell_short = budget < np.inf, False
        for index in range(len(lines)):
            lines[index].size = lines[index].granted
            lines[index].start = lines[index].granted if attempt == ALL_FREE else lines[index].start
        if len(baskets):
            cost = _settle_all(market, budget)
        if cost < least or not len(baskets):
            least = cost
            for index in range(len(lines)):
                line = lines[index]
                line.order, line.top_up = line.size, max(line.size - line.wish, 0.0)
        if attempt == ALL_FREE:
            first_shadow = shadow
            for index in range(len(lines)):
                line = lines[index]
                is_scarce |= market.loads[line.load].most < np.inf
                if line.basket != NONE and baskets[line.basket].fell_short:
                    line.options, fell_short = 1, True
            if not (is_scarce and fell_short):
                break
    return least, first_shadow
