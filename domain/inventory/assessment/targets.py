"""`fill_rate` and `final_stock`: the one test of whether orders miss them."""

from typing import NamedTuple

import numpy as np

from domain.arrays import Floats
from domain.inventory.problem import Problem

# A target that is missed by less than this share is met. Solvers and rounded tables are this far off.
NEAR_ENOUGH = 1e-6


class Shortfall(NamedTuple):
    """By product, the share by which each target is missed; 0 where it is met."""

    fill_rate: Floats
    final_stock: Floats


def served_share(short: Floats, demand: Floats) -> Floats:
    """The share of demand served from stock; 1 where there is none."""
    return 1 - short / np.where(demand > 0, demand, 1)


def reachable_fill_rate(problem: Problem, short: Floats, demand: Floats) -> Floats:
    """By product, what `fill_rate` is held against. `short` and `demand` are means, product × period."""
    reachable = problem.reachable
    return served_share((short * reachable).sum(axis=1), (demand * reachable).sum(axis=1))


def shortfall(problem: Problem, fill_rate: Floats, closing_stock: Floats) -> Shortfall:
    """Allow for sampling error in the figures that are passed in."""
    lacking = (problem.final_stock - closing_stock) / np.where(
        problem.final_stock > 0, problem.final_stock, 1
    )
    return Shortfall(
        *(np.where(gap > NEAR_ENOUGH, gap, 0) for gap in (problem.fill_rate - fill_rate, lacking))
    )
