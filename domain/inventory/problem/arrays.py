"""A planning problem's terms as arrays: the form that the ledger and every method read."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from datetime import date, timedelta
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from domain.arrays import Flags, Floats, Ints, Record, Records
from domain.demand.periods import MEAN_DAYS, Timeline
from domain.inventory.terms import PurchaseUnit, Vehicle

# A period later than any that is planned.
NEVER = 10**9
# Stands for a limit that a vehicle does not have, where infinity would spoil the arithmetic.
UNLIMITED = 1e30


class Chance(Record):
    """One outcome of a distribution. Outcomes run from the best to the worst, and the last is repeated."""

    value: float
    cumulative: float


class Tier(Record):
    """A price break. Tiers run from small orders to large ones, and unused ones start at infinity."""

    quantity: float
    unit_cost: float


class Overdue(Record):
    """Open orders that were due some periods before the first."""

    periods: int
    quantity: float


@dataclass(frozen=True, eq=False)
class Fleet:
    """One kind of vehicle and the products that share it. Space is in compartments, or else in units."""

    supplier: str | None
    vehicle: Vehicle
    booked: Floats
    """Measure × period of arrival: what open orders take. Their trips are paid for already."""

    @property
    def space_per_vehicle(self) -> float:
        return self.vehicle.compartments or self.vehicle.capacity or UNLIMITED

    @property
    def limits(self) -> Floats:
        """What one vehicle holds, by measure: space, weight and volume."""
        vehicle = self.vehicle
        return np.array(
            [self.space_per_vehicle, vehicle.max_weight or UNLIMITED, vehicle.max_volume or UNLIMITED]
        )

    @property
    def compartment(self) -> float:
        """The units in a compartment; 0 for mixed loads."""
        return self.vehicle.compartment_capacity or 0.0


@dataclass(frozen=True, eq=False)
class Vendor:
    """A supplier's terms for a period's order as a whole."""

    name: str
    min_value: float
    fee: float
    free_from: float
    """Infinity if the fee is never waived."""
    placed: Floats
    """By period of the order, the value of open orders. They have paid the fee already."""


@dataclass(frozen=True, eq=False)
class Problem:
    """Arrays are by row, or row × period where marked. A missing limit is 0 or infinity.

    A row is a product as bought from one source. A product with several sources has a row for each, one
    after another and the quickest first. That first row holds its stock, its demand and its targets.
    """

    products: tuple[str, ...]
    suppliers: tuple[str | None, ...]
    purchase_units: tuple[PurchaseUnit | None, ...]
    timeline: Timeline
    source_rank: Ints
    """0 for a product's first row, 1 for its second, and so on."""
    price: Floats  # × period
    unit_cost: Floats  # × period of the order
    price_breaks: Records  # × tier, of `Tier`
    holding_cost: Floats  # × period
    shortage_cost: Floats  # × period
    order_cost: Floats  # × period of the order
    stock_value: Floats
    on_hand: Floats
    backlog: Floats
    """Backorders waiting at the start."""
    incoming: Floats  # × period: open orders as they are due, with the overdue ones in the first
    overdue: Records  # × any number, of `Overdue`; listed only for rows with delays
    arrival: Ints  # × period of the order: the period in which it is due, perhaps after the horizon
    delays: Records  # × outcome, of `Chance`: periods
    delivered_shares: Records  # × outcome, of `Chance`: the share of an order that comes
    delivery_allowed: Flags  # × period: a late delivery can come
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
    lasting: Floats  # × period: the most opening stock that is still good after it; the oldest is sold first
    waste_cost: Floats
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
    weight: Floats
    volume: Floats
    vendor: Ints
    """An index into `vendors`, or -1 if the supplier has no terms for an order as a whole."""
    vendors: tuple[Vendor, ...]
    budget: Floats
    """By period of the order, less what open orders have used."""
    stated_terms: Mapping[str, str]
    """The terms that the request states, for a method to refuse those that it does not support."""
    terms_over: "Callable[[int], Problem] | None" = None
    """Given a longer horizon, the terms for at least that long, of these products and perhaps others."""
    luck: int = 0
    """The seed of late and short deliveries."""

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
        return self.closing_value < self.lowest_cost * (1 - 1e-9)

    @property
    def lowest_cost(self) -> Floats:
        """The product's lowest unit cost in any period, at any price break and from any source."""
        tiers = self.price_breaks["unit_cost"].min(axis=1, initial=np.inf)
        return self.over_sources(np.minimum, np.minimum(self.unit_cost.min(axis=1), tiers))

    @property
    def has_price_breaks(self) -> Flags:
        return np.isfinite(self.price_breaks["quantity"]).any(axis=1)

    @property
    def largest_break(self) -> Floats:
        """The quantity from which the last price break holds; 0 if there is none."""
        quantities = self.price_breaks["quantity"]
        return np.where(np.isfinite(quantities), quantities, 0).max(axis=1, initial=0)

    @property
    def stock_row(self) -> Ints:
        """The row that holds the stock of each row's product."""
        return np.arange(len(self.products)) - self.source_rank

    @property
    def product_rows(self) -> Ints:
        """Each product's first row."""
        return np.flatnonzero(self.source_rank == 0)

    @property
    def has_sources(self) -> Flags:
        """Whether the row's product has several."""
        return self.over_sources(np.maximum, self.source_rank) > 0

    def over_sources(self, combine: np.ufunc, values: np.ndarray) -> np.ndarray:
        """In every row of a product, the values of its rows combined."""
        if not self.source_rank.any():
            return values
        return combine.reduceat(values, self.product_rows, axis=0)[np.cumsum(self.source_rank == 0) - 1]

    def pooled(self, values: np.ndarray) -> np.ndarray:
        """The sum over each product's rows in its first row, and 0 in its others."""
        if not self.source_rank.any():
            return values
        total = self.over_sources(np.add, values)
        total[self.source_rank > 0] = 0
        return total

    @property
    def perishes(self) -> Flags:
        """Whether any stock can expire."""
        return (self.shelf_life > 0) | (self.lasting[:, -1] < self.on_hand)

    @property
    def unreliable(self) -> Flags:
        """Whether deliveries can be late or short."""
        return (self.delays["value"][:, -1] > 0) | (self.delivered_shares["value"][:, -1] < 1)

    @property
    def punctual(self) -> "Problem":
        """The same problem if every delivery comes whole and when it is due."""
        if not self.unreliable.any():
            return self
        size = (len(self.products), 1)
        return replace(
            self,
            delays=Chance.array(size, value=0, cumulative=1),
            delivered_shares=Chance.array(size, value=1, cumulative=1),
        )

    @property
    def has_target(self) -> Flags:
        """Whether it has a `fill_rate` or a `final_stock`."""
        return (self.fill_rate > 0) | (self.final_stock > 0)

    @property
    def reachable(self) -> Flags:
        """Product × period: from the earliest possible arrival on. `fill_rate` covers these periods."""
        earliest = np.where(self.can_order, self.arrival, self.horizon).min(axis=1)
        return np.arange(self.horizon) >= self.over_sources(np.minimum, earliest)[:, None]

    @property
    def last_due(self) -> Ints:
        """The period of each product's last open order; 0 if it has none."""
        return self.over_sources(np.maximum, (np.arange(self.horizon) * (self.incoming > 0)).max(axis=1))

    @property
    def coupled(self) -> bool:
        """Whether products share vehicles, money or a supplier's order, so cannot be planned one by one."""
        return bool((self.fleet >= 0).any() or (self.vendor >= 0).any() or np.isfinite(self.budget).any())

    @cached_property
    def row_of(self) -> dict[str, int]:
        """Each product's first row."""
        return {self.products[row]: row for row in self.product_rows.tolist()}

    def rows_of(self, products: Sequence[str]) -> Ints:
        """All the rows of these products, however often each is named."""
        counts = np.bincount(self.stock_row, minlength=len(self.products)).tolist()
        firsts = (self.row_of[product] for product in dict.fromkeys(products))
        return np.array([row + rank for row in firsts for rank in range(counts[row])], dtype=np.int64)

    def whole_products(self, blocks: Iterable[Ints]) -> Iterator[Ints]:
        """Blocks of consecutive rows, with their edges moved so that none parts a product's rows."""
        firsts = np.append(self.stock_row, len(self.products))
        for block in blocks:
            if (first := firsts[block[0]]) < (stop := firsts[block[-1] + 1]):
                yield np.arange(first, stop)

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
        """These rows, with the whole budget and every fleet and vendor. A product's rows stay together."""
        arrays = {
            each.name: getattr(self, each.name)[rows]
            for each in fields(self)
            if each.name != "budget" and isinstance(getattr(self, each.name), np.ndarray)
        }
        picked = np.asarray(rows).tolist()
        for name in ("products", "suppliers", "purchase_units"):
            labels = getattr(self, name)
            arrays[name] = tuple(labels[row] for row in picked)
        return replace(self, **arrays)
