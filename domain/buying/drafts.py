"""The orders of a plan's first period as drafts, which a buyer edits and then accepts."""

import datetime
import math
from collections.abc import Sequence
from typing import Any

from pydantic import Field

from domain.buying.edit_costs import EditCost, EditCurve
from domain.buying.prices import unit_cost_of
from domain.inventory.assessment.order_lines import Order, VehicleLoad
from domain.inventory.ordering.sizes import TOLERANCE
from domain.inventory.terms import PurchaseUnit, Vehicle
from domain.schema import Frozen

Json = dict[str, Any]
LINE_TERMS = ("pack_size", "min_order", "max_order", "price_breaks", "purchase_unit", "weight", "volume")


class DraftLine(Frozen):
    """One product in a draft order."""

    reference: str
    """The draft's reference."""
    planned: Order
    """The order as the plan has it."""
    quantity: float
    """Units, as the buyer has them now."""
    value: float
    """Money for `quantity`."""
    days_of_cover: float | None
    """The days of expected demand that stock and open orders cover. Null if they never run out."""
    days_of_cover_after: float | None
    """The days until `quantity` is sold too. After an edit it is scaled from the plan's figure."""
    caution: str | None
    """Set if `quantity` outlasts its shelf life, or a year."""
    pack_size: float | None
    """Orders are multiples of this many units."""
    purchase_unit: PurchaseUnit | None
    """What the supplier sells it in."""
    edit_cost: EditCost | None
    """What `quantity` does. Null if it could not be estimated."""
    breaches: list[str]
    """The terms of order size that `quantity` breaks, in words."""


class PlannedLine(Frozen):
    """All that is needed to price another quantity of an order."""

    order: Order
    terms: Json
    """Those of `LINE_TERMS` that it has, and its `unit_cost` on the day."""
    curve: EditCurve | None
    truck: int | None
    """An index into the plan's `TruckLoad`s."""
    days_of_cover: float | None = None
    shelf_days: float | None = None

    def value(self, quantity: float) -> float:
        if not self.terms.get("price_breaks") or quantity == self.order.quantity:
            return round(self.order.cost * quantity / self.order.quantity, 6)
        return round(quantity * (unit_cost_of(self.terms, quantity, self.order.order_date) or 0), 6)

    def edit_cost(self, quantity: float) -> EditCost | None:
        return self.curve.at(quantity / self.order.quantity) if self.curve else None

    def at(self, reference: str, quantity: float) -> DraftLine:
        return DraftLine(
            reference=reference,
            planned=self.order,
            quantity=quantity,
            value=self.value(quantity),
            days_of_cover=self.days_of_cover,
            days_of_cover_after=self._cover_with(quantity),
            caution=self._caution(quantity) if quantity and self.order.arithmetic else None,
            pack_size=self._packs[0] if self._packs else None,
            purchase_unit=self.terms.get("purchase_unit"),
            edit_cost=self.edit_cost(quantity),
            breaches=self._breaches(quantity) if quantity else [],
        )

    def _cover_with(self, quantity: float) -> float | None:
        own = self.order.arithmetic
        if not quantity:
            return self.days_of_cover
        if own is None or own.days_of_cover_before is None or own.days_of_cover_after is None:
            return None
        added = (own.days_of_cover_after - own.days_of_cover_before) * quantity / self.order.quantity
        return round(own.days_of_cover_before + added, 1)

    def _caution(self, quantity: float) -> str | None:
        cover, lead = self._cover_with(quantity), (self.order.arrival_date - self.order.order_date).days
        on_shelf = math.inf if cover is None else cover - lead
        if self.shelf_days and on_shelf > self.shelf_days:
            return "More than sells before it expires"
        return "Lasts over a year" if on_shelf > 365 else None

    @property
    def _packs(self) -> list[float]:
        sizes = (self.terms.get("pack_size"), self.terms.get("purchase_unit", {}).get("size"))
        return sorted({size for size in sizes if size}, reverse=True)

    def _breaches(self, quantity: float) -> list[str]:
        least, most = self.terms.get("min_order", 0), self.terms.get("max_order", math.inf)
        broken = [pack for pack in self._packs if abs(quantity / pack - round(quantity / pack)) > 1e-6]
        return [
            *(f"It comes in packs of {pack:g}." for pack in broken[:1]),
            *[f"The smallest order is {least:g}."] * (quantity < least * (1 - TOLERANCE)),
            *[f"The largest order is {most:g}."] * (quantity > most * (1 + TOLERANCE)),
        ]


