"""The allocator: shares one period's vehicles and money among order lines. Compiled.

It is a multiple-choice knapsack problem with a fixed charge for each trip. Each line brings a curve of
options, and gets one of them:

    minimise Σ cost of the option + Σ trip cost × trips,  within the vehicles' space and the budget.

Lagrange multipliers on space and money are found by bisection, and what they leave over is filled greedily.
`curves` is line × option, from no order upward. The lines of one load lie together.
"""

import math
from enum import Enum

import numpy as np

from domain.arrays import Record, Records
from domain.compiled import in_place
from domain.inventory.ordering.prices import affordable, purchase_cost
from domain.inventory.ordering.sizes import TOLERANCE, down_to_multiple
from domain.inventory.ordering.vehicles import space_for, trips_for, units_in

BISECTIONS = 12
# The multiplier is sought between this share of the highest saving for each unit, and a little above all of
# it.
LOWEST_MULTIPLIER, HIGHEST_MULTIPLIER = 1e-7, 1.001
MOST_TOP_UPS = 10
# Sums may pass a limit by this share.
SUM_ERROR = 1e-9


class Option(Record):
    """One size that a line may have."""

    size: float
    cost: float  # against ordering nothing, so a saving is negative
    space: float
    money: float
    unit_cost: float


class Line(Option):
    """One product's order. The fields of `Option` hold the size that is being tried."""

    load: int
    options: int  # up to the best one
    pack: float
    compartment: float
    bulk: float  # the space of a unit, or of a compartment
    granted: float  # the answer
    considered: int  # how many of the options may be chosen
    space_price: float
    money_price: float


class Load(Record):
    """What one fleet brings in one period."""

    first: int  # its lines are `first` to `stop` - 1
    stop: int
    on_vehicles: bool
    trip_cost: float
    per_vehicle: float
    free: float  # space on vehicles that come anyway
    most: float  # space in all
    space_price: float  # what space is expected to be worth, before its trips are chosen
    shadow_price: float  # the answer: what more space would save if the vehicles run out
    spare: float  # space left to top up


class Resource(Enum):
    SPACE = 0
    MONEY = 1


@in_place
def _take(line: Line, option: Option) -> None:
    line.size, line.cost, line.space, line.money = option.size, option.cost, option.space, option.money
    line.unit_cost = option.unit_cost


@in_place
def _choose(lines: Records, curves: Records) -> None:
    """Each line's cheapest option when it pays its prices for space and money."""
    for index in range(len(lines)):
        line, best, least = lines[index], 0, np.inf
        for place in range(line.considered):
            option = curves[index, place]
            cost = option.cost + line.space_price * option.space + line.money_price * option.money
            if cost < least:
                best, least = place, cost
        _take(line, curves[index, best])


@in_place
def _totals(lines: Records) -> tuple[float, float, float]:
    """The cost, space and money of the sizes being tried."""
    cost = space = money = 0.0
    for index in range(len(lines)):
        cost, space, money = cost + lines[index].cost, space + lines[index].space, money + lines[index].money
    return cost, space, money


@in_place
def _use_at(price: float, resource: Resource, lines: Records, curves: Records) -> float:
    """Choose at this price of the resource, and return how much of it is then used."""
    for index in range(len(lines)):
        if resource == Resource.SPACE:
            lines[index].space_price = price
        else:
            lines[index].money_price = price
    _choose(lines, curves)
    _, space, money = _totals(lines)
    return space if resource == Resource.SPACE else money


@in_place
def _ration(resource: Resource, limit: float, lines: Records, curves: Records) -> float:
    """Find the lowest price of the resource at which the lines keep within `limit`, and choose at it."""
    limit *= 1 + SUM_ERROR
    if _use_at(0.0, resource, lines, curves) <= limit:
        return 0.0
    high = 0.0
    for index in range(len(lines)):
        for place in range(1, lines[index].considered):
            # The first option is no order, unless the line has been promised some size.
            option, first = curves[index, place], curves[index, 0]
            used = option.space - first.space if resource == Resource.SPACE else option.money - first.money
            # Past a price break, more units can take less money than that size does.
            freed = lines[index].money_price * max(first.money - option.money, 0.0)
            if used > 0:
                high = max(high, HIGHEST_MULTIPLIER * (first.cost - option.cost + freed) / used)
    low = high * LOWEST_MULTIPLIER
    for _ in range(BISECTIONS):
        middle = math.sqrt(low) * math.sqrt(high)
        low, high = (low, middle) if _use_at(middle, resource, lines, curves) <= limit else (middle, high)
    _use_at(high, resource, lines, curves)
    return high


