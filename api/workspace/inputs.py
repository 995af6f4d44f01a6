"""The terms that the pages can edit, with their labels."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from api.workspace.forms import Input
from domain.demand.periods import Frequency

SERVICE_TARGET = Input(
    "fill_rate",
    "Service target (%)",
    "percent",
    "Demand to serve from stock, at least. More is served where that pays",
)
HOLDING_RATE = Input(
    "holding_rate", "Holding (% a year)", "percent", "What stock costs in capital, space and losses"
)
LEAD_TIME_DAYS = Input("lead_time_days", "Lead time (days)", hint="From order to shelf")
_LEAD_TIME = Input("lead_time", "Lead time ({period}s)", hint="From order to shelf")
ORDER_DAYS = Input("order_days", "Order on", "weekdays", "None ticked means any day")
_DELIVERY_DAYS = Input("delivery_days", "Delivers on", "weekdays", "None ticked means any day")

_SUPPLIER, _UNIT_COST = Input("supplier", "Supplier", "text"), Input("unit_cost", "Unit cost")
_PACK_SIZE = Input("pack_size", "Pack size")


def _rare(*inputs: Input) -> list[Input]:
    return [replace(each, rare=True) for each in inputs]


_RARE_BUYING_TERMS = _rare(
    Input("price_breaks", "Price breaks", "breaks", "Quantity: unit cost, such as 100: 4.50; 500: 4.20"),
    Input("purchase_unit.name", "Bought by the", "text", "Such as case or pallet"),
    Input("purchase_unit.size", "Units in one of those"),
    Input("min_order", "Smallest order"),
    Input("max_order", "Largest order"),
    Input("order_cost", "Cost of one order", hint="Makes orders fewer and larger"),
)
SOURCE_TERMS = [
    replace(_SUPPLIER, required=True),
    _UNIT_COST,
    LEAD_TIME_DAYS,
    _PACK_SIZE,
    *_RARE_BUYING_TERMS,
]

PRODUCT_TERMS = [
    Input("name", "Name", "text"),
    _SUPPLIER,
    Input("price", "Selling price"),
    _UNIT_COST,
    LEAD_TIME_DAYS,
    SERVICE_TARGET,
    HOLDING_RATE,
    _PACK_SIZE,
    Input("shelf_life", "Shelf life ({period}s)"),
    *_RARE_BUYING_TERMS,
    *_rare(
        Input("waste_cost", "Cost of throwing one away"),
        Input("weight", "Weight of a unit"),
        Input("volume", "Volume of a unit"),
        Input("min_stock", "Minimum stock"),
        Input("capacity", "Storage limit"),
        Input("shortage_cost", "Cost of a unit short", hint="Beyond the lost sale"),
        Input(
            "unmet",
            "When out of stock",
            "choice",
            choices={"": "As at the site", "lost": "The sale is lost", "backorder": "The customer waits"},
        ),
        Input("launch_date", "First day on sale", "date"),
        Input("end_date", "Last day on sale", "date"),
        Input("like", "Sells like", "text", "A product's code, for one that is new"),
        Input("replaces", "Replaces", "text", "The code of its predecessor"),
    ),
]

SUPPLIER_TERMS = [
    LEAD_TIME_DAYS,
    Input("min_value", "Minimum order value"),
    Input("order_cost", "Fee for an order"),
    Input("free_from", "No fee from"),
    ORDER_DAYS,
    _DELIVERY_DAYS,
    Input("working_days", "Working days", "weekdays", "Those that count towards the lead time"),
    Input("closed_dates", "Closed on", "dates", "Such as 2027-12-25, 2027-12-26"),
    Input("vehicle.cost", "Cost of one truck"),
    Input("vehicle.capacity", "Units on one truck"),
    Input("vehicle.max_weight", "Weight on one truck"),
    Input("vehicle.max_volume", "Volume on one truck"),
    Input("vehicle.max_per_period", "Most trucks a {period}"),
]

_OTHER_FORMS = {
    "lead_time_days": _LEAD_TIME,
    "holding_rate": Input("holding_cost", "Holding cost a {period}", hint="Money for each unit"),
}


def for_site(inputs: Sequence[Input], frequency: Frequency, stored: Mapping[str, Any]) -> list[Input]:
    """A term that has two forms is shown in the one that is stored."""

    def shown(each: Input) -> Input:
        parent, _, term = each.name.rpartition(".")
        other = _OTHER_FORMS.get(term)
        if other and other.name in (stored.get(parent, {}) if parent else stored):
            each = replace(other, name=each.name.replace(term, other.name), required=each.required)
        return replace(each, label=each.label.format(period=frequency))

    return list(map(shown, inputs))
