"""Lead times that are no whole number of periods, for methods that know only whole ones.

Such a product's periods are made to run from one delivery to the next. If a share f of a period has passed by
then, the first holds f of the first period's demand, and each later one the rest of a period and f of the
next.
"""

from dataclasses import replace

import numpy as np

from domain.arrays import Floats
from domain.demand.distribution import DemandDistribution
from domain.inventory.problem import Problem
from domain.inventory.problem.horizon import demand_over, lengthened


def lead_times_rounded_up(problem: Problem) -> Problem:
    """Each delivery that comes within a period comes at the start of the next."""
    late, terms_over = problem.lead_days > 0, problem.terms_over
    if not late.any():
        return problem
    postponed = np.column_stack([np.zeros(len(late)), problem.incoming[:, :-1]])
    return replace(
        problem,
        arrival=problem.arrival + late[:, None],
        incoming=np.where(late[:, None], postponed, problem.incoming),
        lasting=np.where(
            late[:, None],
            np.column_stack([np.full(len(late), np.inf), problem.lasting[:, :-1]]),
            problem.lasting,
        ),
        last_period=problem.last_period + late,
        lead_days=0 * problem.lead_days,
        terms_over=terms_over and (lambda horizon: lead_times_rounded_up(terms_over(horizon))),
    )


def between_deliveries(demand: Floats, share: Floats) -> Floats:
    """`demand` is product × period (× path), and `share` is f by product; 0 leaves a product as it is."""
    later = demand * np.where(share > 0, 1 - share, 0).reshape(-1, *[1] * (demand.ndim - 1))
    moved = demand - later
    moved[:, 1:] += later[:, :-1]
    return moved


def by_delivery(problem: Problem, distribution: DemandDistribution) -> tuple[Problem, DemandDistribution]:
    """The problem in such periods. It has one more, to hold the end of the last, unless its end matters."""
    share = problem.demand_before_delivery
    horizon = problem.horizon + (not (problem.final_stock.any() or problem.written_down.any()))
    known = demand_over(distribution, max(horizon, distribution.longest.timeline.length))
    moved = replace(
        known,
        mean=between_deliveries(known.mean, share),
        sample=lambda rows, count, seed: between_deliveries(known.sample(rows, count, seed), share[rows]),
        sd=known.sd if known.certain else None,
    )
    return lead_times_rounded_up(lengthened(problem, horizon)), moved.first(horizon)
