"""What one product may order, and which of those orders is best. Compiled."""

import numpy as np

from domain.arrays import Floats
from domain.inventory.problem import DUST
from domain.inventory.rules.auto.compiling import inner
from domain.inventory.rules.auto.layout import (
    CAPACITY,
    COMPARTMENT,
    COMPARTMENT_PRICE,
    FIXED,
    INCOMING,
    LEAST,
    MEAN,
    MOST,
    PACK,
    PLANNED,
    SURE,
    WAITS,
)

# A larger order has to be better by this share, so that less stock wins a tie.
TIE = 1e-9


@inner
def in_packs(quantity: float, pack: float) -> float:
    return np.floor(quantity / pack + DUST) * pack if pack > 0 else quantity


@inner
def space_of(quantity: float, compartment: float) -> float:
    return np.ceil(quantity / compartment - DUST) if compartment > 0 else quantity


@inner
def read(table: Floats, count: int, place: float) -> float:
    """The table's value between its points, along its first or last piece outside them."""
    index = int(min(max(place, 0.0), count - 2.0))
    return table[index] + (place - index) * (table[index + 1] - table[index])


@inner
def list_sizes(sizes: Floats, highest: float, step: float, terms: Floats) -> int:
    """Write 0, then allowed sizes about `step` apart, full compartments and the highest; count them."""
    pack, least, compartment = terms[PACK], terms[LEAST], terms[COMPARTMENT]
    highest = in_packs(highest, pack)
    sizes[0], count, size = 0.0, 1, least
    while size < highest * (1 - TIE) and count < len(sizes) - 1:
        if size > 0:
            sizes[count] = size
            count += 1
        following = size + step
        if compartment > 0 and in_packs(in_packs(following, compartment), pack) > size * (1 + TIE):
            following = in_packs(following, compartment)
        size = max(in_packs(following, pack), size + pack)
    if highest > DUST * step and highest >= least * (1 - TIE):
        sizes[count] = highest
        count += 1
    return count


@inner
def best_orders(
    after: Floats, count: int, step: float, room: float, period: int, rates: Floats, terms: Floats,
    value: Floats, order: Floats,
) -> None:  # fmt: skip
    """V(x) = min over q of c(q) + W(x + q), where W is `after` and x + q is at most `room` steps."""
    fixed, most, price = rates[FIXED, period], rates[MOST, period], rates[COMPARTMENT_PRICE, period]
    top = min(room, count - 1.0)
    for point in range(count):
        value[point], order[point] = after[point], 0.0
    if terms[LEAST] <= step and most >= top * step and price == 0 and rates[PLANNED, period] == 0:
        best, aim = read(after, count, top), top
        for point in range(int(np.ceil(top)) - 1, -1, -1):
            if fixed + best < after[point] - TIE * abs(after[point]):
                value[point], order[point] = fixed + best, (aim - point) * step
            if after[point] <= best:
                best, aim = after[point], float(point)
        return
    sizes = np.empty(2 * count + 4)
    for choice in range(1, list_sizes(sizes, min(most, top * step), step, terms)):
        size = sizes[choice]
        cost = fixed + rates[PLANNED, period] * size
        if price > 0:
            cost += price * (space_of(size, terms[COMPARTMENT]) - size / terms[COMPARTMENT])
        shift = int(size / step + DUST)
        part = size / step - shift
        for point in range(int(np.floor(top - size / step + DUST)) + 1):
            total = cost + after[point + shift]
            total += part * (after[min(point + shift + 1, count - 1)] - after[point + shift])
            if total < value[point] - TIE * abs(total):
                value[point], order[point] = total, size


@inner
def position_of(net: float, due: Floats, period: int, arrival: int, rates: Floats, waits: float) -> float:
    """Stock and what is due by `arrival`, plus the sales that are sure to be lost before then."""
    position = net + due[arrival]
    for later in range(period, arrival):
        net += due[later] - rates[SURE, later]
        position += due[later]
        if net < 0 and not waits:
            position, net = position - net, 0.0
    return position


@inner
def room_for(net: float, due: Floats, period: int, arrival: int, rates: Floats, terms: Floats) -> float:
    """The most that fits on arrival under mean demand, and leaves room for the open orders due later."""
    capacity = terms[CAPACITY]
    for later in range(period, arrival):
        net += min(due[later], max(capacity - max(net, 0.0), 0.0)) - rates[MEAN, later]
        net = net if terms[WAITS] else max(net, 0.0)
    room = capacity - max(net, 0.0) - due[arrival]
    for later in range(arrival + 1, len(due)):
        net += due[later - 1] - rates[MEAN, later - 1]
        if rates[INCOMING, later] > 0:
            room = min(room, capacity - net - due[later])
    return room
