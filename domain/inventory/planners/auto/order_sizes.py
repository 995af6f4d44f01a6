"""The order sizes that one product tries, and the best of them at each inventory position. Compiled."""

import math

import numpy as np

from domain.arrays import Floats, Records
from domain.compiled import in_place
from domain.inventory.ordering.prices import unit_cost_of
from domain.inventory.ordering.sizes import TOLERANCE, allowed_at_least, down_to_multiple
from domain.inventory.ordering.vehicles import space_for
from domain.inventory.planners.auto.records import Product, Stage

# A larger order has to be better by this share, so that less stock wins a tie.
TIE = 1e-9


@in_place
def interpolate(table: Floats, count: int, place: float) -> float:
    """Linear between the table's first `count` points, and along its first or last piece outside them."""
    index = int(min(max(place, 0.0), count - 2.0))
    return table[index] + (place - index) * (table[index + 1] - table[index])


@in_place
def least(values: Floats) -> float:
    """As `values.min()`, which is slow to compile."""
    found = np.inf
    for index in range(len(values)):
        found = min(found, values[index])
    return found


@in_place
def discount(stage: Stage, tiers: Records, size: float) -> float:
    """What price breaks take off an order of this size."""
    return size * (stage.unit_cost - unit_cost_of(size, stage.unit_cost, tiers))


@in_place
def list_sizes(product: Product, tiers: Records, highest: float, step: float, sizes: Floats) -> int:
    """Write 0, then allowed sizes about `step` apart, full compartments, price breaks and the highest.

    Returns how many.
    """
    pack, highest = product.pack, down_to_multiple(highest, product.pack)
    sizes[0], count, size = 0.0, 1, product.smallest
    while size < highest * (1 - TIE) and count < len(sizes) - 1:
        if size > 0:
            sizes[count] = size
            count += 1
        following = size + step
        if down_to_multiple(down_to_multiple(following, product.compartment), pack) > size * (1 + TIE):
            following = down_to_multiple(following, product.compartment)
        following = max(down_to_multiple(following, pack), size + pack)
        for tier in range(len(tiers)):
            if size * (1 + TIE) < tiers[tier].quantity < following:
                following = allowed_at_least(tiers[tier].quantity, pack, 0.0)
        size = following
    if highest > TOLERANCE * step and highest >= product.smallest * (1 - TIE):
        sizes[count] = highest
        count += 1
    return count


@in_place
def best_orders(
    product: Product, stage: Stage, tiers: Records, after: Floats, step: float, room: float, sizes: Floats,
    value: Floats, order: Floats,
) -> None:  # fmt: skip
    """V(x) = min over q of c(q) + W(x + q), where W is `after` and x + q is at most `room` steps.

    V goes into `value`, and the best q into `order`. `sizes` is working space.
    """
    count, fixed, price = len(after), stage.order_cost, stage.compartment_price
    top = min(room, count - 1.0)
    for point in range(count):
        value[point], order[point] = after[point], 0.0
    if (
        product.smallest <= step
        and stage.order_limit >= top * step
        and price == 0
        and stage.priced_extra_cost == 0
        and discount(stage, tiers, top * step) == 0
    ):
        # Any size costs the same, so one pass with the running minimum of W does.
        best, target = interpolate(after, count, top), top
        for point in range(math.ceil(top) - 1, -1, -1):
            if fixed + best < after[point] - TIE * abs(after[point]):
                value[point], order[point] = fixed + best, (target - point) * step
            if after[point] <= best:
                best, target = after[point], float(point)
        return
    for choice in range(1, list_sizes(product, tiers, min(stage.order_limit, top * step), step, sizes)):
        size = sizes[choice]
        cost = fixed + stage.priced_extra_cost * size - discount(stage, tiers, size)
        if price > 0:
            cost += price * (space_for(size, product.compartment) - size / product.compartment)
        shift = int(size / step + TOLERANCE)
        part = size / step - shift
        for point in range(math.floor(top - size / step + TOLERANCE) + 1):
            total = cost + after[point + shift]
            total += part * (after[min(point + shift + 1, count - 1)] - after[point + shift])
            if total < value[point] - TIE * abs(total):
                value[point], order[point] = total, size
