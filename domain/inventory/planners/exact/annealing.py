"""Simulated annealing for products that share vehicles or a budget.

Coordinate descent is repeated while the charge for a part-filled vehicle rises from its used fraction to
the whole trip, and random perturbations shrink. Between such coolings, single trips are added, dropped or
moved.
"""

from copy import deepcopy

import numpy as np

from domain.arrays import Floats, Ints
from domain.inventory.planners.common.clock import Clock
from domain.inventory.planners.exact.beam_search import BEAM_PRODUCTS, planned_together
from domain.inventory.planners.exact.coordinate_descent import Candidate, Multipliers, Sweep
from domain.inventory.planners.exact.decomposition import Decomposition

MOST_SETTLING_SWEEPS = 8
# The states that a beam keeps, when it holds all of a fleet's products and when it holds some.
FULL_BEAM, PARTIAL_BEAM = 400, 150
# The chances of the three changes to a stretch of trips. The last spreads them evenly.
SHIFT_CHANCE, ADD_OR_DROP_CHANCE = 0.5, 0.25


class Annealer:
    def __init__(self, decomposition: Decomposition, multipliers: Multipliers, seed: int) -> None:
        self.decomposition, self.multipliers, self.random = (
            decomposition,
            multipliers,
            np.random.default_rng(seed),
        )
        self.plain = decomposition.initial_multipliers()._replace(shortage=multipliers.shortage)
        self.unbiased = np.zeros(decomposition.resources.free.shape)

    def greedy(self) -> Candidate:
        """Products with targets first, each paying only for the space that it takes."""
        candidate, rows = self.decomposition.blank(), self._targets_first(self.decomposition.rows)
        penalty_weight = float(len(rows) == 1)
        self.decomposition.descend(
            candidate, self.multipliers, rows, Sweep(penalty_weight, 0.0, self.unbiased, np.inf, 0)
        )
        if self.decomposition.problem.fleets:
            self.decomposition.descend(candidate, self.plain, rows, Sweep(1.0, 0.0, self.unbiased, 0.0, 0))
        return candidate

    def cooled(self, sweeps: int, clock: Clock) -> Candidate:
        """A new candidate from one cooling. When time runs out, it is settled as it stands."""
        candidate, count = self.decomposition.blank(), len(self.decomposition.rows)
        # Many products fill a vehicle with small changes; a few need larger perturbations.
        temperature = self.random.uniform(0.5, 1.5) * min(0.8 / np.sqrt(count), 0.5)
        highest_weight = float(np.clip(3 * temperature, 0.3, 0.9))
        scarce = self.multipliers._replace(
            money=self.multipliers.money * (1 - temperature * self.random.uniform(0, 0.3))
        )
        for sweep in range(sweeps):
            done = sweep / sweeps
            self._sweep(candidate, scarce, highest_weight * done, temperature * (1 - 0.7 * done))
            if not clock.running():
                break
        else:
            for penalty_weight in np.linspace(highest_weight, 1, min(sweeps // 4, 4), endpoint=False):
                self._sweep(candidate, scarce, penalty_weight, 0)
        self.settle(candidate, clock)
        return candidate

    def settle(self, candidate: Candidate, clock: Clock) -> None:
        """Descend at the true costs until no product gains."""
        for _ in range(MOST_SETTLING_SWEEPS):
            before = self.decomposition.value(candidate)
            rows = self.random.permutation(self.decomposition.rows)
            self.decomposition.descend(candidate, self.plain, rows, Sweep(1.0, 0.0, self.unbiased, 0.0, 0))
            if self.decomposition.value(candidate) <= before + 1e-9 * abs(before) or not clock.left:
                break

    def improved(self, clock: Clock, enough: float = np.inf) -> Candidate:
        """Search until several rounds in a row bring nothing, the profit is `enough`, or time is up."""
        decomposition, best = self.decomposition, self.greedy()
        count, cells = len(best.deliveries), best.deliveries.size
        # One beam holds all of a few products, and leaves little for further rounds to find.
        patience = 1 if count <= BEAM_PRODUCTS else min(cells // 30 + 1, 20)
        best, stalled, rounds = self.regrouped(best, clock) if count <= BEAM_PRODUCTS else best, 0, 0
        while stalled < patience and (value := decomposition.value(best)) < enough and clock.running():
            rounds += 1
            fresh = self._rescheduled(self.cooled(min(30 * rounds, 10 + cells // 2, 300), clock), clock)
            best = self.regrouped(max(best, fresh, key=decomposition.value), clock)
            stalled = 0 if decomposition.value(best) > value + 1e-9 * abs(value) else stalled + 1
        return best

    def regrouped(self, candidate: Candidate, clock: Clock) -> Candidate:
        """Plan a few products of one fleet together."""
        fleets = self.decomposition.problem.fleet
        if (fleets < 0).all():
            return candidate
        rows = np.flatnonzero(fleets == self.random.choice(fleets[fleets >= 0]))
        width = FULL_BEAM if len(rows) <= BEAM_PRODUCTS else PARTIAL_BEAM
        rows = self.random.permutation(rows)[:BEAM_PRODUCTS]
        trial = planned_together(self.decomposition, candidate, self.multipliers, rows, width, clock)
        if trial is None:
            return candidate
        self.settle(trial, clock)
        return max(candidate, trial, key=self.decomposition.value)

    def _rescheduled(self, candidate: Candidate, clock: Clock) -> Candidate:
        decomposition, value, stalled = self.decomposition, self.decomposition.value(candidate), 0
        count, periods = candidate.deliveries.shape
        # With many vehicles a period, cooling finds the right number of them by itself.
        patience = periods / max(decomposition.trips(candidate)[:-1].sum(axis=0).mean(), 1) ** 2
        while stalled < patience and decomposition.problem.fleets and clock.running():
            trial = deepcopy(candidate)
            bias = self._moved_trips(decomposition.trips(candidate))
            self._sweep(trial, self.multipliers, 1.0, self.random.random() * 0.6 / count, bias)
            self.settle(trial, clock)
            gain = decomposition.value(trial) - value
            stalled = 0 if gain > 1e-9 * abs(value) else stalled + 1
            if gain >= 0:
                candidate, value = trial, value + gain
        return candidate

    def _moved_trips(self, trips: Floats) -> Floats:
        """Free vehicles where the new timetable has more, and a bar where it has fewer."""
        fleet, periods = self.random.choice(self.decomposition.resources.fleet), trips.shape[1]
        first = int(self.random.integers(periods))
        stretch = slice(first, first + int(self.random.integers(2, max(periods // 2, 3))))
        wanted, move = trips.copy(), self.random.random()
        if move < SHIFT_CHANCE:
            wanted[fleet, stretch] = np.roll(trips[fleet, stretch], self.random.choice((-1, 1)))
        elif move < SHIFT_CHANCE + ADD_OR_DROP_CHANCE:
            wanted[fleet, first] += -1 if trips[fleet, first] else 1
        else:
            length = len(trips[fleet, stretch])
            total = max(trips[fleet, stretch].sum() + self.random.integers(-1, 2), 0)
            evenly = np.floor(np.linspace(0, total, length + 1) + self.random.random())
            wanted[fleet, stretch] = np.diff(evenly)
        return np.where(wanted > trips, wanted, np.where(wanted < trips, -1 - wanted, 0))

    def _sweep(
        self,
        candidate: Candidate,
        multipliers: Multipliers,
        penalty_weight: float,
        noise: float,
        bias: Floats | None = None,
    ) -> None:
        seed = int(self.random.integers(2**31))
        turn = Sweep(
            float(penalty_weight), float(noise), self.unbiased if bias is None else bias, np.inf, seed
        )
        self.decomposition.descend(
            candidate,
            multipliers,
            self._targets_first(self.random.permutation(self.decomposition.rows)),
            turn,
        )

    def _targets_first(self, rows: Ints) -> Ints:
        costs = self.decomposition.costs
        return rows[np.argsort((costs.fill_rate_penalty + costs.closing_penalty)[rows] == 0, kind="stable")]
