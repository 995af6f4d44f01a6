"""The periods in which a group of rows orders together: those of one vendor, or else of one paid vehicle."""

from collections.abc import Iterator

import numpy as np

from domain.arrays import Flags, Floats, Ints
from domain.inventory.ordering.prices import invoices
from domain.inventory.problem import Problem

# The first timetables: multiples of the economic cycle, of the `min_value` and of `free_from`.
RECIPES = (
    (1, 1, 0),
    (0, 1, 0),
    (0, 1, 1),
    (0.5, 1, 0),
    (0, 0.7, 0),
    (0, 1, 0.7),
    (1.5, 1, 0),
    (0.25, 1, 0),
    (0, 0, 0),
)


class Timetables:
    """A timetable is group × period: of the order for a vendor, and of the arrival for a vehicle."""

    def __init__(self, problem: Problem) -> None:
        self.problem, vendors = problem, len(problem.vendors)
        by_vehicle = np.where(problem.trip_cost > 0, vendors + problem.fleet, -1)
        self.group: Ints = np.where(problem.vendor >= 0, problem.vendor, by_vehicle)
        """By row; -1 for none."""
        self.count = vendors + len(problem.fleets)
        arrival = np.minimum(problem.arrival, problem.horizon - 1)
        self.period = np.where(problem.vendor[:, None] >= 0, np.arange(problem.horizon), arrival)

    def open_offers(self, timetable: Flags) -> Flags:
        """Row × period of the order."""
        return np.vstack([timetable, np.ones(self.problem.horizon, dtype=bool)])[
            self.group[:, None], self.period
        ]

    def totals(self, amounts: Floats) -> Floats:
        """Shaped like a timetable, from amounts by row and period of the order."""
        totals = np.zeros((self.count + 1, self.problem.horizon))
        np.add.at(totals, (self.group[:, None], self.period), amounts)
        return totals[:-1]

    def first(self, wishes: Floats, demand: Floats) -> Iterator[Flags]:
        """Timetables that bring the wished orders together into fewer and larger ones."""
        problem, none = self.problem, [0.0] * len(self.problem.fleets)
        least = np.array([*(vendor.min_value for vendor in problem.vendors), *none])
        free_from = np.array(
            [*(vendor.free_from if vendor.free_from < np.inf else 0 for vendor in problem.vendors), *none]
        )
        fixed = np.array([*(vendor.fee for vendor in problem.vendors), *none, 0])
        trip = np.zeros(self.count + 1)
        np.maximum.at(trip, self.group, problem.trip_cost)
        holding = self.totals(demand[problem.stock_row] * problem.holding_cost).mean(axis=1)
        cycle = np.sqrt(2 * (fixed + trip)[:-1] / np.maximum(holding, 1e-12))
        # No cycle is longer than the usual shelf life, by value.
        values = invoices(problem, wishes)
        life = np.where(problem.shelf_life > 0, problem.shelf_life, np.inf)
        ageing = self.totals(values / life[:, None]).sum(axis=1) / np.maximum(
            self.totals(values).sum(axis=1), 1e-12
        )
        cycle = np.minimum(cycle, 1 / np.maximum(ageing, 1 / problem.horizon))
        values, lines = self.totals(values), self.totals((wishes > 0).astype(float))
        for cycles, minimums, waivers in RECIPES:
            yield _gathered(
                values, lines > 0, np.rint(cycles * cycle), np.maximum(minimums * least, waivers * free_from)
            )

    def moved(self, orders: Floats, groups: Ints, random: np.random.Generator) -> Flags:
        """The timetable of these orders, with one period of each of these groups dropped, added or moved."""
        timetable, possible = self.totals(orders) > 0, self.totals(self.problem.can_order.astype(float)) > 0
        for group in groups:
            own, chances = timetable[group], np.flatnonzero(possible[group])
            used, kind = np.flatnonzero(own[chances]), random.random()
            if not len(chances):
                continue
            if not len(used) or kind < 0.15:
                own[random.choice(chances)] = True
                continue
            first = random.integers(len(used))
            own[chances[used[first:] if kind > 0.75 else used[first]]] = False
            if kind > 0.35:
                later = used[first:] if kind > 0.75 else used[first]
                own[chances[np.clip(later + random.choice([-1, 1]), 0, len(chances) - 1)]] = True
        return timetable


def _gathered(values: Floats, wished: Flags, cycle: Floats, threshold: Floats) -> Flags:
    """A group orders when it wishes to, once its last order has lasted the cycle and met the threshold."""
    timetable = np.zeros(values.shape, dtype=bool)
    since, worth = np.full((2, len(values)), np.inf)
    for period in range(values.shape[1]):
        timetable[:, period] = due = wished[:, period] & (since >= cycle) & (worth >= threshold)
        since, worth = np.where(due, 0, since) + 1, np.where(due, 0, worth) + values[:, period]
    return timetable
