"""The terms of trade as users state them: products, suppliers and vehicles."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from domain.demand.periods import WEEKDAYS, Weekday
from domain.errors import InvalidInput
from domain.limits import LONGEST_HORIZON, MOST_PRODUCTS
from domain.schema import Amount, Code, Day, Frozen, Number, Positive


class Step(Frozen):
    """A value that holds from a date until the next step. The earliest also holds before its date."""

    from_: Day = Field(alias="from")
    """The first day on which it holds."""
    value: Amount
    """The value from then on."""


def _form_of(value: Any) -> str:
    if not isinstance(value, list):
        return "one number"
    return "by date" if value and isinstance(value[0], dict | Step) else "by period"


def _weekday(value: Any) -> Any:
    """Take `Tue`, `TUESDAY` and the like."""
    text = value.strip().lower() if isinstance(value, str) else ""
    return next((day for day in WEEKDAYS if len(text) >= 3 and day.startswith(text)), value)


Schedule = Annotated[
    Annotated[Amount, Tag("one number")]
    | Annotated[list[Amount], Field(min_length=1, max_length=LONGEST_HORIZON), Tag("by period")]
    | Annotated[list[Step], Field(min_length=1, max_length=5_000), Tag("by date")],
    Discriminator(_form_of),
]
Weekdays = Annotated[list[Annotated[Weekday, BeforeValidator(_weekday)]], Field(min_length=1, max_length=7)]
LeadTime = Annotated[int, Field(ge=0, le=3_650)]

SCHEDULED_TERMS = ("price", "unit_cost", "holding_cost", "shortage_cost", "order_cost")
# Probabilities may miss a sum of 1 by this much, as three of 0.33 do.
ROUNDED_CHANCES = 0.0101


def _refuse_both(terms: Frozen, usual: str, other: str) -> None:
    if getattr(terms, usual) is not None and getattr(terms, other) is not None:
        raise InvalidInput(f"`{other}` takes the place of `{usual}`. Give only one of them.", f"/{other}")


class Delay(Frozen):
    """One way in which a delivery can be late."""

    periods: int = Field(ge=0, le=365)
    """Periods after it is due; 0 is on time."""
    probability: float = Field(ge=0, le=1)
    """Its chance."""


class ShortDelivery(Frozen):
    """One way in which an order line can come short. The rest never comes and is not paid for."""

    share: float = Field(ge=0, le=1)
    """The share of the line that comes; 1 is all of it."""
    probability: float = Field(ge=0, le=1)
    """Its chance."""


def _chances_add_up(outcomes: list[Any]) -> list[Any]:
    """Unless the outcome in which all goes well is listed, it has the chance that is left."""
    total = sum(each.probability for each in outcomes)
    is_complete = any(each.periods == 0 if isinstance(each, Delay) else each.share == 1 for each in outcomes)
    if total > 1 + ROUNDED_CHANCES or (is_complete and total < 1 - ROUNDED_CHANCES):
        raise InvalidInput(f"The probabilities add up to {total:g}. Make them add up to 1.")
    return outcomes


class PriceBreak(Frozen):
    """A lower cost for all units of a large order."""

    from_quantity: Amount
    """The fewest units in such an order."""
    unit_cost: Amount
    """Money paid for each unit of it."""


def _costs_fall(breaks: list[PriceBreak]) -> list[PriceBreak]:
    for small, large in pairwise(sorted(breaks, key=lambda each: each.from_quantity)):
        if large.from_quantity == small.from_quantity:
            raise InvalidInput(f"Two `price_breaks` start at {large.from_quantity:g}. Keep one.")
        if large.unit_cost > small.unit_cost:
            raise InvalidInput(
                f"In `price_breaks`, {large.from_quantity:g} units cost {large.unit_cost:g} each, more than "
                f"the {small.unit_cost:g} for {small.from_quantity:g}. Give the cost of one unit."
            )
    return breaks


class PurchaseUnit(Frozen):
    """The unit in which the supplier sells, such as a case of 24."""

    name: Code
    """What the supplier calls it."""
    size: Positive
    """The units of stock in one."""


class Lot(Frozen):
    """Stock with one last day on sale."""

    quantity: Amount
    """Units."""
    last_date: Day
    """The last day on which they can be sold."""


Delays = Annotated[list[Delay], Field(max_length=100), AfterValidator(_chances_add_up)]
ShortDeliveries = Annotated[list[ShortDelivery], Field(max_length=20), AfterValidator(_chances_add_up)]
PriceBreaks = Annotated[list[PriceBreak], Field(max_length=20), AfterValidator(_costs_fall)]


class Vehicle(Frozen):
    """A truck with compartments that hold one product each, or with limits on a mixed load."""

    cost: Amount = 0
    """Money for each trip, counted in the period of arrival."""
    compartments: int | None = Field(None, ge=1, le=1_000)
    """How many compartments it has."""
    compartment_capacity: Positive | None = None
    """Units that fit in one compartment."""
    capacity: Positive | None = None
    """Units that fit in a mixed load."""
    max_weight: Positive | None = None
    """The most that a mixed load may weigh, in the unit of the products' `weight`."""
    max_volume: Positive | None = None
    """The most room that a mixed load may take, in the unit of the products' `volume`."""
    max_per_period: int | None = Field(None, ge=0, le=1_000_000)
    """The most trips in one period."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        divided = (self.compartments, self.compartment_capacity)
        if divided.count(None) != (2 if self.capacity or self.max_weight or self.max_volume else 0):
            raise InvalidInput(
                "Give either `capacity`, or both `compartments` and `compartment_capacity`. "
                "`max_weight` and `max_volume` go with `capacity`, or take its place."
            )
        return self


class Supplier(Frozen):
    """A supplier's terms for an order as a whole, its own trucks, and the defaults for its products."""

    name: Code
    """The name that its products give as `supplier`."""
    vehicle: Vehicle | None = None
    """Its trucks. Without them, its products share the plan's `vehicle`."""
    order_days: Weekdays | None = None
    """Weekdays on which it takes orders."""
    delivery_days: Weekdays | None = None
    """Weekdays on which it delivers."""
    lead_time: LeadTime | None = None
    """Periods from order to shelf."""
    lead_time_days: LeadTime | None = None
    """Days from order to shelf, in place of `lead_time`."""
    working_days: Weekdays | None = None
    """The weekdays that count towards a lead time in days. An order on another day waits for the next."""
    closed_dates: list[Day] | None = Field(None, max_length=5_000)
    """Days on which it neither takes orders nor delivers."""
    min_value: Amount | None = None
    """Money: a period's orders from it are worth 0 or at least this."""
    order_cost: Amount | None = None
    """Money: a fee for each period's order, whatever its lines."""
    free_from: Amount | None = None
    """Money: an order worth this much pays no `order_cost`."""
    delays: Delays | None = None
    """How late its deliveries come. All lines of one order come together."""
    short_deliveries: ShortDeliveries | None = None
    """How much of a line it delivers."""

    @model_validator(mode="after")
    def _one_lead_time(self) -> Self:
        _refuse_both(self, "lead_time", "lead_time_days")
        return self


