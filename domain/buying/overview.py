"""A plan summed up, so that a page about a large site reads little."""

import datetime
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from pydantic import Field

from domain.buying.drafts import LINE_TERMS, Draft, PlannedLine, TruckLoad, truck_load
from domain.buying.edit_costs import EditCurve
from domain.buying.prices import bought_from
from domain.buying.spending import MonthSpending, spending_by_month
from domain.buying.stock_health import AbcClass, ProductHealth
from domain.deliveries.history import DeliveryRecord
from domain.demand.periods import MEAN_DAYS, Frequency
from domain.inventory.inputs.instance import Instance
from domain.inventory.inputs.sources import folded
from domain.inventory.plans import Plan
from domain.inventory.problem.arrays import Vendor
from domain.schema import Frozen, Notice
from domain.severity import SEVERITIES, Severity

Json = dict[str, Any]
MOST_EXAMPLES = 5


class WarningGroup(Frozen):
    """A plan's warnings of one kind."""

    code: str
    """Their code."""
    severity: Severity
    """How much they matter."""
    count: int
    """How many there are."""
    examples: list[Notice]
    """The first five. The plan has them all."""
    names: dict[str, str]
    """The names of those examples' products."""


class Concern(Frozen):
    """The products whose stock has one kind of problem."""

    products: int
    """How many."""
    value: float
    """Money: the stock concerned, at its unit cost."""


class AbcTotals(Frozen):
    """The products of one ABC class."""

    abc: AbcClass
    """The class."""
    products: int
    """How many."""
    sold: float
    """Units sold in the last year."""
    sales_value: float
    """Money for those."""
    stock_value: float
    """Money in their stock."""


class SupplierShare(Frozen):
    """What a site buys from one supplier."""

    supplier: str
    """Its name."""
    products: int
    """How many of the planned products it supplies."""
    next_order: datetime.date | None
    """The first period in which the plan orders from it."""
    record: DeliveryRecord | None = None
    """How it had delivered when the plan was made."""


class PlanSummary(Frozen):
    """A plan's figures for the whole site."""

    start: datetime.date
    """The first period."""
    frequency: Frequency
    """The length of a period."""
    horizon: int
    """How many periods the plan shows."""
    products: int
    """How many products it plans."""
    next_order: datetime.date | None
    """The first later period in which it orders."""
    budget: float | None
    """Money that was left for the first period's orders."""
    stock_value: float
    """Money in stock, at unit costs."""
    running_out: int
    """How many products have a `runs_out`."""
    excess: Concern
    """Stock beyond what will sell for months."""
    dead: Concern
    """Stock that no longer sells."""
    expiring: Concern
    """Stock that will expire unsold."""
    abc: list[AbcTotals]
    """The ABC ranking."""
    spending: list[MonthSpending]
    """Purchases in this month and the next five."""
    warnings: list[WarningGroup]
    """The most serious first."""
    order_advice: list[WarningGroup] = Field(default_factory=list)
    """The plan's `open_order_advice`, with `chase` and `not_needed` as codes."""
    suppliers: list[SupplierShare] = Field(default_factory=list)
    """By name."""


def summary_of(
    plan: Plan, instance: Instance, health: Sequence[ProductHealth], records: Mapping[str, DeliveryRecord]
) -> PlanSummary:
    """`records` are by the supplier's folded name."""

    def concern(units: Callable[[ProductHealth], float]) -> Concern:
        value = sum(units(each) * each.unit_cost for each in health)
        return Concern(products=sum(units(each) > 0 for each in health), value=round(value, 2))

    def totals(abc: AbcClass) -> AbcTotals:
        own = [each for each in health if each.abc == abc]
        sums = {
            n: round(sum(getattr(each, n) for each in own), 2) for n in ("sold", "sales_value", "stock_value")
        }
        return AbcTotals(abc=abc, products=len(own), **sums)

    names = {each.product: each.name for each in instance.terms if each.name}
    advice = [Notice(code=e.advice, product=e.product, detail=e.detail) for e in plan.open_order_advice or ()]
    budget = float(instance.problem.budget[0])
    first_order = {order.supplier: order.order_date for order in reversed(plan.orders)}
    supplied = Counter(
        name
        for each in instance.terms
        for name in {each.supplier, *(source.supplier for source in each.sources or ())}
        if name
    )
    return PlanSummary(
        start=plan.start,
        frequency=plan.frequency,
        horizon=plan.horizon,
        products=len(health),
        next_order=next((order.order_date for order in plan.orders if order.order_date > plan.start), None),
        budget=None if budget == float("inf") else budget,
        stock_value=round(sum(each.stock_value for each in health), 2),
        running_out=sum(each.runs_out is not None for each in health),
        excess=concern(lambda each: each.excess),
        dead=concern(lambda each: each.dead),
        expiring=concern(lambda each: each.expiring),
        abc=[totals("A"), totals("B"), totals("C")],
        spending=spending_by_month(plan, instance),
        warnings=_grouped(plan.warnings, names),
        order_advice=_grouped(advice, names),
        suppliers=[
            SupplierShare(
                supplier=name,
                products=supplied[name],
                next_order=first_order.get(name),
                record=records.get(folded(name)),
            )
            for name in sorted(supplied, key=str.casefold)
        ],
    )