class Draft(Frozen):
    """All that a plan orders from one supplier in its first period, with the buyer's edits."""

    reference: str
    """The reference that its open orders get."""
    supplier: str | None
    """Whom it is ordered from; null for the products that name no supplier."""
    accepted: bool = False
    """Whether it has become open orders."""
    arrival_date: datetime.date
    """When its first line is due."""
    lines: int
    """How many lines the plan gave it."""
    edited: int = 0
    """How many of them have another quantity now."""
    value: float
    """Money for its quantities as they are now."""
    planned_value: float
    """Money for the planned quantities."""
    profit_change: float = 0
    """Money: the sum of the lines' `profit_change`, less any further `fee`. Trucks are in `trucks`."""
    min_value: float | None = None
    """The least that the supplier takes."""
    order_cost: float | None = None
    """The supplier's fee for an order."""
    free_from: float | None = None
    """The value from which the fee is waived."""
    fee: float = 0
    """Money: the fee at this `value`."""
    trucks: list[int] = Field(default_factory=list)
    """Indices into the `trucks` that bring it."""

    def fee_at(self, value: float) -> float:
        is_free = value <= 0 or (self.free_from is not None and value >= self.free_from * (1 - TOLERANCE))
        return 0 if is_free else self.order_cost or 0

    def with_edit(self, line: PlannedLine, old: float, new: float) -> "Draft":
        value = max(round(self.value + line.value(new) - line.value(old), 6), 0)
        before, after, fee = line.edit_cost(old), line.edit_cost(new), self.fee_at(value)
        change = after.profit_change - before.profit_change if before and after else 0
        update = {
            "value": value,
            "fee": fee,
            "edited": self.edited + (new != line.order.quantity) - (old != line.order.quantity),
            "profit_change": round(self.profit_change + change - fee + self.fee, 6),
        }
        return self.model_copy(update=update)


class TruckLoad(Frozen):
    """What one kind of vehicle brings in one period, with the buyer's edits."""

    date: datetime.date
    """The period of arrival."""
    supplier: str | None
    """Whose vehicles they are; null for the shared ones."""
    vehicle: Vehicle
    """Their size and cost."""
    filled: dict[str, float]
    """By limit, such as `capacity`: the load in whole vehicles, open orders included."""
    vehicles: int
    """The trips that it needs."""
    planned_vehicles: int
    """The trips that the planned quantities need."""

    def with_edit(self, line: PlannedLine, old: float, new: float) -> "TruckLoad":
        before, after = (shares_of(self.vehicle, line.terms, quantity) for quantity in (old, new))
        filled = {limit: max(share + after[limit] - before[limit], 0) for limit, share in self.filled.items()}
        return self.model_copy(update={"filled": filled, "vehicles": _trips(filled)})


def _trips(filled: dict[str, float]) -> int:
    return max(math.ceil(max(filled.values(), default=0) - 1e-6), 0)


def shares_of(vehicle: Vehicle, terms: Json, quantity: float) -> dict[str, float]:
    """By limit, the share of one vehicle that this quantity takes."""
    taken = {
        "capacity": quantity,
        "compartments": math.ceil(quantity / (vehicle.compartment_capacity or 1) - TOLERANCE),
        "max_weight": quantity * terms.get("weight", 0),
        "max_volume": quantity * terms.get("volume", 0),
    }
    return {limit: amount / most for limit, amount in taken.items() if (most := getattr(vehicle, limit))}


def truck_load(load: VehicleLoad, vehicle: Vehicle, cargo_terms: Sequence[Json]) -> TruckLoad:
    """What the plan's utilisation has beyond its cargo is open orders, and counts against every limit."""
    shares = [shares_of(vehicle, t, each.quantity) for each, t in zip(load.cargo, cargo_terms, strict=True)]
    ordered = {limit: sum(each[limit] for each in shares) for limit in shares[0]}
    trips, booked = load.vehicles + load.booked_vehicles, 0.0
    if load.booked_vehicles:
        # The utilisation is rounded to four places.
        booked = max((load.utilisation - 5e-5) * trips - max(ordered.values(), default=0), 0)
    return TruckLoad(
        date=load.date,
        supplier=load.supplier,
        vehicle=vehicle,
        filled={limit: share + booked for limit, share in ordered.items()},
        vehicles=trips,
        planned_vehicles=trips,
    )
