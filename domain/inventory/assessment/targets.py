"""`fill_rate`, `final_stock` and `min_stock`: the one test of whether orders miss them."""

from typing import NamedTuple

import numpy as np

from domain.arrays import Flags, Floats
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


def min_stock_periods(problem: Problem) -> Flags:
    """Product × period: where `min_stock` holds."""
    return problem.reachable & (np.arange(problem.horizon) <= problem.last_period[:, None])


def min_stock_lacking(problem: Problem, stock: Floats) -> Floats:
    """By product: the share of `min_stock` that is missing, as a mean over the periods in which it holds."""
    counted = min_stock_periods(problem)
    return lacking(problem.min_stock[:, None] * counted, stock).sum(axis=1) / counted.sum(axis=1).clip(min=1)


def reached_targets(problem: Problem, fill_rate: Floats, stock: Floats) -> dict[str, Floats]:
    """What each target is held against. `stock` is the mean at the end of each period."""
    lowest = np.where(min_stock_periods(problem), stock, problem.min_stock[:, None]).min(axis=1)
    return {"fill_rate": fill_rate, "final_stock": stock[:, -1], "min_stock": lowest}


def lacking(wanted: Floats, stock: Floats) -> Floats:
    """The share of a wanted stock that is missing."""
    return _unless_near((wanted - stock) / np.where(wanted > 0, wanted, np.inf))


def shortfall(problem: Problem, fill_rate: Floats, closing_stock: Floats) -> Shortfall:
    """A caller whose figures come from sampled paths first adds their sampling error."""
    return Shortfall(_unless_near(problem.fill_rate - fill_rate), lacking(problem.final_stock, closing_stock))


def _unless_near(gap: Floats) -> Floats:
    return np.where(gap > NEAR_ENOUGH, gap, 0)
