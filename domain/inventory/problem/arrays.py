"""A planning problem's terms as arrays: the form that the ledger and every method read."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from datetime import date, timedelta
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from domain.arrays import Flags, Floats, Ints
from domain.demand.periods import MEAN_DAYS, Timeline
from domain.inventory.terms import Vehicle

# A period later than any that is planned.
NEVER = 10**9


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

    @property
    def compartment(self) -> float:
        """The units in a compartment; 0 for mixed loads."""
        return self.vehicle.compartment_capacity or 0.0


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
    order_allowed: Flags  # × period: the calendar allows an order
    lead_days: Ints
    """The lead time in days where that is not a whole number of periods; else 0."""
    last_period: Ints
    """The period of its `end_date`, or `NEVER`."""
    end_value: Floats
    """What a unit left after `last_period` is worth."""
    capacity: Floats
    shelf_life: Ints
    """The periods in which a unit can be sold; 0 for one that keeps."""
    oldest_first: Floats
    """The share of demand that takes the oldest stock. The rest takes the newest."""
    min_order: Floats
    max_order: Floats  # × period, less what has been ordered in it already
    pack_size: Floats
    final_stock: Floats
    min_stock: Floats
    fill_rate: Floats
    backorder: Flags
    fleet: Ints
    """An index into `fleets`, or -1 for a product that needs no vehicle."""
    fleets: tuple[Fleet, ...]
    budget: Floats
    """By period of the order, less what open orders have used."""
    stated_terms: Mapping[str, str]
    """The terms that the request states, for a method to refuse those that it does not support."""
    terms_over: "Callable[[int], Problem] | None" = None
    """Given a longer horizon, the terms for at least that long, of these products and perhaps others."""

    @property
    def horizon(self) -> int:
        return self.timeline.length

    @cached_property
    def can_order(self) -> Flags:
        """Product × period: an order is allowed, and arrives within the horizon."""
        return self.order_allowed & (self.arrival < self.horizon)

    @property
    def demand_before_delivery(self) -> Floats:
        """The share of a period that has passed when its deliveries come."""
        return self.lead_days / MEAN_DAYS[self.timeline.frequency] % 1

    def arrival_date(self, row: int, period: int) -> date:
        """The day on which an order of this period is on the shelf."""
        if self.lead_days[row]:
            return self.timeline.date_at(period) + timedelta(int(self.lead_days[row]))
        return self.timeline.date_at(self.arrival[row, period])

    @property
    def closing_value(self) -> Floats:
        """What a unit left at the end of the horizon is worth."""
        return np.where(self.last_period < self.horizon, self.end_value, self.stock_value)

    @property
    def written_down(self) -> Flags:
        """Whether a unit left at the end of the horizon is worth less than it cost."""
        return self.closing_value < self.unit_cost.min(axis=1) * (1 - 1e-9)

    @property
    def has_target(self) -> Flags:
        """Whether it has a `fill_rate` or a `final_stock`."""
        return (self.fill_rate > 0) | (self.final_stock > 0)

    @property
    def reachable(self) -> Flags:
        """Product × period: from the earliest possible arrival on. `fill_rate` covers these periods."""
        earliest = np.where(self.can_order, self.arrival, self.horizon).min(axis=1)
        return np.arange(self.horizon) >= earliest[:, None]

    @property
    def last_due(self) -> Ints:
        """The period of each product's last open order; 0 if it has none."""
        return (np.arange(self.horizon) * (self.incoming > 0)).max(axis=1)

    @property
    def coupled(self) -> bool:
        """Whether products compete for vehicles or money, so that they cannot be planned one by one."""
        return bool((self.fleet >= 0).any() or np.isfinite(self.budget).any())

    def rows_of(self, products: Sequence[str]) -> Ints:
        row_of = {product: row for row, product in enumerate(self.products)}
        return np.array([row_of[product] for product in products], dtype=np.int64)

    def among(self, products: Collection[str | None]) -> Flags:
        return np.array([product in products for product in self.products], dtype=bool)

    def by_fleet(self, value: Callable[[Fleet], ArrayLike], otherwise: ArrayLike) -> Floats:
        """By product, the `value` of its fleet, or `otherwise` if it needs no vehicle."""
        return np.array([*map(value, self.fleets), otherwise], dtype=float)[self.fleet]

    @property
    def trip_cost(self) -> Floats:
        return self.by_fleet(lambda fleet: fleet.vehicle.cost, 0)

    @property
    def compartment(self) -> Floats:
        """The units in a compartment of the product's vehicle; 0 if it has none."""
        return self.by_fleet(lambda fleet: fleet.compartment, 0)

    def take(self, rows: Ints) -> "Problem":
        """These products, with the whole budget and every fleet."""
        arrays = {
            each.name: getattr(self, each.name)[rows]
            for each in fields(self)
            if each.name != "budget" and isinstance(getattr(self, each.name), np.ndarray)
        }
        products = tuple(self.products[row] for row in rows)
        return replace(self, products=products, suppliers=tuple(self.suppliers[r] for r in rows), **arrays)
