"""A label-setting heuristic that plans one product while the others keep their orders. Compiled.

A label is a way to reach a period, with the stock by age that it leads to in the simulator. Each offer
extends the labels by some order sizes. Of the labels whose stock runs out in the same period, two are kept:
the best if what then lacks can be bought at the lowest cost, and the best if it cannot be bought.
"""

from typing import NamedTuple

import numpy as np

from domain.arrays import Floats, Ints, Record, Records
from domain.compiled import in_place, kernel
from domain.inventory.ordering.sizes import allowed_at_least, allowed_at_most
from domain.inventory.planners.exact.all_terms.shared_costs import (
    Offer,
    Shared,
    book,
    is_joined,
    order_cost,
    units_that_are_paid_for,
    units_that_fit,
    units_worth,
)
from domain.inventory.simulation.state import Item
from domain.inventory.simulation.steps import Flows, room_on_arrival, step, step_by_age

# Stock is projected this many periods ahead at most.
LONGEST_COVER = 200
# The sizes that are tried to get past one period's lack.
MOST_TRIES = 10
# The charge on a unit short rises by this factor until `fill_rate` is met, so many times at most.
URGENCY_STEP, URGENCY_STEPS = 12.0, 5
DUST = 1e-10


class Product(Item):
    first_offer: int  # its offers are `first_offer` to `stop_offer` - 1, by arrival
    stop_offer: int
    on_hand: float
    backlog: float
    last_due: int
    waste_cost: float
    lowest_cost: float
    allowed_shortage: float  # units short that `fill_rate` allows
    penalty: float  # for a unit by which a target is missed


class Period(Record):
    """Of one product."""

    holding: float
    shortage: float
    lasting_shortage: float  # for a unit that is never made up
    counted: bool  # towards `fill_rate`
    floor: float


class Products(NamedTuple):
    """By product, or product × period."""

    terms: Records
    periods: Records
    demand: Floats
    incoming: Floats
    lots: Floats


class Label(Record):
    on_hand: float
    backlog: float
    delivered: float  # by new orders, in this period
    money: float
    short: float
    lacking: float


class Choice(Record):
    """The best extension for one place among the next labels."""

    score: float
    parent: int
    quantity: float
    cost: float


class Work(NamedTuple):
    labels: Records  # (now, next) × place
    lots: Floats  # (now, next) × place × last period
    projected: Floats
    best: Records  # by place
    history: Records  # offer × place
    orders: Floats  # by offer: the best plan so far


class Task(NamedTuple):
    """One product's data."""

    terms: Product
    periods: Records
    demand: Floats
    incoming: Floats
    urgency: float  # the charge on a unit short that counts towards `fill_rate`


@in_place
def _advance(task: Task, lots: Floats, period: int, on_hand: float, backlog: float, new: float) -> Flows:
    delivered, demand = task.incoming[period] + new, task.demand[period]
    if task.terms.perishes:
        return step_by_age(task.terms, lots, period, on_hand, backlog, delivered, demand)
    return step(task.terms, on_hand, backlog, delivered, demand)


@in_place
def _copy(task: Task, source: Floats, target: Floats, period: int) -> None:
    for last in range(period, len(source) if task.terms.perishes else 0):
        target[last] = source[last]


@in_place
def _extend(
    task: Task, shared: Shared, work: Work, offer: Offer, parent: int, quantity: float
) -> tuple[int, float]:
    """Offer the label with this order to its places. Returns when its stock first lacks, and how much."""
    label, terms, first = work.labels[0, parent], task.terms, offer.arrival
    cost, stop = order_cost(shared, offer, quantity), min(len(task.demand), first + LONGEST_COVER)
    value = label.money - cost - task.urgency * label.short - terms.penalty * label.lacking
    on_hand, backlog, new = label.on_hand, label.backlog, label.delivered + quantity
    _copy(task, work.lots[0, parent], work.projected, first)
    end, lack, loss = stop, 0.0, 0.0
    for period in range(first, stop):
        flows, rates = _advance(task, work.projected, period, on_hand, backlog, new), task.periods[period]
        on_hand, backlog, new = flows.on_hand, flows.backlog, 0.0
        value -= rates.holding * on_hand + terms.waste_cost * flows.expired
        below = max(rates.floor - on_hand, 0.0)
        if flows.unmet + below > DUST * (task.demand[period] + rates.floor):
            end, lack = period, flows.unmet + below
            loss = (
                rates.lasting_shortage + task.urgency * rates.counted
            ) * flows.unmet + terms.penalty * below
            break
    if end == stop < len(task.demand):
        value += terms.lowest_cost * on_hand
    for side in range(2):
        best, score = (
            work.best[2 * (end - first) + side],
            value - (loss if side else terms.lowest_cost * lack),
        )
        # In a tie the later order wins.
        if score > best.score or (score == best.score and quantity > best.quantity):
            best.score, best.parent, best.quantity, best.cost = score, parent, quantity, cost
    return end, lack


