"""What a product's terms say about its demand: the days on sale, booked sales and what is owed."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from domain.arrays import Floats, Ints
from domain.demand.distribution import STRATIFIED, DemandDistribution, row_blocks
from domain.demand.periods import Timeline
from domain.inventory.inputs.assemble import opening_stock
from domain.inventory.problem import Problem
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
    row_of = {product: row for row, product in enumerate(problem.products)}
    own = {row_of[each.product]: each for each in stated if each.product in row_of}
    if not own:
        return distribution, []
    known, notices = distribution.longest, []
    timeline, on_sale, (booked, owed) = (
        known.timeline,
        np.ones(known.mean.shape),
        np.zeros((2, *known.mean.shape)),
    )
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
            # These customers wait, so they are served as soon as an order can come.
            owed[row, min(problem.arrival[row, 0], timeline.length - 1)] = opening_stock(each)[1]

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


def _share_on_sale(terms: ProductTerms, timeline: Timeline) -> Floats:
    edges = timeline.day_offsets
    first = (terms.launch_date - timeline.start).days if terms.launch_date else 0
    stop = (terms.end_date - timeline.start).days + 1 if terms.end_date else edges[-1]
    return np.diff(np.clip(edges, first, max(stop, first))) / np.diff(edges)
