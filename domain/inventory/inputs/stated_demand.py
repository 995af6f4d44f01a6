"""What a product's terms say about its demand: the days on sale, booked sales and what is owed."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from domain.arrays import Floats, Ints
from domain.demand.distribution import STRATIFIED, DemandDistribution, row_blocks
from domain.demand.periods import Timeline
from domain.inventory.inputs.opening import opening_stock
from domain.inventory.ordering.sizes import TOLERANCE
from domain.inventory.problem import NEVER, Problem
from domain.inventory.problem.horizon import lengthened
from domain.inventory.terms import ProductTerms
from domain.schema import Notice

# The mean of the larger of demand and a booked sale is taken over so many paths.
PATHS = 512


def with_stated_demand(
    distribution: DemandDistribution, terms: Sequence[ProductTerms], problem: Problem
) -> tuple[DemandDistribution, list[Notice]]:
    """Demand becomes max(demand × the share of days on sale, booked sales) + what is owed under lost
    sales."""
    stated = [
        each for each in terms if each.launch_date or each.end_date or each.customer_orders or each.backlog
    ]
    row_of = problem.row_of
    own = {row_of[each.product]: each for each in stated if each.product in row_of}
    if not own:
        return distribution, []
    known, notices = distribution.longest, []
    timeline, on_sale, (booked, owed) = (
        known.timeline,
        np.ones(known.mean.shape),
        np.zeros((2, *known.mean.shape)),
    )
    longer = lengthened(problem, timeline.length)
    for row, each in own.items():
        on_sale[row] = _share_on_sale(each, timeline)
        for sale in each.customer_orders or ():
            if (period := timeline.index_of(sale.date)) < timeline.length:
                booked[row, max(period, 0)] += sale.quantity
            if period < 0 and sale.quantity:
                detail = (
                    f"{sale.quantity:g} were due to a customer on {sale.date} and count as due now. "
                    "Close that order if it has gone out."
                )
                notices.append(Notice(code="overdue_customer_order", product=each.product, detail=detail))
        if not problem.backorder[row]:
            owed[row], first = owed_by_period(each, longer, row), _first_arrival(longer, row)
            spare = np.maximum(
                longer.incoming[_sources(longer, row)].sum(axis=0).cumsum() - owed[row].sum(), 0
            )
            supply = problem.on_hand[row] + spare
            notices += _bookings_out_of_reach(each.product, booked[row, :first], supply[:first])

    def sample(rows: Ints, count: int, seed: int) -> Floats:
        paths = known.sample(rows, count, seed)
        cells = np.s_[rows, : paths.shape[1], None]
        return np.maximum(paths * on_sale[cells], booked[cells]) + owed[cells]

    mean = np.maximum(known.mean * on_sale, booked) + owed
    uncertain = np.flatnonzero(booked.any(axis=1) & (not known.certain))
    for rows in (uncertain[block] for block in row_blocks(len(uncertain), timeline.length * PATHS)):
        sampled = sample(rows, PATHS, STRATIFIED).mean(axis=2)
        mean[rows] = np.where(booked[rows] > 0, np.maximum(sampled, mean[rows]), mean[rows])
    sd = None if known.sd is None or len(uncertain) else known.sd * on_sale
    return replace(known, mean=mean, sample=sample, sd=sd).first(distribution.timeline.length), notices


def _sources(problem: Problem, row: int) -> slice:
    stop = row + 1
    while stop < len(problem.products) and problem.source_rank[stop]:
        stop += 1
    return slice(row, stop)


def _first_arrival(problem: Problem, row: int) -> int:
    rows = _sources(problem, row)
    return int(problem.arrival[rows][problem.order_allowed[rows]].min(initial=NEVER))


def owed_by_period(terms: ProductTerms, problem: Problem, row: int) -> Floats:
    """When a backlog is served under lost sales. These customers wait: for the open orders, and then for the
    first order that can come. After a delivery in mid-period, they count in the next period."""
    owed, late = opening_stock(terms)[1], int(problem.lead_days[row] > 0)
    incoming = problem.incoming[_sources(problem, row)].sum(axis=0)
    served = np.minimum(np.pad(incoming, (late, 0))[: problem.horizon].cumsum(), owed)
    served[min(_first_arrival(problem, row) + late, problem.horizon - 1) :] = owed
    return np.diff(served, prepend=0)


def _bookings_out_of_reach(product: str, booked: Floats, supply: Floats) -> list[Notice]:
    """`supply` is cumulative. Both span the periods before an order can arrive."""
    short = (booked.cumsum() - supply).max(initial=0)
    if short <= TOLERANCE:
        return []
    detail = (
        f"At least {short:g} of its `customer_orders` are due before any order can arrive, and stock does "
        "not cover them. They count as lost and are not bought. If the customer will wait, move the date."
    )
    return [Notice(code="customer_order_short", product=product, detail=detail)]


def _share_on_sale(terms: ProductTerms, timeline: Timeline) -> Floats:
    edges = timeline.day_offsets
    first = (terms.launch_date - timeline.start).days if terms.launch_date else 0
    stop = (terms.end_date - timeline.start).days + 1 if terms.end_date else edges[-1]
    return np.diff(np.clip(edges, first, max(stop, first))) / np.diff(edges)
