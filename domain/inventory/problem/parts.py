"""Splits a problem into parts that share no vehicle and no budget."""

from dataclasses import replace

import numpy as np

from domain.arrays import Ints
from domain.inventory.problem import Problem


def parts_of(problem: Problem) -> list[Ints]:
    rows = np.arange(len(problem.products))
    if np.isfinite(problem.budget).any():
        return [rows]
    return [
        *rows[problem.fleet < 0, None],
        *(rows[problem.fleet == fleet] for fleet in fleets_of(problem, rows)),
    ]


def fleets_of(problem: Problem, rows: Ints) -> Ints:
    fleets = problem.fleet[rows]
    return np.unique(fleets[fleets >= 0])


def alone(problem: Problem, rows: Ints) -> Problem:
    """These products with only their own fleets."""
    used, part = fleets_of(problem, rows), problem.take(rows)
    fleet = np.where(part.fleet >= 0, np.searchsorted(used, part.fleet), -1)
    return replace(part, fleet=fleet, fleets=tuple(problem.fleets[index] for index in used))
