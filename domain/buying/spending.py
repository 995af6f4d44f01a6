"""What the orders of the coming months will cost."""

import datetime

import numpy as np

from domain.buying.pooling import at_lowest_cost, by_product
from domain.demand.periods import Timeline
from domain.inventory.inputs.instance import Instance
from domain.inventory.plans import Plan
from domain.inventory.problem.horizon import demand_over
from domain.schema import Frozen

MONTHS = 6


class MonthSpending(Frozen):
    """Money for the orders placed in one month, from the plan's start on."""

    month: datetime.date
    """Its first day."""
    total: float
    """The sum of the other two."""
    planned: float
    """The orders that the plan lists."""
    estimated: float
    """Later orders: expected demand a lead time ahead, less the stock that will be there, at today's costs.
    Where the forecast ends, demand goes on as it was then."""


def spending_by_month(plan: Plan, instance: Instance) -> list[MonthSpending]:
    problem, distribution = by_product(at_lowest_cost(instance.problem), instance.distribution)
    timeline = problem.timeline
    months = Timeline("month", plan.start.replace(day=1), MONTHS)
    planned = np.zeros(MONTHS)
    for order in plan.orders:
        if (month := months.index_of(order.order_date)) < MONTHS:
            planned[month] += order.cost

    size = len(problem.products)
    rows = np.array([problem.row_of[order.product] for order in plan.orders], dtype=int)
    ordered = np.bincount(rows, [order.quantity for order in plan.orders], size)
    # A later order is in the last entry for its product, so that one's safety stock is kept.
    kept = {o.product: max(o.arithmetic.safety_stock, 0) for o in plan.orders if o.arithmetic}
    safety = np.maximum([kept.get(product, 0) for product in problem.products], problem.min_stock)
    on_order = {each.product: sum(o.quantity for o in each.open_orders or ()) for each in instance.terms}
    supply = problem.on_hand - problem.backlog + ordered + [on_order[code] for code in problem.products]

    # By each month's end: how many periods have begun, and so have had their orders.
    begun = np.array(
        [timeline.index_of(months.date_at(m + 1) - datetime.timedelta(1)) + 1 for m in range(MONTHS)]
    )
    lead = np.minimum(problem.arrival[:, 0], 3_650)
    reach = np.minimum(begun + lead[:, None], np.maximum(problem.last_period[:, None], 0) + 1)
    demand = demand_over(distribution, max(int(reach.max()), problem.horizon)).mean.cumsum(axis=1)
    sold = np.take_along_axis(demand, reach - 1, axis=1)
    # Sales that are lost before the first delivery are never bought for.
    before = np.arange(problem.horizon) < lead[:, None]
    gap = demand[:, : problem.horizon] - problem.incoming.cumsum(axis=1) - problem.on_hand[:, None]
    lost = np.maximum(gap * before, 0).max(axis=1) * ~problem.backorder
    needed = np.maximum(sold + (safety - lost - supply)[:, None], 0)
    # The plan lists the orders that arrive within its horizon.
    needed *= (begun + lead[:, None] > problem.horizon) & (lead <= problem.last_period)[:, None]
    estimated = np.diff(problem.unit_cost[:, -1] @ needed, prepend=0)
    return [
        MonthSpending(
            month=month, total=round(listed + later, 2), planned=round(listed, 2), estimated=round(later, 2)
        )
        for month, listed, later in zip(months.dates, planned.tolist(), estimated.tolist(), strict=True)
    ]