@in_place
def _top_up(lines: Records, curves: Records, loads: Records, money: float, money_price: float) -> None:
    """Use up each load's `spare` space and this `money`, the largest saving first.

    A size may lie between two options. The last round gives every line whatever saves anything.
    """
    for attempt in range(MOST_TOP_UPS + 1):
        winner, most, best_size, best_cost, best_paid = -1, 0.0, 0.0, 0.0, 0.0
        for index in range(len(lines)):
            line = lines[index]
            room = line.space + loads[line.load].spare
            carried = units_in(room / line.bulk, line.compartment) if line.bulk > 0 else np.inf
            for place in range(1, line.options):
                option, smaller = curves[index, place], curves[index, place - 1]
                size, cost = option.size, option.cost
                fits = down_to_multiple(
                    min(carried, affordable(line.money + money, option.unit_cost)), line.pack
                )
                if size > fits:
                    if fits <= smaller.size and option.unit_cost == curves[index, line.options - 1].unit_cost:
                        break
                    # Between two options on either side of a price break, the cost is not linear.
                    if place == 1 or fits <= smaller.size or option.unit_cost != smaller.unit_cost:
                        continue
                    cost -= (cost - smaller.cost) * (size - fits) / (size - smaller.size)
                    size = fits
                paid = purchase_cost(size, option.unit_cost)
                saving = line.cost - cost - money_price * (paid - line.money)
                if saving > most and size > line.size * (1 + TOLERANCE):
                    winner, most, best_size, best_cost, best_paid = index, saving, size, cost, paid
            if winner >= 0 and (attempt == MOST_TOP_UPS or index == len(lines) - 1):
                line = lines[winner]
                space = space_for(best_size, line.compartment) * line.bulk
                loads[line.load].spare -= space - line.space
                money -= best_paid - line.money
                line.size, line.cost, line.space, line.money = best_size, best_cost, space, best_paid
                if attempt == MOST_TOP_UPS:
                    winner, most = -1, 0.0
        if winner < 0:
            return


@in_place
def _space_on(load: Load, trips: float) -> float:
    return max(min(load.free + trips * load.per_vehicle, load.most), 0.0)


@in_place
def _choose_trips(load: Load, lines: Records, curves: Records, loads: Records) -> None:
    """Choose the load's number of trips and what they bring. `lines` and `curves` are its own."""
    money_price, most = lines[0].money_price, _space_on(load, np.inf)
    # Trips pay as long as a vehicle's load saves its cost, so the best number is next to this one.
    wanted = _use_at(load.trip_cost / load.per_vehicle, Resource.SPACE, lines, curves)
    likely = trips_for(min(wanted, most), load.free, load.per_vehicle)
    best, least = np.inf, np.inf
    # Four numbers are tried, and then the best again. Free trips need only that last round.
    for attempt in range(0 if load.trip_cost > 0 else 4, 5):
        trips = (0.0, likely - 1, likely, likely + 1, best)[attempt]
        limit = _space_on(load, trips)
        if 0 < attempt < 4 and (trips <= 0 or limit <= _space_on(load, trips - 1)):
            continue
        price = _ration(Resource.SPACE, limit, lines, curves)
        if price > 0:
            load.spare = max(limit - _totals(lines)[1], 0.0)
            _top_up(lines, curves, loads, np.inf, money_price)
        cost, space, money = _totals(lines)
        cost += load.trip_cost * trips_for(space, load.free, load.per_vehicle)
        if cost + money_price * money < least:
            best, least = trips, cost + money_price * money
        load.shadow_price = price if limit >= most else 0.0


@in_place
def _keep_to_budget(lines: Records, curves: Records, budget: float) -> float:
    """Ration money again with no line growing, so that the trips that were chosen still suffice."""
    for index in range(len(lines)):
        while curves[index, lines[index].considered - 1].size > lines[index].size:
            lines[index].considered -= 1
    price = _ration(Resource.MONEY, budget, lines, curves)
    for index in range(len(lines)):
        lines[index].considered = lines[index].options
    return price


@in_place
def _drop_losses(lines: Records, loads: Records) -> float:
    """Empty each load that costs more than it saves. Returns the cost of the rest, trips included."""
    total = 0.0
    for index in range(len(loads)):
        load = loads[index]
        cost, space, _ = _totals(lines[load.first : load.stop])
        cost += load.trip_cost * trips_for(space, load.free, load.per_vehicle)
        total += min(cost, 0.0)
        for place in range(load.first, load.stop if cost > 0 else load.first):
            lines[place].size = 0.0
    return total


@in_place
def allocate(lines: Records, curves: Records, loads: Records, budget: float) -> tuple[float, float]:
    """Set each line's `granted` and each load's `shadow_price`.

    Returns the cost against no orders at all, trips included, and the budget's shadow price.
    """
    for index in range(len(lines)):
        line = lines[index]
        line.considered, line.space_price = line.options, loads[line.load].space_price
    shadow = money_price = _ration(Resource.MONEY, budget, lines, curves)
    least, on_vehicles = np.inf, False
    # A trip that is not worth it at the budget's shadow price may be if the money is otherwise left over.
    # So a second round chooses the trips as if money were free.
    for _ in range(2):
        for index in range(len(loads)):
            load = loads[index]
            load.shadow_price = 0.0
            if load.on_vehicles:
                _choose_trips(load, lines[load.first : load.stop], curves[load.first : load.stop], loads)
                on_vehicles = True
        if _totals(lines)[2] > budget * (1 + SUM_ERROR):
            money_price = _keep_to_budget(lines, curves, budget)
        if money_price > 0:
            for index in range(len(loads)):
                load = loads[index]
                taken = _totals(lines[load.first : load.stop])[1]
                trips = trips_for(taken, load.free, load.per_vehicle) if load.trip_cost > 0 else np.inf
                load.spare = max(_space_on(load, trips) - taken, 0.0)
            _top_up(lines, curves, loads, max(budget - _totals(lines)[2], 0.0), 0.0)
        total = _drop_losses(lines, loads)
        if total < least:
            least = total
            for index in range(len(lines)):
                lines[index].granted = lines[index].size
        if shadow == 0 or not on_vehicles:
            break
        money_price = 0.0
        _use_at(money_price, Resource.MONEY, lines, curves)
    return least, max(shadow, money_price)
