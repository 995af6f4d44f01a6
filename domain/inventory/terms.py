"""The terms of trade as users state them: products, suppliers and vehicles."""

from collections.abc import Collection, Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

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


def _refuse_both(terms: Frozen, usual: str, other: str) -> None:
    if getattr(terms, usual) is not None and getattr(terms, other) is not None:
        raise InvalidInput(f"`{other}` takes the place of `{usual}`. Give only one of them.", f"/{other}")


class Vehicle(Frozen):
    """A truck with compartments that hold one product each, or with one `capacity` for mixed loads."""

    cost: Amount = 0
    """Money for each trip, counted in the period of arrival."""
    compartments: int | None = Field(None, ge=1, le=1_000)
    """How many compartments it has."""
    compartment_capacity: Positive | None = None
    """Units that fit in one compartment."""
    capacity: Positive | None = None
    """Units that fit in a mixed load."""
    max_per_period: int | None = Field(None, ge=0, le=1_000_000)
    """The most trips in one period."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        divided = (self.compartments, self.compartment_capacity)
        if divided.count(None) != (0 if self.capacity is None else 2):
            raise InvalidInput("Give either `capacity`, or both `compartments` and `compartment_capacity`.")
        return self


class Supplier(Frozen):
    """A supplier's own trucks, and the defaults for its products."""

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

    @model_validator(mode="after")
    def _one_lead_time(self) -> Self:
        _refuse_both(self, "lead_time", "lead_time_days")
        return self


class IncomingOrder(Frozen):
    """An order that has been placed and has not arrived."""

    arrival_date: Day
    """When it is due. If that has passed, it counts as arriving in the first period."""
    quantity: Amount
    """Units still to come."""
    order_date: Day | None = None
    """When it was placed. It uses up that period's budget and `max_order`."""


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
    """Money that a unit in stock is worth at both ends of the horizon. Default: the lowest `unit_cost`."""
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
    """Suppliers with their own trucks, calendars or lead times."""
    budget: Schedule | None = None
    """The most money spent on one period's orders, at `unit_cost`."""
    deliver_on_holidays: bool | None = None
    """False makes deliveries wait for the next day that is no public holiday in `country`. Default true."""

    @classmethod
    def needs_terms(cls, posted: Mapping[str, Any]) -> bool:
        """Whether a site's terms and stock play a part, judged from the request as it was posted."""
        return True


BASIC_TERMS = frozenset(
    {
        *("product", "name", "supplier", "on_hand", "open_orders", "unmet", "fill_rate", "final_stock"),
        *("price", "unit_cost", "holding_cost", "shortage_cost", "order_cost", "stock_value"),
        *("lead_time", "order_days", "delivery_days", "capacity", "min_order", "max_order", "pack_size"),
        *("like", "replaces"),
        *("holding_rate", "backlog", "launch_date", "end_date", "customer_orders", "lead_time_days"),
        *("budget", "deliver_on_holidays", "suppliers.lead_time_days"),
        *("suppliers.name", "suppliers.lead_time", "suppliers.order_days", "suppliers.delivery_days"),
        *("vehicle.cost", "vehicle.capacity", "vehicle.max_per_period"),
        *("vehicle.compartments", "vehicle.compartment_capacity"),
    }
)
"""The terms that every method and policy supports. Add one here only if it asks nothing new of them, as when
`inputs/` turns it into existing arrays. Otherwise each declares it: `BASIC_TERMS | {"min_stock"}`."""


def stated_terms(trade: Trade, only: Collection[str] | None = None) -> dict[str, str]:
    """Each term with a value other than 0, named as in `BASIC_TERMS`, with a JSON pointer to its first
    use."""
    owners: list[tuple[str, str, Frozen | None]] = [("vehicle.", "/vehicle", trade.vehicle)]
    wanted = set(only or (each.product for each in trade.products))
    owners += [
        ("", f"/products/{index}", each)
        for index, each in enumerate(trade.products)
        if each.product in wanted
    ]
    for index, supplier in enumerate(trade.suppliers):
        owners.append(("suppliers.", f"/suppliers/{index}", supplier))
        owners.append(("vehicle.", f"/suppliers/{index}/vehicle", supplier.vehicle))
    shared = Trade.model_fields.keys() - {"products", "suppliers", "vehicle"}
    stated = {name: f"/{name}" for name in shared if getattr(trade, name) is not None}
    for prefix, pointer, owner in owners:
        for name, value in vars(owner).items() if owner else ():
            if value and name != "vehicle" and prefix + name not in stated:
                stated[prefix + name] = f"{pointer}/{name}"
    return stated


class SupportsTerms(Frozen):
    """A planning method or a standing policy, with the terms that it obeys."""

    supported_terms: ClassVar[frozenset[str]] = BASIC_TERMS

    name: str

    def refuse_unsupported(
        self, stated: Mapping[str, str], others: Mapping[str, type["SupportsTerms"]] | None = None
    ) -> None:
        """`stated` comes from `stated_terms`. The refusal names those of `others` that would do."""
        if unsupported := [term for term in stated if term not in self.supported_terms]:
            able = [
                f"`{name}`"
                for name, other in (others or {}).items()
                if stated.keys() <= other.supported_terms
            ]
            raise InvalidInput(
                f"`{self.name}` does not support {' or '.join(f'`{term}`' for term in unsupported)}. "
                f"Leave that out{', or use ' + ' or '.join(able) if able else ''}.",
                stated[unsupported[0]],
            )