class Source(Frozen):
    """One way to buy a product. A term left out comes from this supplier, or else from the product."""

    supplier: Code
    """Whom it is ordered from."""
    unit_cost: Schedule | None = None
    """Money paid for each unit. With it, the product's `price_breaks` do not apply here."""
    price_breaks: PriceBreaks | None = None
    """Lower costs for large orders."""
    order_cost: Schedule | None = None
    """Money for each order of this product from this source."""
    lead_time: LeadTime | None = None
    """Periods from order to shelf."""
    lead_time_days: LeadTime | None = None
    """Days from order to shelf, in place of `lead_time`. They are rounded up to whole periods."""
    order_days: Weekdays | None = None
    """Weekdays on which it can be ordered."""
    delivery_days: Weekdays | None = None
    """Weekdays on which it can arrive."""
    min_order: Amount | None = None
    """The fewest units in an order."""
    max_order: Amount | None = None
    """The most units in an order."""
    pack_size: Positive | None = None
    """Orders are multiples of this many units."""
    purchase_unit: PurchaseUnit | None = None
    """Orders are whole numbers of it."""
    delays: Delays | None = None
    """How late a delivery comes."""
    short_deliveries: ShortDeliveries | None = None
    """How much of an order comes."""

    @model_validator(mode="after")
    def _one_lead_time(self) -> Self:
        _refuse_both(self, "lead_time", "lead_time_days")
        return self


