"""A planning problem's terms as arrays: the form that the ledger and every method read."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace

import numpy as np

from domain.arrays import Flags, Floats, Ints
from domain.demand.periods import Timeline
from domain.inventory.terms import Vehicle

# A quantity this close above a whole number of packs or compartments is floating-point dust.
DUST = 1e-7


@dataclass(frozen=True, eq=False)
class Fleet:
    """One kind of vehicle and the products that share it. Space is in compartments, or else in units."""

    supplier: str | None
    vehicle: Vehicle
    booked: Floats
    """By period of arrival, the space that open orders take. Their trips are paid for already."""

    @property
    def space_per_vehicle(self) -> float:
        return self.vehicle.compartments or self.vehicle.capacity or np.inf

    def space_for(self, deliveries: Floats) -> Floats:
        size = self.vehicle.compartment_capacity
        return deliveries if size is None else np.ceil(deliveries / size - DUST) + 0.0

    def vehicles_for(self, space: Floats) -> Floats:
        return np.ceil(space / self.space_per_vehicle - DUST) + 0.0


@dataclass(frozen=True, eq=False)
class Problem:
    """Arrays are product × period where marked, else by product. A missing limit is 0 or infinity."""

    products: tuple[str, ...]
    suppliers: tuple[str | None, ...]
    timeline: Timeline
    price: Floats  # × period
    unit_cost: Floats  # × period of the order
    holding_cost: Floats  # × period
    shortage_cost: Floats  # × period
    order_cost: Floats  # × period of the order
    stock_value: Floats
    on_hand: Floats
    backlog: Floats
    """Backorders waiting at the start."""
    incoming: Floats  # × period: open orders
    arrival: Ints  # × period of the order: the period in which it arrives, perhaps after the horizon
    can_order: Flags  # × period: the calendar allows an order, and it arrives within the horizon
    capacity: Floats
    min_order: Floats
    max_order: Floats  # × period, less what has been ordered in it already
    pack_size: Floats
    final_stock: Floats
    fill_rate: Floats
    backorder: Flags
    fleet: Ints
    """An index into `fleets`, or -1 for a product that needs no vehicle."""
    fleets: tuple[Fleet, ...]
    budget: Floats
    """By period of the order, less what open orders have used."""
    terms_over: "Callable[[int], Problem] | None" = None
    """Given a longer horizon, the terms of these products and perhaps others. `lengthened` uses it."""

    @property
    def horizon(self) -> int:
        return self.timeline.length

    @property
    def reachable(self) -> Flags:
        """Product × period: from the earliest possible arrival on. `fill_rate` covers these periods."""
        earliest = np.where(self.can_order, self.arrival, self.horizon).min(axis=1)
        return np.arange(self.horizon) >= earliest[:, None]

    @property
    def coupled(self) -> bool:
        """Whether products compete for vehicles or money, so that they cannot be planned one by one."""
        return bool((self.fleet >= 0).any() or np.isfinite(self.budget).any())

    def take(self, rows: Ints) -> "Problem":
        """These products, with the whole budget and every fleet."""
        arrays = {
            each.name: getattr(self, each.name)[rows]
            for each in fields(self)
            if each.name != "budget" and isinstance(getattr(self, each.name), np.ndarray)
        }
        products = tuple(self.products[row] for row in rows)
        return replace(self, products=products, suppliers=tuple(self.suppliers[r] for r in rows), **arrays)