def _grouped(warnings: Sequence[Notice], names: Mapping[str, str]) -> list[WarningGroup]:
    groups: defaultdict[tuple[Severity, str], list[Notice]] = defaultdict(list)
    for each in warnings:
        groups[each.severity, each.code].append(each)

    def group(severity: Severity, code: str) -> WarningGroup:
        own = groups[severity, code]
        examples = own[:MOST_EXAMPLES]
        named = {e.product: names[e.product] for e in examples if e.product and e.product in names}
        return WarningGroup(code=code, severity=severity, count=len(own), examples=examples, names=named)

    return [group(*key) for key in sorted(groups, key=lambda key: SEVERITIES.index(key[0]))]


def references_of(plan_id: str, suppliers: Sequence[str | None]) -> dict[str | None, str]:
    """`suppliers` are those of the first period's orders, as the plan lists them."""
    return {
        name: f"RS-{plan_id[:10].upper()}-{n}" for n, name in enumerate(dict.fromkeys(suppliers), start=1)
    }


def drafts_of(
    plan: Plan, instance: Instance, curves: Sequence[EditCurve | None] | None, health: Sequence[ProductHealth]
) -> tuple[list[tuple[Draft, list[PlannedLine]]], list[TruckLoad]]:
    """Each supplier's draft with its lines, the least cover first, and the trucks that they fill."""
    problem = instance.problem
    due = [order for order in plan.orders if order.order_date == plan.start]
    stated = {each.product: each for each in instance.terms}
    covers = {each.product: each.days_of_cover for each in health}
    vendors = {each.name: each for each in problem.vendors}

    def terms_of(product: str, supplier: str | None) -> Json:
        own = stated[product].model_dump(mode="json", include={*LINE_TERMS, "unit_cost", "sources"})
        bought = bought_from(own, supplier)
        return {name: bought[name] for name in (*LINE_TERMS, "unit_cost") if bought.get(name) is not None}

    vehicles = {fleet.supplier: fleet.vehicle for fleet in problem.fleets}
    loads = {(load.supplier, load.date): load for load in plan.loads if load.cargo}
    trucks: dict[tuple[str | None, datetime.date], TruckLoad] = {}
    lines: defaultdict[str | None, list[PlannedLine]] = defaultdict(list)
    for index, order in enumerate(due):
        carrier = order.supplier if order.supplier in vehicles else None
        trip = carrier, problem.timeline.date_at(problem.timeline.index_of(order.arrival_date))
        if trip in loads and trip not in trucks:
            cargo = [terms_of(each.product, carrier) for each in loads[trip].cargo]
            trucks[trip] = truck_load(loads[trip], vehicles[carrier], cargo)
        lines[order.supplier].append(
            PlannedLine(
                order=order,
                terms=terms_of(order.product, order.supplier),
                curve=curves[index] if curves else None,
                truck=list(trucks).index(trip) if trip in trucks else None,
                days_of_cover=covers[order.product],
                shelf_days=(stated[order.product].shelf_life or 0) * MEAN_DAYS[plan.frequency] or None,
            )
        )

    def draft(supplier: str | None, reference: str) -> Draft:
        own, vendor = lines[supplier], vendors.get(supplier or "")
        value = round(sum(line.order.cost for line in own), 6)
        bare = Draft(
            reference=reference,
            supplier=supplier,
            arrival_date=min(line.order.arrival_date for line in own),
            lines=len(own),
            value=value,
            planned_value=value,
            trucks=sorted({line.truck for line in own if line.truck is not None}),
            **(_open_terms(vendor) if vendor else {}),
        )
        return bare.model_copy(update={"fee": bare.fee_at(value)})

    references = references_of(plan.id, list(lines))
    by_name = sorted(lines, key=lambda name: (name is None, (name or "").casefold()))
    drafts = [(draft(name, references[name]), sorted(lines[name], key=_cover)) for name in by_name]
    return drafts, list(trucks.values())


def _open_terms(vendor: Vendor) -> Json:
    """What was ordered earlier in the period counts towards the minimum, and has paid the fee."""
    placed = float(vendor.placed[0])
    return {
        "min_value": max(vendor.min_value - placed, 0) or None,
        "order_cost": None if placed else vendor.fee or None,
        "free_from": None if placed or math.isinf(vendor.free_from) else vendor.free_from,
    }


def _cover(line: PlannedLine) -> float:
    return math.inf if line.days_of_cover is None else line.days_of_cover
