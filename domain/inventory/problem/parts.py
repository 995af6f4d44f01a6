"""Splits a problem into parts that share no stock, vehicle, supplier's order or budget."""

from dataclasses import replace

import numpy as np

from domain.arrays import Ints
from domain.inventory.problem import Problem


def parts_of(problem: Problem) -> list[Ints]:
    rows = np.arange(len(problem.products))
    if np.isfinite(problem.budget).any():
        return [rows]
    part = problem.stock_row
    # Each row takes the lowest number among the rows that it shares with, until none changes.
    while True:
        before = part
        for shared in (problem.fleet, problem.vendor, problem.stock_row):
            lowest = np.full(shared.max(initial=0) + 2, len(rows))
            np.minimum.at(lowest, shared, part)
            part = np.where(shared >= 0, lowest[shared], part)
        if (part == before).all():
            break
    order = np.argsort(part, kind="stable")
    parts = np.split(order, np.flatnonzero(np.diff(part[order])) + 1)
    return sorted(parts, key=lambda own: problem.fleet[own].max(initial=-1))


def fleets_of(problem: Problem, rows: Ints) -> Ints:
    fleets = problem.fleet[rows]
    return np.unique(fleets[fleets >= 0])


def alone(problem: Problem, rows: Ints) -> Problem:
    """These rows with only their own fleets and vendors."""
    part = problem.take(rows)
    fleets, vendors = fleets_of(problem, rows), np.unique(part.vendor[part.vendor >= 0])
    return replace(
        part,
        fleet=np.where(part.fleet >= 0, np.searchsorted(fleets, part.fleet), -1),
        fleets=tuple(problem.fleets[index] for index in fleets),
        vendor=np.where(part.vendor >= 0, np.searchsorted(vendors, part.vendor), -1),
        vendors=tuple(problem.vendors[index] for index in vendors),
    )
