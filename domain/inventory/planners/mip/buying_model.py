"""The buying terms in the programme: all-units price breaks, and a supplier's minimum and fee."""

from dataclasses import dataclass

import numpy as np

from domain.arrays import Floats, Ints
from domain.inventory.ordering.sizes import allowed_at_least, smallest_orders
from domain.inventory.planners.mip.model import ABSENT, Answer
from domain.inventory.planners.mip.order_model import OrderModel

# With no packs, an order this share below a price break is the largest that misses it.
JUST_BELOW = 1e-6


@dataclass(frozen=True, eq=False)
class Bands:
    """The ranges of order size that have one unit cost each. Arrays are row × period × band.

    A row without price breaks has one band, whose columns are those of the order itself.
    """

    quantity: Ints
    chosen: Ints
    least: Floats
    most: Floats
    unit_cost: Floats

    def within(self, answer: Answer, orders: Floats) -> Floats:
        """The orders, moved into their bands where the solver's tolerance left them outside."""
        band = answer.of(self.chosen).argmax(axis=2)[:, :, None]
        least, most = (np.take_along_axis(each, band, axis=2)[:, :, 0] for each in (self.least, self.most))
        return np.where(orders > 0, orders.clip(least, most), 0)


def add_price_breaks(model: OrderModel, largest: Floats) -> Bands:
    """A band has an upper end too: a large order cannot be paid at a dearer price to reach a minimum."""
    problem, mip, tiers = model.problem, model.mip, model.problem.price_breaks
    pack, smallest = problem.pack_size[:, None], smallest_orders(problem)[:, None]
    reached = allowed_at_least(tiers["quantity"], pack, smallest)
    below = np.where(pack > 0, reached - pack, reached * (1 - JUST_BELOW))
    endless = np.full(pack.shape, np.inf)
    most = np.minimum(np.hstack([below, endless])[:, None], largest[:, :, None])
    least = np.broadcast_to(np.hstack([smallest, reached])[:, None], most.shape)
    unit_cost = np.minimum(np.hstack([endless, tiers["unit_cost"]])[:, None], problem.unit_cost[:, :, None])
    discount, banded = problem.unit_cost[:, :, None] - unit_cost, problem.has_price_breaks
    possible = banded[:, None, None] & (most > 0) & (least <= most * (1 + 1e-12))
    quantity = mip.columns(possible, gain=discount, unit=model.unit[:, None, None])
    chosen = mip.columns(possible, upper=1, whole=True)
    for size, sign in ((least, -1), (most, 1)):
        in_band = mip.rows(possible, upper=0)
        mip.add(in_band, quantity, sign)
        mip.add(in_band, chosen, -sign * size)
    for parts, whole in ((quantity, model.quantity), (chosen, model.placed)):
        add_up = mip.rows(banded[:, None] & (largest > 0), lower=0, upper=0)
        mip.add(add_up[:, :, None], parts)
        mip.add(add_up, whole, -1)
    mip.add(model.budget[:, None], quantity, -discount)
    quantity[~banded, :, 0], chosen[~banded, :, 0] = model.quantity[~banded], model.placed[~banded]
    return Bands(quantity, chosen, least, most, unit_cost)


def add_vendors(model: OrderModel, bands: Bands, others: Floats) -> None:
    """`others` holds the `order_values` of new orders that are outside the programme and stay as they are."""
    problem, mip = model.problem, model.mip
    for index, vendor in enumerate(problem.vendors):
        own, (value, lines) = problem.vendor == index, others[:, index]
        possible = (model.placed[own] != ABSENT).any(axis=0) | (lines > 0)
        fee, least = vendor.fee * (vendor.placed <= 0), np.maximum(vendor.min_value - vendor.placed, 0)
        ordered = mip.columns(possible, gain=-fee, lower=lines > 0, upper=1, whole=True)
        waived = mip.columns(
            possible & (fee > 0) & (vendor.free_from < np.inf), gain=fee, upper=1, whole=True
        )
        for columns in (model.placed[own], waived):
            if_ordered = mip.rows(columns != ABSENT, upper=0)
            mip.add(if_ordered, columns)
            mip.add(if_ordered, ordered, -1)
        enough = mip.rows(possible, lower=-value)
        mip.add(enough[:, None], bands.quantity[own], bands.unit_cost[own])
        mip.add(enough, ordered, -least)
        mip.add(enough, waived, least - vendor.free_from)
