"""Each product's stock under a plan: what runs out, what is too much, what is dead, and its ABC class."""

import datetime
import math
from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np

from domain.arrays import Floats, listed
from domain.buying.pooling import at_lowest_cost, by_product
from domain.demand.panel import Panel
from domain.demand.periods import MEAN_DAYS, Frequency
from domain.inventory.assessment.arithmetic import days_of_cover
from domain.inventory.assessment.outcome import ProductOutcome
from domain.inventory.inputs.instance import Instance
from domain.inventory.plans import Plan
from domain.inventory.problem.horizon import demand_over
from domain.schema import Frozen

HIGH_RISK = 0.25
LEAST_EXPIRING = 0.5
# Stock is in excess of the demand of the lead time and so many days, and dead after so many with no sale.
EXCESS_DAYS: dict[Frequency, int] = {"day": 90, "week": 91, "month": 182}
DEAD_DAYS: dict[Frequency, int] = {"day": 90, "week": 182, "month": 365}
ABC_SHARES = {"A": 0.8, "B": 0.95}

AbcClass = Literal["A", "B", "C"]


class ProductHealth(Frozen):
    """A product's stock and sales as a plan found them. Money is at its `unit_cost` unless noted."""

    product: str
    """The product's code."""
    name: str | None = None
    """The product's name."""
    supplier: str | None = None
    """Whom it is ordered from. Several sources have commas between them."""
    planned: bool = False
    """False if the plan left it out. It then has no figures."""
    on_hand: float | None = None
    """Units in stock at the plan's start."""
    on_order: float | None = None
    """Units on their way."""
    days_of_cover: float | None = None
    """The days of expected demand that both cover. Null if they never run out."""
    stock_value: float = 0
    """Money in `on_hand`."""
    sold: float = 0
    """Units sold in the year before the plan."""
    sales_value: float = 0
    """Money for those at its `price`, or else at its `unit_cost`."""
    abc: AbcClass | None = None
    """By `sales_value`, or by units where nothing has a price: A makes the first 80%, and B the next 15%."""
    last_sale: datetime.date | None = None
    """The last period of that year in which it sold."""
    runs_out: datetime.date | None = None
    """The first period with a 25% chance of running out, among those before a later order can help."""
    risk: float = 0
    """The highest such chance."""
    next_delivery: datetime.date | None = None
    """When its next open or planned order is due."""
    excess: float = 0
    """Units in stock beyond the demand of its lead time and the next 3 months; 6 at a monthly site."""
    dead: float = 0
    """Units in stock, if it has not sold for 3 months; 6 at a weekly site and 12 at a monthly one."""
    expiring: float = 0
    """Units in stock or on order that are expected to expire unsold within the horizon, if 0.5 or more."""
    unit_cost: float = 0
    """Money for one unit."""


