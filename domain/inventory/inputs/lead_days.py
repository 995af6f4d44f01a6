"""Lead times that are no whole number of periods, for methods that know only whole ones.

Such a product's periods are made to run from one delivery to the next. If a share f of a period has passed by
then, the first holds f of the first period's demand, and each later one the rest of a period and f of the
next. A product with no such lead time is restated too, with f = 0, if it shares a limited number of vehicles
with one that is. Their deliveries then still fall into the same periods.
"""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from domain.arrays import Flags, Floats
from domain.demand.distribution import DemandDistribution
from domain.inventory.problem import Problem
from domain.inventory.problem.horizon import demand_over, lengthened


def restated_rows(problem: Problem) -> Flags:
    limited = problem.by_fleet(lambda fleet: fleet.vehicle.max_per_period is not None, False) > 0
    rows = problem.lead_days > 0
    while True:
        sharing = limited & np.isin(problem.fleet, problem.fleet[rows])
        if ((more := problem.over_sources(np.maximum, rows | sharing)) == rows).all():
            return rows
        rows = more


def _postponed(values: np.ndarray, first: np.ndarray | float) -> np.ndarray:
    """One period later, along the last axis."""
    return np.concatenate([np.full((*values.shape[:-1], 1), first), values[..., :-1]], axis=-1)


def lead_times_rounded_up(problem: Problem, others: Collection[str] = ()) -> Problem:
    """Each delivery that comes within a period comes at the start of the next. For the products in `others`,
    everything but ordering happens a period later."""
    whole, terms_over = problem.among(others) & (problem.lead_days == 0), problem.terms_over
    late = (problem.lead_days > 0) | whole
    if not late.any():
        return problem
    by_period: dict[str, Any] = {
        name: np.where(whole[:, None], _postponed(own, own[:, :1]), own)
        for name in ("price", "holding_cost", "shortage_cost", "delivery_allowed")
        for own in [getattr(problem, name)]
    }
    return replace(
        problem,
        **by_period,
        arrival=problem.arrival + late[:, None],
        incoming=np.where(late[:, None], _postponed(problem.incoming, 0.0), problem.incoming),
        lasting=np.where(late[:, None], _postponed(problem.lasting, np.inf), problem.lasting),
        fleets=tuple(
            replace(fleet, booked=_postponed(fleet.booked, 0.0))
            if late[problem.fleet == index].all()
            else fleet
            for index, fleet in enumerate(problem.fleets)
        ),
        last_period=problem.last_period + late,
        lead_days=0 * problem.lead_days,
        terms_over=terms_over and (lambda horizon: lead_times_rounded_up(terms_over(horizon), others)),
    )


def later_shares(problem: Problem) -> Floats:
    """By row: the share of a period's demand that falls into the next restated period."""
    return np.where(restated_rows(problem), 1 - problem.demand_before_delivery, 0)


def between_deliveries(demand: Floats, share: Floats) -> Floats:
    """`demand` is product × period (× path), and `share` comes from `later_shares`."""
    later = demand * share.reshape(-1, *[1] * (demand.ndim - 1))
    moved = demand - later
    moved[:, 1:] += later[:, :-1]
    return moved


def by_delivery(problem: Problem, distribution: DemandDistribution) -> tuple[Problem, DemandDistribution]:
    """The problem in such periods. It has one more, to hold the end of the last, unless its end matters."""
    share = later_shares(problem)
    others = {problem.products[row] for row in np.flatnonzero(share == 1)}
    horizon = problem.horizon + (
        bool(others) or not (problem.final_stock.any() or problem.written_down.any())
    )
    known = demand_over(distribution, max(horizon, distribution.longest.timeline.length))
    moved = replace(
        known,
        mean=between_deliveries(known.mean, share),
        sample=lambda rows, count, seed: between_deliveries(known.sample(rows, count, seed), share[rows]),
        sd=known.sd if known.certain else None,
    )
    return lead_times_rounded_up(lengthened(problem, horizon), others), moved.first(horizon)
