"""A problem with one row for each product, however many sources that has."""

from dataclasses import replace

import numpy as np

from domain.demand.distribution import DemandDistribution
from domain.inventory.problem import Problem


def by_product(problem: Problem, distribution: DemandDistribution) -> tuple[Problem, DemandDistribution]:
    """Each keeps the terms of its quickest source and the open orders of all. It cannot be lengthened."""
    if not problem.source_rank.any():
        return problem, distribution
    pooled = replace(problem, incoming=problem.pooled(problem.incoming), terms_over=None)
    return pooled.take(problem.product_rows), distribution.take(problem.product_rows)


def at_lowest_cost(problem: Problem) -> Problem:
    """With the unit cost of each product's cheapest source in all its rows."""
    return replace(problem, unit_cost=problem.over_sources(np.minimum, problem.unit_cost))
