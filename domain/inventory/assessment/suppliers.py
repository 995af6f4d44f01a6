"""What a result says of suppliers: each period's order as a whole, and open orders that need attention."""

import datetime
from collections.abc import Sequence
from typing import Literal

import numpy as np

from domain.arrays import Floats, listed
from domain.inventory.assessment.expiry import LEAST_EXPIRING, Expiry, about
from domain.inventory.assessment.outcome import Outcome
from domain.inventory.inputs.opening import delivery_period
from domain.inventory.ledger import on_mean_demand
from domain.inventory.ordering.prices import invoices
from domain.inventory.ordering.sizes import allowed_at_most
from domain.inventory.ordering.vendors import fees, order_values, reaches
from domain.inventory.problem import Problem
from domain.inventory.problem.calendar import at_arrival, by_arrival, next_where
from domain.inventory.terms import IncomingOrder, ProductTerms
from domain.schema import Frozen

# An order is worth chasing from this chance of running out before it comes.
RISK_TO_CHASE = 0.5
# An order is not needed as it stands from this share of it expiring.
EXPIRING_TO_CUT = 0.5

Verdict = tuple[Literal["chase", "not_needed"], str]


class SupplierOrder(Frozen):
    """All that is ordered from one supplier in one period."""

    supplier: str
    """Its name."""
    order_date: datetime.date
    """The period in which to place it."""
    lines: int
    """How many products are in it."""
    value: float
    """Money for the goods."""
    fee: float
    """Money for the supplier's `order_cost`, unless that is waived."""
    min_value: float | None = None
    """The supplier's minimum."""
    free_from: float | None = None
    """The value from which the fee is waived."""


class OpenOrderAdvice(Frozen):
    """An open order to take up with its supplier."""

    product: str
    """The product's code."""
    supplier: str | None = None
    """Whom it was ordered from."""
    reference: str | None = None
    """Its number."""
    arrival_date: datetime.date
    """When it is due."""
    quantity: float
    """Units still to come."""
    advice: Literal["chase", "not_needed"]
    """`chase`: it is overdue, or stock will probably run out before it comes. `not_needed`: stock lasts
    through the horizon and a lead time more without it, even if demand is high; or most of it will expire."""
    detail: str
    """Why, and what to do."""


def list_supplier_orders(problem: Problem, orders: Floats) -> list[SupplierOrder]:
    """By date, then supplier."""
    names = sorted({name for name in problem.suppliers if name})
    index_of = {name: index for index, name in enumerate(names)}
    owner = np.array([index_of.get(name or "", -1) for name in problem.suppliers])
    values, lines, paid = np.zeros((3, len(names) + 1, problem.horizon))
    np.add.at(values, owner, invoices(problem, orders))
    np.add.at(lines, owner, orders > 0)
    vendors = {vendor.name: vendor for vendor in problem.vendors}
    paid[[index_of.get(name, -1) for name in vendors]] = fees(problem, *order_values(problem, orders))
    dates, found = problem.timeline.dates, []
    for period, index in np.argwhere(lines[:-1].T > 0).tolist():
        vendor = vendors.get(names[index])
        found.append(
            SupplierOrder(
                supplier=names[index],
                order_date=dates[period],
                lines=int(lines[index, period]),
                value=round(values[index, period], 6),
                fee=paid[index, period],
                min_value=(vendor and vendor.min_value) or None,
                free_from=vendor.free_from if vendor and vendor.free_from < np.inf else None,
            )
        )
    return found


