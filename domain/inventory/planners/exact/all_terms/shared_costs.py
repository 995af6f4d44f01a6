"""What one order costs, given what the other products take of the money, vehicles and suppliers. Compiled."""

from typing import NamedTuple

import numpy as np

from domain.arrays import Floats, Record, Records
from domain.compiled import in_place
from domain.inventory.ordering.prices import affordable, purchase_cost, unit_cost_of
from domain.inventory.ordering.sizes import RELATIVE_ERROR, TOLERANCE
from domain.inventory.ordering.vehicles import MEASURES, SPACE, WEIGHT, space_for, trips_for, units_in
from domain.inventory.ordering.vendors import reaches


class Offer(Record):
    """A chance to order: one row in one period."""

    row: int
    placed: int
    arrival: int
    is_open: bool
    largest: float
    is_limited: bool  # `largest` is a limit, and not just more than is of use
    pack: float
    smallest: float
    unit_cost: float
    order_cost: float
    fleet: int
    vendor: int
    compartment: float
    space: float  # these three are the `unit_loads`
    weight: float
    volume: float
    quantity: float  # the order as it stands


class Resource(Record):
    """One period's money, or one measure of a fleet in one period."""

    used: float
    limit: float
    price: float  # of a unit, when `used` is at the limit
    slope: float  # how the price rises with `used`; 0 for no price
    free: float
    per_vehicle: float
    trip_cost: float


class Basket(Record):
    """One period's order from one vendor."""

    value: float
    lines: int
    least: float
    fee: float
    free_from: float
    pressure: float  # the charge for each unit of money by which a threshold is missed


class Shared(NamedTuple):
    """The last fleet and the last vendor are for rows that have none."""

    money: Records  # by period of the order
    loads: Records  # fleet × period of arrival × measure
    baskets: Records  # vendor × period of the order
    tiers: Records  # row × price break
    # One number: at 0 a part-filled vehicle costs its share and fees are left out. At 1 all is charged.
    wholeness: Floats
    binding: Floats  # one number: 1 if the limits must be kept


@in_place
def _load(offer: Offer, quantity: float, measure: int) -> float:
    if measure == SPACE:
        return offer.space * space_for(quantity, offer.compartment)
    return quantity * (offer.weight if measure == WEIGHT else offer.volume)


@in_place
def _invoice(shared: Shared, offer: Offer, quantity: float) -> float:
    return purchase_cost(quantity, unit_cost_of(quantity, offer.unit_cost, shared.tiers[offer.row]))


@in_place
def book(shared: Shared, offer: Offer, sign: int) -> None:
    """Count the offer's order in, or with a `sign` of −1 take it out."""
    if offer.quantity > 0:
        paid, basket = (
            sign * _invoice(shared, offer, offer.quantity),
            shared.baskets[offer.vendor, offer.placed],
        )
        shared.money[offer.placed].used += paid
        basket.lines += sign
        basket.value = basket.value + paid if basket.lines else 0.0
        for measure in range(MEASURES):
            shared.loads[offer.fleet, offer.arrival, measure].used += sign * _load(
                offer, offer.quantity, measure
            )


@in_place
def _scarcity(resource: Resource, more: float, binding: float) -> float:
    """The augmented Lagrangian's charge for using this much more."""
    if binding and more > 0 and resource.used + more > resource.limit * (1 + 100 * RELATIVE_ERROR):
        return np.inf
    if resource.slope == 0:
        return 0.0
    price = resource.price + resource.slope * (resource.used - resource.limit)
    return (max(price + resource.slope * more, 0.0) ** 2 - max(price, 0.0) ** 2) / (2 * resource.slope)


@in_place
def _trips(shared: Shared, offer: Offer, quantity: float) -> float:
    trips = filled = 0.0
    for measure in range(MEASURES):
        load = shared.loads[offer.fleet, offer.arrival, measure]
        used = load.used + _load(offer, quantity, measure)
        trips = max(trips, trips_for(used, load.free, load.per_vehicle))
        filled = max(filled, (used - load.free) / load.per_vehicle)
    return trips - 1 + max(filled - trips + 1, 0.0) ** (1 - shared.wholeness[0]) if trips else 0.0


@in_place
def _charges(basket: Basket, value: float) -> float:
    fee = (
        0.0
        if reaches(value, basket.free_from)
        else min(basket.fee, basket.pressure * (basket.free_from - value))
    )
    return fee + (0.0 if reaches(value, basket.least) else basket.pressure * (basket.least - value))


@in_place
def order_cost(shared: Shared, offer: Offer, quantity: float) -> float:
    """All that this order adds to the costs; infinity if it passes a limit."""
    if quantity == 0:
        return 0.0
    paid, binding = _invoice(shared, offer, quantity), shared.binding[0]
    cost = paid + offer.order_cost + _scarcity(shared.money[offer.placed], paid, binding)
    if offer.fleet >= 0:
        loads = shared.loads[offer.fleet, offer.arrival]
        for measure in range(MEASURES):
            cost += _scarcity(loads[measure], _load(offer, quantity, measure), binding)
        if loads[0].trip_cost > 0:
            cost += loads[0].trip_cost * (_trips(shared, offer, quantity) - _trips(shared, offer, 0.0))
    if offer.vendor >= 0 and shared.wholeness[0] > 0:
        basket = shared.baskets[offer.vendor, offer.placed]
        cost += _charges(basket, basket.value + paid) - (
            _charges(basket, basket.value) if basket.lines else 0.0
        )
    return cost


@in_place
def units_that_fit(shared: Shared, offer: Offer, on_trips_in_use: bool) -> float:
    """The most that the vehicles can still bring: all those allowed, or those that come anyway."""
    most, loads, trips = np.inf, shared.loads[offer.fleet, offer.arrival], 0.0
    for measure in range(MEASURES):
        trips = max(trips, trips_for(loads[measure].used, loads[measure].free, loads[measure].per_vehicle))
    for measure in range(MEASURES):
        load, size = loads[measure], _load(offer, 1.0, measure)
        limit = min(load.limit, load.free + trips * load.per_vehicle) if on_trips_in_use else load.limit
        if size > 0:
            spare = max(limit - load.used, 0.0)
            most = min(most, units_in(spare, offer.compartment) if measure == SPACE else spare / size)
    return most


@in_place
def units_that_are_paid_for(shared: Shared, offer: Offer) -> float:
    """The largest order that the money left buys."""
    money, tiers = shared.money[offer.placed], shared.tiers[offer.row]
    left = max(money.limit - money.used, 0.0)
    most = affordable(left, offer.unit_cost)
    for tier in range(len(tiers)):
        units = affordable(left, tiers[tier].unit_cost)
        if units >= tiers[tier].quantity:
            most = max(most, units)
    return most


@in_place
def units_worth(shared: Shared, offer: Offer, value: float) -> float:
    """An order that is worth just this much at the price that it reaches, allowed sizes aside."""
    units = affordable(value, offer.unit_cost)
    for _ in range(shared.tiers.shape[1]):
        units = affordable(value, unit_cost_of(units, offer.unit_cost, shared.tiers[offer.row]))
    return units


@in_place
def is_joined(shared: Shared, offer: Offer) -> bool:
    """Whether other products order from its vendor then, or use its vehicles."""
    joined = offer.vendor >= 0 and shared.baskets[offer.vendor, offer.placed].lines > 0
    for measure in range(MEASURES):
        load = shared.loads[offer.fleet, offer.arrival, measure]
        joined |= load.trip_cost > 0 and load.used + load.free > TOLERANCE
    return joined