def _one_for_each_supplier(sources: list[Source]) -> list[Source]:
    names = [each.supplier.strip().casefold() for each in sources]
    for place, name in enumerate(names):
        if name in names[:place]:
            detail = f"Two `sources` name {sources[place].supplier!r}. Give each a `supplier` of its own."
            raise InvalidInput(detail, f"/{place}/supplier")
    return sources


Sources = Annotated[list[Source], Field(max_length=8), AfterValidator(_one_for_each_supplier)]


class IncomingOrder(Frozen):
    """An order that has been placed and has not arrived."""

    arrival_date: Day
    """When it is due. If that has passed, it counts as arriving in the first period, or as `delays` say."""
    quantity: Amount
    """Units still to come."""
    order_date: Day | None = None
    """When it was placed. It uses up that period's budget and `max_order`."""
    supplier: Code | None = None
    """Which of the product's `sources` it comes from. Default: the one with the nearest lead time."""
    reference: Code | None = None
    """Its number. A plan's advice repeats it."""


class BookedSale(Frozen):
    """What a customer has ordered and not yet been given."""

    date: Day
    """When it is due. If that has passed, it counts in the first period."""
    quantity: Amount
    """Units."""


class Terms(Frozen):
    """The terms that a site can store for a product. Null means the default."""

    product: Code
    """The product's code."""
    name: Code | None = None
    """What people call it. It is shown beside the code."""
    like: Code | None = None
    """A product whose sales stand in until this one has its own."""
    replaces: Code | None = None
    """A product whose history this one continues. Its stock is sold first, and it is not bought again."""
    price: Schedule | None = None
    """Money received for each unit handed over. Default 0."""
    unit_cost: Schedule | None = None
    """Money paid for each unit, as of the period of the order. Default 0."""
    holding_cost: Schedule | None = None
    """Money for each unit left at the end of a period. Default 0."""
    holding_rate: float | None = Field(None, ge=0, le=100)
    """In place of `holding_cost`: the yearly cost of holding, as a share of `unit_cost`. 0.25 is 25%."""
    shortage_cost: Schedule | None = None
    """Money for each unit short, beyond the lost price; for a backorder, in each period that it waits."""
    order_cost: Schedule | None = None
    """Money for each order of this product. Default 0."""
    stock_value: Amount | None = None
    """Money that a unit in stock is worth at both ends of the horizon. Default: its lowest cost."""
    on_hand: Number | None = None
    """Units in stock. In a job's request, as at the start of the first period. Below 0 it is a
    backlog, if `unmet` is `backorder`."""
    backlog: Amount | None = None
    """Units owed to customers when `on_hand` was counted."""
    lead_time: LeadTime | None = None
    """Periods from order to shelf. Default: the supplier's, else 0."""
    lead_time_days: LeadTime | None = None
    """Days from order to shelf, in place of `lead_time`. They need not be whole weeks or months."""
    order_days: Weekdays | None = None
    """Weekdays on which it can be ordered. Default: the supplier's, else all."""
    delivery_days: Weekdays | None = None
    """Weekdays on which it can arrive. A delivery waits for the next such day that is not closed."""
    capacity: Amount | None = None
    """The most units in stock just after a delivery. What does not fit is turned away unpaid."""
    min_order: Amount | None = None
    """The fewest units in an order."""
    max_order: Amount | None = None
    """The most units in an order."""
    pack_size: Positive | None = None
    """Orders are multiples of this many units. Default 1 for a product sold only in whole units."""
    final_stock: Amount | None = None
    """The least expected stock at the end of the horizon, in units."""
    min_stock: Amount | None = None
    """The least expected stock at the end of each period, from the first that an order can reach. Units."""
    launch_date: Day | None = None
    """The first day on sale. There is no demand before it."""
    end_date: Day | None = None
    """The last day on sale. Stock left after it is worth `stock_value` if that is given, else nothing."""
    fill_rate: float | None = Field(None, ge=0, le=1)
    """The least expected share of demand served from stock, over the periods that an order can reach."""
    unmet: Literal["lost", "backorder"] | None = None
    """What becomes of demand that stock does not cover. Default `lost`."""
    supplier: Code | None = None
    """Whom it is ordered from."""
    sources: Sources | None = None
    """Several ways to buy it, in place of `supplier`. It has at most one order a period from each."""
    price_breaks: PriceBreaks | None = None
    """The cost of all units of an order of that size or more, where that is below `unit_cost`."""
    purchase_unit: PurchaseUnit | None = None
    """Orders are whole numbers of it."""
    weight: Amount | None = None
    """Of one unit, against a vehicle's `max_weight`."""
    volume: Amount | None = None
    """Of one unit, against a vehicle's `max_volume`."""
    delays: Delays | None = None
    """How late a delivery comes. Orders may overtake each other. Default: the supplier's, else what a site's
    receipts show."""
    short_deliveries: ShortDeliveries | None = None
    """How much of an order comes. Default: as for `delays`."""
    shelf_life: int | None = Field(None, ge=1, le=36_500)
    """The periods in which a unit can be sold, counting that of its arrival."""
    lots: list[Lot] | None = Field(None, max_length=1_000)
    """The stock, by its last day on sale. If `on_hand` is more, the rest is fresh; if it is less, the oldest
    have gone."""
    waste_cost: Amount | None = None
    """Money for each unit that expires, beyond what was paid for it. Default 0."""
    oldest_first: float | None = Field(None, ge=0, le=1)
    """The share of demand that takes the oldest stock. The rest takes the newest. Default 1."""

    @model_validator(mode="after")
    def _terms_agree(self) -> Self:
        _refuse_both(self, "holding_cost", "holding_rate")
        _refuse_both(self, "lead_time", "lead_time_days")
        if self.launch_date and self.end_date and self.end_date < self.launch_date:
            raise InvalidInput("`end_date` is before `launch_date`. Check the dates.", "/end_date")
        return self