def top_ups_for_known_demand(problem: Problem, orders: Floats, demand: Floats) -> Floats:
    """Row × period: in a supplier's order that only reaches a threshold with them, the units that are still
    in stock when the product is next delivered, or at the end, beyond its stock targets."""
    if not problem.vendors:
        return np.zeros(orders.shape)
    stock = on_mean_demand(problem, orders, demand).stock[problem.stock_row, :, 0]
    following = next_where(problem.over_sources(np.add, by_arrival(problem, orders) + problem.incoming) > 0)
    left = at_arrival(problem, np.take_along_axis(stock, following - 1, axis=1))
    closing = problem.final_stock[problem.stock_row, None] * (
        at_arrival(problem, following) == problem.horizon
    )
    left -= np.maximum(closing, problem.min_stock[problem.stock_row, None])
    spare = allowed_at_most(np.clip(left, 0, orders), problem.pack_size[:, None], 0)
    with_them, without = (order_values(problem, each)[0] for each in (orders, orders - spare))
    needed = np.zeros((len(problem.vendors) + 1, problem.horizon), dtype=bool)
    for index, vendor in enumerate(problem.vendors):
        for threshold in (vendor.min_value, vendor.free_from):
            needed[index] |= reaches(with_them[index], threshold) & ~reaches(without[index], threshold)
    return spare * needed[problem.vendor]


def advise_on_open_orders(
    outcome: Outcome, expiry: Expiry, orders: Floats, terms: Sequence[ProductTerms]
) -> list[OpenOrderAdvice]:
    """Those to chase come first. Orders placed in the first period or later are left alone."""
    problem, advice = outcome.problem, []
    bought, share = problem.pooled(orders).sum(axis=1) > 0, problem.demand_before_delivery
    lead_time = problem.arrival[:, 0] + 1
    for each in terms:
        if not each.open_orders or (row := problem.row_of.get(each.product)) is None:
            continue
        spare = outcome.band[row, :, 0] - outcome.demand[row].mean() * lead_time[row] - problem.min_stock[row]
        expiring = np.append(expiry.without_orders[row], 0)
        latest_first = sorted(each.open_orders, key=lambda order: order.arrival_date, reverse=True)
        for place, order in enumerate(latest_first):
            if not order.quantity or (order.order_date and order.order_date >= problem.timeline.start):
                continue
            due = max(delivery_period(problem.timeline, order.arrival_date, share[row]), 0)
            last = min(due + problem.shelf_life[row], len(expiring)) - 1 if problem.shelf_life[row] else -1
            wasted = min(expiring[last], order.quantity)
            verdict: Verdict | None
            if due > problem.last_period[row]:
                verdict = "not_needed", "It is due after the product's `end_date`. Cancel it if you can."
            elif wasted >= max(EXPIRING_TO_CUT * order.quantity, LEAST_EXPIRING):
                expiring[last] -= wasted
                spare[due : last + 1] -= order.quantity
                detail = f"{about(wasted)} of it will expire unsold. Cut, postpone or cancel it if you can."
                verdict = "not_needed", detail
            elif due < problem.horizon and not bought[row] and spare[due:].min() >= order.quantity:
                spare[due:] -= order.quantity
                until = problem.timeline.date_at(problem.horizon)
                verdict = (
                    "not_needed",
                    f"Stock lasts beyond {until} without it. Postpone or cancel it if you can.",
                )
            else:
                verdict = _chase(outcome, row, order, due, latest_first[place + 1 : place + 2])
            if verdict is None:
                continue
            advice.append(
                OpenOrderAdvice(
                    product=each.product,
                    supplier=order.supplier or (None if each.sources else problem.suppliers[row]),
                    reference=order.reference,
                    arrival_date=order.arrival_date,
                    quantity=listed(order.quantity),
                    advice=verdict[0],
                    detail=verdict[1],
                )
            )
    return sorted(advice, key=lambda each: (each.advice, each.arrival_date, each.product))


def _chase(
    outcome: Outcome, row: int, order: IncomingOrder, due: int, earlier: Sequence[IncomingOrder]
) -> Verdict | None:
    """A shortage counts against the first open order that is due after it."""
    timeline = outcome.problem.timeline
    if (days := (timeline.start - order.arrival_date).days) > 0:
        return "chase", f"It is {days} day{'s' * (days > 1)} overdue. Ask when it will come."
    first = max(timeline.index_of(earlier[0].arrival_date), 0) if earlier else 0
    if not len(risky := np.flatnonzero(outcome.risk[row, first:due] >= RISK_TO_CHASE)):
        return None
    day = timeline.date_at(first + int(risky[0]))
    return "chase", f"Stock will probably run out on {day}, before it comes. Ask whether it can come sooner."