def product_health(plan: Plan, instance: Instance, history: Panel) -> list[ProductHealth]:
    """The planned products, best sellers first. `history` has a row for each and ends at the plan's start."""
    problem, known = by_product(at_lowest_cost(instance.problem), instance.distribution.longest)
    rows, days = np.arange(len(problem.products)), MEAN_DAYS[plan.frequency]
    terms = {each.product: each for each in instance.terms}
    open_orders = [terms[product].open_orders or [] for product in problem.products]
    on_order = np.array([sum(order.quantity for order in own) for own in open_orders])
    cover = days_of_cover(known, rows, 0 * rows, problem.on_hand - problem.backlog + on_order)

    periods = history.timeline.length
    year = history.between(periods - round(365 / days), periods)
    sales = np.nan_to_num(
        year.values if year.lower_bounds is None else np.fmax(year.values, year.lower_bounds)
    )
    unit_cost, sold = problem.unit_cost[:, 0], sales.sum(axis=1)
    sales_value = sold * np.where(problem.price[:, 0] > 0, problem.price[:, 0], unit_cost)
    idle = np.where(sold > 0, (sales[:, ::-1] > 0).argmax(axis=1), year.timeline.length)
    age = np.where(history.known.any(axis=1), periods - history.known.argmax(axis=1), 0)
    is_dead = np.minimum(idle, age) >= round(DEAD_DAYS[plan.frequency] / days)

    reach = np.minimum(problem.arrival[:, 0], 3_650) + round(EXCESS_DAYS[plan.frequency] / days)
    wanted = demand_over(known, int(reach.max())).mean.cumsum(axis=1)[rows, reach - 1]
    excess = np.maximum(problem.on_hand - problem.backlog - problem.min_stock - wanted, 0)
    excess = np.where(known.whole, np.floor(excess), excess) * ~is_dead

    importance = sales_value if sales_value.any() else sold
    classes, (first, relief) = abc_classes(importance), _planned_arrivals(plan)
    outcomes = {each.product: each for each in plan.products}
    columns = {
        "on_hand": problem.on_hand,
        "on_order": on_order,
        "stock_value": problem.on_hand * unit_cost,
        "sold": sold,
        "sales_value": sales_value,
        "excess": excess,
        "dead": problem.on_hand * is_dead,
        "unit_cost": unit_cost,
    }
    figures = {name: listed(values) for name, values in columns.items()}

    def health(row: int) -> ProductHealth:
        product = problem.products[row]
        outcome = outcomes[product]
        runs_out, risk = _running_out(outcome, plan.dates, relief.get(product))
        # What expires later is from orders that have not been placed.
        life = problem.shelf_life[row]
        expiring = round(
            sum((outcome.expiring or ())[: problem.arrival[row, 0] + life - 1 if life else None]), 2
        )
        due = [order.arrival_date for order in open_orders[row]]
        return ProductHealth(
            product=product,
            name=outcome.name,
            supplier=", ".join(e.supplier for e in terms[product].sources or ()) or problem.suppliers[row],
            planned=True,
            days_of_cover=None if math.isinf(cover[row]) else round(cover[row], 1),
            abc=classes[row],
            last_sale=year.timeline.date_at(year.timeline.length - 1 - idle[row]) if sold[row] else None,
            runs_out=runs_out,
            risk=risk,
            next_delivery=min(filter(None, [*due, first.get(product)]), default=None),
            expiring=expiring if expiring >= LEAST_EXPIRING else 0,
            **{name: values[row] for name, values in figures.items()},
        )

    return [health(row) for row in np.argsort(-importance, kind="stable").tolist()]


def abc_classes(values: Floats) -> list[AbcClass]:
    """A product is in a class if those that sell more make up less than the class's share."""
    order = np.argsort(-values, kind="stable")
    before = np.empty(len(values))
    before[order] = (np.cumsum(values[order]) - values[order]) / (values.sum() or 1)
    return [
        "C" if not value or share >= ABC_SHARES["B"] else "B" if share >= ABC_SHARES["A"] else "A"
        for value, share in zip(values, before + 1e-12, strict=True)
    ]


def _planned_arrivals(plan: Plan) -> tuple[Mapping[str, datetime.date], Mapping[str, datetime.date]]:
    """Each product's first delivery, and its first from an order that is not due yet."""
    latest_first = sorted(plan.orders, key=lambda order: order.arrival_date, reverse=True)
    return (
        {order.product: order.arrival_date for order in latest_first},
        {order.product: order.arrival_date for order in latest_first if order.order_date > plan.start},
    )


def _running_out(
    outcome: ProductOutcome, dates: Sequence[datetime.date], relief: datetime.date | None
) -> tuple[datetime.date | None, float]:
    risks = {
        d: risk for d, risk in zip(dates, outcome.stockout_risk, strict=True) if not relief or d < relief
    }
    first = next((day for day, risk in risks.items() if risk >= HIGH_RISK), None)
    return first, max(risks.values(), default=0)