class ProductTerms(Terms):
    """A product's terms in a job's request."""

    open_orders: list[IncomingOrder] | None = Field(None, max_length=5_000)
    """Orders on their way. With `site`, they replace the stored ones."""
    customer_orders: list[BookedSale] | None = Field(None, max_length=5_000)
    """Booked sales. A period's demand is at least what is booked for it. With `site`, they replace the stored
    ones."""


class Trade(Frozen):
    """The fields of a request that hold the terms of trade."""

    products: list[ProductTerms] = Field(default_factory=list, max_length=MOST_PRODUCTS)
    """Each product's terms and stock. With `site`, they are merged over the stored ones field by field."""
    vehicle: Vehicle | None = None
    """The trucks shared by all products whose supplier has none of its own."""
    suppliers: list[Supplier] = Field(default_factory=list, max_length=10_000)
    """Suppliers with their own terms, trucks, calendars or lead times."""
    budget: Schedule | None = None
    """The most money spent on one period's orders, without fees and transport."""
    deliver_on_holidays: bool | None = None
    """False makes deliveries wait for the next day that is no public holiday in `country`. Default true."""

    @classmethod
    def needs_terms(cls, posted: Mapping[str, Any]) -> bool:
        """Whether a site's terms and stock play a part, judged from the request as it was posted."""
        return True