@in_place
def _extend_by_covers(
    task: Task, shared: Shared, work: Work, offer: Offer, parent: int, end: int, lack: float, most: float
) -> None:
    """By the sizes that last one period more each. `end` and `lack` are those of no order."""
    life = task.terms.shelf_life or LONGEST_COVER
    quantity, tries, more = 0.0, 0, lack
    while lack > 0 and end < offer.arrival + life and tries < MOST_TRIES:
        size = allowed_at_least(quantity + more, offer.pack, offer.smallest)
        size = max(size, quantity + offer.pack)
        smaller = allowed_at_most(min(quantity + more, most), offer.pack, offer.smallest)
        if quantity < smaller < size:
            _extend(task, shared, work, offer, parent, smaller)
        if size > most:
            return
        later, left = _extend(task, shared, work, offer, parent, size)
        tries, more = tries + 1 if later == end else 0, left
        if tries and left > lack * (1 - DUST):
            # Only where the newest sell first can more still help.
            if task.terms.oldest_first == 1:
                return
            more *= 2.0 ** max(tries - 2, 0)
        elif tries > 1:
            more *= (size - quantity) / (lack - left)
        quantity, end, lack = size, later, left


@in_place
def _extend_by_all(task: Task, shared: Shared, work: Work, offer: Offer, parent: int, until: int) -> None:
    """A label whose stock lasts to `until` can wait for an offer that is as good."""
    end, lack = _extend(task, shared, work, offer, parent, 0.0)
    label, tiers = work.labels[0, parent], shared.tiers[offer.row]
    room = room_on_arrival(
        task.terms, label.on_hand, label.backlog, task.incoming, task.demand,
        offer.arrival, offer.arrival, task.terms.last_due,
    )  # fmt: skip
    most = min(offer.largest, room - label.delivered)
    left = min(units_that_fit(shared, offer, False), units_that_are_paid_for(shared, offer))
    most = min(most, left) if shared.binding[0] else most
    if end < until:
        _extend_by_covers(task, shared, work, offer, parent, end, lack, most)
    basket = shared.baskets[offer.vendor, offer.placed]
    for kind in range(5 + len(tiers) * (end < until)):
        if kind == 0:
            size = most if offer.is_limited or most < offer.largest else 0.0
        elif kind == 1:
            size = left if left < most else 0.0
        elif kind == 2:
            size = units_that_fit(shared, offer, True) if offer.fleet >= 0 and end < until else 0.0
        elif kind < 5:
            missing = (basket.least if kind == 3 else basket.free_from) - basket.value
            is_due = 0 < missing < np.inf and (basket.lines > 0 or end < until)
            size = units_worth(shared, offer, missing) if is_due else 0.0
        else:
            size = tiers[kind - 5].quantity
        if 0 < size < np.inf:
            if kind < 3:
                size = allowed_at_most(size, offer.pack, offer.smallest)
            else:
                size = allowed_at_least(size, offer.pack, offer.smallest)
            if 0 < size <= most * (1 + DUST):
                _extend(task, shared, work, offer, parent, size)


@in_place
def _next_as_good(shared: Shared, offers: Records, index: int) -> int:
    """When the row's next offer arrives that costs no more."""
    offer, joined = offers[index], is_joined(shared, offers[index])
    for later in range(index + 1, len(offers)):
        other = offers[later]
        as_good = other.unit_cost <= offer.unit_cost and other.order_cost <= offer.order_cost
        if other.row == offer.row and other.is_open and as_good and (not joined or is_joined(shared, other)):
            return other.arrival + other.is_limited
    return len(shared.money)


@in_place
def _keep_best(task: Task, work: Work, index: int, period: int, places: int) -> int:
    """The chosen extensions become the labels. Returns how many there are."""
    count = 0
    for place in range(places):
        best, twin = work.best[place], work.best[place - place % 2]
        if best.score > -np.inf and not (
            place % 2 and best.parent == twin.parent and best.quantity == twin.quantity
        ):
            work.history[index, count] = best
            work.labels[1, count] = work.labels[0, best.parent]
            work.labels[1, count].money -= best.cost
            work.labels[1, count].delivered += best.quantity
            _copy(task, work.lots[0, best.parent], work.lots[1, count], period)
            count += 1
    for place in range(count):
        work.labels[0, place] = work.labels[1, place]
        _copy(task, work.lots[1, place], work.lots[0, place], period)
    return count


@in_place
def _search(
    task: Task, shared: Shared, work: Work, offers: Records, lots: Floats, as_it_stands: bool, to_beat: float
) -> tuple[float, bool]:
    """A plan whose value beats `to_beat` goes to `work.orders`. Returns the higher of the two values, and
    whether the plan meets `fill_rate`."""
    terms, periods, count, index = task.terms, len(task.demand), 1, 0
    label = work.labels[0, 0]
    label.on_hand, label.backlog = terms.on_hand, terms.backlog
    label.delivered = label.money = label.short = label.lacking = 0.0
    _copy(task, lots, work.lots[0, 0], 0)
    for period in range(periods):
        while index < len(offers) and offers[index].arrival == period:
            offer = offers[index]
            if as_it_stands:
                label.money -= order_cost(shared, offer, offer.quantity)
                label.delivered += offer.quantity
            elif offer.is_open:
                places, until = (
                    2 * (min(periods - period, LONGEST_COVER) + 1),
                    _next_as_good(shared, offers, index),
                )
                for place in range(places):
                    work.best[place].score, work.best[place].quantity = -np.inf, np.inf
                for parent in range(count):
                    _extend_by_all(task, shared, work, offer, parent, until)
                count = _keep_best(task, work, index, period, places)
            index += 1
        rates = task.periods[period]
        for place in range(count):
            label = work.labels[0, place]
            flows = _advance(task, work.lots[0, place], period, label.on_hand, label.backlog, label.delivered)
            label.on_hand, label.backlog, label.delivered = flows.on_hand, flows.backlog, 0.0
            label.money -= rates.holding * flows.on_hand + rates.shortage * flows.unmet
            label.money -= terms.waste_cost * flows.expired
            label.short += rates.counted * min(flows.unmet, task.demand[period])
            label.lacking += max(rates.floor * (1 - DUST) - flows.on_hand, 0.0)
    winner, is_met = -1, False
    for place in range(count):
        label = work.labels[0, place]
        excess = max(label.short - terms.allowed_shortage, 0.0)
        value, is_met = label.money - terms.penalty * (excess + label.lacking), is_met or excess == 0
        if value > to_beat + DUST * abs(value) and value > -np.inf:
            winner, to_beat = place, value
    for index in range(len(offers) - 1, -1 if winner >= 0 and not as_it_stands else len(offers), -1):
        work.orders[index] = 0.0
        if offers[index].is_open:
            work.orders[index], winner = (
                work.history[index, winner].quantity,
                work.history[index, winner].parent,
            )
    return to_beat, is_met


@kernel
def plan_again(products: Products, offers: Records, shared: Shared, work: Work, which: Ints) -> int:
    """Give each of these products in turn a better plan, if one is found. Returns how many changed."""
    changed = 0
    for product in which:
        terms, value, urgency, is_closed = products.terms[product], -np.inf, 0.0, False
        own = offers[terms.first_offer : terms.stop_offer]
        for index in range(len(own)):
            book(shared, own[index], -1)
            work.orders[index] = own[index].quantity
            is_closed |= own[index].quantity > 0 and not own[index].is_open
        for attempt in range(0 if is_closed else -1, URGENCY_STEPS + 1):
            task = Task(
                terms,
                products.periods[product],
                products.demand[product],
                products.incoming[product],
                urgency,
            )
            value, is_met = _search(task, shared, work, own, products.lots[product], attempt < 0, value)
            if attempt >= 0:
                if is_met and (attempt > 0 or terms.allowed_shortage == np.inf):
                    break
                urgency = terms.penalty * URGENCY_STEP ** (attempt + 1 - URGENCY_STEPS)
        differs = False
        for index in range(len(own)):
            # The labels do not know that two of the product's own orders can share a limit.
            fits = order_cost(shared, own[index], work.orders[index]) < np.inf
            left = min(units_that_fit(shared, own[index], False), units_that_are_paid_for(shared, own[index]))
            size = (
                work.orders[index]
                if fits
                else allowed_at_most(min(left, work.orders[index]), own[index].pack, own[index].smallest)
            )
            size = size if order_cost(shared, own[index], size) < np.inf else 0.0
            differs |= size != own[index].quantity
            own[index].quantity = size
            book(shared, own[index], 1)
        changed += differs
    return changed


def work_for(periods: int, most_offers: int) -> Work:
    places = 2 * (min(periods, LONGEST_COVER) + 1)
    return Work(
        Label.zeros((2, places)),
        np.zeros((2, places, periods + 1)),
        np.zeros(periods + 1),
        Choice.zeros(places),
        Choice.zeros((most_offers, places)),
        np.zeros(most_offers),
    )
